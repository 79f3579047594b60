"""Small numbers for a request's domains and links, so that shapes are quick to compare.

A link is a Relation. One with needs is an edge. One without says what the pair may not be: joined by a ban, or equal.
An edge may also have bundles, by whose ways each pair is weighed. So may a domain, for its vertices' loops.
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from motifbase.graph.host import Host
from motifbase.graph.views.bundles import Bundle
from motifbase.graph.views.deriving import holds_on_itself
from motifbase.graph.views.relations import ANY_EDGE, EITHER, IN, OPPOSITE, OUT, EdgeKind, Relation
from motifbase.kernels.bits import row_of, words_for
from motifbase.model.arrays import Words

EVERY_VERTEX, NO_LINK = 0, 0


class _Weighed(NamedTuple):
    bare: int
    bundles: tuple[Bundle, ...] = ()


class Unsupported(Exception):
    """The pattern cannot be decomposed, or not within the work allowed. The message says why."""


class SymbolTable:
    def __init__(self, host: Host) -> None:
        self.host = host
        # By number. The row of EVERY_VERTEX is empty.
        self.rows: list[Words] = [np.empty(0, np.uint64)]
        self.sizes = [host.info.vertex_count]
        self.relations = [Relation()]
        self._lengths = {EVERY_VERTEX: 1 + host.info.number_bound}
        self._domains: dict[bytes, int] = {}
        self._links, self._reverses = {Relation(): NO_LINK}, {NO_LINK: NO_LINK}
        self._common: dict[tuple[int, int, int], int | None] = {}
        self._both: dict[tuple[int, int], int | None] = {}
        # Of each domain and link that has bundles: the same without, and those
        self.weighed_domains: dict[int, _Weighed] = {}
        self.weighed_links: dict[int, _Weighed] = {}
        self._numbers: dict[tuple[bool, int, frozenset[tuple[Bundle, int]]], int] = {}

    def domain(self, row: Words) -> int:
        if (key := row.tobytes()) not in self._domains:
            self._domains[key] = len(self.rows)
            self.rows.append(row)
            self.sizes.append(int(np.bitwise_count(row).sum()))
        return self._domains[key]

    def table_length(self, domain: int) -> int:
        """Up to the word of its last member, and one more."""
        if domain not in self._lengths:
            self._lengths[domain] = 1 + 64 * int(np.flatnonzero(self.rows[domain]).max(initial=-1) + 1)
        return min(self._lengths[domain], self._lengths[EVERY_VERTEX])

    def link(self, relation: Relation) -> int:
        # Without loops, the ends of an edge differ anyway.
        if relation.needs and relation.apart and not self.host.info.has_loops:
            relation = relation._replace(apart=False)
        if relation not in self._links:
            self._links[relation] = len(self.relations)
            self.relations.append(relation)
        return self._links[relation]

    def weighed_domain(self, bare: int, bundles: Iterable[Bundle]) -> int:
        if not (counted := Counter(bundles)):
            return bare
        number = self._numbers.setdefault((True, bare, frozenset(counted.items())), len(self.rows))
        if number == len(self.rows):
            self.weighed_domains[number] = _Weighed(bare, tuple(counted.elements()))
            # Kernels take only EVERY_VERTEX to have no row.
            host = self.host
            self.rows.append(self.rows[bare] if bare else row_of(host.facts().numbers, host.info.number_bound))
            self.sizes.append(self.sizes[bare])
        return number

    def weighed_link(self, bare: int, bundles: Iterable[Bundle]) -> int:
        if not (counted := Counter(bundles)):
            return bare
        number = self._numbers.setdefault((False, bare, frozenset(counted.items())), len(self.relations))
        if number == len(self.relations):
            self.weighed_links[number] = _Weighed(bare, tuple(counted.elements()))
            self.relations.append(self.relations[bare])
        return number

    def split_domain(self, domain: int) -> _Weighed:
        return self.weighed_domains.get(domain) or _Weighed(domain)

    def split_link(self, link: int) -> _Weighed:
        return self.weighed_links.get(link) or _Weighed(link)

    def reverse(self, link: int) -> int:
        """As the other end sees it."""
        if link not in self._reverses:
            relation, bundles = self.relations[link], self.split_link(link).bundles
            if self.host.info.directed:
                needs, bundles = _all_turned(relation.needs), tuple(map(_all_turned, bundles))
                relation = relation._replace(needs=needs, bans=frozenset(map(_turned, relation.bans)))
            self._reverses[link] = self.weighed_link(self.link(relation), bundles)
        return self._reverses[link]

    def keeps_apart(self, link: int) -> bool:
        relation = self.relations[link]
        return relation.apart or (bool(relation.needs) and not self.host.info.has_loops)

    def common_domain(self, one: int, other: int, link: int = NO_LINK) -> int | None:
        """Of the vertices that could be both ends of the link. None if there are none."""
        if (key := (one, other, link)) not in self._common:
            parts = self.split_domain(one), self.split_domain(other), self.split_link(link)
            bare = None if self.keeps_apart(link) else self._intersect(*(part.bare for part in parts))
            bundles = (bundle for part in parts for bundle in part.bundles)
            self._common[key] = None if bare is None else self.weighed_domain(bare, bundles)
        return self._common[key]

    def both(self, one: int, other: int) -> int | None:
        """The link that holds where these two do, though they may share host edges. None if no pair can meet it."""
        if one in (NO_LINK, other) and one not in self.weighed_links:
            return other
        if (key := (one, other)) not in self._both:
            relation = self._conjunction(self.relations[one], self.relations[other])
            is_banned = any(_includes(ban, kind) for ban in relation.bans for kind, _ in relation.needs)
            bundles = self.split_link(one).bundles + self.split_link(other).bundles
            self._both[key] = None if is_banned else self.weighed_link(self.link(relation), bundles)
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


def _all_turned(bundle: Bundle) -> Bundle:
    return frozenset((_turned(kind), count) for kind, count in bundle)


def _includes(wider: EdgeKind, narrower: EdgeKind) -> bool:
    return wider.way in (narrower.way, EITHER) and wider.test in (narrower.test, ANY_EDGE)
