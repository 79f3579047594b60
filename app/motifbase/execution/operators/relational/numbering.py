"""Tables that number the different values of one column, from 0, in the order first seen."""

from collections.abc import Hashable, Iterator

import numpy as np
import pyarrow as pa

from motifbase.execution import columns
from motifbase.execution.batch import BATCH_ROWS
from motifbase.execution.columns import Column, Edges, Vertices
from motifbase.execution.context import Context
from motifbase.execution.expressions.comparison import Comparer
from motifbase.execution.expressions.sizes import size_of
from motifbase.execution.operators.relational import kernels
from motifbase.execution.operators.relational.kernels import readable
from motifbase.execution.times import Times
from motifbase.graph.properties.dense import Dense
from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import Bools, Int32s, Int64s, Texts
from motifbase.model.memory import Reservation

# For each key, a table with a cell for every possible one may have so many. It is then no larger than a hash table.
_MOST_CELLS = 16
# The width of a dense table whose keys are no pairs
_ONE_ROW = 1 << 32
# A first batch of up to so many rows gets a hash table, with room for them all.
_FIRST_KEYS = 2048
_LEAST_INTEGER = -(1 << 63)
_NO_SLOTS, _NO_CELLS = np.zeros((1, 2), np.int64), np.zeros(0, np.int32)
# Of a dictionary that is about to grow, with a number
_ENTRY_BYTES = 160


def reserve_for_groups(context: Context) -> Reservation:
    return context.memory.reserve("Grouping, sorting or DISTINCT", "ask for fewer groups, rows or columns")


