"""One value for each row of a batch."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.model.elements import Handles
from motifbase.model.errors import InvalidInput
from motifbase.model.values import EdgeValue, VertexValue, described

# In a column of vertices or edges, and among the rows to `take`
NULL = -1


@dataclass(frozen=True, slots=True)
class Vertices:
    numbers: Int32s

    def __len__(self) -> int:
        return len(self.numbers)


@dataclass(frozen=True, slots=True)
class Edges:
    handles: Handles

    def __len__(self) -> int:
        return len(self.handles)


@dataclass(frozen=True, slots=True)
class Repeated:
    value: Any
    length: int

    def __len__(self) -> int:
        return self.length


# An Arrow array is as in PropertyValues. A list holds any values.
Column: TypeAlias = Vertices | Edges | Repeated | pa.Array | list[Any]

ARROW_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.large_string()}


def take(column: Column, rows: Int64s | slice) -> Column:
    if isinstance(column, Vertices):
        return Vertices(column.numbers[rows] if isinstance(rows, slice) else column.numbers.take(rows))
    if isinstance(column, Edges):
        handles = column.handles
        if isinstance(rows, slice):
            return Edges(handles[rows])
        if isinstance(handles, range) and handles.step == 1:
            return Edges(np.add(rows, handles.start, dtype=np.int64))
        return Edges(edge_handles(column).take(rows))
    if isinstance(column, Repeated):
        return Repeated(column.value, len(range(column.length)[rows] if isinstance(rows, slice) else rows))
    if isinstance(rows, slice):
        return column[rows]
    return [column[row] for row in rows.tolist()] if isinstance(column, list) else column.take(rows)


def take_or_null(column: Column, rows: Int64s) -> Column:
    """Null where the row is NULL."""
    missing = rows == NULL
    if missing.all():
        return Repeated(None, len(rows))
    if not missing.any():
        return take(column, rows)
    column = spelled_out(column)
    if isinstance(column, Vertices):
        return Vertices(np.where(missing, np.int32(NULL), column.numbers[rows]))
    if isinstance(column, Edges):
        return Edges(np.where(missing, NULL, edge_handles(column)[rows]))
    if isinstance(column, list):
        return [None if row == NULL else column[row] for row in rows.tolist()]
    if isinstance(column, Repeated):
        return Repeated(None, len(rows))
    return column.take(pa.array(rows, mask=missing))


def concatenate(columns: Sequence[Column]) -> Column:
    if len(columns) == 1:
        return columns[0]
    first, length = columns[0], sum(map(len, columns))
    if all(isinstance(each, Repeated) and each.value is first.value for each in columns):  # type: ignore[union-attr]
        return Repeated(first.value, length)  # type: ignore[union-attr]
    columns = [spelled_out(column) for column in columns]
    kinds = {type(column) for column in columns} - {Repeated}
    if kinds == {Vertices}:
        return Vertices(np.concatenate([vertex_numbers(column) for column in columns]))
    if kinds == {Edges}:
        return Edges(np.concatenate([edge_handles(column) for column in columns]))
    if kinds and all(issubclass(kind, pa.Array) for kind in kinds):
        arrays = [column for column in columns if isinstance(column, pa.Array)]
        if len(arrays) == len(columns) and all(share_dictionary(arrays[0], array) for array in arrays):
            return coded(pa.concat_arrays([array.indices for array in arrays]), arrays[0].dictionary)
        if len(types := {value_type(array) for array in arrays}) == 1:
            kind = types.pop()
            return pa.concat_arrays(
                [decoded(each) if isinstance(each, pa.Array) else pa.nulls(len(each), kind) for each in columns]
            )
    return [value for column in columns for value in to_values(column)]


def to_values(column: Column) -> list[Any]:
    """It may be the column itself, so nobody changes it."""
    if isinstance(column, list):
        return column
    if isinstance(column, Vertices):
        return [None if number == NULL else VertexValue(number) for number in column.numbers.tolist()]
    if isinstance(column, Edges):
        return [None if handle == NULL else EdgeValue(handle) for handle in edge_handles(column).tolist()]
    if isinstance(column, Repeated):
        return [column.value] * column.length
    if isinstance(column, pa.DictionaryArray) and len(column.dictionary) < len(column):
        entries = column.dictionary.to_pylist()
        return [None if code is None else entries[code] for code in column.indices.to_pylist()]
    return decoded(column).to_pylist()


def from_values(values: list[Any]) -> Column:
    """Typed, if they are all of one type that has such a column."""
    kinds = set(map(type, values)) - {type(None)}
    if len(kinds) != 1:
        return values if kinds else Repeated(None, len(values))
    kind = kinds.pop()
    if kind is VertexValue:
        return Vertices(vertex_numbers(values))
    if kind is EdgeValue:
        return Edges(edge_handles(values))
    try:
        return pa.array(values, ARROW_TYPES[kind]) if kind in ARROW_TYPES else values
    except (OverflowError, UnicodeError, pa.ArrowInvalid):
        return values


def spelled_out(column: Column) -> Column:
    """With an entry for each row in place of a repeated value, unless that is null."""
    if not isinstance(column, Repeated) or column.value is None:
        return column
    one = from_values([column.value])
    if isinstance(column.value, str) and isinstance(one, pa.Array):
        return coded(np.zeros(column.length, np.int32), one)
    return one * column.length if isinstance(one, list) else take(one, np.zeros(column.length, np.int64))


def vertex_numbers(column: Column) -> Int32s:
    """With NULL for null. Refuses any other value that is no vertex."""
    if isinstance(column, Vertices):
        return column.numbers
    values = _all_of(VertexValue, "a vertex", column)
    return np.array([NULL if value is None else value.number for value in values], np.int32)


def edge_handles(column: Column) -> Int64s:
    """With NULL for null. Refuses any other value that is no edge."""
    if isinstance(column, Edges):
        handles = column.handles
        return np.arange(handles.start, handles.stop, handles.step) if isinstance(handles, range) else handles
    values = _all_of(EdgeValue, "an edge", column)
    return np.array([NULL if value is None else value.handle for value in values], np.int64)


def nulls(column: Column) -> Bools:
    if isinstance(column, Vertices):
        return column.numbers == NULL
    if isinstance(column, Edges):
        return np.zeros(len(column), bool) if isinstance(column.handles, range) else column.handles == NULL
    if isinstance(column, Repeated):
        return np.full(column.length, column.value is None)
    if isinstance(column, list):
        return np.array([value is None for value in column], bool)
    return column.is_null().to_numpy(zero_copy_only=False) if column.null_count else np.zeros(len(column), bool)


def coded(codes: Int32s | pa.Array, entries: pa.Array) -> pa.Array:
    return pa.DictionaryArray.from_arrays(codes, entries, safe=False)


def decoded(array: pa.Array) -> pa.Array:
    return array.dictionary.take(array.indices) if isinstance(array, pa.DictionaryArray) else array


def value_type(array: pa.Array) -> pa.DataType:
    return array.type.value_type if isinstance(array, pa.DictionaryArray) else array.type


def share_dictionary(left: Column, right: Column) -> bool:
    """Whether both are coded by the very same entries, which takes no look at those."""
    if not (isinstance(left, pa.DictionaryArray) and isinstance(right, pa.DictionaryArray)):
        return False
    return _place(left.dictionary) == _place(right.dictionary)


def _place(strings: pa.Array) -> tuple[int, ...]:
    return strings.offset, len(strings), *(buffer.address for buffer in strings.buffers() if buffer is not None)


def _all_of(kind: type, wanted: str, column: Column) -> list[Any]:
    values = to_values(column)
    for value in values:
        if value is not None and type(value) is not kind:
            raise InvalidInput(f"A pattern needs {wanted} or null where it was given {described(value)}.")
    return values
