"""Limits, timeouts, encodings and caches of the query routes."""

import json
import random
import threading
from collections import defaultdict
from itertools import pairwise

import pytest

from motifbase.execution.executor import TURN_SECONDS
from motifbase.execution.pipeline import PipelineTask
from motifbase.execution.sinks.sink import Output
from motifbase.model.errors import InvalidInput, TimedOut
from motifbase.service.graphs.cache import GraphCache
from motifbase.service.graphs.memory_copy import PropertyNames
from tests.processes import given_time
from tests.searches import BIPARTITE, ENGINES, FLOOD, FRUITLESS, count, match, put, ring, spurred

PATHS = {"algorithm": "paths", "mode": "inscribed"}
AWKWARD = [
    '"',
    "\\",
    'a"b\\"',
    "\n",
    "\r\n\t\x01\x1f\x7f",
    "\u2028\x85",
    "Plzeň",
    "東京😀",
    "'; --",
    "{}",
    "%s",
    " ",
    "null",
]
AWKWARD += ["x" * 15, "x" * 16, "x" * 17, "ř" * 5000, '"' * 3000]

every_engine = pytest.mark.parametrize("engine", [*ENGINES, PATHS], ids=lambda engine: "-".join(engine.values()))
both_encodings = pytest.mark.parametrize("arrow", [False, True], ids=["ndjson", "arrow"])
both_storages = pytest.mark.parametrize("storage", ["memory", "database"])


@pytest.fixture(scope="module", autouse=True)
def bipartite(client):
    put(client, "bipartite", BIPARTITE)


@every_engine
@both_encodings
def test_a_limit_ends_an_endless_search(client, engine, arrow):
    claw = {"edges": [["a", "b"], ["a", "c"], ["a", "d"], ["d", "e"], ["d", "f"]]}
    edges = {frozenset(edge) for edge in BIPARTITE["edges"]}
    rows, summary = match(client, "bipartite", claw, arrow, limit=3001, timeout=600, **engine)
    assert (summary["status"], summary["count"], summary["algorithm"]) == ("limit", 3001, engine["algorithm"])
    assert len({tuple(row.values()) for row in rows}) == len(rows) == 3001
    assert all(len(set(row.values())) == 6 and {row[u], row[v]} in edges for row in rows for u, v in claw["edges"])
    counted = count(client, "bipartite", claw, limit=3001, timeout=600, **engine)
    assert (counted["status"], counted["count"]) == ("limit", 3001)


@every_engine
def test_a_timeout_says_so_and_counts_what_was_sent(client, engine):
    flood, fruitless = (spurred(pattern) if engine is PATHS else pattern for pattern in (FLOOD, FRUITLESS))
    match(client, "bipartite", flood, limit=1, timeout=600, **engine)
    for pattern, arrow in ((flood, False), (flood, True), (fruitless, False)):
        rows, summary = match(client, "bipartite", pattern, arrow, timeout=0.03, **engine, **{"return": ["v0"]})
        assert (summary["status"], summary["count"]) == ("timeout", len(rows))
        assert summary["seconds"] < 30
    counted = given_time(
        lambda time: count(client, "bipartite", fruitless, timeout=time, **engine),
        lambda got: "detail" in got or engine["algorithm"] != "sql",
        0.1,
    )
    assert (counted["status"], counted["count"]) == ("timeout", 0)
    assert ("no partial count" in counted.get("detail", "")) == (engine["algorithm"] == "sql")


@pytest.mark.parametrize("fate", ["cancelled", "given up"])
@pytest.mark.parametrize("is_first", [True, False], ids=["first", "later"])
def test_a_search_whose_last_turn_is_lost_is_not_complete(client, monkeypatch, fate, is_first):
    take_turn, answered = PipelineTask.take_turn, threading.Event()

    def finish_and_lose(task, seconds):
        if not is_first and seconds != TURN_SECONDS:
            return Output()
        # Another task may have cancelled the search.
        while not (task.finished or task._deadline.passed):
            take_turn(task, seconds)
        if fate == "given up":
            task._deadline.cancel()
            answered.wait(60)
        raise TimedOut

    monkeypatch.setattr(PipelineTask, "take_turn", finish_and_lose)
    rows, summary = match(client, "bipartite", "(a)--(b)", storage="database", timeout=600)
    answered.set()
    assert (rows, summary["status"], summary["count"]) == ([], "timeout", 0)


@both_encodings
@both_storages
def test_an_empty_answer_is_a_whole_stream(client, arrow, storage):
    rows, summary = match(client, "bipartite", "(a:Missing)", arrow, storage=storage)
    assert (rows, summary["status"], summary["count"]) == ([], "complete", 0)