def grown(array: np.ndarray, length: int) -> np.ndarray:
    """At least so long, with zeros added."""
    if length <= len(array):
        return array
    larger = np.zeros((max(length, 2 * len(array)), *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def integers_of(column: Column) -> np.ndarray:
    """In the order of the values, for vertices, booleans and numbers. Equal if they are, for edges, codes and times."""
    if type(column) is Vertices or type(column) is Dense:
        values = column.numbers
    elif isinstance(column, Edges):
        return columns.edge_handles(column)
    elif isinstance(column, Times):
        return column.group_keys()
    else:
        values = columns.to_numpy(column.indices if isinstance(column, pa.DictionaryArray) else column)
    if values.dtype.kind != "f":
        return values
    kernels.rank_floats(readable(values.view(np.int64), np.int64), found := np.empty(len(values), np.int64))
    return found


class _HashTable:
    def __init__(self, context: Context) -> None:
        self.count, self._slots, self._context = 0, _NO_SLOTS, context
        self._reserved = reserve_for_groups(context)

    def _grow(self, rows: int) -> Pausable[None]:
        """For a batch of so many."""
        if not self.count:
            self._slots = np.zeros(((4 << min(rows, _FIRST_KEYS - 1).bit_length()) + 1, 2), np.int64)
            return
        size = (4 if self.count < 1 << 18 else 2) << self.count.bit_length()
        self._reserved.grow(16 * size)
        slots = np.zeros((size + 1, 2), np.int64)
        for entries in self._entries():
            kernels.move_slots(entries, slots)
            yield from self._context.pause()
        slots[-1, 1] = self._null
        self._slots = slots
        self._reserved.resize(slots.nbytes)

    @property
    def _null(self) -> int:
        return self._slots[-1, 1]

    def _entries(self) -> Iterator[Int64s]:
        """Some slots at a time, without null's."""
        return (self._slots[:-1][start : start + BATCH_ROWS] for start in range(0, len(self._slots) - 1, BATCH_ROWS))


class IntegerTable(_HashTable):
    """For all that `integers_of` takes. While the keys lie close enough together, it has a cell for each."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._least, self._most = ~_LEAST_INTEGER, _LEAST_INTEGER
        # Keys that those do not cover yet
        self._unmeasured: Int64s | None = None
        # See `_cell` among the kernels
        self._cells, self._base, self._width = _NO_CELLS, 0, _ONE_ROW

    def number(self, column: Column) -> Pausable[Int32s]:
        return self._number(integers_of(column), _missing(column), _ONE_ROW)

    def number_pairs(self, firsts: Int32s, seconds: Int32s, count: int) -> Pausable[Int32s]:
        """Of other tables' numbers. There are `count` different seconds so far."""
        return self._number(firsts.astype(np.int64) << 32 | seconds, None, 1 << (count - 1).bit_length())

    def _number(self, keys: np.ndarray, missing: Bools | None, width: int) -> Pausable[Int32s]:
        given, numbers, row = (readable(keys, np.int64), readable(missing, bool)), np.empty(len(keys), np.int32), 0
        if not self.count and len(keys) <= _FIRST_KEYS:
            # Most queries have no more.
            self._unmeasured = np.array(keys, np.int64)
        elif (yield from self._make_cells(keys, width)):
            table = self._cells, self._base, width
            self.count = kernels.number_densely(*table, *given, self.count, numbers, np.empty_like(numbers))
            return numbers
        if self._slots is _NO_SLOTS:
            yield from self._grow(len(keys))
            self._cells = _NO_CELLS
        while True:
            row, self.count = kernels.number_integers(self._slots, *given, row, self.count, numbers)
            if row == len(numbers):
                return numbers
            yield from self._grow(len(keys))

    def _make_cells(self, keys: np.ndarray, width: int) -> Pausable[bool]:
        """For these keys and all before, unless that takes too many."""
        for more in (keys,) if self._unmeasured is None else (keys, self._unmeasured):
            self._least, self._most = min(self._least, int(more.min())), max(self._most, int(more.max()))
        self._unmeasured = None
        base, span = self._base, self._most - self._least
        if not (stays := len(self._cells) > 0 and base <= self._least and width == self._width):
            base = 0 if 0 <= self._least <= span else max(self._least - span // 2, _LEAST_INTEGER)
        high, low = divmod(self._most - base, _ONE_ROW)
        size = 1 + high * width + (low + 1 if width == _ONE_ROW else width)
        if stays and size <= len(self._cells):
            return True
        # A hash table is left only for a much smaller one, lest the two take turns.
        most = (_MOST_CELLS if self._slots is _NO_SLOTS else _MOST_CELLS // 4) * (self.count + len(keys))
        if size > min(most, self._context.memory.spare // 32):
            return False
        self._reserved.grow(8 * size)
        if stays:
            self._cells = grown(self._cells, size)
        else:
            # With room to spare, since the next batch will reach a little further
            cells = np.zeros(size + size // 4, np.int32)
            for entries in self._entries():
                keys, numbers = entries[entries[:, 1] > 0].T
                cells[1 + ((keys - base) >> 32) * width + ((keys - base) & _ONE_ROW - 1)] = numbers
                yield from self._context.pause()
            cells[0] = self._null
            self._slots, self._cells, self._base, self._width = _NO_SLOTS, cells, base, width
        self._reserved.resize(self._cells.nbytes)
        return True

    @property
    def _null(self) -> int:
        return self._cells[0] if len(self._cells) else super()._null

    def _entries(self) -> Iterator[Int64s]:
        yield from super()._entries()
        for start in range(1, len(self._cells), BATCH_ROWS):
            used = np.flatnonzero(self._cells[start : start + BATCH_ROWS] > 0) + start
            highs, lows = np.divmod(used - 1, self._width)
            yield np.column_stack(((highs << 32) + lows + self._base, self._cells[used]))


class TextTable(_HashTable):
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
        if self._slots is _NO_SLOTS:
            yield from self._grow(len(column))
        while True:
            offsets, data = self._kept
            # What is written of them, and its copy when they grow
            self._reserved_for_texts.resize(2 * (8 * self.count + int(offsets[self.count])))
            self._kept = Texts(grown(offsets, len(self._slots)), grown(data, offsets[self.count] + len(texts.data)))
            row, self.count = kernels.number_texts(self._slots, *self._kept, *texts, missing, row, self.count, numbers)
            if row == len(numbers):
                return numbers
            yield from self._grow(len(column))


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


def _missing(column: Column) -> Bools | None:
    """Among vertices and edges, null is a number like any other."""
    may_lack = isinstance(column, Times) or (isinstance(column, pa.Array) and column.null_count)
    return columns.nulls(column) if may_lack else None
