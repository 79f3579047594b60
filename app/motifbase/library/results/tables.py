"""Embeddings and rows: iterators that can also be taken whole."""

import json
from dataclasses import replace
from itertools import repeat
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa

from motifbase.client.conversion.values import property_value
from motifbase.client.frames import frame_of, scalars, spread
from motifbase.execution.batch import Batch
from motifbase.execution.columns import NULL, Column, Edges, Vertices, concatenate, to_values
from motifbase.library.loading.held import HeldGraph
from motifbase.library.loading.node_ids import id_calls, with_ids_for_nodes
from motifbase.library.results import drawing
from motifbase.library.results.lazy import LazyResults, Row
from motifbase.library.results.values import elements_in, id_columns, python_values
from motifbase.library.running.search import Search, summary_fields
from motifbase.model.graph import Properties
from motifbase.model.labels import label_fields, label_set
from motifbase.model.queries.expression import Call
from motifbase.model.queries.statement import Request, Statement
from motifbase.model.queries.values import EdgeValue, VertexValue

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


class _Ids(NamedTuple):
    """Where a statement takes ids, and gives them."""

    calls: list[Call]
    columns: frozenset[str]

    @classmethod
    def of(cls, statement: Statement) -> "_Ids":
        if not (ids := _known_ids.get(statement)):
            columns = frozenset() if statement.explain else id_columns(statement.plan)
            ids = _known_ids[statement] = cls(id_calls(statement.plan), columns)
        return ids


_known_ids = WeakKeyDictionary[Statement, _Ids]()


def naming_nodes(request: Request, graph: HeldGraph) -> Request:
    """With ids in place of the nodes that it compares ids with."""
    statement, parameters = request.statement, request.parameters
    if all(with_ids_for_nodes(call, graph, parameters) is call for call in _Ids.of(statement).calls):
        return request
    return replace(request, statement=replace(statement, plan=with_ids_for_nodes(statement.plan, graph, parameters)))


class _Table(LazyResults[Row, Batch]):
    def __init__(self, graph: HeldGraph, request: Request, columns: list[Any], partial: bool) -> None:
        search, statement = Search(graph, request), request.statement
        super().__init__(search, search.batches(), lambda: summary_fields(search.sum_up()), partial)
        self._graph, self._statement, self._names, self.columns = graph, statement, statement.output, columns
        self._ids = _Ids.of(statement).columns
        search.open()

    def to_pandas(self) -> "pd.DataFrame":
        """The remaining results, with the summary in `attrs["summary"]`."""
        return frame_of(self._whole(), self.summary)

    def to_arrow(self) -> pa.Table:
        """The remaining results. The summary is JSON in `schema.metadata[b"summary"]`.

        Nodes are their ids unless all are of one plain type, and a column of mixed values is JSON.
        """
        columns = self._whole(for_arrow=True)
        arrays = [_as_arrow(column) if isinstance(column, list) else column for column in columns.values()]
        return pa.table(arrays, list(map(str, columns)), metadata={"summary": json.dumps(self.summary)})

    def to_networkx(self) -> "nx.Graph":
        """The vertices in the remaining results, with all the edges among them."""
        seen = np.zeros(len(self._graph.nodes), np.bool_)
        for batch in self._all_remaining():
            for name in self._names:
                seen[self._numbers_in(batch.column(name), name in self._ids)] = True
        return self._graph.to_networkx(np.flatnonzero(seen).astype(np.int32))

    def __repr__(self) -> str:
        return f"<motifbase {type(self).__name__} with the columns {self.columns}>"

    def _part(self, chunk: Batch, rows: slice) -> Batch:
        return chunk.take(rows)

    def _values(self, batch: Batch) -> list[list[Any]]:
        return [python_values(batch.held(name), self._graph, name in self._ids) for name in self._names]

    def _whole(self, for_arrow: bool = False) -> dict[Any, Any]:
        batches, columns = self._all_remaining(), {}
        for name, title in zip(self._names, self.columns, strict=True):
            column = concatenate([batch.column(name) for batch in batches]) if batches else self._nothing()
            columns[title] = self._typed(column, name in self._ids, for_arrow)
            beside = list(self._beside(str(title), column).items())[1:]
            columns |= {key: values for key, values in beside if key not in self.columns}
        return columns

    def _typed(self, column: Column, holds_ids: bool, for_arrow: bool) -> Any:
        graph = self._graph
        if isinstance(column, Vertices) and (for_arrow or graph.node_array is not None):
            nodes = graph.arrays.ids if graph.node_array is None else graph.node_array
            missing = column.numbers == NULL
            return nodes.take(pa.array(column.numbers, mask=missing if missing.any() else None))
        holds_nodes = holds_ids and not (for_arrow and graph.node_array is None)
        if isinstance(column, pa.Array) and not holds_nodes:
            return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
        return python_values(column, graph, holds_nodes)

    def _nothing(self) -> Column:
        return []

    def _beside(self, name: str, column: Column) -> dict[str, Any]:
        """As `spread` gives them: each property of a column of vertices or edges."""
        if not isinstance(column, Vertices | Edges):
            return {}
        elements = self._graph.host.elements
        items = np.asarray(column.numbers if isinstance(column, Vertices) else column.handles)
        distinct, places = np.unique(items, return_inverse=True)
        read = elements.vertex_properties if isinstance(column, Vertices) else elements.edge_properties
        found: list[Properties] = [{}] * int((distinct == NULL).sum()) + read(distinct[distinct != NULL])
        return spread(name, None, [found[place] for place in places.tolist()]) if any(found) else {}

    def _numbers_in(self, column: Column, holds_ids: bool) -> Any:
        if isinstance(column, Vertices):
            return column.numbers[column.numbers != NULL]
        host, items = self._graph.host, elements_in(to_values(column))
        handles = np.array([each.handle for each in items if isinstance(each, EdgeValue)], np.int64)
        numbers = [each.number for each in items if isinstance(each, VertexValue)]
        numbers += host.numbers_of(list(set(items) - {None})).values() if holds_ids else ()
        return np.concatenate([np.array(numbers, np.int32), *host.elements.edge_ends(handles)])


