"""A property that is held in memory: its values, and the conditions that they meet."""

import math
import sys
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.model.arrays import MISSING, Bools, Int32s, Int64s, MixedColumn, PropertyColumn, typed
from motifbase.model.hosts.elements import Handles, PropertyValues
from motifbase.model.pattern import Condition, json_type
from motifbase.model.time_conditions import TimeCondition

# By the names that NumPy and Arrow share
_COMPARISONS = {
    "eq": "equal",
    "ne": "not_equal",
    "lt": "less",
    "lte": "less_equal",
    "gt": "greater",
    "gte": "greater_equal",
}
_TEXT_TESTS = _COMPARISONS | {"contains": "match_substring", "starts_with": "starts_with"}
# A float holds every integer up to here exactly.
_EXACT_IN_FLOAT = 2**53
# Below this many values, testing each in Python is quicker than converting the column once.
_FEW_VALUES = 256

Items = Int32s | Handles


def gathered(array: Any, items: Items) -> Any:
    """Of a NumPy or an Arrow array. A range copies nothing."""
    return array[items.start : items.stop : items.step] if isinstance(items, range) else array.take(items)


def reordered(column: PropertyColumn, rows: Int32s | Int64s) -> PropertyColumn:
    """Row -1 has no value."""
    if isinstance(column, MixedColumn):
        return MixedColumn(np.append(column.codes, np.int32(MISSING))[rows], column.values)
    return column.take(pa.array(rows, mask=rows < 0) if rows.min(initial=0) < 0 else rows)


def column_of(column: PropertyColumn) -> "Column":
    return _GeneralColumn(column) if isinstance(column, MixedColumn) else _TypedColumn(column)


class _TypedColumn:
    def __init__(self, values: pa.Array) -> None:
        self.stored = self._values = values
        self.nbytes: int = values.nbytes
        self.present: int = len(values) - values.null_count

    def take(self, items: Items) -> PropertyValues:
        return gathered(self._values, items)

    def satisfying(self, condition: Condition, items: Items) -> Bools:
        values = gathered(self._values, items)
        if pa.types.is_dictionary(values.type):
            if len(values) < len(values.dictionary):
                return _flags(_test_texts(condition, values.dictionary_decode()))
            return _flags(_test_texts(condition, values.dictionary).take(values.indices))
        if values.type == pa.bool_():
            return _flags(pc.if_else(values, condition.holds(True), condition.holds(False)))
        if not values.null_count:
            return _test_numbers(condition, values.to_numpy())
        return _test_numbers(condition, values.fill_null(0).to_numpy()) & _flags(values.is_valid())


def _flags(verdicts: pa.Array) -> Bools:
    return (verdicts.fill_null(False) if verdicts.null_count else verdicts).to_numpy(zero_copy_only=False)


def _test_texts(condition: Condition, texts: pa.Array) -> pa.Array:
    """Arrow orders UTF-8 by bytes, which is by code point."""
    if isinstance(condition, TimeCondition):
        coded = texts.dictionary_encode()
        return pa.array(map(condition.holds, coded.dictionary.to_pylist()), pa.bool_()).take(coded.indices)
    wanted = [value for kind, value in condition.typed_values if kind == "string"]
    if condition.operator == "in" or not wanted:
        return pc.is_in(texts, value_set=pa.array(wanted, texts.type))
    return getattr(pc, _TEXT_TESTS[condition.operator])(texts, wanted[0])


def _test_numbers(condition: Condition, numbers: np.ndarray) -> Bools:
    """All are compared with the nearest that their type holds, and `holds` judges that one."""
    nearest = [_nearest(value, numbers.dtype) for kind, value in condition.typed_values if kind == "number"]
    if condition.operator == "in" or not nearest:
        return np.isin(numbers, np.array([value for value in nearest if condition.holds(value)], numbers.dtype))
    verdicts = getattr(np, _COMPARISONS[condition.operator])(numbers, nearest[0])
    if condition.holds(nearest[0]) != (condition.operator in ("eq", "lte", "gte")):
        verdicts ^= numbers == nearest[0]
    return verdicts


def _nearest(value: Any, dtype: np.dtype) -> int | float:
    if dtype == np.int64:
        return round(min(max(value, -(2**63)), 2**63 - 1))
    return float(value) if abs(value) <= sys.float_info.max else math.inf if value > 0 else -math.inf


class _GeneralColumn:
    """Tests each distinct value that is asked about once, however many items have it."""

    def __init__(self, column: MixedColumn) -> None:
        self.stored, self._codes, self._values = column, column.codes, column.values
        self.present = int(np.count_nonzero(self._codes != MISSING))

    @cached_property
    def nbytes(self) -> int:
        sample = self._values[:: max(1, len(self._values) // 100)]
        each = sum(map(_size_of, sample)) / max(1, len(sample)) + 16
        return self._codes.nbytes + int(each * len(self._values))

    def take(self, items: Items) -> PropertyValues:
        values = [None if code == MISSING else self._values[code] for code in gathered(self._codes, items).tolist()]
        return values if (array := typed(values)) is None else array

    def satisfying(self, condition: Condition, items: Items) -> Bools:
        codes = gathered(self._codes, items)
        if len(items) >= len(self._values):
            return np.append(self._test(condition, np.arange(len(self._values))), False)[codes]
        asked, positions = np.unique(codes, return_inverse=True)
        verdicts = np.zeros(len(asked), np.bool_)
        verdicts[asked != MISSING] = self._test(condition, asked[asked != MISSING])
        return verdicts[positions]

    def _test(self, condition: Condition, codes: np.ndarray) -> Bools:
        verdicts, unsettled = np.zeros(len(codes), np.bool_), np.arange(len(codes))
        if len(codes) > _FEW_VALUES:
            numbers = self._numbers[codes]
            verdicts, unsettled = _test_numbers(condition, numbers), np.flatnonzero(np.isnan(numbers))
        verdicts[unsettled] = [condition.holds(self._values[code]) for code in codes[unsettled].tolist()]
        return verdicts

    @cached_property
    def _numbers(self) -> np.ndarray:
        return np.array([value if _is_float(value) else np.nan for value in self._values], np.float64)


def _size_of(value: Any) -> int:
    size, waiting = 0, [value]
    while waiting:
        size += sys.getsizeof(part := waiting.pop())
        waiting += part.values() if isinstance(part, dict) else part if isinstance(part, list) else ()
    return size


def _is_float(value: Any) -> bool:
    return json_type(value) == "number" and abs(value) <= _EXACT_IN_FLOAT


Column = _TypedColumn | _GeneralColumn


def as_list(values: PropertyValues) -> list[Any]:
    return values if isinstance(values, list) else values.to_pylist()
