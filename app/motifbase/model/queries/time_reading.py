"""Times from their fields and from ISO 8601 text."""

import datetime as dt
import re
from collections.abc import Callable
from contextlib import suppress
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
    midnight,
    months_later,
)
from motifbase.model.queries.values import described

# Arrow and PostgreSQL read text by these patterns too, so they use no flags and look neither ahead nor behind.
_OFFSET = r"[Zz]|(?P<sign>[+-])(?P<hours>\d\d)(?::?(?P<minutes>[0-5]\d)(?::?(?P<seconds>[0-5]\d))?)?"
INSTANT = (
    r"(?P<year>\d{4})(?:-?(?P<month>\d\d)(?:-?(?P<day>\d\d))?|-?[Ww](?P<week>\d\d)(?:-?(?P<dayofweek>\d))?"
    r"|-?[Qq](?P<quarter>\d)(?:-?(?P<dayofquarter>\d\d))?|-?(?P<ordinalday>\d{3}))?"
    r"(?:[Tt ](?P<hour>\d\d)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?)?"
    rf" ?(?P<offset>{_OFFSET})?(?:\[(?P<zone>[^\]]{{1,99}})\])?)?"
)
OFFSET_UNITS = {"hours": 3600, "minutes": 60, "seconds": 1}
MOST_OFFSET = 18 * 3600
_AMOUNT = r"(?:(?P<%s>[+-]?\d{1,30}(?:[.,]\d{1,30})?)[%s])?"
_AMOUNTS = "years", "Yy", "months", "Mm", "weeks", "Ww", "days", "Dd", "hours", "Hh", "minutes", "Mm", "seconds", "Ss"
# Both have the same groups. Neither stands for a duration if it ends with P or T.
DURATIONS = (
    f"(?P<sign>[+-]?)[Pp]{_AMOUNT * 4}(?:[Tt]{_AMOUNT * 3})?" % _AMOUNTS,
    r"(?P<sign>[+-]?)P(?P<years>\d{4})-?(?P<months>\d\d)-?(?P<weeks>)(?P<days>\d\d)"
    r"(?:T(?P<hours>\d\d):?(?P<minutes>\d\d):?(?P<seconds>\d\d(?:[.,]\d{1,9})?))?",
)
# In a comparison neither does one with an amount that might overflow.
NO_DURATION = r"[PpTt]$|[^.,0-9]\d{16}"
_INSTANT, _NO_DURATION, *_DURATIONS = (re.compile(each, re.ASCII) for each in (INSTANT, NO_DURATION, *DURATIONS))
# Which of months, days and nanoseconds each unit adds to, and how many
DURATION_UNITS = {"years": (0, 12), "quarters": (0, 3), "months": (0, 1), "weeks": (1, 7), "days": (1, 1)} | {
    f"{unit}s": (2, length) for unit, length in TIME_UNITS.items()
}
# The ways to name a day of a year
CALENDARS = (("month", "day"), ("week", "dayofweek"), ("quarter", "dayofquarter"), ("ordinalday",))
KINDS = {"date": Date, "datetime": DateTime, "localdatetime": LocalDateTime}


@lru_cache(1 << 16)
def read_like(text: str, sort: str) -> Instant | Duration | None:
    """Text as it compares with a value of that sort. None unless it is ISO 8601 for such a value.

    So a zone's name says nothing: its offset counts, and must be there.
    """
    with suppress(InvalidInput):
        if sort == "duration":
            return None if _NO_DURATION.search(text) else parsed_duration(text)
        if sort == "time":
            return time_of_day(text)
        if sort == "date" and (found := _INSTANT.fullmatch(text)) and (found["offset"] or not found["zone"]):
            return parsed_instant(text.partition("[")[0])
    return None


def is_date(value: Any) -> bool:
    """Whether it is text that `date` reads. Without a dash after the year it is more likely an id, and is not tried."""
    if type(value) is str and value[4:5] == "-" and value[:4].isdigit():
        with suppress(InvalidInput):
            return bool(parsed_instant(value))
    return False


