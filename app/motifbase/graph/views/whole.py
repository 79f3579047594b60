"""The lists of a relation. If it asks for labels or conditions, only the edges that pass are sorted."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from motifbase.graph.memory_elements import MemoryElements
from motifbase.graph.views.deriving import EdgeSource, views_of
from motifbase.graph.views.relations import ANY_EDGE, EITHER, IN, EdgeKind, Relation, single
from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.model.arrays import Adjacency, Int32s, Int64s
from motifbase.model.deadline import Deadline
from motifbase.model.graph import GraphInfo
from motifbase.model.hosts.elements import EdgeTest, TestedEdges, VertexFacts

# Edges that are read between two looks at the deadline
_EDGES_AT_ONCE = 1 << 19
# More than these take too much memory, and too long, to be sorted at once.
_MOST_SELECTED = 1 << 25


class WholeSource(EdgeSource, Protocol):
    def facts(self) -> VertexFacts: ...


class Pairs(NamedTuple):
    """The entries of a view. Those of one owner ascend, though other owners' may lie between them."""

    owners: Int32s
    others: Int32s

    @classmethod
    def of(cls, keys: Int64s) -> "Pairs":
        return cls((keys >> 32).astype(np.int32), keys.astype(np.int32))

    @property
    def keys(self) -> Int64s:
        return self.owners.astype(np.int64) << 32 | self.others


# Or else the lists of one run of vertices after another
WholeView = Pairs | list[Adjacency]


def pairs_of(view: WholeView) -> Pairs:
    if isinstance(view, Pairs):
        return view
    lengths = np.concatenate([np.diff(part.offsets) for part in view])
    owners = np.flatnonzero(lengths)
    return Pairs(owners.astype(np.int32).repeat(lengths[owners]), np.concatenate([part.neighbors for part in view]))


def size_of(view: WholeView) -> int:
    return len(view.others) if isinstance(view, Pairs) else sum(len(part.neighbors) for part in view)


def lay_out(view: WholeView, start: int, ends: Int64s, pool: Int32s) -> None:
    """Write the lists into the pool from `start` on, and where each ends into `ends`, which is all 0."""
    if isinstance(view, Pairs):
        _deal(view, start, ends, pool)
        return
    for offsets, neighbors, _ in view:
        np.add(offsets[1:], start - offsets[0], out=ends[: len(offsets) - 1])
        pool[start : start + len(neighbors)] = neighbors
        start, ends = start + len(neighbors), ends[len(offsets) - 1 :]
    ends[:] = start


def tests_of(relation: Relation) -> frozenset[EdgeTest]:
    """An edge that passes none of these makes no difference to it."""
    tests = frozenset(kind.test for kind in (*dict(relation.needs), *relation.bans))
    return frozenset([ANY_EDGE]) if relation.exact or ANY_EDGE in tests else tests


def derive_whole(host: WholeSource, relations: Sequence[Relation], deadline: Deadline) -> list[WholeView]:
    """Of relations that have the same `tests_of`."""
    selected = _selected(host, tests_of(relations[0]), deadline)
    views: dict[Relation, WholeView] = {
        relation: selected.pairs(kind)
        for relation in relations
        for kind, _ in relation.needs
        if selected and relation == single(kind)
    }
    lists: dict[Relation, list[Adjacency]] = {relation: [] for relation in relations if relation not in views}
    for vertices in _runs(host, at_once=bool(selected)) if lists else ():
        deadline.check()
        for parts, view in zip(lists.values(), views_of(selected or host, list(lists), vertices), strict=True):
            parts.append(Adjacency(view.offsets, view.neighbors.copy()))
    return [views[relation] if relation in views else lists[relation] for relation in relations]


def passing_edges(elements: MemoryElements, tests: Iterable[EdgeTest], places: range) -> Int64s:
    """The handles of those edges, at some places of a scan, that pass any of the tests."""
    handles = elements.handles_at(places)
    passing = np.zeros(len(handles), np.bool_)
    for test in tests:
        passing |= elements.edges_pass(test, handles)
    return np.flatnonzero(passing) + handles.start if isinstance(handles, range) else handles[passing]


