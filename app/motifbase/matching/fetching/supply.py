"""What all searches of one query share: the cache, its budget, and the sweeps that fill its shelf.

Lists that are read here and there cost several times as much as lists read in order, and are soon evicted. So once the
misses of a search have cost a part of what a sweep would, its views are swept onto the shelf, page by page, until that
is full. A sweep begins at the lowest numbers, which are the hubs and so the lists most often wanted.
"""

import threading
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.graph.host import Host
from motifbase.graph.list_cache import ENTRY_BYTES, Delivery, ListCache
from motifbase.graph.views.relations import Relation
from motifbase.matching.fetching.lengths import Lengths, cut
from motifbase.matching.fetching.reading import read_lists
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.memory import Account

# Costs, in list entries: of a round trip, of finding one list, and of passing one in a sweep
TRIP_COST, LIST_COST, _SWEPT_LIST_COST = 1 << 14, 64, 24
# So that a search which stays near a pin leaves even a small graph unread
_LEAST_SWEEP_COST = 16 * TRIP_COST
# Shares of the budget: the most for the shelf, and for what is on its way from the host. The ring has the rest.
_SHELF_SHARE, _TRANSIT_SHARE = 0.8, 1 / 16
# Entries read at once: enough to hide a round trip, few enough to keep a search responsive
_MOST_AT_ONCE = 1 << 18
# A small budget would cut a large graph into more pages than it could ever hold.
_MOST_PAGES = 1 << 14
# Bitmaps may take this share of what the lists take, or the floor.
_BITMAP_SHARE, _LEAST_BITMAP_ENTRIES = 0.4, 1 << 20
# For each vertex: where its list begins and ends in each view, and its two degrees
_INDEX_BYTES_PER_VIEW, _DEGREE_BYTES = 16, 8


class SweepTarget(NamedTuple):
    """What a search would have on the shelf: these views of one block of vertices, or else of all that fit."""

    views: tuple[int, ...]
    block: range | None = None


@dataclass(eq=False)
class _Sweep:
    views: tuple[int, ...]
    covers_all: bool
    # The entries that the shelf may have
    limit: int
    unread: deque[range]
    # Pages that are not on the shelf yet
    wanting: int


