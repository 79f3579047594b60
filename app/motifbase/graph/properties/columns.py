"""A property that is held in memory: its values, and the conditions that they meet."""

import sys
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from motifbase.graph.properties.dense import Dense, Dictionary, as_arrow
from motifbase.model.arrays import MISSING, Bools, Int32s, Int64s, MixedColumn, PropertyColumn, listed, typed
from motifbase.model.comparing.columns import PYTHON_TYPES, TypedValues
from motifbase.model.hosts.elements import Handles, PropertyValues
from motifbase.model.pattern import Condition
from motifbase.model.taking import taken

# Up to so many values, testing each in Python is quicker than calls of Arrow,
_FEW_TYPED = 8
# or than sorting a mixed column by type.
_FEW_MIXED = 256
# From this share of a column's distinct values on, all are tested. What is read from them is then kept.
_LARGE_SHARE = 1 / 4
# A shorter column is filled only once it is read.
_FEW_FILLED = 4096
_LEAST = {np.dtype(np.int32).char: -(2**31), np.dtype(np.int64).char: -(2**63), "d": -np.inf}
_INT64 = range(-(2**63), 2**63)

Items = Int32s | Handles


def gathered(array: Any, items: Items) -> Any:
    """Of a NumPy or an Arrow array. A range copies nothing."""
    if isinstance(items, range):
        return array[items.start : items.stop : items.step]
    return array.take(items) if isinstance(array, np.ndarray) else taken(array, items)


def reordered(column: PropertyColumn, rows: Int32s | Int64s) -> PropertyColumn:
    """Row -1 has no value."""
    if isinstance(column, MixedColumn):
        return MixedColumn(np.append(column.codes, np.int32(MISSING))[rows], column.values)
    return column.take(pa.array(rows, mask=rows < 0) if rows.min(initial=0) < 0 else rows)


def column_of(column: PropertyColumn) -> "Column":
    return _GeneralColumn(column) if isinstance(column, MixedColumn) else _TypedColumn(column)


class _TypedColumn:
    def __init__(self, values: pa.Array) -> None:
        # The numbers or codes, with the least there is in place of a null
        self.filled = _filled(values) if values.null_count and len(values) > _FEW_FILLED else None
        self.stored = values = values if self.filled is None else _with_numbers(values, self.filled)
        self._bytes = values.nbytes
        self.length, self.present = len(values), len(values) - values.null_count
        self._texts = TypedValues.kept(values.dictionary) if pa.types.is_dictionary(values.type) else None

    @property
    def nbytes(self) -> int:
        return self._bytes + (self._texts.more_bytes if self._texts else 0)

    def items_present(self) -> Int64s | range:
        return np.flatnonzero(flags(self.stored.is_valid())) if self.stored.null_count else range(self.length)

    def take(self, items: Items) -> PropertyValues:
        return as_arrow(self.read(items))

    def read(self, items: Items) -> PropertyValues | Dense:
        # As a rule, all of a label's items have its properties. Then the marks of nulls need not be read.
        if type(items) is not range and len(items) and (whole := self._whole) is not None:
            found = whole.numbers.take(items)
            # `min` takes longer to call.
            if self.present == self.length or found[found.argmin()] > _LEAST[found.dtype.char]:
                return Dense(found, whole.dictionary)
        return gathered(self.stored, items)

    @cached_property
    def _whole(self) -> Dense | None:
        numbers = _filled(self.stored) if self.filled is None else self.filled
        return None if numbers is None else Dense(numbers, Dictionary(self._texts.values) if self._texts else None)

    def satisfying(self, condition: Condition, items: Items) -> Bools:
        values: pa.Array = self.take(items)
        if len(values) <= _FEW_TYPED:
            return np.fromiter(map(condition.holds, values.to_pylist()), np.bool_)
        if not self._texts:
            return flags(_verdicts(condition, TypedValues(values)))
        if len(values) < _LARGE_SHARE * len(values.dictionary):
            return flags(_verdicts(condition, TypedValues(values.dictionary_decode())))
        return flags(_verdicts(condition, self._texts).take(values.indices))