class Matches(_Table[dict[Any, Any]]):
    """Embeddings, each a dictionary from the pattern's nodes to the graph's."""

    def _rows(self, chunk: Batch) -> list[dict[Any, Any]]:
        columns = self._values(chunk)
        if self._statement.columns.detailed:
            columns = [self._detailed(chunk.column(name)) for name in self._names]
        return list(map(dict, map(zip, repeat(self.columns), zip(*columns, strict=True))))

    def _detailed(self, column: Column) -> list[dict[str, Any]]:
        assert isinstance(column, Vertices)
        elements, wanted = self._graph.host.elements, self._statement.columns
        vertices = [{"id": node} for node in python_values(column, self._graph)]
        for vertex, labels in zip(vertices, elements.vertex_labels(column.numbers) * wanted.labels, strict=False):
            vertex |= label_fields(label_set(labels))
        if wanted.properties:
            for vertex, properties in zip(vertices, elements.vertex_properties(column.numbers), strict=True):
                vertex["properties"] = properties
        return vertices

    def _nothing(self) -> Column:
        return Vertices(np.empty(0, np.int32))

    def _beside(self, name: str, column: Column) -> dict[str, Any]:
        if not (wanted := self._statement.columns).detailed:
            return {}
        vertices = self._detailed(column)
        labels = (
            {"label": [";".join(each.get("labels", ())) or each["label"] for each in vertices]} if wanted.labels else {}
        )
        return spread(name, None, [each.get("properties", {}) for each in vertices], labels)

    def _repr_html_(self) -> str:
        batches, caption = self._preview()
        rows = [row for batch in batches for row in zip(*self._values(batch), strict=True)]
        images = [dict(zip(self._names, row, strict=True)) for row in rows]
        pictures = drawing.embeddings(self._statement.match.pattern, self._graph.directed, images)
        return drawing.figure(pictures + drawing.table(self.columns, rows), caption)


class Rows(_Table[list[Any]]):
    """A read query's rows, each with a value for each of `columns`."""

    def __init__(self, graph: HeldGraph, request: Request, partial: bool) -> None:
        super().__init__(graph, naming_nodes(request, graph), list(request.statement.columns.names), partial)

    def _rows(self, chunk: Batch) -> list[list[Any]]:
        return list(map(list, zip(*self._values(chunk), strict=True)))

    def _repr_html_(self) -> str:
        batches, caption = self._preview()
        return drawing.figure(
            drawing.table(self.columns, [row for each in batches for row in self._rows(each)]), caption
        )


def _as_arrow(values: list[Any]) -> pa.Array:
    if all(value is None for value in values):
        return pa.nulls(len(values))
    if (array := scalars(values)) is not None:
        return array
    if all(type(value) is list for value in values if value is not None):
        items = _as_arrow([item for value in values for item in value or ()])
        offsets = np.cumsum([0, *(len(value or ()) for value in values)])
        return pa.ListArray.from_arrays(offsets, items, mask=pa.array([value is None for value in values]))
    texts = [None if value is None else json.dumps(property_value(value), ensure_ascii=False) for value in values]
    return pa.array(texts, pa.string()).cast(pa.json_())
