import errno
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from tempfile import TemporaryFile
from types import SimpleNamespace
from uuid import uuid4

import orjson
import pyarrow as pa
import pytest

from motifbase.assembly import sorting, spooling
from motifbase.formats.graph_json import graph_from_object
from motifbase.model.deadline import Deadline
from motifbase.model.errors import Conflict, InvalidInput, TimedOut, Unavailable
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.import_progress import Watch, stage_at
from motifbase.model.importing import EdgeBatch, ImportOptions, ImportReport, VertexBatch
from motifbase.model.limits import Limits
from motifbase.service.imports.budget import ImportBudget
from motifbase.service.imports.loading import store_batches, store_graph
from motifbase.storage.graphs import catalog
from motifbase.storage.ingest import table_rows
from motifbase.storage.postgres.partitions import Partitions
from tests.processes import wait_until
from tests.stored import canonical, read_stored, true_facts
from tests.strategies import seeded_random

SMALL = Graph((Vertex("a"), Vertex("b")), (Edge("a", "b"),))


def texts(values):
    return pa.array(list(values), pa.string())


def batch_of(items, rng):
    """In any of the shapes that a reader may give."""
    labels = texts(item.label for item in items)
    properties = texts(orjson.dumps(item.properties) if item.properties else None for item in items)
    details = [
        None if column.null_count == len(items) and rng.random() < 0.5 else column for column in (labels, properties)
    ]
    if isinstance(items[0], Vertex):
        return VertexBatch(texts(item.id for item in items), *details)
    ends = texts(["unused", *(edge.source for edge in items), *(edge.target for edge in items)])
    ends = ends.dictionary_encode() if rng.random() < 0.5 else ends
    return EdgeBatch(ends[1 : len(items) + 1], ends[len(items) + 1 :], *details)


