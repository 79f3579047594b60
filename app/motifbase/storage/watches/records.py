"""The watches of each graph's name, how far each has come, and what is kept for them until they have passed it."""

from collections.abc import Collection
from typing import NamedTuple

from motifbase.storage.graphs import catalog
from motifbase.storage.postgres.connections import ADVANCED, DEFINED
from motifbase.storage.postgres.database import Database

# On disk, with their indexes: a row of the journal beside its image, and a vertex or an edge of a replaced graph
_JOURNAL_ROW_BYTES, _GRAPH_ROW_BYTES = 120, 100
_OF_GRAPHS = "(name = ANY(%(graphs)s) OR name IS NULL AND kept_for = ANY(%(graphs)s))"
_TRIM = f"""
WITH released AS (
    UPDATE motifbase.graphs SET kept_for = NULL WHERE name IS NULL AND {_OF_GRAPHS} AND NOT EXISTS (
        SELECT FROM motifbase.watches WHERE graph = kept_for AND code IS NULL AND version <= graphs.version
    )
), passed AS MATERIALIZED (
    SELECT key, least(version, (
        SELECT min(version) FROM motifbase.watches WHERE graph = coalesce(graphs.name, kept_for) AND code IS NULL
    )) AS version FROM motifbase.graphs WHERE {_OF_GRAPHS}
), trimmed AS (
    DELETE FROM motifbase.journal USING passed WHERE graph_key = key AND journal.version <= passed.version
) SELECT
"""
_BACKLOG = f"""
SELECT coalesce(sum(bytes) - max(bytes), 0) FROM (
    SELECT sum({_JOURNAL_ROW_BYTES} + pg_column_size(image)) FROM motifbase.journal
    WHERE graph_key = ANY(ARRAY(SELECT key FROM motifbase.graphs WHERE {_OF_GRAPHS})) AND version > %(version)s
    GROUP BY version
    UNION ALL (
        SELECT {_GRAPH_ROW_BYTES} * (vertex_count + edge_count) FROM motifbase.graphs
        WHERE name IS NULL AND {_OF_GRAPHS} AND version >= %(version)s ORDER BY version OFFSET 1
    )
) waiting (bytes)
"""


class Watch(NamedTuple):
    id: int
    graph: str
    name: str
    is_incremental: bool
    # It was defined at `start`, and has the events of the versions after `since`, up to `version`.
    start: int
    since: int
    version: int
    # With a code, why it has stopped. Without, what holds it up.
    code: str | None
    detail: str | None
    graph_version: int

    @property
    def lag(self) -> int:
        return self.graph_version - self.version

    @property
    def state(self) -> str:
        return "stopped" if self.code else "lagging" if self.lag else "current"


COLUMNS_SQL = ", ".join(f"watches.{name}" for name in Watch._fields[:-1]) + ", graphs.version"
TABLES_SQL = "motifbase.watches JOIN motifbase.graphs ON graphs.name = watches.graph"


def read(database: Database, graph: str | None = None) -> list[Watch]:
    """Those of one graph, or of all."""
    where, values = ("WHERE graph = %s", [graph]) if graph else ("", [])
    rows = database.fetch(f"SELECT {COLUMNS_SQL} FROM {TABLES_SQL} {where} ORDER BY watches.name", values)
    return [Watch(*row) for row in rows]


def definitions(database: Database, watches: Collection[Watch]) -> dict[int, str]:
    """By id, as JSON."""
    select = "SELECT id, definition FROM motifbase.watches WHERE id = ANY(%s)"
    return dict(database.fetch(select, [[each.id for each in watches]]))


def define(database: Database, graph: str, name: str, definition: str, is_incremental: bool) -> tuple[Watch, bool]:
    """And whether the name is new. A running watch with the same definition goes on, and any other starts afresh."""
    with database.transaction() as transaction:
        connection = transaction.connection
        # No edit is under way, and every later one sees the watch.
        version, own = catalog.hold(connection, graph).version, "graph = %s AND watches.name = %s"
        other = f"DELETE FROM motifbase.watches WHERE {own} AND (definition <> %s OR code IS NOT NULL)"
        replaced = connection.execute(other, [graph, name, definition]).rowcount
        added = connection.execute(
            "INSERT INTO motifbase.watches (graph, name, definition, is_incremental, start, since, version) "
            "VALUES (%s, %s, %s, %s, %s, %s, %s) ON CONFLICT DO NOTHING",
            [graph, name, definition, is_incremental, version, version, version],
        ).rowcount
        connection.execute("SELECT pg_notify(%s, %s)", [DEFINED, graph])
        [row] = connection.execute(f"SELECT {COLUMNS_SQL} FROM {TABLES_SQL} WHERE {own}", [graph, name])
    return Watch(*row), added > replaced


def delete(database: Database, graph: str, name: str) -> bool:
    """Whether there was one."""
    with database.transaction() as transaction:
        connection = transaction.connection
        catalog.hold(connection, graph)
        found = connection.execute(
            "DELETE FROM motifbase.watches WHERE graph = %s AND name = %s", [graph, name]
        ).rowcount
        connection.execute("SELECT pg_notify(%s, %s)", [DEFINED, graph])
    trim(database, [graph])
    return bool(found)


def report(database: Database, watch: Watch, detail: str, code: str | None = None) -> None:
    """With a code it stops for good."""
    database.fetch(
        "UPDATE motifbase.watches SET detail = %s, code = %s WHERE id = %s AND code IS NULL "
        "RETURNING pg_notify(%s, graph)",
        [detail.replace("\0", "").encode(errors="replace").decode(), code, watch.id, ADVANCED],
    )


def trim(database: Database, graphs: Collection[str]) -> None:
    """Lets go of the journal and the replaced graphs that all running watches have passed."""
    database.fetch(_TRIM, {"graphs": list(graphs)})


def backlog_bytes(database: Database, watch: Watch) -> int:
    """Of what is kept because it lags. The largest version does not count, so that none is too large by itself."""
    return int(database.fetch(_BACKLOG, {"graphs": [watch.graph], "version": watch.version})[0][0])
