"""Stores batches of vertices and edges as a graph, wholly or not at all."""

import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager

from motifbase.assembly.assembling import Assembly
from motifbase.assembly.files.reading import Files
from motifbase.assembly.spooling import Workspace
from motifbase.assembly.staging import SPOOLED_COPIES, Staging
from motifbase.formats.batches import counted, edge_batch, vertex_batch
from motifbase.model.allowance import READER_BYTES
from motifbase.model.graph import Graph, GraphInfo
from motifbase.model.import_progress import Watch
from motifbase.model.importing import Batch, ImportReport
from motifbase.model.prefetching import prefetched
from motifbase.service.graphs.cache import GraphCache
from motifbase.service.imports.budget import ImportBudget
from motifbase.service.imports.disk import check_disk
from motifbase.service.imports.spool import naming_disk_faults
from motifbase.service.runtime import Runtime
from motifbase.storage.graphs import catalog
from motifbase.storage.ingest.arranging import Arrangement
from motifbase.storage.ingest.bulk_load import Linker, Load


def store_batches(
    runtime: Runtime,
    name: str,
    batches: Files | Iterable[Batch],
    report: ImportReport,
    *,
    replace: bool = False,
    watch: Watch | None = None,
    link: Linker | None = None,
) -> GraphInfo:
    """`report` says what kind of graph it is by the time the batches end, and receives the loader's counts."""
    watch = watch or Watch()
    started = time.monotonic()
    catalog.check_new_name(runtime.database, name, replace, may_be_linked=bool(link))
    with assembled(runtime, batches, report, name if replace else None, watch) as assembly:
        load = Load(arranged(assembly, report), watch.deadline, watch.advance)
        half_stay_free = 2 * (runtime.database.connections_in_use + 2) <= runtime.settings.pool_size
        info = load.store(runtime.database, name, replace, may_take_two=half_stay_free, link=link)
    report.seconds = time.monotonic() - started
    runtime.part(GraphCache).expect(info)
    return info


def arranged(assembly: Assembly, report: ImportReport) -> Arrangement:
    graph = Arrangement(assembly, report.directed, bool(report.multigraph), report.collection)
    report.merged_edges = report.edge_rows - graph.tallies.edge_count
    return graph


@contextmanager
def assembled(
    runtime: Runtime,
    batches: Files | Iterable[Batch],
    report: ImportReport,
    replaced: str | None,
    watch: Watch,
    will_store: bool = True,
) -> Iterator[Assembly]:
    """Holds the import's turn and its memory. `replaced` names the graph that it would replace, should there be one."""
    budget = runtime.part(ImportBudget)
    if isinstance(batches, Files):
        files, allowance, coming = batches, batches.allowance, batches.batches(report, watch.deadline)
    else:
        files, allowance, coming = None, budget.allowance, _ahead(batches, report)

    def reserve(more: int) -> None:
        allowance.check_memory(needed := budget.needed(staging) + more)
        claim(needed)

    def check(wanted: int) -> None:
        watch.deadline.check()
        if wanted > workspace.run_bytes:
            reserve(wanted)

    workspace = Workspace(runtime.spool_dir, budget.run_bytes, check)
    with budget.turn(watch.deadline) as claim, naming_disk_faults(), closing(workspace):
        staging = Staging(workspace)
        with closing(coming):
            for batch in coming:
                staging.add(batch)
                allowance.check_expansion(SPOOLED_COPIES * staging.spooled_bytes)
                reserve(max(0, files.reader_bytes - READER_BYTES) if files else 0)
                check_disk(staging, holds_database=will_store and not runtime.settings.database_url)
                watch.advance("reading", report.read_share)
        watch.advance("sorting", 0)
        assembly = Assembly(staging, report, replaced is not None and catalog.exists(runtime.database, replaced))
        watch.advance("sorting", 0.5)
        yield assembly


def _ahead(batches: Iterable[Batch], report: ImportReport) -> Generator[Batch, None, None]:
    with closing(counted(batches, report)) as read:
        yield from prefetched(read)


def store_graph(runtime: Runtime, name: str, graph: Graph, *, replace: bool = False) -> GraphInfo:
    report = ImportReport(
        directed=graph.directed, multigraph=graph.multigraph or None, is_exact=True, may_be_empty=True
    )
    return store_batches(
        runtime, name, [vertex_batch(graph.vertices), edge_batch(graph.edges)], report, replace=replace
    )
