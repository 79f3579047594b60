"""How a row becomes the several rows that extend it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Generic, TypeVar

import numpy as np

from motifbase.execution.batch import BATCH_ROWS, Batch
from motifbase.execution.columns import Column
from motifbase.model.arrays import Int64s

Item = TypeVar("Item")

# A query that wants few rows then pays for few.
_FIRST_BATCH_ROWS, _BATCH_GROWTH = 64, 8


def joined(batch: Batch, rows: Int64s, more: Mapping[str, Column], weights: np.ndarray | None = None) -> Batch:
    taken = batch.take(rows).extended(more)
    return taken if weights is None else taken.weighted(multiplied(taken.weights, weights))


def multiplied(one: np.ndarray | None, other: np.ndarray | None) -> np.ndarray | None:
    if one is None or other is None:
        return other if one is None else one
    if int(one.max()) * int(other.max()) * len(one) >> 63:
        return one.astype(object) * other.astype(object)
    return one.astype(np.int64, copy=False) * other.astype(np.int64, copy=False)


def spread(counts: Int64s, most: int = BATCH_ROWS) -> Iterator[tuple[Int64s, Int64s]]:
    """Each position as often as its count says, with 0, 1, 2 and so on beside it; `most` at a time."""
    ends = np.cumsum(counts)
    for first in range(0, int(ends[-1]) if len(ends) else 0, most):
        last = min(first + most, ends[-1])
        part = slice(ends.searchsorted(first, "right"), ends.searchsorted(last) + 1)
        starts = ends[part] - counts[part]
        taken = np.minimum(ends[part], last) - np.maximum(starts, first)
        yield np.arange(part.start, part.stop).repeat(taken), np.arange(first, last) - starts.repeat(taken)


def growing_sizes(least: int = 0, most: int = BATCH_ROWS) -> Iterator[int]:
    rows = max(least, _FIRST_BATCH_ROWS)
    while True:
        yield rows
        rows = min(rows * _BATCH_GROWTH, most)


class Pool(Generic[Item]):
    """Searches have arrays as long as the graph, so a run makes no more of them than it uses at once."""

    def __init__(self, make: Callable[[], Item]) -> None:
        # The first may have views to build, which is work for the time of planning.
        self._make, self._idle = make, [make()]

    @contextmanager
    def borrowed(self) -> Iterator[Item]:
        try:
            item = self._idle.pop()
        except IndexError:
            item = self._make()
        yield item
        self._idle.append(item)
