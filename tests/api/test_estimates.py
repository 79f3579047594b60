"""Estimates through the routes, as jobs, at the other doors, and the examples of docs/estimates.md."""

import json
import math
import re
from itertools import combinations
from pathlib import Path

import networkx as nx
import pytest

import motifbase
from motifbase.client import Client, InvalidInput, SearchTimeout
from motifbase.counting.sampling.warmup import compile_kernels
from motifbase.kernels.pausing import Pause
from motifbase.questions.options import ACCURACY
from motifbase.running import estimating
from motifbase.service.graphs.demo import load_demo
from motifbase.service.scheduling import Scheduler
from tests.api.test_patterns_manual import send
from tests.cli.conftest import run  # noqa: F401
from tests.job_calls import ENDLESS, ended, put_clique, submit
from tests.processes import wait_until

MANUAL = (Path(__file__).parents[2] / "docs/estimates.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```sh\n(.*?)```\n```json\n(.*?)```", MANUAL, re.DOTALL)
SOCIAL = nx.powerlaw_cluster_graph(500, 6, 0.7, seed=1)
SQUARE = "(a)--(b)--(c)--(d)--(a)"
# No method counts these in a clique of 40.
ENDLESS_CLIQUE = {"edges": list(combinations(range(16), 2))}
SURE = {"confidence": 0.99999}


@pytest.fixture(scope="module", autouse=True)
def graphs(service):
    compile_kernels()
    load_demo(service.runtime)
    service.client.put("/v1/graphs/social", json={"directed": False, "edges": list(SOCIAL.edges)}).raise_for_status()
    put_clique(service.client, "clique", 40)
    count(service.client, "clique", ENDLESS_CLIQUE, limit=1)
    count(service.client, "clique", ENDLESS_CLIQUE, estimate=True, timeout=600)


def count(client, graph, pattern, **fields):
    return client.post(f"/v1/graphs/{graph}/count", json={"pattern": pattern, **fields}).json()


def census(client, graph="social", **fields):
    return client.post(f"/v1/graphs/{graph}/census", json=fields).json()


def assert_holds(found, truth, error=0.05):
    assert (found["count"] or 0) <= found["low"] <= truth <= found["high"]
    assert (1 - error) * found["estimate"] <= found["low"] <= found["high"] <= (1 + error) * found["estimate"]


@pytest.mark.parametrize(("command", "shown"), EXAMPLES, ids=lambda text: "")
def test_an_example_gives_the_answer_shown(client, command, shown):
    found, expected = send(client, command).json(), json.loads(shown)
    assert {name: found[name] for name in expected} == expected


def test_every_field_is_described():
    assert {name for name in ACCURACY.by_name if f"`{name}`" not in MANUAL} == set()


@pytest.mark.parametrize("storage", ["memory", "database"])
@pytest.mark.parametrize("distinct", [False, True])
def test_sampling_stops_within_the_error(client, storage, distinct):
    fields = {"algorithm": "sampling", "storage": storage, "distinct": distinct, "estimate": {"error": 0.02, **SURE}}
    found = count(client, "social", SQUARE, **fields)
    assert (found["status"], found["algorithm"], found["storage"]) == ("estimate", "sampling", storage)
    assert_holds(found, count(client, "social", SQUARE, distinct=distinct)["count"], 0.02)
    assert found["count"] > 0
    assert count(client, "social", SQUARE, **fields) | {
        "seconds": 0,
        "plan_reused": 0,
        "database_queries": 0,
        "database_rows": 0,
    } == found | {"seconds": 0, "plan_reused": 0, "database_queries": 0, "database_rows": 0}


def test_an_exact_count_that_comes_first_has_no_estimate(client):
    found = count(client, "social", SQUARE, estimate={"error": 1e-9})
    assert (found["status"], found["count"]) == ("complete", count(client, "social", SQUARE)["count"])
    assert "estimate" not in found


@pytest.mark.parametrize("fields", [{}, {"algorithm": "vf2"}, {"storage": "database"}], ids=str)
def test_an_estimate_that_comes_first_stops_the_count(service, fields):
    found = count(service.client, "clique", ENDLESS_CLIQUE, estimate=SURE, timeout=600, **fields)
    assert (found["status"], found["algorithm"]) == ("estimate", "sampling")
    assert_holds(found, math.perm(40, 16))
    scheduler = service.runtime.part(Scheduler)
    wait_until(lambda: (scheduler.searches, scheduler.memory.used) == (0, 0))


