"""The compiled loops of grouping and sorting. Each is one pass over at most a batch."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Bools, Bytes, Int32s, Int64s

Floats = NDArray[np.float64]

DIGIT_BITS = 11
_DIGIT = (1 << DIGIT_BITS) - 1
# The golden ratio, as a signed 64-bit fraction
_SCATTER = -0x61C8864680B583EB
_LOW_HALF = (1 << 32) - 1
_ALL_BUT_SIGN = (1 << 63) - 1
_INFINITY = 0x7FF << 52
# Of a text, those that fit in an integer beside their number
_LEADING_BYTES = 7
# A larger hash table is read ahead, for so many rows at a time.
_CACHED_SLOTS, _LOOK_AHEAD = 1 << 15, 128


def readable(array: np.ndarray | None, dtype: type) -> np.ndarray:
    """Contiguous and read-only, as Arrow's arrays are, so that a kernel has one signature and nothing is copied.

    None becomes an empty array.
    """
    if array is None:
        return _nothing(dtype)
    view: np.ndarray = np.ascontiguousarray(array, dtype).view()
    view.setflags(write=False)
    return view


@cache
def _nothing(dtype: type) -> np.ndarray:
    return readable(np.empty(0), dtype)


# Numbering. A table holds each key's number plus 1, and a new key gets `count`.


@helper
def _cell(base: int, width: int, keys: Int64s, missing: Bools, row: int) -> Any:
    """After null's, a row of `width` cells for each high half of a key less `base`."""
    key = keys[at(row)] - base
    return at(0 if len(missing) and missing[at(row)] else 1 + (key >> 32) * width + (key & _LOW_HALF))


@borrowing_kernel
def number_densely(
    table: Int32s, base: int, width: int, keys: Int64s, missing: Bools, count: int, numbers: Int32s, unknown: Int32s
) -> int:
    """Gives the new count. Known keys come first, so that neither loop has a branch to guess."""
    left = 0
    for row in range(len(keys)):
        known = table[_cell(base, width, keys, missing, row)]
        numbers[row], unknown[at(left)] = known - 1, row
        left += known == 0
    for row in unknown[:left]:
        cell = _cell(base, width, keys, missing, row)
        is_new = int(table[cell] == 0)
        count += is_new
        table[cell] |= count & -is_new
        numbers[at(row)] = table[cell] - 1
    return count


@helper
def _first_slot(slots: Int64s, key: int) -> int:
    """A slot is a key and its number. There is a power of two of them, and one more for null.

    They lie in the order of their hashes, so that moving them to a larger table writes that from start to end.
    """
    mixed = key * _SCATTER
    return ((((mixed ^ (mixed >> 32)) * _SCATTER) >> 33) & (_LOW_HALF >> 1)) * (len(slots) - 1) >> 31


@borrowing_kernel
def number_integers(
    slots: Int64s, keys: Int64s, missing: Bools, start: int, count: int, numbers: Int32s
) -> tuple[int, int]:
    """From row `start` until the table is half full. Gives the next row and the new count."""
    for row in range(start, len(keys)):
        if row % _LOOK_AHEAD == 0 and len(slots) > _CACHED_SLOTS:
            # With no branch between them, these reads wait for memory all at once.
            for later in range(row, min(row + _LOOK_AHEAD, len(keys))):
                numbers[later] = slots[_first_slot(slots, keys[later]), 1]
        if len(missing) and missing[row]:
            slot = len(slots) - 1
        else:
            slot = _first_slot(slots, keys[row])
            while slots[slot, 1] and slots[slot, 0] != keys[row]:
                slot = (slot + 1) & (len(slots) - 2)
        if not slots[slot, 1]:
            if 2 * count >= len(slots):
                return row, count
            count += 1
            slots[slot, 0], slots[slot, 1] = keys[row], count
        numbers[row] = slots[slot, 1] - 1
    return len(keys), count


