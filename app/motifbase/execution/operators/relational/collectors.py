"""The accumulators that keep values themselves."""

from itertools import pairwise
from typing import Self

import numpy as np
import pyarrow as pa

from motifbase.execution import columns
from motifbase.execution.batch import BATCH_ROWS, Batch, concatenate_batches
from motifbase.execution.columns import NULL, Column, Repeated, Vertices
from motifbase.execution.context import Context
from motifbase.execution.expressions.sizes import ITEM_BYTES, size_of
from motifbase.execution.operators.relational import kernels
from motifbase.execution.operators.relational.accumulators import Accumulator, Entries
from motifbase.execution.operators.relational.groups import Groups, held_bytes
from motifbase.execution.operators.relational.kernels import readable
from motifbase.execution.operators.relational.numbering import grown
from motifbase.execution.operators.relational.ordering import ranks, sorted_rows
from motifbase.execution.times import Times, varies
from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.queries.temporal import Duration

# What a row takes beside its value, until the result is made
_ROW_BYTES = 48


class _Collector(Accumulator):
    def __init__(self, function: str, context: Context) -> None:
        super().__init__(function, context)
        self._groups, self._values = list[Int32s](), list[Batch]()
        self._bytes = self._length = 0

    @property
    def bytes(self) -> int:
        return self._bytes

    def add(self, entries: Entries, size: int) -> Pausable[None]:
        batch = Batch.of(len(entries.groups), {"": entries.arguments[0]}, entries.weights)
        self._keep(entries.groups, batch.owned())
        yield from ()

    def merge(self, other: Self, groups: Int32s, size: int) -> Pausable[None]:
        for theirs, batch in zip(other._groups, other._values, strict=True):
            self._keep(groups.take(theirs), batch)
            yield from self._context.pause()

    def _keep(self, groups: Int32s, batch: Batch) -> None:
        self._groups.append(groups)
        self._values.append(batch)
        self._length += len(batch)
        self._bytes += held_bytes(batch.others.values()) + _ROW_BYTES * len(batch)

    def _all(self) -> tuple[Int32s, Batch]:
        return np.concatenate(self._groups), concatenate_batches(self._values)


class Extreme(_Collector):
    """For min or max. Of numbers of one type, or instants of one kind and offset, it keeps each group's best. Of other
    values it keeps candidates, and thins them out whenever they far outnumber the groups.
    """

    def __init__(self, function: str, context: Context) -> None:
        super().__init__(function, context)
        # They came after all the candidates.
        self._numbers, self._given = np.zeros(0, np.int64), np.zeros(0, bool)
        # The kind and the offset, if the numbers are epochs
        self._form: tuple[type, int] | None = None

    @property
    def bytes(self) -> int:
        return self._bytes + 9 * len(self._numbers)

    def add(self, entries: Entries, size: int) -> Pausable[None]:
        column, form = entries.arguments[0], None
        numbers = column.to_numpy() if self._context.vectorized and isinstance(column, pa.NumericArray) else None
        if isinstance(column, Times) and column.kind is not Duration and not varies(column.offset):
            numbers, form = column.each(column.nanoseconds), (column.kind, column.offset)
        if len(self._numbers) and (numbers is None or numbers.dtype != self._numbers.dtype or form != self._form):
            yield from self._add_candidates(*self._taken_numbers(), size)
        self._form = form
        if numbers is None:
            yield from self._add_candidates(entries.groups, column, size)
            return
        self._numbers, self._given = grown(self._numbers.view(numbers.dtype), size), grown(self._given, size)
        bits, how = readable(numbers.view(np.int64), np.int64), (numbers.dtype == np.float64, self._function == "max")
        kernels.keep_extremes(self._numbers.view(np.int64), self._given, entries.groups, bits, *how)

    def merge(self, other: Self, groups: Int32s, size: int) -> Pausable[None]:
        yield from super().merge(other, groups, size)
        if len(other._numbers):
            theirs, numbers = other._taken_numbers()
            yield from self.add(Entries(groups.take(theirs), [numbers], None), size)

    def result(self, function: str, size: int) -> Pausable[Column]:
        if not (self._values or len(self._numbers)):
            return Repeated(None, size)
        if not self._values:
            given = grown(self._given, size)[:size]
            return self._typed(grown(self._numbers, size)[:size], None if given.all() else ~given)
        if len(self._numbers):
            yield from self._add_candidates(*self._taken_numbers(), size)
        groups, batch = self._all()
        return columns.take_or_null(batch.column(""), (yield from self._best(groups, batch.column(""), size)))

    def _taken_numbers(self) -> tuple[Int32s, Column]:
        groups = np.flatnonzero(self._given).astype(np.int32)
        numbers, self._numbers, self._given = self._numbers.take(groups), np.zeros(0, np.int64), np.zeros(0, bool)
        return groups, self._typed(numbers, None)

    def _typed(self, numbers: np.ndarray, missing: Bools | None) -> Column:
        if not self._form:
            return pa.array(numbers, mask=missing)
        return Times(self._form[0], len(numbers), missing is not None and missing, numbers, self._form[1])

    def _add_candidates(self, groups: Int32s, column: Column, size: int) -> Pausable[None]:
        rows = np.arange(len(groups))
        if len(groups) > 2 * size:
            rows = yield from self._best(groups, column, size)
            rows = rows[rows != NULL]
        self._keep(groups.take(rows), Batch.of(len(rows), {"": columns.take(column, rows)}))
        if self._length > 3 * size + 16:
            groups, batch = self._all()
            self._groups, self._values, self._bytes, self._length = [], [], 0, 0
            yield from self._add_candidates(groups, batch.column(""), size)

    def _best(self, groups: Int32s, column: Column, size: int) -> Pausable[Int64s]:
        found = yield from ranks(column, self._function == "max", self._context, 1 if size == 1 else None)
        kernels.find_least(rows := np.full(size, NULL), groups, readable(found, np.int64))
        return rows


