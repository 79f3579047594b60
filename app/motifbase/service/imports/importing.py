"""Importing: files or a table of PostgreSQL become a stored graph."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from motifbase.formats.reading import read_graph
from motifbase.model.graph import GraphInfo
from motifbase.model.importing import ImportOptions, ImportReport, Upload
from motifbase.service.graphs.catalog import describe
from motifbase.service.imports.loading import Watch, store_batches
from motifbase.service.imports.table_import import read_tables
from motifbase.service.runtime import Runtime
from motifbase.storage.graphs import catalog


def check_name(runtime: Runtime, name: str, replace: bool) -> None:
    """Refuse a bad or taken name before its upload."""
    catalog.check_new_name(runtime.database, name, replace)


def import_files(
    runtime: Runtime,
    name: str,
    uploads: Sequence[Upload],
    options: ImportOptions,
    *,
    replace: bool = False,
    watch: Watch | None = None,
) -> dict[str, Any]:
    """Gives the graph's description with its `import` report, as JSON values."""
    report = ImportReport()
    batches = read_graph(list(uploads), options, runtime.limits, report)
    return _outcome(store_batches(runtime, name, batches, report, replace=replace, watch=watch), report)


def import_table(
    runtime: Runtime,
    name: str,
    table: str,
    options: ImportOptions,
    *,
    vertex_table: str | None = None,
    source_url: str | None = None,
    replace: bool = False,
    watch: Watch | None = None,
) -> dict[str, Any]:
    """Like `import_files`, from a table or view in the database at `source_url`, or else in Motifbase's own."""
    report = ImportReport()
    batches = read_tables(source_url or runtime.database.url, table, vertex_table, options, report)
    return _outcome(store_batches(runtime, name, batches, report, replace=replace, watch=watch), report)


def _outcome(info: GraphInfo, report: ImportReport) -> dict[str, Any]:
    fields = dataclasses.asdict(report)
    del fields["read_share"]
    return describe(info) | {"import": fields}
