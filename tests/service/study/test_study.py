import csv
import io
import itertools
import random
from html.parser import HTMLParser

import numpy as np
import pytest

from motifbase.graph.memory_host import MemoryHost
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.graph import GraphInfo
from motifbase.model.query import Query
from motifbase.service.study.report import Row, build_report
from motifbase.service.study.validity import are_valid
from tests import brute_force, strategies
from tests.job_calls import ENDLESS, ended, put_clique


def compare(client, graph, **fields):
    answer = client.post("/v1/comparisons", json={"graph": graph, "repeats": 1, **fields})
    assert answer.status_code == 202, answer.text
    return ended(client, answer.json())


@pytest.fixture(scope="module", autouse=True)
def clique(client):
    put_clique(client, "k14", 14)


def test_every_engine_has_a_row_and_they_agree(client):
    report = compare(client, "k14", patterns=["(a)-->(b)-->(c)-->(a)"], symmetries=["full", "none"], repeats=2)[
        "report"
    ]
    assert (len(report["rows"]), report["agree"], report["limit"]) == (14, True, None)
    for row in report["rows"]:
        assert (row["status"], row["count"], row["valid"]) == ("complete", 14 * 13 * 12, True)
        assert 0 < row["prepare_seconds"] <= row["first_result_seconds"] <= row["median_seconds"] <= row["max_seconds"]
        in_memory = row["storage"] == "memory"
        assert (row["load_seconds"] is not None, row["database_queries"] == 0) == (in_memory, in_memory)
        assert (row["database_to_memory"] is None, row["resident_bytes"] == 0) == (in_memory, row["algorithm"] == "sql")


@pytest.mark.parametrize("seed", range(6))
def test_a_sampled_pattern_is_connected_occurs_and_follows_its_seed(client, store, seed):
    graph = strategies.random_graph(random.Random(seed))
    while not any(edge.source != edge.target for edge in graph.edges):
        graph = strategies.random_graph(random.Random(seed := seed + 100))
    store(graph, "sampled")
    study = {"sample": {"sizes": [1, 2], "per_size": 2, "seed": seed}, "algorithms": ["plan"], "mode": "induced"}
    first, second = (compare(client, "sampled", **study)["report"] for _ in range(2))
    assert [it["pattern"] for it in first["patterns"]] == [it["pattern"] for it in second["patterns"]]
    assert [it["vertices"] for it in first["patterns"]] == [1, 1, 2, 2]
    assert all(any(e["source"] != e["target"] for e in it["pattern"]["edges"]) for it in first["patterns"][2:])
    assert first["agree"] and all(row["count"] for row in first["rows"])


def test_a_timeout_and_a_graph_too_large_are_rows(start_service, new_database):
    client = start_service(database_url=new_database(), memory_cache_bytes=1).client
    put_clique(client, "k14", 14)
    report = compare(client, "k14", patterns=[ENDLESS], algorithms=["plan", "sql"], timeout=0.2)["report"]
    assert [(row["status"], row["median_seconds"]) for row in report["rows"]] == [("error", None)] + 2 * [
        ("timeout", None)
    ]
    assert "MEMORY_CACHE_BYTES" in report["rows"][0]["detail"]
    assert report["patterns"][0]["agree"] is None


def test_a_size_that_no_component_has_fails_the_job(client):
    client.put("/v1/graphs/apart?replace=true", json={"edges": [["a", "b"], ["c", "d"]]})
    assert "No connected part of 3" in compare(client, "apart", sample={"sizes": [3]})["detail"]


def test_the_page_and_the_csv_keep_text_as_text(client):
    pattern = '(a)-->(b) WHERE id(a) = "<script>"'
    job = compare(client, "k14", patterns=[pattern, "(a)-->(b)-->(c)"], algorithms=["plan"], limit=5)
    tags, parser = set(), HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.update([tag, *dict(attributes)])
    parser.feed(client.get(f"/v1/jobs/{job['id']}/report").text)
    assert {"svg", "polyline", "table"} <= tags and not {"script", "link", "src", "href"} & tags
    rows = list(csv.DictReader(io.StringIO(client.get(f"/v1/jobs/{job['id']}/report?format=csv").text)))
    assert [(row["pattern"], row["count"]) for row in rows[1:3]] == [
        (f"1: {pattern}", "0"),
        ("2: (a)-->(b)-->(c)", "5"),
    ]


@pytest.mark.parametrize(
    ("fields", "status", "message"),
    [
        ({}, 422, "either"),
        ({"patterns": ["(a)"], "sample": {"sizes": [2]}}, 422, "either"),
        ({"patterns": ["(a)", "(b"]}, 422, "patterns[1]"),
        ({"patterns": ["(a)"], "algorithms": ["paths"]}, 422, "inscribed"),
        ({"patterns": ["(a)"], "algorithms": ["quick"]}, 422, "algorithms"),
        ({"sample": {"sizes": [15]}}, 422, "too few"),
        ({"sample": {"sizes": [2], "per_size": 10**6}}, 413, "rows"),
    ],
)
def test_refusals(client, fields, status, message):
    answer = client.post("/v1/comparisons", json={"graph": "k14", **fields})
    assert (answer.status_code, message in answer.json()["detail"]) == (status, True)


@pytest.mark.parametrize("mode", ["monomorphism", "induced", "homomorphism", "inscribed"])
def test_validity_is_what_brute_force_says(mode):
    rng = strategies.seeded_random(mode)
    for _ in range(60):
        graph, pattern = strategies.random_case(rng)
        host, query = MemoryHost(GraphArrays.from_graph(graph)), Query(pattern, mode)
        number = {vertex.id: index for index, vertex in enumerate(graph.vertices)}
        right = sorted(tuple(map(number.get, row)) for row in brute_force.embeddings(graph, pattern, mode))
        others = sorted(set(itertools.product(number.values(), repeat=len(pattern.vertices))) - set(right))
        assert are_valid(host, query, np.array(right, np.int32), Deadline())
        for wrong in rng.sample(others, min(8, len(others))) + right[:1]:
            assert not are_valid(host, query, np.array([*right, wrong], np.int32), Deadline())


def report_with(**changes):
    def row(storage, **fields):
        return Row("p", 1, 0, "plan", storage, "full", **{"status": "complete", "count": 5, "valid": True} | fields)

    rows = [row("memory", median_seconds=1.0, cold_seconds=3.0, load_seconds=10.0)]
    rows.append(row("database", **{"median_seconds": 6.0} | changes))
    request = {"mode": "monomorphism", "distinct": False, "limit": None, "timeout": 9, "repeats": 1}
    graph = GraphInfo(1, "g", 1, True, False, 5, 0, 5, False, False)
    return build_report(request, graph, {"p": strategies.pattern("a")}, rows, 10.0)


def test_the_ratio_and_the_point_where_loading_pays():
    [cost] = report_with()["algorithms"]
    assert (cost["database_to_memory"], cost["break_even_queries"]) == (6, 3)
    assert report_with(median_seconds=0.5)["algorithms"][0]["break_even_queries"] is None


def test_disagreement_is_noticed():
    unfinished = {"status": "timeout", "median_seconds": None}
    changes = [
        {},
        {"count": 4} | unfinished,
        {"count": 6} | unfinished,
        {"count": 4},
        {"checksum": 1},
        {"valid": False},
    ]
    assert [report_with(**each)["agree"] for each in changes] == [True, True, False, False, False, False]
