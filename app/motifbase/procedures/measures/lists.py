"""A whole graph as the measures' kernels read it, and how those pause."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifbase.graph.adjacency_lists import prefetch_at
from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import Int32s, Int64s

Floats = NDArray[np.float64]
# `drive(kernel, arguments, *state)` calls `kernel(*arguments, fuel, *state)`, which returns the fuel that is left and
# its new state, again and again until some is left. A unit of fuel is a vertex or an entry.
Drive = Callable[..., Pausable[None]]
_AHEAD, _ENTRIES_PER_CACHE_LINE = 4, 16


class Lists(NamedTuple):
    """The vertices below `size` have a list in one or two directions. Some of the vertices may only be gaps.

    Parallel edges have an entry each, and an undirected loop has one.
    """

    size: int
    # For each direction, the place of vertex 0 in `starts` and `ends`
    firsts: Int64s
    starts: Int64s
    ends: Int64s
    neighbors: Int32s
    # Beside the neighbours, and above 0. Empty if all are 1.
    weights: Floats = np.empty(0)

    @classmethod
    def end_to_end(cls, size: int, offsets: Int64s, neighbors: Int32s, weights: Floats) -> "Lists":
        return cls(size, np.arange(0, len(offsets) - 1, size), offsets[:-1], offsets[1:], neighbors, weights)

    def lengths(self) -> Int64s:
        """Each vertex's entries."""
        slots = (slice(first, first + self.size) for first in self.firsts.tolist())
        return sum((self.ends[each] - self.starts[each] for each in slots), np.zeros(self.size, np.int64))


@helper
def span(lists: Lists, direction: int, vertex: Any) -> tuple[int, int]:
    slot = at(lists.firsts[direction] + vertex)
    return lists.starts[slot], lists.ends[slot]


@helper
def fetch_ahead(lists: Lists, queue: Int32s, head: int, tail: int) -> None:
    """For a queue of vertices in no order: starts the lists of the next few on their way into the processor's cache."""
    if head + 2 * _AHEAD < tail:
        for direction in range(len(lists.firsts)):
            prefetch_at(lists.starts, lists.firsts[direction] + queue[at(head + 2 * _AHEAD)])
            first = span(lists, direction, queue[at(head + _AHEAD)])[0]
            prefetch_at(lists.neighbors, first)
            prefetch_at(lists.neighbors, first + _ENTRIES_PER_CACHE_LINE)


@helper
def weight(lists: Lists, entry: int) -> float:
    return lists.weights[at(entry)] if len(lists.weights) else 1.0


def weights_towards(lists: Lists, drive: Drive, loops_twice: bool = False) -> Pausable[Floats]:
    """For each vertex, the sum of the weights of the entries that name it."""
    yield from drive(_add_weights, (lists, loops_twice, sums := np.zeros(lists.size)), 0)
    return sums


def degrees(lists: Lists, drive: Drive, has_loops: bool) -> Pausable[Floats]:
    """Of lists in all directions that the graph has: the weight of each vertex's edges. A loop counts twice."""
    if (lacks_ends := has_loops and len(lists.firsts) == 1) or len(lists.weights):
        return (yield from weights_towards(lists, drive, lacks_ends))
    return lists.lengths().astype(np.float64)


@borrowing_kernel
def _add_weights(lists: Lists, loops_twice: bool, sums: Floats, fuel: int, vertex: int) -> tuple[int, int]:
    while vertex < lists.size and fuel > 0:
        for direction in range(len(lists.firsts)):
            first, last = span(lists, direction, vertex)
            for entry in range(first, last):
                far = lists.neighbors[at(entry)]
                sums[at(far)] += weight(lists, entry) * (1 + (loops_twice and far == vertex))
            fuel -= 1 + last - first
        vertex += 1
    return fuel, vertex
