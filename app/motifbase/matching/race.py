"""A matcher that lets others try whenever it makes little headway.

Each thread's search has a favourite. While that finds little, challengers get a share of the calls, on the same shard
from its start. Whoever finishes the shard ends it, and is the favourite for the next. A result that one has reported
is dropped when another finds it, and of their counts the greatest stands. Work is measured in calls of a kernel and not
in seconds, so a search always takes the same course.
"""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from motifbase.kernels.bits import are_members
from motifbase.kernels.pausing import FUEL
from motifbase.matching.candidates.bitmaps import ANYWHERE, Domains
from motifbase.matching.driver import KernelMatcher, KernelSearch
from motifbase.matching.matcher import UNLIMITED, Matcher, RootLayout
from motifbase.model.arrays import Int32s, listed
from motifbase.model.errors import TooLarge
from motifbase.model.pattern import OrderedPairs

# A call makes some 50,000 partial mappings, so with fewer results than this nearly all of them were in vain.
_HEADWAY = 256
# With more results in a shard than this, the favourite is doing well enough to keep it.
_MOST_REMEMBERED_CELLS = 1 << 16
# Once there are results, a challenger gets so many calls and this share of those that are made in vain.
_LATER_CALLS, _LATER_SHARE = 1, 1 / 16
# A search's first calls are short, so that an easy answer does not wait for them.
_SHORT_CALLS, _SHORT_FUEL_SHARE = 4, 1 / 4
_FIRST_ROWS, _ROWS_GROWTH = 64, 16


class Challenger(NamedTuple):
    # Gives a compiled matcher for the same results, or None if it has nothing to add.
    # Unless few results are wanted, it begins with the same vertex as the first matcher.
    make: Callable[[], KernelMatcher | None]
    # The calls in vain after which it is worth making
    entry: float
    # Its calls for each of those, until there is a result
    share: float


class Race(Matcher):
    """It stands for its first matcher. Where few results are wanted it has one root, so others begin anywhere."""

    name = "plan"
    learns_across_shards = True

    def __init__(self, first: KernelMatcher, challengers: Sequence[Challenger], most: int | None) -> None:
        """`first` is compiled, for `most` results."""
        self.problem, self.order, self.first, self.challengers = first.problem, first.order, first, challengers
        self.most, self.roots = most, first.roots if first.problem.exhaustive else min(1, first.roots)
        self._made: dict[int, KernelMatcher | None] = {}
        self._lock = threading.Lock()
        self.winners: dict[str, None] = {}

    def compile(self, ordered: OrderedPairs, most: int | None) -> None:
        """Its challengers are compiled when they are made."""

    def start(self) -> "RaceSearch":
        return RaceSearch(self)

    def made(self, place: int) -> KernelMatcher | None:
        with self._lock:
            if place not in self._made:
                self._made[place] = self.challengers[place].make()
            return self._made[place]

    @property
    def names(self) -> list[str]:
        return list(self.winners) or self.first.names

    def credit(self, names: list[str]) -> None:
        self.winners |= dict.fromkeys(names)

    @property
    def parallel(self) -> bool:
        return True

    def root_layout(self) -> RootLayout:
        return self.first.root_layout()

    def domains(self) -> Domains:
        return self.first.domains()

    def techniques(self) -> list[str]:
        return [*self.first.techniques(), "If the plan makes little headway, other orders and matchers race it."]

    def details(self) -> dict[str, Any]:
        return self.first.details()


@dataclass(eq=False)
class _Runner:
    # Made when it first runs
    search: KernelSearch | None
    entry: float = 0
    share: float = 1 / 2
    calls_as_challenger: float = 0
    # In this shard: its calls and results, and the results that only others have found
    calls: int = 0
    found: int = 0
    owed: set[bytes] = field(default_factory=set)

    @property
    def fuel_share(self) -> float:
        is_young = not self.search or self.search.work < _SHORT_CALLS * _SHORT_FUEL_SHARE * FUEL
        return _SHORT_FUEL_SHARE if is_young else 1


