"""How long lists can be, before they are read."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from motifbase.graph.host import Host
from motifbase.graph.views.relations import IN, OUT, Relation
from motifbase.model.arrays import Int32s, Int64s, listed

# Searches begin at the lowest numbers, so the first question is about all of these.
_HUBS = 1024
# Once this share of the vertices has been asked about, all are.
_SHARE_ASKED = 1 / 32


class Lengths:
    """Threads may share it. At worst they ask about a vertex twice."""

    def __init__(self, host: Host) -> None:
        self._host, self._bound = host, host.info.number_bound
        # Out- and in-degrees plus one for a loop, so that 0 can mean "not asked", or in the end "no such vertex"
        self._degrees = np.zeros((2, self._bound), np.int32)
        self._asked, self._knows_all = 0, False

    def of(self, relations: Sequence[Relation], vertices: Int32s, unasked: int) -> Int64s:
        """The most entries of each vertex. Some may be given as 0, if they cannot have more than `unasked` in all."""
        unknown = vertices[:0] if self._knows_all else vertices[self._degrees[1][vertices] == 0]
        # Numbers follow degree, so vertex v has at most one in v + 1 of the edges. In a collection they follow members.
        share = 1 if self._host.info.is_collection else (1 / (unknown + 1)).sum()
        if len(unknown) and len(relations) * self._host.info.edge_count * share > unasked:
            self._ask(unknown)
        return _most_entries(relations, self._degrees.take(vertices, axis=1)) + self._of_members(relations, vertices)

    def within(self, relations: Sequence[Relation], numbers: range) -> Int64s:
        if not self._knows_all:
            self._learn(None)
        return _most_entries(relations, self._degrees[:, numbers.start : numbers.stop]) + self._of_members(
            relations, numbers
        )

    def _of_members(self, relations: Sequence[Relation], vertices: Int32s | range) -> Int64s | int:
        if not (count := sum(relation.in_member for relation in relations)):
            return 0
        assert self._host.elements.members
        spans = self._host.elements.members.spans
        return (spans.ends - spans.starts)[spans.places_of(listed(vertices))] * np.int64(count)

    def _ask(self, vertices: Int32s) -> None:
        hubs = np.arange(0 if self._asked else min(_HUBS, self._bound), dtype=np.int32)
        self._asked += len(among := np.union1d(hubs, vertices))
        self._learn(among if self._asked < _SHARE_ASKED * self._bound else None)

    def _learn(self, among: Int32s | None) -> None:
        facts = self._host.facts(among)
        places = slice(None) if len(facts.numbers) == self._bound else facts.numbers
        self._degrees[0, places], self._degrees[1, places] = facts.out_degrees + 1, facts.in_degrees + 1
        self._knows_all |= among is None


def cut(numbers: range, lengths: Int64s, most: int, most_runs: int) -> list[range]:
    """Runs of numbers that have up to `most` entries each, or else one vertex. They may end before the numbers do."""
    totals, starts = np.cumsum(lengths), [0]
    while starts[-1] < len(numbers) and len(starts) <= most_runs:
        before = totals[starts[-1] - 1] if starts[-1] else 0
        # A gap in the numbers stays with the vertex before it.
        reach = max(before + most, totals[totals.searchsorted(before, "right").clip(max=len(totals) - 1)])
        starts.append(int(totals.searchsorted(reach, "right")))
    return [numbers[first:last] for first, last in pairwise(starts)]


def _most_entries(relations: Sequence[Relation], degrees: Int32s) -> Int64s:
    outs = sum(bool(relation.ways & OUT or not relation.ways) for relation in relations)
    ins = sum(relation.ways in (IN, 0) for relation in relations)
    return degrees[0] * np.int64(outs) + degrees[1] * np.int64(ins)
