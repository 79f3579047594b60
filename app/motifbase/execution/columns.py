"""One value for each row of a batch."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import pyarrow as pa

from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.elements import Handles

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


def take(column: Column, rows: Int64s | slice) -> Column:
    raise NotImplementedError


def take_or_null(column: Column, rows: Int64s) -> Column:
    """Null where the row is NULL."""
    raise NotImplementedError


def concatenate(columns: list[Column]) -> Column:
    raise NotImplementedError


def to_values(column: Column) -> list[Any]:
    raise NotImplementedError


def from_values(values: list[Any]) -> Column:
    """Typed, if they are all of one type that has such a column."""
    raise NotImplementedError


def vertex_numbers(column: Column) -> Int32s:
    """With NULL for null. Refuses any other value that is no vertex."""
    raise NotImplementedError


def edge_handles(column: Column) -> Int64s:
    """With NULL for null. Refuses any other value that is no edge."""
    raise NotImplementedError
