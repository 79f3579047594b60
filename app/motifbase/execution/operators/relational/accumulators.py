"""What the aggregating functions keep for each group, where that does not grow with the rows."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa

from motifbase.execution import columns
from motifbase.execution.columns import FEW_ROWS, Column
from motifbase.execution.context import Context
from motifbase.execution.expressions.functions.conversions import as_float
from motifbase.execution.operators.relational import kernels
from motifbase.execution.operators.relational.kernels import Floats, readable
from motifbase.execution.operators.relational.numbering import grown
from motifbase.execution.times import Times
from motifbase.graph.properties.dense import Dense
from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import Int32s
from motifbase.model.errors import InvalidInput
from motifbase.model.queries.temporal import Duration
from motifbase.model.queries.values import described


class Entries(NamedTuple):
    """Some rows, at least one, whose first argument is not null."""

    groups: Int32s
    arguments: list[Column]
    weights: np.ndarray | None

    def take(self, rows: Any) -> "Entries":
        arguments = [columns.take(argument, rows) for argument in self.arguments]
        return Entries(self.groups[rows], arguments, None if self.weights is None else self.weights[rows])


class Accumulator(ABC):
    """`size` is the number of groups so far."""

    def __init__(self, function: str, context: Context) -> None:
        self._function, self._context = function, context

    @property
    @abstractmethod
    def bytes(self) -> int: ...

    @abstractmethod
    def add(self, entries: Entries, size: int) -> Pausable[None]: ...

    @abstractmethod
    def merge(self, other: Self, groups: Int32s, size: int) -> Pausable[None]:
        """`groups` has this one's number for each of the other's groups."""

    @abstractmethod
    def result(self, function: str, size: int) -> Pausable[Column]:
        """It may be Dense. One accumulator may serve several functions of the same arguments."""

    def _column(self, values: np.ndarray) -> Column:
        return Dense(values) if self._context.vectorized and values.dtype != object else values.tolist()

    def _floats(self, column: Column) -> Floats:
        if self._context.vectorized and isinstance(column, pa.NumericArray) and not column.null_count:
            return column.to_numpy().astype(np.float64, copy=False)
        values = columns.to_values(column)
        self._check(values, (int, float), "numbers")
        return np.array(list(map(as_float, values)))

    def _check(self, values: list[Any], kinds: tuple[type, ...], wanted: str) -> None:
        for value in values:
            if type(value) not in kinds:
                raise InvalidInput(f"{self._function}() needs {wanted}, not {described(value)}.")


def as_floats(integers: np.ndarray) -> Floats:
    return np.array(list(map(as_float, integers))) if integers.dtype == object else integers.astype(np.float64)


class _Totals:
    """For each group a count and perhaps a sum: int64 for as long as none can overflow, and then Python's integers."""

    def __init__(self, vectorized: bool, with_sums: bool) -> None:
        self._totals, self._bound = np.zeros((0, 1 + with_sums), np.int64 if vectorized else object), 0

    @property
    def bytes(self) -> int:
        return self._totals.nbytes * (5 if self._totals.dtype == object else 1)

    def of(self, size: int) -> np.ndarray:
        self._totals = grown(self._totals, size)
        return self._totals[:size]

    def add(self, groups: Int32s, values: np.ndarray | None, weights: np.ndarray | None, size: int) -> None:
        count = len(groups) if weights is None else int(weights.sum())
        self._allow(count if values is None else count * max(int(values.max()), -int(values.min()), 1))
        if values is not None:
            values = values.astype(self._totals.dtype, copy=False)
            values = values if weights is None else values * weights.astype(values.dtype, copy=False)
        if size > 1:
            self._add(groups, weights, values, size)
        else:
            self.of(1)[0] += np.array([count] if values is None else [count, values.sum()], self._totals.dtype)

    def merge(self, other: "_Totals", groups: Int32s, size: int) -> None:
        self._allow(other._bound)
        if other._bound:
            counts, *sums = other.of(len(groups)).T
            self._add(groups, counts, sums[0] if sums else None, size)

    def _allow(self, more: int) -> None:
        self._bound += more
        if self._bound >> 63:
            self._totals = self._totals.astype(object, copy=False)

    def _add(self, groups: Int32s, counts: np.ndarray | None, terms: np.ndarray | None, size: int) -> None:
        if (totals := self.of(size)).dtype != object:
            kernels.add_integers(totals, groups, readable(counts, np.int64), readable(terms, np.int64))
            return
        np.add.at(totals[:, 0], groups, np.ones(len(groups), object) if counts is None else counts.astype(object))
        if terms is not None:
            np.add.at(totals[:, 1], groups, terms.astype(object))


class Count(Accumulator):
    def __init__(self, function: str, context: Context) -> None:
        super().__init__(function, context)
        self._counts = _Totals(context.vectorized, with_sums=False)

    @property
    def bytes(self) -> int:
        return self._counts.bytes

    def add(self, entries: Entries, size: int) -> Pausable[None]:
        self._counts.add(entries.groups, None, entries.weights, size)
        yield from ()

    def merge(self, other: Self, groups: Int32s, size: int) -> Pausable[None]:
        self._counts.merge(other._counts, groups, size)
        yield from ()

    def result(self, function: str, size: int) -> Pausable[Column]:
        yield from ()
        return self._column(self._counts.of(size)[:, 0])


