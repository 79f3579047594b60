"""`read_like` for whole columns of text. storage/postgres/text_times.py does the same in SQL."""

from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from motifbase.model.arrays import Bools, Bytes, Int64s, Texts
from motifbase.model.comparing.usual_times import NO_TIME, OTHER, read_usual
from motifbase.model.queries.temporal import DAY, MONTH, SECOND
from motifbase.model.queries.time_reading import (
    DURATION_UNITS,
    DURATIONS,
    INSTANT,
    MOST_OFFSET,
    NO_DURATION,
    OFFSET_UNITS,
)

NANOSECONDS = pa.decimal128(38, 0)
# It leaves a few int64s at either end, for keys that stand for no value.
MOST_EPOCH = 2**63 - 4
# The least is also what a field counts as if it is left out.
RANGES = {"month": (1, 12), "quarter": (1, 4), "dayofweek": (1, 7), "hour": (0, 23), "minute": (0, 59)}
RANGES |= {"second": (0, 59), "year": (1, 9999)}
DAY_FIELDS = ("day", "dayofquarter", "ordinalday")
CLOCK_UNITS = {"hour": 3600, "minute": 60, "second": 1}
# Of 9999-12-31, since 1970
LAST_DAY = 2_932_896
# For each of a duration's amounts: its months, and its nanoseconds if a month has its mean length
AMOUNTS = {
    name: (count * (part == 0), count * (MONTH, DAY, 1)[part])
    for name, (part, count) in DURATION_UNITS.items()
    if f"<{name}>" in DURATIONS[0]
}


def usual_forms(places: int) -> tuple[str, str]:
    """Instants with an offset, and without, that PostgreSQL's own casts read many times faster.

    Those fail on a day that does not exist. Only some years' nanoseconds fit in 64 bits.
    """
    day = r"^(1[7-9]|2[01])\d\d-((0[1-9]|1[0-2])-(0[1-9]|1\d|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)"
    clock = rf"[T ]([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{{1,{places}}})?)?"
    return rf"{day}{clock}(Z|[+-](0\d|1[0-4])(:?[0-5]\d)?)$", rf"{day}({clock})?$"


class Times(NamedTuple):
    # An instant's `epoch`, or a duration's `rest`. Null where the text is no such time.
    nanoseconds: pa.Array
    # Of durations
    months: Int64s | None = None


class Readings(NamedTuple):
    """Of each text, as `read_usual` gives them."""

    epochs: Int64s
    offsets: NDArray[np.int16]
    forms: Bytes

    @classmethod
    def of(cls, texts: pa.Array) -> "Readings":
        found = cls(np.empty(len(texts), np.int64), np.empty(len(texts), np.int16), np.empty(len(texts), np.uint8))
        if len(texts):
            starts, data = Texts.in_place(texts)
            read_usual(starts, data, *found)
        if texts.null_count:
            found.forms[texts.is_null().to_numpy(zero_copy_only=False)] = NO_TIME
        return found


def epochs_of(texts: pa.Array, readings: Readings | None = None) -> tuple[Int64s, Bools, bool]:
    """Each text's `epoch` within ±MOST_EPOCH, which texts have one, and whether none lies beyond that."""
    epochs, _, forms = readings or Readings.of(texts)
    known, is_exact = forms > OTHER, True
    if len(others := (forms == OTHER).nonzero()[0]):
        exact, epochs = _any_epochs(texts.take(others)), epochs.copy()
        near = pc.max_element_wise(exact, pa.scalar(-MOST_EPOCH, NANOSECONDS), skip_nulls=False)
        near = pc.min_element_wise(near, pa.scalar(MOST_EPOCH, NANOSECONDS), skip_nulls=False)
        epochs[others], known[others] = near.cast(pa.int64()).fill_null(0), near.is_valid()
        is_exact = not pc.not_equal(near, exact).true_count
    return epochs, known, is_exact


def read_all_like(texts: pa.Array, sort: str) -> Times:
    if sort == "duration":
        return _durations(texts)
    if sort == "date":
        return exact_epochs(texts, Readings.of(texts))
    dated = pc.replace_substring_regex(_only(texts, _matching(texts, r"^\d\d:")), r"^(..)", r"1970-01-01T\1")
    return Times(pc.modulo(read_all_like(dated, "date").nanoseconds, _exact(DAY)).cast(NANOSECONDS))


