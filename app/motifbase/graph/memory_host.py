"""One version of a whole graph in memory."""

import copy
import dataclasses
import math
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.graph.adjacency import complete_facts, count_degrees, sort_edges
from motifbase.graph.edge_index import EdgeIndex
from motifbase.graph.indexes.candidates import NO_INT32S
from motifbase.graph.indexes.indexes import Indexes
from motifbase.graph.indexes.samples import ValueSample
from motifbase.graph.indexes.store import History, Store
from motifbase.graph.keeping import IN_MEMORY, Keeper
from motifbase.graph.memory_elements import MemoryElements
from motifbase.graph.overlay.vertices import Facts, Ids, IdTexts, fact_cells
from motifbase.graph.statistics import DegreeStatistics, sample_degrees
from motifbase.graph.views.cache import ViewCache
from motifbase.model.arrays import Adjacency, Bools, GraphArrays, Int32s, Int64s, for_kernel
from motifbase.model.deadline import Deadline
from motifbase.model.graph import GraphInfo
from motifbase.model.hosts.delta import Delta
from motifbase.model.hosts.elements import EdgeTest, TestedEdges, VertexFacts
from motifbase.model.labels import Label
from motifbase.model.pattern import Pattern, Where

# A patch copies the overlay's keys, and compacting reads the graph. So the overlay may have this multiple of the
# root of the graph's size, and the floor.
_OVERLAY_MULTIPLE, _OVERLAY_FLOOR = 8, 256


class Listed(NamedTuple):
    """A graph's edges in lists. Its GraphArrays then needs no ends, if what edges carry is in handle order."""

    # As `sort_edges` gives them, with room after the last
    lists: Adjacency
    # From `fact_cells`
    cells: Int32s
    loops: int
    # Of ends that have an edge
    pairs: int

    @classmethod
    def of(cls, graph: GraphArrays) -> "Listed":
        lists, cells = sort_edges(graph), fact_cells(bound := len(graph.vertex_labels))
        count_degrees(lists.offsets, lists.neighbors, bound, cells)
        return cls(lists, cells, *complete_facts(for_kernel(graph.vertex_labels), graph.directed, cells))