class Sum(Accumulator):
    """For sum and avg. Integers are added exactly, apart from floats."""

    def __init__(self, function: str, context: Context) -> None:
        super().__init__(function, context)
        self._integers = _Totals(context.vectorized, with_sums=True)
        self._sums, self._float_counts = np.zeros(0), np.zeros(0)
        self._durations: dict[int, tuple[Duration, int]] = {}

    @property
    def bytes(self) -> int:
        return self._integers.bytes + 2 * self._sums.nbytes + 300 * len(self._durations)

    def add(self, entries: Entries, size: int) -> Pausable[None]:
        column = entries.arguments[0]
        if self._context.vectorized and len(column) >= FEW_ROWS:
            column = columns.typed(column)
        if self._context.vectorized and isinstance(column, pa.NumericArray):
            self._add_numbers(entries, column.to_numpy(), size)
            return
        if isinstance(column, Times) and column.kind is Duration and entries.weights is None:
            for group, total, count in column.sums(entries.groups):
                self._add_duration(group, total, count)
                yield from self._context.pause()
            return
        self._check(values := columns.to_values(column), (int, float, Duration), "numbers or durations")
        for kind in set(map(type, values)):
            rows = [row for row, value in enumerate(values) if type(value) is kind]
            some = entries if len(rows) == len(values) else entries.take(np.array(rows))
            if kind is not Duration:
                self._add_numbers(some, np.array([values[row] for row in rows], object if kind is int else float), size)
                continue
            weights = [1] * len(rows) if some.weights is None else some.weights.tolist()
            for row, group, weight in zip(rows, some.groups.tolist(), weights, strict=True):
                self._add_duration(group, values[row] if weight == 1 else values[row].scaled(Fraction(weight)), weight)
                yield from self._context.pause()

    def merge(self, other: Self, groups: Int32s, size: int) -> Pausable[None]:
        self._integers.merge(other._integers, groups, size)
        if len(other._sums):
            with np.errstate(all="ignore"):
                for mine, theirs in zip(self._of_floats(size), other._of_floats(len(groups)), strict=True):
                    mine[groups] += theirs
        for group, (total, count) in other._durations.items():
            self._add_duration(int(groups[group]), total, count)
            yield from self._context.pause()

    def result(self, function: str, size: int) -> Pausable[Column]:
        integer_counts, integers = self._integers.of(size).T
        if function == "sum" and not (len(self._sums) or self._durations):
            return self._column(integers)
        sums, float_counts = self._of_floats(size)
        counts = float_counts + as_floats(integer_counts)
        with np.errstate(all="ignore"):
            sums = sums + as_floats(integers)
            found = sums / counts if function == "avg" else sums
        if function == "avg" and not counts.all():
            found = np.where(counts, found.astype(object), None)  # type: ignore[call-overload]
        elif function == "sum" and not float_counts.all():
            found = np.where(float_counts, sums.astype(object), integers) if float_counts.any() else integers
        results: np.ndarray = found.astype(object) if self._durations else found
        for group, (total, count) in self._durations.items():
            if counts[group]:
                raise InvalidInput(f"{function}() cannot add numbers and durations together.")
            results[group] = total.scaled(Fraction(1, count)) if function == "avg" else total
            yield from self._context.pause()
        return self._column(results)

    def _of_floats(self, size: int) -> tuple[Floats, Floats]:
        self._sums, self._float_counts = grown(self._sums, size), grown(self._float_counts, size)
        return self._sums[:size], self._float_counts[:size]

    def _add_numbers(self, entries: Entries, numbers: np.ndarray, size: int) -> None:
        groups, _, weights = entries
        if numbers.dtype == np.float64:
            weights = readable(None if weights is None else as_floats(weights), np.float64)
            kernels.add_floats(*self._of_floats(size), groups, readable(numbers, np.float64), weights)
        else:
            self._integers.add(groups, numbers, weights, size)

    def _add_duration(self, group: int, more: Duration, weight: int) -> None:
        total, count = self._durations.get(group, (Duration(), 0))
        self._durations[group] = total + more, count + weight


class Deviation(Accumulator):
    """For stDev and stDevP, which are 0.0 where there are too few values."""

    def __init__(self, function: str, context: Context) -> None:
        super().__init__(function, context)
        self._moments = np.zeros((0, 3))

    @property
    def bytes(self) -> int:
        return self._moments.nbytes

    def add(self, entries: Entries, size: int) -> Pausable[None]:
        more = np.zeros((len(entries.groups), 3))
        more[:, 0] = 1 if entries.weights is None else as_floats(entries.weights)
        more[:, 1] = self._floats(entries.arguments[0])
        kernels.add_moments(self._of(size), entries.groups, more)
        yield from ()

    def merge(self, other: Self, groups: Int32s, size: int) -> Pausable[None]:
        kernels.add_moments(self._of(size), groups, other._of(len(groups)))
        yield from ()

    def result(self, function: str, size: int) -> Pausable[Column]:
        counts, _, squares = self._of(size).T
        yield from ()
        with np.errstate(all="ignore"):
            return self._column(np.where(counts > 1, np.sqrt(squares / (counts - (function == "stdev"))), 0.0))

    def _of(self, size: int) -> Floats:
        self._moments = grown(self._moments, size)
        return self._moments[:size]
