"""Cheap facts that isomorphic graphs share. A difference in any of them settles the question."""

from typing import Literal

import numpy as np

from motifbase.kernels.compilation import borrowing_kernel
from motifbase.model.arrays import GraphArrays, Int32s, Int64s
from motifbase.similarity.bonds import BondGraph, Bonds, Encoded, sum_ranges, vertex_count
from motifbase.similarity.refinement import Coloring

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
    if not np.array_equal(_degree_sequence(left, pair.bonds), _degree_sequence(right, pair.bonds)):
        return "degree-sequence"
    if not np.array_equal(_component_sizes(left), _component_sizes(right)):
        return "components"
    return None


def difference_in_colors(left: Coloring, right: Coloring) -> Difference | None:
    same = left.trace == right.trace and np.array_equal(np.bincount(left.colors), np.bincount(right.colors))
    return None if same else "color-refinement"


def _label_counts(graph: BondGraph, pair: Encoded) -> np.ndarray:
    """How many vertices, and how many ends of edges, have each label."""
    bonds, label_count = pair.bonds, len(pair.label_texts) + 1
    bond_count = len(bonds.start) - 1
    uses = np.bincount(graph.bonds, minlength=bond_count) + 2 * np.bincount(graph.loops, minlength=bond_count)
    ends = np.bincount(bonds.types >> 1, np.repeat(uses, np.diff(bonds.start)) * bonds.counts, label_count)
    return np.concatenate((np.bincount(graph.labels, minlength=label_count), ends))


def _degree_sequence(graph: BondGraph, bonds: Bonds) -> Int64s:
    """Each vertex's degree and in-degree in one number, sorted. A loop adds two to the degree."""
    edges = sum_ranges(bonds.counts, bonds.start)
    incoming = sum_ranges(bonds.counts * (bonds.types & 1), bonds.start)
    degrees = sum_ranges(edges[graph.bonds], graph.start) + 2 * edges[graph.loops]
    return np.sort(degrees << 32 | sum_ranges(incoming[graph.bonds], graph.start))


def _component_sizes(graph: BondGraph) -> Int32s:
    size = len(graph.labels)
    sizes = np.zeros(size, np.int32)
    _measure_components(graph, np.zeros(size, np.bool_), np.empty(size, np.int32), sizes)
    return np.sort(sizes[sizes > 0])


@borrowing_kernel
def _measure_components(graph: BondGraph, seen: np.ndarray, queue: Int32s, sizes: Int32s) -> None:
    for root in range(len(seen)):
        if seen[root]:
            continue
        seen[root], queue[0] = True, root
        head, tail = 0, 1
        while head < tail:
            for entry in range(graph.start[queue[head]], graph.start[queue[head] + 1]):
                neighbor = graph.neighbors[entry]
                if not seen[neighbor]:
                    seen[neighbor], queue[tail] = True, neighbor
                    tail += 1
            head += 1
        sizes[root] = tail
