"""The lists of some views in memory, and how they follow their graph from version to version."""

import numpy as np

from motifbase.graph.adjacency_lists import MOST_MATRIX_VERTICES, AdjacencyLists, first_from, span
from motifbase.graph.keeping import IN_MEMORY, Keeper
from motifbase.graph.overlay.sharing import Growing, Revision, spare_numbers
from motifbase.kernels.bits import add, at, words_for
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.model.arrays import Bools, Int32s, Int64s, Words

# Beyond MOST_MATRIX_VERTICES, hubs' bitmaps take this many bytes for each list entry.
_HUB_BYTES_PER_ENTRY = 1.5
# For each view. An edit beside a running search copies them all.
_LEAST_HUB_BYTES, _MOST_HUB_BYTES = 1 << 20, 256 << 20
# Entries that changed lists may add to the pool before it is worth compacting: this many, and a quarter more
_LEAST_GROWTH = 1 << 16


class ResidentLists:
    """A list that changes is written again at the end of the pool. What `current` has given stays as it is."""

    # The starts and the ends of all slots, of which each view has `_capacity`. While each list ends where the next
    # starts, they are one row of offsets, which halves the lines of the processor's cache that a search reads there.
    _spans: Revision
    _hubs: Revision
    _bound: int
    _capacity: int

    def __init__(self, offsets: Int64s, pool: Int32s, views: int, bound: int, keeper: Keeper = IN_MEMORY) -> None:
        """The lists lie one after the other, from position 1. The rest of the pool is room.

        Each view has `bound` slots, or else `capacity_for(bound)`, which saves a copy.
        """
        self._views, self._entries = views, int(offsets[-1])
        self._pool = Growing(pool, self._entries)
        self._take(bound, *keeper.kept("hubs", lambda _: self._with_hubs(_spaced(offsets, views, bound), bound)))

    @property
    def current(self) -> AdjacencyLists:
        return self._lists(self._spans.array, self._hubs.array, self._bound, self._capacity)

    @property
    def nbytes(self) -> int:
        return self._spans.nbytes + self._hubs.nbytes + self._pool.array.nbytes

    @property
    def is_overgrown(self) -> bool:
        return self._pool.length - self._entries > _LEAST_GROWTH + self._entries // 4

    def shed(self) -> None:
        self._spans.shed()
        self._hubs.shed()

    def change(self, bound: int, owners: Int32s, others: Int32s, belong: Bools) -> None:
        """`belong[view, i]`: others[i] is to be in the list of owners[i]. The pairs ascend."""
        self._resize(max(bound, self._bound))
        listed = np.empty(belong.shape, np.bool_)
        _find_listed(self.current, owners, others, listed)
        views, flipped = (listed != belong).nonzero()
        if len(flipped):
            self._flip(views, owners[flipped], others[flipped])
        self._resize(bound)

    def _flip(self, views: Int64s, owners: Int32s, others: Int32s) -> None:
        if self._spans.array.ndim == 1:
            self._spans = Revision(np.stack((self.current.start, self.current.end)))
        lists, every_slot = self.current, views * self._capacity + owners
        cuts = _runs(every_slot)
        slots, ends = every_slot[cuts], np.zeros(len(cuts) + 1, np.int64)
        written = np.empty((lists.end[slots] - lists.start[slots]).sum() + len(others), np.int32)
        _rewrite(lists, slots, np.append(cuts, len(others)), others, written, ends)
        places = self._pool.length + ends
        self._pool.extend(written[: ends[-1]])
        spans = self._spans.changed(np.stack((slots, len(lists.start) + slots)), np.stack((places[:-1], places[1:])))

        _, hub_count, width = lists.hubs.shape
        if (at_hubs := owners < hub_count).any():
            words = ((views * hub_count + owners) * width + (others >> 6))[at_hubs]
            cuts = _runs(words)
            bits = np.bitwise_or.reduceat(np.uint64(1) << (others[at_hubs] & 63).astype(np.uint64), cuts)
            self._hubs = self._hubs.changed(words[cuts], lists.hubs.ravel()[words[cuts]] ^ bits)
        self._spans = spans

    def _resize(self, bound: int) -> None:
        if bound != self._bound and not MOST_MATRIX_VERTICES < bound <= self._capacity:
            lists, known = self.current, min(bound, self._capacity)
            old = np.stack((lists.start, lists.end)).reshape(2, self._views, self._capacity)
            spans = np.empty((2, self._views, capacity_for(bound)), np.int64)
            spans[:, :, :known], spans[:, :, known:] = old[:, :, :known], old[1, :, known - 1 : known] if known else 1
            self._take(bound, *self._with_hubs(spans.reshape(2, -1), bound))
        self._bound = bound

    def _with_hubs(self, spans: Int64s, bound: int) -> tuple[Int64s, Words]:
        capacity, hub_count = capacity_for(bound), bound
        if bound > MOST_MATRIX_VERTICES:
            allowance = min(max(_LEAST_HUB_BYTES, _HUB_BYTES_PER_ENTRY * self._entries / self._views), _MOST_HUB_BYTES)
            hub_count = min(bound, int(allowance / (8 * words_for(bound))))
        hubs = np.zeros((self._views, hub_count, words_for(capacity)), np.uint64)
        draw_hubs(self._lists(spans, hubs, bound, capacity))
        return spans, hubs

    def _take(self, bound: int, spans: Int64s, hubs: Words) -> None:
        self._spans, self._hubs = Revision(spans), Revision(hubs)
        self._bound, self._capacity = bound, capacity_for(bound)

    def _lists(self, spans: Int64s, hubs: Words, bound: int, capacity: int) -> AdjacencyLists:
        start, end = spans if spans.ndim == 2 else (spans[:-1], spans[1:])
        return AdjacencyLists(start, end, self._pool.array, hubs, bound, True, capacity - bound)


