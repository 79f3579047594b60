"""Cypher's comparisons of single values. Integers and doubles compare exactly, and text beside a time is read as one.

Text is ordered by code point, and false comes before true.
"""

import math
import operator
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, Literal

from motifbase.model.deadline import Deadline
from motifbase.model.pieces import checked
from motifbase.model.queries.temporal import Date, DateTime, Duration, Instant, LocalDateTime, Time
from motifbase.model.queries.time_reading import read_like

# `<>` holds between values of different sorts, and `< or >` does not.
Operator = Literal["=", "<>", "<", "<=", ">", ">=", "< or >", "in", "starts with", "ends with", "contains"]
# Values compare only within one sort.
ValueSort = Literal["number", "text", "boolean", "date", "time", "duration", "other"]

SORTS: dict[type, ValueSort] = {int: "number", float: "number", str: "text", bool: "boolean", Time: "time"}
SORTS |= {Date: "date", DateTime: "date", LocalDateTime: "date", Duration: "duration"}
TIME_SORTS: tuple[ValueSort, ...] = ("date", "time", "duration")
MIRRORED = {"=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
# Each is asked of an `order` and 0.
ORDER_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SIGN_TESTS = ORDER_TESTS | {"=": operator.eq, "<>": operator.ne, "< or >": lambda order, zero: abs(order) > zero}
TEXT_TESTS: dict[str, Callable[[str, str], bool]] = {
    "starts with": str.startswith,
    "ends with": str.endswith,
    "contains": str.__contains__,
}


def sort_of(value: Any) -> ValueSort:
    return SORTS.get(type(value)) or ("number" if isinstance(value, float) else "other")


def verdict(sign: str, left: Any, right: Any) -> bool | None:
    """For any operator but `in`. Two lists, maps or elements are not for this function."""
    if sign in TEXT_TESTS:
        return TEXT_TESTS[sign](left, right) if isinstance(left, str) and isinstance(right, str) else None
    if (found := order(left, right)) is not None:
        return _SIGN_TESTS[sign](found, 0)
    return sign == "<>" if sign in ("=", "<>") and left is not None and right is not None else None


def order(left: Any, right: Any) -> float | None:
    """-1, 0 or 1. NaN if either is, so that every test of it fails. None if they do not compare."""
    if (sort := sort_of(left)) != (other := sort_of(right)):
        is_read = "text" in (sort, other) and (sort in TIME_SORTS or other in TIME_SORTS)
        return order(read_beside(left, right), read_beside(right, left)) if is_read else None
    if sort == "duration":
        return left.compared(right)
    if sort in TIME_SORTS:
        left, right = left.epoch, right.epoch
    return None if sort == "other" else -1 if left < right else 1 if left > right else 0 if left == right else math.nan


def read_beside(value: Any, other: Any) -> Any:
    """Text beside a time as such a time, or else as None. Any other value stays."""
    return read_like(value, sort) if isinstance(value, str) and (sort := sort_of(other)) in TIME_SORTS else value


def key_of(value: Any) -> Hashable:
    """Equal for equal values of one sort. Python alone would hold true equal to 1."""
    if isinstance(value, Duration):
        return "duration", value.months, value.rest
    if isinstance(value, Instant):
        return sort_of(value), value.epoch
    return ("boolean", value) if type(value) is bool else value


class Members:
    """The items on the right of `in`. Lists and maps among them equal nothing here."""

    def __init__(self, items: Sequence[Any], deadline: Deadline | None = None) -> None:
        self.items, self._deadline = items, deadline or Deadline()
        self._sorts = {kind: SORTS.get(kind) for kind in set(map(type, self))}
        self.has_null = type(None) in self._sorts
        # For each type of column that has been searched, the items that it can hold
        self.arrays: dict[type, Any] = {}
        self._texts_read: dict[ValueSort, Members] = {}

    def __iter__(self) -> Iterator[Any]:
        return checked(self.items, self._deadline)

    def of(self, sort: ValueSort) -> Iterator[Any]:
        kinds = {kind for kind, own in self._sorts.items() if own == sort}
        return (item for item in (self if kinds else ()) if type(item) in kinds)

    def have(self, value: Any) -> bool:
        if self._have_same_sort(value):
            return True
        if (sort := sort_of(value)) in TIME_SORTS:
            if sort not in self._texts_read:
                self._texts_read[sort] = Members([read_like(text, sort) for text in self.of("text")], self._deadline)
            return self._texts_read[sort]._have_same_sort(value)
        times = (read_like(value, each) for each in TIME_SORTS if sort == "text" and each in self._sorts.values())
        return any(map(self._have_same_sort, filter(None, times)))

    def _have_same_sort(self, value: Any) -> bool:
        # One that knows the lengths of its months equals others than its key says.
        if isinstance(value, Duration):
            return any(value.compared(item) == 0 for item in self.of("duration"))
        return key_of(value) in self._keys

    @cached_property
    def _keys(self) -> set[Hashable]:
        return {key_of(item) for item in self if type(item) not in (list, dict) and item == item}


def restated(sign: str, number: float, kind: type) -> tuple[str, Any] | None:
    """An equality or an order that the same int64s, or doubles, meet, with a number of their kind. None if none do."""
    near = _nearest(number, kind) if number == number else None
    if sign == "=" or near is None:
        return (sign, near) if near == number else None
    return sign[0] + "=" * ORDER_TESTS[sign](near, number), near


def held_exactly(numbers: Iterable[float], kind: type) -> list[Any]:
    """Those that the kind holds, as of that kind."""
    return [near for number in numbers if number == number and (near := _nearest(number, kind)) == number]


def _nearest(number: float, kind: type) -> float:
    if kind is int:
        return round(number) if -(2**63) <= number < 2**63 else 2**63 - 1 if number > 0 else -(2**63)
    return number if isinstance(number, float) else float(min(max(number, -sys.float_info.max), sys.float_info.max))
