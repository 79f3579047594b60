"""Rewrites a statement's plan by the rules."""

import operator
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

from motifbase.graph.host import Host
from motifbase.model import actions
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.queries.expression import Constant, Subquery, has_volatile
from motifbase.model.queries.plan import CallProcedure, CallSubquery, Extend, LeftJoin, Match, MatchClause, Sort, Union
from motifbase.model.queries.step import Plan, Step
from motifbase.planning.clauses.clause import Clause
from motifbase.planning.clauses.lowering import lower
from motifbase.planning.facts import GraphFacts
from motifbase.planning.liveness import Wanted, reads, subqueries, writes
from motifbase.planning.prepared import Prepared, PreparedMatch
from motifbase.planning.rules import CLAUSE_RULES, STEP_RULES
from motifbase.planning.rules.rule import Rule, Site
from motifbase.planning.sharing import places_of_exchanges
from motifbase.planning.slots import Values
from motifbase.planning.steps import CountTree, Expand, Selection

# Each is a few frames on the stack of a thread that pulls rows through them.
_MOST_STEPS = 200


def prepare(
    plan: Plan, host: Host, disabled_rules: Collection[str], deadline: Deadline, parameters: Values | None = None
) -> Prepared:
    """The parameters only serve its estimates. Raises TimedOut, or a refusal."""
    return _Planner(GraphFacts(host, parameters or {}, deadline), disabled_rules, deadline).prepare(plan)


class _Planner:
    def __init__(self, facts: GraphFacts, disabled_rules: Collection[str], deadline: Deadline) -> None:
        self._facts, self._disabled_rules, self._deadline = facts, disabled_rules, deadline
        self._subqueries: dict[Subquery, Plan] = {}
        self._matches: list[PreparedMatch] = []
        self._applied: dict[str, None] = {}

    def prepare(self, plan: Plan) -> Prepared:
        steps = self._plan(Site(plan, frozenset(), Wanted(), True, self._facts))
        rules, exchanges = list(self._applied), places_of_exchanges(steps)
        return Prepared(steps, self._subqueries, self._matches, rules, self._facts.assumptions, exchanges)

    def _plan(self, start: Site) -> Plan:
        steps = tuple(
            Clause.of(step, self._facts.info) if isinstance(step, MatchClause) else step for step in start.steps
        )
        # Most queries are one pattern, and have no clause.
        if steps and not isinstance(steps[0], Match):
            steps = self._apply(CLAUSE_RULES, start, steps)
            steps = self._rewrite(start, steps, lambda site: isinstance(site.step, Clause), _lower)
        steps = self._apply(STEP_RULES, start, steps)
        if len(steps) > _MOST_STEPS:
            raise TooLarge(
                f"The query takes more than {_MOST_STEPS} steps. Split it, or write fewer columns or edges.",
                "query_too_large",
            )
        return self._rewrite(start, steps, lambda _: True, lambda site: (self._finish(site), *site.steps[1:]))

    def _apply(self, rules: Iterable[Rule[Site, Plan]], start: Site, steps: Plan) -> Plan:
        # Most rules do not apply, so they share the sites and what those have worked out.
        sites: list[Site] = []
        for rule in rules:
            self._deadline.check()
            sites = sites or [self._site(start, steps, place) for place in range(len(steps))]
            if rule.name not in self._disabled_rules and (site := next(filter(rule.applies, sites), None)):
                steps, sites = self._rewrite(start, steps, rule.applies, rule.apply, site), []
                self._applied[rule.name] = None
        return steps

    def _site(self, start: Site, steps: Plan, place: int) -> Site:
        is_source = start.is_source and place == 0
        return Site(
            steps[place:], start.given, start.afterwards, is_source, self._facts, steps[:place], start.rows_given
        )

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
        for part in subqueries(step):
            if part not in self._subqueries:
                wanted = Wanted(frozenset(filter(None, [part.column])), part.kind != "exists", part.kind != "collect")
                self._subqueries[part] = self._plan(
                    Site(part.plan, part.imports, wanted, False, self._facts, (), site.rows)
                )
        match step:
            case Match(by_member=str()) if not self._facts.info.is_collection:
                raise InvalidInput(
                    "The graph is no collection, so it has no members to search. Match or count the pattern instead. "
                    + actions.IMPORT_COLLECTION,
                    "not_a_collection",
                )
            case Match():
                self._matches.append(PreparedMatch(step))
                return self._matches[-1]
            case Selection():
                names, repeats, summed = site.wanted
                return replace(
                    step, dropped=frozenset(site.bound | writes(step)) - names, repeats=repeats, summed=summed
                )
            case Expand():
                return replace(step, read=site.wanted.names & writes(step), repeats=site.wanted.repeats)
            case Sort():
                return replace(step, kept=site.wanted.names)
            case LeftJoin(inner, names):
                planned = self._plan(Site(inner, site.bound, site.wanted, False, self._facts, (), site.rows))
                match planned:
                    case (CountTree() as tree,):
                        return replace(tree, optional=True)
                    case (CountTree() as tree, Extend(mark, Constant(True))):
                        return replace(tree, optional=True, mark=mark)
                return LeftJoin(planned, tuple(name for name in names if name in site.wanted.names))
            case CallProcedure(columns=columns):
                return replace(step, columns=tuple(each for each in columns if each[1] in site.wanted.names))
            case CallSubquery(inner, _, imports, optional):
                imports, wanted = imports & reads(step), site.wanted._replace(names=site.wanted.names & set(step.names))
                planned = self._plan(Site(inner, imports, wanted, False, self._facts, (), site.rows if imports else 1))
                kept = tuple(name for name in step.names if name in wanted.names)
                return CallSubquery(planned, kept, imports, optional, has_volatile(inner))
            case Union(branches, names):
                starts = (
                    Site(branch, site.bound, site.wanted, site.is_source, self._facts, (), site.rows)
                    for branch in branches
                )
                return Union(tuple(map(self._plan, starts)), names)
        return step


def _lower(site: Site) -> Plan:
    return lower(site.step, site.bound, site.wanted.names, site.facts.statistics) + site.steps[1:]
