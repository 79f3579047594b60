"""A Match step: as a source whose searches take shards from a common supply, or from the rows that come in."""

import threading
import time
from collections.abc import Callable
from typing import cast

import numpy as np

from motifbase.counting.weighing import bundles_of, weights_between
from motifbase.execution.batch import Batch, Batches, batch_rows, summable
from motifbase.execution.columns import NULL, Vertices, vertex_numbers
from motifbase.execution.operators.graph.joining import Pool, growing_sizes, joined, multiplied, spread
from motifbase.execution.operators.graph.representatives import Representatives
from motifbase.execution.operators.operator import BatchOperator, Puller, Source
from motifbase.execution.shards import Shards
from motifbase.kernels.pausing import Pause
from motifbase.matching.matcher import UNLIMITED, JoiningSearch, Search
from motifbase.model.arrays import Int32s
from motifbase.model.errors import TooLarge
from motifbase.planning.match_plan import MatchPlan


def start_search(plan: MatchPlan) -> Search:
    """A search that gives what the match asks for, whichever symmetries its matcher breaks on the way."""
    search, (constraints, _, permutations) = plan.matcher.start(), plan.use
    return search if permutations is None else Representatives(search, constraints.after, permutations)


class MatchSource(Source):
    def __init__(self, plan: MatchPlan, new_search: Callable[[], Search]) -> None:
        self.plan, self.roots, self._new_search = plan, Shards(plan.matcher.roots), new_search
        self.shards = [self.roots]
        if plan.matcher.adds_signed_terms:
            # Each root is a piece of work already, and its time says nothing of the next one's.
            self.roots.longest_seconds = 0
        # What its searches have counted within the limit
        self.counted = 0
        self._enough, self._slots = plan.enough, _slots(plan)
        self._lock, self._has_search = threading.Lock(), False

    @property
    def wanted(self) -> int:
        return UNLIMITED if self._enough is None else self._enough - self.counted

    def produce(self, puller: Puller, search: Search | None = None) -> Batches:
        if not (search := search or self._search_if_room()):
            return
        match = self.plan.match
        sizes, shard, began = growing_sizes(0, _batch_rows(self.plan)), range(0), puller.clock()
        while self.wanted:
            if search.exhausted:
                # A shard's time includes what later steps make of its rows.
                shard, began = self.roots.take(shard, puller.clock() - began), puller.clock()
                if not shard:
                    return
                search.assign(shard)
            elif match.grouped:
                yield self._weighed(_found(self.plan, self._slots, search, search.advance(next(sizes))))
            else:
                room = next(sizes) if match.in_clause else puller.room()
                before = search.count
                rows = search.advance(max(1, self.wanted if match.counting else min(room, self.wanted)))
                if not (results := self.claim(search.count - before)):
                    yield Pause.SHORT
                elif match.counting:
                    yield Batch.of(1, {}, np.array([results], object if results >> 63 else np.int64))
                else:
                    yield self._weighed(Batch(rows[:results], self._slots))

    def _weighed(self, found: Batch | Pause) -> Batch | Pause:
        """By the ways to choose the edges of its bundles. Sums have done so as they went."""
        plan, host = self.plan, self.plan.problem.host
        if not (plan.match.bundles and isinstance(found, Batch)) or plan.matcher.only_counts:
            return found
        weights = found.weights
        for (u, w), bundles in bundles_of(plan.match, host.info.directed).items():
            if u <= w:
                ways = weights_between(host, bundles, found.vertices[:, u], found.vertices[:, w])
                weights = multiplied(weights, summable(ways))
        rows = np.flatnonzero(cast(np.ndarray, weights))
        return found.weighted(weights).take(rows) if len(rows) else Pause.SHORT

    def _search_if_room(self) -> Search | None:
        """A thread that has no room for one leaves the shards to those that have."""
        try:
            search, self._has_search = self._new_search(), True
        except TooLarge:
            if not self._has_search:
                raise
            return None
        return search

    def claim(self, found: int) -> int:
        """The results that these add, within the limit."""
        with self._lock:
            before = self.counted
            self.counted += found if self._enough is None else min(found, self.wanted)
            return self.plan.results(self.counted) - self.plan.results(before)


class SeededMatch(BatchOperator):
    """The rows bring the images of some vertices, and one search goes through all the rows of a batch."""

    def __init__(self, plan: MatchPlan, searches: Pool[Search]) -> None:
        self._plan, self._searches, self._slots = plan, searches, _slots(plan)
        self._bound = [plan.match.pattern.vertices[u].name for u in plan.match.bound]

    def process(self, batch: Batch) -> Batches:
        seeds = np.column_stack([vertex_numbers(batch.column(name)) for name in self._bound])
        if seeds.min() == NULL:
            whole = np.flatnonzero((seeds != NULL).all(axis=1))
            batch, seeds = batch.take(whole), seeds[whole]
        with self._searches.borrowed() as search:
            cast(JoiningSearch, search).seed(seeds)
            for most in growing_sizes(len(seeds), _batch_rows(self._plan)):
                if search.exhausted:
                    break
                found = _found(self._plan, self._slots, search, search.advance(most))
                if isinstance(found, Batch):
                    columns = {name: found.column(name) for name in found.slots}
                    found = joined(batch, found.vertices[:, -1].astype(np.int64), columns, found.weights)
                yield found


class CrossMatch(BatchOperator):
    """The rows bring none of its vertices, so each goes with every embedding."""

    def __init__(self, plan: MatchPlan, searches: Pool[Search]) -> None:
        self._plan, self._searches = plan, searches

    def process(self, batch: Batch) -> Batches:
        with self._searches.borrowed() as search:
            search.assign(range(0))
            for found in MatchSource(self._plan, lambda: search).produce(Greedy()):
                if not isinstance(found, Batch):
                    yield found
                    continue
                for rows, others in spread(np.full(len(batch), len(found)), _batch_rows(self._plan)):
                    columns = {name: Vertices(found.vertices[others, slot]) for name, slot in found.slots.items()}
                    yield joined(batch, rows, columns, None if found.weights is None else found.weights[others])


class Greedy:
    """A Puller that takes all that it can get."""

    def room(self) -> int:
        return UNLIMITED

    def clock(self) -> float:
        return time.perf_counter()


def _batch_rows(plan: MatchPlan) -> int:
    return batch_rows(plan.problem.resources.memory)


def _slots(plan: MatchPlan) -> dict[str, int]:
    """Of the vertices that it adds to a row."""
    match = plan.match
    shown = match.kept if match.counting else (u for u in range(len(match.pattern.vertices)) if u not in match.bound)
    return {match.pattern.vertices[u].name: u for u in shown}


def _found(plan: MatchPlan, slots: dict[str, int], search: Search, rows: Int32s) -> Batch | Pause:
    if not len(rows):
        return Pause.SHORT
    weights, factor = cast(JoiningSearch, search).weights, int(plan.use.weight)
    if factor > 1:
        weights = multiplied(weights, np.full(len(rows), factor, object if factor * len(rows) >> 63 else np.int64))
    return Batch(rows, slots, {}, weights)
