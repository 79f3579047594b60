"""The route /subgraph."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from motifbase.service import subgraph
from tests.edits import random_edit
from tests.processes import wait_until
from tests.searches import ENDLESS_QUERY, metric, put, ring, unread
from tests.stored import canonical, read_stored
from tests.strategies import random_graph, rounds, seeded_random

ODD = {"n": 10**30, "whole": 1.0, "none": None, "nested": {"a": [1, None, "é\n"]}, "when": "2026-03-01"}
PAYMENTS = {
    "multigraph": True,
    "vertices": [{"id": "Ada", "labels": ["Person", "Poet"], "properties": ODD}, "Lone"],
    "edges": [
        *[{"source": "Ada", "target": "Ben", "label": "paid", "properties": ODD}] * 2,
        *[["Ada", "Ben"]] * 2,
        ["Ben", "Ben"],
    ],
}
WHOLE = "MATCH (a) OPTIONAL MATCH (a)-[e]->() RETURN a, e"

both_storages = pytest.mark.parametrize("storage", ["memory", "database"])


@pytest.fixture(scope="module", autouse=True)
def graphs(client):
    put(client, "g", PAYMENTS)


def post(client, text, graph="g", **fields):
    body = {"name": "part", "replace": True, "query": text, "timeout": 600, **fields}
    return client.post(f"/v1/graphs/{graph}/subgraph", json=body)


def saved(service, text, graph="g", **fields):
    answer = post(service.client, text, graph, **fields)
    assert answer.status_code == 201, answer.text
    return read_stored(service.runtime, answer.json()["name"])


@both_storages
def test_labels_properties_and_parallel_edges_are_kept_exactly(service, storage, either_tables):
    put(service.client, "g", PAYMENTS)
    answer = post(service.client, WHOLE, storage=storage)
    summary = answer.json()["summary"]
    assert (answer.headers["Location"], summary["count"], summary["storage"]) == ("/v1/graphs/part", 6, storage)
    assert answer.json() == service.client.get("/v1/graphs/part").json() | {"summary": summary}
    assert canonical(read_stored(service.runtime, "part")) == canonical(read_stored(service.runtime, "g"))


@both_storages
@pytest.mark.parametrize("value", ["e", "p", "[1, [e]]", "{a: {b: p}}", "collect(e)", "nodes(p), relationships(p)"])
def test_elements_count_wherever_they_stand_and_only_once(service, storage, value):
    graph = saved(service, f"UNWIND [1, 2] AS n MATCH p = ()-[e:paid]->() RETURN {value}", storage=storage)
    assert ({vertex.id for vertex in graph.vertices}, [e.label for e in graph.edges]) == ({"Ada", "Ben"}, ["paid"] * 2)


@both_storages
def test_vertices_bring_no_edges(service, storage):
    graph = saved(service, "MATCH (a)-->(b) RETURN a, b", storage=storage)
    assert (len(graph.vertices), graph.edges) == (2, ())


@pytest.mark.parametrize("seed", range(rounds(15)))
def test_random_graphs_before_and_after_edits(service, store, seed):
    rng = seeded_random(seed)
    store(graph := random_graph(rng), "random")
    text = "MATCH (a) WHERE id(a) = 'v0' RETURN a AS x UNION ALL MATCH ()-[e]->() WHERE e.weight = 1 RETURN e AS x"
    ids, traits = [f"v{n}" for n in range(1, 5)], lambda: (None, {"weight": rng.choice((1, 2))})
    for _ in range(2):
        edges = tuple(edge for edge in graph.edges if edge.properties.get("weight") == 1)
        wanted = {"v0", *(end for edge in edges for end in (edge.source, edge.target))}
        expected = replace(graph, vertices=tuple(v for v in graph.vertices if v.id in wanted), edges=edges)
        for storage in ("memory", "database"):
            assert canonical(saved(service, text, "random", storage=storage)) == canonical(expected)
        body, graph = random_edit(rng, graph, ids, traits, traits)
        service.client.patch("/v1/graphs/random", json=body).raise_for_status()


@both_storages
def test_many_batches_on_all_threads(service, storage):
    edges = [{"source": n % 700, "target": n * n % 300, "properties": {"n": n}} for n in range(9000)]
    put(service.client, "many", {"edges": edges})
    graph = saved(service, "MATCH ()-[e]->()-->() WHERE e.n % 3 = 0 RETURN e", "many", storage=storage)
    found = sorted((edge.properties["n"], int(edge.source), int(edge.target)) for edge in graph.edges)
    assert found == [(n, n % 700, n * n % 300) for n in range(0, 9000, 3)]


@both_storages
def test_of_a_collection_the_members_that_have_a_vertex_in_it(service, client, storage):
    members = [{"name": name, "properties": {"size": n}, "edges": ring(n)} for n, name in enumerate(["a/b", *"cd"], 3)]
    client.put("/v1/graphs/rings?collection=true&replace=true", json={"members": members}).raise_for_status()
    answer = post(client, "MATCH (a)-[e]->() WHERE NOT id(a) STARTS WITH 'c' RETURN e", "rings", storage=storage)
    assert (answer.json()["member_count"], answer.json()["edge_count"]) == (2, 8)
    listed = client.get("/v1/graphs/part/members").json()["members"]
    assert [(each["name"], each["properties"]) for each in listed] == [("a/b", {"size": 3}), ("d", {"size": 5})]


@both_storages
def test_an_edit_meanwhile_does_not_show_and_the_graph_may_replace_itself(service, storage, monkeypatch):
    put(service.client, "own", PAYMENTS)
    subgraph_batches = subgraph.subgraph_batches

    def after_an_edit(*arguments):
        service.client.patch("/v1/graphs/own", json={"remove": {"vertices": ["Ada"]}}).raise_for_status()
        return subgraph_batches(*arguments)

    monkeypatch.setattr(subgraph, "subgraph_batches", after_an_edit)
    graph = saved(service, WHOLE, "own", name="own", storage=storage)
    assert canonical(graph) == canonical(read_stored(service.runtime, "g"))


@both_storages
def test_warnings_come_with_the_graph_or_with_the_refusal(client, storage):
    answer = post(client, "MATCH (a:Person) WHERE a.wholl IS NULL RETURN a", storage=storage)
    assert 'Did you mean "whole"' in answer.json()["summary"]["warnings"][0]
    assert 'Did you mean "Person"' in post(client, "MATCH (a:person) RETURN a", storage=storage).json()["detail"]


@pytest.mark.parametrize(
    ("text", "fields", "status", "code"),
    [
        (WHOLE, {"replace": False}, 409, "name_taken"),
        (WHOLE, {"name": "a b"}, 422, "invalid_name"),
        (WHOLE, {"name": None}, 422, "missing_option"),
        (WHOLE, {"limit": 1}, 422, "unknown_option"),
        (WHOLE, {"graph": "missing"}, 404, "unknown_graph"),
        ("MATCH (a", {}, 422, "syntax_error"),
        ("MATCH (a) RETURN id(a)", {}, 422, "empty_import"),
        (f"EXPLAIN {WHOLE}", {}, 422, "empty_import"),
        ("MATCH (a) UNWIND range(1, 200000) AS n RETURN a, 1 / (200000 - n)", {}, 422, "evaluation_failed"),
        (ENDLESS_QUERY, {"timeout": 0.05}, 422, "timeout"),
    ],
)
def test_a_refusal_leaves_the_old_graph(client, text, fields, status, code):
    put(client, "part", {"edges": ring(3)})
    answer = post(client, text, **fields)
    assert (answer.status_code, answer.json()["code"]) == (status, code)
    assert client.get("/v1/graphs/part").json()["size"] == 6


@pytest.mark.parametrize("phase", ["query", "import"])
def test_a_hang_up_stores_nothing_and_gives_all_back(service, client, monkeypatch, phase):
    subgraph_batches, began = subgraph.subgraph_batches, []

    def endless(*arguments):
        began.append(next(subgraph_batches(*arguments)))
        while True:
            yield began[0]

    monkeypatch.setattr(subgraph, "subgraph_batches", endless)
    body = {"name": "never", "query": ENDLESS_QUERY if phase == "query" else WHOLE, "timeout": 3600}
    with unread(client, "/v1/graphs/g/subgraph", body):
        wait_until(lambda: began if phase == "import" else metric(client, "motifbase_searches_under_way") == 1)
    wait_until(lambda: metric(client, "motifbase_searches_under_way") == 0)
    wait_until(lambda: service.runtime.database.connections_in_use == 0)
    assert post(client, WHOLE, name="never", timeout=0.3).json()["code"] == "timeout"
    assert client.get("/v1/graphs/never").status_code == 404


def test_from_a_copy_that_is_mapped_from_files(start_service, tmp_path):
    service = start_service(memory_cache_bytes=1, data_dir=tmp_path)
    graph = saved(service, WHOLE, storage="memory")
    assert any(tmp_path.glob("copies/*/*"))
    assert canonical(graph) == canonical(read_stored(service.runtime, "g"))


def test_more_at_once_than_there_are_connections(start_service):
    client = start_service(pool_size=4).client
    with ThreadPoolExecutor(8) as threads:
        answers = list(threads.map(lambda n: post(client, WHOLE, name=f"part{n}"), range(8)))
    assert [answer.status_code for answer in answers] == [201] * 8
