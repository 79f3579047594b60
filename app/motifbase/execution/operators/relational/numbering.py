"""Tables that number the different values of one column, from 0, in the order first seen."""

from collections.abc import Hashable

import numpy as np
import pyarrow as pa

from motifbase.execution import columns
from motifbase.execution.batch import BATCH_ROWS
from motifbase.execution.columns import NULL, Column, Edges, Vertices
from motifbase.execution.context import Context
from motifbase.execution.expressions.comparison import Comparer
from motifbase.execution.expressions.sizes import size_of
from motifbase.execution.operators.relational import kernels
from motifbase.execution.operators.relational.kernels import readable
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.arrays import Bools, Int32s, Int64s, Texts
from motifbase.model.memory import Reservation
from motifbase.model.paged import paged_zeros

_PAGE_BYTES = 4096
# Of a dictionary that is about to grow, with a number
_ENTRY_BYTES = 160


def reserve_for_groups(context: Context) -> Reservation:
    return context.memory.reserve("Grouping, sorting or DISTINCT", "ask for fewer groups, rows or columns")


def grown(array: np.ndarray, length: int) -> np.ndarray:
    """At least so long, with zeros added."""
    if length <= len(array):
        return array
    larger = paged_zeros((max(length, 2 * len(array)), *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def float_bits(array: pa.Array) -> Int64s:
    """The same for -0.0 as for 0.0, and for every NaN."""
    numbers = columns.to_numpy(array) + 0.0
    numbers[np.isnan(numbers)] = np.nan
    return numbers.view(np.int64)


class DenseTable:
    """For vertices, booleans, and the codes of one dictionary."""

    def __init__(self, context: Context) -> None:
        self.count, self._table, self._reserved = 0, np.zeros(0, np.int32), reserve_for_groups(context)

    def number(self, column: Column) -> Pausable[Int32s]:
        yield from ()
        if isinstance(column, Vertices):
            keys, most = column.numbers, int(column.numbers.max())
        elif isinstance(column, pa.DictionaryArray):
            keys, most = columns.to_numpy(column.indices, NULL), len(column.dictionary)
        else:
            keys, most = columns.to_numpy(column.cast(pa.int32()), NULL), 1  # type: ignore[union-attr]
        self._table, numbers = grown(self._table, most + 2), np.empty(len(keys), np.int32)
        self.count = kernels.number_densely(self._table, readable(keys, np.int32), self.count, numbers)
        # Its pages exist only once they are touched.
        self._reserved.resize(min(self._table.nbytes, self.count * _PAGE_BYTES))
        return numbers


class IntegerTable:
    """For integers, floats and edges."""

    def __init__(self, context: Context) -> None:
        self.count, self._slots, self._reserved = 0, np.zeros((257, 2), np.int64), reserve_for_groups(context)

    def number(self, column: Column) -> Pausable[Int32s]:
        if isinstance(column, Edges):
            return (yield from self.number_keys(columns.edge_handles(column)))
        keys = float_bits(column) if isinstance(column, pa.DoubleArray) else columns.to_numpy(column)
        return (yield from self.number_keys(keys, _missing(column)))

    def number_keys(self, keys: Int64s, missing: Bools | None = None) -> Pausable[Int32s]:
        given, numbers, row = (readable(keys, np.int64), readable(missing, bool)), np.empty(len(keys), np.int32), 0
        while True:
            row, self.count = kernels.number_integers(self._slots, *given, row, self.count, numbers)
            if row == len(numbers):
                return numbers
            yield from self._grow()

    def _grow(self) -> Pausable[None]:
        old, factor = self._slots, 4 if len(self._slots) < 1 << 16 else 2
        self._reserved.resize((1 + factor) * old.nbytes)
        self._slots = np.zeros((factor * (len(old) - 1) + 1, 2), np.int64)
        for start in range(0, len(old) - 1, BATCH_ROWS):
            kernels.move_slots(old[:-1][start : start + BATCH_ROWS], self._slots)
            yield from (Pause.SHORT,) if start else ()
        self._slots[-1] = old[-1]
        self._reserved.resize(self._slots.nbytes)


class TextTable(IntegerTable):
    """For text, however it is coded."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._reserved_for_texts = reserve_for_groups(context)
        self._kept = Texts(np.zeros(1, np.int64), np.zeros(0, np.uint8))

    def number(self, column: Column) -> Pausable[Int32s]:
        if isinstance(column, pa.DictionaryArray):
            entries, rows = columns.distinct(column)
            return (yield from self.number(entries)).take(rows)
        texts, missing = Texts.of(column), readable(_missing(column), bool)
        numbers, row = np.empty(len(column), np.int32), 0
        while True:
            offsets, data = self._kept
            # What is written of them, and its copy when they grow
            self._reserved_for_texts.resize(2 * (8 * self.count + int(offsets[self.count])))
            self._kept = Texts(grown(offsets, len(self._slots)), grown(data, offsets[self.count] + len(texts.data)))
            row, self.count = kernels.number_texts(self._slots, *self._kept, *texts, missing, row, self.count, numbers)
            if row == len(numbers):
                return numbers
            yield from self._grow()


class GeneralTable:
    """For any values."""

    def __init__(self, context: Context) -> None:
        self._context, self._numbers = context, dict[Hashable, int]()
        self._reserved = reserve_for_groups(context)

    @property
    def count(self) -> int:
        return len(self._numbers)

    def number(self, column: Column) -> Pausable[Int32s]:
        key_of, known, numbers = Comparer(self._context).group_key, self._numbers, list[int]()
        # Many rows may share one long list.
        by_identity: dict[int, int] = {}
        # A key takes about as much as its value. Until it is known which are new, all count.
        values, before = columns.to_values(column), len(known)
        self._reserved.grow(size := 2 * size_of(column))
        for value in values:
            if type(value) not in (list, dict):
                numbers.append(known.setdefault(key_of(value), len(known)))
                if len(numbers) % 1024:
                    continue
            elif id(value) in by_identity:
                numbers.append(by_identity[id(value)])
                continue
            else:
                numbers.append(by_identity.setdefault(id(value), known.setdefault(key_of(value), len(known))))
            yield from self._context.pause()
        self._reserved.grow((len(known) - before) * (_ENTRY_BYTES + size // max(1, len(values))) - size)
        return np.array(numbers, np.int32)


def _missing(array: pa.Array) -> Bools | None:
    return columns.nulls(array) if array.null_count else None
