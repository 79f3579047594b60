import json

import pytest

from tests.searches import ENDLESS_QUERY, put

VALUES = r'UNWIND ["=a\tb", 1.0, null, [1, "x"]] AS x RETURN x'


@pytest.fixture(scope="module", autouse=True)
def graph(client):
    put(client, "g", {"vertices": [{"id": "Brno", "label": "City"}]})


def test_each_format_keeps_its_summary_apart(run):
    result = run("query", "g", VALUES)
    assert result.stdout.splitlines() == ["x", r"=a\tb", "1.0", "null", '[1, "x"]']
    assert result.stderr.startswith("4 rows in ")
    assert run("query", "g", VALUES, "--csv").stdout == 'x\n"\'=a\tb"\n1.0\n""\n"[1,""x""]"\n'
    head, *rows, last = map(json.loads, run("query", "g", VALUES, "--json").stdout.splitlines())
    assert (head, rows[1], last["summary"]["count"]) == ({"columns": ["x"]}, {"row": [1.0]}, 4)
    assert run("query", "g", "UNWIND [] AS x RETURN x").stdout == "x\n"
    run("query", "g", VALUES, "--csv", "--json", code=2)


def test_a_parameter_is_json_or_else_text(run):
    given = {"a": "42", "b": '"42"', "c": "x=y", "d": "[1.0, null]", "e": "NaN", "f": "", "g": "007"}
    options = [word for name, value in given.items() for word in ("--param", f"{name}={value}")]
    printed = run("query", "g", "@-", *options, "--json", input="RETURN $a, $b, $c, $d, $e, $f, $g").stdout
    assert printed.splitlines()[1] == '{"row": [42, "42", "x=y", [1.0, null], "NaN", "", "007"]}'
    assert "NAME=VALUE" in run("query", "g", "RETURN 1", "--param", "a", code=2).stderr


@pytest.mark.parametrize("verb", [["query"], ["jobs", "query"]], ids=" ".join)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"], ids=repr)
def test_a_fault_is_pointed_at(run, verb, line_end):
    assert run(*verb, "g", f"MATCH (a){line_end}RETURN b", code=2).stderr.endswith("  RETURN b\n         ^\n")


def test_warnings_go_to_stderr(run):
    for verb, text in (("query", "MATCH (a:city) RETURN a"), ("match", "(a:city)"), ("count", "(a:city)")):
        result = run(verb, "g", text)
        assert (result.stderr.count("Warning: "), "City" in result.stderr, "City" in result.stdout) == (1, True, False)
        result = run(verb, "g", text, "--json")
        assert (result.stderr, "City" in result.stdout) == ("", True)


def test_the_exit_code_tells_of_a_timeout(run):
    assert "Time ran out" in run("query", "g", ENDLESS_QUERY, "--timeout", 0.05, "--csv", code=5).stderr


def test_a_job_prints_what_the_query_would(run):
    job = json.loads(run("jobs", "query", "g", VALUES, "--json").stdout)["id"]
    assert run("jobs", "results", job).stdout == run("query", "g", VALUES).stdout
    assert run("jobs", "results", job, "--format", "csv").stdout == run("query", "g", VALUES, "--csv").stdout
