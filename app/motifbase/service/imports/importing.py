"""Importing: files or a table of PostgreSQL become a stored graph."""

import time
from collections.abc import Iterable, Sequence
from typing import Any

from motifbase.assembly.files.reading import Files
from motifbase.model.import_progress import Watch
from motifbase.model.importing import Batch, ImportOptions, ImportReport, Upload
from motifbase.model.message_fields import hint_fields
from motifbase.service.graphs.catalog import describe
from motifbase.service.imports.budget import ImportBudget
from motifbase.service.imports.loading import arranged, assembled, store_batches
from motifbase.service.imports.preview import first_edges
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
    dry_run: bool = False,
    watch: Watch | None = None,
) -> dict[str, Any]:
    """Gives the graph's description with its `import` report, as JSON values."""
    files = Files(uploads, options, runtime.settings.limits, runtime.part(ImportBudget).allowance)
    return _import(runtime, name, files, ImportReport(options), replace, dry_run, watch or Watch())


def import_table(
    runtime: Runtime,
    name: str,
    tables: Sequence[str],
    options: ImportOptions,
    *,
    vertex_tables: Sequence[str] = (),
    source_url: str | None = None,
    replace: bool = False,
    dry_run: bool = False,
    watch: Watch | None = None,
) -> dict[str, Any]:
    """Like `import_files`, from tables or views in the database at `source_url`, or else in Motifbase's own."""
    report = ImportReport(options)
    batches = read_tables(source_url or runtime.database.url, tables, vertex_tables, options, report)
    return _import(runtime, name, batches, report, replace, dry_run, watch or Watch())


def _import(
    runtime: Runtime,
    name: str,
    batches: Files | Iterable[Batch],
    report: ImportReport,
    replace: bool,
    dry_run: bool,
    watch: Watch,
) -> dict[str, Any]:
    if dry_run:
        outcome = _rehearse(runtime, name, batches, report, replace, watch)
    else:
        outcome = describe(store_batches(runtime, name, batches, report, replace=replace, watch=watch))
    return outcome | {"import": report_json(report)}


def report_json(report: ImportReport) -> dict[str, Any]:
    fields = report.as_json()
    fields["skipped"] = [row | hint_fields(row) for row in fields["skipped"]]
    return fields | hint_fields(fields)


def _rehearse(
    runtime: Runtime, name: str, batches: Files | Iterable[Batch], report: ImportReport, replace: bool, watch: Watch
) -> dict[str, Any]:
    check_name(runtime, name, replace=True)
    started = time.monotonic()
    replaced = name if replace else None
    with assembled(runtime, batches, report, replaced, watch, will_store=False) as assembly:
        tallies, shown = arranged(assembly, report).tallies, first_edges(assembly, report.directed)
    vertices, edges, members = tallies.vertex_count, tallies.edge_count, tallies.member_count
    report.seconds = time.monotonic() - started
    return {
        "name": name,
        "dry_run": True,
        "directed": report.directed,
        "multigraph": report.multigraph,
        "vertex_count": vertices,
        "edge_count": edges,
        "size": vertices + edges,
        "member_count": members,
        "edges": shown,
    }
