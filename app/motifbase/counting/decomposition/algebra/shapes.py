"""Patterns up to isomorphism, and what becomes of one when some of its vertices get the same image."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from motifbase.counting.decomposition.algebra.symbols import NO_LINK, SymbolTable
from motifbase.symmetry.canonical_order import canonical_order

# Marks. The images of DISTINCT vertices all differ. That of an AFTER vertex has a greater number than the ANCHOR's.
# In a core that is split by the host's hubs, each vertex is a HUB, is LIGHT, or may be EITHER.
PLAIN, DISTINCT, ANCHOR, AFTER, HUB, LIGHT, EITHER = range(_MARKS := 7)


class Shape(NamedTuple):
    """It stands for the number of its homomorphisms, for each image of its first `open` vertices."""

    # By vertex, as numbered in the SymbolTable
    domains: tuple[int, ...]
    marks: tuple[int, ...]
    # [u][w] is the pair's link as u sees it
    links: tuple[tuple[int, ...], ...]
    open: int = 0

    @property
    def size(self) -> int:
        return len(self.domains)

    def pairs(self) -> Iterator[tuple[int, int, int]]:
        """Each link once, after its ends."""
        return ((u, w, link) for u, row in enumerate(self.links) for w, link in enumerate(row) if link and u < w)

    def marked(self, *marks: int) -> int:
        """As a bit mask."""
        return sum(1 << u for u, mark in enumerate(self.marks) if mark in marks)

    def neighbor_masks(self) -> tuple[int, ...]:
        return tuple(sum(1 << w for w, link in enumerate(row) if link) for row in self.links)

    def part(self, vertices: Sequence[int], open: int) -> "Shape":
        """Only these, in this order."""
        domains, marks, links = self[:3]
        rows = tuple([tuple([links[u][w] for w in vertices]) for u in vertices])
        return Shape(tuple([domains[u] for u in vertices]), tuple([marks[u] for u in vertices]), rows, open)

    def without_bundles(self, first: int, symbols: SymbolTable) -> "Shape":
        """With none at the first so many vertices, or between them."""
        if not (symbols.weighed_domains or symbols.weighed_links):
            return self
        domains = (symbols.split_domain(each).bare if u < first else each for u, each in enumerate(self.domains))
        links = (
            tuple(symbols.split_link(link).bare if max(u, w) < first else link for w, link in enumerate(row))
            for u, row in enumerate(self.links)
        )
        return self._replace(domains=tuple(domains), links=tuple(links))

    def canonical(self) -> "Shape":
        return self.part(self.canonical_order(), self.open)

    def canonical_order(self) -> list[int]:
        colors = [self.open + _MARKS * domain + mark for domain, mark in zip(self.domains, self.marks, strict=True)]
        colors[: self.open] = range(self.open)
        return canonical_order(np.array(colors, np.int32), np.array(self.links, np.int32)).tolist()

    def with_mark(self, u: int, mark: int) -> "Shape":
        return self._replace(marks=(*self.marks[:u], mark, *self.marks[u + 1 :]))

    def with_link(self, u: int, w: int, link: int, symbols: SymbolTable) -> "Shape":
        rows = list(map(list, self.links))
        rows[u][w], rows[w][u] = link, symbols.reverse(link)
        return self._replace(links=tuple(map(tuple, rows)))

    def merged(self, one: int, other: int, symbols: SymbolTable) -> "Shape | None":
        """With one vertex for the two, in the earlier place and with the greater mark. None if they cannot be one."""
        stays, goes = sorted((one, other))
        domain = symbols.common_domain(self.domains[stays], self.domains[goes], self.links[stays][goes])
        if domain is None:
            return None
        rows = list(map(list, self.links))
        for w, link in enumerate(self.links[goes]):
            if link and w != stays:
                if (both := symbols.both(rows[stays][w], link)) is None:
                    return None
                rows[stays][w], rows[w][stays] = both, symbols.reverse(both)
        rows[stays][stays], domains, marks = NO_LINK, list(self.domains), list(self.marks)
        domains[stays], marks[stays] = domain, max(marks[stays], marks[goes])
        del rows[goes], domains[goes], marks[goes]
        for row in rows:
            del row[goes]
        return Shape(tuple(domains), tuple(marks), tuple(map(tuple, rows)), self.open)


def vertices_of(mask: int) -> list[int]:
    return [u for u in range(mask.bit_length()) if mask >> u & 1]
