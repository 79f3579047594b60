import csv
import io
import itertools
import random
from html.parser import HTMLParser

import numpy as np
import pytest

from motifbase.graph.memory_host import MemoryHost
from motifbase.language.pattern_object import pattern_from_object
from motifbase.language.pattern_text import parse_pattern
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.graph import GraphInfo
from motifbase.model.limits import Limits
from motifbase.model.memory import usable_memory
from motifbase.model.queries.plan import Match
from motifbase.service.graphs.footprints import Footprint
from motifbase.service.study.report import Subject, build_report
from motifbase.service.study.rows import Row
from motifbase.service.study.sampling import sample_text
from motifbase.service.study.validity import are_valid
from motifbase.service.study.verdict import Space
from tests import brute_force, strategies
from tests.job_calls import ENDLESS, ended, put_clique
from tests.processes import given_time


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
    assert (len(report["rows"]), report["agree"], report["limit"]) == (18, True, None)
    assert {(row["algorithm"], row["chosen"]) for row in report["rows"] if row["chosen"]} == {("auto", "plan")}
    verdict = report["verdict"]
    assert (verdict["fits"], verdict["memory_measured"], verdict["settings"], report["gains"]) == (True, True, [], [])
    assert 8 * 14 * 13 < verdict["memory_bytes"] < verdict["memory_budget_bytes"] == usable_memory() // 4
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


@pytest.mark.parametrize("directed", [True, False])
def test_a_sampled_patterns_text_finds_what_the_study_found(client, directed):
    rng, labels = strategies.seeded_random(directed), [[], ["A"], ["A", "a `b`"], ["WHERE"], ["1", "ž"]]
    vertices = [{"id": number, "labels": rng.choice(labels)} for number in range(8)]
    edges = [[n, n + 1] for n in range(7)] + [[rng.randrange(8), rng.randrange(8)] for _ in range(14)]
    graph = {"directed": directed, "multigraph": True, "vertices": vertices, "edges": edges}
    client.put("/v1/graphs/texts?replace=true", json=graph).raise_for_status()
    study = {"sample": {"sizes": [1, 3, 8], "per_size": 2}, "algorithms": ["plan"], "storages": ["memory"]}
    report = compare(client, "texts", **study)["report"]
    for each, row in zip(report["patterns"], report["rows"], strict=True):
        assert client.post("/v1/graphs/texts/count", json={"pattern": each["text"]}).json()["count"] == row["count"] > 0
        written = parse_pattern(each["text"], Limits())
        assert (written.vertices, len(written.edges)) == (
            pattern_from_object(each["pattern"], Limits()).vertices,
            each["edges"],
        )


def test_pattern_text_runs_in_chains():
    pattern = parse_pattern("(a:B:A), (b), (c), (c)-->(b), (a)-->(b), (a)-->(c), (b)-->(b), (a)-->(b)", Limits())
    assert sample_text(pattern, True) == "(a:A:B)-->(b)<--(a), (b)-->(b), (a)-->(c)-->(b)"


def test_baselines_agree_and_each_step_has_a_gain(client):
    algorithms, storages = ["vf2", "vf2-textbook", "ullmann", "ullmann-textbook"], ["memory", "database", "edge-table"]
    job = compare(client, "k14", patterns=["(a)-->(b)-->(c)"], algorithms=algorithms, storages=storages)
    report = job["report"]
    found = [(row["algorithm"], row["storage"], row["count"]) for row in report["rows"]]
    assert (found, report["agree"]) == (list(itertools.product(algorithms, storages, [14 * 13 * 12])), True)
    assert [(gain["step"], gain["baseline"], gain["ours"]) for gain in report["gains"][:5]] == [
        ("packed lists", "vf2, edge-table", "vf2, database"),
        ("algorithm", "vf2-textbook, memory", "vf2, memory"),
        ("algorithm", "vf2-textbook, database", "vf2, database"),
        ("algorithm", "vf2-textbook, edge-table", "vf2, edge-table"),
        ("packed lists", "vf2-textbook, edge-table", "vf2-textbook, database"),
    ]
    assert set(report["verdict"]["leaders"]) <= {"vf2", "ullmann"}
    assert "What each step buys" in client.get(f"/v1/jobs/{job['id']}/report").text
    assert client.post("/v1/graphs/k14/count", json={"pattern": "(a)", "algorithm": "vf2-textbook"}).status_code == 422


