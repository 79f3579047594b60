"""Each vertex's edges in another order than that of their far ends: by label, or by a property."""

from typing import Any, NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import first_from, prefetch_at
from motifbase.graph.indexes.candidates import END, FAR_BITS, NO_INT32S, NO_INT64S, ROW, SKIPPED, START, of_row
from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Int32s, Int64s

# Which of a vertex's lists are read, as bits. In an undirected graph all edges leave.
LEAVING, ENTERING = 1, 2
# A loop both leaves and enters, but is one edge.
SKIPPING_LOOPS = 4
_PREFETCHED_ROWS = 8


class Lists(NamedTuple):
    """Each vertex's leaving list and then, from slot `entering_from` on, each vertex's entering one."""

    offsets: Int64s
    bound: int
    entering_from: int
    far_ends: Int32s
    handles: Int32s
    # A list is in the order of one of these, if that is not empty, and otherwise or then of its far ends.
    labels: Int32s = NO_INT32S
    keys: Int64s = NO_INT64S

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in self if isinstance(part, np.ndarray))


def lists_in_order(
    handles: Int32s, ends: tuple[Int32s, Int32s], values: np.ndarray, bound: int, directed: bool, ways: int
) -> Lists:
    """Of these edges. `ends`, and `values`, which are the labels or the keys that they ascend by, are by handle."""
    ways, entering_from = (ways, bound) if directed else (LEAVING | ENTERING, 0)
    size = len(handles) * ways.bit_count()
    lists = Lists(np.zeros(bound + entering_from + 2, np.int64), bound, entering_from, *np.empty((2, size), np.int32))
    labels, keys = (values, NO_INT64S) if values.dtype == np.int32 else (NO_INT32S, values)
    lists = lists._replace(
        labels=np.empty(size * (labels is values), np.int32), keys=np.empty(size * (keys is values), np.int64)
    )
    _deal(lists, ways, handles, *ends, labels, keys)
    return lists


@borrowing_kernel
def _deal(
    lists: Lists, ways: int, handles: Int32s, sources: Int32s, targets: Int32s, labels: Int32s, keys: Int64s
) -> None:
    """A counting sort. Each slot is counted two places up, and filled by a cursor one place up."""
    offsets = lists.offsets
    for is_counted in range(2):
        for handle in handles:
            source, target = sources[at(handle)], targets[at(handle)]
            for way in (LEAVING, ENTERING):
                if not ways & way or (way == ENTERING and source == target and not lists.entering_from):
                    continue
                slot = at((source if way == LEAVING else lists.entering_from + target) + 2 - is_counted)
                position = at(offsets[slot])
                offsets[slot] += 1
                if is_counted:
                    lists.far_ends[position], lists.handles[position] = target if way == LEAVING else source, handle
                    if len(labels):
                        lists.labels[position] = labels[at(handle)]
                    else:
                        lists.keys[position] = keys[at(handle)]
        for slot in range(1, len(offsets) * (1 - is_counted)):
            offsets[slot] += offsets[slot - 1]


@borrowing_kernel
def find_spans(
    lists: Lists,
    touched: Int64s,
    near: Int32s,
    ways: int,
    label: int,
    far: Int32s,
    lows: Int64s,
    highs: Int64s,
    spans: Int64s,
) -> tuple[int, int]:
    """Where each row's edges lie: those of the label, to its far end, or with its keys, as the lists allow.

    `touched` are the keys of the overlay's edges, whose positions follow the lists'. Gives the spans and their entries.
    """
    count = total = 0
    for row in range(len(near)):
        _prefetch_ahead(lists, near, row, lists.entering_from * (not ways & LEAVING), len(far) > 0)
        vertex = near[row]
        if vertex < 0 or (len(far) and far[row] < 0):
            continue
        for way in (LEAVING, ENTERING):
            if not ways & way:
                continue
            first = last = 0
            if vertex < lists.bound:
                slot = vertex + lists.entering_from * (way == ENTERING)
                first, last = lists.offsets[at(slot)], lists.offsets[at(slot + 1)]
            if len(lists.keys):
                first, last = _narrowed(lists.keys, first, last, of_row(lows, row), of_row(highs, row))
            elif len(lists.labels):
                first, last = _narrowed(lists.labels, first, last, label, label)
            if len(far):
                first, last = _narrowed(lists.far_ends, first, last, far[row], far[row])
            skipped = vertex if way == ENTERING and ways & SKIPPING_LOOPS else -1
            count, total = count + _put(spans, count, row, first, last, skipped), total + last - first
            if len(touched):
                least = np.int64(way == ENTERING) << 62 | np.int64(vertex) << 31
                low, high = (least | far[row], least | far[row]) if len(far) else (least, least | FAR_BITS)
                first, last = _narrowed(touched, 0, len(touched), low, high)
                count += _put(spans, count, row, len(lists.far_ends) + first, len(lists.far_ends) + last, skipped)
                total += last - first
    return count, total


@helper
def _prefetch_ahead(lists: Lists, near: Int32s, row: int, first_slot: int, with_far_ends: bool) -> None:
    """In two stages, since where a list lies must be read first."""
    prefetch_at(lists.offsets, first_slot + near[at(min(row + 2 * _PREFETCHED_ROWS, len(near) - 1))])
    vertex = near[at(min(row + _PREFETCHED_ROWS, len(near) - 1))]
    if vertex >= 0 and vertex < lists.bound:
        first, last = lists.offsets[at(first_slot + vertex)], lists.offsets[at(first_slot + vertex + 1)]
        for position in (first, (first + last) >> 1):
            if len(lists.keys):
                prefetch_at(lists.keys, position)
            elif len(lists.labels):
                prefetch_at(lists.labels, position)
            if with_far_ends:
                prefetch_at(lists.far_ends, position)


@helper
def _narrowed(values: Int32s | Int64s, first: int, last: int, low: Any, high: Any) -> tuple[int, int]:
    if first < last and values[at(first)] < low:
        first = first_from(values, first, last, low)
    if first == last or values[at(first)] > high:
        return first, first
    return first, last if values[at(last - 1)] <= high else first_from(values, first, last, high + 1)


@helper
def _put(spans: Int64s, place: int, row: int, first: int, last: int, skipped: int) -> bool:
    span = spans[at(place)]
    span[ROW], span[START], span[END], span[SKIPPED] = row, first, last, skipped
    return first < last
