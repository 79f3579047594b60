"""Writes the bounded log of what each edit touched, from which copies in memory catch up."""

import numpy as np

from motifbase.model.arrays import Int32s, Int64s
from motifbase.storage.graphs.repository import Repository

# For each graph. A copy that is further behind than the log reaches loads the graph again.
MOST_VERSIONS = 4096
MOST_BYTES = 4 << 20
MOST_BYTES_OF_AN_EDIT = 1 << 20
# Only a larger row has the log's bytes added up, so the log may exceed MOST_BYTES by this much a row.
_SMALL_ROW_BYTES = 256


class ChangeLog:
    """Gathers the keys that one edit touches."""

    def __init__(self, graph: Repository) -> None:
        self._graph = graph
        self._vertices = [np.empty(0, np.int32)]
        self._pairs = [np.empty(0, np.int64)]

    def note_vertices(self, numbers: Int32s) -> None:
        self._vertices.append(numbers)

    def note_pairs(self, packed_ends: Int64s) -> None:
        self._pairs.append(packed_ends)

    def write(self, version: int) -> None:
        vertices = np.unique(np.concatenate(self._vertices)).astype(">i4").tobytes()
        pairs = np.unique(np.concatenate(self._pairs)).astype(">i8").tobytes()
        size = len(vertices) + len(pairs)
        if size > MOST_BYTES_OF_AN_EDIT:
            # No copy can get past the gap, so the rows before it are of no use.
            self._graph.run("DELETE FROM motifbase.changes WHERE graph_key = {key}")
            return
        self._graph.run(
            "WITH oldest AS (DELETE FROM motifbase.changes WHERE graph_key = {key} AND version = %s::int8) "
            "INSERT INTO motifbase.changes VALUES ({key}, %s::int8, %b, %b)",
            version - MOST_VERSIONS,
            version,
            vertices,
            pairs,
        )
        if size > _SMALL_ROW_BYTES:
            self._graph.run(
                "DELETE FROM motifbase.changes WHERE graph_key = {key} AND version <= (SELECT max(version) FROM "
                "(SELECT version, sum(length(vertices) + length(pairs)) OVER (ORDER BY version DESC) AS bytes "
                "FROM motifbase.changes WHERE graph_key = {key}) newest WHERE bytes > %s::int8)",
                MOST_BYTES,
            )
