"""The vertices and edges of a collection's members, with the ids that they have within them."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from motifbase.formats.label_columns import first_labels, label_column
from motifbase.model.arrays import NO_LABEL
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.importing import EdgeBatch, MemberBatch, MemberRun, VertexBatch
from motifbase.model.labels import label_set
from motifbase.model.member_ids import split_ids
from motifbase.storage.graphs.graph_reader import read_labels
from motifbase.storage.graphs.members import MemberRow, members_after
from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import (
    fetch,
    nullable,
    packed_ints,
    packed_texts,
    unpack_ints,
    unpack_texts,
    without_empty,
)
from motifbase.storage.postgres.weights import FIRST_ROWS, next_rows

_MEMBERS_AT_ONCE, _VERTICES_AT_ONCE = 2000, 100_000
_DETAILS = packed_ints(f"coalesce(label, {NO_LABEL})"), packed_texts("coalesce(properties::text, '')")


class MemberContents:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._labels = snapshot, label_column(read_labels(snapshot))

    def all_runs(self) -> Iterator[MemberRun]:
        last, step = (-1, -1), FIRST_ROWS
        while members := members_after(self._snapshot, *last, _MEMBERS_AT_ONCE):
            members = members[:1] + [each for each in members[1:] if each.stop - members[0].start <= step]
            yield (run := self.run(members))
            nbytes = sum(each.properties.nbytes for each in (run.vertices, run.edges) if each.properties is not None)
            last, step = members[-1][:2], next_rows(len(run.vertices.ids), nbytes, _VERTICES_AT_ONCE)

    def run(self, members: list[MemberRow]) -> MemberRun:
        """They follow one another."""
        snapshot, span = self._snapshot, range(members[0].start, members[-1].stop)
        numbers, ids, *of_vertices = self._read(
            snapshot.vertices.as_string(), span, ["number"], packed_ints("number"), packed_texts("id")
        )
        order = ["source", "target", "ordinal"]
        sources, targets, *of_edges = self._read(snapshot.edges.as_string(), span, order, *map(packed_ints, order[:2]))
        numbers, sources, own_ids = unpack_ints(numbers), unpack_ints(sources), split_ids(unpack_texts(ids))[1]
        ends = (own_ids.take(numbers.searchsorted(each)) for each in (sources, unpack_ints(targets)))
        edge_labels, edge_properties = self._details(*of_edges)
        cuts = np.array([*(each.start for each in members), span.stop])
        return MemberRun(
            MemberBatch(*(pa.array([each[at] for each in members], pa.string()) for at in (3, 4))),
            VertexBatch(own_ids, *self._details(*of_vertices)),
            numbers.searchsorted(cuts),
            EdgeBatch(next(ends), next(ends), first_labels(edge_labels), edge_properties),
            sources.searchsorted(cuts),
        )

    def graph(self, member: MemberRow) -> Graph:
        run, info = self.run([member]), self._snapshot.info
        vertices = (
            Vertex(id, label_set(label) if isinstance(label, list) else label, data)
            for id, label, data in _rows(run.vertices)
        )
        return Graph(tuple(vertices), tuple(Edge(*row) for row in _rows(run.edges)), info.directed, info.multigraph)

    def _read(self, table: str, span: range, order: list[str], *aggregates: str) -> tuple[Any, ...]:
        rows = (
            f"SELECT * FROM {table} WHERE {order[0]} >= $1::int4 AND {order[0]} < $2::int4 ORDER BY {', '.join(order)}"
        )
        statement = f"SELECT {', '.join((*aggregates, *_DETAILS))} FROM ({rows}) found"
        return fetch(self._snapshot, statement, [span.start, span.stop])[0]

    def _details(self, labels: bytes | None, properties: bytes | None) -> tuple[pa.Array, pa.Array]:
        return self._labels.take(nullable(unpack_ints(labels))), without_empty(unpack_texts(properties))


def _rows(batch: VertexBatch | EdgeBatch) -> Iterator[tuple[Any, ...]]:
    for *fields, properties in zip(*(column.to_pylist() for column in batch if column is not None), strict=True):
        yield *fields, json.loads(properties or "{}")
