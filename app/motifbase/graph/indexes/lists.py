"""Each vertex's edges of one label, in the order of their far ends or of a property."""

from typing import Any, NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import first_from, prefetch_at
from motifbase.graph.indexes.candidates import END, FAR_BITS, NO_INT64S, NO_WORDS, ROW, SKIPPED, START, of_row, put_span
from motifbase.kernels.bits import ONE, at, bit, popcount, words_for
from motifbase.kernels.blocks import BLOCK, lesser_in_block
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Int32s, Int64s, Words

# Which of a vertex's lists are read, as bits. In an undirected graph all edges leave.
LEAVING, ENTERING = 1, 2
# A loop both leaves and enters, but is one edge.
SKIPPING_LOOPS = 4
WAYS = {"out": LEAVING, "in": ENTERING, "either": LEAVING | ENTERING}
_PREFETCHED_SPANS = 12


class Lists(NamedTuple):
    """A vertex's number is the *slot* of its leaving list. That of its entering one is `entering_from` more."""

    offsets: Int64s
    bound: int
    entering_from: int
    far_ends: Int32s
    handles: Int32s
    # Unless it is empty, lists are in its order.
    keys: Int64s = NO_INT64S
    # Unless it is empty, only the slots that have edges have offsets. By turns: 64 slots as bits, and how many of the
    # earlier ones have edges. It is small enough to stay in the processor's cache.
    filled: Words = NO_WORDS


def lists_of(
    handles: Int32s, ends: tuple[Int32s, Int32s], keys: Int64s, bound: int, directed: bool, ways: int
) -> Lists:
    """Of these edges, in their order. The ends run beside them, as do the keys unless there are none."""
    ways, entering_from = (ways, bound) if directed else (LEAVING | ENTERING, 0)
    size, filled = len(handles) * ways.bit_count(), np.zeros(2 * words_for(bound + entering_from + 1), np.uint64)
    far_ends, placed = np.empty((2, size), np.int32)
    lists = Lists(NO_INT64S, bound, entering_from, far_ends, placed, np.empty(size * bool(len(keys)), np.int64), filled)
    _deal(lists, _MARK, ways, handles, *ends, keys)
    counts = np.bitwise_count(filled[::2]).cumsum()
    filled[3::2] = counts[:-1]
    lists = lists._replace(offsets=np.zeros(int(counts[-1]) + 2, np.int64))
    _deal(lists, _COUNT, ways, handles, *ends, keys)
    lists.offsets.cumsum(out=lists.offsets)
    _deal(lists, _PLACE, ways, handles, *ends, keys)
    return lists


_MARK, _COUNT, _PLACE = range(3)


@borrowing_kernel
def _deal(lists: Lists, task: int, ways: int, handles: Int32s, sources: Int32s, targets: Int32s, keys: Int64s) -> None:
    """A pass of a counting sort. A list is counted two offsets up, and then filled by a cursor one up."""
    for edge in range(len(handles)):
        source, target = sources[edge], targets[edge]
        for way in (LEAVING, ENTERING):
            if not ways & way or (way == ENTERING and source == target and not lists.entering_from):
                continue
            slot = source if way == LEAVING else lists.entering_from + target
            if task == _MARK:
                lists.filled[at(2 * (slot >> 6))] |= bit(slot)
                continue
            cursor = at(_offsets_of(lists, slot)[0] + 1 + (task == _COUNT))
            position = at(lists.offsets[cursor])
            lists.offsets[cursor] += 1
            if task == _PLACE:
                lists.far_ends[position], lists.handles[position] = target if way == LEAVING else source, handles[edge]
                if len(keys):
                    lists.keys[position] = keys[edge]


