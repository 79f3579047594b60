"""Better places for a clause to start than the matcher's own choice."""

from motifbase.model.queries.expression import Subquery, variables, walk
from motifbase.model.queries.step import Plan
from motifbase.planning.clauses.clause import Clause
from motifbase.planning.clauses.coincidence import separated
from motifbase.planning.clauses.comparisons import lookup_of
from motifbase.planning.clauses.failing import cannot_fail
from motifbase.planning.clauses.lowering import lower
from motifbase.planning.estimates import parts_of
from motifbase.planning.liveness import writes
from motifbase.planning.rules.rule import Rule, Site

# Each is a step, and the orders of more are not worth weighing.
_MOST_VERTICES = 24


def following_costs_less(site: Site) -> bool:
    """Than the matchers, which begin with work for the whole graph, and then do less for each row."""
    clause, info = site.step, site.facts.info
    if not isinstance(clause, Clause) or (clause.mode, clause.algorithm) != ("homomorphism", "auto"):
        return False
    if len(clause.vertices) > _MOST_VERTICES or (info.is_collection and len(clause.components()) > 1):
        return False
    rows, saving = site.rows, 0.0
    for part in parts_of(clause, frozenset(site.bound), site.facts.statistics):
        saving += part.matcher_saves(rows, site.wanted.names, site.wanted.summed, info.in_memory)
        rows *= part.route.rows
    return saving < 0


def vertex_equals_a_bound_value(site: Site) -> bool:
    if not isinstance(clause := site.step, Clause):
        return False
    names, known = clause.vertices.keys() - site.bound, site.bound | writes(clause)
    return any(lookup_of(condition, name, known - {name}) for name in names for condition in clause.where)


def one_vertex_has_a_condition_left(site: Site) -> bool:
    return isinstance(site.step, Clause) and not site.step.first and _filtered(site) is not None


def _follow(site: Site) -> Plan:
    clause, facts = site.step, site.facts
    clause = separated(clause, facts) if clause.rivals else clause
    return lower(clause, site.bound, site.wanted.names, facts.statistics, follows=True) + site.steps[1:]


def _filtered(site: Site) -> str | None:
    """The condition meets vertices that are in no match, so it must be quick, and one that cannot fail."""
    for condition in site.step.where:
        names = variables(condition)
        is_own = len(names) == 1 and names <= site.step.vertices.keys() - site.bound
        if is_own and cannot_fail(condition, names) and not any(isinstance(p, Subquery) for p in walk(condition)):
            return names.pop()
    return None


FOLLOW_EDGES = Rule("follow_edges", following_costs_less, _follow)
LOOK_UP_VERTICES = Rule("look_up_vertices", vertex_equals_a_bound_value, lambda site: site.changed(looks_up=True))
FILTER_FIRST = Rule("filter_first", one_vertex_has_a_condition_left, lambda site: site.changed(first=_filtered(site)))
