import gc
import weakref

import pytest

from motifbase.execution.resuming import ReplayingSearch
from motifbase.language.binding import bind_pattern
from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.queries.query import Query
from motifbase.model.queries.statement import Request
from motifbase.service.graphs import cache as cache_module
from motifbase.service.graphs.cache import GraphCache
from motifbase.service.graphs.memory_copy import PropertyNames
from motifbase.service.queries.source import GraphSource
from motifbase.storage.edits import change_log
from motifbase.storage.packed import column_loading
from tests.edits import edit_graph
from tests.matching.running import plan_of
from tests.processes import wait_until
from tests.searches import count, match, put, query, ring
from tests.strategies import pattern, seeded_random


@pytest.fixture
def loads(monkeypatch):
    """The name of each graph that a cache loads, and a word for each load of columns."""
    names, read_copy = [], cache_module.read_copy

    def loading(snapshot):
        names.append(snapshot.info.name)
        return read_copy(snapshot)

    class Loader(column_loading._Loader):
        def finish(self):
            names.append("columns")
            return super().finish()

    monkeypatch.setattr(cache_module, "read_copy", loading)
    monkeypatch.setattr(column_loading, "_Loader", Loader)
    return names


def add(runtime, *edges):
    edit_graph(runtime, "graph", {"edges": list(edges)}, {})


def storage_of(client, name, text):
    explained = client.post(f"/v1/graphs/{name}/explain", json={"pattern": text}).json()
    return explained["storage"], explained["reasons"]["storage"]


