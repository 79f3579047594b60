"""Compares text with times in SQL, as model/comparing/text_times.py reads it. Lengths are in nanoseconds."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from motifbase.model.comparing.text_times import AMOUNTS, CLOCK_UNITS, DAY_FIELDS, LAST_DAY, RANGES, usual_forms
from motifbase.model.comparing.values import sort_of
from motifbase.model.queries.temporal import DAY, MONTH, SECOND, YEAR_AND_MONTH_DAYS
from motifbase.model.queries.time_reading import DURATIONS, INSTANT, MOST_OFFSET, NO_DURATION, OFFSET_UNITS

# Gives the placeholder of a value of an SQL type
Sender = Callable[[Any, str], str]
_BOUNDS = re.compile(r"\{1,\d+\}")


def times_sql(text: str, sign: str, times: Sequence[Any], send: Sender) -> str:
    """True where the comparison with any of the times is. They are of one sort, and the sign is `=` or an order."""

    def each(part: str) -> str:
        return send(tuple(str(getattr(time, part)) for time in times), "numeric[]")

    if (sort := sort_of(times[0])) == "date":
        return f"{_epoch(text, send)} {sign} ANY({each('epoch')})"
    if sort == "time":
        dated = f"(CASE WHEN substr({text}, 3, 1) = ':' THEN '1970-01-01T' || {text} END)"
        return f"({_epoch(dated, send)} + {DAY}) % {DAY} {sign} ANY({each('epoch')})"
    one, other = (
        f"sign((div(own.months - given.months, 12) * {year} + (own.months - given.months) % 12 * {month}) * {DAY}"
        f" + trunc(own.length - own.months * {MONTH}) - given.rest)"
        for year, month in YEAR_AND_MONTH_DAYS
    )
    return (
        f"(SELECT bool_or({one} = {other} AND {one} {sign} 0) FROM ({_duration(text, send)}) own (months, length), "
        f"unnest({each('months')}, {each('rest')}) given (months, rest))"
    )


def _epoch(text: str, send: Sender) -> str:
    part = _parts(INSTANT)

    def number(name: str, default: int = 0) -> str:
        return f"coalesce({part[name]}::int, {RANGES.get(name, (default,))[0]})"

    def first_day(later: str) -> str:
        month = f"12 * ({number('year')} - 1970) + {number('month')} + 3 * {number('quarter')} - 4 + {later}"
        return f"(date '1970-01-01' + make_interval(months => {month}))::date - date '1970-01-01'"

    months = f"CASE WHEN {part['month']} NOTNULL THEN 1 WHEN {part['quarter']} NOTNULL THEN 3 ELSE 12 END"
    thursday = f"coalesce((7 - first % 7) % 7 + 7 * {part['week']}::int - 7, 0)"
    inside = " + ".join([f"first + {thursday}", *(f"{number(name, 1)} - 1" for name in DAY_FIELDS)])
    day = f"{inside} + ({part['week']} NOTNULL)::int * ({number('dayofweek')} - 4)"
    clock, offset = (" + ".join(f"{number(n)} * {u}" for n, u in each.items()) for each in (CLOCK_UNITS, OFFSET_UNITS))
    fraction = f"coalesce(('.' || {part['fraction']})::numeric, 0)"
    valid = [f"{number(name)} BETWEEN {least} AND {most}" for name, (least, most) in RANGES.items()]
    valid += f"{inside} BETWEEN first AND beyond - 1", f"{day} <= {LAST_DAY}", f"{offset} <= {MOST_OFFSET}"
    # PostgreSQL's own times hold microseconds.
    zoned, local = (send(_spelt(form), "text") for form in usual_forms(6))
    return (
        f"{SECOND} * CASE WHEN {text} ~ {zoned} THEN extract(epoch FROM {text}::timestamptz) "
        f"WHEN {text} ~ {local} THEN extract(epoch FROM {text}::timestamp) "
        f"ELSE (SELECT 86400.0 * ({day}) + {clock} + {fraction} - {_sign(part)} * ({offset}) "
        f"FROM {_match(text, [INSTANT], send)} part, LATERAL (SELECT {first_day('0')}, {first_day(months)}) days "
        f"(first, beyond) WHERE part NOTNULL AND ({part['offset']} NOTNULL OR {part['zone']} ISNULL) "
        f"AND {' AND '.join(valid)}) END"
    )


def _duration(text: str, send: Sender) -> str:
    """A row with its whole months and its mean length, or none."""
    part = _parts(DURATIONS[0])
    months, length = (
        " + ".join(f"coalesce(nullif({part[name]}, '')::numeric, 0) * {units[i]}" for name, units in AMOUNTS.items())
        for i in (0, 1)
    )
    matched = _match(f"replace({text}, ',', '.')", DURATIONS, send)
    return (
        f"SELECT {_sign(part)} * trunc({months}), {_sign(part)} * ({length}) FROM {matched} part "
        f"WHERE part NOTNULL AND {text} !~ {send(_spelt(NO_DURATION), 'text')}"
    )


def _match(text: str, patterns: Sequence[str], send: Sender) -> str:
    """The groups of the first that fits. Finding them is twenty times faster without the bounds on lengths."""
    cases = (
        f"WHEN {text} ~ {send(whole, 'text')} THEN regexp_match({text}, {send(_BOUNDS.sub('+', whole), 'text')})"
        for whole in (f"^{_spelt(pattern)}$" for pattern in patterns)
    )
    return f"coalesce(CASE {' '.join(cases)} END)"


def _spelt(pattern: str) -> str:
    """PostgreSQL's groups have no names, and its digits depend on the locale."""
    return re.sub(r"\?P<\w+>", "", pattern).replace(r"\d", "[0-9]")


def _parts(pattern: str) -> dict[str, str]:
    return {name: f"part[{place}]" for name, place in re.compile(pattern).groupindex.items()}


def _sign(part: dict[str, str]) -> str:
    return f"CASE {part['sign']} WHEN '-' THEN -1 ELSE 1 END"