def _spaced(offsets: Int64s, views: int, bound: int) -> Int64s:
    """With an empty list for each spare number."""
    if not (spare := capacity_for(bound) - bound) or len(offsets) != views * bound + 1:
        return offsets
    after_views = (bound * np.arange(1, views + 1)).repeat(spare)
    return np.insert(offsets, after_views, offsets[after_views])


def capacity_for(bound: int) -> int:
    """A whole matrix has to be square, so a small graph has no spare numbers."""
    return bound + spare_numbers(bound) if bound > MOST_MATRIX_VERTICES else bound


def _runs(ascending: Int64s) -> Int64s:
    """Where each value first appears."""
    return np.flatnonzero(np.append(True, ascending[1:] != ascending[:-1]))


@borrowing_kernel
def draw_hubs(lists: AdjacencyLists) -> None:
    for view in range(lists.hubs.shape[0]):
        for hub in range(lists.hubs.shape[1]):
            first, last = span(lists, view, hub)
            for position in range(first, last):
                add(lists.hubs[view, hub], lists.neighbors[position])


@borrowing_kernel
def _find_listed(lists: AdjacencyLists, owners: Int32s, others: Int32s, listed: Bools) -> None:
    for view in range(len(listed)):
        for i in range(len(owners)):
            first, last = span(lists, view, owners[i])
            position = first_from(lists.neighbors, first, last, others[i])
            listed[view, i] = position < last and lists.neighbors[at(position)] == others[i]


@borrowing_kernel
def _rewrite(lists: AdjacencyLists, slots: Int64s, cuts: Int64s, flips: Int32s, out: Int32s, ends: Int64s) -> None:
    """Write each slot's list without those of its flips that it has, and with the others."""
    filled = 0
    for i in range(len(slots)):
        position, last = lists.start[slots[i]], lists.end[slots[i]]
        for flip in range(cuts[i], cuts[i + 1] + 1):
            stop = first_from(lists.neighbors, position, last, flips[flip]) if flip < cuts[i + 1] else last
            for offset in range(stop - position):
                out[at(filled + offset)] = lists.neighbors[at(position + offset)]
            filled, position = filled + stop - position, stop
            if position < last and lists.neighbors[at(position)] == flips[flip]:
                position += 1
            elif flip < cuts[i + 1]:
                out[at(filled)] = flips[flip]
                filled += 1
        ends[i + 1] = filled
