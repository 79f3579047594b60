"""Every problem has a code, and its hints as data beside a detail in the terms of HTTP."""

import json

import psycopg
import pytest

from tests.job_calls import ended, submit, submit_query

QUERY, MATCH = "POST /v1/graphs/g/query", "POST /v1/graphs/g/match"
RAGGED = "source,target\na,b\nc\n"


@pytest.fixture(scope="module", autouse=True)
def graph(client):
    client.put("/v1/graphs/g", json={"vertices": [{"id": "a", "label": "City"}], "edges": [["a", "b"]]})


def pointed_to(text, hints):
    return [(hint["kind"], hint["name"], hint.get("value"), text[hint["start"] : hint["end"]]) for hint in hints]


def ask(client, request, body=None):
    content = json.dumps(body) if isinstance(body, dict) else body
    return client.request(*request.split(), content=content)


@pytest.mark.parametrize(
    ("request_line", "body", "status", "code"),
    [
        ("GET /v1/graphs/none", None, 404, "unknown_graph"),
        ("GET /v1/jobs/none", None, 404, "unknown_job"),
        ("GET /v1/none", None, 404, "unknown_route"),
        ("POST /v1/graphs", None, 405, "wrong_method"),
        ("GET /v1/graphs?limt=1", None, 422, "unknown_option"),
        ("GET /v1/graphs?limit=x", None, 422, "invalid_option"),
        ("POST /v1/jobs", {}, 422, "missing_option"),
        ("POST /v1/jobs", "{", 422, "invalid_body"),
        (QUERY, "{", 422, "invalid_body"),
        (QUERY, {}, 422, "missing_option"),
        (QUERY, {"query": "MATCH (a"}, 422, "syntax_error"),
        (QUERY, {"query": "CREATE (a)"}, 422, "unsupported_syntax"),
        (QUERY, {"query": "RETURN x"}, 422, "unknown_variable"),
        (QUERY, {"query": "RETURN $x"}, 422, "missing_parameter"),
        (QUERY, {"query": "MATCH (a) WHERE count(*) > 1 RETURN a"}, 422, "invalid_query"),
        (QUERY, {"query": "UNWIND [0] AS x RETURN 1 / x"}, 422, "evaluation_failed"),
        (MATCH, {"pattern": {"edges": 5}}, 422, "invalid_pattern"),
        (MATCH, {"pattern": "(a)", "distinct": True, "mode": "homomorphism"}, 422, "unsupported"),
        ("POST /v1/graphs/g/search", {"pattern": "(a)"}, 422, "not_a_collection"),
        ("PATCH /v1/graphs/g", {"remove": {"vertices": ["z"]}}, 422, "invalid_edit"),
        ("PUT /v1/graphs/g", "a,b\n", 409, "name_taken"),
        ("PUT /v1/graphs/h", RAGGED, 422, "bad_row"),
        ("PUT /v1/graphs/h", "source,target,on\na,b,02/04/2026\n", 422, "ambiguous_file"),
        ("PUT /v1/graphs/h", "%PDF-1.4\n", 422, "not_a_graph"),
        ("PUT /v1/graphs/h", '{"edges": [', 422, "bad_file"),
        ("PUT /v1/graphs/h", "", 422, "empty_import"),
    ],
)
def test_a_problem_has_its_code(client, request_line, body, status, code):
    problem = ask(client, request_line, body).json()
    assert (problem["status"], problem["code"], type(problem["hints"])) == (status, code, list)


@pytest.mark.parametrize(
    ("request_line", "body", "hint"),
    [
        ("GET /v1/jobs/none", None, ("action", "list_jobs", None, "GET /v1/jobs lists the jobs.")),
        ("GET /v1/graphs?limt=1", None, ("suggestion", "limit", None, "'limit'")),
        ("GET /v1/graphs?limit=x", None, ("option", "limit", None, "The query parameter 'limit'")),
        ("PUT /v1/graphs/g", "a,b\n", ("option", "replace", True, "replace=true")),
        ("PUT /v1/graphs/h?vertex_id=a", "source,target\na,b\n", ("option", "vertices", None, "the part `vertices`")),
        (QUERY, {"query": "WITH 1 AS `😀one` RETURN `😀on`"}, ("suggestion", "😀one", None, '"😀one"')),
        (
            MATCH,
            {"pattern": "(a)", "timeout": 1e9},
            ("setting", "MOTIFBASE_MAX_TIMEOUT", None, "MOTIFBASE_MAX_TIMEOUT"),
        ),
        (MATCH, {"pattern": "(a)", "algorithm": "paths"}, ("option", "algorithm", "auto", '"algorithm": "auto"')),
    ],
)
def test_a_hint_lies_where_the_detail_words_it(client, request_line, body, hint):
    problem = ask(client, request_line, body).json()
    assert hint in pointed_to(problem["detail"], problem["hints"])


