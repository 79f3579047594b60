"""The instructions that gather rows in a table. Each that finds it FULL is run again once it has grown."""

import math
from typing import Any

import numpy as np

from motifbase.execution.fusion.kernels.instructions import (
    ADDRESS,
    CAPACITY,
    CUTOFF,
    KEYS,
    LIMIT,
    OFFERED,
    SIZE,
    SLOTS,
    WIDTH,
    Total,
    int32s_at,
    matrix_at,
    pasted,
)
from motifbase.execution.fusion.kernels.values import LAST, as_double, as_key, fill, select
from motifbase.graph.indexes.scales import ABSENT
from motifbase.kernels.bits import at, leading_zeros
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Int32s, Int64s

# The golden ratio as a fraction. It deals keys that lie close together to different slots.
_SCATTER = np.uint64(0x9E3779B97F4A7C15)
_GREATEST_SUM = 2**61


@pasted
def rows_of(table: Int64s) -> Int64s:
    return matrix_at(table[ADDRESS], table[CAPACITY], table[WIDTH])


@helper
def _mixed(digest: int, key: int) -> int:
    return np.int64((at(digest) ^ at(digest) >> at(29) ^ at(key)) * _SCATTER)  # type: ignore[return-value]


@helper
def _first_slot(slots: Int32s, digest: int) -> int:
    """There is a power of two of them. Each has the number of a row plus 1, or 0."""
    return np.int64(at(digest) >> at(1 + leading_zeros(at(len(slots)))))  # type: ignore[return-value]


@helper
def group(groups: Int64s, table: Int64s, registers: Int64s, keys: Int64s, digests: Int64s, missed: Int64s) -> bool:
    """Most rows find their group at the first try, in loops that have no branches and so wait for memory together."""
    rows, slots = rows_of(table), int32s_at(table, SLOTS)
    fill(digests, 0, 0)
    for column in range(len(keys)):
        values = registers[keys[column]]
        for row in range(len(groups)):
            digests[row] = _mixed(digests[row], values[row])
    for row in range(len(groups)):
        known = slots[at(_first_slot(slots, digests[row]))]
        groups[row], missed[row] = max(known - 1, 0), known == 0
    for column in range(len(keys)):
        values = registers[keys[column]]
        for row in range(len(groups)):
            missed[row] |= rows[at(groups[row]), column] != values[row]
    for row in missed[: select(missed, missed)]:
        slot = _first_slot(slots, digests[at(row)])
        while slots[at(slot)] and not _has_keys(rows[at(slots[at(slot)] - 1)], registers, keys, row):
            slot = (slot + 1) & (len(slots) - 1)
        if not slots[at(slot)]:
            size = table[SIZE]
            if size == len(rows):
                return False
            for column in range(table[WIDTH]):
                rows[at(size), column] = registers[keys[column], at(row)] if column < len(keys) else ABSENT
            slots[at(slot)] = table[SIZE] = size + 1
        groups[at(row)] = slots[at(slot)] - 1
    return True


@helper
def _has_keys(known: Int64s, registers: Int64s, keys: Int64s, row: int) -> bool:
    is_same = True
    for column in range(len(keys)):
        is_same &= known[column] == registers[keys[column], at(row)]
    return is_same


@borrowing_kernel
def find_slots(table: Int64s, first: int, last: int) -> None:
    """For those groups, in a table that has grown."""
    rows, slots = rows_of(table), int32s_at(table, SLOTS)
    for row in range(first, last):
        digest = 0
        for column in range(table[KEYS]):
            digest = _mixed(digest, rows[row, column])
        slot = _first_slot(slots, digest)
        while slots[at(slot)]:
            slot = (slot + 1) & (len(slots) - 1)
        slots[at(slot)] = row + 1


@helper
def accumulate(totals: Int64s, groups: Int64s, values: Int64s, total: int) -> bool:
    """Without groups, all values go to the first total. False if one is beyond keys."""
    if total == Total.SUM:
        return _accumulate(_sum, totals, groups, values)
    if total == Total.SUM_OF_DOUBLES:
        return _accumulate(_sum_of_doubles, totals, groups, values)
    if total == Total.GREATEST:
        return _accumulate(_greatest, totals, groups, values)
    return _accumulate(_least, totals, groups, values)


