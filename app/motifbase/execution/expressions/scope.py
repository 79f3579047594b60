"""The rows that a part of an expression sees, and how their results come together again."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from motifbase.execution import columns
from motifbase.execution.batch import BATCH_ROWS, Batch
from motifbase.execution.columns import FEW_ROWS, Column
from motifbase.execution.expressions.functions.arithmetic import INT64
from motifbase.model.arrays import Int64s


class Scope:
    """Some of the outer rows, or all, and perhaps more variables. A column is taken only once it is read."""

    __slots__ = ("_columns", "_length", "_outer", "_rows")

    def __init__(self, outer: "Rows", rows: Int64s | None, more: dict[str, Column] | None = None) -> None:
        self._outer, self._rows, self._columns = outer, rows, more or {}
        self._length = len(outer if rows is None else rows)

    def __len__(self) -> int:
        return self._length

    def column(self, name: str) -> Column:
        if name not in self._columns:
            whole = self._outer.column(name)
            self._columns[name] = whole if self._rows is None else columns.take(whole, self._rows)
        return self._columns[name]


Rows = Batch | Scope


def narrowed(rows: Rows, chosen: Int64s) -> Rows:
    """`chosen` ascends."""
    return rows if len(chosen) == len(rows) else Scope(rows, chosen)


def interleaved(parts: Sequence[tuple[Int64s, Column]]) -> Column:
    """From columns for ascending rows, which together are all rows."""
    if len(parts) == 1:
        return parts[0][1]
    rows = np.concatenate([rows for rows, _ in parts])
    places = np.empty_like(rows)
    places[rows] = np.arange(len(rows))
    return columns.take(columns.concatenate([column for _, column in parts]), places)


def flattened(lists: Sequence[Any], vectorized: bool) -> Iterator[tuple[Int64s, Column]]:
    """The items of lists or ranges in order, a batch at a time, beside the row of each. None has no items."""
    rows, counts, items = list[int](), list[int](), list[Any]()

    def gathered() -> tuple[Int64s, Column]:
        column = columns.from_values(items) if vectorized and len(items) >= FEW_ROWS else items
        return np.repeat(np.array(rows, np.int64), counts), column

    for row, values in enumerate(lists):
        start = 0
        while values and (part := values[start : start + BATCH_ROWS - len(items)]):
            start += len(part)
            if vectorized and isinstance(part, range) and len(part) == BATCH_ROWS and _fits(part):
                yield np.full(BATCH_ROWS, row), pa.array(part.start + part.step * np.arange(BATCH_ROWS))
                continue
            rows.append(row)
            counts.append(len(part))
            items += part
            if len(items) == BATCH_ROWS:
                yield gathered()
                rows, counts, items = [], [], []
    if items:
        yield gathered()


def _fits(numbers: range) -> bool:
    return numbers[0] in INT64 and numbers[-1] in INT64 and numbers[-1] - numbers[0] in INT64