class Collect(_Collector):
    def _keep(self, groups: Int32s, batch: Batch) -> None:
        super()._keep(groups, batch)
        self._bytes += ITEM_BYTES * batch.count

    def result(self, function: str, size: int) -> Pausable[Column]:
        if not self._values:
            return Repeated([], size)
        groups, batch = self._all()
        ends = np.zeros(size + 1, np.int64)
        np.add.at(ends, groups + 1, 1 if batch.weights is None else batch.weights.astype(np.int64))
        if size > 1:
            batch = batch.take((yield from sorted_rows([groups.astype(np.int64)], self._context)))
        values, written = [], self._context.memory.reserve("collect()", "collect fewer or smaller values")
        for piece in (piece for rows in batch.pieces() for piece in rows.unweighted()):
            values += (more := columns.to_values(piece.column("")))
            # Lists that share their parts would take no room until they are compared or written.
            if isinstance(piece.column(""), list | Repeated):
                written.grow(size_of([more], written_out=True) - size_of([more]))
            yield from self._context.pause()
        lists = []
        for start, stop in pairwise(np.cumsum(ends).tolist()):
            lists.append(values[start:stop])
            if not len(lists) % 4096:
                yield from self._context.pause()
        return lists if size > 1 else Repeated(lists[0], 1)


class Percentile(_Collector):
    """For percentileCont and percentileDisc. A group's first row says which percentile is wanted."""

    def __init__(self, function: str, context: Context) -> None:
        super().__init__(function, context)
        self._wanted, self._known = np.zeros(0), np.zeros(0, bool)

    def add(self, entries: Entries, size: int) -> Pausable[None]:
        self._floats(entries.arguments[0])
        wanted = self._floats(columns.typed(entries.arguments[1]))
        if len(wrong := wanted[~((wanted >= 0) & (wanted <= 1))]):
            raise InvalidInput(f"{self._function}() needs a percentile from 0.0 to 1.0, not {wrong[0]}.")
        self._want(entries.groups, wanted, size)
        yield from super().add(entries, size)

    def merge(self, other: Self, groups: Int32s, size: int) -> Pausable[None]:
        known = np.flatnonzero(other._known)
        self._want(groups[known], other._wanted[known], size)
        yield from super().merge(other, groups, size)

    def result(self, function: str, size: int) -> Pausable[Column]:
        if not self._values:
            return Repeated(None, size)
        groups, batch = self._all()
        if batch.count >> 53:
            raise TooLarge(f"{function}() cannot be exact over more than 2^53 rows. Match fewer.")
        values = batch.column("")
        keys = [groups.astype(np.int64), (yield from ranks(values, False, self._context))]
        order = yield from sorted_rows(keys, self._context)
        weights = np.ones(len(batch)) if batch.weights is None else batch.weights.astype(np.float64)
        counts, ends = np.bincount(groups, weights, size), np.cumsum(weights[order])
        given = np.flatnonzero(counts)
        starts, counts, wanted = (np.cumsum(counts) - counts)[given], counts[given], self._wanted[given]

        def at(places: np.ndarray) -> Column:
            return columns.take(values, order[np.searchsorted(ends, starts + places, "right")])

        if function == "percentiledisc":
            found = at(np.maximum(np.ceil(wanted * counts) - 1, 0))
        else:
            part, place = np.modf(wanted * (counts - 1))
            low, high = self._floats(at(place)), self._floats(at(place + (part > 0)))
            with np.errstate(all="ignore"):
                found = self._column(np.where(low == high, low, low * (1 - part) + high * part))
        rows = np.full(size, NULL)
        rows[given] = np.arange(len(given))
        return columns.take_or_null(found, rows)

    def _want(self, groups: Int32s, wanted: np.ndarray, size: int) -> None:
        self._wanted, self._known = grown(self._wanted, size), grown(self._known, size)
        # Of several values for one place, the last is assigned.
        rows = np.flatnonzero(~self._known[groups])[::-1]
        self._wanted[groups[rows]], self._known[groups] = wanted[rows], True


class Different(Accumulator):
    """For DISTINCT in an aggregation: hands each group's different values to another accumulator."""

    def __init__(self, inner: Accumulator, width: int, grouped: bool, context: Context) -> None:
        super().__init__("", context)
        self._inner, self._width, self._grouped = inner, width, grouped
        self._seen = Groups(width, context, is_nested=grouped)

    @property
    def bytes(self) -> int:
        return self._inner.bytes

    def add(self, entries: Entries, size: int) -> Pausable[None]:
        _, firsts = yield from self._seen.number(entries.arguments + [Vertices(entries.groups)] * self._grouped)
        if len(firsts):
            yield from self._inner.add(entries._replace(weights=None).take(firsts), size)

    def merge(self, other: Self, groups: Int32s, size: int) -> Pausable[None]:
        if not (count := other._seen.count):
            return
        theirs = columns.vertex_numbers(other._seen.keys(-1)) if self._grouped else np.zeros(count, np.int32)
        entries = Entries(groups.take(theirs), list(map(other._seen.keys, range(self._width))), None)
        for start in range(0, count, BATCH_ROWS):
            yield from self.add(entries.take(slice(start, start + BATCH_ROWS)), size)
            yield from self._context.pause()

    def result(self, function: str, size: int) -> Pausable[Column]:
        return self._inner.result(function, size)
