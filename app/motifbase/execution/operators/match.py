"""The source of a plan's rows: searches that take shards from a common supply."""

import threading
import time
from collections.abc import Callable

import numpy as np

from motifbase.execution.batch import Batch, Batches
from motifbase.execution.operators.representatives import Representatives
from motifbase.execution.shards import Shards
from motifbase.matching.matcher import UNLIMITED, Search
from motifbase.planning.match_plan import MatchPlan

_ONE_BLANK_ROW = np.empty((1, 0), np.int32)


def start_search(plan: MatchPlan) -> Search:
    """A search that gives what the match asks for, whichever symmetries its matcher breaks on the way."""
    search, (constraints, _, permutations) = plan.matcher.start(), plan.use
    return search if permutations is None else Representatives(search, constraints.after, permutations)


class MatchOperator:
    def __init__(self, plan: MatchPlan) -> None:
        self.plan, self.shards = plan, Shards(plan.matcher.roots)
        # What its searches have counted within the limit
        self.counted = 0
        self._enough = plan.enough
        self._slots = {vertex.name: slot for slot, vertex in enumerate(plan.match.pattern.vertices)}
        self._lock = threading.Lock()

    @property
    def wanted(self) -> int:
        return UNLIMITED if self._enough is None else self._enough - self.counted

    def run(self, search: Search, room: Callable[[], int]) -> Batches:
        """No batch has more rows than there is `room` for."""
        shard, seconds, counting = range(0), 0.0, self.plan.match.counting
        while self.wanted:
            if search.exhausted:
                shard, seconds = self.shards.take(shard, seconds), 0.0
                if not shard:
                    return
                search.assign(shard)
                continue
            before, started = search.count, time.perf_counter()
            rows = search.advance(max(1, self.wanted if counting else min(room(), self.wanted)))
            seconds += time.perf_counter() - started
            results = self.claim(search.count - before)
            if counting:
                yield Batch(_ONE_BLANK_ROW, {}, np.array([results], object))
            else:
                yield Batch(rows[:results], self._slots)

    def claim(self, found: int) -> int:
        """The results that these add, within the limit."""
        with self._lock:
            before = self.counted
            self.counted += found if self._enough is None else min(found, self.wanted)
            return self.plan.results(self.counted) - self.plan.results(before)