@borrowing_kernel
def find_spans(
    lists: Lists, touched: Int64s, near: Any, ways: int, far: Any, lows: Int64s, highs: Int64s, spans: Int64s
) -> tuple[int, int]:
    """Where each row's edges lie: only those to its far end if there are far ends, or with its keys if lists have keys.

    `touched` are the keys of the overlay's edges, whose positions follow the lists'. Gives the spans and their entries.
    """
    count = total = 0
    for row in range(len(near)):
        vertex = near[row] if not len(far) or far[row] >= 0 else -1
        for way in (LEAVING, ENTERING):
            if not ways & way:
                continue
            first = last = 0
            if at(vertex) < at(lists.bound):
                start, end = _offsets_of(lists, vertex + lists.entering_from * (way == ENTERING))
                first, last = lists.offsets[at(start)], lists.offsets[at(end)]
            skipped = vertex if way == ENTERING and ways & SKIPPING_LOOPS else -1
            count, total = put_span(spans, count, row, first, last, skipped), total + last - first
            if len(touched) and vertex >= 0:
                least = np.int64(way == ENTERING) << 62 | np.int64(vertex) << 31
                low, high = (least | far[row], least | far[row]) if len(far) else (least, least | FAR_BITS)
                first, last = _narrowed(touched, 0, len(touched), low, high)
                count = put_span(spans, count, row, len(lists.far_ends) + first, len(lists.far_ends) + last, skipped)
                total += last - first
    if len(lists.keys):
        return _narrow_all(spans, count, lists.keys, lows, highs)
    return _narrow_all(spans, count, lists.far_ends, far, far) if len(far) else (count, total)


@borrowing_kernel
def find_key_spans(keys: Int64s, later_keys: Int64s, lows: Int64s, highs: Int64s, spans: Int64s) -> tuple[int, int]:
    """As `find_spans`, in two arrays of ascending keys, of which the second's positions follow the first's."""
    count = total = 0
    for row in range(len(spans) // 2):
        low, high = of_row(lows, row), of_row(highs, row)
        first, last = _narrowed(keys, 0, len(keys), low, high)
        count, total = put_span(spans, count, row, first, last, -1), total + last - first
        first, last = _narrowed(later_keys, 0, len(later_keys), low, high)
        count, total = put_span(spans, count, row, len(keys) + first, len(keys) + last, -1), total + last - first
    return count, total


@helper
def _offsets_of(lists: Lists, slot: int) -> tuple[int, int]:
    """The places of its first offset and its second."""
    if not len(lists.filled):
        return slot, slot + 1
    word, before = lists.filled[at(2 * (slot >> 6))], lists.filled[at(2 * (slot >> 6) + 1)]
    place = np.int64(before) + popcount(word & (bit(slot) - ONE))
    return place, place + popcount(word & bit(slot))


@helper
def _narrow_all(spans: Int64s, count: int, values: Any, lows: Any, highs: Any) -> tuple[int, int]:
    """But for the overlay's."""
    kept = total = 0
    for place in range(count):
        ahead = spans[at(min(place + _PREFETCHED_SPANS, count - 1))]
        prefetch_at(values, ahead[START])
        prefetch_at(values, (ahead[START] + ahead[END]) >> 1)
        prefetch_at(values, ahead[END] - 1)
        row, first, last, skipped = spans[place, ROW], spans[place, START], spans[place, END], spans[place, SKIPPED]
        if first < len(values):
            first, last = _narrowed(values, first, last, of_row(lows, row), of_row(highs, row))
        kept, total = put_span(spans, kept, row, first, last, skipped), total + last - first
    return kept, total


@helper
def _narrowed(values: Int32s | Int64s, first: int, last: int, low: Any, high: Any) -> tuple[int, int]:
    first = _first_from(values, first, last, low)
    # Few entries follow, as a rule.
    near = min(first + BLOCK, last)
    end = _first_from(values, first, near, high + 1)
    return first, _first_from(values, near, last, high + 1) if (end == near) & (near < last) else end


@helper
def _first_from(values: Int32s | Int64s, first: int, last: int, least: Any) -> int:
    length = last - first
    while length > BLOCK:
        half = length >> 1
        first += half * (values[at(first + half - 1)] < least)
        length -= half
    if first + BLOCK > len(values):
        return first_from(values, first, first + length, least)
    return first + popcount(lesser_in_block(values, first, least) & (bit(length) - ONE))
