"""A step that knows how few of its rows are wanted can go for the first ones."""

from dataclasses import replace
from itertools import takewhile
from typing import Any

from motifbase.model.queries.expression import Call, Expression, Subquery, Variable, is_volatile, variables, walk
from motifbase.model.queries.plan import Extend, Limit, Match, Project, Skip, Sort
from motifbase.model.queries.step import Plan
from motifbase.planning.clauses.clause import Clause
from motifbase.planning.clauses.failing import cannot_fail
from motifbase.planning.rules.rule import Rule, Site
from motifbase.planning.shortlist import Shortlist


def limit_follows_match(site: Site) -> bool:
    """A match that runs once for each batch of rows cannot tell how many the others gave."""
    if not isinstance(match := site.step, Match) or match.by_member:
        return False
    return match.limit is None and site.is_source and _most_rows(site) is not None


def limit_follows_sort(site: Site) -> bool:
    return isinstance(site.step, Sort) and site.step.limit is None and _most_rows(site) is not None


def values_can_wait_for_top_rows(site: Site) -> bool:
    """Only those that cannot fail, since a failure in any row fails the query."""
    follows = bool(site.before) and isinstance(site.before[-1], Extend | Shortlist)
    return isinstance(site.step, Extend | Sort) and not follows and bool(_shortlisted(site))


def _shortlisted(site: Site) -> Plan:
    """Empty if nothing can be put off."""
    extends: list[Any] = list(takewhile(lambda step: isinstance(step, Extend), site.steps))
    rest = site.steps[len(extends) :]
    if not (rest and isinstance(sort := rest[0], Sort) and sort.limit):
        return ()
    clauses = [step for step in site.before if isinstance(step, Clause)]
    elements = {name for each in clauses for name in (*each.vertices, *(e.name for e in each.edges if not e.lengths))}

    def can_wait(value: Expression) -> bool:
        return cannot_fail(Call("is null", (value,)), elements) and not is_volatile(value)

    first, *others = (key.expression for key in sort.keys)
    if is_volatile(first) or any(isinstance(part, Subquery) for part in walk(first)) or not all(map(can_wait, others)):
        return ()
    early, late, needed = list[Extend](), list[Extend](), variables(first)
    for step in reversed(extends):
        if step.name in needed or not (variables(step.expression) and can_wait(step.expression)):
            early.insert(0, step)
            needed |= variables(step.expression)
        else:
            late.insert(0, step)
    saves_work = late or not all(isinstance(key, Variable) for key in others)
    return (*early, Shortlist(sort.keys[0], sort.limit), *late, *rest) if saves_work else ()


def _most_rows(site: Site) -> int | None:
    skipped = 0
    for step in site.steps[1:]:
        if isinstance(step, Limit):
            return skipped + step.count
        if isinstance(step, Skip):
            skipped += step.count
        elif not isinstance(step, Extend | Project):
            break
    return None


def _push_limit(site: Site) -> Plan:
    rest = site.steps[2:] if isinstance(site.steps[1], Limit) else site.steps[1:]
    return replace(site.step, limit=_most_rows(site)), *rest


PUSH_LIMIT = Rule("push_limit", limit_follows_match, _push_limit)
TOP_ROWS = Rule("top_rows", limit_follows_sort, _push_limit)
SHORTLIST = Rule("shortlist", values_can_wait_for_top_rows, _shortlisted)
