"""What it would cost the plan matcher to answer a match."""

import math
from functools import cached_property

from motifbase.counting.decomposition.algebra.symbols import SymbolTable
from motifbase.counting.decomposition.hubs import LEAST_DEGREE, Hubs, find_hubs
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

    @cached_property
    def hubs(self) -> Hubs | None:
        """Around those, an estimate may be too low by a factor of their degree."""
        host = self.space.host
        # To read every degree from the database takes a sign that there are some.
        if self.space.domains.anchored or not (host.in_memory or host.statistics.fanouts.max() > LEAST_DEGREE / 2):
            return None
        symbols = SymbolTable(host)
        return find_hubs(symbols, [symbols.link(each) for each in self.space.constraints.relations if each.needs])

    @cached_property
    def probe(self) -> Probe:
        return Probe(self.matcher, self.hubs.vertices) if self.hubs else Probe(self.matcher)

    def costs_more_than(self, cost: float) -> bool:
        if self.space.resident:
            return self.probe.exceeds(cost)
        return _UNDERESTIMATE * self.estimate > cost or bool(self.hubs and self.hubs.degree**2 > cost)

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
