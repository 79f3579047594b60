"""A column of dates, moments or durations, as integers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.model.arrays import Int32s, Int64s, Texts
from motifbase.model.queries.temporal import DAY, MINUTE, SECOND, Date, DateTime, Duration, LocalDateTime

# An array with a number for each row, or one number for all
Part = Any

KINDS = (Date, LocalDateTime, DateTime, Duration)
# In nanoseconds: 146 years, so from 1824 to 2115. The difference of two such, with their offsets, fits an int64.
LIMIT = 2**62 - 2 * DAY
# As a divisor of a time grows, its text needs so many characters fewer than '2026-03-01T14:30:00.000000000'.
_WIDEST, _SPARED = 29, {1000: 3, 10**6: 3, SECOND: 4, MINUTE: 3}


@dataclass(slots=True)
class Times:
    """Of one kind, within the LIMIT, and in no named zone."""

    kind: type
    length: int
    # The numbers in these rows mean nothing.
    missing: Part
    # An instant's `epoch`, or a duration's own
    nanoseconds: Part
    # In nanoseconds too
    offset: Part = 0
    months: Part = 0
    days: Part = 0
    # None only for a constant in an expression, whose months are of no known length
    days_in_months: Part = 0

    @classmethod
    def of(cls, values: list[Any], kind: type) -> "Times":
        """From values of the kind, and nulls. Raises OverflowError if it cannot hold them."""
        blank, missing = next(filter(None, values)), np.array([value is None for value in values])
        rows = [parts_of(value or blank) for value in values]
        if any(None in row for row in rows):
            raise OverflowError
        return cls(kind, len(values), *map(shared, (missing, *np.array(rows, np.int64).T.copy()))).checked()

    @classmethod
    def joined(cls, columns: Sequence["Times"]) -> "Times":
        def whole(parts: Sequence[Part]) -> Part:
            if not any(map(varies, parts)) and len(set(parts)) == 1:
                return parts[0]
            return np.concatenate(list(map(cls.each, columns, parts)))

        parts = zip(*(column.parts for column in columns), strict=True)
        return cls(columns[0].kind, sum(map(len, columns)), *map(whole, parts))

    def __len__(self) -> int:
        return self.length

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.missing, self.nanoseconds, self.offset, self.months, self.days, self.days_in_months

    @property
    def local(self) -> Part:
        return self.nanoseconds + self.offset if counts(self.offset) else self.nanoseconds

    @property
    def rest(self) -> Part:
        """As a duration's. An instant's is its epoch."""
        return self.nanoseconds + self.days * DAY if counts(self.days) else self.nanoseconds

    @property
    def total(self) -> Part:
        """By this they compare."""
        return self.rest + self.days_in_months * DAY if counts(self.days_in_months) else self.rest

    def checked(self) -> "Times":
        """Raises OverflowError unless it is within the LIMIT."""
        days = reach(self.days) + max(reach(self.days_in_months), 28 * reach(self.months))
        if max(reach(self.nanoseconds), days * DAY) >= LIMIT:
            raise OverflowError
        return self

    def take(self, rows: Int64s | slice) -> "Times":
        length = len(range(self.length)[rows] if isinstance(rows, slice) else rows)
        return Times(self.kind, length, *[part[rows] if varies(part) else part for part in self.parts])

    def each(self, part: Part) -> np.ndarray:
        return part if varies(part) else np.full(self.length, part)

    def array(self, part: Part, also_missing: Part = False) -> pa.Array:
        """Null where these are."""
        missing = self.missing | also_missing
        return pa.array(self.each(part), mask=self.each(missing) if counts(missing) else None)

    def sort_keys(self) -> list[Int64s]:
        """As `sort_key`."""
        return [self.each(self.total), *filter(varies, (self.offset, self.months, self.days))]

    def group_keys(self) -> Int64s:
        """As `key_of`, among those of one kind that have no months. Days lie close together, which suits a table."""
        return self.each(self.nanoseconds // DAY if self.kind is Date else self.rest)

    def sums(self, groups: Int32s) -> Iterator[tuple[int, Duration, int]]:
        """Of durations that are not null: each group that has some, their sum, and their number."""
        found, places = np.unique(groups, return_inverse=True)
        parts = 1, self.months, self.days, self.nanoseconds >> 32, self.nanoseconds & 2**32 - 1, self.days_in_months
        for total, part in zip(totals := np.zeros((len(parts), len(found)), np.int64), parts, strict=True):
            np.add.at(total, places, self.each(part))
        for group, count, months, days, high, low, in_months in zip(found.tolist(), *totals.tolist(), strict=True):
            yield group, Duration(months, days, (high << 32) + low, in_months), count

    def values(self) -> list[Any]:
        """Equal ones are one object, which the general path then works on once."""
        fields: tuple[Part, ...] = self.months, self.days, self.nanoseconds, self.days_in_months
        if self.kind is not Duration:
            fields = (self.local, seconds := self.offset // SECOND, seconds)[: 3 if self.kind is DateTime else 1]
        values = list(map(cache(self.kind), *(self.each(field).tolist() for field in fields)))
        for row in self.each(self.missing).nonzero()[0].tolist():
            values[row] = None
        return values

    def texts(self) -> pa.Array:
        """As `str` gives them, in large strings."""
        if self.kind is Duration or not self.length:
            return pa.array([value and str(value) for value in self.values()], pa.large_string())
        local = self.array(self.local).cast(pa.timestamp("ns"))
        if self.kind is Date:
            return local.cast(pa.date32()).cast(pa.large_string())
        widths = self.each(_WIDEST - sum(spared * (beyond(self.local, unit) == 0) for unit, spared in _SPARED.items()))
        widest = Texts.of(local.fill_null(0).cast(pa.large_string())).data.reshape(-1, _WIDEST).copy()
        widest[:, 10] = ord("T")
        clocks = Texts(np.append(0, widths.cumsum()), widest[np.tri(_WIDEST + 1, _WIDEST, -1, bool).take(widths, 0)])
        offsets = self.array(self.offset // SECOND).dictionary_encode()
        zones = [DateTime(0, each, each).component("offset") for each in offsets.dictionary.to_pylist()]
        ends = pa.array(zones if self.kind is DateTime else [""], pa.large_string()).take(offsets.indices)
        return pc.binary_join_element_wise(clocks.as_arrow(ends.type), ends, pa.scalar("", ends.type))


def parts_of(value: Any) -> tuple[int | None, ...]:
    """From its nanoseconds on. None stands for a named zone, and for the days in months of no known length."""
    if isinstance(value, Duration):
        return value.nanoseconds, 0, value.months, value.days, value.days_in_months
    zone = getattr(value, "zone", 0)
    return value.epoch, None if isinstance(zone, str) else zone * SECOND


def varies(part: Part) -> bool:
    return type(part) is np.ndarray


def counts(part: Part) -> bool:
    """Whether it may be other than 0."""
    return type(part) is np.ndarray or bool(part)


def shared(numbers: np.ndarray) -> Part:
    """One number, if they are all the same."""
    return numbers.item(0) if numbers[numbers.argmin()] == numbers[numbers.argmax()] else numbers


def beyond(amount: Part, unit: int) -> Part:
    """`amount % unit`, for which NumPy takes five times as long."""
    return amount - amount // unit * unit


def reach(part: Part) -> int:
    """The greatest absolute value."""
    return max(-part.item(part.argmin()), part.item(part.argmax())) if varies(part) else abs(int(part or 0))