@helper
def _text_order(data: Bytes, start: int, stop: int, other: Bytes, other_start: int, other_stop: int) -> int:
    for i in range(min(stop - start, other_stop - other_start)):
        if data[start + i] != other[other_start + i]:
            return -1 if data[start + i] < other[other_start + i] else 1
    return (stop - start) - (other_stop - other_start)


@borrowing_kernel
def number_texts(
    slots: Int64s,
    kept_offsets: Int64s,
    kept: Bytes,
    offsets: Int64s,
    data: Bytes,
    missing: Bools,
    start: int,
    count: int,
    numbers: Int32s,
) -> tuple[int, int]:
    """As `number_integers`, with a hash for a key. New texts are added to those kept, where there is room for all."""
    for row in range(start, len(numbers)):
        first, last, key = offsets[row], offsets[row + 1], 0
        for i in range(first, last):
            key = (key ^ (key >> 29) ^ (data[i] + 1)) * _SCATTER
        if len(missing) and missing[row]:
            slot, last = len(slots) - 1, first
        else:
            slot = _first_slot(slots, key)
            while slots[slot, 1]:
                kept_first, kept_last = kept_offsets[slots[slot, 1] - 1], kept_offsets[slots[slot, 1]]
                if slots[slot, 0] == key and _text_order(data, first, last, kept, kept_first, kept_last) == 0:
                    break
                slot = (slot + 1) & (len(slots) - 2)
        if not slots[slot, 1]:
            if 2 * count >= len(slots):
                return row, count
            for i in range(last - first):
                kept[kept_offsets[count] + i] = data[first + i]
            count += 1
            slots[slot, 0], slots[slot, 1], kept_offsets[count] = key, count, kept_offsets[count - 1] + last - first
        numbers[row] = slots[slot, 1] - 1
    return len(numbers), count


@borrowing_kernel
def move_slots(old: Int64s, slots: Int64s) -> None:
    """Null's slot is not among `old`."""
    for i in range(len(old)):
        if old[i, 1]:
            slot = _first_slot(slots, old[i, 0])
            while slots[slot, 1]:
                slot = (slot + 1) & (len(slots) - 2)
            slots[slot, 0], slots[slot, 1] = old[i, 0], old[i, 1]


@borrowing_kernel
def find_firsts(numbers: Int32s, count: int, firsts: Int64s) -> None:
    """The first row of each number from `count` up, after a place that takes all other rows."""
    for row in range(len(numbers) - 1, -1, -1):
        firsts[at(max(numbers[at(row)] - count + 1, 0))] = row


# Accumulating. Where counts or weights are empty, each is 1.


@borrowing_kernel
def add_integers(totals: Int64s, groups: Int32s, counts: Int64s, terms: Int64s) -> None:
    """A row of the totals is a count and, if there are terms, their sum."""
    for row in range(len(groups)):
        group = np.uint32(groups[row])
        totals[group, 0] += counts[row] if len(counts) else 1
        if len(terms):
            totals[group, 1] += terms[row]


@borrowing_kernel
def add_floats(totals: Floats, counts: Floats, groups: Int32s, values: Floats, weights: Floats) -> None:
    for row in range(len(groups)):
        group, weight = np.uint32(groups[row]), weights[row] if len(weights) else 1.0
        totals[group] += values[row] * weight
        counts[group] += weight


@borrowing_kernel
def add_moments(moments: Floats, groups: Int32s, more: Floats) -> None:
    """A row of either is a count, a mean, and the sum of squared distances from that (Chan, Golub and LeVeque)."""
    for row in range(len(groups)):
        if more[row, 0]:
            group = groups[row]
            count, distance = moments[group, 0] + more[row, 0], more[row, 1] - moments[group, 1]
            moments[group, 1] += distance * (more[row, 0] / count)
            moments[group, 2] += more[row, 2] + distance * (distance * (moments[group, 0] * more[row, 0] / count))
            moments[group, 0] = count