class RaceSearch:
    cache_bytes, weights = 0, None

    def __init__(self, race: Race) -> None:
        self.count = self.mappings = self.states = 0
        self._race, self._favorite = race, _Runner(race.first.start())
        challengers = {_Runner(None, each.entry, each.share): place for place, each in enumerate(race.challengers)}
        # With the place of each among the challengers
        self._runners = {self._favorite: -1} | challengers
        self._calls_in_vain, self._is_behind, self._is_over = 0, False, True
        self._held = np.empty((0, len(race.order)), np.int32)
        # It does not follow what the caller asks for, which differs when a shard is run again.
        self._rows = _FIRST_ROWS

    @property
    def exhausted(self) -> bool:
        return self._is_over and not len(self._held)

    def assign(self, shard: range) -> None:
        self._shard, self._is_over, self._is_behind, self._held = shard, not shard, False, self._held[:0]
        # The shard's results so far, for as long as the race is open
        self._reported: list[Int32s] | None = []
        self._results = 0
        for runner in self._runners:
            runner.calls, runner.found, runner.owed = 0, 0, set()

    def advance(self, most: int) -> Int32s:
        if not (len(self._held) or self._is_over):
            self._run(self._next_runner())
        rows, self._held = self._held[:most], self._held[most:]
        self.count += len(rows)
        return rows

    def _next_runner(self) -> _Runner:
        if self._is_behind and self._reported is not None:
            for runner in self._runners:
                if runner is not self._favorite and runner.calls_as_challenger < self._allowance(runner):
                    runner.calls_as_challenger += runner.fuel_share
                    return runner
        return self._favorite

    def _allowance(self, runner: _Runner) -> float:
        calls = self._calls_in_vain - runner.entry
        if self.mappings or (self._race.problem.exhaustive and runner.share < 1):
            return min(calls / 2, _LATER_CALLS + _LATER_SHARE * calls)
        return runner.share * calls

    def _run(self, runner: _Runner) -> None:
        race = self._race
        if not (search := runner.search if runner.calls else self._begin(runner)):
            del self._runners[runner]
            return
        wanted = UNLIMITED if race.most is None else max(1, race.most - runner.found)
        asked, count, states = (
            wanted if race.problem.match.counting else min(wanted, self._rows),
            search.count,
            search.states,
        )
        search.fuel_share = runner.fuel_share
        rows = self._held if search.exhausted else search.advance(asked)
        found = search.count - count
        runner.calls, runner.found, self.states = (
            runner.calls + 1,
            runner.found + found,
            self.states + search.states - states,
        )
        if race.problem.match.counting:
            fresh = max(0, runner.found - self._results)
            self.count += fresh
        else:
            self._held = self._unreported(runner, rows)
            fresh, self._rows = len(self._held), min(UNLIMITED, self._rows * (_ROWS_GROWTH if found == asked else 1))
        self._results, self.mappings, self._is_over = self._results + fresh, self.mappings + fresh, search.exhausted
        if fresh or (self._is_over and not race.winners):
            race.credit(search.matcher.names)
        favorite = self._favorite
        if runner is favorite:
            self._is_behind = found < min(asked, _HEADWAY * search.fuel_share) and not self._is_over
            self._calls_in_vain += self._is_behind
        elif self._is_over or runner.found * favorite.calls > 2 * favorite.found * runner.calls:
            self._favorite, self._is_behind = runner, False
            runner.entry = favorite.entry = 0
            race.credit(search.matcher.names)

    def _begin(self, runner: _Runner) -> KernelSearch | None:
        race, shard = self._race, self._shard
        if runner.search is None:
            if not (matcher := race.made(self._runners[runner])):
                return None
            try:
                runner.search = matcher.start()
            except TooLarge:
                return None
        search = runner.search
        if not (race.problem.exhaustive and search.matcher.roots):
            search.assign(range(search.matcher.roots))
        elif search.matcher is race.first:
            search.assign(shard)
        else:
            roots, domains = listed(race.first.first_candidates[shard.start : shard.stop]), search.space.domains
            row = domains.row_of[race.order[0]]
            search.take_roots(roots if row == ANYWHERE else roots[are_members(domains.rows[row], roots)])
        runner.owed = {key for rows in self._reported or () for key in _keys(rows)}
        return search

    def _unreported(self, runner: _Runner, rows: Int32s) -> Int32s:
        if runner.owed and len(rows):
            keys = _keys(rows)
            rows = rows[[key not in runner.owed for key in keys]]
            runner.owed.difference_update(keys)
        if self._reported is None or not len(rows):
            return rows
        if (self._results + len(rows)) * rows.shape[1] > _MOST_REMEMBERED_CELLS:
            self._reported, self._favorite = None, runner
            return rows
        self._reported.append(rows.copy())
        for other in self._runners:
            if other.calls and other is not runner:
                other.owed.update(_keys(rows))
        return rows


def _keys(rows: Int32s) -> list[bytes]:
    return np.ascontiguousarray(rows).view(f"V{rows.itemsize * rows.shape[1]}").ravel().tolist()
