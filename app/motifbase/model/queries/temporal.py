"""Dates, moments and durations, exact to the nanosecond. `str` gives their ISO 8601 text."""

import calendar
import datetime as dt
import math
import re
from dataclasses import dataclass, field
from fractions import Fraction
from zoneinfo import ZoneInfo

from motifbase.model.errors import InvalidInput

# In nanoseconds. A month is the Gregorian mean, and serves only for fractions and for sorting.
SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
MONTH = 2_629_746 * SECOND
# The shortest and the longest
YEAR_AND_MONTH_DAYS = (365, 28), (366, 31)

_EPOCH = dt.datetime(1970, 1, 1)
_EPOCH_ORDINAL = _EPOCH.toordinal()
_EARLIEST, _END = (1 - _EPOCH_ORDINAL) * DAY, (dt.date.max.toordinal() + 1 - _EPOCH_ORDINAL) * DAY
_OUT_OF_RANGE = "A date must lie in the years 1 to 9999."
_ZONE_NAME = re.compile(r"[\w+-]{1,32}(/[\w+-]{1,32}){0,2}", re.ASCII)

# An offset from UTC in seconds, or a name such as Europe/Malta
Zone = int | str


@dataclass(frozen=True, slots=True)
class Duration:
    """The three parts stay apart, as months and days differ in length."""

    months: int = 0
    days: int = 0
    nanoseconds: int = 0
    # The days that its months had. Only one that lies between two dates, or has no months, knows them.
    days_in_months: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if max(abs(self.months), abs(self.days), abs(self.nanoseconds) // SECOND) >> 63:
            raise InvalidInput("A duration's months, days and seconds must each fit in 64 bits.")
        if not self.months and self.days_in_months is None:
            object.__setattr__(self, "days_in_months", 0)

    @classmethod
    def of(cls, months: Fraction, days: Fraction, nanoseconds: Fraction) -> "Duration":
        """Each part's fraction goes to the next."""
        days += (months - math.trunc(months)) * Fraction(MONTH, DAY)
        return cls(math.trunc(months), math.trunc(days), math.trunc(days * DAY + nanoseconds) - math.trunc(days) * DAY)

    @property
    def sort_key(self) -> tuple[int, ...]:
        in_months = self.months * MONTH if self.days_in_months is None else self.days_in_months * DAY
        return in_months + self.rest, self.months, self.days

    @property
    def rest(self) -> int:
        """The nanoseconds beside its months, at 24 hours to a day."""
        return self.days * DAY + self.nanoseconds

    def __add__(self, other: "Duration") -> "Duration":
        one, more = self.days_in_months, other.days_in_months
        known = None if one is None or more is None else one + more
        return Duration(self.months + other.months, self.days + other.days, self.nanoseconds + other.nanoseconds, known)

    def __neg__(self) -> "Duration":
        return Duration(-self.months, -self.days, -self.nanoseconds, self.days_in_months and -self.days_in_months)

    def scaled(self, factor: Fraction) -> "Duration":
        return Duration.of(self.months * factor, self.days * factor, self.nanoseconds * factor)

    def compared(self, other: "Duration") -> int | None:
        """-1, 0 or 1. None if that depends on the lengths of months, and those are not known."""
        least, most = other.beside_months_of(self)
        return 1 if self.rest > most else -1 if self.rest < least else 0 if least == most else None

    def beside_months_of(self, other: "Duration") -> tuple[int, int]:
        """The least and the most nanoseconds by which it may be longer than those months."""
        if self.days_in_months is not None and other.days_in_months is not None:
            days = [self.days_in_months - other.days_in_months]
        else:
            years, months = split(self.months - other.months, 12)
            days = [years * year + months * month for year, month in YEAR_AND_MONTH_DAYS]
        return min(days) * DAY + self.rest, max(days) * DAY + self.rest

    def component(self, name: str) -> int:
        """Its parts may be arrays."""
        seconds = self.nanoseconds // SECOND
        match name.lower():
            case "years" | "quarters" | "months" as unit:
                return split(self.months, {"years": 12, "quarters": 3, "months": 1}[unit])[0]
            case "quartersofyear":
                return split(split(self.months, 12)[1], 3)[0]
            case "monthsofyear" | "monthsofquarter" as unit:
                return split(self.months, 12 if unit == "monthsofyear" else 3)[1]
            case "weeks" | "daysofweek" as unit:
                return split(self.days, 7)[unit == "daysofweek"]
            case "days":
                return self.days
            case "hours" | "minutes" | "seconds" as unit:
                return split(seconds, TIME_UNITS[unit[:-1]] // SECOND)[0]
            case "minutesofhour" | "secondsofminute" as unit:
                return split(split(seconds, 3600)[1], 60)[unit == "secondsofminute"]
            case "milliseconds" | "microseconds" | "nanoseconds" as unit:
                return self.nanoseconds // TIME_UNITS[unit[:-1]]
            case "millisecondsofsecond" | "microsecondsofsecond" | "nanosecondsofsecond" as unit:
                return (self.nanoseconds - seconds * SECOND) // TIME_UNITS[unit.removesuffix("sofsecond")]
        raise InvalidInput(f"A duration has no component {name!r}. It has months, days and seconds, among others.")

    def __str__(self) -> str:
        hours, rest = split(self.nanoseconds, HOUR)
        minutes, rest = split(rest, MINUTE)
        seconds = f"{'-' * (rest < 0)}{abs(rest) // SECOND}.{abs(rest) % SECOND:09}".rstrip("0").rstrip(".")
        date = "".join(f"{n}{unit}" for n, unit in zip((*split(self.months, 12), self.days), "YMD", strict=True) if n)
        time = f"{hours}H" * bool(hours) + f"{minutes}M" * bool(minutes) + f"{seconds}S" * bool(rest)
        return f"P{date}T{time or '0S'}" if time or not date else f"P{date}"


TIME_UNITS = {
    "hour": HOUR,
    "minute": MINUTE,
    "second": SECOND,
    "millisecond": 10**6,
    "microsecond": 1000,
    "nanosecond": 1,
}
# What each counts within. For the others that is a second.
CLOCK_SPANS = {"hour": DAY, "minute": HOUR, "second": MINUTE}


@dataclass(frozen=True, slots=True)
class Instant:
    # What calendar and clock show, as nanoseconds since they showed 1970-01-01T00:00
    local: int

    def __post_init__(self) -> None:
        if not _EARLIEST <= self.local < _END:
            raise InvalidInput(_OUT_OF_RANGE)

    @property
    def date(self) -> dt.date:
        return dt.date.fromordinal(self.local // DAY + _EPOCH_ORDINAL)

    @property
    def epoch(self) -> int:
        """By this instants compare. One without a zone is in UTC, and a date is its midnight."""
        return self.local

    @property
    def sort_key(self) -> tuple[int | str, ...]:
        return (self.local,)

    def __add__(self, duration: Duration) -> "Instant":
        return type(self)(self._days_later(duration) + duration.nanoseconds)

    def component(self, name: str) -> int | str:
        date, unit = self.date, name.lower()
        match unit:
            case "year" | "month" | "day":
                return getattr(date, unit)
            case "quarter":
                return (date.month + 2) // 3
            case "weekyear" | "week":
                return date.isocalendar()[unit == "week"]
            case "weekday" | "dayofweek":
                return date.isoweekday()
            case "ordinalday":
                return date.timetuple().tm_yday
            case "dayofquarter" | "quarterday":
                return (date - dt.date(date.year, (date.month - 1) // 3 * 3 + 1, 1)).days + 1
        if unit in TIME_UNITS and not isinstance(self, Date):
            return self.local % CLOCK_SPANS.get(unit, SECOND) // TIME_UNITS[unit]
        kind = type(self).__name__.lower()
        raise InvalidInput(f"A {kind} has no component {name!r}. It has year, month, day and week, among others.")

    def __str__(self) -> str:
        minutes, rest = divmod(self.local % DAY, MINUTE)
        seconds = re.sub(r"\.?(000)+$", "", f":{rest // SECOND:02}.{rest % SECOND:09}") if rest else ""
        return f"{self.date}T{minutes // 60:02}:{minutes % 60:02}{seconds}"

    def _days_later(self, duration: Duration) -> int:
        start = midnight(months_later(self.date, duration.months)) + self.local % DAY if duration.months else self.local
        return start + duration.days * DAY


class LocalDateTime(Instant):
    __slots__ = ()


class Time(Instant):
    """A time of day in UTC, held as on 1970-01-01. Only a parameter can be one."""

    __slots__ = ()

    def __add__(self, duration: Duration) -> "Time":
        return Time((self.local + duration.nanoseconds) % DAY)

    def __str__(self) -> str:
        return Instant.__str__(self).partition("T")[2]


class Date(Instant):
    __slots__ = ()

    def __add__(self, duration: Duration) -> "Date":
        return Date(self._days_later(duration) + split(duration.nanoseconds, DAY)[0] * DAY)

    def __str__(self) -> str:
        return str(self.date)


@dataclass(frozen=True, slots=True)
class DateTime(Instant):
    """The same moment in two zones compares as equal. In a sort, the western comes first."""

    offset: int
    zone: Zone

    @classmethod
    def at(cls, epoch: int, zone: Zone) -> "DateTime":
        offset = zone if isinstance(zone, int) else _offset(_rules(zone).fromutc(_clock(epoch, zone)))
        return cls(epoch + offset * SECOND, offset, zone)

    @classmethod
    def showing(cls, local: int, zone: Zone, preferred_offset: int | None = None) -> "DateTime":
        """A time that the zone skips moves on by the gap. One that it shows twice is the first, unless preferred."""
        if isinstance(zone, int):
            return cls(local, zone, zone)
        first, second = (_offset(_clock(local, zone).replace(fold=fold)) for fold in (0, 1))
        return cls.at(local - (second if first > second == preferred_offset else first) * SECOND, zone)

    @property
    def epoch(self) -> int:
        return self.local - self.offset * SECOND

    @property
    def sort_key(self) -> tuple[int | str, ...]:
        return self.epoch, self.offset, self.zone if isinstance(self.zone, str) else ""

    def __add__(self, duration: Duration) -> "DateTime":
        later = DateTime.showing(self._days_later(duration), self.zone, self.offset)
        return DateTime.at(later.epoch + duration.nanoseconds, self.zone)

    def component(self, name: str) -> int | str:
        match name.lower():
            case "timezone" if isinstance(self.zone, str):
                return self.zone
            case "timezone" | "offset":
                minutes, seconds = divmod(abs(self.offset), 60)
                text = f"{'-' if self.offset < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
                return text.removesuffix(":00") if self.offset else "Z"
            case "offsetminutes":
                return split(self.offset, 60)[0]
            case "offsetseconds":
                return self.offset
            case "epochseconds":
                return self.epoch // SECOND
            case "epochmillis":
                return self.epoch // 10**6
        return Instant.component(self, name)

    def __str__(self) -> str:
        return f"{Instant.__str__(self)}{self.component('offset')}" + f"[{self.zone}]" * isinstance(self.zone, str)


def midnight(date: dt.date) -> int:
    return (date.toordinal() - _EPOCH_ORDINAL) * DAY


def months_later(date: dt.date, months: int) -> dt.date:
    """The same day of that month, or else its last."""
    year, month = divmod(date.year * 12 + date.month - 1 + months, 12)
    if not dt.MINYEAR <= year <= dt.MAXYEAR:
        raise InvalidInput(_OUT_OF_RANGE)
    return dt.date(year, month + 1, min(date.day, calendar.monthrange(year, month + 1)[1]))


def between(start: Instant, end: Instant, months: bool = False, days: bool = False, time: bool = False) -> Duration:
    """As many whole units of those asked for as fit, the largest first. A side without a zone takes the other's."""
    if zones := [each.zone for each in (start, end) if isinstance(each, DateTime)]:
        start = start if isinstance(start, DateTime) else DateTime.showing(start.local, zones[0])
        end = DateTime.at(end.epoch, zones[0]) if isinstance(end, DateTime) else DateTime.showing(end.local, zones[0])
    else:
        start, end = LocalDateTime(start.local), LocalDateTime(end.local)
    found = Duration()
    if months:
        whole = split(_in_long_months(end) - _in_long_months(start), 32 * DAY)[0]
        found = Duration(whole, days_in_months=(months_later(start.date, whole) - start.date).days)
    if days:
        found += Duration(days=split(end.local - (start + found).local, DAY)[0])
    if time:
        found += Duration(nanoseconds=int(end.sort_key[0]) - int((start + found).sort_key[0]))
    return found


def _in_long_months(instant: Instant) -> int:
    date = instant.date
    return ((date.year * 12 + date.month) * 32 + date.day) * DAY + instant.local % DAY


def split(amount: int, unit: int) -> tuple[int, int]:
    """Whole units and the rest, both with the amount's sign. It may be an array."""
    whole = (amount + (amount < 0) * (unit - 1)) // unit
    return whole, amount - whole * unit


def _rules(zone: str) -> ZoneInfo:
    try:
        return ZoneInfo(zone if _ZONE_NAME.fullmatch(zone) else "")
    except (KeyError, ValueError, OSError):
        raise InvalidInput(f"{zone[:60]!r} is no time zone. Write one like 'Europe/Malta' or '+02:00'.") from None


def _clock(nanoseconds: int, zone: str) -> dt.datetime:
    # Offsets do not change in the calendar's first and last days, where applying one could overflow.
    seconds = min(max(nanoseconds, _EARLIEST + DAY), _END - DAY) // SECOND
    return (_EPOCH + dt.timedelta(seconds=seconds)).replace(tzinfo=_rules(zone))


def _offset(moment: dt.datetime) -> int:
    return int((moment.utcoffset() or dt.timedelta()).total_seconds())
