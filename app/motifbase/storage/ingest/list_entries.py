"""Sorts an import's edges into the entries of its neighbour lists."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from motifbase.kernels.compilation import borrowing_kernel
from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.storage.packed.chunks import ENTERING, Entries

# About so many are put together at a time, but never part of a list
ENTRIES_AT_ONCE = 1 << 17
# Where each end lies in an edge's packed ends
_SOURCE, _TARGET = 32, 0


class ListEntries:
    """It takes eight bytes an edge. Edges between the same ends must come in the order of their ordinals."""

    def __init__(self, ends: Int64s, kept: Bools, are_sorted: bool, details: dict[str, Int32s], bound: int) -> None:
        self._ends, self._details, self._bound = ends, details, bound
        rows = np.arange(len(ends), dtype=np.uint32)[kept]
        if are_sorted:
            self._leaving = rows, self._offsets(rows, _SOURCE)
        else:
            rows, _ = self._sorted(rows, _TARGET)
            self._leaving = rows, _ = self._sorted(rows, _SOURCE)
        self._entering = self._sorted(rows, _TARGET)

    def directed(self) -> Iterator[Entries]:
        for (rows, offsets), near, base in (self._leaving, _SOURCE, 0), (self._entering, _TARGET, ENTERING):
            for first, last in _runs(offsets):
                part = rows[offsets[first] : offsets[last]]
                ends = self._ends[part]
                lists = np.repeat(np.arange(base + first, base + last), np.diff(offsets[first : last + 1]))
                yield self._entries(lists, ends >> (32 - near), part)

    def undirected(self) -> Iterator[Entries]:
        """A source is the lesser end, so a list is its vertex's entering edges and then its leaving ones."""
        for first, last in _runs(self._leaving[1] + self._entering[1]):
            lower, upper = (rows[offsets[first] : offsets[last]] for rows, offsets in (self._entering, self._leaving))
            below = self._ends[lower]
            turned = below << 32 | below >> 32
            ends = np.concatenate((turned[turned != below], self._ends[upper]))
            order = ends.argsort(kind="stable")
            ends = ends[order]
            yield self._entries(ends >> 32, ends, np.concatenate((lower[turned != below], upper))[order])

    def _entries(self, lists: Int64s, ending_in_neighbors: Int64s, rows: np.ndarray) -> Entries:
        details = (self._details[name][rows] if name in self._details else None for name in ("label", "ordinal"))
        return Entries(lists, ending_in_neighbors.astype(np.int32), *details)

    def _offsets(self, rows: np.ndarray, end: int) -> Int64s:
        offsets = np.zeros(self._bound + 1, np.int64)
        _count(self._ends, rows, end, offsets[1:])
        return offsets.cumsum()

    def _sorted(self, rows: np.ndarray, end: int) -> tuple[np.ndarray, Int64s]:
        """Stably by one end, with where each vertex's rows begin."""
        offsets, ordered = self._offsets(rows, end), np.empty_like(rows)
        _deal(self._ends, rows, end, offsets.copy(), ordered)
        return ordered, offsets


def _runs(offsets: Int64s) -> Iterator[tuple[int, int]]:
    cuts = offsets.searchsorted(np.arange(0, offsets[-1], ENTRIES_AT_ONCE))
    return pairwise(np.unique(np.append(cuts, len(offsets) - 1)).tolist())


@borrowing_kernel
def _count(ends: Int64s, rows: np.ndarray, end: int, counts: Int64s) -> None:
    for row in rows:
        counts[np.uint32(ends[row] >> end)] += 1


@borrowing_kernel
def _deal(ends: Int64s, rows: np.ndarray, end: int, cursors: Int64s, ordered: np.ndarray) -> None:
    for row in rows:
        vertex = np.uint32(ends[row] >> end)
        ordered[cursors[vertex]] = row
        cursors[vertex] += 1
