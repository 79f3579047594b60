"""Read queries as jobs. Lost workers are in test_recovery.py."""

import json

import pyarrow as pa
import pytest

from motifbase.execution.sinks.rows import CHUNK_BYTES
from motifbase.formats.writers.row_writers import ArrowWriter
from motifbase.service.jobs.chunks import unpack_rows
from motifbase.storage.jobs.records import StoredChunk
from tests.job_calls import ended, once, submit, submit_query
from tests.searches import ARROW, ENDLESS_QUERY, FLOODING_QUERY, put, read_rows

GRAPH = {"vertices": [{"id": "=a", "label": "City", "properties": {"n": 10**30}}], "edges": [["=a", "b"]]}


@pytest.fixture(scope="module", autouse=True)
def graph(client):
    put(client, "g", GRAPH)


def results(client, job, **parameters):
    return client.get(f"/v1/jobs/{job['id']}/results", params=parameters).content


def test_stored_rows_are_those_of_the_route_and_outlive_their_graph(client):
    put(client, "brief", GRAPH)
    body = {"query": "MATCH p = (a)-[e]->(b) RETURN id(a), a, e, p, [1, 2.0, $n], null", "parameters": {"n": 2**62 + 1}}
    job = ended(client, submit_query(client, "brief", body["query"], parameters=body["parameters"]))
    assert (job["kind"], job["status"], job["count"], job["query"]) == ("query", "complete", 1, body)
    live = [
        client.post("/v1/graphs/brief/query", json=body, headers={"Accept": kind}) for kind in ("", "text/csv", ARROW)
    ]
    client.delete("/v1/graphs/brief")
    assert results(client, job).splitlines()[:-1] == live[0].content.splitlines()[:-1]
    assert job["columns"] == read_rows(live[0].content)[0]
    assert results(client, job, format="csv") == live[1].content
    tables = (
        pa.ipc.open_stream(content).read_all() for content in (results(client, job, format="arrow"), live[2].content)
    )
    assert next(tables) == next(tables)


def test_pages_of_bounded_chunks_join_up_and_share_their_types(service, client, monkeypatch):
    monkeypatch.setattr(ArrowWriter, "look_ahead_bytes", 1)
    text = "UNWIND range(0, 299999) AS n RETURN n, CASE n WHEN 299999 THEN 0.5 ELSE 1 END AS late"
    job = ended(client, submit_query(client, "g", text))
    found, page = [], {}
    while page.get("cursor", True):
        _, rows, summary = read_rows(results(client, job, limit=110_000, **page))
        found, page = found + [n for n, _ in rows], {"cursor": summary["next"]}
    assert (found, summary["status"]) == (list(range(300_000)), "complete")
    assert pa.ipc.open_stream(results(client, job, format="arrow", limit=1)).schema.types == [pa.int64(), pa.float64()]
    chunks = service.runtime.database.fetch(
        "SELECT rows, cells, vertices FROM motifbase.job_results WHERE job = %s", [job["id"]]
    )
    assert max(unpack_rows(StoredChunk(*chunk)).nbytes for chunk in chunks) < 1.1 * CHUNK_BYTES


def test_no_rows_are_a_whole_answer_with_a_warning(client):
    job = ended(client, submit_query(client, "g", "MATCH (a:city) RETURN a"))
    assert "City" in job["summary"]["warnings"][0]
    assert read_rows(results(client, job))[:2] == (["a"], [])
    assert pa.ipc.open_stream(results(client, job, format="arrow")).read_all().column_names == ["a"]
    assert ended(client, submit(client, "g", "(a:city)"))["summary"]["warnings"] == job["summary"]["warnings"]


def test_rows_may_only_be_counted(client):
    job = ended(client, submit_query(client, "g", "MATCH (a), (b) RETURN a", store=False))
    assert (job["count"], job["stored_bytes"]) == (4, 0)
    assert client.get(f"/v1/jobs/{job['id']}/results").status_code == 409


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ({"query": "RETURN x"}, "column 8"),
        ({"query": "RETURN 1", "limit": 1}, "Unknown field 'limit'"),
        ({"query": "RETURN 1", "parameters": {"unused": float("nan")}}, "nan"),
    ],
)
def test_a_bad_request_is_refused_at_once(client, query, said):
    answer = client.post("/v1/jobs", content=json.dumps({"graph": "g", "query": query}))
    assert (answer.status_code, said in answer.json()["detail"]) == (422, True), answer.text


def test_a_fault_in_the_values_fails_the_job(client):
    job = ended(client, submit_query(client, "g", "UNWIND [0] AS n RETURN 1 / n"))
    assert (job["state"], job["status"], job["problem"]["status"]) == ("failed", "error", 422)
    assert read_rows(results(client, job))[2]["status"] == "error"


def test_it_can_be_cancelled_and_has_its_timeout(client):
    job = once(client, submit_query(client, "g", FLOODING_QUERY), lambda found: found["count"])
    client.post(f"/v1/jobs/{job['id']}/cancel")
    assert read_rows(results(client, job, limit=2))[1] == [[1, 1, 1], [1, 1, 2]]
    assert ended(client, submit_query(client, "g", ENDLESS_QUERY, timeout=0.1))["status"] == "timeout"


def test_its_rows_count_against_the_quota(start_service, new_database):
    client = start_service(database_url=new_database(), max_job_bytes=10_000).client
    put(client, "g", GRAPH)
    job = ended(client, submit_query(client, "g", FLOODING_QUERY))
    assert ("MOTIFBASE_MAX_JOB_BYTES" in job["detail"], job["stored_bytes"] <= 10_000) == (True, True)