def test_an_estimate_from_the_database_has_warnings(client):
    edges = [{"source": 0, "target": 1, "label": {"any": ["missing", "lost"]}}]
    found = count(client, "clique", ENDLESS_CLIQUE | {"absent": edges}, estimate=True, storage="database", timeout=600)
    assert (found["status"], len(found["warnings"])) == ("estimate", 2)


def test_a_count_that_times_out_has_an_estimate_unless_it_declines(client, monkeypatch):
    monkeypatch.setattr(estimating, "_LAST_SHARE", 0.9)
    found = count(client, "clique", ENDLESS_CLIQUE, timeout=1)
    assert found["status"] == "timeout"
    assert found["count"] <= found["low"] <= math.perm(40, 16) <= found["high"]
    assert "estimate" not in count(client, "clique", ENDLESS_CLIQUE, timeout=0.2, estimate=False)


def test_a_count_that_finishes_early_is_never_sampled(client, monkeypatch):
    monkeypatch.delattr(estimating.Estimation, "sample")
    assert count(client, "social", "(a)--(b)--(c)--(d)--(e)--(f)--(a)", timeout=600)["status"] == "complete"


def test_a_limit_caps_the_estimate(client):
    found = count(client, "clique", ENDLESS, algorithm="sampling", limit=10**9)
    assert (found["status"], found["estimate"], found["low"], found["high"]) == ("estimate", 10**9, 10**9, 10**9)
    found = count(client, "clique", ENDLESS, algorithm="sampling", limit=5)
    assert (found["status"], found["count"]) == ("limit", 5)


@pytest.mark.parametrize("storage", ["memory", "database"])
def test_nothing_is_estimated_at_zero_only_where_that_is_proven(client, storage):
    found = count(client, "demo", "(a:Cty)-->(b)", algorithm="sampling", storage=storage)
    assert (found["status"], found["high"], len(found["warnings"])) == ("estimate", 0, 1)
    client.put("/v1/graphs/empty?replace=true", json={"edges": []}).raise_for_status()
    assert count(client, "empty", "(a)-->(b), (c)", algorithm="sampling", storage=storage)["high"] == 0
    assert {
        motif["high"] for motif in census(client, "empty", size=3, algorithm="sampling", storage=storage)["motifs"]
    } == {0}


def test_lists_that_outgrow_the_cache_leave_the_exact_count_alone(start_service):
    client, fields = start_service(database_cache_bytes=4096).client, {"storage": "database", "estimate": True}
    assert count(client, "clique", ENDLESS, algorithm="sampling", **fields)["code"] == "search_memory"
    assert count(client, "clique", "(a)-->(b)-->(c)-->(a)", **fields)["count"] == math.perm(40, 3)
    found = count(client, "clique", ENDLESS_CLIQUE, timeout=1, **fields)
    assert (found["status"], "estimate" in found) == ("timeout", False)
    assert "MOTIFBASE_DATABASE_CACHE_BYTES" in found["detail"]


@pytest.mark.parametrize(
    ("route", "fields", "named"),
    [
        ("count", {"estimate": 0.05}, '"estimate" must be'),
        ("count", {"estimate": {"error": 0}}, '"error" must be'),
        ("count", {"estimate": {"confidence": 95}}, '"confidence" must be'),
        ("count", {"estimate": {"seed": -1}}, '"seed" must be'),
        ("count", {"estimate": {"eror": 0.1}}, "'error'"),
        ("count", {"estimate": False, "algorithm": "sampling"}, "only estimates"),
        ("count", {"estimate": True, "algorithm": "sql"}, "no estimate"),
        ("match", {"estimate": True}, "Only a count"),
        ("match", {"algorithm": "sampling"}, "only counts"),
        ("explain", {"estimate": True}, "Only a count"),
        ("census", {"estimate": True, "significance": {}}, "compares exact counts"),
    ],
)
def test_a_refusal_names_its_cause(client, route, fields, named):
    asked = {"size": 3} if route == "census" else {"pattern": SQUARE}
    answer = client.post(f"/v1/graphs/social/{route}", json=asked | fields)
    assert (answer.status_code, named in answer.json()["detail"]) == (422, True), answer.text


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({}, "In the last 15 s"),
        ({"estimate": {"error": 0.1}}, "within 10% at 95%"),
        ({"algorithm": "sampling"}, "It samples"),
    ],
)
def test_an_explanation_says_when_it_samples(client, fields, said):
    found = client.post("/v1/graphs/social/explain?count=true", json={"pattern": SQUARE, **fields}).json()
    assert said in found["estimate"]
    assert (found["algorithm"] == "sampling") == ("algorithm" in fields)


