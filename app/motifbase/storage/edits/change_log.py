"""Writes the bounded log of what each edit touched, from which copies in memory catch up."""

from collections.abc import Collection

import numpy as np

from motifbase.storage.graphs.repository import Repository

# For each graph. A copy that is further behind than the log reaches loads the graph again.
MOST_VERSIONS = 4096
MOST_BYTES = 4 << 20
MOST_BYTES_OF_AN_EDIT = 1 << 20
# Only a larger row has the log's bytes added up, so the log may exceed MOST_BYTES by this much a row.
_SMALL_ROW_BYTES = 256


def log_change(graph: Repository, version: int, vertices: Collection[int], pairs: Collection[tuple[int, int]]) -> None:
    """Before the graph's row describes the new version."""
    size = 4 * len(vertices) + 8 * len(pairs)
    if size > MOST_BYTES_OF_AN_EDIT:
        # No copy can get past the gap, so the rows before it are of no use.
        graph.queue("DELETE FROM motifbase.changes WHERE graph_key = {key}")
        return
    graph.queue(
        "WITH oldest AS (DELETE FROM motifbase.changes WHERE graph_key = {key} AND version = %s::int8) "
        "INSERT INTO motifbase.changes "
        "SELECT key, %s::int8, %b, %b, updated_at FROM motifbase.graphs WHERE key = {key}",
        version - MOST_VERSIONS,
        version,
        *(np.array(sorted(keys), ">i4").tobytes() for keys in (vertices, pairs)),
    )
    if size > _SMALL_ROW_BYTES:
        graph.queue(
            "DELETE FROM motifbase.changes WHERE graph_key = {key} AND version <= (SELECT max(version) FROM "
            "(SELECT version, sum(length(vertices) + length(pairs)) OVER (ORDER BY version DESC) AS bytes "
            "FROM motifbase.changes WHERE graph_key = {key}) newest WHERE bytes > %s::int8)",
            MOST_BYTES,
        )