@pasted
def _accumulate(add: Any, totals: Int64s, groups: Int64s, values: Int64s) -> bool:
    """A total is null until it has a value."""
    fails, only = False, totals[0]
    for row in range(len(groups)):
        totals[at(groups[row])], failed = add(totals[at(groups[row])], values[row])
        fails |= failed
    if not len(groups):
        for row in range(len(values)):
            only, failed = add(only, values[row])
            fails |= failed
        totals[0] = only
    return not fails


@helper
def _sum(old: int, more: int) -> tuple[int, bool]:
    new = more if old == ABSENT else old if more == ABSENT else np.int64(at(old) + at(more))
    return new, (more != ABSENT) & (at(more + _GREATEST_SUM) | at(new + _GREATEST_SUM) >= at(2 * _GREATEST_SUM))  # type: ignore[return-value]


@helper
def _sum_of_doubles(old: int, more: int) -> tuple[int, bool]:
    new = more if old == ABSENT else old if more == ABSENT else as_key(as_double(old) + as_double(more))
    return new, (more != ABSENT) & math.isnan(as_double(new))


@helper
def _greatest(old: int, more: int) -> tuple[int, bool]:
    return max(old, more), False


@helper
def _least(old: int, more: int) -> tuple[int, bool]:
    return max(old, more) if min(old, more) == ABSENT else min(old, more), False


@helper
def append(table: Int64s, registers: Int64s, columns: Int64s, count: int) -> bool:
    rows, size, count = rows_of(table), table[SIZE], min(count, table[LIMIT] - table[SIZE])
    if size + count > len(rows):
        return False
    for column in range(len(columns)):
        for row in range(count):
            rows[at(size + row), column] = registers[columns[column], row]
    table[SIZE] += count
    return True


@helper
def offer(table: Int64s, registers: Int64s, columns: Int64s, count: int) -> bool:
    """A row's last key is its number, which settles ties. At its LIMIT the table is a heap, with the last row first."""
    rows, keys, limit = rows_of(table), table[KEYS], table[LIMIT]
    if min(table[SIZE] + count, limit) >= len(rows):
        return False
    # Rows that come in the opposite order would each displace another.
    is_backward = registers[columns[0], count - 1] < registers[columns[0], 0]
    for step in range(count):
        row, size = count - 1 - step if is_backward else step, table[SIZE]
        if registers[columns[0], row] > table[CUTOFF]:
            continue
        for column in range(len(columns)):
            rows[size, column] = table[OFFERED] + row if column == keys - 1 else registers[columns[column], row]
        if size < limit:
            table[SIZE] += 1
            if size + 1 == limit:
                _make_heap(rows, keys, limit)
        elif _precedes(rows[size], rows[0], keys):
            _swap(rows[size], rows[0])
            _sift(rows, keys, 0, size)
        table[CUTOFF] = rows[0, 0] if table[SIZE] == limit else LAST
    table[OFFERED] += count
    return True


@helper
def sort(table: Int64s) -> None:
    rows = rows_of(table)
    _make_heap(rows, table[KEYS], table[SIZE])
    for size in range(table[SIZE] - 1, 0, -1):
        _swap(rows[size], rows[0])
        _sift(rows, table[KEYS], 0, size)


@helper
def _make_heap(rows: Int64s, keys: int, size: int) -> None:
    for row in range(size // 2 - 1, -1, -1):
        _sift(rows, keys, row, size)


@helper
def _sift(rows: Int64s, keys: int, row: int, size: int) -> None:
    while 2 * row + 1 < size:
        child = 2 * row + 1
        child += child + 1 < size and _precedes(rows[child], rows[child + 1], keys)
        if not _precedes(rows[row], rows[child], keys):
            return
        _swap(rows[row], rows[child])
        row = child


@helper
def _precedes(one: Int64s, other: Int64s, keys: int) -> bool:
    column = 0
    while column < keys - 1 and one[column] == other[column]:
        column += 1
    return one[column] < other[column]


@helper
def _swap(one: Int64s, other: Int64s) -> None:
    for column in range(len(one)):
        one[column], other[column] = other[column], one[column]
