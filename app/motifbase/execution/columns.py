"""One value for each row of a batch."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, final

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.execution.times import KINDS, Times
from motifbase.graph.properties.columns import flags
from motifbase.graph.properties.dense import Dense, as_arrow
from motifbase.model.arrays import Bools, Int32s, Int64s, listed
from motifbase.model.comparing.columns import place_of
from motifbase.model.errors import InvalidInput
from motifbase.model.hosts.elements import Handles
from motifbase.model.queries.values import EdgeValue, VertexValue, described
from motifbase.model.taking import taken

# In a column of vertices or edges, and among the rows to `take`
NULL = -1


@final
@dataclass(slots=True)
class Vertices:
    numbers: Int32s

    def __len__(self) -> int:
        return len(self.numbers)


@dataclass(slots=True)
class Edges:
    handles: Handles

    def __len__(self) -> int:
        return len(self.handles)


@dataclass(slots=True)
class Repeated:
    value: Any
    length: int

    def __len__(self) -> int:
        return self.length


# An Arrow array is as in PropertyValues. A list holds any values. Expressions never meet a Dense column: only
# `Batch.held`, `at_hand` and `evaluate_as_held` give one, and `typed` makes an Arrow array of it.
Column: TypeAlias = Vertices | Edges | Times | Repeated | Dense | pa.Array | list[Any]

ARROW_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.large_string()}
# Below this, Python's values are quicker than a call of Arrow.
FEW_ROWS = 24
# Arrow looks up so many codes one by one in the time of one call.
_FEW_CODES = 3
# Up to so many texts are decoded sooner by Python than by Arrow.
_FEW_TEXTS = 128
# NumPy unpacks more bits than these sooner than Arrow does.
_FEW_BITS = 1024
# So many of Python's values are made between two pauses.
PYTHON_ROWS = 4096
# In bytes or characters. Longer text is never copied for each row that has it.
LONG_TEXT = 1024
# `Array.take` goes through two wrappers first.
_TAKE = pc.get_function("array_take")


def take(column: Column, rows: Int64s | slice) -> Column:
    if type(column) is Vertices or type(column) is Dense:
        numbers = column.numbers[rows] if type(rows) is slice else column.numbers.take(rows)
        return Dense(numbers, column.dictionary) if type(column) is Dense else Vertices(numbers)
    if isinstance(column, Edges):
        handles = column.handles
        if isinstance(rows, slice):
            return Edges(handles[rows])
        if isinstance(handles, range) and handles.step == 1:
            return Edges(np.add(rows, handles.start, dtype=np.int64))
        return Edges(edge_handles(column).take(rows))
    if isinstance(column, Repeated):
        return Repeated(column.value, len(range(column.length)[rows] if isinstance(rows, slice) else rows))
    if isinstance(column, Times):
        return column.take(rows)
    if isinstance(rows, slice):
        return column[rows]
    return [column[row] for row in rows.tolist()] if isinstance(column, list) else taken(column, rows)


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
    if isinstance(column, Times):
        return replace(found := column.take(rows), missing=found.missing | missing)
    if isinstance(column, list):
        return [None if row == NULL else column[row] for row in rows.tolist()]
    if isinstance(column, Repeated):
        return Repeated(None, len(rows))
    return as_arrow(column).take(pa.array(rows, mask=missing))


def concatenate(columns: Sequence[Column]) -> Column:
    """Typed if one of them is, and all can be."""
    if len(columns) == 1:
        return columns[0]
    if set(map(type, columns)) == {Vertices}:
        return Vertices(np.concatenate(list(map(vertex_numbers, columns))))
    repeated, length = [each for each in columns if isinstance(each, Repeated)], sum(map(len, columns))
    if len(repeated) == len(columns) and all(each.value is repeated[0].value for each in repeated):
        return Repeated(repeated[0].value, length)
    if (len(repeated) == len(columns) and length >= FEW_ROWS) or any(map(is_typed, columns)):
        columns = [typed(column) for column in columns]
        given: list[Any] = [column for column in columns if not isinstance(column, Repeated)]
        if given and all(isinstance(column, Vertices) for column in given):
            return Vertices(np.concatenate([vertex_numbers(column) for column in columns]))
        if given and all(isinstance(column, Edges) for column in given):
            return Edges(np.concatenate([edge_handles(column) for column in columns]))
        if given and all(isinstance(column, Times) and column.kind is given[0].kind for column in given):
            blank = Times(given[0].kind, 0, True, 0)
            return Times.joined([c if isinstance(c, Times) else replace(blank, length=len(c)) for c in columns])
        if (joined := _concatenated_arrays(columns, given)) is not None:
            return joined
    return [value for column in columns for value in to_values(column)]


def to_values(column: Column) -> list[Any]:
    """It may be the column itself, so nobody changes it."""
    if isinstance(column, list):
        return column
    if type(column) is Dense:
        if not column.dictionary:
            return column.numbers.tolist()
        if len(column.numbers) <= _FEW_TEXTS:
            return column.dictionary.decoded(column.numbers)
        return to_values(as_arrow(column))
    if isinstance(column, Vertices):
        return [None if number == NULL else VertexValue(number) for number in column.numbers.tolist()]
    if isinstance(column, Edges):
        return [None if handle == NULL else EdgeValue(handle) for handle in edge_handles(column).tolist()]
    if isinstance(column, Repeated):
        return [column.value] * column.length
    if isinstance(column, Times):
        return column.values()
    if not isinstance(column, pa.DictionaryArray) or len(column) <= _FEW_CODES:
        return column.to_pylist()
    if len(column) < FEW_ROWS or (len(column) <= len(column.dictionary) and not has_long_text(column)):
        return decoded(column).to_pylist()
    entries, rows = distinct(column)
    return take(entries.to_pylist(), rows)  # type: ignore[return-value]


def to_numpy(array: pa.Array, null: Any = 0) -> np.ndarray:
    """Of numbers or booleans. It may be read-only."""
    array = array.fill_null(bool(null) if array.type == pa.bool_() else null) if array.null_count else array
    if not isinstance(array, pa.BooleanArray) or len(array) <= _FEW_BITS:
        return array.to_numpy(zero_copy_only=False)
    return flags(array)


def distinct(array: pa.Array) -> tuple[pa.Array, Int64s]:
    """Its different values in the order first seen, null too, and each row's place among them."""
    is_coded = isinstance(array, pa.DictionaryArray)
    found = (array.indices if is_coded else array).dictionary_encode(null_encoding="encode")
    entries = array.dictionary.take(found.dictionary) if is_coded else found.dictionary
    return entries, found.indices.to_numpy().astype(np.int64)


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
    if kind is str and max(map(len, filter(None, values)), default=0) > LONG_TEXT:
        return values
    try:
        if kind in KINDS:
            return Times.of(values, kind)
        return pa.array(values, ARROW_TYPES[kind]) if kind in ARROW_TYPES else values
    except (OverflowError, UnicodeError, pa.ArrowInvalid):
        return values


