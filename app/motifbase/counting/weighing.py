"""Where a graph joins two vertices more than once, an embedding counts once for each way to choose its edges."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists, first_from, span
from motifbase.graph.host import Host
from motifbase.graph.views.bundles import Bundle, Ways, all_ways, bundle_of, ways_between
from motifbase.graph.views.relations import EITHER, IN, OUT, EdgeKind
from motifbase.graph.views.whole import Pairs
from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.model.arrays import Int32s, Int64s, for_kernel, positions_in
from motifbase.model.deadline import Deadline
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.queries.plan import Match

_NOT_LISTED = -1


def bundles_of(match: Match, directed: bool) -> dict[tuple[int, int], list[Bundle]]:
    """For each ordered pair of the pattern's vertices, as the first sees them."""
    found = defaultdict[tuple[int, int], list[Bundle]](list)
    for edges in ([match.pattern.edges[place] for place in bundle] for bundle in match.bundles):
        for near, far in {(edges[0].source, edges[0].target), (edges[0].target, edges[0].source)}:
            ways = (OUT if edge.source == near else IN for edge in edges)
            kinds = (
                EdgeKind(OUT if not directed else way if edge.directed else EITHER, EdgeTest(edge.label, edge.where))
                for edge, way in zip(edges, ways, strict=True)
            )
            found[near, far].append(bundle_of(kinds))
    return dict(found)


def weights_between(host: Host, bundles: Sequence[Bundle], near: Int32s, far: Int32s) -> np.ndarray:
    """For any pairs, from their own edges."""
    # A pair may have many edges, and be asked about by every row.
    keys, places = np.unique(Pairs(near, far).keys, return_inverse=True)
    return _product([ways_between(host, bundle, *Pairs.of(keys)) for bundle in bundles])[places]


class UnusualEntries(NamedTuple):
    # Of each, its owner's place among those asked about, and its position in the lists
    places: Int64s
    positions: Int64s
    weights: np.ndarray


class EntryWeights:
    """Of the entries of a view in which some bundles are needed. Most have the `usual` one, 0 or 1."""

    def __init__(self, host: Host, bundles: Sequence[Bundle], deadline: Deadline) -> None:
        ways_of = host.views.ways if host.views else all_ways
        known: dict[Bundle, Ways] = {bundle: ways_of(host, bundle, deadline) for bundle in set(bundles)}
        self.usual, self._keys, self._weights = known[bundles[0]]
        if len(bundles) > 1:
            self.usual = min(ways.usual for ways in known.values())
            self._keys = np.unique(np.concatenate([ways.keys for ways in known.values()]))
            self._weights = _product([known[bundle].of(self._keys) for bundle in bundles])

    def everywhere(self, lists: AdjacencyLists, view: int) -> UnusualEntries:
        pairs = Pairs.of(self._keys)
        return _listed(lists, view, pairs, pairs.owners.astype(np.int64), self._weights)

    def at(self, owners: Int32s, lists: AdjacencyLists, view: int, slots: Int32s) -> UnusualEntries:
        """The owners' lists are those of `slots`."""
        least = owners.astype(np.int64) << 32
        firsts = self._keys.searchsorted(least)
        lengths = self._keys.searchsorted(least + (1 << 32)) - firsts
        chosen, places = positions_in(firsts, lengths), np.arange(len(owners)).repeat(lengths)
        pairs = Pairs(for_kernel(slots[places]), self._keys[chosen].astype(np.int32))
        return _listed(lists, view, pairs, places, self._weights[chosen])


def _product(factors: list[np.ndarray]) -> np.ndarray:
    fits = math.prod(int(each.max(initial=1)) for each in factors) < 1 << 62
    return np.prod([each.astype(np.int64 if fits else object) for each in factors], axis=0)


def _listed(lists: AdjacencyLists, view: int, pairs: Pairs, places: Int64s, weights: np.ndarray) -> UnusualEntries:
    positions = np.empty(len(places), np.int64)
    _find_entries(lists, view, pairs, positions)
    return UnusualEntries(*(each[positions != _NOT_LISTED] for each in (places, positions, weights)))


@borrowing_kernel
def _find_entries(lists: AdjacencyLists, view: int, pairs: Pairs, positions: Int64s) -> None:
    for i in range(len(positions)):
        first, last = span(lists, view, pairs.owners[i])
        position = first_from(lists.neighbors, first, last, pairs.others[i])
        is_listed = position < last and lists.neighbors[at(position)] == pairs.others[i]
        positions[i] = position if is_listed else _NOT_LISTED