class _Selected:
    """An EdgeSource with only some edges of a graph in memory. It is asked about all vertices at once."""

    def __init__(self, info: GraphInfo, elements: MemoryElements, handles: Int32s, ends: Pairs) -> None:
        # Handles ascend with their ends, but for those that edits gave.
        ends = ends if info.directed else Pairs(np.minimum(*ends), np.maximum(*ends))
        if ((keys := ends.keys)[1:] < keys[:-1]).any():
            order = np.argsort(keys, kind="stable")
            handles, ends = handles[order], Pairs(*(each[order] for each in ends))
        self.info, self.elements, self._handles, self._ends = info, elements, handles, ends

    def pairs(self, kind: EdgeKind) -> Pairs:
        """Of the relation that needs one edge, of a kind that all of these are."""
        if self.info.directed and kind.way == EITHER:
            keys = np.sort(np.concatenate((self._ends.keys, Pairs(*self._ends[::-1]).keys)))
            return _distinct(Pairs.of(keys))
        return self._entries(_distinct(self._ends) if self.info.has_parallel_edges else self._ends, kind.way != IN)

    def incident(self, vertices: Int32s, outgoing: bool, tests: Sequence[EdgeTest]) -> TestedEdges:
        entries, handles = self._entries(self._ends, outgoing), self._handles
        if not self.info.directed:
            handles = np.concatenate((handles[np.not_equal(*self._ends)], handles))
        lists = Adjacency(np.zeros(len(vertices) + 1, np.int64), np.empty_like(handles), np.empty_like(handles))
        for values, pool in ((entries.others, lists.neighbors), (handles, lists.edges)):
            lists.offsets[:] = 0
            _deal(Pairs(entries.owners, values), 0, lists.offsets[1:], pool)
        return self.elements.tested(lists, tests)

    def _entries(self, ends: Pairs, outgoing: bool) -> Pairs:
        if self.info.directed:
            return ends if outgoing else Pairs(*ends[::-1])
        # An edge's source is its lesser end, so the edges that enter a vertex come before its own.
        (sources, targets), apart = ends, np.not_equal(*ends)
        return Pairs(np.concatenate((targets[apart], sources)), np.concatenate((sources[apart], targets)))


def _selected(host: EdgeSource, tests: frozenset[EdgeTest], deadline: Deadline) -> _Selected | None:
    elements, places = host.elements, range(host.info.edge_count)
    if ANY_EDGE in tests or not (places and isinstance(elements, MemoryElements)):
        return None
    parts, count = [], 0
    for first in places[::_EDGES_AT_ONCE]:
        deadline.check()
        handles = passing_edges(elements, tests, places[first : first + _EDGES_AT_ONCE])
        parts.append((handles.astype(np.int32), *elements.edge_ends(handles)))
        if (count := count + len(handles)) > _MOST_SELECTED:
            return None
    all_handles, *ends = map(np.concatenate, zip(*parts, strict=True))
    return _Selected(host.info, elements, all_handles, Pairs(*ends))


def _runs(host: WholeSource, at_once: bool) -> Iterable[Int32s]:
    """All vertex numbers, in runs with about as many edges each."""
    numbers = np.arange(host.info.number_bound, dtype=np.int32)
    if at_once or host.info.edge_count <= _EDGES_AT_ONCE:
        return [numbers]
    facts = host.facts()
    entries = np.cumsum(facts.out_degrees + facts.in_degrees, dtype=np.int64)
    cuts = entries.searchsorted(np.arange(0, entries[-1], 4 * _EDGES_AT_ONCE)[1:])
    return np.split(numbers, np.unique(facts.numbers[cuts]))


def _distinct(pairs: Pairs) -> Pairs:
    """Of pairs whose repeats lie side by side."""
    is_new = np.ones(len(pairs.owners), np.bool_)
    is_new[1:] = (pairs.owners[1:] != pairs.owners[:-1]) | (pairs.others[1:] != pairs.others[:-1])
    return Pairs(pairs.owners[is_new], pairs.others[is_new])


@borrowing_kernel
def _deal(pairs: Pairs, start: int, ends: Int64s, pool: Int32s) -> None:
    """A counting sort. An owner's cell holds its count, then where its list starts, and at last where that ends."""
    for owner in pairs.owners:
        ends[at(owner)] += 1
    for owner in range(len(ends)):
        ends[owner], start = start, start + ends[owner]
    for i in range(len(pairs.owners)):
        owner = at(pairs.owners[i])
        pool[at(ends[owner])] = pairs.others[i]
        ends[owner] += 1
