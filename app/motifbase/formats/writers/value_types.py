"""The Arrow types that carry a read query's values out, and the one type that suits a column of several batches.

Beside these there are null, bool, int64, float64, string, and lists. Only a whole column may be dictionary-coded.
"""

from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

# Holds any value, as its JSON text
JSON = pa.json_()
VERTEX = pa.struct({"id": pa.string(), "labels": pa.list_(pa.string()), "properties": JSON})
EDGE = pa.struct({"source": pa.string(), "target": pa.string(), "label": pa.string(), "properties": JSON})
PATH = pa.struct({"vertices": pa.list_(VERTEX), "edges": pa.list_(EDGE)})
# Integers that a float holds exactly, among floats. Each value is in one of the two fields.
NUMBER = pa.struct({"integer": pa.int64(), "float": pa.float64()})

LARGEST_EXACT_FLOAT = 1 << 53
# Marks a column of integers none of which is larger
_SMALL_INTEGER = pa.decimal128(16)


class ColumnTypes:
    """For each column, the narrowest type that holds all that it has seen."""

    def __init__(self, types: Iterable[pa.DataType]) -> None:
        self.types = list(types)

    @classmethod
    def unknown(cls, width: int) -> "ColumnTypes":
        return cls([pa.null()] * width)

    @classmethod
    def from_bytes(cls, stored: bytes) -> "ColumnTypes":
        return cls(pa.ipc.read_schema(pa.py_buffer(stored)).types)

    def to_bytes(self) -> bytes:
        return pa.schema(("", kind) for kind in self.types).serialize().to_pybytes()

    def see(self, rows: pa.RecordBatch) -> None:
        self.types = [_common(kind, _type_of(column)) for kind, column in zip(self.types, rows.columns, strict=True)]

    def settled(self, more_to_come: bool) -> list[pa.DataType]:
        """A column that has yet to show its type must be ready for any."""
        return [
            pa.int64() if kind == _SMALL_INTEGER else JSON if more_to_come and _is_open(kind) else kind
            for kind in self.types
        ]


def holds(kind: pa.DataType, column: pa.Array) -> bool:
    return _common(kind, _type_of(column)) == kind


def decoded(column: pa.Array) -> pa.Array:
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def value_type(column: pa.Array) -> pa.DataType:
    return column.type.value_type if pa.types.is_dictionary(column.type) else column.type


def _type_of(column: pa.Array) -> pa.DataType:
    kind = value_type(column)
    if kind == pa.int64() and column.null_count < len(column):
        extremes = pc.min_max(decoded(column)).as_py().values()
        return _SMALL_INTEGER if max(map(abs, extremes)) <= LARGEST_EXACT_FLOAT else kind
    return pa.null() if column.null_count == len(column) else pa.float64() if kind == NUMBER else kind


def _common(one: pa.DataType, other: pa.DataType) -> pa.DataType:
    for narrow, wide in ((one, other), (other, one)):
        if narrow in (wide, pa.null()) or (narrow == _SMALL_INTEGER and wide in (pa.int64(), pa.float64())):
            return wide
    if pa.types.is_list(one) and pa.types.is_list(other):
        item = _common(one.value_type, other.value_type)
        return JSON if item == JSON else pa.list_(item)
    return JSON


def _is_open(kind: pa.DataType) -> bool:
    return _is_open(kind.value_type) if pa.types.is_list(kind) else kind == pa.null()
