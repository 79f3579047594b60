"""Derives a graph's neighbour lists, degrees and counts from its edge table again, or for the first time."""

import logging
import time
from contextlib import suppress

from psycopg.types.json import Jsonb

from motifbase.model.errors import NotFound
from motifbase.model.graph import GraphInfo
from motifbase.storage.graphs import catalog
from motifbase.storage.graphs.repository import Repository
from motifbase.storage.graphs.statistics import label_statistics
from motifbase.storage.ingest.binary_copy import copy_rows
from motifbase.storage.packed import chunks, facts, truth
from motifbase.storage.postgres.connections import Connection
from motifbase.storage.postgres.database import Database

logger = logging.getLogger(__name__)

_UNPACKED = (
    "SELECT name FROM motifbase.graphs WHERE name IS NOT NULL AND to_regclass('motifbase.lists_' || key) IS NULL"
)


def pack_earlier_graphs(database: Database) -> None:
    """Gives lists to the graphs of a release that had none. Each takes a transaction, so few locks are held at once."""
    for (name,) in database.fetch(f"{_UNPACKED} ORDER BY name"):
        with suppress(NotFound), database.transaction() as transaction:
            connection, started = transaction.connection, time.monotonic()
            held = catalog.hold(connection, name)
            # Another process may have been first.
            if not held.partitions.has_lists(connection):
                logger.warning("Packing the neighbour lists of graph %r, %d edges, once", name, held.tallies.edge_count)
                _pack(connection, held)
                # In this release's form, which an earlier one refuses to edit: it would leave the lists behind.
                tallies = Jsonb(held.tallies.to_json())
                connection.execute("UPDATE motifbase.graphs SET tallies = %s WHERE name = %s", [tallies, name])
                logger.info("Packed graph %r in %.1f s", name, time.monotonic() - started)


def rebuild(database: Database, name: str) -> GraphInfo:
    """Edits wait, and queries go on. It makes a version that is not in the log, so every copy in memory is reloaded."""
    with database.transaction() as transaction:
        held = catalog.hold(transaction.connection, name)
        graph = Repository(transaction.connection, held.partitions, held.tallies.directed)
        graph.run(
            "UPDATE {vertices} stored SET out_degree = leaving, in_degree = entering, loops = own "
            f"FROM ({truth.degrees_sql(graph.directed)}) counted "
            "WHERE stored.number = counted.number AND (out_degree, in_degree, loops) <> (leaving, entering, own)"
        )
        graph.run(
            f"UPDATE {{labels}} stored SET edge_count = edges FROM ({truth.LABEL_COUNTS_SQL}) counted "
            "WHERE stored.code = counted.code AND edge_count <> edges"
        )
        graph.run("DELETE FROM motifbase.changes WHERE graph_key = {key}")
        held = held._replace(tallies=truth.true_tallies(graph, held.tallies))
        _pack(transaction.connection, held)
        return catalog.record(graph, held, label_statistics(graph))


def _pack(connection: Connection, held: catalog.Held) -> None:
    partitions = held.partitions
    graph = Repository(connection, partitions, held.tallies.directed)
    if is_new := not partitions.has_lists(connection):
        partitions.create(connection, ["lists"])
    else:
        # TRUNCATE would empty the table for running queries too.
        graph.run("DELETE FROM {lists}")
    for entries in truth.true_entries(graph):
        copy_rows(connection, partitions.lists, chunks.COLUMNS, [chunks.encode(entries)], frozen=is_new)
    if is_new:
        partitions.index_lists(connection)
        partitions.attach(connection, ["lists"])
    graph.run("DELETE FROM motifbase.facts WHERE graph_key = {key}")
    graph.run(facts.REFRESH_SQL, facts.blocks_below(held.tallies.number_bound))
