"""Runs one search's kernel on the shared cache, and answers each miss with the lists that will be wanted next."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.kernels.pausing import MISSING
from motifbase.matching.fetching.supply import LIST_COST, TRIP_COST, ListSupply, SweepTarget
from motifbase.model.arrays import Int32s

# Most vertices to come have their lists already, so this many are looked at for each that could be read.
_SEEN_PER_READ = 4
# A batch may cost this multiple of the entries that it may have.
_MOST_COST_PER_ENTRY = 3


class Miss(NamedTuple):
    """A kernel stopped for want of lists of one vertex."""

    # Where in the search: a depth, a row or a side
    place: int
    vertex: int
    # With all of these it can go on.
    views: Sequence[int]
    # Up to about so many vertices that will be wanted there next, in that order
    upcoming: Callable[[int], Int32s]
    # The states that the search has made so far. None where the upcoming vertices are certain.
    states: int | None


class _Request(NamedTuple):
    views: Sequence[int]
    # The first is the one that is needed.
    vertices: Int32s
    reach: "_Reach"


@dataclass
class _Reach:
    """How far one place reads ahead: at first for what the round trip costs anyway, and further while that pays."""

    cost: int = TRIP_COST
    # The lists last read, and the search's states then
    lists: int = 0
    states: int = 0


class Fetcher:
    def __init__(self, supply: ListSupply, patience: float, views: Iterable[int] = ()) -> None:
        """`patience` is for ListSupply.charge. If the kernel has a use for stable lists, `views` are all its views."""
        self._supply, self._patience, self._views = supply, patience, frozenset(views)
        self._number = supply.join()
        self._reaches: dict[int, _Reach] = {}
        self._request: _Request | None = None
        self._last_missed = -1
        self._stable: AdjacencyLists | None = None

    @property
    def cache_bytes(self) -> int:
        """Its share."""
        return self._supply.cache.nbytes // len(self._supply.targets)

    def aim_at(self, target: SweepTarget | None) -> None:
        self._supply.targets[self._number] = target

    def run(self, kernel: Callable[[AdjacencyLists], int], missing: Callable[[AdjacencyLists], Miss]) -> int:
        """Make at most one read, and call the kernel once. What it misses is read only if it is to go on."""
        supply = self._supply
        self._stable = self._stable or supply.stable_lists(self._views)
        if self._stable:
            return kernel(self._stable)
        with supply.cache.lent(self._read()) as lists:
            stopped = kernel(lists)
            if stopped == MISSING and not supply.is_sweeping:
                self._request = self._request_for(missing(lists), lists)
        return stopped

    def _request_for(self, miss: Miss, lists: AdjacencyLists) -> _Request:
        ends = lists.end.reshape(-1, lists.bound)
        # Reading some of a vertex's lists may have evicted the others.
        again, self._last_missed = miss.vertex == self._last_missed, miss.vertex
        views = [view for view in miss.views if again or not ends[view, miss.vertex]]
        reach = self._reaches.setdefault(miss.place, _Reach())
        most = max(TRIP_COST, _MOST_COST_PER_ENTRY * self._supply.at_once)
        if miss.states is None:
            reach.cost = most
        else:
            was_used = reach.lists and 2 * (miss.states - reach.states) >= reach.lists
            reach.cost = min(most, 2 * reach.cost) if was_used else max(TRIP_COST, reach.cost // 2)
            reach.states = miss.states
        upcoming = miss.upcoming(_SEEN_PER_READ * reach.cost // LIST_COST)
        lacking = np.logical_or.reduce([ends[view][upcoming] == 0 for view in views])
        vertices = np.concatenate(([miss.vertex], upcoming[lacking][: reach.cost // LIST_COST]), dtype=np.int32)
        return _Request(views, vertices, reach)

    def _read(self) -> Callable[[], None] | None:
        """Gives the change that puts into the cache what it has read."""
        supply, request, self._request = self._supply, self._request, None
        if request is None or supply.is_sweeping:
            return supply.read_page()
        views, vertices, reach = request
        # Another thread may have read it since. This look is no promise, but the kernel makes its own.
        if supply.cache.lists.end.reshape(-1, supply.cache.lists.bound)[views, vertices[0]].all():
            return None
        entries = supply.lengths.of([supply.relations[view] for view in views], vertices, supply.at_once).cumsum()
        costs = entries + len(views) * LIST_COST * np.arange(1, len(vertices) + 1)
        affordable = costs.searchsorted(costs[0] + len(views) * reach.cost, "right")
        reach.lists = max(1, min(int(affordable), int(entries.searchsorted(supply.at_once, "right"))))
        if target := supply.targets[self._number]:
            supply.charge(target, len(views) * TRIP_COST + int(costs[reach.lists - 1]), self._patience)
        if supply.is_sweeping:
            return supply.read_page()
        chosen = np.sort(vertices[: reach.lists])
        chosen = chosen[np.append(True, chosen[1:] != chosen[:-1])]
        return partial(supply.cache.put, supply.read(views, chosen), int(vertices[0]))
