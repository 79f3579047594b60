"""The operators and functions of dates and durations, on whole arrays of integers.

Each gives exactly what the general path would, or else None. It leaves all errors to that path.
"""

import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, cast

import numpy as np
import pyarrow as pa

from motifbase.execution import columns
from motifbase.execution.columns import Column, Repeated
from motifbase.execution.context import Context
from motifbase.execution.expressions import calendar
from motifbase.execution.expressions.comparison import members_of
from motifbase.execution.expressions.functions.temporal import DIFFERENCES, EPOCH_UNITS
from motifbase.execution.times import KINDS, LIMIT, Times, beyond, counts, parts_of, reach, shared, varies
from motifbase.model.arrays import Bools
from motifbase.model.comparing.columns import readings_of
from motifbase.model.comparing.usual_times import DATE, LOCAL, OTHER, ZONED
from motifbase.model.comparing.values import MIRRORED, ORDER_TESTS, sort_of
from motifbase.model.errors import InvalidInput
from motifbase.model.queries import time_reading
from motifbase.model.queries.temporal import (
    CLOCK_SPANS,
    DAY,
    MINUTE,
    SECOND,
    TIME_UNITS,
    YEAR_AND_MONTH_DAYS,
    Date,
    DateTime,
    Duration,
    Instant,
    LocalDateTime,
    split,
)
from motifbase.model.queries.time_reading import DURATION_UNITS, parsed_instant, read_like

_TESTS = ORDER_TESTS | {"=": operator.eq, "<>": operator.ne}
_FORMS = {DATE: Date, LOCAL: LocalDateTime, ZONED: DateTime}
# The fields of a map that each function takes, as in DURATION_UNITS
OF_FIELDS = {"duration": DURATION_UNITS, "datetime": {name: (2, unit) for name, unit in EPOCH_UNITS.items()}}


class Uneven(Exception):
    """Some rows' texts can be read as Times, and the others' only apart from them."""

    def __init__(self, rows: Bools) -> None:
        self.rows = rows


class _Unfit(Exception):
    """This is for the general path."""


def concerns(name: str, arguments: list[Column]) -> bool:
    for argument in arguments:
        if type(argument) is Times or (type(argument) is Repeated and type(argument.value) in KINDS):
            return True
    return name in _READING


def compute(name: str, arguments: list[Column], context: Context) -> Column | None:
    """Raises Uneven."""
    if all(isinstance(argument, Repeated) for argument in arguments):
        return None
    if name in _OPERATORS and any(isinstance(each, Repeated) and each.value is None for each in arguments):
        return Repeated(None, len(arguments[0]))
    with suppress(_Unfit, OverflowError, InvalidInput):
        if name == "in":
            return _is_in(arguments[0], arguments[1], context)
        if name in _FUNCTIONS:
            return _FUNCTIONS[name](*arguments)
    return None