@pytest.mark.parametrize("storage", ["memory", "database"])
def test_a_census_estimates_each_shape(client, storage):
    found = census(client, size=4, algorithm="sampling", estimate=SURE, storage=storage)
    assert found["status"] == "estimate"
    for motif, counted in zip(found["motifs"], census(client, size=4)["motifs"], strict=True):
        assert_holds(motif, counted["count"])


def test_a_census_that_times_out_has_estimates_and_no_counts(client, monkeypatch):
    def endless(self):
        while True:
            yield Pause.SHORT

    monkeypatch.setattr(estimating, "_LAST_SHARE", 0.9)
    truth = census(client, size=3)["motifs"]
    monkeypatch.setattr("motifbase.execution.operators.graph.census.CensusSource._count_graph", endless)
    found = census(client, size=3, timeout=1)
    assert found["status"] == "timeout"
    for motif, counted in zip(found["motifs"], truth, strict=True):
        assert motif["count"] is None
        assert motif["low"] <= counted["count"] <= motif["high"]


@pytest.mark.parametrize("algorithm", ["auto", "sampling"])
def test_a_job_that_counts_may_end_at_an_estimate(client, algorithm):
    job = ended(client, submit(client, "clique", ENDLESS_CLIQUE, store=False, estimate=SURE, algorithm=algorithm))
    assert (job["state"], job["status"], job["summary"]["storage"]) == ("done", "estimate", "memory")
    assert_holds(job["summary"], math.perm(40, 16))
    storing = {"graph": "clique", "query": {"pattern": SQUARE, "estimate": True}}
    assert client.post("/v1/jobs", json=storing).status_code == 422


def test_a_census_job_may_end_at_an_estimate(client):
    fields = {"size": 4, "algorithm": "sampling"}
    job = ended(
        client, client.post("/v1/graphs/social/census", json=fields, headers={"Prefer": "respond-async"}).json()
    )
    assert (job["status"], job["census"]["motifs"]) == ("estimate", census(client, **fields)["motifs"])


def test_the_client_and_the_library_never_pass_an_estimate_for_the_count(service, monkeypatch):
    monkeypatch.setattr(estimating, "_LAST_SHARE", 0.9)
    with Client(service.url) as remote:
        for door, graph in ((remote, ["clique"]), (motifbase.Graph(nx.complete_graph(40, nx.DiGraph)), [])):
            assert_holds(door.count_summary(*graph, ENDLESS_CLIQUE, estimate=SURE), math.perm(40, 16))
            shapes = door.census(*graph, 3, algorithm="sampling", timeout=0.5, partial=True).motifs
            assert shapes[-1].low <= math.comb(40, 3) <= shapes[-1].high
            with pytest.raises(InvalidInput, match="count_summary"):
                door.count(*graph, ENDLESS_CLIQUE, algorithm="sampling")
            with pytest.raises(SearchTimeout) as raised:
                door.count(*graph, ENDLESS_CLIQUE, timeout=1)
            assert raised.value.answer.high >= math.perm(40, 16)


def test_the_command_line_prints_the_estimate_and_remarks_its_interval(run, client):  # noqa: F811
    found = count(client, "social", SQUARE, algorithm="sampling", estimate={"error": 0.1, "seed": 3})
    printed = run("count", "social", SQUARE, "--algorithm", "sampling", "--error", 0.1, "--seed", 3)
    assert printed.stdout == f"{found['estimate']}\n"
    assert f"({found['low']:,} to {found['high']:,})" in printed.stderr
    assert "At least" in run("census", "social", "--algorithm", "sampling", "--seed", 3).stdout
    assert "about" in run("jobs", "submit", "social", SQUARE, "--no-store", "--algorithm", "sampling").stdout
    assert "It also samples" in run("explain", "social", SQUARE, "--count", "--estimate").stdout
    assert "--seed is for an estimate" in run("count", "social", SQUARE, "--no-estimate", "--seed", 3, code=2).stderr