@pytest.mark.parametrize("name", ["header=true", "{x}", "{header=true}", "`source`"])
def test_a_users_text_is_no_hint(client, name):
    problem = client.put("/v1/graphs/h", params={"source": name}, content="from,to\na,b\n").json()
    assert repr(name) in problem["detail"]
    assert pointed_to(problem["detail"], problem["hints"]) == [("option", "source", None, "`source`")]


@pytest.mark.parametrize(
    ("limit", "request_line", "body", "code"),
    [
        ("max_request_bytes", MATCH, {"pattern": "(a)"}, "body_too_large"),
        ("max_pattern_vertices", MATCH, {"pattern": "(a)-->(b)-->(c)"}, "pattern_too_large"),
        ("max_nesting", "PUT /v1/graphs/h", {"vertices": [{"id": "a", "properties": {"a": [[1]]}}]}, "file_limit"),
        ("memory_cache_bytes", MATCH, {"pattern": "(a)", "storage": "memory"}, "graph_memory"),
    ],
)
def test_a_limit_is_named_by_its_setting(start_service, limit, request_line, body, code):
    problem = ask(start_service(max_mapped_bytes=0, **{limit: 2}).client, request_line, body).json()
    assert (problem["status"], problem["code"]) == (413, code)
    assert [hint["name"] for hint in problem["hints"] if hint["kind"] == "setting"] == [f"MOTIFBASE_{limit.upper()}"]


def test_warnings_and_skipped_rows_have_their_hints_beside_them(client):
    summary = ask(client, "POST /v1/graphs/g/count", {"pattern": "(a:Citty)"}).json()
    assert pointed_to(summary["warnings"][0], summary["warning_hints"][0]) == [("suggestion", "City", None, '"City"')]
    rows = "source,target,w\na,b,1\na,b,2\nNULL,c,3\n"
    report = ask(client, "PUT /v1/graphs/h?multigraph=false&on_error=skip&dry_run=true", rows).json()["import"]
    assert pointed_to(report["warnings"][-1], report["warning_hints"][-1])[0][1:3] == ("multigraph", True)
    assert pointed_to(report["skipped"][0]["reason"], report["skipped"][0]["hints"])[0][1:3] == ("exact", True)


def test_a_stream_that_breaks_off_has_the_code_in_its_summary(client):
    answer = ask(client, QUERY, {"query": "UNWIND range(300000, 0, -1) AS x RETURN 1 / x"})
    summary = json.loads(answer.text.splitlines()[-1])["summary"]
    assert (summary["status"], summary["code"]) == ("error", "evaluation_failed")


def test_a_failed_job_keeps_code_and_hints(client):
    job = ended(client, client.put("/v1/graphs/h", content=RAGGED, headers={"Prefer": "respond-async"}).json())
    assert job["problem"] == ask(client, "PUT /v1/graphs/h", RAGGED).json() | {"detail": job["detail"]}
    assert (job["code"], pointed_to(job["detail"], job["hints"])[0][3]) == ("bad_row", "on_error=skip")
    job = ended(client, submit_query(client, "g", "UNWIND [0] AS x RETURN 1 / x"))
    last_line = client.get(f"/v1/jobs/{job['id']}/results").text.splitlines()[-1]
    assert job["code"] == json.loads(last_line)["summary"]["code"] == "evaluation_failed"


@pytest.mark.parametrize(
    ("outcome", "status", "code"),
    [('{"kind": "TooLarge", "file": null, "line": 3, "column": null}', 413, "too_large"), (None, 503, "worker_lost")],
)
def test_a_job_that_an_earlier_release_stored_shows_its_problem(client, settings, outcome, status, code):
    job = ended(client, submit(client, "g", "(a)"))
    with psycopg.connect(settings.database_url) as connection:
        connection.execute(
            "UPDATE motifbase.jobs SET state = 'failed', detail = 'Pass header=true.', outcome = %s WHERE id = %s",
            (outcome, job["id"]),
        )
    problem = client.get(f"/v1/jobs/{job['id']}").json()["problem"]
    assert [problem[name] for name in ("status", "code", "detail", "hints")] == [status, code, "Pass header=true.", []]
