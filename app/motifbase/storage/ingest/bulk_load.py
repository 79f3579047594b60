"""Stores an arranged graph, wholly or not at all: binary COPY, then the indexes of fresh tables, then the name.

A connection keeps one processor busy. So a second one may fill the other tables while the first fills the edges'.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import chain
from typing import Any, TypeVar

import psycopg
from psycopg import errors, sql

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
from motifbase.storage.postgres.connections import Connection
from motifbase.storage.postgres.database import Database, Transaction
from motifbase.storage.postgres.partitions import MOST_SHARED_ROWS, Partitions
from motifbase.storage.postgres.tables import SCHEMA

Chunk = TypeVar("Chunk", bound=Sequence[Any])

# Of a load's time, about this share is copying; the rest builds indexes.
_COPY_SHARE = 0.5
_POLL_SECONDS = 0.2


class Load:
    """`progress` hears the share that is done."""

    def __init__(self, graph: Arrangement, deadline: Deadline, progress: Callable[[float], None]) -> None:
        self._graph, self._deadline, self._progress = graph, deadline, progress
        self._rows, self._copied = graph.tallies.vertex_count + graph.tallies.edge_count, 0
        self._lock = threading.Lock()
        # The first is the cause. It ends the other connection's work, which adds a second.
        self._faults: list[BaseException] = []

    def store(self, database: Database, name: str, replace: bool, may_take_two: bool) -> GraphInfo:
        graph = self._graph
        # Aliases need an index of their own.
        shared = self._rows <= MOST_SHARED_ROWS and not graph.assembly.staging.has_aliases
        with database.transaction() as transaction, self._interruptible(transaction):
            connection = transaction.connection
            partitions = Partitions(catalog.new_key(connection), shared)
            if may_take_two and not shared:
                self._fill_on_two(database, connection, partitions)
            else:
                for step in self._fill_others, self._fill_edges, self._index_edges, self._pack_columns:
                    step(connection, partitions)
            if not shared:
                partitions.bind_edges(connection)
            elif partitions.is_heavy(connection):
                partitions = partitions.moved(connection)
            self._advance(1.0)
            info = catalog.publish(connection, partitions, name, graph.tallies, graph.multigraph, replace)
            mark_packed(connection, info.key, info.version)
            return info

    def _fill_on_two(self, database: Database, first: Connection, partitions: Partitions) -> None:
        """The second commits once both have succeeded. What it commits is dropped, unless the first commits too."""
        catalog.protect(first, partitions.key)
        with database.transaction() as second, self._interruptible(second):
            with ThreadPoolExecutor(1, "load") as thread:
                thread.submit(self._attempt, self._fill_others, second.connection, partitions)
                self._attempt(self._fill_edges, first, partitions)
                thread.submit(self._attempt, self._pack_columns, second.connection, partitions)
                self._attempt(self._index_edges, first, partitions)
            self._check()

    def _attempt(self, step: Callable[..., None], connection: Connection, partitions: Partitions) -> None:
        try:
            self._check()
            step(connection, partitions)
        except BaseException as fault:
            self._faults.append(fault)

    def _fill_others(self, connection: Connection, partitions: Partitions) -> None:
        graph = self._graph
        catalog.record_unnamed(connection, partitions, graph.tallies)
        partitions.create(connection, ("vertices", "labels", "lists"))
        self._copy(connection, "vertices", table_rows.vertex_rows(graph), partitions)
        self._copy(connection, "labels", table_rows.label_rows(graph), partitions)
        self._copy(connection, "lists", table_rows.list_rows(graph), partitions)
        self._copy(connection, "facts", table_rows.fact_rows(graph, partitions.key))
        if graph.members:
            self._copy(connection, "members", table_rows.member_rows(graph.members, partitions.key))
        if not partitions.shared:
            partitions.index_vertices(connection, graph.label_count)
            partitions.index_lists(connection)
        if graph.assembly.staging.has_aliases:
            index_aliases(connection, partitions)

    def _fill_edges(self, connection: Connection, partitions: Partitions) -> None:
        partitions.create(connection, ("edges",))
        self._copy(connection, "edges", table_rows.edge_rows(self._graph), partitions)

    def _index_edges(self, connection: Connection, partitions: Partitions) -> None:
        if not partitions.shared:
            partitions.index_edges(connection, self._graph.edge_labels is not None, self._graph.ordinals is not None)

    def _pack_columns(self, connection: Connection, partitions: Partitions) -> None:
        """After both fills: they read the same spools, and refuse what jsonb cannot hold."""
        of_vertices = pieces_of("vertices", self._watched(table_rows.vertex_properties(self._graph)))
        of_edges = pieces_of("edges", self._watched(table_rows.edge_properties(self._graph)))
        store_pieces(connection, partitions.key, chain(of_vertices, of_edges))

    def _copy(self, connection: Connection, part: str, rows: TableRows, partitions: Partitions | None = None) -> None:
        """Without `partitions`, into a table that all graphs share."""
        chunks = self._watched(rows.chunks, counts=part in ("vertices", "edges"))
        table = partitions.table(part) if partitions else sql.Identifier(SCHEMA, part)
        with refusing_unstorable_properties():
            copy_rows(connection, table, rows.columns, chunks, frozen=bool(partitions and not partitions.shared))

    def _watched(self, chunks: Iterable[Chunk], counts: bool = False) -> Iterator[Chunk]:
        for chunk in chunks:
            yield chunk
            with self._lock:
                self._copied += counts * len(chunk[0])
                self._advance(_COPY_SHARE * self._copied / max(1, self._rows))

    def _advance(self, share: float) -> None:
        self._check()
        self._progress(share)

    def _check(self) -> None:
        if self._faults:
            raise self._faults[0]
        self._deadline.check()

    @contextmanager
    def _interruptible(self, transaction: Transaction) -> Iterator[None]:
        """An index build is one long statement, which only another thread can interrupt."""
        done = threading.Event()

        def watch() -> None:
            while not done.wait(_POLL_SECONDS):
                if self._deadline.passed or self._faults:
                    transaction.cancel()

        watcher = threading.Thread(target=watch, name="import-watcher", daemon=True)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()


@contextmanager
def refusing_unstorable_properties() -> Iterator[None]:
    """Valid JSON may still be more than jsonb holds."""
    try:
        yield
    except errors.UntranslatableCharacter as error:
        place = (error.diag.context or "").partition("\n")[0].partition(": ")[2]
        raise InvalidInput(f"A property holds a NUL character, which cannot be stored. Remove it: {place}") from None
    except (psycopg.DataError, errors.ProgramLimitExceeded, errors.StatementTooComplex) as error:
        cause = error.diag.message_detail or error.diag.message_primary or str(error)
        raise InvalidInput(f"A value cannot be stored: {cause}") from None
