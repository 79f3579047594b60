"""Packs a graph's properties from jsonb: once edits have outdated many, or where an earlier release stored it."""

from collections.abc import Iterator
from contextlib import suppress
from threading import Event

from psycopg import errors

from motifbase.model.errors import TimedOut
from motifbase.storage.packed.pieces import OWNERS, Piece, mark_packed, pieces_of, store_pieces
from motifbase.storage.packed.stored_columns import IS_PACKED_SQL, jsonb_chunks
from motifbase.storage.postgres.connections import Connection, Lock
from motifbase.storage.postgres.database import Database
from motifbase.storage.postgres.partitions import Partitions

# Packing reads the whole graph, so it waits for edits in proportion: the floor, and this share of vertices and edges.
FEWEST_OUTDATED, _OUTDATED_SHARE = 2048, 1 / 16
# The graph was dropped meanwhile, or another process has just packed it.
_OVERTAKEN = (
    errors.UndefinedTable,
    errors.IntegrityError,
    errors.SerializationFailure,
    errors.DeadlockDetected,
)

_DUE = (
    "SELECT key, shared, graphs.version FROM motifbase.graphs LEFT JOIN motifbase.outdated ON graph_key = key "
    "WHERE name IS NOT NULL AND key = coalesce(%s, key) GROUP BY key "
    f"HAVING NOT {IS_PACKED_SQL.format('graphs.version')} "
    f"OR sum(1 + length(vertices) / 4 + length(pairs) / 12) > %s + (vertex_count + edge_count) * {_OUTDATED_SHARE}"
)


def repack_due(database: Database, stopping: Event) -> None:
    """Queries and edits go on meanwhile, and several processes may call it at once."""
    for key, *_ in database.fetch(_DUE, [None, FEWEST_OUTDATED]):
        if stopping.is_set():
            return
        with suppress(*_OVERTAKEN), database.transaction() as transaction:
            connection = transaction.connection
            connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            [(is_ours,)] = connection.execute(f"SELECT pg_try_advisory_xact_lock({Lock.PACKING}, %s)", [key])
            for _, shared, version in connection.execute(_DUE, [key, FEWEST_OUTDATED]) if is_ours else ():
                (partitions := Partitions(key, shared)).pin(connection)
                _replace(connection, partitions, version, stopping)


def repack(connection: Connection, partitions: Partitions, version: int) -> None:
    """In a transaction that holds the graph at this version."""
    connection.execute(f"SELECT pg_advisory_xact_lock({Lock.PACKING}, %s)", [partitions.key])
    _replace(connection, partitions, version, Event())


def _replace(connection: Connection, partitions: Partitions, version: int, stopping: Event) -> None:
    store_pieces(connection, partitions.key, _true_pieces(connection, partitions, stopping))
    mark_packed(connection, partitions.key, version)


def _true_pieces(connection: Connection, partitions: Partitions, stopping: Event) -> Iterator[Piece]:
    for owners in OWNERS:
        for piece in pieces_of(owners, jsonb_chunks(connection, partitions, owners)):
            if stopping.is_set():
                raise TimedOut
            yield piece
