"""An import's edges as the entries of its neighbour lists."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from motifbase.assembly.edge_ends import SOURCE, TARGET, offsets_by, order_by
from motifbase.model.arrays import Int32s, Int64s
from motifbase.storage.packed.chunks import ENTERING, Entries

# About so many are put together at a time, but never part of a list
ENTRIES_AT_ONCE = 1 << 17


class ListEntries:
    """It takes four bytes an edge. The edges come by source, target and ordinal."""

    def __init__(self, ends: Int64s, details: dict[str, Int32s], bound: int) -> None:
        self._ends, self._details = ends, details
        self._leaving, self._entering = offsets_by(ends, SOURCE, bound), offsets_by(ends, TARGET, bound)
        self._by_target = order_by(ends, TARGET, bound)

    def directed(self) -> Iterator[Entries]:
        for first, last in _runs(self._leaving):
            rows = np.arange(self._leaving[first], self._leaving[last])
            ends = self._ends.take(rows)
            yield self._entries(ends >> 32, ends, rows)
        for first, last in _runs(self._entering):
            rows = self._entering_rows(first, last)
            ends = self._ends.take(rows)
            yield self._entries(ends.astype(np.uint32) + np.int64(ENTERING), ends >> 32, rows)

    def undirected(self) -> Iterator[Entries]:
        """A source is the lesser end, so a list is its vertex's entering edges and then its leaving ones."""
        for first, last in _runs(self._leaving + self._entering):
            lower, upper = self._entering_rows(first, last), np.arange(self._leaving[first], self._leaving[last])
            below = self._ends[lower]
            turned = below << 32 | below >> 32
            ends = np.concatenate((turned[turned != below], self._ends[upper]))
            order = ends.argsort(kind="stable")
            ends = ends[order]
            yield self._entries(ends >> 32, ends, np.concatenate((lower[turned != below], upper))[order])

    def _entering_rows(self, first: int, last: int) -> Int64s:
        return self._by_target[self._entering[first] : self._entering[last]].astype(np.int64)

    def _entries(self, lists: Int64s, ending_in_neighbors: Int64s, rows: Int64s) -> Entries:
        details = (self._details[name].take(rows) if name in self._details else None for name in ("label", "ordinal"))
        return Entries(lists, ending_in_neighbors.astype(np.int32), *details)


def _runs(offsets: Int64s) -> Iterator[tuple[int, int]]:
    cuts = offsets.searchsorted(np.arange(0, offsets[-1], ENTRIES_AT_ONCE))
    return pairwise(np.unique(np.append(cuts, len(offsets) - 1)).tolist())
