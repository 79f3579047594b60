"""Conditions that compare ISO 8601 text as times. In JSON their values are objects such as {"$date": "2026-03-01"}."""

import datetime as dt
import operator
import re
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from motifbase.model.pattern import Condition


class Scale(NamedTuple):
    """Gives a text its seconds. The pattern means the same to Python and to PostgreSQL, so both storages agree."""

    pattern: str
    # The seconds that one of each group is worth. None marks a date, which counts from 1970.
    units: tuple[int | None, ...]

    def seconds(self, text: Any) -> Decimal | None:
        if not (found := isinstance(text, str) and re.fullmatch(self.pattern, text)):
            return None
        groups = ((group, unit) for group, unit in zip(found.groups(), self.units, strict=True) if group)
        return sum((Decimal(group) * unit if unit else _midnight(group) for group, unit in groups), Decimal())


def _midnight(date: str) -> Decimal:
    return Decimal((dt.date.fromisoformat(date) - dt.date(1970, 1, 1)).days * 86_400)


# Only days that exist, since PostgreSQL fails on the others
_LEAP = "(?:0[48]|[2468][048]|[13579][26])"
_DAY = "(?:0[1-9]|1[0-2])-(?:0[1-9]|1[0-9]|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31"
_DATE = f"((?!0000)[0-9]{{4}}-(?:{_DAY})|(?:[0-9]{{2}}{_LEAP}|{_LEAP}00)-02-29)"
_OFFSET = "([0-9]{2})(?::?([0-9]{2}))?"
_CLOCK = rf"([01][0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]{{1,9}})?))?(?:Z|\+{_OFFSET}|-{_OFFSET})?"
_CLOCK_UNITS = 3600, 60, 1, -3600, -60, 3600, 60
_DAYS, _HOURS = ("".join(rf"(?:(-?[0-9]{{1,10}}(?:\.[0-9]{{1,9}})?){u})?" for u in units) for units in ("YMWD", "HMS"))
_MEAN_MONTH = 2_629_746

# A date is its midnight, and a time without a zone is in UTC.
_INSTANTS = Scale(rf"{_DATE}(?:[T ]{_CLOCK}(?:\[[A-Za-z0-9/_+-]+\])?)?", (None, *_CLOCK_UNITS))
SCALES = dict.fromkeys(("$date", "$datetime", "$localdatetime"), _INSTANTS) | {
    "$time": Scale(_CLOCK, _CLOCK_UNITS),
    "$duration": Scale(f"P(?=.){_DAYS}(?:T{_HOURS})?", (12 * _MEAN_MONTH, _MEAN_MONTH, 604_800, 86_400, 3600, 60, 1)),
}


@dataclass(frozen=True)
class TimeCondition(Condition):
    """Its value is text. A property that is no such text satisfies nothing."""

    tag: str

    @property
    def scale(self) -> Scale:
        return SCALES[self.tag]

    @cached_property
    def seconds(self) -> frozenset[Any]:
        return frozenset(self.scale.seconds(text) for _, text in self.typed_values)

    def holds(self, found: Any) -> bool:
        if (seconds := self.scale.seconds(found)) is None:
            return False
        if self.operator == "in":
            return seconds in self.seconds
        return getattr(operator, self.operator.replace("te", "e"))(seconds, *self.seconds)
