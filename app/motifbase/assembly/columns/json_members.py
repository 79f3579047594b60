"""Finds the members of JSON objects in their text, without a Python object for each."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Bytes, Int64s, Texts

# In place of a value that is no integer of up to _MOST_DIGITS
NO_INTEGER = np.iinfo(np.int64).min
_MOST_DIGITS = 18
_NAME_SLOTS = 1 << 12
_QUOTE, _BACKSLASH, _COMMA, _MINUS, _ZERO, _NINE, _COLON, _SPACE, _OPENING, _CLOSING = b'"\\,-09: {}'


class Members(NamedTuple):
    """An entry for each member of each object, in their order."""

    rows: Int64s
    # A position among the names
    codes: Int64s
    integers: Int64s
    # Where each value's text begins and ends, in turn
    bounds: Int64s


# For a member, in each of those
_ENTRIES = 1, 1, 1, 2


def members_of(objects: Texts) -> tuple[Members, pa.Array]:
    """Also their names, as JSON. A name may be listed several times."""
    most = np.count_nonzero(objects.data == _QUOTE) // 2
    members = Members(*(np.empty(most * each, np.int64) for each in _ENTRIES))
    name_bounds = np.empty(2 * most, np.int64)
    count, names = _split(objects, members, name_bounds, np.full(_NAME_SLOTS, -1))
    found = Members._make(column[: count * each] for column, each in zip(members, _ENTRIES, strict=True))
    return found, texts_within(objects, name_bounds[: 2 * names], np.arange(names))


def texts_within(objects: Texts, bounds: Int64s, chosen: Int64s) -> pa.Array:
    return Texts(bounds, objects.data).as_arrow(pa.large_string(), max(0, len(bounds) - 1)).take(2 * chosen)


@borrowing_kernel
def _split(objects: Texts, members: Members, name_bounds: Int64s, slots: Int64s) -> tuple[int, int]:
    """`slots` has the latest name with each hash. Whatever the text, nothing is read or written out of bounds."""
    data, count, names = objects.data, 0, 0
    for row in range(len(objects.offsets) - 1):
        place, end = objects.offsets[row], objects.offsets[row + 1]
        while count < len(members.rows):
            name = _next_quote(data, place, end)
            colon = _after_string(data, name, end)
            if colon >= end:
                break
            slot = _slot(data, name, colon)
            if slots[slot] < 0 or not _is_at(data, name, colon, name_bounds[at(2 * slots[slot])]):
                name_bounds[2 * names], name_bounds[2 * names + 1], slots[slot] = name, colon, names
                names += 1
            value = _after_colon(data, colon, end)
            after_digits, integer = _integer(data, value, end)
            place = _after_value(data, after_digits, end)
            members.rows[count], members.codes[count] = row, slots[slot]
            members.integers[count] = integer if place == after_digits else NO_INTEGER
            members.bounds[2 * count], members.bounds[2 * count + 1] = value, place
            count += 1
    return count, names


@helper
def _next_quote(data: Bytes, place: int, end: int) -> int:
    while place < end and data[at(place)] != _QUOTE:
        place += 1
    return place


@helper
def _after_colon(data: Bytes, place: int, end: int) -> int:
    while place < end and (data[at(place)] <= _SPACE or data[at(place)] == _COLON):
        place += 1
    return place


@helper
def _after_string(data: Bytes, place: int, end: int) -> int:
    place += 1
    while place < end and data[at(place)] != _QUOTE:
        place += 2 if data[at(place)] == _BACKSLASH else 1
    return min(place + 1, end)


@helper
def _after_value(data: Bytes, place: int, end: int) -> int:
    depth = 0
    while place < end:
        byte = data[at(place)]
        # With this bit set, a square bracket is a curly one.
        depth += (byte | 32 == _OPENING) - (byte | 32 == _CLOSING)
        if depth < 0 or (not depth and (byte == _COMMA or byte <= _SPACE)):
            break
        place = _after_string(data, place, end) if byte == _QUOTE else place + 1
    return place


@helper
def _integer(data: Bytes, place: int, end: int) -> tuple[int, int]:
    """Where its digits end, and its value."""
    is_negative = place < end and data[at(place)] == _MINUS
    place, value = place + is_negative, 0
    end = min(end, place + _MOST_DIGITS)
    while place < end and _ZERO <= data[at(place)] <= _NINE:
        place, value = place + 1, 10 * value + data[at(place)] - _ZERO
    return place, -value if is_negative else value


@helper
def _slot(data: Bytes, first: int, last: int) -> int:
    slot = 0
    for place in range(first, last):
        slot = 31 * slot + data[at(place)]
    return slot & _NAME_SLOTS - 1


@helper
def _is_at(data: Bytes, first: int, last: int, earlier: int) -> bool:
    same = True
    for place in range(last - first):
        same &= data[at(first + place)] == data[at(earlier + place)]
    return same