def test_a_copy_gains_the_columns_that_queries_name(client, runtime, store):
    vertices = tuple(Vertex(str(i), None, {"n": i}) for i in range(4))
    info = store(Graph(vertices, tuple(Edge(str(i), str(i // 2), None, {"w": i}) for i in range(4))))
    cache = runtime.part(GraphCache)
    with runtime.database.snapshot("graph") as snapshot:
        copy = cache.load(snapshot, PropertyNames(), Deadline())
    before = copy.nbytes
    assert (
        count(client, "graph", "(a)-[e]->(b) WHERE e.w >= 2 AND a.n < 3", storage="memory", timeout=600)["count"] == 1
    )
    grown = cache.find(info, PropertyNames(frozenset("n"), frozenset("w")))
    assert grown.ids is copy.ids and grown.nbytes > before


def with_properties(id, **properties):
    return {"id": id, "properties": properties}


def test_one_load_brings_every_property_and_edits_keep_the_copy_complete(client, runtime, loads, monkeypatch):
    def asked(text):
        return query(client, "graph", text)[1]

    put(client, "graph", {"vertices": [with_properties("v0", n=1, m="x")], "edges": ring(5)})
    count(client, "graph", "(a)-->(b)")
    assert loads == ["graph"]
    assert asked("MATCH (a) RETURN sum(a.n)") == [[1]]
    new = {"text": "é", "flag": False, "float": 0.5, "list": [1]}
    edit_graph(runtime, "graph", {"vertices": [with_properties("v1", **new)], "edges": ring(400, "w")}, {})
    assert asked("MATCH (a) WHERE a.text = 'é' RETURN properties(a)") == [[new]]
    cache, info = runtime.part(GraphCache), runtime.database.graph_info("graph")
    wait_until(lambda: not cache.find(info, PropertyNames()).host.is_overgrown)
    add(runtime, {"source": "v0", "target": "v2", "properties": {"w": 2}})
    assert asked("MATCH ()-[e]->() RETURN sum(e.w)") == [[2]]

    monkeypatch.setattr(runtime.database, "snapshot", None)
    assert asked("MATCH (a {m: 'x'}) RETURN a") == [[{"id": "v0", "labels": [], "properties": {"m": "x", "n": 1}}]]
    [warning] = count(client, "graph", "(a) WHERE a.flog = true")["warnings"]
    assert "No vertex has the property" in warning and "flag" in warning
    assert loads == ["graph", "columns"]


def test_a_copy_that_edits_make_too_wide_goes_on_with_the_named_properties(client, runtime, loads):
    put(client, "graph", {"vertices": [with_properties("v0", n=1)], "edges": []})
    query(client, "graph", "MATCH (a) RETURN a")
    wide = {f"p{i}": i for i in range(300)}
    edit_graph(runtime, "graph", {"vertices": [with_properties("v0", **wide)]}, {})
    for _ in range(2):
        assert query(client, "graph", "MATCH (a) RETURN a.p7, properties(a)")[1] == [[7, wide | {"n": 1}]]
    assert loads == ["graph", "columns"] * 2


def test_edits_by_another_service_arrive_without_a_load(client, runtime, start_service, loads):
    other = start_service().runtime
    put(client, "graph", {"edges": ring(5)})
    assert count(client, "graph", "(a)-->(b)")["count"] == 5
    add(other, ["v0", 'new "é"'])
    assert match(client, "graph", "(a)-->(b) WHERE id(a) = 'v0'")[0] == [{"a": "v0", "b": b} for b in ("v1", 'new "é"')]
    edit_graph(other, "graph", {"edges": [["v1", "v3"]]}, {"vertices": ["v1"]})
    assert storage_of(client, "graph", "(a)") == ("memory", "The graph is in memory already.")
    assert query(client, "graph", "MATCH (a)-->(b) WHERE id(b) = 'v3' RETURN id(a) AS a ORDER BY a")[1] == [
        ["v1"],
        ["v2"],
    ]
    assert loads == ["graph"]


@pytest.mark.parametrize("text", ["(a)-->(b) RETURN id(a) LIMIT 2", "(a) OPTIONAL MATCH (a)-->(b) RETURN count(b)"])
def test_a_finished_query_lets_go_of_its_version_without_the_garbage_collector(client, runtime, text):
    """Otherwise the next version could not take over its buffers."""
    put(client, "graph", {"edges": ring(5)})
    query(client, "graph", f"MATCH {text}")
    cache = runtime.part(GraphCache)
    host = weakref.ref(cache.find(cache.version_held("graph"), PropertyNames()).host)
    gc.collect()
    gc.disable()
    try:
        query(client, "graph", f"MATCH {text}")
        match(client, "graph", "(a)-->(b)", limit=2)
        add(runtime, ["v0", "v2"])
        count(client, "graph", "(a)")
        wait_until(lambda: host() is None)
    finally:
        gc.enable()


@pytest.mark.parametrize("cause", ["gap", "old", "large", "replaced"])
def test_a_copy_that_cannot_catch_up_is_loaded_again(client, runtime, monkeypatch, loads, cause):
    put(client, "graph", {"edges": ring(5)})
    count(client, "graph", "(a)")
    if cause == "replaced":
        put(client, "graph", {"edges": ring(5)})
    monkeypatch.setattr(change_log, "MOST_VERSIONS", 1 if cause == "old" else 9)
    monkeypatch.setattr(change_log, "MOST_BYTES_OF_AN_EDIT", 20 if cause == "gap" else 1 << 20)
    add(runtime, *(more := ring(2000 if cause == "large" else 3, "w")))
    add(runtime, ["v0", "v2"])
    assert (count(client, "graph", "(a)-->(b)")["count"], loads) == (6 + len(more), ["graph"] * 2)


def test_an_overgrown_copy_is_compacted_in_the_background(client, runtime, loads):
    put(client, "graph", {"edges": ring(5)})
    count(client, "graph", "(a)--(b)")
    add(runtime, *ring(400, "w"))
    assert count(client, "graph", "(a)--(b)")["count"] == 810
    cache, info = runtime.part(GraphCache), runtime.database.graph_info("graph")
    wait_until(lambda: not cache.find(info, PropertyNames()).host.is_overgrown)
    assert cache.find(info, PropertyNames()).host.views.derived
    add(runtime, ["v0", "w0"])
    assert (count(client, "graph", "(a)--(b)")["count"], loads) == (812, ["graph"])


@pytest.mark.parametrize("algorithm", ["plan", "vf2", "ullmann"])
def test_shards_mean_the_same_on_a_patched_copy_and_a_running_search_keeps_its_version(
    client, runtime, start_service, algorithm
):
    def planned(runtime):
        query = Query(pattern("a-b b-c c-a"), algorithm=algorithm)
        source = GraphSource(runtime, "graph", Request(bind_pattern(query), storage="memory"))
        return plan_of(source.open(Deadline()), query)

    def shards(plan):
        search, found = ReplayingSearch(plan), []
        for first in range(0, plan.matcher.roots, 40):
            search.assign(range(first, min(first + 40, plan.matcher.roots)))
            while not search.exhausted:
                found += [(first, *row) for row in search.advance(1000).tolist()]
        return plan.fingerprint(), found

    rng, other = seeded_random("shards"), start_service().runtime
    edges = [[f"v{end}" for end in rng.sample(range(60), 2)] for _ in range(500)]
    put(client, "graph", {"edges": ring(8300) + edges})
    running, before = planned(runtime), shards(planned(other))
    for step in range(5):
        add(runtime, *(edge for i in range(9) for edge in ([f"v{i}", f"new {step}"], [f"new {step}", f"v{i + 9}"])))
        edit_graph(runtime, "graph", {}, {"vertices": [f"v{20 + step}"]})
        patched = planned(runtime)
    other.part(GraphCache).forget("graph")
    assert shards(patched) == shards(planned(other)) != before
    assert shards(running) == before and len(before[1]) > 100


def test_a_footprint_is_estimated_until_a_copy_is_measured(runtime, store):
    ids = [f"{i:0300}" for i in range(900)]
    store(Graph(tuple(Vertex(id, None, {"text": id}) for id in ids), tuple(Edge(id, ids[0]) for id in ids)))
    cache, text = runtime.part(GraphCache), PropertyNames(frozenset({"text"}))
    with runtime.database.snapshot("graph") as snapshot:
        estimated, with_text = cache.footprint(snapshot, PropertyNames()), cache.footprint(snapshot, text)
        cache.load(snapshot, PropertyNames(), Deadline())
        measured = cache.footprint(snapshot, PropertyNames())
    assert (estimated.measured, measured.measured, measured.fits) == (False, True, True)
    assert 0.9 < estimated.nbytes / measured.nbytes < 1.1
    assert 900 * 300 < with_text.nbytes - estimated.nbytes < 900 * 330


def test_long_ids_are_seen_before_a_load(start_service, loads):
    client = start_service(memory_cache_bytes=200_000, max_mapped_bytes=0).client
    put(client, "graph", {"edges": ring(200, "x" * 1000)})
    storage, reason = storage_of(client, "graph", "(a)-->(b)")
    assert (storage, "too large" in reason, "(estimated)" in reason, loads) == ("database", True, True, [])


def test_a_graph_that_turns_out_too_large_is_loaded_once_and_evicts_nothing(start_service, loads):
    service = start_service(memory_cache_bytes=400_000, max_mapped_bytes=0)
    client = service.client
    put(client, "small", {"edges": ring(500)})
    # The sample discounts one long id.
    put(client, "graph", {"edges": [*ring(900), ["v0", "x" * 60_000], ["v1", "y" * 60_000]]})
    count(client, "small", "(a)-->(b)")
    for edges in (902, 903):
        summary = count(client, "graph", "(a)-->(b)")
        assert (summary["storage"], summary["count"]) == ("database", edges)
        add(service.runtime, ["v0", "v2"])
    storage, reason = storage_of(client, "graph", "(a)-->(b)")
    assert (storage, "(measured), and MOTIFBASE_MEMORY_CACHE_BYTES is 400,000" in reason) == ("database", True)
    refused = client.post("/v1/graphs/graph/count", json={"pattern": "(a)", "storage": "memory"})
    assert (refused.status_code, "(measured)" in refused.json()["detail"]) == (413, True)
    assert (count(client, "small", "(a)-->(b)")["storage"], loads) == ("memory", ["small", "graph"])


def test_columns_that_do_not_fit_leave_the_copy_where_it_is(start_service, store, loads):
    service = start_service(memory_cache_bytes=100_000, max_mapped_bytes=0)
    properties = [dict.fromkeys("pq", f"{i:0600}") | {"rare": str(i) + "x" * 200_000 * (i == 7)} for i in range(100)]
    store(Graph(tuple(Vertex(str(i), None, each) for i, each in enumerate(properties)), ()))
    for name, storage in [("p", "memory"), *[("rare", "database"), ("p", "memory")] * 2, ("q", "memory")]:
        summary = count(service.client, "graph", f"(a) WHERE a.{name} > ''")
        assert (summary["storage"], summary["count"]) == (storage, 100)
        assert service.runtime.part(GraphCache).nbytes <= 100_000
    assert loads == ["graph", *["columns"] * 3]


def test_views_that_do_not_fit_go_before_their_graph_does(start_service, loads):
    service = start_service(memory_cache_bytes=450_000, max_mapped_bytes=0)
    put(service.client, "graph", {"edges": ring(1000)})
    for _ in range(2):
        assert count(service.client, "graph", "(a)--(b)")["count"] == 2000
        assert 0 < service.runtime.part(GraphCache).nbytes <= 450_000
    assert loads == ["graph"]
