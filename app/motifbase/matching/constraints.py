"""Reduces a pattern's edges, in a mode, to one relation for each pair of its vertices.

Labels, conditions, directions, parallel edges, absent edges and inducedness all end here. A matcher sees only
"the image of w is (or is not) in this list of the image of u".
"""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from motifbase.graph.relations import EITHER, NEIGHBORS, OPPOSITE, OUT, SUCCESSORS, EdgeKind, Relation, single
from motifbase.model.arrays import Int32s
from motifbase.model.graph import GraphInfo
from motifbase.model.host import EdgeTest
from motifbase.model.pattern import PatternEdge
from motifbase.model.plan import Match
from motifbase.model.query import Mode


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
    # ways[u, w]: Relation.ways of the pair, or 0
    ways: Int32s
    injective: bool

    def __len__(self) -> int:
        return len(self.neighbors)


def constraints_of(match: Match, host: GraphInfo) -> PatternConstraints:
    pattern, mode, size = match.pattern, match.mode, len(match.pattern.vertices)
    apart = {*match.different, *(pair[::-1] for pair in match.different)}
    needs, bans = _by_pair(pattern.edges, host.directed), _by_pair(pattern.absent, host.directed)
    relations: dict[Relation, int] = {}
    codes: dict[tuple[tuple[EdgeKind, ...], tuple[EdgeKind, ...], bool], int] = {}

    def code(needed: tuple[EdgeKind, ...], banned: tuple[EdgeKind, ...], differ: bool = False) -> int:
        if not (found := codes.get((needed, banned, differ))):
            relation = _apart(needed, banned, mode, host) if differ else _relation(needed, banned, mode, host)
            number = relations.setdefault(relation, len(relations))
            found = codes[needed, banned, differ] = (number + 1) * (1 if needed else -1)
        return found

    table = np.zeros((size, size), np.int32)
    if mode == "induced" and sum(u != w for u, w in needs) < size * (size - 1):
        table[:] = code((), ())
        np.fill_diagonal(table, 0)
    neighbors: list[list[int]] = [[] for _ in range(size)]
    loops = {u: (_relation((), (), mode, host), False) for u in range(size) if mode == "induced" and host.has_loops}
    for pair, needed in (dict.fromkeys([*bans, *sorted(apart)], ()) | needs).items():
        (u, w), banned = pair, bans.get(pair, ())
        if u == w:
            loops[u] = _relation(needed, banned, mode, host), bool(needed)
        else:
            table[pair] = code(needed, banned, pair in apart)
            if needed:
                neighbors[u].append(w)
    ways = np.array([0, *(relation.ways for relation in relations)], np.int32)[np.maximum(table, 0)]
    return PatternConstraints(list(relations), table, neighbors, loops, ways, injective=mode != "homomorphism")


def _by_pair(edges: tuple[PatternEdge, ...], directed: bool) -> dict[tuple[int, int], tuple[EdgeKind, ...]]:
    """Each edge as both of its ends see it."""
    pairs: dict[tuple[int, int], tuple[EdgeKind, ...]] = defaultdict(tuple)
    kinds: dict[tuple[object, ...], tuple[tuple[EdgeKind], tuple[EdgeKind]]] = {}
    for edge in edges:
        loop = edge.source == edge.target
        kind = (way := EITHER if directed and not edge.directed and not loop else OUT), edge.label, edge.where
        if kind not in kinds:
            test = EdgeTest(edge.label, edge.where)
            kinds[kind] = (EdgeKind(way, test),), (EdgeKind(OPPOSITE[way] if directed else OUT, test),)
        there, back = kinds[kind]
        pairs[edge.source, edge.target] += there
        if not loop:
            pairs[edge.target, edge.source] += back
    return pairs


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
