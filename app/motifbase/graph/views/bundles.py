"""In how many ways some edges of a pattern can be laid between two vertices that a graph joins more than once."""

import operator
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from motifbase.graph.views.deriving import EdgeSource
from motifbase.graph.views.relations import ANY_EDGE, IN, OUT, EdgeKind, Relation
from motifbase.graph.views.whole import Pairs, WholeSource, derive_whole, pairs_of
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.deadline import Deadline
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.labels import all_of

# Kinds of edge, as in a relation's `needs`: each with the number of host edges that it takes for itself
Bundle = frozenset[tuple[EdgeKind, int]]

_PAIRS_AT_ONCE = 1 << 17


class Ways(NamedTuple):
    """Those of one bundle, between any two vertices that have an edge of each of its kinds."""

    # Between two that have only one such edge in all
    usual: int
    # The pairs that differ from that, ascending, and their own
    keys: Int64s
    unusual: np.ndarray

    @property
    def nbytes(self) -> int:
        return self.keys.nbytes + self.unusual.nbytes

    def of(self, keys: Int64s) -> np.ndarray:
        if not len(self.keys):
            return np.full(len(keys), self.usual)
        places = np.minimum(self.keys.searchsorted(keys), len(self.keys) - 1)
        return np.where(self.keys[places] == keys, self.unusual[places], self.usual)

    def recounted(self, host: EdgeSource, bundle: Bundle, keys: Int64s) -> "Ways":
        """With these pairs, which ascend, as the host has them."""
        ways, stays = ways_between(host, bundle, *Pairs.of(keys)), ~np.isin(self.keys, keys, assume_unique=True)
        keys, ways = keys[ways > self.usual], ways[ways > self.usual]
        places, dtype = self.keys[stays].searchsorted(keys), np.result_type(self.unusual, ways)
        unusual = np.insert(self.unusual[stays].astype(dtype), places, ways)
        return Ways(self.usual, np.insert(self.keys[stays], places, keys), unusual)


def edges_in(bundle: Bundle) -> int:
    return sum(count for _, count in bundle)


def bundle_of(kinds: Iterable[EdgeKind]) -> Bundle:
    return frozenset(Counter(kinds).items())


def all_ways(host: WholeSource, bundle: Bundle, deadline: Deadline) -> Ways:
    """It reads the edges of the bundle's kinds once, and then looks only at the pairs that have two."""
    way, tests = reduce(operator.or_, (kind.way for kind, _ in bundle)), {kind.test for kind, _ in bundle}
    two_edges = Relation(frozenset({(EdgeKind(way, tests.pop() if len(tests) == 1 else ANY_EDGE), 2)}))
    pairs, found = pairs_of(*derive_whole(host, [two_edges], deadline)), [np.empty(0, np.int64)]
    for first in range(0, len(pairs.owners), _PAIRS_AT_ONCE):
        deadline.check()
        found.append(ways_between(host, bundle, *(ends[first : first + _PAIRS_AT_ONCE] for ends in pairs)))
    ways, usual = np.concatenate(found), int(edges_in(bundle) == 1)
    return Ways(usual, pairs.keys[ways > usual], ways[ways > usual])


def ways_between(host: EdgeSource, bundle: Bundle, near: Int32s, far: Int32s) -> np.ndarray:
    """For each pair: as int64 if they fit, and otherwise as Python's integers."""
    is_loop, most_bits = near == far, 62 // edges_in(bundle)

    @cache
    def found(test: EdgeTest, way: int) -> Int64s:
        sources, targets = (near, far) if way == OUT else (far, near)
        return np.bincount(host.elements.edges_between(sources, targets, test).questions, minlength=len(near))

    def edges(kind: EdgeKind) -> np.ndarray:
        counts = sum((found(kind.test, way) for way in (OUT, IN) if kind.way & way), np.zeros(len(near), np.int64))
        if is_loop.any():
            # A loop runs both ways, and is one edge.
            counts[is_loop] = found(kind.test, OUT)[is_loop]
        return counts.astype(object) if counts.max(initial=0) >> most_bits else counts

    return _ways_apart([kind for kind, count in bundle for _ in range(count)], edges)


def _ways_apart(kinds: Sequence[EdgeKind], edges: Callable[[EdgeKind], np.ndarray]) -> np.ndarray:
    """The first takes any edge, less the ways in which one of the others has that edge too."""
    first, *rest = kinds
    ways = edges(first) * _ways_apart(rest, edges) if rest else edges(first)
    for place, (way, test) in enumerate(rest):
        both = EdgeKind(
            way & first.way, EdgeTest(all_of((test.label, first.test.label)), test.where | first.test.where)
        )
        ways = ways - _ways_apart([*rest[:place], both, *rest[place + 1 :]], edges)
    return ways
