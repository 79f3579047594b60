"""Converts the graphs of the first release. Each takes a transaction, so few locks are held at once."""

import logging

from motifbase.storage.graphs import catalog
from motifbase.storage.packed.rebuilding import pack
from motifbase.storage.postgres.connections import Connection, Lock
from motifbase.storage.postgres.database import Database
from motifbase.storage.postgres.partitions import MOST_SHARED_ROWS, Partitions

logger = logging.getLogger(__name__)

_PARTS = ("vertices", "edges", "labels")
_TAKE_TURNS = f"SELECT pg_advisory_xact_lock({Lock.MIGRATION}, 0)"
# A constant default rewrites nothing.
_RESHAPE = "; ".join(
    [
        *(f"ALTER TABLE motifbase.earlier_{part} DETACH PARTITION {{{part}}}" for part in _PARTS),
        "ALTER TABLE {labels} ADD members jsonb, ALTER name DROP NOT NULL",
        "ALTER TABLE {edges} ADD ordinal int NOT NULL DEFAULT 0, REPLICA IDENTITY FULL",
    ]
)
_NUMBER_PARALLEL_EDGES = (
    "UPDATE {edges} edge SET ordinal = earlier FROM "
    "(SELECT ctid AS place, row_number() OVER (PARTITION BY source, target ORDER BY ctid) - 1 AS earlier "
    "FROM {edges}) ranked WHERE edge.ctid = place AND earlier > 0"
)
# Only a graph with many labels has them indexed by name.
_INDEXED_BY_NAME = "SELECT FROM pg_index WHERE indrelid = %s::regclass AND pg_get_indexdef(indexrelid) ~ 'USING hash'"


def convert_earlier_graphs(database: Database) -> None:
    """Goes on where an interrupted start stopped. Several processes may do it at once."""
    if database.fetch("SELECT to_regclass('motifbase.earlier_edges') IS NULL") == [(True,)]:
        return
    for (key,) in database.fetch("SELECT key FROM motifbase.graphs WHERE shared IS NULL ORDER BY key"):
        with database.transaction() as transaction:
            transaction.connection.execute(_TAKE_TURNS)
            _convert(transaction.connection, Partitions(key))
    with database.transaction() as transaction:
        parents = ", ".join(f"motifbase.earlier_{part}" for part in _PARTS)
        transaction.connection.execute(f"{_TAKE_TURNS}; DROP TABLE IF EXISTS {parents}")


def _convert(connection: Connection, partitions: Partitions) -> None:
    claim = "UPDATE motifbase.graphs SET shared = false WHERE key = %s AND shared IS NULL RETURNING name"
    if not (row := connection.execute(claim, [partitions.key]).fetchone()):
        return
    connection.execute(partitions.statement(_RESHAPE))
    # A retired graph only waits to be dropped.
    if (name := row[0]) is None:
        return
    held = catalog.hold(connection, name)
    tallies = held.tallies
    logger.warning("Converting graph %r, %d edges, once", name, tallies.edge_count)
    if tallies.parallel_edges:
        connection.execute(partitions.statement(_NUMBER_PARALLEL_EDGES))
    if tallies.vertex_count + tallies.edge_count <= MOST_SHARED_ROWS and not partitions.is_heavy(connection):
        held = held._replace(partitions=partitions.moved(connection, _PARTS))
    elif connection.execute(_INDEXED_BY_NAME, [partitions.relation("labels").as_string()]).rowcount:
        connection.execute(partitions.statement("CREATE INDEX ON {labels} (code) WHERE members IS NOT NULL"))
    pack(connection, held)
