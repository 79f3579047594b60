"""Core numbers, by peeling: all vertices of the least degree go, with those that this brings down to it, and so on."""

import numpy as np

from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import Int32s, Int64s
from motifbase.procedures.measures.lists import Drive, Floats, Lists, fetch_ahead, span


def core_numbers(lists: Lists, drive: Drive, degrees: Floats) -> Pausable[Int64s]:
    cores, left = np.empty(lists.size, np.int64), np.arange(lists.size, dtype=np.int32)
    arguments = lists, degrees.astype(np.int64), left, np.empty(lists.size + 1, np.int32), cores
    yield from drive(_peel, arguments, -1, lists.size, 0, 0)
    return cores


@borrowing_kernel
def _peel(
    lists: Lists,
    degrees: Int64s,
    left: Int32s,
    queue: Int32s,
    cores: Int64s,
    fuel: int,
    core: int,
    left_count: int,
    head: int,
    tail: int,
) -> tuple[int, int, int, int, int]:
    """A vertex is looked at in no more rounds than its degree, so the work is linear without buckets."""
    while head < lists.size and fuel > 0:
        if head == tail:
            earlier, peeled, core, left_count = left[:left_count], core, 1 << 62, 0
            for vertex in earlier:
                if degrees[at(vertex)] > peeled:
                    left[at(left_count)], left_count, core = vertex, left_count + 1, min(core, degrees[at(vertex)])
            for vertex in left[:left_count]:
                queue[at(tail)], tail = vertex, tail + (degrees[at(vertex)] == core)
            fuel -= len(earlier)
        fetch_ahead(lists, queue, head, tail)
        vertex, head = queue[at(head)], head + 1
        cores[at(vertex)] = core
        for direction in range(len(lists.firsts)):
            first, last = span(lists, direction, vertex)
            # The degree of a vertex that has been queued falls below the core, so it needs no test.
            for far in lists.neighbors[first:last]:
                degrees[at(far)] -= 1
                if degrees[at(far)] == core:
                    queue[at(tail)], tail = far, tail + 1
            fuel -= 1 + last - first
    return fuel, core, left_count, head, tail
