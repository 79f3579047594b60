"""Errors and warnings name verbs and flags, and not the routes, parts and fields of the HTTP API."""

import json

import pytest


@pytest.mark.parametrize(
    ("arguments", "text", "code", "said"),
    [
        (["describe", "nowhere"], None, 3, "`motifbase graphs` lists the graphs."),
        (["import", "g", "-"], "a,b\n", 4, "or use --replace."),
        (["import", "h", "-"], "source,target\na,b\nc\n", 2, "use --on-error skip to"),
        (["import", "h", "-", "--vertex-id", "a"], "source,target\na,b\n", 2, "Give one as --vertices."),
        (["import", "h", "-", "--source", "`target`"], "x,y\na,b\n", 2, "--source names the column '`target`'"),
        (["import", "h", "-"], '{"edges": [5]}', 2, "an object with `source` and `target`"),
        (["match", "g", "(a) LIMIT 1"], None, 2, "Use --limit."),
        (["match", "g", "(a)", "--distinct", "--mode", "homomorphism"], None, 2, "use --mode monomorphism."),
        (["match", "g", "(a)", "--timeout", "-1"], None, 2, "Error: --timeout "),
        (["query", "g", "RETURN $x"], None, 2, "Give it one with --param."),
        (["query", "g", "MATCH (a:mode) RETURN a"], None, 0, 'No vertex has the label "mode".'),
        (["import", "h", "-", "--source", "header=true {x}"], "x,y\na,b\n", 2, "the column 'header=true {x}'"),
        (["import", "g", "-", "--replace", "--no-multigraph"], "from,to,w\na,b,1\na,b,2\n", 0, "Use --multigraph to"),
        (
            ["match", "g", "MATCH (a) RETURN a"],
            None,
            2,
            "`motifbase query`. Or choose the vertices to report with --return",
        ),
        (["search", "g", "(a)"], None, 2, "`motifbase import --collection`"),
        (["census", "g", "--size", "9"], None, 2, "Error: --size must be a whole number"),
    ],
)
def test_a_message_names_flags_and_keeps_the_users_own_text(run, arguments, text, code, said):
    run("import", "g", "-", "--replace", input="a,b\n")
    assert said in run(*arguments, input=text, code=code).stderr


def test_json_has_the_services_own_words(run):
    problem = json.loads(run("describe", "nowhere", "--json", code=3).stderr)
    (hint,) = problem["hints"]
    assert (problem["code"], problem["detail"][hint["start"] :]) == (
        "unknown_graph",
        "GET /v1/graphs lists the graphs.",
    )
