import csv
import json

import networkx as nx
import pytest

from motifbase import Client

TRIANGLE = "(a)--(b)--(c)--(a)"
ENDLESS = "--".join(f"(v{i})" for i in [*range(12), 0])


@pytest.fixture(scope="module", autouse=True)
def graphs(service):
    named = {"k4": nx.complete_graph(4), "c4": nx.cycle_graph(4), "p4": nx.path_graph(4)}
    with Client(service.url) as client:
        for name, graph in (named | {"crowd": nx.gnp_random_graph(150, 0.5, seed=1)}).items():
            client.import_graph(name, graph, replace=True)


def test_match_prints_rows_and_keeps_its_summary_apart(run):
    result = run("match", "k4", TRIANGLE, "--distinct")
    header, *rows = (line.split("\t") for line in result.stdout.splitlines())
    assert (header, sorted("".join(sorted(row)) for row in rows)) == (["a", "b", "c"], ["012", "013", "023", "123"])
    assert result.stderr.startswith("4 embeddings in ") and "That is all" in result.stderr


def test_json_is_the_services_stream(run):
    *rows, last = map(json.loads, run("match", "k4", TRIANGLE, "-n", 5, "--return", "b", "--json").stdout.splitlines())
    assert [list(row["embedding"]) for row in rows] == [["b"]] * 5
    assert (last["summary"]["status"], last["summary"]["count"]) == ("limit", 5)


def test_labels_and_properties_get_columns(run):
    vertices = [{"id": "x", "label": "L", "properties": {"n": 1}}, "y"]
    run("import", "described", "-", "--replace", input=json.dumps({"vertices": vertices, "edges": [["x", "y"]]}))
    assert run("match", "described", "(a)-->(b)", "--labels", "--properties").stdout.splitlines() == [
        "a\ta.label\ta.properties\tb\tb.label\tb.properties",
        'x\tL\t{"n": 1}\ty\t\t{}',
    ]


def test_several_labels_share_a_cell(run):
    vertices = [{"id": "x", "labels": ["L", "M"]}, {"id": "y", "label": "N"}]
    run("import", "described", "-", "--replace", input=json.dumps({"vertices": vertices}))
    assert sorted(run("match", "described", "(a)", "--labels").stdout.splitlines()) == ["a\ta.label", "x\tL;M", "y\tN"]


def test_every_way_to_write_a_pattern(run, tmp_path):
    as_object = '{"edges": [[1, 2], [2, 3], [3, 4], [4, 1]]}'
    (tmp_path / "square.cypher").write_text("(a)--(b)--(c),\r\n(c)--(d)--(a)\r\n", encoding="utf-8-sig")
    for pattern in ("(a)--(b)--(c)--(d)--(a)", as_object, "graph:c4", f"@{tmp_path / 'square.cypher'}", "@-"):
        assert run("count", "k4", pattern, "--distinct", input=as_object).stdout == "3\n"
    assert run("count", "k4", "graph:c4", "--mode", "induced").stdout == "0\n"


def test_a_syntax_error_is_pointed_at(run):
    assert run("count", "k4", "(a)-->(b),\n(b)-?(c)", code=2).stderr.endswith("  (b)-?(c)\n      ^\n")


def test_a_timeout_has_its_own_code(run):
    result = run("count", "crowd", ENDLESS, "--timeout", 0.05, "--json", code=5)
    assert json.loads(result.stdout)["status"] == "timeout" and "Time ran out" in result.stderr
    assert "Time ran out" in run("match", "crowd", ENDLESS, "--timeout", 0.01, code=5).stderr


def test_explain_shows_steps_and_statements(run):
    assert "→" in run("explain", "k4", TRIANGLE, "--algorithm", "plan").stdout
    assert "SELECT" in run("explain", "k4", TRIANGLE, "--algorithm", "sql").stdout


def test_isomorphism_answers_by_its_exit_code(run):
    square = '{"directed": false, "edges": [["w", "x"], ["x", "y"], ["y", "z"], ["z", "w"]]}'
    verdict, *pairs = run("isomorphism", "c4", square, "--mapping").stdout.splitlines()
    assert (verdict, sorted(pair.split("\t")[1] for pair in pairs)) == ("Isomorphic.", list("wxyz"))
    assert run("isomorphism", "c4", "p4", code=1).stdout == "Not isomorphic (told apart by sizes).\n"


def test_canonical_form_takes_an_inline_graph(run):
    inline = '{"directed": false, "edges": [["a", "b"], ["b", "c"], ["c", "d"]]}'
    assert run("canonical-form", inline).stdout == run("canonical-form", "p4").stdout


