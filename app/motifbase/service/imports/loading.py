"""Stores batches of vertices and edges as a graph, wholly or not at all."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field

import pyarrow as pa

from motifbase.assembly.assembling import Assembly, counted
from motifbase.assembly.staging import Staging
from motifbase.formats.label_columns import label_column
from motifbase.formats.values import to_json
from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, GraphInfo, Vertex
from motifbase.model.importing import Batch, EdgeBatch, ImportReport, VertexBatch
from motifbase.model.prefetching import prefetched
from motifbase.service.imports.budget import ImportBudget
from motifbase.service.imports.spool import naming_disk_faults
from motifbase.service.runtime import Runtime
from motifbase.storage.graphs import catalog
from motifbase.storage.ingest.arranging import Arrangement, arrange
from motifbase.storage.ingest.bulk_load import Load

# Of an import's time, about this share is reading.
_READ_SHARE = 0.3


@dataclass(frozen=True)
class Watch:
    """Follows an import. Once the deadline passes, the import raises TimedOut and stores nothing."""

    deadline: Deadline = field(default_factory=Deadline)
    # Hears the share that is done, from 0 to 1, on any thread but one at a time
    progress: Callable[[float], None] = lambda share: None

    def advance(self, share: float) -> None:
        self.deadline.check()
        self.progress(share)


def store_batches(
    runtime: Runtime,
    name: str,
    batches: Iterable[Batch],
    report: ImportReport,
    *,
    replace: bool = False,
    watch: Watch | None = None,
    upload_bytes: int | None = None,
) -> GraphInfo:
    """`report` says what kind of graph it is by the time the batches end, and receives the loader's counts."""
    watch = watch or Watch()
    started = time.monotonic()
    catalog.check_new_name(runtime.database, name, replace)
    with arranged(runtime, batches, report, name if replace else None, watch, upload_bytes) as graph:
        load = Load(graph, watch.deadline, lambda share: watch.progress(_READ_SHARE + (1 - _READ_SHARE) * share))
        half_stay_free = 2 * (runtime.database.connections_in_use + 2) <= runtime.settings.pool_size
        info = load.store(runtime.database, name, replace, may_take_two=half_stay_free)
    report.seconds = time.monotonic() - started
    return info


@contextmanager
def arranged(
    runtime: Runtime,
    batches: Iterable[Batch],
    report: ImportReport,
    replaced: str | None,
    watch: Watch,
    upload_bytes: int | None,
) -> Iterator[Arrangement]:
    """All of an import but the storing. `replaced` names the graph that it would replace, should there be one."""
    turn = runtime.part(ImportBudget).turn(watch.deadline, upload_bytes)
    with turn as claim, naming_disk_faults(), closing(Staging(runtime.spool_dir)) as staging:
        with closing(counted(batches, report)) as read, closing(prefetched(read)) as coming:
            for batch in coming:
                staging.add(batch)
                claim(staging.peak_bytes(report.multigraph))
                watch.advance(_READ_SHARE * report.read_share)
        # Only now is it certain whether the files call this a multigraph.
        claim(staging.peak_bytes(report.multigraph))
        assembly = Assembly(staging, report, replaced is not None and catalog.exists(runtime.database, replaced))
        graph = arrange(assembly, report.directed, bool(report.multigraph), report.collection)
        report.merged_edges = len(assembly.ends) - graph.tallies.edge_count
        yield graph


def store_graph(runtime: Runtime, name: str, graph: Graph, *, replace: bool = False) -> GraphInfo:
    def texts(values: Iterable[str | None]) -> pa.Array:
        return pa.array(list(values), pa.large_string())

    def details(items: tuple[Vertex, ...] | tuple[Edge, ...]) -> tuple[pa.Array, pa.Array]:
        properties = (to_json(item.properties) if item.properties else None for item in items)
        return label_column([item.label for item in items]), texts(properties)

    sources, targets = texts(edge.source for edge in graph.edges), texts(edge.target for edge in graph.edges)
    batches: list[Batch] = [
        VertexBatch(texts(vertex.id for vertex in graph.vertices), *details(graph.vertices)),
        EdgeBatch(sources, targets, *details(graph.edges)),
    ]
    report = ImportReport(directed=graph.directed, multigraph=graph.multigraph, is_exact=True, may_be_empty=True)
    return store_batches(runtime, name, batches, report, replace=replace)
