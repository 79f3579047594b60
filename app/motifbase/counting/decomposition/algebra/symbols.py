"""Small numbers for a request's domains and links, so that shapes are quick to compare.

A link is a Relation. One with needs is an edge. One without says what the pair may not be: joined by a ban, or equal.
"""

import numpy as np

from motifbase.graph.host import Host
from motifbase.graph.views.deriving import holds_on_itself
from motifbase.graph.views.relations import ANY_EDGE, EITHER, IN, OPPOSITE, OUT, EdgeKind, Relation
from motifbase.kernels.bits import row_of, words_for
from motifbase.model.arrays import Words

EVERY_VERTEX, NO_LINK = 0, 0


class Unsupported(Exception):
    """The pattern cannot be decomposed, or not within the work allowed. The message says why."""


class SymbolTable:
    def __init__(self, host: Host) -> None:
        self.host = host
        # By number. The row of EVERY_VERTEX is empty.
        self.rows: list[Words] = [np.empty(0, np.uint64)]
        self.sizes = [host.info.vertex_count]
        self.relations = [Relation()]
        self._domains: dict[bytes, int] = {}
        self._links, self._reverses = {Relation(): NO_LINK}, {NO_LINK: NO_LINK}
        self._common: dict[tuple[int, int, int], int | None] = {}
        self._both: dict[tuple[int, int], int | None] = {}

    def domain(self, row: Words) -> int:
        if (key := row.tobytes()) not in self._domains:
            self._domains[key] = len(self.rows)
            self.rows.append(row)
            self.sizes.append(int(np.bitwise_count(row).sum()))
        return self._domains[key]

    def link(self, relation: Relation) -> int:
        # Without loops, the ends of an edge differ anyway.
        if relation.needs and relation.apart and not self.host.info.has_loops:
            relation = relation._replace(apart=False)
        if relation not in self._links:
            self._links[relation] = len(self.relations)
            self.relations.append(relation)
        return self._links[relation]

    def reverse(self, link: int) -> int:
        """As the other end sees it."""
        if link not in self._reverses:
            relation = self.relations[link]
            if self.host.info.directed:
                needs = frozenset((_turned(kind), count) for kind, count in relation.needs)
                relation = relation._replace(needs=needs, bans=frozenset(map(_turned, relation.bans)))
            self._reverses[link] = self.link(relation)
        return self._reverses[link]

    def keeps_apart(self, link: int) -> bool:
        relation = self.relations[link]
        return relation.apart or (bool(relation.needs) and not self.host.info.has_loops)

    def common_domain(self, one: int, other: int, link: int = NO_LINK) -> int | None:
        """Of the vertices that could be both ends of the link. None if there are none."""
        if (key := (one, other, link)) not in self._common:
            self._common[key] = None if self.keeps_apart(link) else self._intersect(one, other, link)
        return self._common[key]

    def both(self, one: int, other: int) -> int | None:
        """The link that holds where these two do, though they may share host edges. None if no pair can meet it."""
        if one in (NO_LINK, other):
            return other
        if (key := (one, other)) not in self._both:
            relation = self._conjunction(self.relations[one], self.relations[other])
            is_banned = any(_includes(ban, kind) for ban in relation.bans for kind, _ in relation.needs)
            self._both[key] = None if is_banned else self.link(relation)
        return self._both[key]

    def _intersect(self, one: int, other: int, link: int) -> int | None:
        bound, relation = self.host.info.number_bound, self.relations[link]
        rows = [self.rows[domain] for domain in {one, other} - {EVERY_VERTEX}]
        if link and self.host.info.has_loops:
            facts = self.host.facts()
            looped = facts.numbers[facts.loops > 0]
            listed = row_of(looped, bound, holds_on_itself(self.host, relation, looped))
            rows.append(listed if relation.needs else row_of(facts.numbers, bound) & ~listed)
        elif len(rows) < 2:
            return max(one, other)
        row = np.bitwise_and.reduce(rows).reshape(words_for(bound))
        return self.domain(row) if row.any() else None

    def _conjunction(self, one: Relation, other: Relation) -> Relation:
        if one.needs and other.needs and one._replace(bans=other.bans, apart=other.apart) != other:
            one, other = self._as_kinds(one), self._as_kinds(other)
            kinds = {kind for kind, _ in one.needs | other.needs}
            kinds -= {kind for kind in kinds for narrower in kinds if kind != narrower and _includes(kind, narrower)}
            edges = Relation(frozenset((kind, 1) for kind in kinds), shared=len(kinds) > 1)
        else:
            edges = one if one.needs else other
        return edges._replace(bans=one.bans | other.bans, apart=one.apart or other.apart)

    def _as_kinds(self, relation: Relation) -> Relation:
        """The same, as kinds of edge that must each be there or not, however many edges serve them."""
        ways = sorted(kind.way for kind, count in relation.needs for _ in range(count))
        if not relation.exact and (relation.shared or len(ways) == 1 or ways == [OUT, IN]):
            return relation
        if relation.exact and ways in ([OUT], [IN]) and not self.host.info.has_parallel_edges:
            return relation._replace(exact=False, bans=relation.bans | {EdgeKind(OPPOSITE[ways[0]])})
        raise Unsupported("it counts the edges between two vertices")


def _turned(kind: EdgeKind) -> EdgeKind:
    return kind._replace(way=OPPOSITE[kind.way])


def _includes(wider: EdgeKind, narrower: EdgeKind) -> bool:
    return wider.way in (narrower.way, EITHER) and wider.test in (narrower.test, ANY_EDGE)
