"""What it would cost the plan matcher to answer a match."""

import math
from functools import cached_property

from motifbase.matching.matcher import UNLIMITED
from motifbase.matching.plan.matcher import PlanMatcher
from motifbase.matching.plan.probing import Probe
from motifbase.planning.match_plan import MatchPlan

# Where a probe would take round trips
_UNDERESTIMATE = 4


class Listing:
    def __init__(self, plan: MatchPlan) -> None:
        assert isinstance(plan.matcher, PlanMatcher)
        self.plan, self.matcher, self.match, self.space = plan, plan.matcher, plan.match, plan.matcher.space
        self.size, self.symmetries = len(plan.matcher.order), plan.use.constraints.factor
        _, cost, embeddings = plan.matcher.estimate
        # As integers, because there may be more symmetries than a float holds
        self.estimate, self.classes = (round(max(1, each)) / self.symmetries for each in (cost, embeddings))
        self.probe = Probe(plan.matcher)

    def costs_more_than(self, cost: float) -> bool:
        return self.probe.exceeds(cost) if self.space.resident else _UNDERESTIMATE * self.estimate > cost

    @cached_property
    def outlasts_a_call(self) -> bool:
        """From all roots, because in a large labelled pattern one of them may have nearly all the work."""
        search = self.matcher.start()
        search.assign(range(self.matcher.roots))
        if not search.exhausted:
            search.advance(UNLIMITED)
        return not search.exhausted and search.count < (self.plan.enough or math.inf)

    @property
    def has_cycle(self) -> bool:
        ends = sum(map(len, self.space.constraints.neighbors))
        return ends // 2 > self.size - len(self.match.pattern.components())
