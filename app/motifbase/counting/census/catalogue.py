"""Every connected shape of a size, and how often each lies in each other."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache
from itertools import combinations, permutations
from typing import Any, NamedTuple

import numpy as np

from motifbase.counting.census import names
from motifbase.counting.decomposition.algebra.cores import components

Edges = tuple[tuple[int, int], ...]


class Motif(NamedTuple):
    edges: Edges
    name: str | None
    triad: str | None
    symmetries: int


class Catalogue:
    """A graph on its vertices is coded as a bit for each possible edge."""

    def __init__(self, size: int, directed: bool, rooted: bool = False) -> None:
        """A `rooted` shape is one with a vertex singled out, which is vertex 0."""
        self._directed, self._pairs = directed, list((permutations if directed else combinations)(range(size), 2))
        codes = np.arange(1 << len(self._pairs))
        bits = codes[:, np.newaxis] >> np.arange(len(self._pairs)) & 1
        orders = (order for order in permutations(range(size)) if not (rooted and order[0]))
        moves = [[self._code([(order[u], order[w])]) for u, w in self._pairs] for order in orders]
        renumbered = bits @ np.array(moves).T
        least = renumbered.min(axis=1).tolist()
        # From the fewest edges up, so that a shape comes after all that lie in it
        self._codes = sorted(
            (code for code in set(least) if self._is_connected(code, size)), key=lambda c: (c.bit_count(), c)
        )
        places = {code: place for place, code in enumerate(self._codes)}
        self._place_of = [places.get(code) for code in least]

        def by_place(written: dict[str, str]) -> dict[int | None, str]:
            return {self.place(drawn(text)): name for text, name in written.items() if int(max(text)) == size - 1}

        usual, triads = (
            by_place(names.DIRECTED if directed else names.UNDIRECTED),
            by_place(names.TRIAD_CODES if directed else {}),
        )
        self.motifs = [
            Motif(self._edges(code), usual.get(place), triads.get(place), int((renumbered[code] == code).sum()))
            for place, code in enumerate(self._codes)
        ]
        # For each shape, those that are left when it loses edges; and those left when it loses whole pairs
        self._subgraphs = self._left_by(lambda u, w: [(u, w)])
        self._unlinked = self._left_by(lambda u, w: [(u, w), (w, u)])

    def place(self, edges: Iterable[tuple[int, int]]) -> int | None:
        return self._place_of[self._code(edges)]

    def induced(self, linked: Iterable[Any]) -> list[Any]:
        """From counts in which each linked pair has just its edges, and any other pair may have any."""
        counts = list(linked)
        for place in reversed(range(len(counts))):
            for smaller, times in self._unlinked[place].items():
                counts[smaller] -= times * counts[place] * (smaller != place)
        return counts

    def not_induced(self, induced: list[int]) -> list[int]:
        counts = [0] * len(induced)
        for count, subgraphs in zip(induced, self._subgraphs, strict=True):
            for place, times in subgraphs.items():
                counts[place] += times * count
        return counts

    def _left_by(self, lost_with: Callable[[int, int], list[tuple[int, int]]]) -> list[Counter[int]]:
        found = []
        for code in self._codes:
            left = [code]
            for lost in {self._code(lost_with(u, w)) & code for u, w in self._edges(code)}:
                left += [each & ~lost for each in left]
            found.append(Counter(place for each in left if (place := self._place_of[each]) is not None))
        return found

    def _code(self, edges: Iterable[tuple[int, int]]) -> int:
        return sum({1 << self._pairs.index(edge if self._directed else (min(edge), max(edge))) for edge in edges})

    def _edges(self, code: int) -> Edges:
        return tuple(pair for bit, pair in enumerate(self._pairs) if code >> bit & 1)

    def _is_connected(self, code: int, size: int) -> bool:
        edges = self._edges(code)
        graph = tuple(sum({1 << (u ^ w ^ own) for u, w in edges if own in (u, w)}) for own in range(size))
        return next(components(graph, (1 << size) - 1)).bit_count() == size


def drawn(text: str) -> Edges:
    return tuple((int(edge[0]), int(edge[1])) for edge in text.split())


catalogue_of = cache(Catalogue)
