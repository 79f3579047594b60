"""A bounded cache of adjacency lists, which a kernel reads as if they were all in memory."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.graph.relations import IN, OUT, Relation
from motifbase.graph.views import views_of
from motifbase.kernels.bits import words_for
from motifbase.model.arrays import Adjacency, Int32s, Int64s
from motifbase.model.host import Host

ENTRY_BYTES = 4
# Under tiling, the share of the cache that holds the current block
_BLOCK_SHARE = 0.8
# Entries read at once: enough to hide a round trip, few enough to keep a search responsive
_MOST_AT_ONCE = 1 << 17


class Miss(NamedTuple):
    """A kernel stopped for want of lists."""

    # These must all be resident together for it to go on
    required: Int32s
    # These will be wanted next, in this order
    waiting: Int32s
    views: Sequence[int]


class _Batch(NamedTuple):
    first: int
    last: int
    slots: Int64s


class ListCache:
    """Batches of lists in a ring, oldest out first. Before the ring may lie one block of vertices, which stays.

    Only lists that are needed together and are longer than the whole budget make it grow.
    """

    def __init__(self, host: Host, relations: Sequence[Relation], budget: int, blocks: Sequence[range] = ()) -> None:
        self._host, self._relations = host, relations
        bound, slots = host.info.number_bound, len(relations) * host.info.number_bound
        self._everything = 2 * host.info.edge_count * len(relations)
        pool = np.empty(1 + max(1, min(budget // ENTRY_BYTES, 2 * self._everything)), np.int32)
        no_hubs = np.zeros((len(relations), 0, words_for(bound)), np.uint64)
        self.lists = AdjacencyLists(np.zeros(slots, np.int64), np.zeros(slots, np.int64), pool, no_hubs, bound, False)
        # Out- and in-degrees plus one for a loop, so that 0 can mean "not asked yet"
        self._degrees = np.zeros((2, bound), np.int32)
        self._ring_start = self._head = 1 + (_block_entries(budget) if blocks else 0)
        self._batches: deque[_Batch] = deque()
        self._block, self._block_head = range(0), 1
        self._block_batches: list[_Batch] = []
        if blocks:
            facts = host.facts()
            self._degrees[:, facts.numbers] = facts.out_degrees + 1, facts.in_degrees + 1

    @property
    def nbytes(self) -> int:
        """The lists that it holds, with their index."""
        lists = self.lists
        return int((lists.end - lists.start).clip(0).sum()) * ENTRY_BYTES + lists.start.nbytes + lists.end.nbytes

    def fetch(self, miss: Miss) -> None:
        """Read the required lists and as many of the waiting ones as suit the budget, in one batch."""
        waiting = miss.waiting[(self.lists.end[self._slots(miss.views, miss.waiting)] == 0).any(axis=0)]
        wanted = np.concatenate((miss.required, waiting))
        allowance = (len(self.lists.neighbors) - self._ring_start) // 2
        if len(waiting) and self._everything > min(allowance, 8 * _MOST_AT_ONCE):
            fitting = np.cumsum(self._lengths(miss.views, wanted)).searchsorted(min(allowance, _MOST_AT_ONCE))
            wanted = wanted[: max(len(miss.required), fitting)]
        vertices = np.unique(wanted)
        views = self._read(miss.views, vertices)
        first = self._make_room(sum(len(view.neighbors) for view in views))
        self._batches.append(self._store(first, miss.views, vertices, views))
        self._head = self._batches[-1].last

    def keep(self, block: range) -> None:
        """Give up the last block's lists, to hold those of another."""
        if block != self._block:
            for batch in self._block_batches:
                self._evict(batch)
            self._block, self._block_head, self._block_batches = block, 1, []
            self._page_of_block: Int64s | None = None

    def fetch_page(self, miss: Miss) -> None:
        """Read the run of the block's vertices around the one that is missing, and keep it with the block."""
        numbers = np.arange(self._block.start, self._block.stop, dtype=np.int32)
        if self._page_of_block is None:
            self._page_of_block = np.cumsum(self._lengths(miss.views, numbers)) // _MOST_AT_ONCE
        vertices = numbers[self._page_of_block == self._page_of_block[miss.required[0] - self._block.start]]
        views = self._read(miss.views, vertices)
        if self._block_head + sum(len(view.neighbors) for view in views) > self._ring_start:
            self.fetch(miss)
            return
        self._block_batches.append(self._store(self._block_head, miss.views, vertices, views))
        self._block_head = self._block_batches[-1].last

    def _slots(self, views: Sequence[int], vertices: Int32s) -> Int64s:
        return np.array(views, np.int64)[:, None] * self.lists.bound + vertices

    def _lengths(self, views: Sequence[int], vertices: Int32s) -> Int64s:
        unknown = np.unique(vertices[self._degrees[0, vertices] == 0])
        if len(unknown):
            self._degrees[:, unknown] = 1
            facts = self._host.facts(unknown)
            self._degrees[:, facts.numbers] = facts.out_degrees + 1, facts.in_degrees + 1
        return _most_entries([self._relations[view] for view in views], *self._degrees[:, vertices])

    def _read(self, views: Sequence[int], vertices: Int32s) -> list[Adjacency]:
        return views_of(self._host, [self._relations[view] for view in views], vertices)

    def _make_room(self, entries: int) -> int:
        first, capacity = self._head, len(self.lists.neighbors)
        if first + entries > capacity:
            while self._batches and self._batches[0].first >= first:
                self._evict(self._batches.popleft())
            first = self._ring_start
        while self._batches and first <= self._batches[0].first < first + entries:
            self._evict(self._batches.popleft())
        if first + entries > capacity:
            pool = np.concatenate((self.lists.neighbors[:first], np.empty(entries, np.int32)))
            self.lists = self.lists._replace(neighbors=pool)
        return first

    def _store(self, first: int, view_numbers: Sequence[int], vertices: Int32s, views: list[Adjacency]) -> _Batch:
        slots, last = self._slots(view_numbers, vertices), first
        for view_slots, view in zip(slots, views, strict=True):
            self.lists.neighbors[last : last + len(view.neighbors)] = view.neighbors
            # A list of the block must not move into the ring, from which it would be evicted.
            ends = self.lists.end[view_slots]
            moved = (ends == 0) | (ends > self._ring_start)
            self.lists.start[view_slots[moved]] = last + view.offsets[:-1][moved]
            self.lists.end[view_slots[moved]] = last + view.offsets[1:][moved]
            last += len(view.neighbors)
        return _Batch(first, last, slots.ravel())

    def _evict(self, batch: _Batch) -> None:
        # Empty lists take no room and stay. A list that was read again since lies elsewhere, and stays too.
        starts, ends = self.lists.start[batch.slots], self.lists.end[batch.slots]
        self.lists.end[batch.slots[(batch.first <= starts) & (starts < ends) & (ends <= batch.last)]] = 0


def cut_into_blocks(host: Host, relations: Sequence[Relation], budget: int) -> list[range]:
    """Runs of vertex numbers whose lists in these relations fit the cache together."""
    facts = host.facts()
    totals = np.cumsum(_most_entries(relations, facts.out_degrees + 1, facts.in_degrees + 1))
    starts, position = [], 0
    while position < len(totals):
        starts.append(int(facts.numbers[position]) if position else 0)
        before = totals[position - 1] if position else 0
        position = max(position + 1, int(totals.searchsorted(before + _block_entries(budget), "right")))
    return [range(*ends) for ends in zip(starts, [*starts[1:], host.info.number_bound], strict=True)]


def _block_entries(budget: int) -> int:
    return int(budget // ENTRY_BYTES * _BLOCK_SHARE)


def _most_entries(relations: Sequence[Relation], out_degrees: Int32s, in_degrees: Int32s) -> Int64s:
    entries = np.zeros(len(out_degrees), np.int64)
    for relation in relations:
        if relation.ways & OUT or not relation.ways:
            entries += out_degrees
        if relation.ways == IN or not relation.ways:
            entries += in_degrees
    return entries