def _filled(values: pa.Array) -> np.ndarray | None:
    numbers = values.indices if isinstance(values, pa.DictionaryArray) else values
    # An edit's new name has a column of nulls, which must not cost a pass over the graph.
    if values.offset or values.null_count == len(values) or not isinstance(numbers, pa.NumericArray):
        return None
    stored = np.frombuffer(numbers.buffers()[1], numbers[:0].to_numpy().dtype, len(numbers))
    least = stored.dtype.type(_LEAST[stored.dtype.char])
    if not values.null_count:
        return stored
    is_valid = flags(values.is_valid())
    # A mapped column is filled already, and stays where it lies.
    return stored if (is_valid | (stored == least)).all() else np.where(is_valid, stored, least)


def _with_numbers(values: pa.Array, numbers: np.ndarray) -> pa.Array:
    buffers = [values.buffers()[0], pa.py_buffer(numbers)]
    if isinstance(values, pa.DictionaryArray):
        return pa.DictionaryArray.from_buffers(values.type, len(values), buffers, values.dictionary, values.null_count)
    return pa.Array.from_buffers(values.type, len(values), buffers, values.null_count)


def _verdicts(condition: Condition, values: TypedValues) -> pa.Array:
    return values.verdicts(condition.operator, condition.operand)


def flags(verdicts: pa.Array) -> Bools:
    """NumPy unpacks bits ten times faster than Arrow."""
    verdicts = verdicts.fill_null(False) if verdicts.null_count else verdicts
    first, skipped = divmod(verdicts.offset, 8)
    bits = np.frombuffer(verdicts.buffers()[1], np.uint8)[first:]
    return np.unpackbits(bits, count=skipped + len(verdicts), bitorder="little")[skipped:].view(np.bool_)


class _GeneralColumn:
    """Tests each distinct value that is asked about once, however many items have it."""

    def __init__(self, column: MixedColumn) -> None:
        self.stored, self._codes, self._values = column, column.codes, column.values
        self.length, self.present = len(self._codes), int(np.count_nonzero(self._codes != MISSING))

    @cached_property
    def nbytes(self) -> int:
        sample = self._values[:: max(1, len(self._values) // 100)]
        each = sum(_size_of(value) + (len(value) if type(value) is str else 0) for value in sample)
        return self._codes.nbytes + int((each / max(1, len(sample)) + 32) * len(self._values))

    def items_present(self) -> Int64s | range:
        return np.flatnonzero(self._codes != MISSING)

    def take(self, items: Items) -> PropertyValues:
        values = [None if code == MISSING else self._values[code] for code in gathered(self._codes, items).tolist()]
        return values if (array := typed(values)) is None else array

    read = take

    def satisfying(self, condition: Condition, items: Items) -> Bools:
        codes = gathered(self._codes, items)
        if len(codes) >= _LARGE_SHARE * len(self._values):
            return np.append(self._test(condition, range(len(self._values))), False)[codes]
        asked, positions = np.unique(codes, return_inverse=True)
        verdicts = np.zeros(len(asked), np.bool_)
        verdicts[asked != MISSING] = self._test(condition, asked[asked != MISSING])
        return verdicts[positions]

    def _test(self, condition: Condition, codes: Items) -> Bools:
        verdicts, unsettled = np.zeros(len(codes), np.bool_), np.ones(len(codes), np.bool_)
        for part in self._by_type if len(codes) > _FEW_MIXED else ():
            asked = part if isinstance(codes, range) else TypedValues(part.values.take(codes))
            verdicts |= flags(_verdicts(condition, asked))
            unsettled &= flags(asked.values.is_null())
        verdicts[unsettled] = [condition.holds(self._values[code]) for code in listed(codes)[unsettled].tolist()]
        return verdicts

    @cached_property
    def _by_type(self) -> list[TypedValues]:
        """The values that each type holds, with nulls in place of the others."""
        kinds, values = set(map(type, self._values)), self._values
        return [TypedValues(_only(kind, each, values)) for each, kind in PYTHON_TYPES.items() if kind in kinds]


def _only(kind: type, arrow_type: pa.DataType, values: Sequence[Any]) -> pa.Array:
    return pa.array([v if type(v) is kind and (kind is not int or v in _INT64) else None for v in values], arrow_type)


def _size_of(value: Any) -> int:
    size, waiting = 0, [value]
    while waiting:
        size += sys.getsizeof(part := waiting.pop())
        waiting += part.values() if isinstance(part, dict) else part if isinstance(part, list) else ()
    return size


Column = _TypedColumn | _GeneralColumn


def as_list(values: PropertyValues) -> list[Any]:
    return values if isinstance(values, list) else values.to_pylist()
