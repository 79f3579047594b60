"""Temporal values from text, from maps and from each other."""

import datetime as dt
import math
import re
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial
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
    Time,
    Zone,
    between,
    midnight,
    months_later,
)
from motifbase.model.queries.values import described

_OFFSET = r"Z|[+-]\d\d(?::?[0-5]\d){0,2}"
_INSTANT = re.compile(
    r"(?P<year>\d{4})(?:-?(?P<month>\d\d)(?:-?(?P<day>\d\d))?|-?W(?P<week>\d\d)(?:-?(?P<dayofweek>\d))?"
    r"|-?Q(?P<quarter>\d)(?:-?(?P<dayofquarter>\d\d))?|-?(?P<ordinalday>\d{3}))?"
    r"(?:[T ](?P<hour>\d\d)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?)?"
    rf" ?(?P<offset>{_OFFSET})?(?:\[(?P<zone>[^\]]{{1,99}})\])?)?",
    re.ASCII | re.IGNORECASE,
)
_AMOUNT = r"(?:([+-]?\d{1,30}(?:[.,]\d{1,30})?)%s)?"
_DURATION = re.compile(
    rf"([+-]?)P(?=.){_AMOUNT * 4}(?:T(?=.){_AMOUNT * 3})?" % tuple("YMWDHMS"), re.ASCII | re.IGNORECASE
)
_DURATION_AS_DATE = re.compile(r"([+-]?)P(\d{4})-?(\d\d)-?()(\d\d)(?:T(\d\d):?(\d\d):?(\d\d(?:[.,]\d{1,9})?))?", re.A)
# Which of months, days and nanoseconds each unit adds to, and how many
_DURATION_UNITS = {"years": (0, 12), "quarters": (0, 3), "months": (0, 1), "weeks": (1, 7), "days": (1, 1)} | {
    f"{unit}s": (2, length) for unit, length in TIME_UNITS.items()
}
# The ways to name a day of a year
_CALENDARS = (("month", "day"), ("week", "dayofweek"), ("quarter", "dayofquarter"), ("ordinalday",))
_DATE_FIELDS = {"year", *(name for names in _CALENDARS for name in names)}
_EPOCH_UNITS = {"epochseconds": SECOND, "epochmillis": 10**6}
_SOURCES = ("datetime", "date", "time")
# Without a value to start from, a field needs the next larger.
_NEEDS = {"day": "month", "dayofweek": "week", "dayofquarter": "quarter", "minute": "hour", "second": "minute"}
_YEARS = {"millennium": 1000, "century": 100, "decade": 10, "year": 1}


def instant(kind: type[Instant], now: int, value: Any = None) -> Instant:
    if value is None:
        value = {"timezone": "Z"}
    if isinstance(value, dict):
        fields = _checked(kind, value)
        only_zone = fields.keys() == {"timezone"}
        value = DateTime.at(now, _zone(fields["timezone"])) if only_zone else _from_fields(fields)
    return _as(kind, _read(value))


def truncated(kind: type[Instant], unit: str, value: Instant | str, changes: dict[str, Any] | None = None) -> Instant:
    value, unit, fields = _read(value), unit.lower(), _checked(kind, changes or {})
    if unit in TIME_UNITS and kind is not Date and not isinstance(value, Date):
        local = value.local - value.local % TIME_UNITS[unit]
    else:
        local = midnight(_first_day(unit, value.date))
    start = LocalDateTime(local)
    local = midnight(_day(fields, start.date)) + _time(fields, local % DAY, local % SECOND)
    if "timezone" in fields:
        return _as(kind, DateTime.showing(local, _zone(fields["timezone"])))
    if isinstance(value, DateTime):
        return _as(kind, DateTime.showing(local, value.zone, value.offset))
    return _as(kind, LocalDateTime(local))


def duration(value: Duration | str | dict[str, Any]) -> Duration:
    if isinstance(value, Duration):
        return value
    if isinstance(value, str):
        return _parsed_duration(value)
    for name, amount in value.items():
        if name.lower() not in _DURATION_UNITS:
            raise InvalidInput(f"duration() has no field {name[:60]!r}. Use {', '.join(_DURATION_UNITS)}.")
        if type(amount) not in (int, float):
            raise InvalidInput(f"duration() needs a number of {name}, not {described(amount)}.")
    return _duration_of({name.lower(): exactly(amount) for name, amount in value.items()})


