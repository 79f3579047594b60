"""Rewrites a logical plan by the rules, and gives each of its matches a matcher."""

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from motifbase.matching.matcher import Matcher
from motifbase.matching.paths.matcher import PathsMatcher
from motifbase.matching.plan.matcher import PlanMatcher
from motifbase.matching.problem import Problem, Resources
from motifbase.matching.ullmann.matcher import LEAST_DENSE_PATTERN, UllmannMatcher, suits_dense_filters
from motifbase.matching.vf2.matcher import Vf2Matcher
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TooLarge
from motifbase.model.expression import Subquery, walk
from motifbase.model.host import Host
from motifbase.model.plan import LeftJoin, Match, MatchClause, Plan, Sort, Step, Union
from motifbase.planning.clauses.clause import Clause
from motifbase.planning.clauses.lowering import lower
from motifbase.planning.facts import GraphFacts
from motifbase.planning.liveness import Wanted, expressions
from motifbase.planning.match_plan import MatchPlan
from motifbase.planning.rules import CLAUSE_RULES, STEP_RULES, SYMMETRY_RULES
from motifbase.planning.rules.rule import Rule, Site
from motifbase.planning.steps import CountTree

_BUILT_IN: tuple[type[Matcher], ...] = PlanMatcher, Vf2Matcher, UllmannMatcher, PathsMatcher
MATCHERS = {matcher.name: matcher for matcher in _BUILT_IN}

# Each is a few frames on the stack of a thread that pulls rows through them.
_MOST_STEPS = 200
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
    steps: Plan
    subqueries: dict[Subquery, Plan]
    matches: list[MatchPlan]
    # The names of those that applied
    rules: list[str]

    @property
    def match(self) -> MatchPlan:
        """Of a plan that has just one."""
        [match] = self.matches
        return match

    @property
    def algorithm(self) -> str:
        return "+".join(dict.fromkeys(match.matcher.name for match in self.matches)) or "none"


class Planner:
    """For one plan."""

    def __init__(self, host: Host, options: PlanningOptions, deadline: Deadline) -> None:
        self._host, self._options, self._deadline = host, options, deadline
        self._facts = GraphFacts(host, deadline)
        self._subqueries: dict[Subquery, Plan] = {}
        self._matches: list[MatchPlan] = []
        self._applied: dict[str, None] = {}

    def plan(self, logical: Plan) -> PhysicalPlan:
        """Blocks. Raises TimedOut, or a refusal."""
        steps = self._plan(Site(logical, frozenset(), Wanted(), True, self._facts))
        return PhysicalPlan(steps, self._subqueries, self._matches, list(self._applied))

    def _plan(self, start: Site) -> Plan:
        directed = self._host.info.directed
        steps = tuple(Clause.of(step, directed) if isinstance(step, MatchClause) else step for step in start.steps)
        # Most queries are one pattern, and have no clause.
        if steps and not isinstance(steps[0], Match):
            steps = self._apply(CLAUSE_RULES, start, steps)
            steps = self._rewrite(start, steps, lambda site: isinstance(site.step, Clause), _lower)
        steps = self._apply(STEP_RULES, start, steps)
        if len(steps) > _MOST_STEPS:
            raise TooLarge(f"The query takes more than {_MOST_STEPS} steps. Split it, or write fewer columns or edges.")
        return self._rewrite(start, steps, lambda _: True, lambda site: (self._finish(site), *site.steps[1:]))

    def _apply(self, rules: Iterable[Rule[Site, Plan]], start: Site, steps: Plan) -> Plan:
        # Most rules do not apply, so they share the sites and what those have worked out.
        sites: list[Site] = []
        for rule in rules:
            self._deadline.check()
            sites = sites or [self._site(start, steps, place) for place in range(len(steps))]
            if rule.name not in self._options.disabled_rules and (site := next(filter(rule.applies, sites), None)):
                steps, sites = self._rewrite(start, steps, rule.applies, rule.apply, site), []
                self._applied[rule.name] = None
        return steps

    def _site(self, start: Site, steps: Plan, place: int) -> Site:
        is_source = start.is_source and place == 0
        return Site(steps[place:], start.given, start.afterwards, is_source, self._facts, steps[:place])

    def _rewrite(
        self,
        start: Site,
        steps: Plan,
        applies: Callable[[Site], bool],
        apply: Callable[[Site], Plan],
        first: Site | None = None,
    ) -> Plan:
        """Offers each place once, or again if its step has gone. `first` is where it is known to apply first."""
        place = len(first.before) if first else 0
        while place < len(steps):
            site = first or self._site(start, steps, place)
            if first or applies(site):
                first = None
                self._deadline.check()
                steps = steps[:place] + (rest := apply(site))
                if len(rest) == len(site.steps) - 1 and all(map(operator.is_, rest, site.steps[1:])):
                    continue
            place += 1
        return steps

    def _finish(self, site: Site) -> Step:
        """Plans what lies inside a step."""
        step = site.step
        for part in (part for expression in expressions(step) for part in walk(expression)):
            if isinstance(part, Subquery) and part not in self._subqueries:
                wanted = Wanted(frozenset(filter(None, [part.column])), part.kind != "exists", part.kind != "collect")
                self._subqueries[part] = self._plan(Site(part.plan, part.imports, wanted, False, self._facts))
        match step:
            case Match():
                self._matches.append(plan := self._plan_match(step))
                if plan.rule:
                    self._applied[plan.rule] = None
                return plan
            case Sort():
                return replace(step, kept=site.wanted.names)
            case LeftJoin(inner, names):
                planned = self._plan(Site(inner, site.bound, site.wanted, False, self._facts))
                if len(planned) == 1 and isinstance(planned[0], CountTree):
                    return replace(planned[0], optional=True)
                return LeftJoin(planned, tuple(name for name in names if name in site.wanted.names))
            case Union(branches, names):
                starts = (Site(branch, site.bound, site.wanted, site.is_source, self._facts) for branch in branches)
                return Union(tuple(map(self._plan, starts)), names)
        return step

    def _plan_match(self, match: Match) -> MatchPlan:
        problem = Problem(self._host, match, self._deadline, self._options.resources)
        if match.algorithm != "auto":
            named = self._options.matchers[match.algorithm](problem)
            return self._compile(named, f"The query names {match.algorithm}.")
        first_choice = PlanMatcher(problem)
        plan = self._compile(first_choice, _PLAN_IS_FASTEST)
        if not match.bound and _is_worth_a_trial(first_choice) and not _passes_trial(first_choice):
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


def _lower(site: Site) -> Plan:
    return lower(site.step, site.bound, site.wanted.names) + site.steps[1:]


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
