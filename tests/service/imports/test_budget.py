import shutil
import tracemalloc
import zlib
from contextlib import closing

import numpy as np
import pyarrow as pa
import pytest

from motifbase.assembly import sorting, spooling
from motifbase.assembly.assembling import Assembly
from motifbase.assembly.staging import Staging
from motifbase.formats.batches import counted
from motifbase.model.deadline import Deadline
from motifbase.model.errors import Busy, TooLarge, Unavailable
from motifbase.model.importing import EdgeBatch, ImportReport, VertexBatch
from motifbase.model.limits import MIB
from motifbase.service.imports.budget import ImportBudget
from motifbase.service.imports.disk import check_disk
from motifbase.service.imports.loading import store_batches
from motifbase.storage.ingest import table_rows
from motifbase.storage.ingest.arranging import Arrangement


@pytest.mark.parametrize(
    "content",
    [b"a b\n" * 2_000_000, b"p edge 1000000 0\n", b"*Vertices 1000000\n"],
    ids=["repeated-row", "dimacs", "pajek"],
)
def test_an_import_past_the_setting_is_refused_and_the_next_is_not(start_service, content):
    client = start_service(max_import_bytes=16 * MIB).client
    for dry_run in (True, False):
        answer = client.put("/v1/graphs/refused", params={"dry_run": dry_run}, content=zlib.compress(content, wbits=31))
        assert (answer.status_code, "MOTIFBASE_MAX_IMPORT_BYTES" in answer.json()["detail"]) == (413, True)
    assert client.get("/v1/graphs/refused").status_code == 404
    assert client.put("/v1/graphs/taken?replace=true", content=b"a b\n" * 1000).status_code == 201


def test_imports_share_the_setting(start_service):
    budget = start_service(max_import_bytes=100 * MIB).runtime.part(ImportBudget)
    with budget.turn(Deadline()) as first:
        first(70 * MIB)
        with budget.turn(Deadline()) as second, pytest.raises(Busy):
            second(40 * MIB)
        first(100 * MIB)
    with budget.turn(Deadline()) as third:
        third(100 * MIB)


def test_more_edges_than_the_setting_holds_are_stored_whole(start_service):
    service = start_service(max_import_bytes=MIB * 5 // 2)
    pairs = np.random.default_rng(0).integers(1500, size=(150_000, 2))
    content = "".join(f"{source} {target}\n" for source, target in pairs.tolist())
    assert service.client.put("/v1/graphs/spilled?replace=true", content=content).status_code == 201
    with service.runtime.database.snapshot("spilled") as snapshot:
        rows = "SELECT s.id::int, t.id::int FROM {edges}, {vertices} s, {vertices} t "
        rows += "WHERE s.number = source AND t.number = target ORDER BY 1, 2"
        stored = snapshot.connection.execute(snapshot.partitions.statement(rows)).fetchall()
    assert stored == sorted(set(map(tuple, pairs.tolist())))
    assert not list(service.runtime.spool_dir.iterdir())


def test_the_rows_of_one_pair_need_memory_unless_the_graph_is_called_a_multigraph(start_service):
    runtime = start_service(max_import_bytes=2 * MIB).runtime
    batches = [EdgeBatch(*(pa.repeat(text, 1000) for text in ("a", "b", "paid", '{"sum":1}')))] * 30
    with pytest.raises(TooLarge):
        store_batches(runtime, "pair", batches, ImportReport(), replace=True)
    assert store_batches(runtime, "pair", batches, ImportReport(multigraph=True), replace=True).edge_count == 30_000


def test_the_embedded_database_needs_its_share_of_the_disk(tmp_path, monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=MIB)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    staging = Staging(spooling.Workspace(tmp_path))
    staging.add(EdgeBatch(*[pa.array(map(str, range(10_000)))] * 2))
    check_disk(staging, holds_database=False)
    with pytest.raises(Unavailable, match="10,000 edges and 10,000 vertices already need about 3 MiB"):
        check_disk(staging, holds_database=True)


def test_an_import_that_the_disk_cannot_hold_is_refused_while_it_is_read(client, monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=MIB // 2)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    content = "".join(f"{n} {n // 2}\n" for n in range(50_000))
    answer = client.put("/v1/graphs/too-large", content=content)
    assert (answer.status_code, answer.json()["code"]) == (503, "data_folder")
    assert "MiB of disk" in answer.json()["detail"]
    assert client.put("/v1/graphs/too-large", content="a b").status_code == 201


@pytest.mark.parametrize("kind", ["bare", "labelled", "properties", "multigraph", "vertices", "payments"])
def test_memory_stays_within_the_estimate_however_many_edges_there_are(tmp_path, monkeypatch, kind):
    size, run_bytes, rng = 5000, MIB // 3, np.random.default_rng(0)
    monkeypatch.setattr(spooling, "CHUNK_ROWS", 2000)
    # In the same proportions, since the runs are small
    for name in ("_BLOCKS_A_RUN", "MOST_RUNS", "_BLOCKS_A_STEP"):
        monkeypatch.setattr(sorting, name, getattr(sorting, name) // 8)

    def batch(number):
        if kind == "vertices":
            return VertexBatch(pa.array(np.arange(size) + number * size).cast(pa.string()))
        ends = [pa.array(rng.integers(50 if kind == "payments" else 1000, size=size)).cast(pa.string()) for _ in "st"]
        properties = pa.repeat('{"note":"a text of some length"}', size) if kind in ("properties", "payments") else None
        return EdgeBatch(*ends, ends[0] if kind == "labelled" else None, properties)

    def excess(batches):
        arrow = [before := pa.total_allocated_bytes()]

        def note_arrow(_):
            arrow[0] = max(arrow[0], pa.total_allocated_bytes())

        workspace = spooling.Workspace(tmp_path, run_bytes, note_arrow)
        tracemalloc.start()
        try:
            with closing(workspace):
                staging = Staging(workspace)
                report = ImportReport(directed=kind != "payments", multigraph=kind == "multigraph" or None)
                for each in counted(map(batch, range(batches)), report):
                    staging.add(each)
                graph = Arrangement(Assembly(staging, report), report.directed, report.multigraph)
                for rows in table_rows.vertex_rows(graph), table_rows.list_rows(graph, np.zeros(1000, np.int64)):
                    sum(1 for _ in rows.chunks)
            return tracemalloc.get_traced_memory()[1] + arrow[0] - before - staging.resident_bytes
        finally:
            tracemalloc.stop()

    excess(1)
    # With the budget's half for batches in transit. Two copies of the edges would be more.
    assert excess(80) <= 1.5 * spooling.RUNS_HELD * run_bytes