def test_a_long_run_has_all_threads_and_every_run_reads_the_database_afresh(start_service, new_database):
    client = start_service(database_url=new_database(), threads=3).client
    put_clique(client, "k17", 17)
    study = {"patterns": ["(a)-->(b)-->(c)-->(d)-->(e)"], "algorithms": ["vf2"], "symmetries": ["none"], "repeats": 2}
    report = compare(client, "k17", **study)["report"]
    assert [(row["threads"], row["count"]) for row in report["rows"]] == [(3, 742_560), (4, 742_560)]
    assert report["agree"] and report["rows"][1]["database_rows"] >= 14


def test_the_advised_setting_lets_a_graph_with_long_ids_stay_in_memory(start_service, new_database):
    url, ids = new_database(), [f"{number:0400}" for number in range(1000)]
    client = start_service(database_url=url, memory_cache_bytes="200KiB", max_mapped_bytes=0).client
    client.put("/v1/graphs/long", json={"edges": list(itertools.pairwise(ids))}).raise_for_status()
    verdict = compare(client, "long", patterns=["(a)-->(b)"], algorithms=["plan"])["report"]["verdict"]
    assert (verdict["fits"], verdict["storage"], verdict["memory_bytes"] > 400_000) == (False, "database", True)
    [setting] = verdict["settings"]
    assert setting["name"] == "MOTIFBASE_MEMORY_CACHE_BYTES"
    client = start_service(database_url=url, memory_cache_bytes=setting["value"]).client
    summaries = [client.post("/v1/graphs/long/count", json={"pattern": "(a)-->(b)"}).json() for _ in range(2)]
    assert [summary["storage"] for summary in summaries] == ["memory", "memory"]


def test_a_graph_beyond_the_budget_is_studied_on_its_files(start_service, new_database):
    client = start_service(database_url=new_database(), memory_cache_bytes=1).client
    put_clique(client, "k5", 5)
    report = compare(client, "k5", patterns=["(a)--(b)"], algorithms=["plan"])["report"]
    assert [(row["storage"], row["count"]) for row in report["rows"]] == [("memory", 20), ("database", 20)]
    assert not report["verdict"]["fits"] and "mapped from files" in report["verdict"]["text"][0]


def test_a_timeout_and_a_graph_too_large_are_rows(start_service, new_database):
    client = start_service(database_url=new_database(), memory_cache_bytes=1, max_mapped_bytes=0).client
    put_clique(client, "k14", 14)
    report = given_time(
        lambda time: compare(client, "k14", patterns=[ENDLESS], algorithms=["plan", "sql"], timeout=time)["report"],
        lambda got: got["rows"][0]["status"] != "timeout",
        0.2,
    )
    assert [(row["status"], row["median_seconds"]) for row in report["rows"]] == [("error", None)] + 2 * [
        ("timeout", None)
    ]
    assert "MEMORY_CACHE_BYTES" in report["rows"][0]["detail"]
    assert report["patterns"][0]["agree"] is None
    verdict = report["verdict"]
    assert (verdict["fits"], verdict["memory_measured"], verdict["algorithm"]) == (False, False, None)
    assert [setting["value"] for setting in verdict["settings"]] == ["1MiB"]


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
        ({"patterns": ["(a)"], "algorithms": ["vf2-textbook"], "mode": "homomorphism"}, 422, "does not serve"),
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
        host, match = MemoryHost(GraphArrays.from_graph(graph)), Match(pattern, mode)
        number = {vertex.id: index for index, vertex in enumerate(graph.vertices)}
        right = sorted(tuple(map(number.get, row)) for row in brute_force.embeddings(graph, pattern, mode))
        others = sorted(set(itertools.product(number.values(), repeat=len(pattern.vertices))) - set(right))
        assert are_valid(host, match, np.array(right, np.int32), Deadline())
        for wrong in rng.sample(others, min(8, len(others))) + right[:1]:
            assert not are_valid(host, match, np.array([*right, wrong], np.int32), Deadline())


def report_with(**changes):
    def row(storage, **fields):
        spread = dict.fromkeys(("min_seconds", "max_seconds"), fields["median_seconds"])
        return Row(
            "p", 1, 0, "plan", storage, "full", **{"status": "complete", "count": 5, "valid": True} | spread | fields
        )

    rows = [row("memory", median_seconds=1.0, cold_seconds=3.0, load_seconds=10.0)]
    rows.append(row("database", **{"median_seconds": 6.0} | changes))
    request = {"mode": "monomorphism", "distinct": False, "limit": None, "timeout": 9, "repeats": 1}
    graph = GraphInfo(1, "g", 1, True, False, 5, 0, 5, False, False)
    return build_report(
        request,
        graph,
        {"p": Subject(strategies.pattern("a"), None)},
        rows,
        10.0,
        Space(Footprint(1, True, 1), 0, 1, 1, 2),
    )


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
