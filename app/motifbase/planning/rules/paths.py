"""Short paths go to the matchers. Shortest paths, and the ends of paths, are found without listing trails."""

from dataclasses import replace
from itertools import combinations, pairwise
from math import prod

from motifbase.model.queries.expression import variables
from motifbase.model.queries.plan import Union
from motifbase.model.queries.step import Plan
from motifbase.planning.clauses.clause import Clause, ClauseEdge, ClauseVertex
from motifbase.planning.rules.rule import Rule, Site
from motifbase.planning.steps import Expand

# Each combination of lengths is planned on its own.
_LONGEST_UNROLLED, _MOST_COMBINATIONS = 6, 9


def paths_are_short(site: Site) -> bool:
    if not isinstance(site.step, Clause) or site.step.mode != "homomorphism":
        return False
    edges = [edge for edge in site.step.edges if _suits_a_matcher(edge, site)]
    return bool(edges) and prod(len(_lengths(edge)) for edge in edges) <= _MOST_COMBINATIONS


def any_shortest_path_will_do(site: Site) -> bool:
    return _has_no_memory(site) and bool(site.step.shortest) and not site.step.where


def only_the_ends_are_wanted(site: Site) -> bool:
    if not _has_no_memory(site) or site.step.shortest:
        return False
    return site.step.name not in site.wanted.names and not site.wanted.repeats


def _has_no_memory(site: Site) -> bool:
    """Whether an edge may be taken depends on that edge and its end alone, and a shortest walk is long enough."""
    step = site.step
    return isinstance(step, Expand) and step.least <= 1 and not (step.avoid or step.each_edge)


def _lengths(edge: ClauseEdge) -> range:
    least, most = edge.lengths or (0, None)
    return range(least, most + 1) if least and most and most <= _LONGEST_UNROLLED else range(0)


def _suits_a_matcher(edge: ClauseEdge, site: Site) -> bool:
    if not _lengths(edge) or edge.shortest or edge.each_edge or edge.each_vertex or edge.name in site.bound:
        return False
    is_read = edge.name in site.wanted.names or edge.name in variables(*site.step.where)
    has_rivals = any(edge.name in pair for pair in site.step.rivals)
    suits_breadth = _lengths(edge).start == 1 and not (is_read or has_rivals or site.wanted.repeats)
    return not suits_breadth


def _unrolled(clause: Clause, edge: ClauseEdge, length: int) -> Clause:
    names = [f"{edge.name}\0{place}" for place in range(1, length + 1)]
    stops = [edge.source, *(f"{name}\0end" for name in names[:-1]), edge.target]
    pieces = [
        ClauseEdge(name, *ends, edge.either_way, edge.test, never_mutual=edge.never_mutual)
        for name, ends in zip(names, pairwise(stops), strict=True)
    ]
    rivals = {pair for pair in clause.rivals if edge.name not in pair}
    rivals |= {pair - {edge.name} | {name} for pair in clause.rivals - rivals for name in names}
    return replace(
        clause,
        vertices={**clause.vertices, **dict.fromkeys(stops[1:-1], ClauseVertex())},
        edges=(*(each for each in clause.edges if each is not edge), *pieces),
        rivals=frozenset(rivals.union(map(frozenset, combinations(names, 2)))),
        lists=(*clause.lists, (edge.name, tuple(names[::-1] if edge.written_backward else names))),
    )


def _unroll(site: Site) -> Plan:
    cases = [site.step]
    for edge in site.step.edges:
        if _suits_a_matcher(edge, site):
            cases = [_unrolled(case, edge, length) for case in cases for length in _lengths(edge)]
    return cases[0] if len(cases) == 1 else Union(tuple((case,) for case in cases), ()), *site.steps[1:]


UNROLL_PATHS = Rule("unroll_paths", paths_are_short, _unroll)
SHORTEST_BY_BREADTH = Rule(
    "shortest_by_breadth", any_shortest_path_will_do, lambda site: site.changed(breadth_first=True)
)
REACH_BY_BREADTH = Rule("reach_by_breadth", only_the_ends_are_wanted, lambda site: site.changed(breadth_first=True))