def time_of_day(text: str) -> Time:
    if text[2:3] != ":" or not isinstance(moment := read_like(f"1970-01-01T{text}", Date), Instant):
        raise InvalidInput(f"Cannot read {described(text)} as a time. Write it like '14:30' or '14:30:00+02:00'.")
    return Time(moment.epoch % DAY)


@lru_cache(1 << 16)
def read_like(text: str, kind: type) -> Instant | Duration | None:
    """Text as it compares with a temporal value of that kind. None unless it is ISO 8601 for such a value."""
    try:
        return _parsed_duration(text) if kind is Duration else time_of_day(text) if kind is Time else _parsed(text)
    except InvalidInput:
        return None


def exactly(number: int | float) -> Fraction:
    """The number as it is written, so that 0.1 seconds are 100 milliseconds."""
    if isinstance(number, int):
        return Fraction(number)
    if not math.isfinite(number):
        raise InvalidInput(f"A duration needs a finite number, not {described(number)}.")
    return Fraction(repr(number))


def _read(value: Instant | str) -> Instant:
    return _parsed(value) if isinstance(value, str) else value


def _as(kind: type[Instant], value: Instant) -> Instant:
    if type(value) is kind:
        return value
    if kind is DateTime:
        return DateTime.showing(value.local, 0)
    return kind(value.local - value.local % DAY if kind is Date else value.local)


@lru_cache(1 << 16)
def _parsed(text: str) -> Instant:
    if not (found := _INSTANT.fullmatch(text)):
        raise InvalidInput(
            f"Cannot read {described(text)} as a date. Write it like '2024-03-31' or '2024-03-31T14:30:00+02:00'."
        )
    parts = {name: part for name, part in found.groupdict().items() if part}
    offset, zone = _zone(parts.pop("offset")) if "offset" in parts else None, parts.pop("zone", None)
    fraction = int(parts.pop("fraction", "").ljust(9, "0"))
    fields = {name: int(part) for name, part in parts.items()}
    try:
        local = midnight(_day(fields, None)) + _time(fields, 0) + fraction
    except InvalidInput as error:
        raise InvalidInput(f"Cannot read {described(text)} as a date. {error.detail}") from None
    if offset is None and zone is None:
        return LocalDateTime(local) if "hour" in fields else Date(local)
    moment = DateTime.showing(local, zone or offset or 0, offset if isinstance(offset, int) else None)
    if offset not in (None, moment.offset):
        raise InvalidInput(f"In {described(text)} the offset is not the zone's at that time. Leave one of them out.")
    return moment


@lru_cache(1 << 12)
def _parsed_duration(text: str) -> Duration:
    if not (found := _DURATION.fullmatch(text) or _DURATION_AS_DATE.fullmatch(text)):
        raise InvalidInput(f"Cannot read {described(text)} as a duration. Write it like 'P1Y2M3D' or 'PT1H30M'.")
    sign, *amounts = found.groups()
    units = zip(("years", "months", "weeks", "days", "hours", "minutes", "seconds"), amounts, strict=True)
    length = _duration_of({unit: Fraction(amount.replace(",", ".")) for unit, amount in units if amount})
    return -length if sign == "-" else length


def _duration_of(amounts: dict[str, Fraction]) -> Duration:
    parts = [Fraction()] * 3
    for unit, amount in amounts.items():
        part, length = _DURATION_UNITS[unit]
        parts[part] += amount * length
    return Duration.of(*parts)


def _checked(kind: type[Instant], given: dict[str, Any]) -> dict[str, Any]:
    fields, function = {name.lower(): value for name, value in given.items()}, kind.__name__.lower()
    for name, value in fields.items():
        if name in _SOURCES:
            fits = isinstance(value, Instant) and (name == "date" or not isinstance(value, Date))
        elif name == "timezone":
            fits = isinstance(value, str)
        elif name in _DATE_FIELDS or (kind is not Date and (name in TIME_UNITS or name in _EPOCH_UNITS)):
            fits = type(value) is int
        else:
            raise InvalidInput(f"{function}() has no field {name[:60]!r}. It has year, month and day, among others.")
        if not fits:
            raise InvalidInput(f"The field {name!r} of {function}() cannot be {described(value)}.")
    return fields


