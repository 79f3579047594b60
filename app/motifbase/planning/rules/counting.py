"""Rows that are only counted need not be built, and their last vertices need not be visited."""

from dataclasses import replace
from itertools import takewhile

from motifbase.model.queries.expression import Call, Constant, Variable, variables
from motifbase.model.queries.plan import Aggregate, Aggregation, Extend, Filter, LeftJoin, Match
from motifbase.model.queries.step import Plan
from motifbase.planning.clauses.clause import Clause
from motifbase.planning.liveness import wanted_by, writes
from motifbase.planning.rules.rule import Rule, Site


def counted_value_is_never_null(site: Site) -> bool:
    return isinstance(site.step, Aggregate) and _counting_rows(site) != site.step.aggregations


def optional_element_is_only_counted(site: Site) -> bool:
    return isinstance(site.step, LeftJoin) and bool(_counting_marks(site))


def some_vertices_are_only_counted(site: Site) -> bool:
    match = site.step
    if isinstance(match, Match) and match.by_member:
        return True
    if not isinstance(match, Match) or not site.wanted.summed:
        return False
    kept = _kept(site)
    return len(kept) + len(match.bound) < len(match.pattern.vertices) and not (kept and match.limit is not None)


def count_is_not_wanted(site: Site) -> bool:
    return (
        matcher_counts(site) and site.step.limit is None and (site.step.by_member == "first" or not site.wanted.repeats)
    )


def matcher_counts(site: Site) -> bool:
    return isinstance(site.step, Match) and site.step.counting


def no_embedding_is_shown(site: Site) -> bool:
    return matcher_counts(site) and not (site.step.by_member and _wanted_vertices(site))


def _counting_rows(site: Site) -> tuple[Aggregation, ...]:
    matched = set[str]().union(*(writes(step) for step in site.before if isinstance(step, Clause))) - set(site.given)

    def counts_rows(aggregation: Aggregation) -> bool:
        match aggregation:
            case Aggregation(_, "count", (Variable() | Call("<path>") as counted,), False):
                return variables(counted) <= matched
        return False

    return tuple(each._replace(arguments=()) if counts_rows(each) else each for each in site.step.aggregations)


def _counting_marks(site: Site) -> Plan:
    """What an OPTIONAL MATCH binds is null just where it found nothing, which one mark tells as well."""
    join: LeftJoin = site.step
    between = tuple(takewhile(lambda step: isinstance(step, Extend | Filter | LeftJoin | Clause), site.steps[1:]))
    rest = site.steps[1 + len(between) :]
    if not (join.names and rest and isinstance(total := rest[0], Aggregate)):
        return ()
    mark, bound = f"{join.names[0]}\0found", [(Variable(name),) for name in join.names]
    counts = [each for each in total.aggregations if each.function == "count" and not each.distinct]
    counts = [each for each in counts if each.arguments in bound]
    marked = (each._replace(arguments=(Variable(mark),)) if each in counts else each for each in total.aggregations)
    later = *between, replace(total, aggregations=tuple(marked)), *rest[1:]
    if variables(*(each.arguments[0] for each in counts)) <= wanted_by(later, site.afterwards).names:
        return ()
    return LeftJoin((*join.plan, Extend(mark, Constant(True))), (*join.names, mark)), *later


def _kept(site: Site) -> tuple[int, ...]:
    return () if site.step.by_member else _wanted_vertices(site)


def _wanted_vertices(site: Site) -> tuple[int, ...]:
    vertices = enumerate(site.step.pattern.vertices)
    return tuple(u for u, vertex in vertices if vertex.name in site.wanted.names and u not in site.step.bound)


def _stop_at_first(site: Site) -> Plan:
    return site.changed(first_only=True) if site.step.grouped else site.changed(limit=1)


COUNT_ROWS = Rule(
    "count_rows", counted_value_is_never_null, lambda site: site.changed(aggregations=_counting_rows(site))
)
COUNT_FOUND = Rule("count_found", optional_element_is_only_counted, _counting_marks)
COUNT_IN_MATCHER = Rule(
    "count_in_matcher", some_vertices_are_only_counted, lambda site: site.changed(counting=True, kept=_kept(site))
)
FIRST_IS_ENOUGH = Rule("first_is_enough", count_is_not_wanted, _stop_at_first)
COUNT_BY_FORMULA = Rule("count_by_formula", no_embedding_is_shown, lambda site: site.changed(by_formula=True))
