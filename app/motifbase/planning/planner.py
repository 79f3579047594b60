"""Rewrites a logical plan by the rules, and gives each of its matches a matcher."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from motifbase.matching.matcher import Matcher
from motifbase.matching.paths.matcher import PathsMatcher
from motifbase.matching.plan.matcher import PlanMatcher
from motifbase.matching.problem import Problem, Resources
from motifbase.matching.ullmann.matcher import LEAST_DENSE_PATTERN, UllmannMatcher, suits_dense_filters
from motifbase.matching.vf2.matcher import Vf2Matcher
from motifbase.model.deadline import Deadline
from motifbase.model.host import Host
from motifbase.model.plan import Match, Plan, Step
from motifbase.planning.match_plan import MatchPlan
from motifbase.planning.rules import PLAN_RULES, SYMMETRY_RULES

_BUILT_IN: tuple[type[Matcher], ...] = PlanMatcher, Vf2Matcher, UllmannMatcher, PathsMatcher
MATCHERS = {matcher.name: matcher for matcher in _BUILT_IN}

# Counted in calls of the kernel and not in seconds, so that the same query always gets the same algorithm
_TRIAL_CALLS = 8
# With candidates this rare the plan's filters are as strong as Ullmann's.
_SELECTIVE_SHARE = 0.05
_PLAN_IS_FASTEST = "Intersecting lists in a cost-based order is the fastest way for most patterns."
_PLAN_FOUND_NOTHING = "A short trial of the plan found nothing, and on a host this small bit matrices prune harder."


@dataclass(frozen=True)
class PlanningOptions:
    resources: Resources = field(default_factory=Resources)
    # By name. Whoever has a database adds the one that runs there.
    matchers: Mapping[str, type[Matcher]] = field(default_factory=lambda: MATCHERS)
    disabled_rules: frozenset[str] = frozenset()


class PhysicalPlan(NamedTuple):
    # A MatchPlan stands in for each Match.
    steps: tuple[Step | MatchPlan, ...]
    # The names of those that applied
    rules: list[str]

    @property
    def match(self) -> MatchPlan:
        return next(step for step in self.steps if isinstance(step, MatchPlan))


class Planner:
    def __init__(self, host: Host, options: PlanningOptions, deadline: Deadline) -> None:
        self._host, self._options, self._deadline = host, options, deadline

    def plan(self, logical: Plan) -> PhysicalPlan:
        """Blocks. Raises TimedOut, or a refusal."""
        rewritten, rules = self._rewrite(logical)
        steps = tuple(self._plan_match(step) if isinstance(step, Match) else step for step in rewritten)
        return PhysicalPlan(steps, rules + [step.rule for step in steps if isinstance(step, MatchPlan) and step.rule])

    def _rewrite(self, plan: Plan) -> tuple[Plan, list[str]]:
        applied = []
        for rule in PLAN_RULES:
            place = 0
            while place < len(plan) and rule.name not in self._options.disabled_rules:
                if rule.applies(plan[place:]):
                    plan = plan[:place] + rule.apply(plan[place:])
                    applied.append(rule.name)
                place += 1
        return plan, applied

    def _plan_match(self, match: Match) -> MatchPlan:
        problem = Problem(self._host, match, self._deadline, self._options.resources)
        if match.algorithm != "auto":
            named = self._options.matchers[match.algorithm](problem)
            return self._compile(named, f"The query names {match.algorithm}.")
        first_choice = PlanMatcher(problem)
        plan = self._compile(first_choice, _PLAN_IS_FASTEST)
        if _is_worth_a_trial(first_choice) and not _passes_trial(first_choice):
            return self._compile(UllmannMatcher(problem), _PLAN_FOUND_NOTHING)
        return plan

    def _compile(self, matcher: Matcher, reason: str) -> MatchPlan:
        plan = MatchPlan(matcher, reason)
        enabled = (rule for rule in SYMMETRY_RULES if rule.name not in self._options.disabled_rules)
        if rule := next((rule for rule in enabled if rule.applies(plan)), None):
            plan.use, plan.rule = rule.apply(plan), rule.name
        elif plan.match.distinct:
            plan.use = plan.one_of_each_class(plan.symmetry_at("none") if plan.symmetry.during else plan.symmetry)
        constraints = plan.use.constraints
        # Where whole mappings are filtered, there is no telling how many it takes to reach the limit.
        matcher.compile(constraints.during, None if constraints.after and not plan.match.counting else plan.enough)
        return plan


def _is_worth_a_trial(matcher: PlanMatcher) -> bool:
    """Whether Ullmann's stronger, slower propagation could be the better choice."""
    space, size, vertices = matcher.space, len(matcher.order), matcher.problem.host.info.vertex_count
    if size < LEAST_DENSE_PATTERN or not suits_dense_filters(space):
        return False
    if space.domains.sizes(vertices).mean() < _SELECTIVE_SHARE * vertices:
        return False
    # A sweep for a path, tree or cycle is long because of its many partial mappings, which no propagation prunes.
    return not matcher.problem.exhaustive or sum(map(len, space.constraints.neighbors)) > 2.5 * size


def _passes_trial(matcher: Matcher) -> bool:
    """Whether it soon finds an embedding or ends."""
    search = matcher.start()
    search.assign(range(matcher.roots))
    for _ in range(_TRIAL_CALLS):
        matcher.problem.deadline.check()
        if not search.exhausted:
            search.advance(1)
        if search.exhausted or search.count:
            return True
    return False
