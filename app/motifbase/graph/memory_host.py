"""One version of a whole graph in memory."""

import copy
import dataclasses
import math
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.graph.adjacency import count_degrees, sort_edges
from motifbase.graph.edge_index import EdgeIndex
from motifbase.graph.memory_elements import MemoryElements
from motifbase.graph.overlay.vertices import Facts, Ids
from motifbase.graph.statistics import DegreeStatistics, sample_degrees
from motifbase.graph.views.cache import ViewCache
from motifbase.model.arrays import Adjacency, Bools, GraphArrays, Int32s, Int64s
from motifbase.model.deadline import Deadline
from motifbase.model.graph import GraphInfo
from motifbase.model.hosts.delta import Delta
from motifbase.model.hosts.elements import EdgeTest, TestedEdges, VertexFacts
from motifbase.model.labels import Label
from motifbase.model.pattern import Where

# A patch copies the overlay's keys, and compacting reads the graph. So the overlay may have this multiple of the
# root of the graph's size, and the floor.
_OVERLAY_MULTIPLE, _OVERLAY_FLOOR = 8, 256


class Listed(NamedTuple):
    """A graph's edges in lists already. Its GraphArrays then has no ends, and what edges carry is in handle order."""

    # As `sort_edges` gives them, with room after the last
    lists: Adjacency
    facts: VertexFacts


class MemoryHost:
    """A Host that threads may share. A property that `graph` does not bring is missing everywhere."""

    in_memory = True
    database_queries = 0
    database_rows = 0

    def __init__(self, graph: GraphArrays, info: GraphInfo | None = None, listed: Listed | None = None) -> None:
        bound, self._ids = len(graph.ids), Ids(graph.ids)
        roomy = listed.lists if listed else sort_edges(graph)
        adjacency = Adjacency(roomy.offsets, roomy.neighbors[: roomy.offsets[-1]])

        out_degrees, loops = np.zeros(bound, np.int32), np.zeros(bound, np.int32)
        in_degrees = np.zeros(bound, np.int32) if graph.directed else out_degrees
        if listed:
            for column, known in zip((out_degrees, in_degrees, loops), listed.facts[2:], strict=True):
                column[listed.facts.numbers if graph.ids.null_count else slice(None)] = known
        else:
            count_degrees(adjacency, 0, out_degrees, loops)
            if graph.directed:
                count_degrees(adjacency, bound, in_degrees, loops)
        by_number = VertexFacts(np.arange(bound, dtype=np.int32), graph.vertex_labels, out_degrees, in_degrees, loops)
        self._facts = Facts(by_number, self._ids)
        # Loops; pairs of ends that have an edge; and the vertices, pairs and edges that deltas have brought
        self._loops, self._overlay = int(loops.sum()), 0
        self._pairs = int(out_degrees.sum()) // (1 if graph.directed else 2) + int(np.count_nonzero(loops))

        vertex_count = bound - graph.ids.null_count
        edge_count = (len(adjacency.neighbors) - 1 + (0 if graph.directed else self._loops)) // 2
        index = EdgeIndex(adjacency, bound, graph.directed)
        self.elements = MemoryElements(graph, index, edge_count, self._ids, self._facts)
        unstored = GraphInfo(0, "", 0, graph.directed, False, vertex_count, edge_count, bound, False, False)
        member_count = len(graph.members.all_names) if graph.members else None
        self._describe(
            info or dataclasses.replace(unstored, multigraph=edge_count > self._pairs, member_count=member_count)
        )
        self.views = ViewCache(self.info, self.elements, roomy)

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
        return self.views.nbytes + self.elements.nbytes + self._facts.nbytes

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
        host._describe(delta.info)
        host.views = self.views.patched(delta, host.info, host.elements)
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
        if self._ids.are_indexed:
            host.numbers_of(["\0"])
        if self.elements.edges.index.has_entry_handles:
            host.elements.edges.index.entry_handles()
        return host

    def shed(self) -> None:
        """Let go of all that can be made again."""
        self.views.shed()
        self._facts.shed()
        self.elements.edges.index.shed()

    def _successor(self) -> "MemoryHost":
        host = copy.copy(self)
        vars(host).pop("statistics", None)
        return host

    def _describe(self, info: GraphInfo) -> None:
        self.info = dataclasses.replace(
            info, has_loops=self._loops > 0, has_parallel_edges=info.edge_count > self._pairs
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