@borrowing_kernel
def find_least(rows: Int64s, groups: Int32s, ranks: Int64s) -> None:
    """Each group's first row of the least rank. They start at -1."""
    for row in range(len(groups)):
        if rows[groups[row]] < 0 or ranks[row] < ranks[rows[groups[row]]]:
            rows[groups[row]] = row


@helper
def _float_rank(bits: int) -> int:
    """The same for -0.0 as for 0.0, and the greatest for every NaN."""
    size = bits & _ALL_BUT_SIGN
    return _INFINITY + 1 if size > _INFINITY else -size if bits < 0 else size


@borrowing_kernel
def keep_extremes(
    extremes: Int64s, given: Bools, groups: Int32s, values: Int64s, are_floats: bool, greatest: bool
) -> None:
    """Of integers, or the bits of floats. Of equal ones the first stays."""
    flip = -1 if greatest else 0
    for row in range(len(groups)):
        group = np.uint32(groups[row])
        new, old = values[row], extremes[group]
        if are_floats:
            new, old = _float_rank(new), _float_rank(old)
        if new ^ flip < old ^ flip or not given[group]:
            extremes[group], given[group] = values[row], True


# Sorting


@borrowing_kernel
def rank_floats(bits: Int64s, ranks: Int64s) -> None:
    for row in range(len(bits)):
        ranks[row] = _float_rank(bits[row])


@borrowing_kernel
def rank_beginnings(offsets: Int64s, data: Bytes, entries: Int32s, ranks: Int64s) -> bool:
    """Of those texts, by the first bytes after what all begin with. Says whether equal ranks mean equal texts."""
    first = offsets[entries[0]]
    shared, longest = offsets[entries[0] + 1] - first, 0
    for entry in entries:
        start, length = offsets[entry], offsets[entry + 1] - offsets[entry]
        same, most = 0, min(shared, length)
        while same < most and data[start + same] == data[first + same]:
            same += 1
        shared, longest = same, max(longest, length)
    for row in range(len(entries)):
        start, rank = offsets[entries[row]] + shared, 0
        length = offsets[entries[row] + 1] - start
        for i in range(_LEADING_BYTES):
            rank = rank << 8 | (data[start + i] if i < length else 0)
        ranks[row] = rank << 4 | min(length, _LEADING_BYTES + 1)
    return longest - shared <= _LEADING_BYTES


@borrowing_kernel
def count_digits(keys: Int64s, shift: int, counts: Int64s) -> None:
    for key in keys:
        counts[(np.uint64(key) >> np.uint64(shift)) & np.uint64(_DIGIT)] += 1


@borrowing_kernel
def place_by_digit(keys: Int64s, rows: Int64s, shift: int, places: Int64s, new_keys: Int64s, new_rows: Int64s) -> None:
    for i in range(len(keys)):
        digit = (np.uint64(keys[i]) >> np.uint64(shift)) & np.uint64(_DIGIT)
        new_keys[places[digit]], new_rows[places[digit]] = keys[i], rows[i]
        places[digit] += 1


@borrowing_kernel
def merge_texts(
    offsets: Int64s, data: Bytes, rows: Int64s, merged: Int64s, width: int, start: int, stop: int, left: int
) -> int:
    """Merges pairs of sorted runs, for the places `start` to `stop`. Takes and gives its place in the left run."""
    for place in range(start, stop):
        first = place & -2 * width
        middle, end = min(first + width, len(rows)), min(first + 2 * width, len(rows))
        left = first if place == first else left
        right = middle + place - left
        from_left = right == end
        if left < middle and right < end:
            one, other = rows[left], rows[right]
            from_left = _text_order(data, offsets[one], offsets[one + 1], data, offsets[other], offsets[other + 1]) <= 0
        merged[place] = rows[left if from_left else right]
        left += from_left
    return left
