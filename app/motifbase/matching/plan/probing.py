"""What a plan costs, from running it on a sample of its roots.

An order's estimate can be a hundred times too low where a graph clusters. A probe goes only as far as the question at
hand needs, and so costs a small share of whatever it is compared with.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from motifbase.kernels.pausing import FUEL
from motifbase.matching.matcher import UNLIMITED
from motifbase.matching.plan.matcher import PlanMatcher
from motifbase.model.arrays import Int32s, listed
from motifbase.model.ownership import weakly

# One root in so many is tried. Numbers follow degree, so each run of roots that is this much longer has its own sample.
_SPARSENESS, _RUN_GROWTH = 64, 8
# A partial mapping, which is the unit of cost, in the kernel's fuel; and a row that later steps must take
_FUEL_PER_COST, _ROW_COST = 8, 2
_FIRST_FUEL_SHARE = 1 / 32
_NO_HUBS = np.empty(0, np.int32)


class Probe:
    """Of a compiled matcher whose lists are resident."""

    def __init__(self, matcher: PlanMatcher, hubs: Int32s = _NO_HUBS) -> None:
        """One of the `hubs` may have nearly all the work, so each is tried."""
        self.matcher, self._hubs = matcher, hubs
        # So far: the cost and the rows that the sample stands for, and the mappings in it
        self.cost, self.rows, self.count = 0.0, 0.0, 0
        self._steps = weakly(self._sample)()

    def advance(self) -> bool:
        """False once the sample is through."""
        self.matcher.problem.deadline.check()
        return next(self._steps, False)

    def exceeds(self, cost: float) -> bool:
        while self.cost <= cost and self.advance():
            pass
        return self.cost > cost

    def _sample(self) -> Iterator[bool]:
        search = self.matcher.start()
        for tried, weight in _strata(self.matcher.first_candidates, self._hubs):
            search.take_roots(tried)
            while not search.exhausted:
                work, search.fuel_share = search.work, min(1, _FIRST_FUEL_SHARE + search.work / FUEL)
                rows = len(search.advance(UNLIMITED))
                self.cost += ((search.work - work) / _FUEL_PER_COST + _ROW_COST * rows) * weight
                self.rows, self.count = self.rows + rows * weight, search.count
                yield True


def _strata(roots: Int32s | range, hubs: Int32s) -> Iterator[tuple[Int32s, float]]:
    """Some roots, and how many each stands for."""
    cuts = [0, *(_RUN_GROWTH**power for power in range(1, 12) if _RUN_GROWTH**power < len(roots)), len(roots)]
    for first, stop in reversed(list(pairwise(cuts)) if len(roots) else []):
        step = min(_SPARSENESS, stop - first)
        tried = listed(roots[first + step // 2 : stop : step])
        yield tried[~np.isin(tried, hubs)] if len(hubs) else tried, (stop - first) / len(tried)
    if len(hubs):
        yield hubs[np.isin(hubs, listed(roots))], 1


def cheapest(probes: list[Probe]) -> Probe:
    """Each goes on only while it is the cheapest so far."""
    while (best := min(probes, key=lambda probe: probe.cost)).advance():
        pass
    return best
