"""Turns "these edges must differ" into what matchers know: which vertices must.

Two edges are one only where their ends coincide. Often labels, or the lack of loops, rule that out. Where the graph has
no parallel edges the reverse holds too, and so it is enough to keep the ends apart. That may take cases: for
(a)-->(b) and (c)-->(d), either a differs from c, or they are one vertex and b differs from d. Where edges may be
parallel there is a third case, in which the two have the same ends and are still rivals.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import combinations

from motifbase.model.labels import all_of
from motifbase.planning.clauses.clause import Clause, ClauseVertex, Pair
from motifbase.planning.clauses.edge import ClauseEdge
from motifbase.planning.facts import GraphFacts
from motifbase.planning.slots import has_slots

# Each is planned on its own. Where rivals may have the same ends, a pattern of the same size has more.
MOST_CASES, _MOST_WEIGHED_CASES = 32, 128


def must_differ(clause: Clause, pair: Pair, facts: GraphFacts) -> bool:
    one, other = (clause.vertices[name] for name in pair)
    if pair in clause.different or pair <= clause.injective:
        return True
    if not facts.info.has_loops and any(edge.ends == pair for edge in clause.fixed_edges):
        return True
    if one.ids is not None and other.ids is not None and can_combine(one, other) and one.ids.isdisjoint(other.ids):
        return True
    return not facts.may_meet_both(one.label, other.label)


def separated(clause: Clause, facts: GraphFacts) -> Clause:
    """Without the rivals that cannot be one edge, or that one pair of different vertices keeps apart."""
    edges, before = {edge.name: edge for edge in clause.edges}, None
    while clause.different != before:
        before, rivals = clause.different, set()
        for pair in sorted(clause.rivals, key=sorted):
            one, other = (edges[name] for name in sorted(pair))
            if not facts.may_meet_both(one.test.label, other.test.label):
                continue
            ways = None if one.lengths or other.lengths else _coincidences(clause, one, other, facts)
            if ways and _ends_decide(one, other, facts) and all(len(way) == 1 for way in ways):
                clause = replace(clause, different=clause.different.union(*ways))
            elif ways != []:
                rivals.add(pair)
        clause = replace(clause, rivals=frozenset(rivals))
    return clause


def cases(clause: Clause, bound: Collection[str], facts: GraphFacts, weighing: bool) -> list[Clause] | None:
    """Clauses that share out its rows, and have one choice for each edge and no rivals. None if there are no such.

    With `weighing` they may have choices, and rivals that have the same ends.
    """
    if any(edge.lengths or edge.name in bound for edge in clause.edges):
        return None
    if not (weighing or all(facts.is_at_most_one(edge.test.label) for edge in clause.edges)):
        return None
    found, waiting = list[Clause](), [clause]
    while waiting:
        case = separated(waiting.pop(), facts)
        edges = {edge.name: edge for edge in case.edges}
        edge = next((edge for edge in case.edges if edge.has_choice and not weighing), None)
        rivals = [(edges[one], edges[other]) for one, other in sorted(map(sorted, case.rivals))]
        rivals = [(a, b) for a, b in rivals if not weighing or a.ends != b.ends or _ends_decide(a, b, facts)]
        if edge:
            waiting += list(_by_direction(case, edge))[::-1]
        elif not rivals:
            found.append(case)
        else:
            may_split = weighing or _ends_decide(*rivals[0], facts)
            if not may_split or (more := _by_coincidence(case, *rivals[0], bound, facts)) is None:
                return None
            waiting += more[::-1]
        if len(found) + len(waiting) > (_MOST_WEIGHED_CASES if weighing else MOST_CASES):
            return None
    return found


def _ends_decide(one: ClauseEdge, other: ClauseEdge, facts: GraphFacts) -> bool:
    unlike = facts.info.directed and one.test.label != other.test.label
    has_choice = any(edge.has_choice or (unlike and edge.either_way) for edge in (one, other))
    return not has_choice and facts.is_at_most_one(one.test.label, other.test.label)


def _coincidences(clause: Clause, one: ClauseEdge, other: ClauseEdge, facts: GraphFacts) -> list[set[Pair]]:
    """For each way in which they could have the same ends, the pairs of vertices that would then be one."""
    ways = []
    for ends in ((other.source, other.target), (other.target, other.source))[
        : 1 + (one.either_way or other.either_way)
    ]:
        pairs = {pair for pair in map(frozenset, zip((one.source, one.target), ends, strict=True)) if len(pair) == 2}
        names = frozenset().union(*pairs)
        implied = map(frozenset, combinations(names, 2)) if len(names) == 3 else pairs
        if not any(must_differ(clause, pair, facts) for pair in implied):
            ways.append(pairs)
    return ways


def _by_direction(clause: Clause, edge: ClauseEdge) -> Iterator[Clause]:
    def laid(source: str, target: str) -> tuple[ClauseEdge, ...]:
        directed = replace(edge, source=source, target=target, either_way=False)
        return tuple(directed if each is edge else each for each in clause.edges)

    yield replace(clause, edges=laid(edge.source, edge.target))
    # A loop lies only one way.
    if len(edge.ends) == 2:
        yield replace(clause, edges=laid(edge.target, edge.source), different=clause.different | {edge.ends})


def _by_coincidence(
    clause: Clause, one: ClauseEdge, other: ClauseEdge, bound: Collection[str], facts: GraphFacts
) -> list[Clause] | None:
    ways = _coincidences(clause, one, other, facts)
    if not all(ways):
        return []
    pair = min((pair for way in ways for pair in way), key=sorted)
    stays, goes = sorted(pair, key=lambda name: (name not in bound, name))
    return (
        None if goes in bound else [replace(clause, different=clause.different | {pair}), _merged(clause, stays, goes)]
    )


def _merged(clause: Clause, stays: str, goes: str) -> Clause:
    def renamed(name: str) -> str:
        return stays if name == goes else name

    def moved(edges: tuple[ClauseEdge, ...]) -> tuple[ClauseEdge, ...]:
        return tuple(replace(edge, source=renamed(edge.source), target=renamed(edge.target)) for edge in edges)

    vertices = dict(clause.vertices)
    gone, where = vertices.pop(goes), clause.where
    if can_combine(vertices[stays], gone):
        vertices[stays] = combined(vertices[stays], gone)
    else:
        where += gone.conditions
    return replace(
        clause,
        vertices=vertices,
        where=where,
        edges=moved(clause.edges),
        absent=moved(clause.absent),
        different=frozenset(frozenset(map(renamed, pair)) for pair in clause.different),
        aliases=(*((alias, renamed(name)) for alias, name in clause.aliases), (goes, stays)),
    )


def can_combine(one: ClauseVertex, other: ClauseVertex) -> bool:
    """There is no telling yet which ids two sets share, if either has a slot."""
    return one.ids is None or other.ids is None or not (has_slots(one.ids) or has_slots(other.ids))


def combined(one: ClauseVertex, other: ClauseVertex) -> ClauseVertex:
    ids = one.ids if other.ids is None else other.ids if one.ids is None else one.ids & other.ids
    label = all_of((one.label, other.label))
    return ClauseVertex(label, one.where | other.where, ids, one.conditions + other.conditions)
