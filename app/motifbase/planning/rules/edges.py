"""Where the ends decide which edge it is, edges need not be looked at, and matchers can do all the counting."""

from dataclasses import replace
from itertools import combinations

from motifbase.model.queries.expression import variables
from motifbase.model.queries.plan import Match, Union
from motifbase.model.queries.step import Plan
from motifbase.planning.clauses.clause import Clause
from motifbase.planning.clauses.coincidence import cases, separated
from motifbase.planning.clauses.edge import ClauseEdge
from motifbase.planning.rules.rule import Rule, Site
from motifbase.planning.steps import ChooseEdge


def edges_are_never_parallel(site: Site) -> bool:
    """Others in the graph are, but none with one of these labels."""
    if not (site.facts.info.has_parallel_edges and _is_worth_a_pass(site)):
        return False
    labels = dict.fromkeys(edge.test.label for edge in site.step.fixed_edges if edge.test.label is not None)
    in_doubt = [label for label in labels if not site.facts.is_at_most_one(label)]
    return sum(map(site.facts.has_parallel_edges, in_doubt)) < len(in_doubt)


def either_way_edges_are_never_mutual(site: Site) -> bool:
    return _is_worth_a_pass(site) and any(_is_never_mutual(edge, site) for edge in site.step.edges)


def ends_keep_edges_apart(site: Site) -> bool:
    clause = site.step
    return isinstance(clause, Clause) and bool(clause.rivals) and separated(clause, site.facts).rivals != clause.rivals


def cases_leave_no_choice_of_edges(site: Site) -> bool:
    """Worth it where that lets the matchers count rows that they would have to build."""
    if not isinstance(clause := site.step, Clause):
        return False
    if not (wanted := site.wanted).summed or clause.vertices.keys() <= wanted.names:
        return False
    has_choice = wanted.repeats and any(edge.has_choice for edge in clause.edges)
    if not (clause.rivals or has_choice) or wanted.names & {edge.name for edge in clause.edges}:
        return False
    return bool(_cases(site))


def edge_is_unread_and_certain(site: Site) -> bool:
    """The matcher has seen to it that there is one."""
    step, facts = site.step, site.facts
    if not isinstance(step, ChooseEdge) or step.avoid or step.name in site.wanted.names:
        return False
    may_be_mutual = step.way == "either" and not step.never_mutual and step.near != step.far
    return not site.wanted.repeats or (facts.is_at_most_one(step.test.label) and not may_be_mutual)


def homomorphisms_are_injective(site: Site) -> bool:
    """Worth it to be rid of `different`, or to break symmetries."""
    match, facts = site.step, site.facts
    if not isinstance(match, Match) or match.mode != "homomorphism" or not match.in_clause:
        return False
    vertices, ends = match.pattern.vertices, [frozenset((edge.source, edge.target)) for edge in match.pattern.edges]
    if len(set(ends)) < len(ends) or not (
        match.different or len({vertex.label for vertex in vertices}) < len(vertices)
    ):
        return False
    apart = {*map(frozenset, match.different), *(() if facts.info.has_loops else ends)}
    return all(
        {u, w} in apart or not facts.may_meet_both(vertices[u].label, vertices[w].label)
        for u, w in combinations(range(len(vertices)), 2)
    )


def _is_worth_a_pass(site: Site) -> bool:
    """A pass over the graph is, only before a count of all of it."""
    clause = site.step
    if not (isinstance(clause, Clause) and site.facts.info.in_memory and site.is_source and site.wanted.summed):
        return False
    return not any(vertex.ids is not None or vertex.where for vertex in clause.vertices.values())


def _cases(site: Site) -> list[Clause] | None:
    """Best are those that leave no choice of edges. But a case with merged vertices is not cut up still further."""
    clause, may_weigh = site.step, _choices_can_be_weighed(site)
    found = None if may_weigh and clause.aliases else cases(clause, site.bound, site.facts, weighing=False)
    if found is None and may_weigh:
        found = cases(clause, site.bound, site.facts, weighing=True)
    return None if found == [clause] else found


def _choices_can_be_weighed(site: Site) -> bool:
    """By sums, which count all rows, or by one vertex."""
    clause, read = site.step, site.wanted.names.union(variables(*site.step.where))
    if not (site.is_source and site.wanted.repeats and clause.algorithm == "auto") or clause.looks_up:
        return False
    return len(read & clause.vertices.keys()) <= 1 and read.isdisjoint(edge.name for edge in clause.edges)


def _is_never_mutual(edge: ClauseEdge, site: Site) -> bool:
    return edge.has_choice and not edge.lengths and not site.facts.has_mutual_edges(edge.test.label)


def _mark_never_mutual(site: Site) -> Plan:
    edges = (replace(edge, never_mutual=True) if _is_never_mutual(edge, site) else edge for edge in site.step.edges)
    return site.changed(edges=tuple(edges))


def _separate(site: Site) -> Plan:
    return separated(site.step, site.facts), *site.steps[1:]


def _split(site: Site) -> Plan:
    found = _cases(site) or []
    return found[0] if len(found) == 1 else Union(tuple((case,) for case in found), ()), *site.steps[1:]


# What it has found out is among the plan's assumptions, where later rules see it.
NO_PARALLEL_EDGES = Rule("no_parallel_edges", edges_are_never_parallel, lambda site: site.changed())
NO_MUTUAL_EDGES = Rule("no_mutual_edges", either_way_edges_are_never_mutual, _mark_never_mutual)
SEPARATE_EDGES = Rule("separate_edges", ends_keep_edges_apart, _separate)
SPLIT_CASES = Rule("split_cases", cases_leave_no_choice_of_edges, _split)
SKIP_EDGES = Rule("skip_edges", edge_is_unread_and_certain, lambda site: site.steps[1:])
VERTICES_DIFFER = Rule(
    "vertices_differ",
    homomorphisms_are_injective,
    lambda site: site.changed(mode="monomorphism", different=frozenset()),
)
