"""Temporal values from text, from maps and from each other."""

import datetime as dt
import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

from motifbase.model.errors import InvalidInput
from motifbase.model.queries.temporal import (
    DAY,
    SECOND,
    TIME_UNITS,
    Date,
    DateTime,
    Duration,
    Instant,
    LocalDateTime,
    between,
    midnight,
    months_later,
)
from motifbase.model.queries.time_reading import (
    CALENDARS,
    DURATION_UNITS,
    KINDS,
    as_kind,
    clock_of,
    day_of,
    duration_of,
    parsed_duration,
    parsed_instant,
    zone_of,
)
from motifbase.model.queries.values import described

_DATE_FIELDS = {"year", *(name for names in CALENDARS for name in names)}
EPOCH_UNITS = {"epochseconds": SECOND, "epochmillis": 10**6}
_SOURCES = ("datetime", "date", "time")
# Without a value to start from, a field needs the next larger.
_NEEDS = {"day": "month", "dayofweek": "week", "dayofquarter": "quarter", "minute": "hour", "second": "minute"}
DIFFERENCES: dict[str, dict[str, Any]] = {
    "duration.between": {"months": True, "days": True, "time": True},
    "duration.inmonths": {"months": True},
    "duration.indays": {"days": True},
    "duration.inseconds": {"time": True},
}
_YEARS = {"millennium": 1000, "century": 100, "decade": 10, "year": 1}


def instant(kind: type[Instant], now: int, value: Any = None) -> Instant:
    if value is None:
        value = {"timezone": "Z"}
    if isinstance(value, dict):
        fields = _checked(kind, value)
        only_zone = fields.keys() == {"timezone"}
        value = DateTime.at(now, zone_of(fields["timezone"])) if only_zone else _from_fields(fields)
    return as_kind(kind, _read(value))


def truncated(kind: type[Instant], unit: str, value: Instant | str, changes: dict[str, Any] | None = None) -> Instant:
    value, unit, fields = _read(value), unit.lower(), _checked(kind, changes or {})
    if unit in TIME_UNITS and kind is not Date and not isinstance(value, Date):
        local = value.local - value.local % TIME_UNITS[unit]
    else:
        local = midnight(_first_day(unit, value.date))
    start = LocalDateTime(local)
    local = midnight(day_of(fields, start.date)) + clock_of(fields, local % DAY, local % SECOND)
    if "timezone" in fields:
        return as_kind(kind, DateTime.showing(local, zone_of(fields["timezone"])))
    if isinstance(value, DateTime):
        return as_kind(kind, DateTime.showing(local, value.zone, value.offset))
    return as_kind(kind, LocalDateTime(local))


def duration(value: Duration | str | dict[str, Any]) -> Duration:
    if isinstance(value, Duration):
        return value
    if isinstance(value, str):
        return parsed_duration(value)
    for name, amount in value.items():
        if name.lower() not in DURATION_UNITS:
            raise InvalidInput(f"duration() has no field {name[:60]!r}. Use {', '.join(DURATION_UNITS)}.")
        if type(amount) not in (int, float):
            raise InvalidInput(f"duration() needs a number of {name}, not {described(amount)}.")
    return duration_of({name.lower(): exactly(amount) for name, amount in value.items()})


def exactly(number: int | float) -> Fraction:
    """The number as it is written, so that 0.1 seconds are 100 milliseconds."""
    if isinstance(number, int):
        return Fraction(number)
    if not math.isfinite(number):
        raise InvalidInput(f"A duration needs a finite number, not {described(number)}.")
    return Fraction(repr(number))


def _read(value: Instant | str) -> Instant:
    return parsed_instant(value) if isinstance(value, str) else value


def _checked(kind: type[Instant], given: dict[str, Any]) -> dict[str, Any]:
    fields, function = {name.lower(): value for name, value in given.items()}, kind.__name__.lower()
    for name, value in fields.items():
        if name in _SOURCES:
            fits = isinstance(value, Instant) and (name == "date" or not isinstance(value, Date))
        elif name == "timezone":
            fits = isinstance(value, str)
        elif name in _DATE_FIELDS or (kind is not Date and (name in TIME_UNITS or name in EPOCH_UNITS)):
            fits = type(value) is int
        else:
            raise InvalidInput(f"{function}() has no field {name[:60]!r}. It has year, month and day, among others.")
        if not fits:
            raise InvalidInput(f"The field {name!r} of {function}() cannot be {described(value)}.")
    return fields


def _from_fields(fields: dict[str, Any]) -> Instant:
    zone = zone_of(fields["timezone"]) if "timezone" in fields else None
    whole = fields.get("datetime")
    for name in fields.keys() & EPOCH_UNITS.keys():
        whole = DateTime.at(fields[name] * EPOCH_UNITS[name], zone or 0)
    date, time = fields.get("date", whole), fields.get("time", whole)
    for name, larger in _NEEDS.items():
        if name in fields and larger not in fields and (time if name in TIME_UNITS else date) is None:
            raise InvalidInput(f"A date with the field {name!r} needs {larger!r} too.")
    local = midnight(day_of(fields, date and date.date)) + clock_of(fields, time.local % DAY if time else 0)
    if isinstance(time, DateTime):
        moment = DateTime.showing(local, time.zone, time.offset)
        return moment if zone is None else DateTime.at(moment.epoch, zone)
    return LocalDateTime(local) if zone is None else DateTime.showing(local, zone)


def _first_day(unit: str, date: dt.date) -> dt.date:
    if unit in _YEARS:
        return months_later(date.replace(month=1, day=1), -12 * (date.year % _YEARS[unit]))
    firsts: dict[str, dict[str, int]] = {
        "weekyear": {"week": 1, "dayofweek": 1},
        "quarter": {"dayofquarter": 1},
        "month": {"day": 1},
        "week": {"dayofweek": 1},
        "day": {},
    }
    if unit not in firsts:
        raise InvalidInput(f"This value cannot be truncated to {unit[:60]!r}. Use a unit such as 'year' or 'day'.")
    return day_of(firsts[unit], date)


def _between(start: Instant | str, end: Instant | str, **units: bool) -> Duration:
    return between(_read(start), _read(end), **units)


# These are first given the query's moment, in nanoseconds since 1970.
OF_NOW: dict[str, Callable[..., Any]] = {
    "timestamp": lambda now: now // 10**6,
    **{name: partial(instant, kind) for name, kind in KINDS.items()},
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{f"{name}.truncate": partial(truncated, kind) for name, kind in KINDS.items()},
    "duration": duration,
    **{name: partial(_between, **units) for name, units in DIFFERENCES.items()},
}