@pytest.mark.parametrize("seed", range(96))
def test_random_batches_are_stored_merged_and_numbered_by_degree(runtime, monkeypatch, seed):
    monkeypatch.setattr(table_rows, "CHUNK_ROWS", 5)
    monkeypatch.setattr(spooling, "CHUNK_ROWS", 5)
    monkeypatch.setattr(sorting, "MOST_RUNS", 3)
    monkeypatch.setattr(runtime.part(ImportBudget), "run_bytes", [60, 150, 300, 1 << 20][seed // 24])
    rng = seeded_random(seed)
    directed, labelled, detailed = (bool(seed >> bit & 1) for bit in range(3))
    multigraph = [False, True, None][seed // 8 % 3]
    ids = ["7", "007", "Plzeň", "exactly", "eight ch", "a longer id 1", "a longer id 2", "lone"]

    def details():
        label = rng.choice([None, None, "x", "y"]) if labelled else None
        return label, {"n": rng.randrange(3)} if detailed and rng.random() < 0.6 else {}

    groups = [[Vertex(rng.choice(ids), *details()) for _ in range(3)] for _ in range(rng.randrange(3))]
    groups += [[Edge(*rng.choices(ids[:-1], k=2), *details()) for _ in range(rng.randint(1, 9))] for _ in range(6)]
    rng.shuffle(groups)
    report = ImportReport(ImportOptions(on_error="skip"), directed=directed, multigraph=multigraph)
    store_batches(runtime, "graph", [batch_of(group, rng) for group in groups], report, replace=True)

    vertices, edges = ([item for group in groups for item in group if type(item) is kind] for kind in (Vertex, Edge))
    labels, properties = {}, {}
    for vertex in vertices:
        labels[vertex.id] = labels.get(vertex.id) or vertex.label
        properties[vertex.id] = vertex.properties | properties.get(vertex.id, {})
    joined = [{"id": id, "label": label, "properties": properties[id]} for id, label in labels.items()]
    given = {"vertices": joined, "edges": list(map(asdict, edges))}
    expected = graph_from_object({"directed": directed, "multigraph": multigraph, **given}, Limits())
    assert canonical(read_stored(runtime, "graph")) == canonical(expected)
    assert (report.edge_rows, report.merged_edges) == (len(edges), len(edges) - len(expected.edges))
    assert report.merged_vertices == len(vertices) - len({vertex.id for vertex in vertices})
    with runtime.database.snapshot("graph") as snapshot:
        rows = snapshot.connection.execute(
            snapshot.partitions.statement("SELECT number, id FROM {vertices} ORDER BY 1")
        )
        numbers, ordered = zip(*rows, strict=True)
    degrees = [sum(true_facts(expected)[vertex_id][:2]) for vertex_id in ordered]
    assert (numbers, degrees) == (tuple(range(len(ordered))), sorted(degrees, reverse=True))


def test_ids_and_labels_may_be_longer_than_a_btree_allows(runtime, store):
    long = random.Random(1).randbytes(50_000).hex()
    vertices = (Vertex(long, long), *(Vertex(str(n), f"label {n}") for n in range(1500)))
    graph = Graph(vertices, (Edge(long, "1", long),))
    store(graph)
    assert canonical(read_stored(runtime, "graph")) == canonical(graph)


def test_an_empty_graph(runtime, store):
    store(Graph((), ()))
    assert read_stored(runtime, "graph") == Graph((), ())


def table_count(runtime):
    """Once housekeeping has dropped what is retired."""
    retired = "SELECT FROM motifbase.graphs WHERE name IS NULL"
    wait_until(lambda: not catalog.drop_retired(runtime.database) and not runtime.database.fetch(retired))
    return runtime.database.fetch(
        "SELECT count(*) - 4 * (SELECT count(*) FROM motifbase.graphs WHERE NOT shared), "
        "(SELECT count(*) FROM motifbase.vertices WHERE graph_key NOT IN (SELECT key FROM motifbase.graphs)) "
        "FROM pg_tables WHERE schemaname = 'motifbase'"
    )


@pytest.mark.parametrize(
    ("batch", "message"),
    [
        (VertexBatch(texts(["a\0"])), "id 'a.*NUL"),
        (VertexBatch(texts(["a"]), texts(["\0"])), "label .*NUL"),
        (VertexBatch(texts(["a"]), None, texts(['{"k": "\\u0000"}'])), "property holds a NUL"),
        (EdgeBatch(texts(["a"]), texts(["b"]), None, texts(['{"k": 1e999999}'])), "cannot be stored"),
        (EdgeBatch(texts(["a"]), texts([None])), "no id"),
    ],
)
def test_a_failed_replacement_leaves_the_old_graph_and_no_table(runtime, store, either_tables, batch, message):
    info, tables = store(SMALL), table_count(runtime)
    with pytest.raises(InvalidInput, match=message):
        store_batches(runtime, "graph", [batch], ImportReport(), replace=True)
    assert (runtime.database.graph_info("graph"), table_count(runtime)) == (info, tables)


@pytest.mark.parametrize("share", [0.0, 0.2, 0.4, 0.6, 0.7])
def test_a_cancelled_import_stores_nothing(runtime, store, either_tables, share):
    info, deadline = store(SMALL), Deadline()
    watch = Watch(deadline, lambda done: done >= share and deadline.cancel())
    with pytest.raises(TimedOut):
        store_batches(
            runtime, "graph", [EdgeBatch(texts("ab"), texts("bc"))], ImportReport(), replace=True, watch=watch
        )
    assert runtime.database.graph_info("graph") == info


@pytest.mark.parametrize("files", range(5))
def test_a_disk_that_fills_at_any_spool_is_named(runtime, store, own_tables, monkeypatch, files):
    info, tables, left = store(SMALL), table_count(runtime), iter(range(files))

    def new_file(**where):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "")
        return TemporaryFile(**where)

    monkeypatch.setattr(spooling, "tempfile", SimpleNamespace(TemporaryFile=new_file))
    monkeypatch.setattr(runtime.part(ImportBudget), "run_bytes", 20)
    with pytest.raises(Unavailable, match="data folder: No space"):
        store_batches(runtime, "graph", [EdgeBatch(texts("abcd"), texts("bcda"))], ImportReport(), replace=True)
    assert (runtime.database.graph_info("graph"), table_count(runtime)) == (info, tables)


def test_what_the_second_connection_committed_is_dropped_if_the_first_fails(runtime, store, own_tables, monkeypatch):
    info, tables = store(SMALL), table_count(runtime)

    def fail(*_):
        raise TimedOut

    monkeypatch.setattr(catalog, "publish", fail)
    with pytest.raises(TimedOut):
        store(SMALL)
    assert (runtime.database.graph_info("graph"), table_count(runtime)) == (info, tables)


def test_housekeeping_spares_a_load_between_its_two_commits(runtime, store, own_tables, monkeypatch):
    bind_edges, names = Partitions.bind_edges, []

    def after_housekeeping(partitions, connection):
        catalog.drop_retired(runtime.database)
        names.extend(runtime.database.fetch("SELECT name FROM motifbase.graphs WHERE key = %s", [partitions.key]))
        bind_edges(partitions, connection)

    monkeypatch.setattr(Partitions, "bind_edges", after_housekeeping)
    store(SMALL, "spared")
    assert names == [(None,)]
    assert canonical(read_stored(runtime, "spared")) == canonical(SMALL)


def test_a_pool_of_one_connection_is_enough(start_service, own_tables):
    runtime = start_service(pool_size=1).runtime
    store_graph(runtime, "alone", SMALL)
    assert canonical(read_stored(runtime, "alone")) == canonical(SMALL)


def test_progress_rises_to_one(runtime, either_tables):
    shares = []
    batches = [EdgeBatch(texts("ab"), texts("bc"))]
    store_batches(runtime, "graph", batches, ImportReport(), replace=True, watch=Watch(progress=shares.append))
    assert shares == sorted(shares)
    assert list(dict.fromkeys(map(stage_at, shares))) == ["reading", "sorting", "storing", "indexing"]
    assert shares[-1] == 1


def test_of_simultaneous_imports_under_one_name_one_wins(runtime, either_tables):
    new, replaced = uuid4().hex, uuid4().hex
    with ThreadPoolExecutor(4) as threads:
        attempts = [threads.submit(store_graph, runtime, new, SMALL) for _ in range(4)]
        replacements = [threads.submit(store_graph, runtime, replaced, SMALL, replace=True) for _ in range(8)]
    assert [type(attempt.exception()) for attempt in attempts].count(Conflict) == 3
    assert sorted(replacement.result().version for replacement in replacements) == list(range(1, 9))
