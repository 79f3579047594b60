"""Stores an arranged graph, wholly or not at all: binary COPY, then the indexes of fresh tables, then the name.

A connection keeps one processor busy. So a second one may fill the edges' table while the first fills the others, and
then they share the edges' indexes.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import chain
from typing import Any, TypeVar

import numpy as np
import psycopg
from psycopg import errors, sql

from motifbase.assembly.edge_rows import ranked_properties
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import GraphInfo
from motifbase.storage.graphs import catalog
from motifbase.storage.graphs.names import index_aliases
from motifbase.storage.ingest import table_rows
from motifbase.storage.ingest.arranging import Arrangement
from motifbase.storage.ingest.binary_copy import copy_rows
from motifbase.storage.ingest.table_rows import TableRows
from motifbase.storage.packed.pieces import mark_packed, pieces_of, store_pieces
from motifbase.storage.postgres.connections import Connection, Lock
from motifbase.storage.postgres.database import Database
from motifbase.storage.postgres.faults import Oversized
from motifbase.storage.postgres.partitions import MOST_SHARED_ROWS, Partitions
from motifbase.storage.postgres.tables import SCHEMA

Chunk = TypeVar("Chunk", bound=Sequence[Any])
# Makes the graph a linked one, in the transaction that is about to name it
Linker = Callable[[Connection, Partitions], None]

_UNSEEN_SECONDS = 0.1


class Load:
    """`progress` hears the stage, and the share of it that is done."""

    def __init__(self, graph: Arrangement, deadline: Deadline, progress: Callable[[str, float], None]) -> None:
        self._graph, self._deadline, self._progress = graph, deadline, progress
        self._rows = graph.tallies.vertex_count + graph.tallies.edge_count
        self._copied = self._indexed = 0
        # The last is built with workers, so that no processor is idle at the end.
        self._unindexed = iter(("source", "target"))
        self._lock = threading.Lock()
        # The first is the cause. It ends the other connection's work, which adds a second.
        self._faults: list[BaseException] = []

    def store(
        self, database: Database, name: str, replace: bool, may_take_two: bool, link: Linker | None = None
    ) -> GraphInfo:
        graph = self._graph
        # Aliases need an index of their own.
        shared = self._rows <= MOST_SHARED_ROWS and not graph.assembly.staging.has_aliases
        with database.transaction() as transaction, transaction.interrupted(self._must_stop):
            connection = transaction.connection
            partitions = Partitions(catalog.new_key(connection), shared)
            if may_take_two and not shared:
                self._fill_on_two(database, connection, partitions)
            else:
                catalog.record_unnamed(connection, partitions, graph.tallies)
                for step in self._fill_others, self._fill_edges, self._complete:
                    step(connection, partitions)
            if not shared:
                partitions.bind_edges(connection)
            elif partitions.is_heavy(connection):
                partitions = partitions.moved(connection)
            if link:
                link(connection, partitions)
            self._check()
            self._progress("indexing", 1)
            info = catalog.publish(connection, partitions, name, graph.tallies, graph.multigraph, replace)
            mark_packed(connection, info.key, info.version)
            return info

    def _fill_on_two(self, database: Database, first: Connection, partitions: Partitions) -> None:
        """What the second commits is dropped, unless the first commits too."""
        edges_settled, second_ended = threading.Event(), threading.Event()
        lock = f"{Lock.SECOND_LOADER}, {partitions.key}"

        def on_second() -> None:
            with self._recording_faults(), database.transaction() as second, second.interrupted(self._must_stop):
                second.connection.execute(f"SELECT pg_advisory_xact_lock({lock})")
                catalog.record_unnamed(second.connection, partitions, self._graph.tallies)
                self._fill_edges(second.connection, partitions)
                second.connection.execute(f"COMMIT AND CHAIN; SELECT pg_advisory_xact_lock({lock})")
                edges_settled.set()
                self._index_edges(second.connection, partitions)
            edges_settled.set()
            second_ended.set()

        def wait_for(event: threading.Event) -> None:
            """Where PostgreSQL sees it. It then lets the second pass any maintenance that waits for the first."""
            while not event.wait(_UNSEEN_SECONDS):
                first.execute(f"SELECT pg_advisory_lock({lock}), pg_advisory_unlock({lock})")
            self._check()

        catalog.protect(first, partitions.key)
        with ThreadPoolExecutor(1, "load") as thread, self._recording_faults():
            thread.submit(on_second)
            self._fill_others(first, partitions)
            wait_for(edges_settled)
            self._complete(first, partitions)
            wait_for(second_ended)
        self._check()

    @contextmanager
    def _recording_faults(self) -> Iterator[None]:
        try:
            yield
        except BaseException as fault:
            self._faults.append(fault)

    def _fill_others(self, connection: Connection, partitions: Partitions) -> None:
        graph, staging = self._graph, self._graph.assembly.staging
        label_uses = np.zeros(len(staging.labels) + len(staging.label_sets), np.int64)
        partitions.create(connection, ("vertices", "labels", "lists"))
        self._copy(connection, "vertices", table_rows.vertex_rows(graph), partitions)
        self._copy(connection, "lists", table_rows.list_rows(graph, label_uses), partitions)
        self._copy(connection, "labels", table_rows.label_rows(graph, label_uses), partitions)
        if not partitions.shared:
            partitions.index_vertices(connection, len(label_uses))
            partitions.index_lists(connection)
        if staging.has_aliases:
            index_aliases(connection, partitions)

    def _fill_edges(self, connection: Connection, partitions: Partitions) -> None:
        partitions.create(connection, ("edges",))
        self._copy(connection, "edges", table_rows.edge_rows(self._graph), partitions)
        if not partitions.shared:
            partitions.analyze_edges(connection)

    def _complete(self, connection: Connection, partitions: Partitions) -> None:
        """All that needs the graph's row or its edges. Both fills have refused what jsonb cannot hold."""
        graph = self._graph
        self._copy(connection, "facts", table_rows.fact_rows(graph, partitions.key))
        if graph.members:
            self._copy(connection, "members", table_rows.member_rows(graph.members, partitions.key))
        of_vertices = pieces_of("vertices", self._watched(table_rows.vertex_properties(graph)))
        of_edges = pieces_of("edges", self._watched(ranked_properties(graph.edges(["properties"]))))
        store_pieces(connection, partitions.key, chain(of_vertices, of_edges))
        # An index needs the disk for its own sort.
        graph.workspace.close()
        self._index_edges(connection, partitions)

    def _index_edges(self, connection: Connection, partitions: Partitions) -> None:
        """Each index goes to the connection that is free first."""
        labelled, parallel = "label" in self._graph.assembly.edges.columns, self._graph.tallies.parallel_edges > 0
        for end in self._unindexed:
            if not partitions.shared:
                partitions.index_edges(connection, end, labelled, parallel)
            self._advance(indexed=1)

    def _copy(self, connection: Connection, part: str, rows: TableRows, partitions: Partitions | None = None) -> None:
        """Without `partitions`, into a table that all graphs share."""
        chunks = self._watched(rows.chunks, counts=part in ("vertices", "edges"))
        table = partitions.table(part) if partitions else sql.Identifier(SCHEMA, part)
        with refusing_unstorable_properties():
            copy_rows(connection, table, rows.columns, chunks, frozen=bool(partitions and not partitions.shared))

    def _watched(self, chunks: Iterable[Chunk], counts: bool = False) -> Iterator[Chunk]:
        for chunk in chunks:
            yield chunk
            self._advance(copied=counts * len(chunk[0]))

    def _advance(self, copied: int = 0, indexed: int = 0) -> None:
        self._check()
        with self._lock:
            self._copied, self._indexed = self._copied + copied, self._indexed + indexed
            if self._copied < self._rows:
                self._progress("storing", self._copied / self._rows)
            else:
                # Two indexes, and then the name
                self._progress("indexing", self._indexed / 3)

    def _check(self) -> None:
        if self._faults:
            raise self._faults[0]
        self._deadline.check()

    def _must_stop(self) -> bool:
        return self._deadline.passed or bool(self._faults)


@contextmanager
def refusing_unstorable_properties() -> Iterator[None]:
    """Valid JSON may still be more than jsonb holds."""
    try:
        yield
    except errors.UntranslatableCharacter as error:
        place = (error.diag.context or "").partition("\n")[0].partition(": ")[2]
        raise InvalidInput(f"A property holds a NUL character, which cannot be stored. Remove it: {place}") from None
    except Oversized as error:
        raise InvalidInput(f"A value cannot be stored: {error.cause}") from None
    except (psycopg.DataError, errors.StatementTooComplex) as error:
        cause = error.diag.message_detail or error.diag.message_primary or str(error)
        raise InvalidInput(f"A value cannot be stored: {cause}") from None
