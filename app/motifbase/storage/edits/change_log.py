"""Logs the keys that each version touched: for copies in memory to catch up, and to outdate packed properties."""

import numpy as np

from motifbase.assembly.edge_ends import pack, unpack
from motifbase.model.arrays import Int32s
from motifbase.storage.graphs.repository import Repository
from motifbase.storage.ingest.binary_copy import bytes_array

# For each graph. A copy that is further behind than the log reaches loads the graph again.
MOST_VERSIONS = 4096
MOST_BYTES = 4 << 20
MOST_BYTES_OF_AN_EDIT = 1 << 20
# Only a larger row has the log's bytes added up, so the log may exceed MOST_BYTES by this much a row.
_SMALL_ROW_BYTES = 256
# An edit of more rows leaves a gap in both logs, so the graph's properties are packed again.
MOST_KEYS = 1 << 20

_OUTDATE = "INSERT INTO motifbase.outdated SELECT {key}, unnest(%s::int8[]), unnest(%b::bytea[]), unnest(%b::bytea[])"
_LOG = (
    "WITH oldest AS (DELETE FROM motifbase.changes WHERE graph_key = {key} AND version = ANY(%s::int8[])) "
    "INSERT INTO motifbase.changes SELECT key, unnest(%s::int8[]), unnest(%b::bytea[]), unnest(%b::bytea[]), "
    "updated_at FROM motifbase.graphs WHERE key = {key}"
)
_TRIM = (
    "DELETE FROM motifbase.changes WHERE graph_key = {key} AND version <= (SELECT max(version) FROM "
    "(SELECT version, sum(length(vertices) + length(pairs)) OVER (ORDER BY version DESC) AS bytes "
    "FROM motifbase.changes WHERE graph_key = {key}) newest WHERE bytes > %s::int8)"
)


class ChangeLog:
    def __init__(self, graph: Repository) -> None:
        self._graph, self._keys = graph, 0
        self._notes: list[tuple[np.ndarray, ...]] = []

    def note(
        self, numbers: Int32s, of_vertices: Int32s, sources: Int32s, targets: Int32s, gains: Int32s, of_edges: Int32s
    ) -> None:
        """Vertices and edges, each with their versions. An edge's gain is +1 if it came, and -1 if it went."""
        self._keys += len(numbers) + len(sources)
        if self._keys <= MOST_KEYS:
            self._notes.append((numbers, of_vertices, pack(sources, targets), gains, of_edges))

    def write(self, first: int, count: int) -> None:
        """So many versions, before the graph's row describes the last."""
        graph, versions, size = self._graph, np.arange(first, first + count), MOST_BYTES_OF_AN_EDIT + 1
        if self._keys <= MOST_KEYS:
            vertices, pairs, with_gains = self._rows(count)
            graph.queue(_OUTDATE, versions, bytes_array(vertices), bytes_array(with_gains))
            size = max(map(len, vertices)) + max(map(len, pairs))
        if size > MOST_BYTES_OF_AN_EDIT:
            # No copy can get past the gap, so the rows before it are of no use.
            graph.queue("DELETE FROM motifbase.changes WHERE graph_key = {key}")
            return
        graph.queue(_LOG, versions - MOST_VERSIONS, versions, bytes_array(vertices), bytes_array(pairs))
        if size > _SMALL_ROW_BYTES:
            graph.queue(_TRIM, MOST_BYTES)

    def _rows(self, count: int) -> tuple[list[bytes], list[bytes], list[bytes]]:
        numbers, of_vertices, ends, gains, of_edges = map(np.concatenate, zip(*self._notes, strict=True))
        vertices, pairs, with_gains = [], [], []
        for version in range(count):
            own = of_edges == version
            distinct = np.unique(ends[own])
            gained = np.bincount(distinct.searchsorted(ends[own]), gains[own])
            vertices.append(np.unique(numbers[of_vertices == version]).astype(">i4").tobytes())
            pairs.append(distinct.astype(">i8").tobytes())
            with_gains.append(np.array([*unpack(distinct), gained], ">i4").T.tobytes())
        return vertices, pairs, with_gains
