"""Tests conditions on a property that is held in memory."""

import sys
from functools import cached_property

import numpy as np

from motifbase.model.arrays import MISSING, Bools, Int32s, PropertyColumn
from motifbase.model.pattern import Condition, json_type

_COMPARISONS = {
    "eq": np.equal,
    "ne": np.not_equal,
    "lt": np.less,
    "lte": np.less_equal,
    "gt": np.greater,
    "gte": np.greater_equal,
}
# A float holds every integer up to here exactly.
_EXACT_IN_FLOAT = 2**53
# Below this many values, testing each in Python is quicker than converting the column once.
_FEW_VALUES = 256


class Column:
    """Tests each distinct value that is asked about once, however many items have it."""

    def __init__(self, column: PropertyColumn) -> None:
        self._codes, self._values = column.codes, column.values

    @cached_property
    def nbytes(self) -> int:
        sample = self._values[:: max(1, len(self._values) // 100)]
        each = sum(map(sys.getsizeof, sample)) / max(1, len(sample)) + 16
        return self._codes.nbytes + int(each * len(self._values))

    def satisfying(self, condition: Condition, items: Int32s) -> Bools:
        codes = self._codes[items]
        if len(items) >= len(self._values):
            return np.append(self._test(condition, np.arange(len(self._values))), False)[codes]
        asked, positions = np.unique(codes, return_inverse=True)
        verdicts = np.zeros(len(asked), np.bool_)
        verdicts[asked != MISSING] = self._test(condition, asked[asked != MISSING])
        return verdicts[positions]

    def _test(self, condition: Condition, codes: np.ndarray) -> Bools:
        verdicts, unsettled = np.zeros(len(codes), np.bool_), np.arange(len(codes))
        if len(codes) > _FEW_VALUES and condition.operator in _COMPARISONS and _is_float(condition.value):
            numbers = self._numbers[codes]
            verdicts = _COMPARISONS[condition.operator](numbers, condition.value)
            unsettled = np.flatnonzero(np.isnan(numbers))
        verdicts[unsettled] = [condition.holds(self._values[code]) for code in codes[unsettled].tolist()]
        return verdicts

    @cached_property
    def _numbers(self) -> np.ndarray:
        return np.array([value if _is_float(value) else np.nan for value in self._values], np.float64)


def _is_float(value: object) -> bool:
    return isinstance(value, int | float) and json_type(value) == "number" and abs(value) <= _EXACT_IN_FLOAT
