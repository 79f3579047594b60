"""The views of a graph in memory: its plain lists, and others that are worked out once and kept.

All versions share them. A set of views is brought to a version when that version asks for it.
"""

import copy
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.graph.keeping import Keeper
from motifbase.graph.memory_elements import MemoryElements
from motifbase.graph.overlay.lists import ResidentLists, capacity_for
from motifbase.graph.overlay.sharing import with_room
from motifbase.graph.remembering import with_newest
from motifbase.graph.views.bundles import Bundle, Ways, all_ways
from motifbase.graph.views.deriving import views_of
from motifbase.graph.views.relations import Relation, plain_relations
from motifbase.graph.views.whole import Pairs, WholeSource, WholeView, derive_whole, lay_out, size_of, tests_of
from motifbase.kernels.cores import usable_cores
from motifbase.model.arrays import Adjacency, Bools, Int32s, Int64s, Words
from motifbase.model.blocking import may_block
from motifbase.model.deadline import Deadline
from motifbase.model.graph import GraphInfo
from motifbase.model.hosts.delta import Delta
from motifbase.model.hosts.elements import EdgeTest, TestedEdges

# Derived views may take this multiple of the plain lists' bytes, or the floor, before the oldest go.
_KEPT_MULTIPLE = 4
_KEPT_FLOOR = 64 << 20
_EDGES_WORTH_THREADS = 1 << 18
# Of bundles and of bitmaps, before the oldest go
_MOST_KEPT = 32


class ViewSet(NamedTuple):
    lists: AdjacencyLists
    view_of: dict[Relation, int]


@dataclass
class _Kept:
    lists: ResidentLists
    view_of: dict[Relation, int]
    # The number of deltas that it has followed
    step: int
    # The columns that it was worked out from
    properties: frozenset[str] = frozenset()
    lock: threading.Lock = field(default_factory=threading.Lock)


@dataclass
class _Shared:
    loaded: Adjacency
    plain: list[_Kept] = field(default_factory=list)
    derived: list[_Kept] = field(default_factory=list)
    # For each delta, the pairs (owner << 32 | other) that it may have put into a list or taken out of one
    touched: list[Int64s] = field(default_factory=list)
    # With the number of deltas that each has followed
    ways: dict[Bundle, tuple[int, Ways]] = field(default_factory=dict)
    building: threading.Lock = field(default_factory=threading.Lock)
    grown: bool = False


