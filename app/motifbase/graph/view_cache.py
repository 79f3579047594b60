"""The views of a graph in memory: its plain lists, and others that are worked out once and kept."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists, resident_lists
from motifbase.graph.relations import Relation, plain_relations
from motifbase.graph.views import views_of
from motifbase.model.arrays import Adjacency
from motifbase.model.deadline import Deadline
from motifbase.model.graph import GraphInfo
from motifbase.model.host import Host

# Derived views may take this multiple of the plain lists' bytes, or the floor, before the oldest go.
_KEPT_MULTIPLE = 4
_KEPT_FLOOR = 64 << 20
# List entries worked out between two looks at the deadline
_ENTRIES_AT_ONCE = 1 << 21


class ViewSet(NamedTuple):
    lists: AdjacencyLists
    view_of: dict[Relation, int]


class ViewCache:
    def __init__(self, info: GraphInfo, adjacency: Adjacency) -> None:
        self._bound = info.number_bound
        self._adjacency = adjacency
        self._plain: list[ViewSet] = []
        self._derived: list[ViewSet] = []
        self._building = threading.Lock()
        self._grown = False
        # Parallel edges repeat a neighbour, so then even the plain lists have to be derived.
        if not info.has_parallel_edges:
            relations = plain_relations(info.directed)
            lists = resident_lists(adjacency.offsets, adjacency.neighbors, len(relations), self._bound)
            self._plain.append(ViewSet(lists, {relation: view for view, relation in enumerate(relations)}))

    @property
    def nbytes(self) -> int:
        hubs = sum(plain.lists.hubs.nbytes for plain in self._plain)
        return sum(array.nbytes for array in self._adjacency) + hubs + _bytes_of(self._derived)

    def has_grown(self) -> bool:
        """Whether `nbytes` has risen since this was last asked."""
        grown, self._grown = self._grown, False
        return grown

    def cost(self, relations: Sequence[Relation]) -> int:
        """Roughly the bytes that `build` would take."""
        hubs = min(self._bound**2 // 8, 8 << 20)
        return len(relations) * (8 * self._bound + hubs) + 2 * self._adjacency.neighbors.nbytes

    def ready(self, relations: Sequence[Relation]) -> ViewSet | None:
        kept = (*self._plain, *self._derived)
        return next((each for each in kept if all(relation in each.view_of for relation in relations)), None)

    def build(self, host: Host, relations: Sequence[Relation], deadline: Deadline) -> ViewSet:
        while not self._building.acquire(timeout=0.05):
            deadline.check()
        try:
            return self.ready(relations) or self._keep(self._join(host, relations, deadline))
        finally:
            self._building.release()

    def _keep(self, resident: ViewSet) -> ViewSet:
        kept = [resident, *(old for old in self._derived if not old.view_of.keys() <= resident.view_of.keys())]
        while kept[1:] and _bytes_of(kept) > max(_KEPT_FLOOR, _KEPT_MULTIPLE * self._adjacency.neighbors.nbytes):
            kept.pop()
        self._derived, self._grown = kept, True
        return resident

    def _join(self, host: Host, relations: Sequence[Relation], deadline: Deadline) -> ViewSet:
        pieces = {relation: self._copy(relation) for relation in relations}
        missing = [relation for relation, found in pieces.items() if not found]
        ends = self._adjacency.offsets[1 : self._bound + 1]
        cuts = np.searchsorted(ends, np.arange(0, len(self._adjacency.neighbors), _ENTRIES_AT_ONCE)[1:])
        for vertices in np.split(np.arange(self._bound, dtype=np.int32), np.unique(cuts)) if missing else ():
            deadline.check()
            for relation, view in zip(missing, views_of(host, missing, vertices), strict=True):
                pieces[relation].append(Adjacency(view.offsets, view.neighbors.copy()))
        views = [view for found in pieces.values() for view in found]
        offsets = np.cumsum(np.concatenate([np.ones(1, np.int64), *(np.diff(view.offsets) for view in views)]))
        neighbors = np.concatenate([np.zeros(1, np.int32), *(view.neighbors for view in views)])
        lists = resident_lists(offsets, neighbors, len(pieces), self._bound)
        return ViewSet(lists, {relation: view for view, relation in enumerate(pieces)})

    def _copy(self, relation: Relation) -> list[Adjacency]:
        source = self.ready([relation])
        if source is None or not self._bound:
            return []
        first = source.view_of[relation] * self._bound
        offsets = np.append(source.lists.start[first], source.lists.end[first : first + self._bound])
        return [Adjacency(offsets, source.lists.neighbors[offsets[0] : offsets[-1]])]


def _bytes_of(residents: list[ViewSet]) -> int:
    return sum(resident.lists.nbytes for resident in residents)
