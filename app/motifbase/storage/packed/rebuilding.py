"""Derives a graph's lists, degrees, counts and packed properties from its tables, again or for the first time."""

from motifbase.model.graph import GraphInfo
from motifbase.storage.graphs import catalog
from motifbase.storage.graphs.repository import Repository
from motifbase.storage.graphs.statistics import label_statistics
from motifbase.storage.ingest.binary_copy import copy_rows
from motifbase.storage.packed import chunks, facts, truth
from motifbase.storage.packed.repacking import repack
from motifbase.storage.postgres.connections import Connection
from motifbase.storage.postgres.database import Database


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
        pack(transaction.connection, held)
        repack(transaction.connection, held.partitions, held.version + 1)
        return catalog.record(graph, held, label_statistics(graph))


def pack(connection: Connection, held: catalog.Held) -> None:
    partitions = held.partitions
    graph = Repository(connection, partitions, held.tallies.directed)
    if is_new := not partitions.has_lists(connection):
        partitions.create(connection, ["lists"])
    else:
        # TRUNCATE would empty the table for running queries too.
        graph.run("DELETE FROM {lists}")
    for entries in truth.true_entries(graph):
        copy_rows(connection, partitions.table("lists"), chunks.COLUMNS, [chunks.encode(entries)], frozen=is_new)
    if is_new:
        partitions.index_lists(connection)
    graph.run("DELETE FROM motifbase.facts WHERE graph_key = {key}")
    graph.run(facts.REFRESH_SQL, facts.blocks_below(held.tallies.number_bound))