class ViewCache:
    def __init__(self, info: GraphInfo, elements: MemoryElements, adjacency: Adjacency, keeper: Keeper) -> None:
        """Whatever follows the adjacency's last list is room for changed ones."""
        self._info, self._elements, self._step = info, elements, 0
        self._shared = _Shared(adjacency)
        # Of this version alone
        self._bitmaps: dict[Hashable, Words] = {}
        self._list_bytes = int(adjacency.offsets[-1]) * adjacency.neighbors.itemsize
        # Parallel edges repeat a neighbour, so then even the plain lists have to be derived.
        if not info.has_parallel_edges:
            relations = plain_relations(info.directed)
            lists = ResidentLists(adjacency.offsets, adjacency.neighbors, len(relations), info.number_bound, keeper)
            self._shared.plain.append(_Kept(lists, {relation: view for view, relation in enumerate(relations)}, 0))

    @property
    def nbytes(self) -> int:
        shared = self._shared
        ways = sum(ways.nbytes for _, ways in shared.ways.values())
        lists = (_bytes_of(shared.plain) or self._list_bytes) + _bytes_of(shared.derived)
        return shared.loaded.offsets.nbytes + lists + ways + sum(row.nbytes for row in self._bitmaps.values())

    @property
    def labels(self) -> Int32s:
        """The label code of each vertex number, which kernels read beside the lists."""
        return self._elements.vertex_label_codes

    @property
    def label_sizes(self) -> Int64s:
        """How many vertices have each code."""
        return self._elements.vertex_label_names.uses

    @property
    def derived(self) -> list[list[Relation]]:
        """What has been built, the oldest first."""
        return [list(kept.view_of) for kept in reversed(self._usable(self._shared.derived))]

    @property
    def are_overgrown(self) -> bool:
        return any(kept.lists.is_overgrown for kept in (*self._shared.plain, *self._shared.derived))

    def has_grown(self) -> bool:
        """Whether views have been built since this was last asked."""
        grown, self._shared.grown = self._shared.grown, False
        return grown

    def shed(self) -> None:
        self._shared.derived, self._shared.ways, self._bitmaps = [], {}, {}
        for kept in self._shared.plain:
            kept.lists.shed()

    def beside(self, elements: MemoryElements) -> "ViewCache":
        """For the same version with other columns."""
        views = copy.copy(self)
        views._elements = elements
        return views

    def patched(self, delta: Delta, info: GraphInfo, elements: MemoryElements) -> "ViewCache":
        assert self._step == len(self._shared.touched)
        # A new vertex is in its own list of those to avoid.
        owners = np.concatenate((*delta.pairs, delta.numbers), dtype=np.int64)
        self._shared.touched.append(owners << 32 | np.concatenate((*delta.pairs[::-1], delta.numbers)))
        views = self.beside(elements)
        views._info, views._step, views._bitmaps = info, self._step + 1, {}
        return views

    def cost(self, relations: Sequence[Relation]) -> int:
        """Roughly the bytes that `build` would take."""
        bound = self._info.number_bound
        return len(relations) * (16 * bound + min(bound**2 // 8, 8 << 20)) + 2 * self._list_bytes

    def ready(self, relations: Sequence[Relation]) -> ViewSet | None:
        for kept in self._usable([*self._shared.plain, *self._shared.derived]):
            if all(relation in kept.view_of for relation in relations):
                return self._at_this_version(kept)
        return None

    def build(self, host: WholeSource, relations: Sequence[Relation], deadline: Deadline) -> ViewSet:
        while not self._shared.building.acquire(timeout=0.05):
            deadline.check()
        try:
            return self.ready(relations) or self._keep(self._join(host, relations, deadline))
        finally:
            self._shared.building.release()

    def ways(self, host: WholeSource, bundle: Bundle, deadline: Deadline) -> Ways:
        if (known := self._shared.ways.get(bundle)) and known[0] == self._step:
            return known[1]
        may_block()
        ways = known[1].recounted(host, bundle, self._touched_since(known[0])) if known else None
        ways = ways or all_ways(host, bundle, deadline)
        self._shared.ways = with_newest(self._shared.ways, {bundle: (self._step, ways)}, _MOST_KEPT)
        self._shared.grown = True
        return ways

    def bitmap(self, key: Hashable) -> Words | None:
        """A set of vertices that labels and degrees decide, if it has been kept."""
        return self._bitmaps.get(key)

    def keep_bitmaps(self, bitmaps: dict[Hashable, Words]) -> None:
        self._bitmaps, self._shared.grown = with_newest(self._bitmaps, bitmaps, _MOST_KEPT), True

    def _touched_since(self, step: int) -> Int64s:
        first, last = sorted((step, self._step))
        return np.unique(np.concatenate(self._shared.touched[first:last]))

    def _usable(self, sets: list[_Kept]) -> list[_Kept]:
        return [kept for kept in sets if kept.properties <= self._elements.edge_columns.keys()]

    def _at_this_version(self, kept: _Kept) -> ViewSet:
        """Forward or, for a query that was overtaken, back. Only the edges between two vertices say who is listed."""
        if kept.step != self._step:
            may_block()
        with kept.lock:
            if kept.step != self._step:
                pairs = _Pairs(self._info, self._elements, self._touched_since(kept.step))
                kept.lists.change(self._info.number_bound, pairs.owners, pairs.others, pairs.listed(list(kept.view_of)))
                kept.step = self._step
            return ViewSet(kept.lists.current, kept.view_of)

    def _keep(self, new: _Kept) -> ViewSet:
        resident = self._at_this_version(new)
        kept = [new, *(old for old in self._shared.derived if not old.view_of.keys() <= new.view_of.keys())]
        while kept[1:] and _bytes_of(kept) > max(_KEPT_FLOOR, _KEPT_MULTIPLE * self._list_bytes):
            kept.pop()
        self._shared.derived, self._shared.grown = kept, True
        return resident

    def _join(self, host: WholeSource, relations: Sequence[Relation], deadline: Deadline) -> _Kept:
        bound, capacity = self._info.number_bound, capacity_for(self._info.number_bound)
        views: dict[Relation, WholeView] = {relation: self._copy(relation) for relation in relations}
        missing = defaultdict[frozenset[EdgeTest], list[Relation]](list)
        for relation in (relation for relation, copied in views.items() if not copied):
            missing[tests_of(relation)].append(relation)
        with ThreadPoolExecutor(usable_cores(), "views") as threads:
            each: Callable[..., Any] = threads.map if self._info.edge_count > _EDGES_WORTH_THREADS else map
            derived = each(partial(derive_whole, host, deadline=deadline), missing.values())
            views.update(zip(chain(*missing.values()), chain(*derived), strict=True))
            starts = list(accumulate(map(size_of, views.values()), initial=1))
            offsets, pool = np.zeros(len(views) * capacity + 1, np.int64), with_room(starts[-1])
            offsets[0] = 1
            list(each(partial(lay_out, pool=pool), views.values(), starts, offsets[1:].reshape(len(views), capacity)))
        kinds = [kind for relation in relations for kind in (*dict(relation.needs), *relation.bans)]
        tested = {condition.property for kind in kinds for condition in kind.test.where}
        view_of = {relation: view for view, relation in enumerate(views)}
        lists = ResidentLists(offsets, pool, len(views), bound)
        return _Kept(lists, view_of, self._step, frozenset(tested & self._elements.edge_columns.keys()))

    def _copy(self, relation: Relation) -> list[Adjacency]:
        """The view, if another set has it in one piece."""
        source = self.ready([relation])
        if source is None or not self._info.number_bound:
            return []
        lists, slots = source.lists, source.lists.slots(source.view_of[relation])
        # The list of a spare number starts where the last ends.
        offsets = lists.start[slots.start : slots.stop + 1]
        offsets = offsets if lists.spare else np.append(offsets[0], lists.end[slots])
        if not (np.array_equal(offsets[1:], lists.end[slots]) and np.array_equal(offsets[:-1], lists.start[slots])):
            return []
        return [Adjacency(offsets, lists.neighbors[offsets[0] : offsets[-1]])]


class _Pairs:
    """An EdgeSource with only the edges between some pairs of vertices."""

    def __init__(self, info: GraphInfo, elements: MemoryElements, keys: Int64s) -> None:
        self.info, self.elements, self._keys = info, elements, keys
        self.owners, self.others = Pairs.of(keys)

    def listed(self, relations: Sequence[Relation]) -> Bools:
        """For each relation and pair, whether the other is in the owner's list."""
        vertices = np.unique(self.owners)
        return np.array(
            [
                np.isin(self._keys, vertices.astype(np.int64).repeat(np.diff(view.offsets)) << 32 | view.neighbors)
                for view in views_of(self, relations, vertices)
            ]
        )

    def incident(self, vertices: Int32s, outgoing: bool, tests: Sequence[EdgeTest]) -> TestedEdges:
        near, far = (self.owners, self.others) if outgoing else (self.others, self.owners)
        pairs, handles, _ = self.elements.edges.found(near, True, far)
        offsets = np.append(self.owners[pairs].searchsorted(vertices), len(pairs))
        return self.elements.tested(Adjacency(offsets, self.others[pairs], handles.astype(np.int32)), tests)


def _bytes_of(sets: list[_Kept]) -> int:
    return sum(kept.lists.nbytes for kept in sets)
