"""The rows that pass from one operator to the next."""

from collections.abc import Collection, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field

import numpy as np

from motifbase.execution import columns
from motifbase.execution.columns import Column, Vertices
from motifbase.graph.properties.dense import as_arrow
from motifbase.kernels.pausing import Pause
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.memory import Account

# Rows in a batch, where an operator has the choice: enough to hide Python's overhead, few enough to stay in the cache
BATCH_ROWS = 1 << 16
# Of a search's limit, for each row of a batch. The batches on their way between operators are reserved by no one.
_BYTES_PER_BATCH_ROW, _LEAST_BATCH_ROWS = 4096, 1024
# A batch of large properties takes one part in so many of the limit.
_ROOM_FOR_PROPERTIES = 32
_NO_VERTICES = np.empty((1 << 40, 0), np.int32)


def batch_rows(memory: Account) -> int:
    row_bytes = max(_BYTES_PER_BATCH_ROW, _ROOM_FOR_PROPERTIES * memory.row_bytes)
    return max(_LEAST_BATCH_ROWS, min(BATCH_ROWS, memory.limit // row_bytes))


@dataclass(slots=True)
class Batch:
    """Never empty, and valid only until the next is asked for: who keeps one takes `owned()`."""

    # What matchers found: a row of vertex numbers for each row, and the column of those that each name stands for
    vertices: Int32s
    slots: Mapping[str, int] = field(default_factory=dict)
    # All other columns, vertices too
    others: Mapping[str, Column] = field(default_factory=dict)
    # How many equal rows each stands for, from 1 up. They are int64 with a sum that fits, or else Python's integers.
    weights: np.ndarray | None = None

    @classmethod
    def of(cls, length: int, others: Mapping[str, Column], weights: np.ndarray | None = None) -> "Batch":
        return cls(_NO_VERTICES[:length], {}, others, weights)

    def __len__(self) -> int:
        return len(self.vertices)

    @property
    def count(self) -> int:
        if self.weights is None:
            return len(self.vertices)
        return int(self.weights[0] if len(self) == 1 else self.weights.sum())

    @property
    def names(self) -> list[str]:
        return [*self.slots, *self.others]

    def column(self, name: str) -> Column:
        return as_arrow(self.held(name))

    def held(self, name: str) -> Column:
        """It may be Dense."""
        return Vertices(self.vertices[:, self.slots[name]]) if name in self.slots else self.others[name]

    def extended(self, more: Mapping[str, Column]) -> "Batch":
        slots = self.slots and {name: slot for name, slot in self.slots.items() if name not in more}
        return Batch(self.vertices, slots, {**self.others, **more}, self.weights)

    def only(self, names: Collection[str]) -> "Batch":
        """Those of the columns that it has, in their order."""
        slots = self.slots and {name: self.slots[name] for name in names if name in self.slots}
        others = {name: self.others[name] for name in names if name in self.others}
        return Batch(self.vertices if slots else _NO_VERTICES[: len(self.vertices)], slots, others, self.weights)

    def without(self, names: Set[str]) -> "Batch":
        if names.isdisjoint(self.others) and names.isdisjoint(self.slots):
            return self
        return self.only([name for name in self.names if name not in names])

    def weighted(self, weights: np.ndarray | None) -> "Batch":
        return Batch(self.vertices, self.slots, self.others, weights)

    def take(self, rows: Int64s | slice) -> "Batch":
        if type(rows) is slice:
            vertices = self.vertices[rows]
        else:
            # NumPy would visit each row even to take nothing from it.
            vertices = self.vertices.take(rows, axis=0) if self.vertices.size else _NO_VERTICES[: len(rows)]
        others = self.others and {name: columns.take(column, rows) for name, column in self.others.items()}
        return Batch(vertices, self.slots, others, None if self.weights is None else self.weights[rows])

    def owned(self) -> "Batch":
        return self.take(np.arange(len(self)))

    def head(self, count: int) -> "Batch":
        """The first so many rows by weight, from 1 up."""
        if count >= self.count:
            return self
        if self.weights is None:
            return self.take(slice(count))
        last = int(np.searchsorted(ends := np.cumsum(self.weights), count))
        weights = self.weights[: last + 1].copy()
        weights[-1] -= ends[last] - count
        return self.take(slice(last + 1)).weighted(weights)

    def after(self, count: int) -> "Batch":
        """Without the first so many rows by weight, which are fewer than all."""
        if self.weights is None:
            return self.take(slice(count, None))
        first = int(np.searchsorted(ends := np.cumsum(self.weights), count, "right"))
        weights = self.weights[first:].copy()
        weights[0] = ends[first] - count
        return self.take(slice(first, None)).weighted(weights)

    def pieces(self, rows: int = BATCH_ROWS) -> Iterator["Batch"]:
        for start in range(0, len(self), rows):
            yield self if len(self) <= rows else self.take(slice(start, start + rows))

    def unweighted(self) -> Iterator["Batch"]:
        """Each row as often as its weight says, in batches of the usual size."""
        if self.weights is None:
            yield self
            return
        plain, ends = self.weighted(None), np.cumsum(self.weights)
        for start in range(0, int(ends[-1]), BATCH_ROWS):
            stop = min(start + BATCH_ROWS, int(ends[-1]))
            first, last = np.searchsorted(ends, start, "right"), np.searchsorted(ends, stop, "left")
            repeats = np.diff((np.minimum(ends[first : last + 1], stop) - start).astype(np.int64), prepend=0)
            yield plain.take(np.repeat(np.arange(first, last + 1), repeats))


def summable(weights: np.ndarray) -> np.ndarray:
    """As Python's integers, if their sum might not fit. For weights that have been repeated."""
    return weights if weights.dtype == object or int(weights.max()) * len(weights) < 1 << 63 else weights.astype(object)


def concatenate_batches(batches: Sequence[Batch]) -> Batch:
    """Of one or more that have the same names. A single one is not copied."""
    if len(batches) == 1:
        return batches[0]
    others = {name: columns.concatenate([batch.column(name) for batch in batches]) for name in batches[0].names}
    weights = None
    if any(batch.weights is not None for batch in batches):
        kind = np.int64 if sum(batch.count for batch in batches) < 1 << 63 else object
        parts = [np.ones(len(batch), np.int64) if batch.weights is None else batch.weights for batch in batches]
        weights = np.concatenate([part.astype(kind) for part in parts])
    return Batch.of(sum(map(len, batches)), others, weights)


# An operator passes on each pause, and adds its own every few milliseconds.
Batches = Iterator[Batch | Pause]
