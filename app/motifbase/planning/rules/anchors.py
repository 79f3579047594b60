"""Better places for a clause to start than the matcher's own choice."""

from collections.abc import Iterator

from motifbase.model.pattern import is_plain
from motifbase.model.queries.expression import Call, Property, Subquery, Variable, is_volatile, variables, walk
from motifbase.planning.clauses.clause import Clause
from motifbase.planning.clauses.conditions import demand_of
from motifbase.planning.clauses.failing import cannot_fail
from motifbase.planning.rules.rule import Rule, Site
from motifbase.planning.steps import FindVertices


def sweeps_all_edges(site: Site) -> bool:
    """One edge whose properties are wanted, with nothing that singles out its ends: its columns are read in order."""
    clause = site.step
    if not (isinstance(clause, Clause) and site.is_source and site.facts.info.in_memory and clause.algorithm == "auto"):
        return False
    if clause.mode != "homomorphism" or (len(clause.vertices), len(clause.edges), len(clause.fixed_edges)) != (2, 1, 1):
        return False
    name = clause.edges[0].name
    demands = [demand for demand in map(demand_of, clause.where) if demand]
    if len(clause.edges[0].ends) != 2 or any(
        each.ids is not None or (each.where and each.name != name) for each in demands
    ):
        return False
    parts = (part for condition in clause.where for part in walk(condition))
    return name in site.wanted.names or any(
        isinstance(part, Property) and part.subject == Variable(name) for part in parts
    )


def vertex_equals_a_bound_value(site: Site) -> bool:
    return isinstance(site.step, Clause) and not site.step.lookups and any(_lookups(site))


def one_vertex_has_a_condition_left(site: Site) -> bool:
    return isinstance(site.step, Clause) and not (site.step.first or site.step.scan) and _filtered(site) is not None


def _lookups(site: Site) -> Iterator[FindVertices]:
    for condition in site.step.where:
        if isinstance(condition, Call) and condition.name in ("=", "in") and not is_volatile(condition):
            among = condition.name == "in"
            for subject, value in (condition.arguments, condition.arguments[::-1])[: 2 - among]:
                key: str | None
                match subject:
                    case Call("id" | "elementid", (Variable(name),)):
                        key = None
                    case Property(Variable(name), key) | Call("<id>", (Property(Variable(name), key),)) if is_plain(
                        key
                    ):
                        pass
                    case _:
                        continue
                read = variables(value)
                if read and name not in read and name in site.step.vertices.keys() - site.bound:
                    yield FindVertices(name, key, value, among, of_ids=key is not None and isinstance(subject, Call))


def _filtered(site: Site) -> str | None:
    """The condition meets vertices that are in no match, so it must be quick, and one that cannot fail."""
    for condition in site.step.where:
        names = variables(condition)
        is_own = len(names) == 1 and names <= site.step.vertices.keys() - site.bound
        if is_own and cannot_fail(condition, names) and not any(isinstance(p, Subquery) for p in walk(condition)):
            return names.pop()
    return None


SCAN_EDGES = Rule("scan_edges", sweeps_all_edges, lambda site: site.changed(scan=True))
LOOK_UP_VERTICES = Rule(
    "look_up_vertices", vertex_equals_a_bound_value, lambda site: site.changed(lookups=tuple(_lookups(site)))
)
FILTER_FIRST = Rule("filter_first", one_vertex_has_a_condition_left, lambda site: site.changed(first=_filtered(site)))