def _from_fields(fields: dict[str, Any]) -> Instant:
    zone = _zone(fields["timezone"]) if "timezone" in fields else None
    whole = fields.get("datetime")
    for name in fields.keys() & _EPOCH_UNITS.keys():
        whole = DateTime.at(fields[name] * _EPOCH_UNITS[name], zone or 0)
    date, time = fields.get("date", whole), fields.get("time", whole)
    for name, larger in _NEEDS.items():
        if name in fields and larger not in fields and (time if name in TIME_UNITS else date) is None:
            raise InvalidInput(f"A date with the field {name!r} needs {larger!r} too.")
    local = midnight(_day(fields, date and date.date)) + _time(fields, time.local % DAY if time else 0)
    if isinstance(time, DateTime):
        moment = DateTime.showing(local, time.zone, time.offset)
        return moment if zone is None else DateTime.at(moment.epoch, zone)
    return LocalDateTime(local) if zone is None else DateTime.showing(local, zone)


def _day(fields: dict[str, Any], start: dt.date | None) -> dt.date:
    """The day that the fields name. What they leave out is as in `start`, or else the first."""
    used = [names[0] for names in _CALENDARS if not fields.keys().isdisjoint(names)]
    if len(used) > 1 or not (start or "year" in fields):
        raise InvalidInput("A date needs a year, and at most one of month, week, quarter and ordinalDay.")
    try:
        if used == ["week"]:
            year, week, day = start.isocalendar() if start else (0, 1, 1)
            return dt.date.fromisocalendar(*map(fields.get, ("year", "week", "dayofweek"), (year, week, day)))
        if start is None and used == ["month"]:
            return dt.date(fields["year"], fields["month"], fields.get("day", 1))
        date = start or dt.date(fields["year"], 1, 1)
        date = months_later(date, 12 * (fields.get("year", date.year) - date.year))
        if used == ["ordinalday"]:
            return _nth_day(date.replace(month=1, day=1), 12, fields["ordinalday"])
        if used == ["quarter"]:
            quarter = (date.month + 2) // 3
            first = dt.date(date.year, 3 * fields.get("quarter", quarter) - 2, 1)
            if "dayofquarter" in fields:
                return _nth_day(first, 3, fields["dayofquarter"])
            return months_later(date, 3 * (fields["quarter"] - quarter))
        date = months_later(date, dt.date(date.year, fields.get("month", date.month), 1).month - date.month)
        return date.replace(day=fields.get("day", date.day))
    except (ValueError, OverflowError) as error:
        raise InvalidInput(f"There is no such day: {error}.") from None


def _nth_day(first: dt.date, months: int, day: int) -> dt.date:
    date = first + dt.timedelta(day - 1)
    if date.year != first.year or not 0 <= date.month - first.month < months:
        raise ValueError(f"day {day} is out of range")
    return date


def _time(fields: dict[str, Any], start: int, kept_fraction: int = 0) -> int:
    """Nanoseconds since midnight. What the fields leave out is as in `start`."""
    time, span, fraction = 0, DAY, None
    for name, unit in TIME_UNITS.items():
        if name in fields and not 0 <= fields[name] < span // unit:
            raise InvalidInput(f"The {name} must be from 0 to {span // unit - 1}, not {described(fields[name])}.")
        if unit >= SECOND:
            time, span = time + fields.get(name, start % span // unit) * unit, unit
        elif name in fields:
            fraction, span = (fraction or 0) + fields[name] * unit, unit
    return time + (start % SECOND if fraction is None else kept_fraction + fraction)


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
    return _day(firsts[unit], date)


def _zone(text: str) -> Zone:
    if not re.fullmatch(_OFFSET, text, re.ASCII | re.IGNORECASE):
        return text
    digits = text[1:].replace(":", "").ljust(6, "0")
    seconds = int(digits[:2]) * 3600 + int(digits[2:4]) * 60 + int(digits[4:])
    if seconds > 18 * 3600:
        raise InvalidInput(f"The offset {text} is more than 18 hours.")
    return -seconds if text[0] == "-" else seconds


def _between(start: Instant | str, end: Instant | str, **units: bool) -> Duration:
    return between(_read(start), _read(end), **units)


_KINDS = {"date": Date, "datetime": DateTime, "localdatetime": LocalDateTime}

# These are first given the query's moment, in nanoseconds since 1970.
OF_NOW: dict[str, Callable[..., Any]] = {
    "timestamp": lambda now: now // 10**6,
    **{name: partial(instant, kind) for name, kind in _KINDS.items()},
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{f"{name}.truncate": partial(truncated, kind) for name, kind in _KINDS.items()},
    "duration": duration,
    "duration.between": partial(_between, months=True, days=True, time=True),
    "duration.inmonths": partial(_between, months=True),
    "duration.indays": partial(_between, days=True),
    "duration.inseconds": partial(_between, time=True),
}
