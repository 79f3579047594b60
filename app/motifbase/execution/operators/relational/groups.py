"""Numbers the different rows of some columns, from 0, in the order first seen."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from motifbase.execution import columns
from motifbase.execution.batch import BATCH_ROWS
from motifbase.execution.columns import FEW_ROWS, Column, Repeated
from motifbase.execution.context import Context
from motifbase.execution.expressions.sizes import size_of
from motifbase.execution.operators.relational import kernels
from motifbase.execution.operators.relational.numbering import GeneralTable, IntegerTable, TextTable, reserve_for_groups
from motifbase.execution.times import Times
from motifbase.graph.properties.dense import as_arrow
from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import Int32s, Int64s

# What a column takes, however short
_COLUMN_BYTES = 200
_NO_ROWS = np.empty(0, np.int64)


def held_bytes(kept: Iterable[Column]) -> int:
    """Twice their size, for the moment when they are joined to others. To ask Arrow for it takes microseconds."""
    return 2 * sum(
        _COLUMN_BYTES + (8 * len(column) if isinstance(column, pa.NumericArray) else size_of(column)) for column in kept
    )


class Groups:
    """Rows are the same if Cypher holds their values equivalent. A column's type may change from batch to batch."""

    def __init__(self, width: int, context: Context, is_nested: bool = False) -> None:
        """If it `is_nested`, one more column follows: Vertices that hold the numbers of other groups."""
        self.count, self._context, self._reserved = 0, context, reserve_for_groups(context)
        self._numberings = [_Numbering(context) for _ in range(width)]
        # Each numbers the pairs of a number for the columns so far and one for the next.
        self._pairs = [IntegerTable(context) for _ in range(width + is_nested - 1)]
        self._outer_count = 0
        self._keys: list[list[Column]] = [[] for _ in range(width + is_nested)]

    def keys(self, position: int) -> Column:
        """That column of each group's first row."""
        self._keys[position] = [columns.concatenate(self._keys[position])]
        return self._keys[position][0]

    def number(self, keys: Sequence[Column]) -> Pausable[tuple[Int32s, Int64s]]:
        """Each row's group, and the rows that began one."""
        found = []
        for position, (numbering, column) in enumerate(zip(self._numberings, keys, strict=False)):
            if (fitted := numbering.fitted(column)) is None:
                fitted = yield from numbering.start_over(self.keys(position) if self.count else None, column)
            found.append(((yield from numbering.number(fitted)), numbering.count))
        if len(keys) > len(found):
            self._outer_count = max(self._outer_count, int((outer := columns.vertex_numbers(keys[-1])).max()) + 1)
            found.append((outer, self._outer_count))
        numbers, _ = found[0]
        for pairs, more in zip(self._pairs, found[1:], strict=True):
            numbers = yield from pairs.number_pairs(numbers, *more)
        count = self._pairs[-1].count if self._pairs else self._numberings[0].count
        if count == self.count:
            return numbers, _NO_ROWS
        firsts = np.empty(1 + count - self.count, np.int64)
        kernels.find_firsts(numbers, self.count, firsts)
        self.count, firsts = count, firsts[1:]
        for kept, column in zip(self._keys, keys, strict=True):
            kept.append(columns.take(column, firsts))
        self._reserved.grow(held_bytes(kept[-1] for kept in self._keys))
        return numbers, firsts


class _Numbering:
    """Of one column, in a table that suits all the values that it has had."""

    def __init__(self, context: Context) -> None:
        self.table: IntegerTable | TextTable | GeneralTable | None = None
        self._context = context
        # Some rows of the table's type
        self._sample: Column = []

    @property
    def count(self) -> int:
        return self.table.count if self.table else 0

    def fitted(self, column: Column) -> Column | None:
        """As the table takes it. None if another table is needed, or would be better."""
        if self.table is None:
            return None
        if isinstance(self.table, GeneralTable):
            # The first few rows may have come as Python's values for no other reason than that they were few.
            promising = self._context.vectorized and self.count < FEW_ROWS <= len(column) and _has_keys(column)
            return None if promising else column
        column, sample = columns.typed(column), as_arrow(self._sample)
        if isinstance(column, Repeated):
            return columns.concatenate([columns.take(sample, _NO_ROWS), column])
        if isinstance(self.table, TextTable):
            return column if isinstance(column, pa.Array) and columns.value_type(column) == pa.large_string() else None
        if isinstance(sample, pa.DictionaryArray):
            return column if columns.share_dictionary(sample, column) else None
        if isinstance(sample, Times):
            return column if isinstance(column, Times) and column.kind is sample.kind and _has_keys(column) else None
        return column if type(column) is type(sample) else None

    def start_over(self, seen: Column | None, column: Column) -> Pausable[Column]:
        """With a table for both. What was seen keeps its numbers, as it comes in the same order."""
        both = column if seen is None else columns.concatenate([seen, column])
        if not self._context.vectorized or (seen is None and len(both) < FEW_ROWS and not columns.is_typed(both)):
            both = columns.to_values(both)
        elif isinstance(both, Repeated) or (seen is None and type(both) is list):
            both = columns.typed(both)
        kind = TextTable if isinstance(both, pa.LargeStringArray) else IntegerTable
        self.table = kind(self._context) if _has_keys(both) else GeneralTable(self._context)
        self._sample = both if len(both) <= BATCH_ROWS else columns.take(both, _NO_ROWS)
        before = len(both) - len(column)
        for start in range(0, before, BATCH_ROWS):
            yield from self.number(columns.take(both, slice(start, min(start + BATCH_ROWS, before))))
            yield from self._context.pause()
        return columns.take(both, slice(before, None)) if before else both

    def number(self, column: Column) -> Pausable[Int32s]:
        assert self.table
        return self.table.number(column)


def _has_keys(column: Column) -> bool:
    """One integer cannot stand for a duration with months."""
    return not np.any(column.months) if isinstance(column, Times) else columns.is_typed(column)
