"""A whole graph in memory."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.graph.adjacency import count_degrees, sort_edges
from motifbase.graph.edge_index import EdgeIndex
from motifbase.graph.id_index import IdIndex
from motifbase.graph.memory_elements import MemoryElements
from motifbase.graph.statistics import DegreeStatistics, sample_degrees
from motifbase.graph.view_cache import ViewCache
from motifbase.model.arrays import Adjacency, Bools, GraphArrays, Int32s
from motifbase.model.graph import GraphInfo
from motifbase.model.host import EdgeTest, TestedEdges, VertexFacts
from motifbase.model.labels import Label
from motifbase.model.pattern import Where


class Listed(NamedTuple):
    """A graph's edges in lists already. Its GraphArrays then has no ends, and what edges carry is in handle order."""

    # As `sort_edges` gives them
    lists: Adjacency
    facts: VertexFacts


class MemoryHost:
    """A Host that threads may share. A property that `graph` does not bring is missing everywhere."""

    database_queries = 0
    database_rows = 0

    def __init__(self, graph: GraphArrays, info: GraphInfo | None = None, listed: Listed | None = None) -> None:
        bound = len(graph.ids)
        self.ids = graph.ids
        self._adjacency = listed.lists if listed else sort_edges(graph)
        self._edges = EdgeIndex(self._adjacency, bound, graph.directed)
        self.elements = MemoryElements(graph, self._edges, by_handle=listed is not None)

        out_degrees, loops = np.zeros(bound, np.int32), np.zeros(bound, np.int32)
        in_degrees = np.zeros(bound, np.int32) if graph.directed else out_degrees
        if listed and info:
            parallel = info.has_parallel_edges
            for column, known in zip((out_degrees, in_degrees, loops), listed.facts[2:], strict=True):
                column[listed.facts.numbers if graph.ids.null_count else slice(None)] = known
        else:
            parallel = count_degrees(self._adjacency, 0, out_degrees, loops)
            if graph.directed:
                count_degrees(self._adjacency, bound, in_degrees, loops)
        self.vertex_labels = self.elements.vertex_codes
        self._by_number = VertexFacts(
            np.arange(bound, dtype=np.int32), self.vertex_labels, out_degrees, in_degrees, loops
        )
        self._present = self._by_number
        if graph.ids.null_count:
            self._present = self.facts(self._by_number.numbers[np.asarray(graph.ids.is_valid())])

        vertex_count, edge_count = len(self._present.numbers), len(graph.sources)
        info = info or GraphInfo(0, "", 0, graph.directed, parallel, vertex_count, edge_count, bound, True, True)
        self.info = dataclasses.replace(info, has_loops=bool(loops.any()), has_parallel_edges=parallel)
        self.views = ViewCache(self.info, self._adjacency)

    @property
    def nbytes(self) -> int:
        """Everything but the ids."""
        return sum(part.nbytes for part in (self.views, self._edges, self.elements, *self._by_number))

    @cached_property
    def statistics(self) -> DegreeStatistics:
        return sample_degrees(self)

    @cached_property
    def _id_index(self) -> IdIndex:
        return IdIndex(self.ids.cast(pa.large_string()))

    def label_codes(self, labels: Sequence[str]) -> dict[str, int]:
        return self.elements.codes.of(labels)

    def codes_meeting(self, label: Label) -> Int32s:
        return self.elements.codes.meeting(label)

    def numbers_of(self, ids: Sequence[str]) -> dict[str, int]:
        return self._id_index.find(ids) if ids else {}

    def facts(self, among: Int32s | None = None) -> VertexFacts:
        return self._present if among is None else VertexFacts(*(column[among] for column in self._by_number))

    def satisfying(self, where: Where, among: Int32s) -> Bools:
        return self.elements.vertices_meet(where, among)

    def incident(self, vertices: Int32s, outgoing: bool, tests: Sequence[EdgeTest]) -> TestedEdges:
        lists = self._adjacency
        slots = vertices.astype(np.int64) + (0 if outgoing or not self.info.directed else self.info.number_bound)
        starts = lists.offsets[slots]
        lengths = lists.offsets[slots + 1] - starts
        offsets = np.concatenate(([0], np.cumsum(lengths)))
        rows: slice | np.ndarray
        if len(slots) and slots[-1] - slots[0] == len(slots) - 1:
            rows = slice(starts[0], starts[0] + offsets[-1])
        else:
            rows = np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])
        passes = np.empty((len(tests), offsets[-1]), np.bool_)
        for i, test in enumerate(tests):
            if test == EdgeTest() or not self.elements.edges_carry_something:
                passes[i] = test == EdgeTest()
            else:
                passes[i] = self.elements.edges_pass(test, self._edges.entry_handles()[rows])
        return TestedEdges(Adjacency(offsets, lists.neighbors[rows]), passes)
