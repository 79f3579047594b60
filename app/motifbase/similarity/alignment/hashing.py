"""Hashes of vertices and edges, by which the local search tells those that look alike."""

import numpy as np

from motifbase.model.arrays import Int32s, Int64s
from motifbase.similarity.alignment.overlap import Overlap, degrees, kinds
from motifbase.similarity.alignment.partial import Partial
from motifbase.similarity.alignment.surroundings import MULTIPLIER, HashedGraph
from motifbase.similarity.encoding import sum_ranges
from motifbase.symmetry.colored_graph import ColoredGraph

_REFINEMENT_ROUNDS = 3


def hashed_graphs(overlap: Overlap, partial: Partial) -> tuple[HashedGraph, HashedGraph]:
    """The small graph and the large one."""

    def hashed(graph: ColoredGraph, partner: Int32s, own_kinds: Int32s, loops: Int32s, loads: Int32s) -> HashedGraph:
        # A pattern and its host number their edge colors apart, and have only the channels in common.
        edge_hashes = _hash_rows(*loads.T) if len(overlap.allowed) else _hash_rows(np.arange(len(loads)))
        edge_hashes *= loads.any(axis=1)
        vertex_hashes = _hash_rows(own_kinds, edge_hashes[loops], *degrees(graph, loads).T)
        return HashedGraph(graph, partner, edge_hashes, _hash_rows(own_kinds), vertex_hashes)

    small_kinds, large_kinds = kinds(overlap)
    return (
        hashed(overlap.small, partial.image, small_kinds, overlap.small_loops, overlap.small_loads),
        hashed(overlap.large, partial.preimage, large_kinds, overlap.large_loops, overlap.large_loads),
    )


def refined_hashes(hashed: HashedGraph) -> Int64s:
    """By color refinement: equal for vertices that look the same up to a few steps away."""
    offsets, neighbors, edge_colors = hashed.graph.adjacency
    colors = hashed.vertex_hashes
    for _ in range(_REFINEMENT_ROUNDS):
        neighborhoods = sum_ranges(_hash_rows(colors[neighbors] + hashed.edge_hashes[edge_colors]), offsets)
        colors = _hash_rows(colors, neighborhoods)
    return colors


def _hash_rows(*columns: np.ndarray) -> Int64s:
    value = np.ones(len(columns[0]), np.int64)
    for column in columns:
        value = (value + column) * MULTIPLIER
        value ^= value >> 29
    return value
