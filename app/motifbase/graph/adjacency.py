"""Sorts a graph's edges into adjacency lists, by counting."""

import numpy as np

from motifbase.graph.overlay.sharing import with_room
from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.model.arrays import Adjacency, GraphArrays, Int32s, Int64s, for_kernel


def sort_edges(graph: GraphArrays) -> Adjacency:
    """Each vertex's leaving edges and then, if directed, each vertex's entering ones; from position 1, then room."""
    bound = len(graph.ids)
    sources, targets = for_kernel(graph.sources), for_kernel(graph.targets)
    offsets = np.zeros((2 if graph.directed else 1) * bound + 1, np.int64)
    _count(offsets[1:], sources, targets, bound if graph.directed else 0)
    offsets[0] = 1
    np.cumsum(offsets, out=offsets)

    def blank() -> Adjacency:
        return Adjacency(offsets, with_room(offsets[-1]))

    # Turning lists round visits their owners in order, so what comes out is sorted.
    lists = blank()
    if graph.directed:
        _scatter(lists, offsets[:bound].copy(), sources, targets, False)
        _turn_round(lists, 0, lists, offsets[bound:-1].copy())
        if not _ascends(lists, bound):
            _turn_round(lists, bound, lists, offsets[:bound].copy())
    else:
        unsorted = blank()
        _scatter(unsorted, offsets[:-1].copy(), sources, targets, True)
        _turn_round(unsorted, 0, lists, offsets[:-1].copy())
    return lists


@borrowing_kernel
def _count(lengths: Int64s, sources: Int32s, targets: Int32s, entering_from: int) -> None:
    for edge in range(len(sources)):
        lengths[at(sources[edge])] += 1
        lengths[at(entering_from + targets[edge])] += entering_from > 0 or sources[edge] != targets[edge]


@borrowing_kernel
def _scatter(lists: Adjacency, cursors: Int64s, sources: Int32s, targets: Int32s, both_ends: bool) -> None:
    for edge in range(len(sources)):
        owner, other = sources[edge], targets[edge]
        for _ in range(1 + (both_ends and owner != other)):
            position = at(cursors[at(owner)])
            cursors[at(owner)] += 1
            lists.neighbors[position] = other
            owner, other = other, owner


@borrowing_kernel
def _turn_round(given: Adjacency, first_slot: int, turned: Adjacency, cursors: Int64s) -> None:
    for owner in range(len(cursors)):
        for old in range(given.offsets[first_slot + owner], given.offsets[first_slot + owner + 1]):
            other = at(given.neighbors[at(old)])
            position = at(cursors[other])
            cursors[other] += 1
            turned.neighbors[position] = owner


@borrowing_kernel
def _ascends(lists: Adjacency, bound: int) -> bool:
    descents = 0
    for owner in range(bound):
        for position in range(lists.offsets[owner] + 1, lists.offsets[owner + 1]):
            descents += lists.neighbors[at(position)] < lists.neighbors[at(position - 1)]
    return descents == 0


@borrowing_kernel
def count_degrees(lists: Adjacency, first_slot: int, degrees: Int32s, loops: Int32s) -> None:
    """Fill in each vertex's distinct other neighbours and its loops."""
    for owner in range(len(degrees)):
        previous, distinct, own = -1, 0, 0
        for position in range(lists.offsets[first_slot + owner], lists.offsets[first_slot + owner + 1]):
            other = lists.neighbors[at(position)]
            distinct += (other != previous) & (other != owner)
            own += other == owner
            previous = other
        degrees[owner], loops[owner] = distinct, own