def from_fields(name: str, keys: Sequence[str], values: list[Column]) -> Times | None:
    """One of OF_FIELDS, given a map of these: as in `datetime({epochSeconds: n})` and `duration({days: n})`."""
    fields, parts = dict(zip(map(str.lower, keys), values, strict=True)), [0, 0, 0]
    if len(fields) < len(keys) or (name == "datetime" and len(keys) > 1):
        return None
    for key, amounts in fields.items():
        part, unit = OF_FIELDS[name].get(key, (0, 0))
        if not part or not isinstance(amounts, pa.Int64Array) or amounts.null_count:
            return None
        if reach(numbers := amounts.to_numpy()) * unit * len(keys) >= (LIMIT if part == 2 else LIMIT // DAY):
            return None
        parts[part] += numbers * unit
    return Times(Duration if name == "duration" else DateTime, len(values[0]), False, parts[2], days=parts[1])


def _times(column: Column) -> Times:
    if isinstance(column, Times):
        return column
    if (
        isinstance(column, Repeated)
        and type(column.value) in KINDS
        and (parts := parts_of(column.value))[1] is not None
    ):
        return Times(type(column.value), column.length, False, *parts).checked()
    raise _Unfit


def _instants(column: Column, may_mix: bool = False) -> Times:
    """Text is read. If its forms may mix, all count as the fullest, which changes no epoch, calendar or clock."""
    if isinstance(column, Repeated) and isinstance(column.value, str):
        column = Repeated(parsed_instant(column.value), column.length)
    if not isinstance(column, pa.LargeStringArray | pa.DictionaryArray):
        if (times := _times(column)).kind is Duration:
            raise _Unfit
        return times
    if counts(missing := column.null_count > 0 and columns.nulls(column)):
        if missing.all():
            raise _Unfit
        column = columns.take(column, np.where(missing, missing.argmin(), np.arange(len(column))))
    epochs, minutes, forms = readings_of(column)
    least, fullest = forms.item(forms.argmin()), forms.item(forms.argmax())
    if least <= OTHER or reach(epochs) >= LIMIT:
        usual = (forms > OTHER) & (np.abs(epochs) < LIMIT)
        raise Uneven(usual) if usual.any() else _Unfit
    if least != fullest and not may_mix:
        raise Uneven(forms == least)
    offset = shared(minutes)
    return Times(
        _FORMS[fullest], len(column), missing, epochs, offset * (np.int64(MINUTE) if varies(offset) else MINUTE)
    )


def _as_kind(kind: type, column: Column) -> Times:
    times = _instants(column, may_mix=True)
    if kind is DateTime:
        return Times(kind, times.length, times.missing, times.nanoseconds, times.offset)
    return Times(kind, times.length, times.missing, times.local // DAY * DAY if kind is Date else times.local)


def _compared(name: str, left: Column, right: Column) -> pa.Array:
    if isinstance(left, Repeated) or (isinstance(right, Times) and not isinstance(left, Times)):
        return _compared(MIRRORED[name], right, left)
    if isinstance(left, Times) and left.kind is Duration:
        return _compared_durations(name, left, _times(_beside(right, "duration")))
    if not isinstance(right := _beside(right, "date"), Repeated):
        one, other = _instants(left, may_mix=True), _instants(right, may_mix=True)
        return one.array(_TESTS[name](one.nanoseconds, other.nanoseconds), other.missing)
    if sort_of(right.value) != "date":
        raise _Unfit
    one = _instants(left, may_mix=True)
    return one.array(_TESTS[name](one.nanoseconds, right.value.epoch))


def _beside(column: Column, sort: str) -> Column:
    is_text = isinstance(column, Repeated) and isinstance(column.value, str)
    return Repeated(read_like(column.value, sort), len(column)) if is_text else column  # type: ignore[union-attr]


def _compared_durations(name: str, one: Times, other: Times) -> pa.Array:
    """As `Duration.compared`."""
    if other.kind is not Duration:
        raise _Unfit
    if other.days_in_months is not None:
        return one.array(_TESTS[name](one.total, other.total), other.missing)
    years, months = split(other.months - one.months, 12)
    short, long = (years * year + months * month for year, month in YEAR_AND_MONTH_DAYS)
    least, most = (end(short, long) * DAY + other.rest for end in (np.minimum, np.maximum))
    is_ordered = (least == most) | (one.rest < least) | (one.rest > most)
    if reach(long) * DAY >= LIMIT or reach(other.rest) >= LIMIT or (name in ORDER_TESTS and not np.all(is_ordered)):
        raise _Unfit
    return one.array(np.where(one.each(is_ordered), _TESTS[name](one.rest, least), name == "<>"))


def _is_in(times: Column, items: Column, context: Context) -> pa.Array:
    is_list = isinstance(items, Repeated) and isinstance(items.value, list) and items.value
    if not (is_list and isinstance(times, Times) and times.kind is not Duration):
        raise _Unfit
    members = members_of(context, items.value)  # type: ignore[union-attr]
    if Instant not in members.arrays:
        given: list[Any] = [*members.of("date"), *(read_like(text, "date") for text in members.of("text"))]
        members.arrays[Instant] = np.array([each.epoch for each in given if each and abs(each.epoch) < 2**63], np.int64)
    found = np.isin(times.each(times.nanoseconds), members.arrays[Instant])
    return times.array(found, members.has_null and ~found)


def _add(left: Column, right: Column) -> Times:
    one, other = _times(left), _times(right)
    if other.kind is not Duration:
        one, other = other, one
    if other.kind is not Duration:
        raise _Unfit
    missing = one.missing | other.missing
    if one.kind is Duration:
        if one.days_in_months is None or other.days_in_months is None:
            raise _Unfit
        return Times(Duration, one.length, missing, *map(operator.add, one.parts[1:], other.parts[1:])).checked()
    start = one.nanoseconds
    if counts(other.months):
        days = one.local // DAY
        if reach(later := calendar.months_later(days, other.months)) * DAY >= LIMIT:
            raise _Unfit
        start = start + (later - days) * DAY
    rest = (other.days + split(other.nanoseconds, DAY)[0]) * DAY if one.kind is Date else other.rest
    return Times(one.kind, one.length, missing, start + rest, one.offset).checked()


def _negate(column: Column) -> Times:
    if (times := _times(column)).kind is not Duration:
        raise _Unfit
    return Times(Duration, times.length, times.missing, *(None if part is None else -part for part in times.parts[1:]))


def _subtract(left: Column, right: Column) -> Times:
    if (other := _times(right)).kind is Duration:
        return _add(left, _negate(other))
    return _between(other, _times(left), days=True, time=True)


def _between(left: Column, right: Column, months: bool = False, days: bool = False, time: bool = False) -> Times:
    """As `between`, by the calendar and clock of the first zone that they have."""
    one, other = _instants(left), _instants(right)
    start, end = one.local, other.nanoseconds + one.offset if one.kind is other.kind is DateTime else other.local
    whole_months = days_in_months = whole_days = 0
    if months:
        first, last = calendar.month_of(day := start // DAY), calendar.month_of(end // DAY)
        ahead = (end - calendar.first_day(last) * DAY) - (start - calendar.first_day(first) * DAY)
        whole_months = last - first - ((last > first) & (ahead < 0)) + ((last < first) & (ahead > 0))
        days_in_months = calendar.months_later(day, whole_months) - day
        start = start + days_in_months * DAY
    whole_days, rest = split(end - start, DAY) if days else (0, end - start)
    parts = rest if time else 0, 0, whole_months, whole_days, days_in_months
    return Times(Duration, one.length, one.missing | other.missing, *parts).checked()


def _truncated(kind: type, units: Column, column: Column, *changes: Column) -> Times:
    if changes or not (isinstance(units, Repeated) and isinstance(units.value, str)):
        raise _Unfit
    times, unit = _instants(column), units.value.lower()
    if unit in calendar.STARTS:
        local = calendar.STARTS[unit](times.local // DAY) * DAY
    elif unit in TIME_UNITS and Date not in (kind, times.kind):
        local = times.local // TIME_UNITS[unit] * TIME_UNITS[unit]
    else:
        raise _Unfit
    offset = times.offset if kind is DateTime else 0
    return Times(kind, times.length, times.missing, local - offset, offset).checked()


def _component(times: Any, names: Column) -> pa.Array:
    if not (isinstance(times, Times) and isinstance(names, Repeated) and isinstance(names.value, str)):
        raise _Unfit
    if times.kind is Duration:
        return times.array(Duration.component(cast(Duration, times), names.value))
    if (name := names.value.lower()) in calendar.COMPONENTS:
        return times.array(calendar.COMPONENTS[name](times.local // DAY))
    if name in TIME_UNITS and times.kind is not Date:
        return times.array(beyond(times.local, CLOCK_SPANS.get(name, SECOND)) // TIME_UNITS[name])
    if name in EPOCH_UNITS and times.kind is DateTime:
        return times.array(times.nanoseconds // EPOCH_UNITS[name])
    raise _Unfit


_OPERATORS: dict[str, Callable[..., Column]] = {name: partial(_compared, name) for name in _TESTS}
_OPERATORS |= {"+": _add, "-": _subtract, "[]": _component}
# These take text too.
_READING: dict[str, Callable[..., Column]] = {
    **{name: partial(_as_kind, kind) for name, kind in time_reading.KINDS.items()},
    **{f"{name}.truncate": partial(_truncated, kind) for name, kind in time_reading.KINDS.items()},
    **{name: partial(_between, **units) for name, units in DIFFERENCES.items()},
}
_FUNCTIONS = _OPERATORS | _READING | {"negate": _negate, "tostring": lambda column: _times(column).texts()}
