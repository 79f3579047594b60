"""Appending: files are read as for an import, and added to a stored graph as one edit."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from motifbase.assembly.assembling import Assembly
from motifbase.assembly.files.reading import Files
from motifbase.model import actions
from motifbase.model.errors import Conflict, InvalidInput
from motifbase.model.graph import GraphInfo
from motifbase.model.import_progress import Watch
from motifbase.model.importing import ImportOptions, ImportReport, Upload
from motifbase.model.messages import hinted
from motifbase.service.graphs.catalog import describe
from motifbase.service.imports.budget import ImportBudget
from motifbase.service.imports.importing import report_json
from motifbase.service.imports.loading import assembled
from motifbase.service.imports.misfits import advice_on_key, doubt_dates, doubt_ids
from motifbase.service.imports.preview import first_edges
from motifbase.service.runtime import Runtime
from motifbase.storage.edits.appending import Append
from motifbase.storage.edits.editing import Editor, editing
from motifbase.storage.graphs import catalog


def check_append(runtime: Runtime, name: str, options: ImportOptions, key: Sequence[str]) -> GraphInfo:
    """Refuse before the upload what does not fit the graph."""
    info = runtime.database.graph_info(name)
    # It refuses a linked graph.
    catalog.check_new_name(runtime.database, name, replace=True)
    if options.collection and not info.is_collection:
        cause = hinted("The graph is no collection. Leave {collection} out. ")
        raise InvalidInput(cause + actions.IMPORT_COLLECTION, "not_a_collection")
    if options.directed not in (None, info.directed):
        kind = "directed" if info.directed else "undirected"
        raise InvalidInput(hinted("The graph is {}, and stays so. Leave {directed} out.", kind), "unsupported")
    if options.multigraph is False and info.multigraph:
        cause = hinted("The graph is a multigraph, and stays one. Leave {multigraph} out; a {key} updates edges.")
        raise InvalidInput(cause, "unsupported")
    if key and (info.is_collection or options.multigraph is False):
        why = "a collection gains only new members" if info.is_collection else hinted("{multigraph=false} is given")
        raise InvalidInput(hinted("A {key} can tell no edges apart, since {}. Leave it out.", why), "unsupported")
    return info


def append_files(
    runtime: Runtime,
    name: str,
    uploads: Sequence[Upload],
    options: ImportOptions,
    *,
    key: Sequence[str] = (),
    dry_run: bool = False,
    watch: Watch | None = None,
) -> dict[str, Any]:
    """Gives the graph's description with an `import` and an `edit` report, as JSON values."""
    started, watch = time.monotonic(), watch or Watch()
    info, tallies = check_append(runtime, name, options, key), catalog.read_tallies(runtime.database, name)
    # The files are read as the graph's were.
    keeps_all = info.multigraph and tallies.is_declared is not False
    reading = replace(options, collection=info.is_collection, multigraph=keeps_all or options.multigraph)
    report = ImportReport(reading if info.directed else replace(reading, directed=False))
    allowance = runtime.part(ImportBudget).allowance
    files = Files(uploads, report.options, runtime.settings.limits, allowance, tallies.last_member)

    with assembled(runtime, files, report, None, watch) as assembly:
        if report.directed != info.directed:
            cause = "The graph is directed, but the file's edges are not. "
            raise InvalidInput(cause + hinted("Use {directed=true} to add each as it is listed."), "ambiguous_file")
        doubt_dates(runtime, name, assembly, report, watch.deadline)
        with editing(runtime.database, name, deadline=watch.deadline, dry_run=dry_run) as editor:
            if editor.graph.partitions.key != info.key:
                raise Conflict("The graph was replaced while the files were read. Send them again.", "graph_changed")
            _put(editor, assembly, report, options, key, watch)
            watch.advance("indexing", 0)
            outcome = describe(editor.finish())
            watch.advance("indexing", 1)
        outcome |= {"dry_run": True, "edges": first_edges(assembly, info.directed)} if dry_run else {}

    edit = editor.ledger.report()
    edit["merged_edges"] = report.merged_edges = report.edge_rows - edit["added_edges"]
    report.multigraph, report.seconds = outcome["multigraph"], time.monotonic() - started
    return outcome | {"import": report_json(report), "edit": edit}


def _put(
    editor: Editor, assembly: Assembly, report: ImportReport, options: ImportOptions, key: Sequence[str], watch: Watch
) -> None:
    ledger, stored_id = editor.ledger, editor.vertices.any_id()
    if options.multigraph:
        ledger.has_changes |= not (ledger.multigraph and editor.tallies.is_declared)
        ledger.multigraph = editor.tallies.is_declared = True
    editor.edges.keeps_bare_repeats = bool(assembly.edges.declared) or any(part.is_parallel for part in report.parts)
    append = Append(editor, assembly, partial(watch.advance, "storing"))
    append.put_vertices()
    if stored_id and not report.collection and ledger.report()["added_vertices"] == len(assembly.ids) > 0:
        doubt_ids(stored_id, assembly.ids[0].as_py(), report)
    try:
        append.put_edges(() if options.multigraph is False else key or None)
    except InvalidInput as refusal:
        refusal.detail += advice_on_key(key, assembly)
        raise
    is_unasked = ledger.is_simple and options.multigraph is None and "properties" in assembly.edges.columns
    if is_unasked and (count := ledger.report()["merged_edges"]):
        cause = (
            f"The graph was declared simple, so {count:,} of the rows only updated an edge with their ends and label. "
        )
        report.warnings.append(cause + hinted("Use {multigraph=true} to keep every row."))