class ListSupply:
    """It takes no memory until a search joins it."""

    def __init__(self, host: Host, budget: int) -> None:
        self.host, self.budget = host, budget
        self.shelf_entries = int(budget // ENTRY_BYTES * _SHELF_SHARE)
        # By view
        self.relations: list[Relation] = []
        # How many may be reading at once
        self.threads = 1
        self._entries_read = 0
        # Of each search that has joined, while it is at work
        self.targets: list[SweepTarget | None] = []
        self._sweeps: dict[SweepTarget, _Sweep] = {}
        self._spent: dict[SweepTarget, float] = defaultdict(float)
        # The views that are wholly on the shelf, and those that searches may count on staying there
        self._whole: set[int] = set()
        self._stable: dict[frozenset[int], AdjacencyLists] = {}
        # Never taken by a thread that is inside the cache
        self._lock = threading.Lock()

    @cached_property
    def lengths(self) -> Lengths:
        return Lengths(self.host)

    @property
    def at_once(self) -> int:
        """The entries that one thread may read."""
        return max(1, min(_MOST_AT_ONCE, int(self.budget // ENTRY_BYTES * _TRANSIT_SHARE / self.threads)))

    @property
    def is_sweeping(self) -> bool:
        return any(sweep.unread for sweep in self._sweeps.values())

    def views(self, relations: Sequence[Relation], memory: Account) -> list[int]:
        """Matches that have a relation in common share its lists."""
        with self._lock:
            self.relations += [relation for relation in relations if relation not in self.relations]
            self._hold = partial(memory.hold, "The cache of this search's lists", "use a smaller pattern")
            self._reserve(0)
            return [self.relations.index(relation) for relation in relations]

    def join(self) -> int:
        """For each search, once it has its views. Gives its place in `targets`."""
        info = self.host.info
        with self._lock:
            views = len(self.relations)
            if not self.targets:
                # Breadth-first searches may still add their two views.
                enough = 4 * (views + 2) * (info.edge_count + info.number_bound) + _LEAST_BITMAP_ENTRIES
                entries = int(self.budget // ENTRY_BYTES * (1 - _TRANSIT_SHARE))
                self.cache = ListCache(info.number_bound, views, max(1, min(entries, enough)))
            elif len(self.cache.lists.start) < views * info.number_bound:
                self.cache.change(partial(self.cache.widen, views))
            self.targets.append(None)
            return len(self.targets) - 1

    def read(self, views: Sequence[int], vertices: Int32s) -> Delivery:
        delivery = Delivery(views, vertices, read_lists(self.host, [self.relations[view] for view in views], vertices))
        self._entries_read += delivery.entries
        self._reserve(min(self._entries_read, self.cache.entries))
        return delivery

    def charge(self, target: SweepTarget, cost: int, patience: float) -> None:
        """Note a miss, and begin a sweep if misses have cost this share of it."""
        if target in self._sweeps:
            return
        with self._lock:
            swept = self._whole.union(*(other.views for other in self._sweeps if not other.block))
            views = tuple(view for view in target.views if view not in (self._whole if target.block else swept))
            if not views or target in self._sweeps:
                return
            self._spent[target] += cost
            # A block takes the place of all else, but gives a thread that is still in the last one time to finish.
            if target.block and any(other in self._sweeps for other in self.targets):
                patience = 1
            if self._spent[target] >= patience * self._sweep_cost(views, target.block):
                del self._spent[target]
                self.cache.change(partial(self._begin, target, self._plan_sweep(views, target.block)))

    def read_page(self) -> Callable[[], None] | None:
        """Read the next page of a sweep, if any is left, and give the change that shelves it."""
        for sweep in self._sweeps.values():
            with suppress(IndexError):
                page = sweep.unread.popleft()
                break
        else:
            return None
        return partial(self._shelve, sweep, self.read(sweep.views, np.arange(page.start, page.stop, dtype=np.int32)))

    def read_whole(self, views: tuple[int, ...], deadline: Deadline) -> AdjacencyLists | None:
        """Sweep these views onto the shelf now, before any search is at work. None if they do not fit."""
        everyone = range(self.host.info.number_bound)
        if (
            not everyone
            or self.lengths.within([self.relations[view] for view in views], everyone).sum() > self.shelf_entries
        ):
            return None
        self.join()
        self.charge(SweepTarget(views), 0, patience=0)
        while change := self.read_page():
            self.cache.change(change)
            deadline.check()
        return self.stable_lists(frozenset(views))

    def stable_lists(self, views: frozenset[int]) -> AdjacencyLists | None:
        """Once these views are wholly on the shelf: lists as in memory, which need not be borrowed."""
        if not views or not views <= self._whole:
            return None
        self.cache.change(partial(self._fix, views))
        return self._stable.get(views)

    def _reserve(self, entries: int) -> None:
        """The cache's index grows with the graph. Its lists take memory only as far as they have been written."""
        index = (_INDEX_BYTES_PER_VIEW * len(self.relations) + _DEGREE_BYTES) * self.host.info.number_bound
        self._hold(index + ENTRY_BYTES * entries)

    def _sweep_cost(self, views: Sequence[int], block: range | None) -> float:
        info = self.host.info
        entries = len(views) * info.edge_count * (1 if info.directed else 2)
        lists = len(views) * (len(block) if block else info.number_bound * min(1, self.shelf_entries / (entries + 1)))
        return _LEAST_SWEEP_COST + min(entries, self.shelf_entries) + _SWEPT_LIST_COST * lists

    def _plan_sweep(self, views: tuple[int, ...], block: range | None) -> _Sweep:
        everyone = range(self.host.info.number_bound)
        # The ring must keep room for the lists of any one vertex.
        limit = min(self.shelf_entries, self.cache.entries - int(self.lengths.within(self.relations, everyone).max()))
        numbers = block or everyone
        lengths = self.lengths.within([self.relations[view] for view in views], numbers)
        pages = cut(numbers, lengths, self.at_once, _MOST_PAGES)
        return _Sweep(views, range(pages[0].start, pages[-1].stop) == everyone, limit, deque(pages), len(pages))

    # The rest are changes to the cache, so they run one at a time.

    def _begin(self, target: SweepTarget, sweep: _Sweep) -> None:
        if target.block and not self._stable:
            self.cache.clear_shelf()
            self._sweeps, self._whole = {}, set()
        self._sweeps = self._sweeps | {target: sweep}

    def _shelve(self, sweep: _Sweep, page: Delivery) -> None:
        if sweep not in self._sweeps.values() or self.cache.shelved + page.entries > sweep.limit:
            sweep.unread.clear()
            return
        self.cache.shelve(page)
        sweep.wanting -= 1
        if sweep.covers_all and not sweep.wanting:
            self._whole = self._whole.union(sweep.views)

    def _fix(self, views: frozenset[int]) -> None:
        if views <= self._whole and views not in self._stable:
            room = min(sweep.limit for sweep in self._sweeps.values()) - self.cache.shelved
            wanted = max(_LEAST_BITMAP_ENTRIES, int(_BITMAP_SHARE * self.cache.shelved))
            self._stable[views] = self.cache.with_hubs(min(room, wanted))
