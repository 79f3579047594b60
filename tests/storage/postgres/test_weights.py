"""No value that PostgreSQL packs grows with the graph, however large its properties are. The bounds are scaled down."""

import json
import random

import psycopg
import pytest

from motifbase.model.errors import TooLarge
from motifbase.storage.graphs import database_elements, lookups
from motifbase.storage.postgres import weights
from motifbase.storage.postgres.connections import Connection
from tests import job_calls
from tests.processes import wait_until
from tests.searches import put, query

MOST, SMALL, LARGE = 200_000, 3000, 300
# One kind is stored as it is, one compressed within its row, and one compressed outside it.
TEXTS = [
    text
    for n in range(LARGE // 3)
    for text in (
        random.Random(n).randbytes(10_000).hex(),
        f"{n}" + "x" * 20_000,
        random.Random(n).randbytes(2000).hex() * 5,
    )
]
VALUES = [*range(SMALL), *TEXTS]


@pytest.fixture(scope="module", autouse=True)
def skewed(client):
    """The large values lie side by side, after many small ones."""
    vertices = [{"id": str(n), "properties": {"value": value}} for n, value in enumerate(VALUES)]
    edges = [{"source": each["id"], "target": each["id"], "properties": each["properties"]} for each in vertices]
    put(client, "g", {"vertices": vertices, "edges": edges})


@pytest.fixture(autouse=True)
def no_value_is_large(monkeypatch):
    call, sizes = Connection.call, [0]

    def measured(connection, *calls):
        answers = call(connection, *calls)
        if not any("motifbase.pieces" in each.statement for each in calls):
            sizes.extend(len(cell) for rows in answers for row in rows for cell in row if isinstance(cell, str | bytes))
        return answers

    monkeypatch.setattr(Connection, "call", measured)
    for module in weights, database_elements:
        monkeypatch.setattr(module, "MOST_WEIGHT", MOST)
    yield
    assert max(sizes) < 8 * MOST < sum(map(len, TEXTS)) / 3


@pytest.mark.parametrize("returned", ["x.value", "properties(x)"])
@pytest.mark.parametrize("match", ["(x)", "()-[x]->()"])
def test_a_query_reads_large_properties_a_few_at_a_time(client, match, returned):
    _, rows, summary = query(
        client, "g", f"MATCH {match} WITH collect({returned}) AS all UNWIND all AS one RETURN one", storage="database"
    )
    found = [value["value"] if isinstance(value, dict) else value for (value,) in rows]
    assert sorted(map(repr, found)) == sorted(map(repr, VALUES))
    assert summary["database_queries"] < 150


def test_each_row_gets_its_own_value(client):
    put(client, "ids", {"vertices": [{"id": text, "properties": {"text": text}} for text in [*TEXTS, "short"]]})
    text = "MATCH (v) UNWIND [1, 2] AS twice RETURN count(*), sum(CASE WHEN id(v) + '' = v.text THEN 1 ELSE 0 END)"
    assert query(client, "ids", text, storage="database")[1] == [[2 * LARGE + 2] * 2]


def test_large_properties_count_as_a_searchs_memory(start_service):
    client = start_service(max_search_bytes=3_000_000).client
    answer = client.post(
        "/v1/graphs/g/query", json={"query": "MATCH (v) RETURN max(size(toString(v.value)))", "storage": "database"}
    )
    assert (answer.status_code, "A batch of large values" in answer.json()["detail"]) == (413, True)


def test_batches_of_large_properties_are_short_enough_for_that_memory(start_service):
    service = start_service(max_search_bytes=80_000_000, threads=1)
    put(service.client, "long", {"vertices": list(range(5000))})
    with service.runtime.database.transaction() as transaction:
        table = f"motifbase.vertices_{service.runtime.database.graph_info('long').key}"
        transaction.connection.execute(f"UPDATE {table} SET properties = jsonb_build_object('text', repeat('x', 9000))")
    assert query(service.client, "long", "MATCH (v) RETURN sum(size(v.text))", storage="database")[1] == [[45_000_000]]


def test_a_lookup_that_finds_many_rows_reads_few_properties_ahead(client, runtime, monkeypatch):
    monkeypatch.setattr(lookups, "LEAST_INDEXED_ROWS", 0)
    monkeypatch.setattr(lookups, "MOST_REMEMBERED_ROWS", 100)
    monkeypatch.setattr("motifbase.storage.graphs.snapshot_reader.MOST_REMEMBERED_ROWS", 100)
    put(client, "many", {"vertices": [{"id": n, "properties": {"n": n, "text": "é" * 450}} for n in range(SMALL)]})
    text = "MATCH (v) WHERE v.n < $n RETURN sum(size(v.text))"
    assert query(client, "many", text, storage="database", parameters={"n": 2})[1] == [[900]]
    wait_until(
        lambda: runtime.database.fetch(
            "SELECT FROM pg_index WHERE indexrelid::regclass::text ~ 'lookup' AND indisvalid"
        )
    )
    for n in 100, 101, SMALL:
        assert query(client, "many", text, storage="database", parameters={"n": n})[1] == [[450 * n]]


def test_an_export_cuts_the_blocks_that_have_the_large_values(client):
    graph = client.get("/v1/graphs/g/export").json()
    for elements, key in (graph["vertices"], "id"), (graph["edges"], "source"):
        assert sorted((int(each[key]), each["properties"]["value"]) for each in elements) == list(enumerate(VALUES))


def test_a_copy_catches_up_with_many_large_values(client):
    put(client, "edited", {"vertices": [{"id": "first", "properties": {"text": ""}}]})
    text = "MATCH (v) RETURN sum(size(v.text))"
    assert query(client, "edited", text, storage="memory")[1] == [[0]]
    added = [{"id": n, "properties": {"text": each}} for n, each in enumerate(TEXTS)]
    client.patch("/v1/graphs/edited", json={"add": {"vertices": added}}).raise_for_status()
    assert query(client, "edited", text, storage="memory")[1] == [[sum(map(len, TEXTS))]]


def test_a_collection_with_large_values_is_loaded_and_exported(client):
    members = [
        {
            "name": str(n),
            "properties": {"text": text},
            "vertices": [{"id": "a", "properties": {"text": text}}],
            "edges": [],
        }
        for n, text in enumerate(TEXTS)
    ]
    client.put("/v1/graphs/c?collection=true", json={"members": members}).raise_for_status()
    assert query(client, "c", "MATCH (v) RETURN count(*)", storage="memory")[1] == [[LARGE]]
    exported = client.get("/v1/graphs/c/export").json()["members"]
    assert [each["vertices"][0]["properties"]["text"] for each in exported] == TEXTS


def test_a_job_stores_large_properties_in_small_chunks(client, runtime):
    put(client, "large", {"vertices": [{"id": n, "properties": {"text": each}} for n, each in enumerate(TEXTS)]})
    job = job_calls.ended(client, job_calls.submit(client, "large", "(a)", **{"return": {"properties": True}}))
    lines = client.get(f"/v1/jobs/{job['id']}/results").content.splitlines()[:-1]
    assert sorted(json.loads(line)["embedding"]["a"]["properties"]["text"] for line in lines) == sorted(TEXTS)
    assert runtime.database.fetch("SELECT max(rows) FROM motifbase.job_results") == [(weights.FIRST_ROWS,)]


@pytest.mark.parametrize("value", ["repeat('x', 1100000000)", "array_fill(0::int8, ARRAY[134217727])"])
def test_a_value_beyond_postgresqls_limit_is_refused_with_the_cause(runtime, value):
    with runtime.database.snapshot("g") as snapshot, pytest.raises(TooLarge, match="1 GB") as refusal:
        snapshot.connection.execute(f"SELECT {value}")
    assert isinstance(refusal.value.__cause__, psycopg.Error)