class MemoryHost:
    """A Host that threads may share. A property that `graph` does not bring is missing everywhere."""

    in_memory = True
    database_queries = 0
    database_rows = 0

    def __init__(
        self,
        graph: GraphArrays,
        info: GraphInfo | None = None,
        listed: Listed | None = None,
        ids: Ids | None = None,
        keeper: Keeper = IN_MEMORY,
    ) -> None:
        """`ids` take the place of the graph's own."""
        bound, directed, self._ids = len(graph.vertex_labels), graph.directed, ids or Ids(IdTexts.of(graph.ids))
        roomy, cells, self._loops, self._pairs = listed or Listed.of(graph)
        # The vertices, pairs and edges that deltas have brought
        self._overlay = 0
        self._facts = Facts(cells, bound, self._ids)

        index = EdgeIndex(Adjacency(roomy.offsets, roomy.neighbors[: roomy.offsets[-1]]), bound, directed, keeper)
        edge_count = (len(index.adjacency.neighbors) - 1 + (0 if directed else self._loops)) // 2
        self.elements = MemoryElements(graph, index, edge_count, self._ids, self._facts)
        self.info = self._described(info) if info else self._unstored_info(graph, edge_count)
        self.views = ViewCache(self.info, self.elements, roomy, keeper)
        self._history = History(Store(), graph.vertex_labels if graph.labels else NO_INT32S)

    @property
    def ids(self) -> pa.Array:
        return self._ids.array

    @property
    def ids_ever(self) -> pa.Array:
        """With those of the vertices that deltas have removed. Each later version's begin with these."""
        return self._ids.ever

    @property
    def nbytes(self) -> int:
        """Everything but the ids. What it shares with the versions before it counts once."""
        return self.views.nbytes + self.elements.nbytes + self._facts.nbytes + self._history.nbytes

    @cached_property
    def indexes(self) -> Indexes:
        return Indexes(self.elements, self._facts, self.info, self._history)

    def has_grown(self) -> bool:
        """By views or indexes, since this was last asked."""
        return self.views.has_grown() | self._history.store.has_grown()

    @cached_property
    def statistics(self) -> DegreeStatistics:
        return sample_degrees(self.info, self.facts)

    def label_codes(self, labels: Sequence[str]) -> dict[str, int]:
        return self.elements.codes.of(labels)

    def codes_meeting(self, label: Label) -> Int32s:
        return self.elements.codes.meeting(label)

    def numbers_of(self, ids: Sequence[str]) -> dict[str, int]:
        return self._ids.find(ids) if ids else {}

    def facts(self, among: Int32s | None = None) -> VertexFacts:
        return self._facts.in_use if among is None else VertexFacts(*(each[among] for each in self._facts.by_number))

    def satisfying(self, where: Where, among: Int32s) -> Bools:
        return self.elements.vertices_meet(where, among)

    def find(self, of_edges: bool, label: Label | None, where: Where) -> np.ndarray:
        return self.indexes.satisfying(of_edges, label, where)

    def anchors(self, pattern: Pattern) -> dict[int, Int32s]:
        return {}

    def sample(self, of_edges: bool, key: str) -> ValueSample | None:
        column = (properties := self.indexes.properties(of_edges)).columns.get(key)
        return properties.sample(column) if column else None

    def incident(self, vertices: Int32s, outgoing: bool, tests: Sequence[EdgeTest]) -> TestedEdges:
        tested = self.elements.edges_carry_something and any(test != EdgeTest() for test in tests)
        return self.elements.tested(self.elements.edges.lists(vertices, outgoing, with_handles=tested), tests)

    def patched(self, delta: Delta) -> "MemoryHost":
        """The delta's version. This one stays as it is, but cannot be patched again, even if this call fails."""
        host = self._successor()
        replaced = self.elements.edges.found(delta.pairs[0], True, delta.pairs[1])
        before = np.bincount(replaced.questions, minlength=len(delta.pairs[0]))
        after = np.bincount(delta.edge_pairs, minlength=len(before))
        # 1 where a pair gained its first edge, and -1 where it lost its last
        turned, more_loops = np.sign(after) - np.sign(before), (after - before) * np.equal(*delta.pairs)
        host._ids = self._ids.patched(delta)
        host._facts = self._facts.patched(self._changed_facts(delta, turned, more_loops), host._ids)
        host.elements = self.elements.patched(delta, replaced.handles, host._ids, host._facts)
        host._pairs += int(turned.sum())
        host._loops += int(more_loops.sum())
        host._overlay += max(1, len(delta.numbers) + int(np.maximum(after, 1).sum()))
        host.info = host._described(delta.info)
        host._history = self._history._replace(changed=np.union1d(self._history.changed, delta.numbers))
        host.views = self.views.patched(delta, host.info, host.elements)
        return host

    def reverted(self, delta: Delta) -> "MemoryHost":
        """As `patched`, of a copy just loaded. The delta may bring vertices back, and has all members."""
        host, places = self._successor(), np.arange(bound := len(self.ids))
        if any(
            id is not None and not self.ids[number].is_valid
            for number, id in zip(delta.numbers, delta.ids, strict=True)
        ):
            places[delta.numbers] = bound + np.arange(len(delta.ids))
            host._ids = Ids(IdTexts.of(pa.concat_arrays([self.ids, pa.array(delta.ids, self.ids.type)]).take(places)))
        host = host.patched(dataclasses.replace(delta, new_members=None))
        host.elements.members = delta.new_members or host.elements.members
        return host

    def keeping(self, vertex_properties: Collection[str], edge_properties: Collection[str]) -> "MemoryHost":
        """The same version with only these columns, which may gain others. Only one of the two may be patched."""
        host = self._successor()
        host.elements = self.elements.keeping(vertex_properties, edge_properties)
        host.views = self.views.beside(host.elements)
        return host

    @property
    def is_overgrown(self) -> bool:
        """Whether it is time for `compacted`."""
        most = _OVERLAY_FLOOR + _OVERLAY_MULTIPLE * math.isqrt(self.info.edge_count + self.info.number_bound)
        return self._overlay > most or self.views.are_overgrown

    def compacted(self, deadline: Deadline) -> "MemoryHost":
        """As if it were loaded afresh, and had then been asked what this one has. It shares nothing."""
        host = MemoryHost(self.elements.as_arrays(), self.info)
        for relations in self.views.derived:
            host.views.build(host, relations, deadline)
        if self._history.store.nbytes:
            host.indexes.build()
        if self._ids.are_indexed:
            host.numbers_of(["\0"])
        if self.elements.edges.index.has_entry_handles:
            host.elements.edges.index.entry_handles()
        return host

    def shed(self) -> None:
        """Let go of all that can be made again."""
        self.views.shed()
        self._facts.shed()
        self._history.store.shed()
        vars(self).pop("indexes", None)
        self.elements.edges.index.shed()

    def _successor(self) -> "MemoryHost":
        host = copy.copy(self)
        for derived in ("statistics", "indexes"):
            vars(host).pop(derived, None)
        return host

    def _described(self, info: GraphInfo) -> GraphInfo:
        return dataclasses.replace(info, has_loops=self._loops > 0, has_parallel_edges=info.edge_count > self._pairs)

    def _unstored_info(self, graph: GraphArrays, edge_count: int) -> GraphInfo:
        bound, has_parallel_edges = len(graph.vertex_labels), edge_count > self._pairs
        return GraphInfo(
            key=0,
            name="",
            version=0,
            directed=graph.directed,
            multigraph=has_parallel_edges,
            vertex_count=bound - self._ids.gaps,
            edge_count=edge_count,
            number_bound=bound,
            has_loops=self._loops > 0,
            has_parallel_edges=has_parallel_edges,
            member_count=len(graph.members.all_names) if graph.members else None,
        )

    def _changed_facts(self, delta: Delta, turned: Int64s, more_loops: Int64s) -> VertexFacts:
        numbers = np.unique(np.concatenate((delta.numbers, *delta.pairs)))
        known = numbers[numbers < self.info.number_bound]
        facts = VertexFacts._make(table := np.zeros((len(VertexFacts._fields), len(numbers)), np.int32))
        table[:, : len(known)], facts.numbers[:] = self.facts(known), numbers
        facts.labels[numbers.searchsorted(delta.numbers)] = delta.vertex_labels
        sources, targets = map(numbers.searchsorted, delta.pairs)
        np.add.at(facts.loops, sources, more_loops)
        for near, far in [(sources, targets), (targets, sources)][: 1 if self.info.directed else 2]:
            np.add.at(facts.out_degrees, near, turned * (near != far))
            np.add.at(facts.in_degrees, far, turned * (near != far))
        return facts
