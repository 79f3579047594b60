"""Reduces a pattern's edges, in a mode, to one relation for each pair of its vertices.

Labels, conditions, directions, parallel edges, absent edges, inducedness and staying in one member all end here.
A matcher sees only "the image of w is (or is not) in this list of the image of u".
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from motifbase.graph.views.relations import (
    EITHER,
    NEIGHBORS,
    OPPOSITE,
    OUT,
    SUCCESSORS,
    EdgeKind,
    Relation,
    plain_relations,
    single,
)
from motifbase.model.arrays import Int32s
from motifbase.model.graph import GraphInfo
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.queries.plan import Match
from motifbase.model.queries.query import Mode

# What is said of one pair: edges that it needs by positive numbers, edges that it may not have by negative ones
_Bundle = tuple[int, ...]
_DIFFER = 0


@dataclass(frozen=True)
class PatternConstraints:
    """A pattern as the matchers see it."""

    relations: list[Relation]
    # table[u, w] is r + 1 where w's image must be in list r of u's image, -(r + 1) where it must not, else 0
    table: Int32s
    # For each vertex, the others that an edge joins it to
    neighbors: list[list[int]]
    # For the vertices that care about loops: the relation of the image to itself, and whether it must hold
    loops: dict[int, tuple[Relation, bool]]
    injective: bool

    def __len__(self) -> int:
        return len(self.neighbors)

    @cached_property
    def ways(self) -> Int32s:
        """[u, w]: Relation.ways of a pair that an edge joins, or 0."""
        by_code = [0, *(relation.ways for relation in self.relations), *[0] * len(self.relations)]
        return np.array(by_code, np.int32).take(self.table)


def constraints_of(match: Match, host: GraphInfo) -> PatternConstraints:
    return _of_plain_edges(match, host) or _of_bundles(match, host)


def _of_plain_edges(match: Match, host: GraphInfo) -> PatternConstraints | None:
    """In one pass, if all that is said of any pair is that one edge joins it."""
    pattern, size, directed = match.pattern, len(match.pattern.vertices), host.directed
    if match.mode == "induced" or match.different or pattern.absent or host.is_collection or not pattern.edges:
        return None
    table = np.zeros((size, size), np.int32)
    neighbors: list[list[int]] = [[] for _ in pattern.vertices]
    cells, backward = table.data, 1 + directed
    for edge in pattern.edges:
        u, w = edge.source, edge.target
        if edge.label is not None or edge.where or u == w or cells[u, w] or (directed and not edge.directed):
            return None
        cells[u, w], cells[w, u] = 1, backward
        neighbors[u].append(w)
        neighbors[w].append(u)
    return PatternConstraints(list(plain_relations(directed)), table, neighbors, {}, match.mode != "homomorphism")


def _of_bundles(match: Match, host: GraphInfo) -> PatternConstraints:
    mode, size = match.mode, len(match.pattern.vertices)
    kinds, bundles = _bundles(match, host.directed)
    relations: dict[Relation, int] = {}

    def code(relation: Relation, required: bool) -> int:
        return relations.setdefault(relation, len(relations) + 1) * (1 if required else -1)

    table, loops, unjoined = np.zeros((size, size), np.int32), {}, _relation((), (), mode, host)
    if mode == "induced":
        loops = dict.fromkeys(range(size if host.has_loops else 0), (unjoined, False))
        if sum(u != w and max(bundle) > 0 for (u, w), bundle in bundles.items()) < size * (size - 1):
            table[:] = code(unjoined, False)
            np.fill_diagonal(table, 0)

    neighbors: list[list[int]] = [[] for _ in range(size)]
    cells, codes = table.reshape(-1).data, dict[_Bundle, int]()
    for (u, w), bundle in bundles.items():
        if u == w or not (found := codes.get(bundle, 0)):
            needed, banned = (tuple(kinds[i] for i in bundle if i and (i > 0) == sign) for sign in (True, False))
            relation = (_apart if _DIFFER in bundle else _relation)(needed, banned, mode, host)
            if u == w:
                loops[u] = relation, bool(needed)
                continue
            found = codes[bundle] = code(relation, bool(needed))
        cells[u * size + w] = found
        if found > 0:
            neighbors[u].append(w)
    for u, w in ties_of(match, host):
        for near, far in ((u, w), (w, u)):
            avoided = list(relations)[-table[near, far] - 1] if table[near, far] else Relation()
            bans = avoided.bans.union(dict(avoided.needs))
            table[near, far] = code(
                Relation(bans=bans, apart=avoided.apart or mode != "homomorphism", in_member=True), True
            )
    return PatternConstraints(list(relations), table, neighbors, loops, injective=mode != "homomorphism")


def ties_of(match: Match, host: GraphInfo) -> list[tuple[int, int]]:
    """The pairs that must lie in one member of a collection, though no path joins them."""
    firsts = [component[0] for component in match.pattern.components()] if host.is_collection else []
    return [(firsts[0], other) for other in firsts[1:]]


def _bundles(match: Match, directed: bool) -> tuple[dict[int, EdgeKind], dict[tuple[int, int], _Bundle]]:
    """Each edge as both of its ends see it. Small numbers stand for the kinds, because they are quick to compare."""
    kinds: dict[int, EdgeKind] = {}
    bundles = defaultdict[tuple[int, int], list[int]](list)
    for sign, edges in ((-1, match.pattern.absent), (1, match.pattern.edges)):
        known: dict[tuple[object, ...], tuple[int, int]] = {}
        for edge in edges:
            u, w = edge.source, edge.target
            either_way = directed and not edge.directed and u != w
            if not (ends := known.get(traits := (either_way, edge.label, edge.where))):
                way, test, number = EITHER if either_way else OUT, EdgeTest(edge.label, edge.where), len(kinds) + 1
                kinds[sign * number] = EdgeKind(way, test)
                kinds[sign * (number + 1)] = EdgeKind(OPPOSITE[way] if directed else OUT, test)
                ends = known[traits] = sign * number, sign * (number + (directed and not either_way))
            bundles[u, w].append(ends[0])
            if u != w:
                bundles[w, u].append(ends[1])
    for pair in sorted({*match.different, *(pair[::-1] for pair in match.different)}):
        bundles[pair].append(_DIFFER)
    return kinds, dict(zip(bundles, map(tuple, bundles.values()), strict=True))


def _apart(needed: tuple[EdgeKind, ...], banned: tuple[EdgeKind, ...], mode: Mode, host: GraphInfo) -> Relation:
    if not needed:
        return Relation(bans=frozenset(banned), apart=True)
    return _relation(needed, banned, mode, host)._replace(apart=host.has_loops)


def _relation(needed: tuple[EdgeKind, ...], banned: tuple[EdgeKind, ...], mode: Mode, host: GraphInfo) -> Relation:
    """In its simplest form, so that plain patterns meet the lists that a host already has."""
    if not needed:
        if mode == "induced":
            return NEIGHBORS if host.directed else SUCCESSORS
        return single(banned[0]) if len(set(banned)) == 1 else Relation(bans=frozenset(banned))
    counts = Counter(set(needed) if mode == "homomorphism" else needed)
    most_edges = 2 if host.directed else 1
    exact = mode == "induced" and (host.has_parallel_edges or len(needed) < most_edges)
    return Relation(frozenset(counts.items()), frozenset(banned), exact, mode == "homomorphism" and len(counts) > 1)
