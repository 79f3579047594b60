"""Gives each match of a prepared plan a matcher, for one run.

Candidates and orders follow from the parameters and from this version of the graph, so they are never reused: what
suits one value could stall on a hub.
"""

from dataclasses import dataclass, field, replace
from typing import cast

from motifbase.counting.components.matcher import ComponentsMatcher
from motifbase.counting.decomposition.matcher import DecompositionMatcher
from motifbase.graph.host import Host
from motifbase.matching.candidates.constraints import constraints_of
from motifbase.matching.fetching.supply import ListSupply
from motifbase.matching.matcher import Matcher
from motifbase.matching.plan.matcher import PlanMatcher
from motifbase.matching.problem import Problem, Resources
from motifbase.matching.quick_start.matcher import QuickStart, suits_quick_start
from motifbase.matching.race import Race
from motifbase.model.blocking import may_block
from motifbase.model.deadline import Deadline
from motifbase.model.memory import Account
from motifbase.model.queries.plan import Census, Match
from motifbase.model.queries.statement import Statement
from motifbase.planning.listing import Listing
from motifbase.planning.match_plan import MatchPlan
from motifbase.planning.opening import opening_of
from motifbase.planning.options import PlanningOptions
from motifbase.planning.prepared import Prepared, PreparedMatch
from motifbase.planning.rules import MATCHER_RULES, QUICK_START, SYMMETRY_RULES
from motifbase.planning.rules.anchors import FOLLOW_EDGES
from motifbase.planning.slots import Values, filled_pattern

# In a summary, for a clause whose edges are followed one at a time
EXPANSION = "expansion"
_REASONS = {
    PlanMatcher.name: "Intersecting lists in a cost-based order is the fastest way for most patterns.",
    DecompositionMatcher.name: "Adding up the counts of simpler shapes should cost less than visiting the embeddings.",
    ComponentsMatcher.name: "A short trial of the plan did not finish, and labels cut the pattern into parts.",
}