@both_encodings
@pytest.mark.parametrize("engine", [{"storage": "memory"}, {"storage": "database"}, {"algorithm": "sql"}], ids=str)
def test_awkward_ids_come_back_as_they_went_in(client, arrow, engine):
    edges = list(pairwise(AWKWARD))
    put(client, "awkward", {"edges": edges})
    names = ['"\\\n', "ř 😀"]
    rows, _ = match(client, "awkward", {"edges": [names]}, arrow, **engine)
    assert sorted(tuple(row[name] for name in names) for row in rows) == sorted(edges)
    for source, target in edges:
        pinned = {"vertices": [{"id": "a", "host_id": source}], "edges": [["a", "b"]]}
        assert match(client, "awkward", pinned, arrow, **engine)[0] == [{"a": source, "b": target}]


@both_encodings
@both_storages
def test_return_picks_vertices_with_labels_and_properties(client, arrow, storage):
    ada = {"id": 'A"da', "label": "Pe\nrson", "properties": {"born": 1815, "ř": ['"', None, {"x": 1.5}]}}
    put(client, "people", {"vertices": [ada], "edges": [[ada["id"], "x"], ["x", "y"]]})

    def returned(wanted):
        [row], _ = match(client, "people", "(a)-->(b)-->()", arrow, storage=storage, **{"return": wanted})
        for vertex in row.values():
            if arrow and "properties" in vertex:
                vertex["properties"] = json.loads(vertex["properties"])
        return list(row.items())

    assert returned(None) == [("a", ada["id"]), ("b", "x")]
    assert returned(["b", "a"]) == [("b", "x"), ("a", ada["id"])]
    assert returned({"vertices": ["a"], "labels": True}) == [("a", {"id": ada["id"], "label": ada["label"]})]
    assert returned({"vertices": ["b"], "properties": True}) == [("b", {"id": "x", "properties": {}})]
    assert returned({"labels": True, "properties": True}) == [
        ("a", ada),
        ("b", {"id": "x", "label": None, "properties": {}}),
    ]


def test_the_memory_cache_keeps_its_budget_and_drops_the_least_recently_used(start_service):
    roomy = start_service()
    for name in "abc":
        put(roomy.client, name, {"edges": ring(2000)})
    put(roomy.client, "large", {"edges": ring(100_000)})
    count(roomy.client, "a", "(x)-->(y)")
    budget = int(2.6 * roomy.runtime.part(GraphCache).nbytes)
    service = start_service(memory_cache_bytes=budget, max_mapped_bytes=0)
    cache, database = service.runtime.part(GraphCache), service.runtime.database
    for name in "abac":
        assert count(service.client, name, "(x)-->(y)")["count"] == 2000
        assert cache.nbytes <= budget
    assert [name for name in "abc" if cache.find(database.graph_info(name), PropertyNames())] == ["a", "c"]

    summary = count(service.client, "large", "(x)-->(y)")
    assert (summary["storage"], summary["count"]) == ("database", 100_000)
    refused = service.client.post("/v1/graphs/large/count", json={"pattern": "(x)", "storage": "memory"})
    assert (refused.status_code, "MOTIFBASE_MEMORY_CACHE_BYTES" in refused.json()["detail"]) == (413, True)


@pytest.mark.parametrize("algorithm", ["plan", "vf2", "ullmann"])
def test_database_storage_is_exact_on_a_graph_many_times_its_cache(start_service, algorithm):
    rng, successors = random.Random(1), defaultdict(set)
    edges = {tuple(rng.sample(range(200), 2)) for _ in range(3000)}
    for u, v in edges:
        successors[u].add(v)
    cycles = sum(u in successors[w] for u, v in edges for w in successors[v])
    query = {"pattern": "(a)-->(b)-->(c)-->(a)", "storage": "database", "algorithm": algorithm, "timeout": 600}
    # An edge takes 8 bytes, in its two lists.
    tight, roomy = start_service(database_cache_bytes=len(edges) * 8 // 4).client, start_service().client
    put(tight, "dense", {"edges": sorted(edges)})
    (rows, summary), cached = match(tight, "dense", **query), count(roomy, "dense", **query)
    assert (summary["status"], summary["count"], cached["count"]) == ("complete", cycles, cycles)
    found = {tuple(map(int, row.values())) for row in rows}
    assert len(found) == cycles
    assert all({(a, b), (b, c), (c, a)} <= edges for a, b, c in found)
    assert summary["database_rows"] > cached["database_rows"]


def test_a_rule_is_switched_off_by_a_setting(client, start_service):
    body = {"pattern": "(a)--(b)--(c)", "limit": 5000}
    without = start_service(disabled_rules="push_limit, multiply_count").client
    on, off = (each.post("/v1/graphs/bipartite/explain?count=true", json=body).json() for each in (client, without))
    assert on["rules"] == ["push_limit", "count_in_matcher", "count_by_formula", "multiply_count"]
    assert (off["rules"], off["plan"][1:]) == (["count_in_matcher", "count_by_formula"], ["Limit 5000", "Count"])
    assert {count(each, "bipartite", **body)["count"] for each in (client, without)} == {5000}
    assert len(match(without, "bipartite", **body)[0]) == 5000
    with pytest.raises(InvalidInput, match="MOTIFBASE_DISABLED_RULES: no rule is named 'push'"):
        start_service(disabled_rules="push")
