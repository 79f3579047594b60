"""Sorts a graph's edges into adjacency lists, by counting."""

import numpy as np

from motifbase.graph.overlay.sharing import with_room
from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Adjacency, GraphArrays, Int32s, Int64s, for_kernel


def sort_edges(graph: GraphArrays) -> Adjacency:
    """Each vertex's leaving edges and then, if directed, each vertex's entering ones; from position 1, then room."""
    bound, most_entries = len(graph.vertex_labels), 2 * len(graph.sources) + 1
    offsets, neighbors = np.zeros((2 if graph.directed else 1) * bound + 1, np.int64), with_room(most_entries)
    unsorted = neighbors if graph.directed else np.empty(most_entries, np.int32)
    ends = for_kernel(graph.sources), for_kernel(graph.targets)
    _sort(*ends, graph.directed, offsets, neighbors, unsorted, np.empty(bound, np.int64))
    return Adjacency(offsets, neighbors)


@borrowing_kernel
def _sort(
    sources: Int32s,
    targets: Int32s,
    directed: bool,
    offsets: Int64s,
    neighbors: Int32s,
    unsorted: Int32s,
    cursors: Int64s,
) -> None:
    entering_from = len(cursors) * directed
    _find_offsets(sources, targets, entering_from, offsets)
    _scatter(sources, targets, not directed, offsets, unsorted, cursors)
    # Turning lists round visits their owners in order, so what comes out is sorted.
    _turn_round(offsets, unsorted, offsets[entering_from:], neighbors, cursors)
    if directed and not _ascends(offsets, neighbors, len(cursors)):
        _turn_round(offsets[entering_from:], neighbors, offsets, neighbors, cursors)


@helper
def _find_offsets(sources: Int32s, targets: Int32s, entering_from: int, offsets: Int64s) -> None:
    for edge in range(len(sources)):
        offsets[at(1 + sources[edge])] += 1
        offsets[at(1 + entering_from + targets[edge])] += entering_from > 0 or sources[edge] != targets[edge]
    offsets[0] = 1
    for slot in range(1, len(offsets)):
        offsets[slot] += offsets[slot - 1]


@helper
def _scatter(sources: Int32s, targets: Int32s, both_ends: bool, offsets: Int64s, out: Int32s, cursors: Int64s) -> None:
    _rewind(cursors, offsets)
    for edge in range(len(sources)):
        owner, other = sources[edge], targets[edge]
        for _ in range(1 + (both_ends and owner != other)):
            position = at(cursors[at(owner)])
            cursors[at(owner)] += 1
            out[position] = other
            owner, other = other, owner


@helper
def _turn_round(offsets: Int64s, neighbors: Int32s, out_offsets: Int64s, out: Int32s, cursors: Int64s) -> None:
    _rewind(cursors, out_offsets)
    for owner in range(len(cursors)):
        for old in range(offsets[owner], offsets[owner + 1]):
            other = at(neighbors[at(old)])
            position = at(cursors[other])
            cursors[other] += 1
            out[position] = owner


@helper
def _rewind(cursors: Int64s, offsets: Int64s) -> None:
    for owner in range(len(cursors)):
        cursors[owner] = offsets[owner]


@helper
def _ascends(offsets: Int64s, neighbors: Int32s, bound: int) -> bool:
    descents = 0
    for owner in range(bound):
        for position in range(offsets[owner] + 1, offsets[owner + 1]):
            descents += neighbors[at(position)] < neighbors[at(position - 1)]
    return descents == 0


@borrowing_kernel
def count_degrees(offsets: Int64s, neighbors: Int32s, bound: int, facts: Int32s) -> None:
    """Fill in each vertex's distinct other neighbours and its loops. `facts` has a row for each of VertexFacts."""
    out_degrees, in_degrees, loops = facts[2], facts[3], facts[4]
    for slot in range(len(offsets) - 1):
        owner, previous, distinct, own = slot if slot < bound else slot - bound, -1, 0, 0
        for position in range(offsets[slot], offsets[slot + 1]):
            other = neighbors[at(position)]
            distinct += (other != previous) & (other != owner)
            own += other == owner
            previous = other
        # If there are entering lists, they come later.
        in_degrees[owner] = distinct
        if slot < bound:
            out_degrees[owner], loops[owner] = distinct, own


@borrowing_kernel
def complete_facts(labels: Int32s, directed: bool, facts: Int32s) -> tuple[int, int]:
    """Fill in the numbers and labels. Gives the graph's loops, and its pairs of ends that have an edge."""
    all_loops, looped, all_degrees = 0, 0, 0
    for number in range(len(labels)):
        facts[0, number], facts[1, number] = number, labels[number]
        out_degree, loops = facts[2, number], facts[4, number]
        all_loops, looped, all_degrees = all_loops + loops, looped + (loops > 0), all_degrees + out_degree
    return all_loops, looped + all_degrees // (1 if directed else 2)
