"""Stores an arranged graph in one transaction: binary COPY, then the indexes of fresh tables, then the name."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psycopg
from psycopg import errors, sql

from motifbase.model.errors import InvalidInput
from motifbase.model.graph import GraphInfo
from motifbase.storage.graphs import catalog
from motifbase.storage.graphs.names import index_aliases
from motifbase.storage.ingest.arranging import Arrangement
from motifbase.storage.ingest.binary_copy import copy_rows
from motifbase.storage.ingest.table_rows import Chunks, edge_rows, label_rows, list_rows, member_rows, vertex_rows
from motifbase.storage.postgres.connections import Connection
from motifbase.storage.postgres.partitions import MOST_SHARED_ROWS, Partitions
from motifbase.storage.postgres.tables import SCHEMA

# Of a load's time, about this share is copying; the rest builds indexes.
_COPY_SHARE = 0.4


def load_graph(
    connection: Connection,
    name: str,
    graph: Arrangement,
    *,
    replace: bool,
    advance: Callable[[float], None],
) -> GraphInfo:
    """`advance` hears the share of the load that is done, and may raise to abandon it."""
    rows = max(1, graph.tallies.vertex_count + graph.tallies.edge_count + graph.label_count)
    copied = 0

    def watched(chunks: Chunks) -> Chunks:
        nonlocal copied
        for chunk in chunks:
            yield chunk
            copied += len(chunk[0])
            advance(_COPY_SHARE * copied / rows)

    # Aliases need an index of their own.
    has_aliases = graph.assembly.staging.has_aliases
    shared = graph.tallies.vertex_count + graph.tallies.edge_count <= MOST_SHARED_ROWS and not has_aliases
    partitions = Partitions(catalog.new_key(connection), shared)
    partitions.create(connection)

    with refusing_unstorable_properties(), ThreadPoolExecutor(1, "lists") as thread:
        # Sorted while the server takes the rows
        lists = thread.submit(list_rows, graph)
        for part, rows_of in ("vertices", vertex_rows), ("edges", edge_rows), ("labels", label_rows):
            columns, chunks = rows_of(graph)
            copy_rows(connection, partitions.table(part), columns, watched(chunks), frozen=not shared)
        copy_rows(connection, partitions.table("lists"), *lists.result(), frozen=not shared)
        if graph.members:
            members = member_rows(graph.members, partitions.key)
            copy_rows(connection, sql.Identifier(SCHEMA, "members"), *members, frozen=False)
    if not shared:
        partitions.index_lists(connection)
        partitions.index(connection, graph.edge_labels is not None, graph.ordinals is not None, graph.label_count)
    elif partitions.is_heavy(connection):
        partitions = partitions.moved(connection)
    if has_aliases:
        index_aliases(connection, partitions)
    advance(1.0)
    return catalog.publish(connection, partitions, name, graph.tallies, graph.multigraph, replace)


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
