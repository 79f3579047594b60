"""Counts without listing and the census, through the routes and as jobs, and the examples of docs/counting.md."""

import json
import math
import re
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

from motifbase.questions.census import CENSUS
from motifbase.service.graphs.demo import load_demo
from tests.api.test_patterns_manual import send
from tests.job_calls import ended, once, put_clique, submit
from tests.searches import query

MANUAL = (Path(__file__).parents[2] / "docs/counting.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```sh\n(.*?)```\n```json\n(.*?)```", MANUAL, re.DOTALL)
FOLLOWS = nx.DiGraph(nx.scale_free_graph(60, seed=1))
AS_JOB = {"Prefer": "respond-async"}
SIGNIFICANCE = {"size": 3, "significance": {"samples": 6, "seed": 5}}


@pytest.fixture(scope="module", autouse=True)
def graphs(service):
    load_demo(service.runtime)
    service.client.put("/v1/graphs/follows", json={"edges": list(FOLLOWS.edges)}).raise_for_status()
    put_clique(service.client, "clique", 40)


def census(client, graph="follows", **fields):
    return client.post(f"/v1/graphs/{graph}/census", json=fields)


@pytest.mark.parametrize(("command", "shown"), EXAMPLES, ids=lambda text: "")
def test_an_example_gives_the_answer_shown(client, command, shown):
    found, expected = send(client, command).json(), json.loads(shown)
    assert {name: found[name] for name in expected} == expected


def test_the_example_of_orbits_runs(client):
    [text] = re.findall(r"```cypher\n(.*?)```", MANUAL, re.DOTALL)
    cycles = [count for _, count in query(client, "follows", text)[1]]
    chordless = Counter(
        v
        for each in nx.chordless_cycles(nx.Graph(e for e in FOLLOWS.edges if e[0] != e[1]), 4)
        if len(each) == 4
        for v in each
    )
    assert cycles == [count for _, count in chordless.most_common(3)]


def test_every_field_is_described(client):
    answer = census(client, **SIGNIFICANCE).json()
    names = {*CENSUS.by_name, *answer, *answer["motifs"][0]}
    assert {name for name in names if f"`{name}`" not in MANUAL} == set()


@pytest.mark.parametrize("storage", ["memory", "database"])
def test_the_triads_are_those_of_networkx(client, storage):
    answer = census(client, size=3, storage=storage).json()
    without_loops = nx.DiGraph([(u, w) for u, w in FOLLOWS.edges if u != w])
    expected = {code: n for code, n in nx.triadic_census(without_loops).items() if code not in ("003", "012", "102")}
    assert (answer["status"], answer["storage"]) == ("complete", storage)
    assert {motif["triad"]: motif["count"] for motif in answer["motifs"]} == expected


@pytest.mark.parametrize(
    ("graph", "fields", "status", "cause"),
    [
        ("follows", {"size": 5}, 422, "directed"),
        ("follows", {"size": 6}, 422, "size"),
        ("follows", {"size": 3, "significance": {"samples": 0}}, 422, "samples"),
        ("follows", {"size": 3, "shapes": 2}, 422, "shapes"),
        ("nothing", {"size": 3}, 404, "nothing"),
    ],
)
@pytest.mark.parametrize("headers", [{}, AS_JOB], ids=["at once", "as a job"])
def test_a_refusal_names_its_cause(client, graph, fields, status, cause, headers):
    answer = client.post(f"/v1/graphs/{graph}/census", json=fields, headers=headers)
    assert (answer.status_code, cause in answer.json()["detail"]) == (status, True), answer.text


def test_a_job_gives_the_same_significance(client):
    job = ended(client, client.post("/v1/graphs/follows/census", json=SIGNIFICANCE, headers=AS_JOB).json())
    assert (job["kind"], job["state"], job["progress"], job["census"]["samples"]) == ("census", "done", 1, 6)
    assert job["census"]["motifs"] == census(client, **SIGNIFICANCE).json()["motifs"]
    assert job["census"]["motifs"] != census(client, size=3, significance={"samples": 6}).json()["motifs"]


def test_an_endless_census_has_progress_and_can_be_cancelled(client):
    fields = {"size": 4, "significance": {"samples": 100_000}}
    job = client.post("/v1/graphs/follows/census", json=fields, headers=AS_JOB).json()
    assert once(client, job, lambda found: found["progress"])["progress"] < 1
    client.post(f"/v1/jobs/{job['id']}/cancel")
    assert ended(client, job)["state"] == "cancelled"


def test_after_a_timeout_the_figures_say_what_they_rest_on(client):
    answer = census(client, size=3, significance={"samples": 100_000}, timeout=0.5).json()
    assert (answer["status"], answer["samples"] < 100_000) == ("timeout", True)
    assert all((motif["mean"] is None) == (answer["samples"] == 0) for motif in answer["motifs"])


@pytest.mark.parametrize("storage", ["memory", "database"])
def test_a_job_counts_by_decomposition(client, storage):
    job = submit(client, "clique", "(a)-->(b)-->(c)-->(d)-->(e)-->(f), (g)", store=False, storage=storage)
    summary = ended(client, job)["summary"]
    assert (summary["status"], summary["algorithm"], summary["count"]) == (
        "complete",
        "decomposition",
        math.perm(40, 7),
    )


@pytest.mark.parametrize("algorithm", ["decomposition", "components"])
def test_an_algorithm_that_only_counts_lists_nothing(client, algorithm):
    query = {"pattern": "(a)-->(b)", "algorithm": algorithm}
    assert client.post("/v1/graphs/clique/count", json=query).json()["count"] == 40 * 39
    for answer in (
        client.post("/v1/graphs/clique/match", json=query),
        client.post("/v1/jobs", json={"graph": "clique", "query": query}),
    ):
        assert (answer.status_code, "only counts" in answer.json()["detail"]) == (422, True)


@pytest.mark.parametrize("route", ["count", "match"])
def test_a_limited_answer_has_no_number_that_python_refuses_to_read(client, route):
    star = [["hub", leaf] for leaf in range(1900)]
    client.put("/v1/graphs/star?replace=true", json={"edges": star}).raise_for_status()
    answer = client.post(f"/v1/graphs/star/{route}", json={"pattern": {"edges": star}, "limit": 1, "symmetry": "none"})
    last = json.loads(answer.text.splitlines()[-1])
    assert last.get("summary", last).items() >= {"status": "limit", "count": 1, "mappings": 1}.items()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"order": ["a", "z"]}, "not a vertex"),
        ({"order": ["a", "a"]}, "twice"),
        ({"order": ["a"], "algorithm": "vf2"}, '"order" is for algorithm "plan"'),
        ({"partition": [["a", "b"]]}, "exploratory"),
        ({"partition": [["a", "c"]], "symmetry": "full"}, '"partition" is for symmetry'),
    ],
)
def test_a_search_plan_that_cannot_be_followed_is_refused(client, fields, cause):
    answer = client.post("/v1/graphs/demo/count", json={"pattern": "(a)--(b)--(c)", **fields})
    assert (answer.status_code, cause in answer.json()["detail"]) == (422, True), answer.text


def test_a_job_keeps_its_search_plan(client):
    plan = {"order": ["c", "a"], "partition": [["a", "c"]], "distinct": True}
    job = ended(client, submit(client, "clique", "(a)--(b)--(c)", store=False, **plan))
    assert job["query"].items() >= plan.items()
    assert job["count"] == math.perm(40, 3) // 2
