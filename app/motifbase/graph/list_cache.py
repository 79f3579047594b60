"""A bounded cache of adjacency lists, which the kernels of several threads read as if all lists were in memory."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.graph.overlay.lists import draw_hubs
from motifbase.kernels.bits import words_for
from motifbase.model.arrays import Adjacency, Int32s
from motifbase.model.paged import paged_zeros

ENTRY_BYTES = 4


class Delivery(NamedTuple):
    """For each view, the lists of the same ascending vertices."""

    views: Sequence[int]
    vertices: Int32s
    lists: Sequence[Adjacency]

    @property
    def entries(self) -> int:
        return sum(len(each.neighbors) for each in self.lists)

    def only(self, vertex: int) -> "Delivery":
        i = int(self.vertices.searchsorted(vertex))
        runs = [each.neighbors[each.offsets[i] : each.offsets[i + 1]] for each in self.lists]
        return Delivery(self.views, self.vertices[i : i + 1], [Adjacency(np.array([0, len(r)]), r) for r in runs])


class _Batch(NamedTuple):
    first: int
    last: int
    views: Sequence[int]
    vertices: Int32s


class ListCache:
    """One array. At its bottom is a shelf of lists that stay. The rest is a ring of batches, oldest out first.

    Whatever changes it must be passed to `lent` or `change`.
    """

    def __init__(self, bound: int, views: int, entries: int) -> None:
        start, end = paged_zeros((views * bound,), np.int64), paged_zeros((views * bound,), np.int64)
        no_hubs = np.zeros((views, 0, words_for(bound)), np.uint64)
        self.lists = AdjacencyLists(start, end, np.empty(1 + entries, np.int32), no_hubs, bound, False)
        self.entries = entries
        self._shelf_top = self._head = 1
        self._shelf: list[_Batch] = []
        self._ring: deque[_Batch] = deque()
        # Whoever has a change holds the door while it waits for the kernels inside.
        self._door, self._emptied, self._inside = threading.Lock(), threading.Condition(), 0

    @property
    def shelved(self) -> int:
        return self._shelf_top - 1

    @property
    def nbytes(self) -> int:
        """The lists and bitmaps that it holds."""
        return ENTRY_BYTES * (self.shelved + sum(batch.last - batch.first for batch in self._ring.copy()))

    @contextmanager
    def lent(self, change: Callable[[], None] | None = None) -> Iterator[AdjacencyLists]:
        """The lists, which stay as they are meanwhile. No other change comes between `change` and the loan."""
        with self._door, self._emptied:
            if change:
                self._emptied.wait_for(lambda: not self._inside)
                change()
            self._inside += 1
        try:
            yield self.lists
        finally:
            with self._emptied:
                self._inside -= 1
                self._emptied.notify()

    def change(self, change: Callable[[], None]) -> None:
        with self.lent(change):
            pass

    def widen(self, views: int) -> None:
        """Make room in the index for so many views in all."""
        lists, more = self.lists, (0, views * self.lists.bound - len(self.lists.start))
        self.lists = lists._replace(start=np.pad(lists.start, more), end=np.pad(lists.end, more))

    def put(self, delivery: Delivery, needed: int) -> None:
        """Into the ring. The array grows only if the lists of the one vertex that is needed do not fit."""
        if self._shelf_top + delivery.entries > 1 + self.entries:
            delivery = delivery.only(needed)
        first, entries, ring = self._head, delivery.entries, self._ring
        if first + entries > 1 + self.entries:
            while ring and ring[0].first >= first:
                self._evict(ring.popleft())
            first = self._shelf_top
        while ring and first <= ring[0].first < first + entries:
            self._evict(ring.popleft())
        if first + entries > len(self.lists.neighbors):
            longer = np.concatenate((self.lists.neighbors[:first], np.empty(entries, np.int32)))
            self.lists = self.lists._replace(neighbors=longer)
        batch = self._write(first, delivery)
        self._head = batch.last
        if entries:
            ring.append(batch)

    def shelve(self, delivery: Delivery) -> None:
        self._shelf.append(self._write(self._raise_shelf(delivery.entries), delivery))

    def clear_shelf(self) -> None:
        for batch in self._shelf:
            self._evict(batch)
        self._shelf, self._shelf_top = [], 1

    def with_hubs(self, entries: int) -> AdjacencyLists:
        """For views that are wholly on a shelf that is never cleared. Bitmaps take up to `entries` more of it."""
        lists, bound = self.lists, self.lists.bound
        views, words = len(lists.start) // bound, words_for(bound)
        hubs = lists.hubs
        if (count := min(bound, (entries - 1) // (2 * views * words))) > 0:
            # A word is two entries, and begins at an even one.
            first = self._raise_shelf(1 + 2 * views * count * words)
            hubs = lists.neighbors[first + first % 2 :][: 2 * views * count * words].view(np.uint64)
            hubs.fill(0)
            hubs = hubs.reshape(views, count, words)
        draw_hubs(lists := lists._replace(hubs=hubs, stable=True))
        return lists

    def _raise_shelf(self, entries: int) -> int:
        first, top = self._shelf_top, self._shelf_top + entries
        for batch in self._ring:
            if batch.first < top:
                self._evict(batch)
        self._ring = deque(batch for batch in self._ring if batch.first >= top)
        self._shelf_top, self._head = top, max(top, self._head)
        return first

    def _write(self, first: int, delivery: Delivery) -> _Batch:
        last = first
        for view, found in zip(delivery.views, delivery.lists, strict=True):
            slots, places = self._slots(view, delivery.vertices), last + found.offsets
            self.lists.neighbors[last : last + len(found.neighbors)] = found.neighbors
            # A list on the shelf must not move into the ring, from which it would be evicted.
            ends = self.lists.end[slots]
            moved = slice(None) if not ends.any() else (ends == 0) | (ends > min(first, self._shelf_top))
            slots = slots[moved]
            self.lists.start[slots], self.lists.end[slots] = places[:-1][moved], places[1:][moved]
            last += len(found.neighbors)
        return _Batch(first, last, delivery.views, delivery.vertices)

    def _evict(self, batch: _Batch) -> None:
        # Empty lists take no room and stay. A list that was read again since lies elsewhere, and stays too.
        for view in batch.views:
            slots = self._slots(view, batch.vertices)
            starts, ends = self.lists.start[slots], self.lists.end[slots]
            self.lists.end[slots[(batch.first <= starts) & (starts < ends) & (ends <= batch.last)]] = 0

    def _slots(self, view: int, vertices: Int32s) -> np.ndarray:
        return np.add(vertices, view * self.lists.bound, dtype=np.int64)
