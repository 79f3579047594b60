"""Cheap facts that isomorphic graphs share. A difference in any of them settles the question."""

from typing import Literal

import numpy as np

from motifbase.model.arrays import GraphArrays, Int64s
from motifbase.similarity.components import component_sizes
from motifbase.similarity.encoding import Encoded, sum_ranges, vertex_count
from motifbase.symmetry.colored_graph import ColoredGraph
from motifbase.symmetry.refinement import Coloring

Difference = Literal["directedness", "sizes", "labels", "degree-sequence", "components", "color-refinement", "search"]


def difference_in_outline(left: GraphArrays, right: GraphArrays) -> Difference | None:
    if left.directed != right.directed:
        return "directedness"
    if (vertex_count(left), len(left.sources)) != (vertex_count(right), len(right.sources)):
        return "sizes"
    return None


def difference_in_structure(pair: Encoded) -> Difference | None:
    left, right = pair.graphs
    if not np.array_equal(_label_counts(left, pair), _label_counts(right, pair)):
        return "labels"
    if not np.array_equal(_degree_sequence(left, pair), _degree_sequence(right, pair)):
        return "degree-sequence"
    if not np.array_equal(component_sizes(left), component_sizes(right)):
        return "components"
    return None


def difference_in_colors(left: Coloring, right: Coloring) -> Difference | None:
    same = left.trace == right.trace and np.array_equal(np.bincount(left.colors), np.bincount(right.colors))
    return None if same else "color-refinement"


def _label_counts(graph: ColoredGraph, pair: Encoded) -> np.ndarray:
    """How many vertices, and how many ends of edges, have each label."""
    multisets, label_count = pair.multisets, len(pair.label_texts) + 1
    color_count = len(multisets.start) - 1
    uses = np.bincount(graph.adjacency.edges, minlength=color_count)
    uses += 2 * np.bincount(pair.loops[graph.colors], minlength=color_count)
    ends = np.bincount(multisets.types >> 1, np.repeat(uses, np.diff(multisets.start)) * multisets.counts, label_count)
    return np.concatenate((np.bincount(pair.labels[graph.colors], minlength=label_count), ends))


def _degree_sequence(graph: ColoredGraph, pair: Encoded) -> Int64s:
    """Each vertex's degree and in-degree in one number, sorted. A loop adds two to the degree."""
    multisets = pair.multisets
    edges = sum_ranges(multisets.counts, multisets.start)
    incoming = sum_ranges(multisets.counts * (multisets.types & 1), multisets.start)
    degrees = sum_ranges(edges[graph.adjacency.edges], graph.adjacency.offsets) + 2 * edges[pair.loops[graph.colors]]
    return np.sort(degrees << 32 | sum_ranges(incoming[graph.adjacency.edges], graph.adjacency.offsets))
