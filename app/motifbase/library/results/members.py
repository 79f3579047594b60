"""The members of a collection that contain a pattern."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from motifbase.client.answers import Member
from motifbase.client.conversion.parts import as_columns
from motifbase.execution.batch import Batch
from motifbase.execution.columns import to_values
from motifbase.library.loading.held import HeldGraph
from motifbase.library.results import drawing
from motifbase.library.results.tables import Matches
from motifbase.model.queries.query import MEMBER_COLUMNS
from motifbase.model.queries.statement import Request

if TYPE_CHECKING:
    import networkx as nx


class Members(Matches):
    """Each has a `name`, `properties` and a `count`, and perhaps an `embedding` with the member's own nodes."""

    def __init__(self, graph: HeldGraph, request: Request, keys: list[Hashable], partial: bool) -> None:
        super().__init__(graph, request, keys, partial)
        self._names = self._names[len(MEMBER_COLUMNS) :]
        self.columns = keys if self._names else []

    def to_networkx(self) -> "nx.Graph":
        """The remaining members, whole."""
        assert self._graph.members
        starts, ends = self._graph.members.table.spans
        places = [place for batch in self._all_remaining() for place in self._places(batch)]
        return self._graph.to_networkx(np.array([n for at in places for n in range(starts[at], ends[at])], np.int32))

    def __repr__(self) -> str:
        return "<motifbase Members>"

    def _places(self, chunk: Batch) -> list[int]:
        return list(np.asarray(chunk.column(MEMBER_COLUMNS[0])).tolist())

    def _rows(self, chunk: Batch) -> list[dict[Any, Any]]:
        assert self._graph.members and self._graph.parts.members
        names, properties = map(self._graph.members.names.__getitem__, self._places(chunk)), self._graph.parts.members
        counts = to_values(chunk.column(MEMBER_COLUMNS[1]))
        rows: list[dict[Any, Any]] = [
            Member(name=name, properties=dict(properties[name]), count=count)
            for name, count in zip(names, counts, strict=True)
        ]
        for row, embedding in zip(rows, super()._rows(chunk) if self._names else (), strict=False):
            row["embedding"] = {key: _own(vertex) for key, vertex in embedding.items()}
        return rows

    def _whole(self, for_arrow: bool = False) -> dict[Any, Any]:
        rows = [row for batch in self._all_remaining() for row in self._rows(batch)]
        table: dict[Any, Any] = {field: [row[field] for row in rows] for field in ("name", "count")}
        for key, column in as_columns([row["properties"] for row in rows]).items():
            table[f"properties.{key}" if key in ("name", "count") else key] = column
        return table | {f"embedding.{key}": [row["embedding"][key] for row in rows] for key in self.columns}

    def _repr_html_(self) -> str:
        batches, caption = self._preview()
        rows = [(row["name"], row["count"], row["properties"]) for batch in batches for row in self._rows(batch)]
        return drawing.figure(drawing.table(["name", "count", "properties"], rows), caption)


def _own(vertex: Any) -> Any:
    return vertex | {"id": vertex["id"][1]} if isinstance(vertex, dict) else vertex[1]