def is_typed(column: Column) -> bool:
    return not isinstance(column, list | Repeated)


def typed(column: Column) -> Column:
    """Typed if it can be. It is Repeated only if it is all null."""
    return from_values(column) if isinstance(column, list) else spelled_out(column)


def spelled_out(column: Column) -> Column:
    """With an entry for each row in place of a repeated value, unless that is null."""
    if not isinstance(column, Repeated) or column.value is None:
        return as_arrow(column)
    one = from_values([column.value])
    if isinstance(column.value, str) and isinstance(one, pa.Array):
        return coded(np.zeros(column.length, np.int32), one)
    return one * column.length if isinstance(one, list) else take(one, np.zeros(column.length, np.int64))


def vertex_numbers(column: Column) -> Int32s:
    """With NULL for null. Refuses any other value that is no vertex."""
    if isinstance(column, Vertices):
        return column.numbers
    if isinstance(column, Repeated) and column.value is None:
        return np.full(column.length, NULL, np.int32)
    values = _all_of(VertexValue, "a vertex", column)
    return np.array([NULL if value is None else value.number for value in values], np.int32)


def edge_handles(column: Column) -> Int64s:
    """With NULL for null. Refuses any other value that is no edge."""
    if isinstance(column, Edges):
        return listed(column.handles)
    if isinstance(column, Repeated) and column.value is None:
        return np.full(column.length, NULL, np.int64)
    values = _all_of(EdgeValue, "an edge", column)
    return np.array([NULL if value is None else value.handle for value in values], np.int64)


