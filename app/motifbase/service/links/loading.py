"""Imports the tables of a complete mapping, and links the graph to them in the same transaction."""

from collections.abc import Callable, Iterator
from contextlib import closing

import pyarrow as pa

from motifbase.assembly.spooling import Spool, Workspace
from motifbase.model.deadline import Deadline
from motifbase.model.graph import GraphInfo
from motifbase.model.import_progress import Watch
from motifbase.model.importing import Batch, ImportReport
from motifbase.model.limits import MIB
from motifbase.model.links import Mapping
from motifbase.service.imports.loading import store_batches
from motifbase.service.runtime import Runtime
from motifbase.storage.graphs import catalog
from motifbase.storage.graphs.repository import Repository
from motifbase.storage.ingest.bulk_load import refusing_unstorable_properties
from motifbase.storage.links import link_rows, records
from motifbase.storage.links.parts import Part, Rows
from motifbase.storage.links.source import Source
from motifbase.storage.postgres.connections import Connection
from motifbase.storage.postgres.partitions import Partitions


def load_linked(
    runtime: Runtime,
    name: str,
    mapping: Mapping,
    replace: bool,
    deadline: Deadline,
    confirm: Callable[[Connection], None] = lambda connection: None,
) -> GraphInfo:
    """`confirm` may refuse once the name is held."""
    started = records.now(runtime.database)
    # Of each batch in the spool
    parts: list[Part] = []

    def batches() -> Iterator[Batch]:
        with closing(Source(runtime.settings.sources[mapping.source], mapping)) as source, source.snapshot():
            for part in source.parts(source.relations()):
                part.survey(None)
                for rows in part.read(None):
                    parts.append(part)
                    spool.add(pa.record_batch(list(rows), Rows._fields))
                    yield link_rows.batch_of(part, rows)

    def link(connection: Connection, partitions: Partitions) -> None:
        graph = Repository(connection, partitions, directed=True)
        with refusing_unstorable_properties():
            for part, batch in zip(parts, spool, strict=True):
                link_rows.remember(graph, part, Rows._make(batch.columns))
        catalog.hold_name(connection, name)
        confirm(connection)
        records.add_link(connection, name, partitions.key, mapping, started)

    with closing(Workspace(runtime.spool_dir, 16 * MIB)) as workspace:
        spool = Spool(workspace)
        report = ImportReport(multigraph=True, is_exact=True, may_be_empty=True)
        return store_batches(runtime, name, batches(), report, replace=replace, watch=Watch(deadline), link=link)