def list_cache_bytes(wanted: int, search_limit: int) -> int:
    """The cache of its lists leaves a run half of its memory."""
    return min(wanted, search_limit // 2)


@dataclass
class PhysicalPlan:
    prepared: Prepared
    # The names of those that applied
    rules: list[str]
    match_plans: dict[PreparedMatch, MatchPlan] = field(default_factory=dict)
    # For an explanation, which shows the thorough plan
    may_start_quickly: bool = False

    @property
    def matches(self) -> list[MatchPlan]:
        return list(self.match_plans.values())

    @property
    def match(self) -> MatchPlan:
        """Of a plan that has just one."""
        [match] = self.match_plans.values()
        return match

    @property
    def algorithm(self) -> str:
        if isinstance(self.prepared.steps[0], Census):
            return DecompositionMatcher.name
        if not self.match_plans:
            return EXPANSION if FOLLOW_EDGES.name in self.rules else "none"
        names = [name for match in self.matches for name in match.matcher.names]
        return "+".join(dict.fromkeys(names + [EXPANSION] * (FOLLOW_EDGES.name in self.rules)))


class MatchPlanner:
    """For one run."""

    def __init__(
        self,
        host: Host,
        parameters: Values,
        options: PlanningOptions,
        deadline: Deadline,
        thorough: bool,
        memory: Account,
    ) -> None:
        """A `thorough` plan has no quick start, so it can be shown, or shared out by its roots."""
        self.host, self.parameters, self.options, self.deadline = host, parameters, options, deadline
        cache_bytes = list_cache_bytes(options.resources.cache_bytes, memory.limit)
        self.resources = Resources(cache_bytes, memory, ListSupply(host, cache_bytes))
        self._may_start_quickly = host.in_memory and QUICK_START not in options.disabled_rules
        self._starts_quickly = self._may_start_quickly and not thorough
        self._applied: dict[str, None] = {}
        # So that none is tried twice. A statement that is one pattern has None for a key, with or without the rules.
        self._quick_plans: dict[PreparedMatch | None, MatchPlan | None] = {}

    def opening(self, statement: Statement) -> tuple[QuickStart, bool] | None:
        """The finished search of a statement that is one pattern, and whether an earlier run prepared it."""
        if not (type(match := statement.plan[0]) is Match and self._starts_quickly and suits_quick_start(match)):
            return None
        step, reused = opening_of(statement, self.host)
        plan = self._quick_plan(None, step)
        return (cast(QuickStart, plan.matcher), reused) if plan else None

    def plan(self, prepared: Prepared) -> PhysicalPlan:
        """Raises TimedOut, or a refusal."""
        plans = {step: self._plan_match(step) for step in prepared.matches}
        return PhysicalPlan(prepared, [*prepared.rules, *self._applied], plans, self._may_start_quickly)

    def _plan_match(self, prepared: PreparedMatch) -> MatchPlan:
        step = self._filled(prepared) if self.parameters else prepared
        key = prepared if step.match.in_clause else None
        if self._starts_quickly and suits_quick_start(step.match) and (plan := self._quick_plan(key, step)):
            return plan
        may_block()
        problem = self._problem(step)
        if step.match.algorithm == "auto":
            plan = self._choose(step, problem)
        else:
            named = self.options.matchers[step.match.algorithm]
            named.check_can_give(rows=not step.match.counting or bool(step.match.by_member))
            plan = self._compile(step, named(problem), f"The query names {named.name}.")
        if plan.rule:
            self._applied[plan.rule] = None
        return plan

    def _problem(self, step: PreparedMatch) -> Problem:
        problem = Problem(self.host, step.match, self.deadline, self.resources)
        step.constraints = problem.constraints = step.constraints or constraints_of(step.match, self.host.info)
        return problem

    def _quick_plan(self, key: PreparedMatch | None, step: PreparedMatch) -> MatchPlan | None:
        if key not in self._quick_plans:
            plan = MatchPlan(start := QuickStart(self._problem(step)), _REASONS[start.name], step.quick_symmetries)
            self._quick_plans[key] = plan if start.tried(plan.symmetry.during if step.match.distinct else ()) else None
        return self._quick_plans[key]

    def _filled(self, step: PreparedMatch) -> PreparedMatch:
        written = step.match.pattern
        if (pattern := filled_pattern(written, self.parameters)) is written:
            return step
        filled = PreparedMatch(replace(step.match, pattern=pattern))
        if pattern.edges is written.edges and pattern.absent is written.absent:
            filled.constraints = step.constraints = step.constraints or constraints_of(step.match, self.host.info)
        return filled

    def _choose(self, step: PreparedMatch, problem: Problem) -> MatchPlan:
        plan = self._compile(step, first := PlanMatcher(problem), _REASONS[PlanMatcher.name])
        if first.space.is_tiny:
            return plan
        listing = Listing(plan)
        for rule in MATCHER_RULES:
            if rule.name in self.options.disabled_rules or not rule.applies(listing):
                continue
            if matcher := rule.apply(listing):
                self._applied[rule.name] = None
                if isinstance(matcher, Race):
                    plan.matcher = matcher
                else:
                    plan = self._compile(step, matcher, _REASONS[matcher.name])
                if not isinstance(matcher, PlanMatcher):
                    break
                listing = Listing(plan)
        return plan

    def _compile(self, step: PreparedMatch, matcher: Matcher, reason: str) -> MatchPlan:
        plan = MatchPlan(matcher, reason, step.symmetries)
        if plan.match.partition is not None:
            # It is checked even if the search has no use for it.
            plan.symmetry  # noqa: B018
        enabled = (rule for rule in SYMMETRY_RULES if rule.name not in self.options.disabled_rules)
        if matcher.only_counts:
            plan.use = plan.one_of_each_class(plan.symmetry_at("none")) if plan.match.distinct else plan.use
        elif rule := next((rule for rule in enabled if rule.applies(plan)), None):
            plan.use, plan.rule = rule.apply(plan), rule.name
        elif plan.match.distinct:
            plan.use = plan.one_of_each_class(plan.symmetry_at("none") if plan.symmetry.during else plan.symmetry)
        matcher.compile(plan.use.constraints.during, plan.most_mappings)
        return plan
