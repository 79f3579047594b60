"""What a path search adds to the sieves of graph/indexes/, and the tables that those read."""

from typing import Any

import numpy as np

from motifbase.graph.adjacency_lists import prefetch_at
from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.hosts.elements import FoundEdges

# The columns of a history, which has a row for each step of a partial path. The first is the row of the step before.
BEFORE, EDGE_TAKEN, VERTEX_REACHED, STRETCH = range(4)
# A table of distances has in each slot 0, or an origin, a vertex and 1 + a distance in so many bits.
ORIGIN_BITS, _VERTEX_BITS, _DISTANCE_BITS = 15, 31, 17
_DISTANCES = (1 << _DISTANCE_BITS) - 1
_AHEAD = 16
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def distance_entries(origins: Int32s, vertices: Int32s, distance: int) -> Int64s:
    return (origins.astype(np.int64) << _VERTEX_BITS | vertices) << _DISTANCE_BITS | min(distance + 1, _DISTANCES)


@helper
def key_for(origin: Any, vertex: Any) -> Any:
    return np.int64(origin) << _VERTEX_BITS | vertex


@helper
def entry_for(key: int, distance: int) -> int:
    return key << _DISTANCE_BITS | min(distance + 1, _DISTANCES)


@helper
def is_within(entry: int, most: int) -> bool:
    return 0 <= (entry & _DISTANCES) - 1 <= most


@helper
def _home(table: Int64s, key: Any) -> int:
    return int(np.int64(np.uint64(key) * _GOLDEN >> np.uint64(32))) & len(table) - 1


@helper
def slot_of(table: Int64s, key: int) -> int:
    """The key's, or the empty one where it would go."""
    slot = _home(table, key)
    while table[at(slot)] and table[at(slot)] >> _DISTANCE_BITS != key:
        slot = slot + 1 & len(table) - 1
    return slot


@borrowing_kernel
def add_distances(table: Int64s, entries: Int64s, new: Int64s) -> int:
    """Gives how many were new, and their places."""
    count = 0
    for i in range(len(entries)):
        prefetch_at(table, _home(table, entries[min(i + _AHEAD, len(entries) - 1)] >> _DISTANCE_BITS))
        slot = at(slot_of(table, entries[i] >> _DISTANCE_BITS))
        if not table[slot]:
            table[slot], new[at(count)] = entries[i], i
            count += 1
    return count


@helper
def _move(found: FoundEdges, i: int, place: int) -> None:
    found.questions[at(place)], found.handles[at(place)] = found.questions[at(i)], found.handles[at(i)]
    found.far_ends[at(place)] = found.far_ends[at(i)]


@helper
def _key(found: FoundEdges, i: int, origins: Int32s) -> Any:
    return key_for(origins[at(found.questions[at(i)])], found.far_ends[at(i)])


@borrowing_kernel
def keep_near(found: FoundEdges, first: int, last: int, table: Int64s, origins: Int32s, most: int) -> int:
    """Those whose far end the table has within so many edges of their row's origin."""
    kept = first
    for i in range(first, last):
        prefetch_at(table, _home(table, _key(found, min(i + _AHEAD, last - 1), origins)))
        if is_within(table[at(slot_of(table, _key(found, i, origins)))], most):
            _move(found, i, kept)
            kept += 1
    return kept


@borrowing_kernel
def keep_unvisited(found: FoundEdges, first: int, last: int, history: Int64s, tips: Int32s, column: int) -> int:
    """Those whose edge, or far end, is not in that column of their row's history."""
    kept = first
    for i in range(first, last):
        item = found.handles[at(i)] if column == EDGE_TAKEN else found.far_ends[at(i)]
        step = np.int64(tips[at(found.questions[at(i)])])
        while step >= 0 and history[at(step), column] != item:
            step = history[at(step), BEFORE]
        _move(found, i, kept)
        kept += int(step < 0)
    return kept


@borrowing_kernel
def keep_untaken(found: FoundEdges, first: int, last: int, rows: Int32s, taken: Int64s) -> int:
    kept = first
    for i in range(first, last):
        is_free = True
        for handle in taken[at(rows[at(found.questions[at(i)])])]:
            is_free &= handle != found.handles[at(i)]
        _move(found, i, kept)
        kept += is_free
    return kept


@borrowing_kernel
def trace(history: Int64s, tips: Int32s, lengths: Int64s, steps: Int64s) -> None:
    """The paths, end to end: the edge, the vertex and the stretch of each step."""
    end = 0
    for path in range(len(tips)):
        step, end = np.int64(tips[path]), end + lengths[path]
        for place in range(end - 1, end - 1 - lengths[path], -1):
            for column in range(3):
                steps[at(place), column] = history[at(step), 1 + column]
            step = history[at(step), BEFORE]
