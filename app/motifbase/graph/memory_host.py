"""A whole graph in memory."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from motifbase.graph.adjacency import count_degrees, sort_edges
from motifbase.graph.columns import Column
from motifbase.graph.id_index import IdIndex
from motifbase.graph.statistics import DegreeStatistics, sample_degrees
from motifbase.graph.view_cache import ViewCache
from motifbase.model.arrays import NO_LABEL, Adjacency, Bools, GraphArrays, Int32s, for_kernel
from motifbase.model.graph import GraphInfo
from motifbase.model.host import EdgeTest, TestedEdges, VertexFacts
from motifbase.model.pattern import Where


class MemoryHost:
    """A Host that threads may share. A property that `graph` does not bring is missing everywhere."""

    database_queries = 0
    database_rows = 0

    def __init__(self, graph: GraphArrays, info: GraphInfo | None = None) -> None:
        bound = len(graph.ids)
        self.ids = graph.ids
        self.labels = graph.labels
        self._codes = {label: code for code, label in enumerate(graph.labels)}
        self._edge_labels = graph.edge_labels
        self._vertex_columns = {name: Column(column) for name, column in graph.vertex_properties.items()}
        self._edge_columns = {name: Column(column) for name, column in graph.edge_properties.items()}
        self._adjacency = sort_edges(graph)

        out_degrees, loops = np.empty(bound, np.int32), np.empty(bound, np.int32)
        parallel = count_degrees(self._adjacency, 0, out_degrees, loops)
        in_degrees = out_degrees
        if graph.directed:
            in_degrees = np.empty(bound, np.int32)
            count_degrees(self._adjacency, bound, in_degrees, loops)
        self.vertex_labels = for_kernel(graph.vertex_labels)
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
        arrays = [*self._by_number, *([] if self._edge_labels is None else [self._edge_labels])]
        columns = [*self._vertex_columns.values(), *self._edge_columns.values()]
        return self.views.nbytes + sum(array.nbytes for array in arrays) + sum(column.nbytes for column in columns)

    @cached_property
    def statistics(self) -> DegreeStatistics:
        return sample_degrees(self)

    @cached_property
    def _id_index(self) -> IdIndex:
        return IdIndex(self.ids.cast(pa.large_string()))

    def label_codes(self, labels: Sequence[str]) -> dict[str, int]:
        return {label: self._codes[label] for label in labels if label in self._codes}

    def numbers_of(self, ids: Sequence[str]) -> dict[str, int]:
        return self._id_index.find(ids) if ids else {}

    def facts(self, among: Int32s | None = None) -> VertexFacts:
        return self._present if among is None else VertexFacts(*(column[among] for column in self._by_number))

    def satisfying(self, where: Where, among: Int32s) -> Bools:
        return _satisfying(self._vertex_columns, where, among)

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
            passes[i] = self._passing(test, lists.edges[rows]) if len(lists.edges) else test == EdgeTest()
        return TestedEdges(Adjacency(offsets, lists.neighbors[rows]), passes)

    def _passing(self, test: EdgeTest, edges: Int32s) -> Bools:
        passing = _satisfying(self._edge_columns, test.where, edges)
        if test.label is not None:
            code = self._codes.get(test.label, NO_LABEL)
            passing &= code != NO_LABEL and self._edge_labels is not None and self._edge_labels[edges] == code
        return passing


def _satisfying(columns: dict[str, Column], where: Where, items: Int32s) -> Bools:
    passing = np.ones(len(items), np.bool_)
    for condition in where:
        passing &= condition.property in columns and columns[condition.property].satisfying(condition, items)
    return passing
