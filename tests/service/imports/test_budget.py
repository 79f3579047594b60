import tracemalloc
import zlib
from contextlib import closing

import numpy as np
import pyarrow as pa
import pytest

from motifbase.assembly.assembling import Assembly, counted
from motifbase.assembly.staging import Staging
from motifbase.model.deadline import Deadline
from motifbase.model.errors import Busy
from motifbase.model.importing import EdgeBatch, ImportReport, VertexBatch
from motifbase.model.limits import MIB
from motifbase.service.imports.budget import ImportBudget
from motifbase.storage.ingest.arranging import arrange
from motifbase.storage.ingest.table_rows import list_rows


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
    with budget.turn(Deadline(), None) as first:
        first(70 * MIB)
        with budget.turn(Deadline(), None) as second, pytest.raises(Busy):
            second(40 * MIB)
        first(100 * MIB)
    with budget.turn(Deadline(), None) as third:
        third(100 * MIB)


@pytest.mark.parametrize("kind", ["bare", "labelled", "properties", "multigraph", "vertices", "payments"])
def test_the_estimate_covers_what_a_large_arrangement_takes(tmp_path, kind):
    size, rng = 50_000, np.random.default_rng(0)

    def batch(number):
        if kind == "vertices":
            return VertexBatch(pa.array(np.arange(size) + number * size).cast(pa.string()))
        ends = [pa.array(rng.integers(200 if kind == "payments" else 5000, size=size)).cast(pa.string()) for _ in "st"]
        properties = pa.repeat('{"w":1}', size) if kind in ("properties", "payments") else None
        return EdgeBatch(*ends, ends[0] if kind == "labelled" else None, properties)

    def peak_and_estimate(batches):
        tracemalloc.start()
        try:
            with closing(Staging(tmp_path)) as staging:
                report = ImportReport(directed=kind != "payments", multigraph=kind == "multigraph" or None)
                for each in counted(map(batch, range(batches)), report):
                    staging.add(each)
                estimate = staging.peak_bytes(kind == "multigraph")
                graph = arrange(Assembly(staging, report), report.directed, report.multigraph)
                assert sum(1 for _ in list_rows(graph).chunks) > 0 or kind == "vertices"
            return np.array([tracemalloc.get_traced_memory()[1], estimate])
        finally:
            tracemalloc.stop()

    peak_and_estimate(1)
    # The difference leaves out buffers of a fixed size.
    peak, estimate = peak_and_estimate(24) - peak_and_estimate(12)
    assert peak <= estimate
