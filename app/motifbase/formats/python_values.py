"""Python's decimals and times as properties hold them."""

import datetime as dt
import re
from decimal import Decimal
from typing import Any

from motifbase.model.queries.temporal import DAY, Duration

Time = dt.date | dt.time | dt.timedelta


def number_of(value: Decimal) -> int | float:
    """An exact integer if it has no decimal places, and otherwise a double."""
    exponent = value.as_tuple().exponent
    return int(value) if isinstance(exponent, int) and exponent >= 0 else float(value)


def as_double(value: Any) -> Any:
    """For an integer among doubles. One that has more digits than a double stays exact."""
    return float(value) if type(value) is int and abs(value) < 10**15 else value


def time_text(value: Time) -> str:
    """ISO 8601 that sorts by time: in UTC if it has a zone, and without the zeros that end a fraction."""
    if isinstance(value, dt.timedelta):
        # pandas has nanoseconds too.
        rest = getattr(value, "nanoseconds", 0)
        return duration_text(((value.days * 86_400 + value.seconds) * 10**6 + value.microseconds) * 1000 + rest)
    if isinstance(value, dt.datetime) and value.utcoffset() is not None:
        value = value.astimezone(dt.UTC)
    elif isinstance(value, dt.time) and value.utcoffset() is not None:
        value = dt.datetime.combine(dt.date(2000, 1, 2), value).astimezone(dt.UTC).timetz()
    return re.sub(r"(\.\d*[1-9])0+(?!\d)", r"\1", value.isoformat())


def duration_text(nanoseconds: int) -> str:
    days, rest = divmod(abs(nanoseconds), DAY)
    return str(Duration(0, days, rest) if nanoseconds >= 0 else Duration(0, -days, -rest))
