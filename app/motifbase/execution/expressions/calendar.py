"""The calendar, for whole arrays. Days and months are counted from January 1970."""

from collections.abc import Callable
from functools import partial

import numpy as np

from motifbase.execution.times import Part, beyond

# The tables reach beyond what Times hold. A month outside them counts as the nearest, which is out of range as well.
_FIRST_MONTH = -12 * 150
_FIRST_DAYS = np.arange(_FIRST_MONTH, -_FIRST_MONTH).astype("M8[M]").astype("M8[D]").astype(np.int64)
_MONTHS = np.arange(_FIRST_MONTH, -_FIRST_MONTH - 1).repeat(np.diff(_FIRST_DAYS))


def month_of(days: Part) -> Part:
    return _MONTHS.take(days - _FIRST_DAYS[0], mode="clip")


def first_day(months: Part) -> Part:
    return _FIRST_DAYS.take(months - _FIRST_MONTH, mode="clip")


def months_later(days: Part, months: Part) -> Part:
    """The same day of that month, or else its last."""
    month = month_of(days)
    return np.minimum(days - first_day(month) + first_day(later := month + months), first_day(later + 1) - 1)


def _start(months: int, days: Part) -> Part:
    """Of the span of so many months."""
    return first_day((month_of(days) + 12 * 1970) // months * months - 12 * 1970)


def _monday(days: Part) -> Part:
    return days - beyond(days + 3, 7)


def _thursday(days: Part) -> Part:
    """A week belongs to this day's year."""
    return _monday(days) + 3


def _day_within(months: int, days: Part) -> Part:
    return days - _start(months, days) + 1


def _year(days: Part) -> Part:
    return month_of(days) // 12 + 1970


_SPANS = {"month": 1, "quarter": 3, "year": 12, "decade": 120, "century": 1200, "millennium": 12_000}
# The first day of the unit that a day lies in
STARTS: dict[str, Callable[[Part], Part]] = {
    **{unit: partial(_start, months) for unit, months in _SPANS.items()},
    "weekyear": lambda days: _monday(_start(12, _thursday(days)) + 3),
    "week": _monday,
    "day": lambda days: days,
}
COMPONENTS: dict[str, Callable[[Part], Part]] = {
    "year": _year,
    "quarter": lambda days: beyond(month_of(days), 12) // 3 + 1,
    "month": lambda days: beyond(month_of(days), 12) + 1,
    "day": partial(_day_within, 1),
    "ordinalday": partial(_day_within, 12),
    **dict.fromkeys(("dayofquarter", "quarterday"), partial(_day_within, 3)),
    "weekyear": lambda days: _year(_thursday(days)),
    "week": lambda days: (_day_within(12, _thursday(days)) + 6) // 7,
    **dict.fromkeys(("dayofweek", "weekday"), lambda days: beyond(days + 3, 7) + 1),
}