def time_of_day(text: str) -> Time:
    if text[2:3] != ":" or not isinstance(moment := read_like(f"1970-01-01T{text}", "date"), Instant):
        raise InvalidInput(f"Cannot read {described(text)} as a time. Write it like '14:30' or '14:30:00+02:00'.")
    return Time(moment.epoch % DAY)


def _parsed_as(kind: type[Instant], text: str) -> Instant:
    return as_kind(kind, parsed_instant(text))


def as_kind(kind: type[Instant], value: Instant) -> Instant:
    if type(value) is kind:
        return value
    if kind is DateTime:
        return DateTime.showing(value.local, 0)
    return kind(value.local - value.local % DAY if kind is Date else value.local)


@lru_cache(1 << 16)
def parsed_instant(text: str) -> Instant:
    if not (found := _INSTANT.fullmatch(text)):
        raise InvalidInput(
            f"Cannot read {described(text)} as a date. Write it like '2024-03-31' or '2024-03-31T14:30:00+02:00'."
        )
    parts = {name: part for name, part in found.groupdict().items() if part and name not in ("sign", *OFFSET_UNITS)}
    offset, zone = zone_of(parts.pop("offset")) if "offset" in parts else None, parts.pop("zone", None)
    fraction = int(parts.pop("fraction", "").ljust(9, "0"))
    fields = {name: int(part) for name, part in parts.items()}
    try:
        local = midnight(day_of(fields, None)) + clock_of(fields, 0) + fraction
    except InvalidInput as error:
        raise error.within(f"Cannot read {described(text)} as a date. ") from None
    if offset is None and zone is None:
        return LocalDateTime(local) if "hour" in fields else Date(local)
    moment = DateTime.showing(local, zone or offset or 0, offset if isinstance(offset, int) else None)
    if offset not in (None, moment.offset):
        raise InvalidInput(f"In {described(text)} the offset is not the zone's at that time. Leave one of them out.")
    return moment


@lru_cache(1 << 12)
def parsed_duration(text: str) -> Duration:
    if not (found := _DURATIONS[0].fullmatch(text) or _DURATIONS[1].fullmatch(text)) or text[-1] in "PpTt":
        raise InvalidInput(f"Cannot read {described(text)} as a duration. Write it like 'P1Y2M3D' or 'PT1H30M'.")
    (_, sign), *units = found.groupdict().items()
    length = duration_of({unit: Fraction(amount.replace(",", ".")) for unit, amount in units if amount})
    return -length if sign == "-" else length


def duration_of(amounts: dict[str, Fraction]) -> Duration:
    parts = [Fraction()] * 3
    for unit, amount in amounts.items():
        part, length = DURATION_UNITS[unit]
        parts[part] += amount * length
    return Duration.of(*parts)


def day_of(fields: dict[str, Any], start: dt.date | None) -> dt.date:
    """The day that the fields name. What they leave out is as in `start`, or else the first."""
    used = [names[0] for names in CALENDARS if not fields.keys().isdisjoint(names)]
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


def clock_of(fields: dict[str, Any], start: int, kept_fraction: int = 0) -> int:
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


def zone_of(text: str) -> Zone:
    if not (found := re.fullmatch(_OFFSET, text, re.ASCII)):
        return text
    if (seconds := sum(int(found[name] or 0) * unit for name, unit in OFFSET_UNITS.items())) > MOST_OFFSET:
        raise InvalidInput(f"The offset {text} is more than 18 hours.")
    return -seconds if found["sign"] == "-" else seconds


# By the name of the function that does the same. JSON has no times, and writes one as {"$date": "2026-03-01"}.
READERS: dict[str, Callable[[str], Any]] = {name: partial(_parsed_as, kind) for name, kind in KINDS.items()}
READERS |= {"time": time_of_day, "duration": parsed_duration}