def nulls(column: Column) -> Bools:
    if isinstance(column, Dense):
        return np.zeros(len(column), bool)
    if isinstance(column, Vertices):
        return column.numbers == NULL
    if isinstance(column, Edges):
        return np.zeros(len(column), bool) if isinstance(column.handles, range) else column.handles == NULL
    if isinstance(column, Repeated):
        return np.full(column.length, column.value is None)
    if isinstance(column, Times):
        return column.each(column.missing)
    if isinstance(column, list):
        return np.array([value is None for value in column], bool)
    return to_numpy(column.is_null()) if column.null_count else np.zeros(len(column), bool)


def has_nulls(column: Column) -> bool:
    if type(column) is Vertices:
        return column.numbers[column.numbers.argmin()] == NULL
    return column.null_count > 0 if isinstance(column, pa.Array) else bool(nulls(column).any())


def coded(codes: Int32s | pa.Array, entries: pa.Array) -> pa.Array:
    return pa.DictionaryArray.from_arrays(codes, entries, safe=False)


def decoded(array: pa.Array) -> pa.Array:
    return _TAKE.call([array.dictionary, array.indices]) if isinstance(array, pa.DictionaryArray) else array


def value_type(array: pa.Array) -> pa.DataType:
    return array.type.value_type if isinstance(array, pa.DictionaryArray) else array.type


def has_long_text(column: Column) -> bool:
    strings = column.dictionary if isinstance(column, pa.DictionaryArray) else column
    if not isinstance(strings, pa.LargeStringArray) or not len(strings) or not len(column):
        return False
    offsets = np.frombuffer(strings.buffers()[1], np.int64, len(strings) + 1, 8 * strings.offset)
    if offsets[-1] - offsets[0] <= LONG_TEXT:
        return False
    starts, ends = offsets[:-1], offsets[1:]
    if isinstance(column, pa.DictionaryArray) and len(strings) > len(column):
        codes = to_numpy(column.indices)
        starts, ends = starts.take(codes), ends.take(codes)
    return (lengths := ends - starts)[lengths.argmax()] > LONG_TEXT


def share_dictionary(left: Column, right: Column) -> bool:
    """Whether both are coded by the very same entries, which takes no look at those."""
    if not (isinstance(left, pa.DictionaryArray) and isinstance(right, pa.DictionaryArray)):
        return False
    return place_of(left.dictionary) == place_of(right.dictionary)


def _concatenated_arrays(columns: Sequence[Column], given: list[Any]) -> pa.Array | None:
    def joined(part: Callable[[pa.Array], pa.Array], kind: pa.DataType) -> pa.Array:
        return pa.concat_arrays([part(c) if isinstance(c, pa.Array) else pa.nulls(len(c), kind) for c in columns])

    if not given or not all(isinstance(column, pa.Array) for column in given):
        return None
    if all(share_dictionary(given[0], array) for array in given):
        return coded(joined(lambda array: array.indices, pa.int32()), given[0].dictionary)
    if len(types := set(map(value_type, given))) == 1 and not any(map(has_long_text, given)):
        return joined(decoded, types.pop())
    return None


def _all_of(kind: type, wanted: str, column: Column) -> list[Any]:
    values = to_values(column)
    for value in values:
        if value is not None and type(value) is not kind:
            raise InvalidInput(f"A pattern needs {wanted} or null where it was given {described(value)}.")
    return values