def test_canonical_form_lists_orbits(run):
    _, automorphisms, _, *orbits = run("canonical-form", "p4", "--orbits").stdout.splitlines()
    assert (automorphisms.split(), sorted(sorted(orbit.split()) for orbit in orbits)) == (
        ["Automorphisms", "2"],
        [["0", "3"], ["1", "2"]],
    )


def test_common_subgraphs_distance_and_extension(run):
    size, *pairs = run("common-subgraphs", "c4", "p4", "--maximum").stdout.split()
    assert (size, len(pairs)) == ("3", 3)
    assert run("distance", "k4", "p4").stdout == "Distance: 3 (exact)\n"
    for verb in (("distance", "k4", "p4"), ("extension", "p4", "graph:k4")):
        answer = json.loads(run(*verb, "--algorithm", "lerp", "--walk-length", 4, "--json").stdout)
        assert answer["steps"][0]["walk_length"] == 4
    assert json.loads(run("extension", "p4", "graph:k4", "--json").stdout)["cost"] == 3
    assert "give the host by its name" in run("extension", '{"edges": [[1, 2]]}', TRIANGLE, "--apply", code=2).stderr


def test_a_job_from_submission_to_deletion(run, tmp_path):
    job = json.loads(run("jobs", "submit", "k4", TRIANGLE, "--json").stdout)
    assert (job["state"], job["count"]) == ("done", 24)
    assert str(job["id"]) in run("jobs").stdout
    first = run("jobs", "results", job["id"], "--limit", 10)
    rest = run("jobs", "results", job["id"], "--cursor", first.stderr.split()[-1])
    assert len(set(first.stdout.splitlines()[1:] + rest.stdout.splitlines()[1:])) == 24
    run("jobs", "results", job["id"], tmp_path / "all.csv")
    assert len((tmp_path / "all.csv").read_text().splitlines()) == 25
    run("jobs", "delete", job["id"])
    run("jobs", "show", job["id"], code=3)


def test_a_cancelled_job_fails_its_watcher(run):
    job = run("jobs", "submit", "crowd", ENDLESS, "--no-store", "--detach").stdout.strip()
    run("jobs", "cancel", job)
    assert "cancelled" in run("jobs", "wait", job, code=8).stderr


def test_the_results_of_an_unfinished_job_do_not_pass_for_all(run, tmp_path):
    job = run("jobs", "submit", "crowd", ENDLESS, "--algorithm", "sql", "--detach").stdout.strip()
    assert "has not finished" in run("jobs", "results", job, tmp_path / "so-far.csv", code=5).stderr
    run("jobs", "cancel", job)
    run("jobs", "wait", job, code=8)
    assert "not all the results" in run("jobs", "results", job, tmp_path / "so-far.csv", code=8).stderr
    run("jobs", "delete", job)


def test_compare_prints_a_table_and_saves_its_report(run, tmp_path):
    files = ["--csv", tmp_path / "study.csv", "--html", tmp_path / "study.html"]
    printed = run("compare", "k4", TRIANGLE, "--algorithms", "plan,sql", "--storages", "memory,database", *files).stdout
    engines = [["plan", "memory"], ["plan", "database"], ["sql", "database"]]
    assert all(any(set(engine) <= set(line.split()) for line in printed.splitlines()) for engine in engines)
    assert "The answers agree." in printed and "within the budget of" in printed
    rows = csv.DictReader((tmp_path / "study.csv").read_text(encoding="utf-8-sig").splitlines())
    assert sorted([row["algorithm"], row["storage"]] for row in rows) == sorted(engines)
    assert "<svg" in (tmp_path / "study.html").read_text()


def test_census_with_significance_and_a_plan_of_ones_own(run, client):
    client.put("/v1/graphs/paw", json={"directed": False, "edges": [[1, 2], [2, 3], [3, 1], [3, 4]]})
    lines = run("census", "paw", "--samples", 3, "--seed", 1).stdout.splitlines()
    assert [line.split()[:3] for line in lines] == [
        ["Shape", "Count", "Mean"],
        ["path", "2", "2.0"],
        ["triangle", "1", "1.0"],
    ]
    assert "--samples" in run("census", "paw", "--seed", 1, code=2).stderr
    plan = "--order", "c,a", "--partition", "a,c", "--distinct", "--json"
    explained = json.loads(run("explain", "paw", "(a)--(b)--(c)", *plan).stdout)
    assert (explained["order"], explained["partition"]) == (["c", "a", "b"], [["c", "a"], ["b"]])
