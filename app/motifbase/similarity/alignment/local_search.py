"""A local search that takes out the pairs around a mapping's faults and grows it back, or grows a new one.

Then it swaps vertices while that helps. A change is kept unless it lowers the score. Its random choices are seeded,
so equal requests take equal steps.
"""

import math
from collections.abc import Callable
from random import Random
from typing import NamedTuple

import numpy as np

from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.errors import TimedOut
from motifbase.similarity.alignment.fuel_meter import FuelMeter
from motifbase.similarity.alignment.hashing import hashed_graphs
from motifbase.similarity.alignment.moves import clear_around, reassign, swap
from motifbase.similarity.alignment.objective import Objective
from motifbase.similarity.alignment.partial import new_partial
from motifbase.similarity.alignment.pool import pool_of
from motifbase.similarity.alignment.regrowth import Growth, new_candidates, regrow
from motifbase.similarity.alignment.sampling import GrowthSampler
from motifbase.similarity.alignment.surroundings import new_tokens
from motifbase.similarity.components import components
from motifbase.similarity.encoding import UNMAPPED, sum_ranges

_BRIEF_FUEL = 40_000_000
# The work of a series of repairs, in growths of a whole mapping
_LEAST_EFFORT, _MOST_EFFORT = 0.2, 2.0
_MOST_CENTERS, _MOST_CLEARED = 24, 1024


class _Saved(NamedTuple):
    score: int
    image: Int32s


class LocalSearch:
    """Improves the best mapping of `objective.progress`, whichever step found it."""

    def __init__(self, objective: Objective, meter: FuelMeter) -> None:
        overlap = objective.overlap
        self._objective, self._meter, self._random, self._rounds = objective, meter, Random(0), 0
        self._partial = partial = new_partial(overlap)
        self._hashed = small, large = hashed_graphs(overlap, partial)
        pool = pool_of(overlap, small, large)
        self._sampler = GrowthSampler(objective, small, pool, self._random)
        self._candidates = new_candidates(pool, self._sampler.most_candidates)
        self._tokens = new_tokens(max(len(partial.image), len(partial.preimage)))
        # By vertex: what it would earn if nothing around it differed
        self._small_full, self._large_full = (
            2 + 2 * weights[loops] + sum_ranges(weights[graph.adjacency.edges], graph.adjacency.offsets)
            for graph, weights, loops in (
                (overlap.small, partial.small_weights, overlap.small_loops),
                (overlap.large, partial.large_weights, overlap.large_loops),
            )
        )
        self._best, self._effort = _Saved(-1, overlap.pins), _LEAST_EFFORT

    def briefly(self, most_rounds: int) -> Pausable[None]:
        """Until then, or until a fixed amount of work is done. The first round completes the best mapping."""
        return self._search(lambda: self._rounds >= most_rounds or self._meter.spent >= _BRIEF_FUEL)

    def endlessly(self) -> Pausable[None]:
        return self._search(lambda: False)

    def _search(self, has_had_enough: Callable[[], bool]) -> Pausable[None]:
        """Each new mapping is followed by repairs of it, if it is promising, and of the best one."""
        progress, meter, sampler = self._objective.progress, self._meter, self._sampler

        def repair(saved: _Saved, fuel: float) -> Pausable[_Saved]:
            until, before = meter.spent + fuel * self._effort, saved.score
            while meter.spent < until and not progress.proven and not has_had_enough():
                score = yield from self._repair(saved.image)
                if score >= saved.score:
                    saved = _Saved(score, self._partial.image.copy())
            # No repair fixes a lattice that lies askew, so fruitless ones give way to new mappings.
            self._effort = (
                _MOST_EFFORT if saved.score > max(before, self._best.score) else max(self._effort / 2, _LEAST_EFFORT)
            )
            return saved

        while not progress.proven and not has_had_enough():
            if progress.score > self._best.score:
                score = yield from self._regrow(progress.image, sampler.usual())
                self._best = _Saved(max(score, progress.score), self._partial.image.copy())
                continue
            began, pins = meter.spent, self._objective.overlap.pins
            score = yield from self._regrow(pins, sampler.drawn(sampler.seed(pins == UNMAPPED)))
            trial, cost = _Saved(score, self._partial.image.copy()), meter.spent - began
            if progress.ceiling - score <= 3 * (progress.ceiling - self._best.score) + 4:
                trial = yield from repair(trial, cost)
            self._best = yield from repair(trial if trial.score >= self._best.score else self._best, cost)

    def _repair(self, image: Int32s) -> Pausable[int]:
        overlap, partial, random = self._objective.overlap, self._partial, self._random
        yield from self._meter.run(reassign, overlap, partial, image)
        faults = self._faults()
        count = min(len(faults), self._up_to(2 * _MOST_CENTERS), _MOST_CENTERS)
        centers = faults[random.sample(range(len(faults)), count)].astype(np.int32)
        queue, wanted = np.empty(count + self._up_to(min(len(image), _MOST_CLEARED)) - 1, np.int32), image.copy()
        clear_around(overlap, partial, centers, queue, wanted)
        # A seed lets a part move to where none of its neighbours leads.
        jumps = not self._objective.connected and random.random() < 0.25
        seed = self._sampler.seed(wanted == UNMAPPED) if jumps else UNMAPPED
        return (yield from self._regrow(wanted, self._sampler.drawn(seed)))

    def _faults(self) -> Int64s:
        """The small vertices at which something differs, on either side."""
        partial = self._partial
        return np.flatnonzero(partial.earned < np.maximum(self._small_full, self._large_full[partial.image]))

    def _regrow(self, kept: Int32s, growth: Growth) -> Pausable[int]:
        objective, partial = self._objective, self._partial
        self._rounds += 1
        yield from self._grow(kept, growth)
        if objective.connected:
            yield from self._meter.charge(4 * len(objective.overlap.small.adjacency.neighbors))
            mapped = partial.image != UNMAPPED
            roots = components(objective.overlap.small, mapped)
            if len(roots) and (apart := roots != np.bincount(roots).argmax()).any():
                kept = partial.image.copy()
                kept[np.flatnonzero(mapped)[apart]] = UNMAPPED
                yield from self._grow(kept, growth._replace(seed=UNMAPPED))
        return objective.offer(partial)

    def _grow(self, kept: Int32s, growth: Growth) -> Pausable[None]:
        objective, partial, candidates = self._objective, self._partial, self._candidates
        overlap = objective.overlap
        yield from self._meter.charge(2 * objective.round_fuel)
        yield from self._meter.run(reassign, overlap, partial, kept)
        candidates.skip[:] = np.arange(len(candidates.skip))
        try:
            yield from self._meter.run(regrow, overlap, partial, *self._hashed, self._tokens, candidates, growth)
            if not objective.induced:
                yield from self._meter.run(swap, overlap, partial, candidates)
        except TimedOut:
            if not objective.connected:
                objective.offer(partial)
            raise

    def _up_to(self, most: int) -> int:
        """From 1 up, each doubling as likely as the next."""
        return int(math.exp(self._random.uniform(0, math.log(most + 1))))