def exact_epochs(texts: pa.Array, readings: Readings) -> Times:
    epochs = pa.array(readings.epochs, mask=readings.forms <= OTHER).cast(NANOSECONDS)
    if (others := readings.forms == OTHER).any():
        epochs = pc.replace_with_mask(epochs, others, _any_epochs(texts.filter(others)))
    return Times(epochs)


def _any_epochs(texts: pa.Array) -> pa.Array:
    parts = _parts(texts, INSTANT)

    def has(name: str) -> np.ndarray:
        return parts[name].is_valid().to_numpy(zero_copy_only=False)

    def number(name: str, default: int = 0) -> Int64s:
        return parts[name].cast(pa.int64()).fill_null(RANGES.get(name, (default,))[0]).to_numpy()

    # The day must lie in its month, quarter or year. A week lies where its Thursday does, as 1970-01-01 was one.
    month = 12 * (number("year") - 1970) + number("month") + 3 * number("quarter") - 4
    months = np.select([has("month"), has("quarter")], [1, 3], 12)
    first, end = (each.astype("M8[M]").astype("M8[D]").astype(np.int64) for each in (month, month + months))
    inside = first + has("week") * (-first % 7 + 7 * number("week") - 7) + sum(number(n, 1) - 1 for n in DAY_FIELDS)
    day = inside + has("week") * (number("dayofweek") - 4)
    clock, offset = (sum(number(n) * unit for n, unit in units.items()) for units in (CLOCK_UNITS, OFFSET_UNITS))
    valid = has("year") & (first <= inside) & (inside < end) & (day <= LAST_DAY) & (offset <= MOST_OFFSET)
    valid &= has("offset") | ~has("zone")
    for name, (least, most) in RANGES.items():
        valid &= number(name).clip(least, most) == number(name)
    seconds = pa.array(86_400 * day + clock - _signs(parts) * offset, mask=~valid).cast(pa.decimal128(19, 0))
    fractions = pc.utf8_rpad(parts["fraction"], 9, "0").cast(pa.int64()).fill_null(0)
    return (seconds * _exact(SECOND) + fractions).cast(NANOSECONDS)


def _durations(texts: pa.Array) -> Times:
    texts = _only(texts, pc.invert(_matching(texts, NO_DURATION)))
    parts = _parts(pc.replace_substring(texts, ",", "."), *DURATIONS)
    months = length = _only(pa.array(np.zeros(len(texts), np.int8)), _matching(texts, _whole(*DURATIONS)))
    signs = pa.array(_signs(parts)).cast(pa.decimal256(3, 0))
    for name, (its_months, its_length) in AMOUNTS.items():
        if parts[name].null_count < len(texts):
            amounts = parts[name].cast(pa.decimal256(45, 30)).fill_null(0)
            months, length = months + amounts * _exact(its_months), length + amounts * _exact(its_length)
    months, length = (each.cast(pa.decimal256(64, 30)) * signs for each in (months, length))
    months = pc.trunc(months).cast(pa.decimal256(19, 0))
    rests = pc.trunc(length - months * _exact(MONTH)).cast(NANOSECONDS)
    return Times(rests, months.cast(pa.int64()).fill_null(0).to_numpy())


def _parts(texts: pa.Array, *patterns: str) -> dict[str, pa.Array]:
    """By the first pattern that fits. Null for a group that is empty."""
    found = pc.coalesce(*(pc.extract_regex(texts, _whole(pattern)) for pattern in patterns))
    groups = zip(found.type.names, found.flatten(), strict=True)
    return {name: _only(group, pc.not_equal(group, "")) for name, group in groups}


def _signs(parts: dict[str, pa.Array]) -> np.ndarray:
    return np.where(pc.equal(parts["sign"], "-").fill_null(False), np.int8(-1), np.int8(1))


def _whole(*patterns: str) -> str:
    return f"^(?:{'|'.join(patterns)})$"


def _matching(texts: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(texts, pattern).fill_null(False)


def _only(values: pa.Array, kept: pa.Array) -> pa.Array:
    return pc.if_else(kept, values, None)


def _exact(number: int) -> Any:
    return pa.scalar(Decimal(number))
