"""Bounds on an overlap by counting labels and degrees."""

from typing import NamedTuple

import numpy as np

from motifbase.model.arrays import Int32s, Int64s, positions_in
from motifbase.similarity.alignment.overlap import Overlap, degrees, kinds
from motifbase.similarity.encoding import Encoded, ranks
from motifbase.symmetry.colored_graph import ColoredGraph, owners


class EdgeList(NamedTuple):
    """Each edge once, with its type as each end sees it."""

    near: Int64s
    far: Int64s
    near_types: Int64s
    far_types: Int64s


def edge_list(graph: ColoredGraph, pair: Encoded) -> EdgeList:
    multisets, vertices = pair.multisets, np.arange(len(graph.colors))
    once = owners(graph) < graph.adjacency.neighbors
    near, far = (np.concatenate((ends[once], vertices)) for ends in (owners(graph), graph.adjacency.neighbors))
    colors = np.concatenate((graph.adjacency.edges[once], pair.loops[graph.colors]))
    first_edge = np.concatenate(([0], np.cumsum(multisets.counts)))[multisets.start]
    sizes = np.diff(first_edge)[colors]
    near, far = (np.repeat(ends, sizes).astype(np.int64) for ends in (near, far))
    types = np.repeat(multisets.types, multisets.counts)[positions_in(first_edge[colors], sizes)]
    directed = (multisets.types & 1).any()
    return EdgeList(near, far, types, types ^ (directed & (near != far)))


def in_common(small: np.ndarray, large: np.ndarray) -> int:
    """The size of the intersection of two multisets of small natural numbers."""
    bound = 1 + max(small.max(initial=0), large.max(initial=0))
    return int(np.minimum(np.bincount(small, minlength=bound), np.bincount(large, minlength=bound)).sum())


def most_edges_by_labels(pair: Encoded) -> int:
    """Shared edges agree in their own label, in those of their ends, and in being loops."""
    label_count, keys, types = 1 + int(pair.labels.max(initial=0)), [], []
    for graph in pair.graphs:
        edges, labels = edge_list(graph, pair), pair.labels[graph.colors].astype(np.int64)
        near, far = np.concatenate((edges.near, edges.far)), np.concatenate((edges.far, edges.near))
        keys.append(2 * (labels[near] * label_count + labels[far]) + (near == far))
        types += [edges.near_types, edges.far_types]
    joint = ranks(ranks(np.concatenate(keys)) * (pair.multisets.types.max(initial=0) + 1) + np.concatenate(types))
    return in_common(*np.split(joint, [len(keys[0])])) // 2


def most_edges_by_degrees(overlap: Overlap) -> int:
    """No vertex keeps more edges than its partner has."""
    small, large = (
        np.column_stack((degrees(graph, loads), 2 * loads.sum(axis=1)[loops])).T
        for graph, loads, loops in (
            (overlap.small, overlap.small_loads, overlap.small_loops),
            (overlap.large, overlap.large_loads, overlap.large_loops),
        )
    )
    small_kinds, large_kinds = kinds(overlap)
    return (
        sum(_sorted_minima(small_kinds, own, large_kinds, other) for own, other in zip(small, large, strict=True)) // 2
    )


def _sorted_minima(small_kinds: Int32s, small: Int64s, large_kinds: Int32s, large: Int64s) -> int:
    """The greatest sum of min(small value, large value) over vertices that are paired within their kinds."""
    small_order, large_order = np.lexsort((-small, small_kinds)), np.lexsort((-large, large_kinds))
    own, other = small_kinds[small_order], large_kinds[large_order]
    partner = np.searchsorted(other, own) + np.arange(len(own)) - np.searchsorted(own, own)
    paired = partner < np.searchsorted(other, own, side="right")
    return int(np.minimum(small[small_order][paired], large[large_order][partner[paired]]).sum())
