"""The route /query. What queries mean is tested nearer to the engine."""

import json
import threading

import httpx
import pyarrow as pa
import pytest

from motifbase.formats.writers.row_writers import ArrowWriter
from motifbase.questions import reading
from motifbase.service.graphs.demo import load_demo
from motifbase.service.queries import source
from tests.processes import given_time, wait_until
from tests.searches import (
    ARROW,
    ENDLESS_QUERY,
    FLOODING_QUERY,
    count,
    match,
    metric,
    put,
    query,
    read_arrow,
    ring,
    unread,
)

ADA = {"id": "Ada", "labels": ["Person", "Poet"], "properties": {"n": 10**30, "share": 1.0}}
BEN = {"id": "Ben", "labels": [], "properties": {}}
PAID = [{"source": "Ada", "target": "Ben", "label": "paid", "properties": {"amount": n}} for n in (5, 7.5)]
# Its fault lies behind many turns' work.
LATE_FAULT = "UNWIND range(1, 2000) AS a UNWIND range(1, 1000) AS b WITH a, 1 / (2000 - a) AS n"

both_storages = pytest.mark.parametrize("storage", ["memory", "database"])


@pytest.fixture(scope="module", autouse=True)
def graphs(service):
    load_demo(service.runtime)
    put(service.client, "g", {"multigraph": True, "vertices": [ADA, "Ben"], "edges": PAID})


def post(client, text, accept="*/*", **fields):
    return client.post("/v1/graphs/g/query", json={"query": text, **fields}, headers={"Accept": accept})


@both_storages
def test_elements_come_whole_also_inside_lists_and_maps(client, storage):
    text = "MATCH p = (b)<-[e]-(a) RETURN a, e, p, {ends: [a, b]} AS map ORDER BY e.amount"
    columns, rows, summary = query(client, "g", text, storage=storage)
    assert columns == ["a", "e", "p", "map"]
    assert rows == [[ADA, e, {"vertices": [BEN, ADA], "edges": [e]}, {"ends": [ADA, BEN]}] for e in PAID]
    assert type(rows[0][0]["properties"]["share"]) is float
    assert (summary["status"], summary["count"], summary["storage"]) == ("complete", 2, storage)
    assert (summary["database_queries"] > 0) == (summary["storage"] == "database") and "warnings" not in summary


def test_named_properties_need_no_database_once_they_are_loaded(client):
    text = "MATCH ()-[e]->() RETURN sum(e.amount)"
    _, rows, summary = [query(client, "g", text, storage="memory") for _ in range(2)][-1]
    assert (rows, summary["database_queries"]) == ([[12.5]], 0)


def test_parameters_arrive_exactly(client):
    values = [10**40 + 1, -(2**63) - 1, 1.0, 0.1, 5e-324, 1.7976931348623157e308, "'\\\n😀", {"a": [None, True]}]
    [[found]] = query(client, "g", "RETURN $values", parameters={"values": values})[1]
    assert json.dumps(found) == json.dumps(values)


def test_each_format_is_chosen_by_accept(client):
    text = "MATCH (a)-[e]->() RETURN '=' + id(a) AS who, e.amount AS amount, date('2026-01-02') AS day ORDER BY amount"
    answer = post(client, text, f"{ARROW};q=0.5, text/csv")
    assert answer.headers["content-type"] == "text/csv; charset=utf-8"
    assert answer.text == "who,amount,day\n'=Ada,5,2026-01-02\n'=Ada,7.5,2026-01-02\n"
    content = post(client, text, ARROW).content
    assert pa.ipc.open_stream(content).schema.types == [pa.string(), pa.float64(), pa.string()]
    rows, summary = read_arrow(content)
    assert ([row["amount"] for row in rows], summary["status"], summary["count"]) == ([5, 7.5], "complete", 2)


def test_an_empty_answer_is_whole_in_each_format(client):
    text = "UNWIND [] AS x RETURN x"
    assert query(client, "g", text)[:2] == (["x"], [])
    assert post(client, text, "text/csv").text == "x\n"
    assert read_arrow(post(client, text, ARROW).content)[1]["status"] == "complete"


def test_rows_of_several_threads_share_one_arrow_schema(start_service, monkeypatch):
    monkeypatch.setattr(ArrowWriter, "look_ahead_bytes", 100_000)
    client = start_service(threads=3).client
    put(client, "ring", {"edges": ring(600)})
    body = {"query": "MATCH (a), (b) RETURN id(a) AS a, size(id(b)) AS b"}
    table = pa.ipc.open_stream(
        client.post("/v1/graphs/ring/query", json=body, headers={"Accept": ARROW}).content
    ).read_all()
    assert (len(table), table["b"].to_numpy().sum()) == (600 * 600, 600 * (10 * 2 + 90 * 3 + 500 * 4))


def test_a_value_that_outgrows_its_arrow_type_ends_the_stream(client, monkeypatch):
    monkeypatch.setattr(ArrowWriter, "look_ahead_bytes", 1)
    text = "UNWIND range(1, 5000) AS n RETURN CASE WHEN n < 5000 THEN n ELSE 0.5 END AS x"
    rows, summary = read_arrow(post(client, text, ARROW).content)
    assert (summary["status"], "toFloat()" in summary["detail"]) == ("error", True)
    assert [row["x"] for row in rows] == list(range(1, summary["count"] + 1))


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"query": "MATCH (a)\nRETURN b"}, "line 2, column 8"),
        ({"query": "CREATE (a)"}, "CREATE"),
        ({"query": "RETURN $x"}, '"x"'),
        ({"query": "RETURN $x", "parameters": {"x": "\ud800"}}, "surrogate"),
        ({"query": "RETURN 1 AS `\ud800`"}, "surrogate"),
        ({"query": "RETURN 1 / 0"}, "zero"),
        ({"query": f"{LATE_FAULT} RETURN sum(n)"}, "zero"),
        ({"query": "RETURN 1", "algorithm": "paths"}, '"algorithm" must be'),
        ({"query": "RETURN 1", "mode": "inscribed"}, '"mode" must be'),
        ({"query": "RETURN 1", "parameters": [1]}, '"parameters" must be'),
        ({"query": "RETURN 1", "params": {}}, "Did you mean 'parameters'?"),
        ({"query": "RETURN 1", "timeout": 1e9}, "MOTIFBASE_MAX_TIMEOUT"),
        ({"pattern": "(a)"}, "Unknown field 'pattern'. Use one of: query,"),
    ],
)
def test_a_fault_before_the_first_row_is_a_422(client, fields, said):
    answer = client.post("/v1/graphs/g/query", content=json.dumps(fields))
    assert (answer.status_code, said in answer.json()["detail"]) == (422, True), answer.text
    wait_until(lambda: metric(client, "motifbase_searches_under_way") == 0)


def test_a_later_fault_ends_the_stream(client):
    text = f"{LATE_FAULT} WHERE a = 1 OR n < 0 RETURN n"
    _, rows, summary = query(client, "g", text)
    assert (summary["status"], summary["count"], "zero" in summary["detail"]) == ("error", len(rows), True)
    assert read_arrow(post(client, text, ARROW).content)[1]["status"] == "error"
    with pytest.raises(httpx.RemoteProtocolError):
        post(client, text, "text/csv")


def test_only_a_whole_answer_looks_whole_after_a_timeout(client):
    for text, has_rows in ((FLOODING_QUERY, True), (ENDLESS_QUERY, False), (f"{FLOODING_QUERY} ORDER BY a", False)):
        _, rows, summary = given_time(
            lambda time, text=text: query(client, "g", text, timeout=time),
            lambda got, has=has_rows: got[1] or not has,
            0.3,
        )
        assert (summary["status"], summary["count"], bool(rows)) == ("timeout", len(rows), has_rows)
    rows, summary = read_arrow(post(client, FLOODING_QUERY, ARROW, timeout=0.05).content)
    assert (summary["status"], summary["count"]) == ("timeout", len(rows))
    assert post(client, ENDLESS_QUERY, "text/csv", timeout=0.05).status_code == 422
    with pytest.raises(httpx.RemoteProtocolError):
        # Before the first row it is a refusal.
        given_time(lambda time: post(client, FLOODING_QUERY, "text/csv", timeout=time), lambda got: got.is_success, 0.3)


@pytest.mark.parametrize("text", [ENDLESS_QUERY, FLOODING_QUERY], ids=["before a row", "among rows"])
def test_a_hang_up_stops_a_query_that_is_endless(client, text):
    with unread(client, "/v1/graphs/g/query", {"query": text, "timeout": 3600}):
        wait_until(lambda: metric(client, "motifbase_searches_under_way") == 1)
    wait_until(lambda: metric(client, "motifbase_searches_under_way") == 0)


def test_long_texts_and_constants_are_not_read_on_the_event_loop(client, monkeypatch):
    parse, threads = reading.parse_query, []

    def watched(*arguments):
        parsed = parse(*arguments)
        threads.append(threading.current_thread().name.startswith("blocking"))
        return parsed

    monkeypatch.setattr(reading, "parse_query", watched)
    for text in ("RETURN 1 LIMIT 1", "RETURN 1" + " " * 1000, "RETURN 1 LIMIT size(range(1, 9))"):
        assert query(client, "g", text)[1] == [[1]]
    assert threads == [False, True, True]


def test_explain_gives_the_plan_and_runs_nothing(client):
    text = "MATCH (a)-->(b) RETURN id(a), 1 / 0"
    columns, rows, summary = query(client, "g", f"EXPLAIN {text}")
    explained = client.post("/v1/graphs/g/explain", json={"query": text}).json()
    assert (columns, [line for [line] in rows]) == (["plan"], explained["plan"])
    assert (summary["count"], summary["algorithm"]) == (len(rows), explained["algorithm"])
    assert client.post("/v1/graphs/g/explain", json={"query": f"EXPLAIN {text}"}).json() == explained
    refused = client.post("/v1/graphs/g/explain", json={"query": text, "timeot": 1}).json()
    assert refused["detail"] == "Unknown field 'timeot'. Did you mean 'timeout'?"


def test_a_query_that_names_an_id_need_not_load_a_large_graph(client, monkeypatch):
    monkeypatch.setattr(source, "QUICK_TO_LOAD", 2)
    put(client, "unloaded", {"edges": ring(3)})
    texts = "MATCH (a)-->(b) WHERE id(a) = 'v0' RETURN id(b)", "MATCH (a) RETURN count(*)"
    assert [query(client, "unloaded", text)[2]["storage"] for text in texts] == ["database", "memory"]


@both_storages
@pytest.mark.parametrize(
    ("pattern", "meant"),
    [("(a:city)", "City"), ("(a) WHERE a.populaton > 1", "population"), ('(a) WHERE id(a) = "brno"', "Brno")],
)
def test_a_typo_is_warned_of_at_every_door(client, storage, pattern, meant):
    for summary in (
        count(client, "demo", pattern, storage=storage),
        match(client, "demo", pattern, storage=storage)[1],
        match(client, "demo", pattern, arrow=True, storage=storage)[1],
        query(client, "demo", f"MATCH {pattern} RETURN a", storage=storage)[2],
        query(client, "demo", f"MATCH {pattern} RETURN count(*)", storage=storage)[2],
    ):
        [warning] = summary["warnings"]
        assert meant in warning


@both_storages
def test_a_typo_is_warned_of_after_many_rows(client, storage):
    _, rows, summary = query(client, "demo", "MATCH (a), (b) RETURN a.populaton", storage=storage)
    assert (len(rows), "population" in summary["warnings"][0]) == (43 * 43, True)
    assert "warnings" not in count(client, "demo", "(a:City) WHERE a.population < 0", storage=storage)


def test_queries_are_counted_in_the_metrics(client):
    before = metric(client, "motifbase_queries_total", status="complete")
    query(client, "g", "RETURN 1")
    assert metric(client, "motifbase_queries_total", status="complete") == before + 1


def test_a_light_query_of_many_rows_is_answered_whole_and_a_large_one_streamed(client, monkeypatch):
    monkeypatch.setattr("motifbase.running.run._LIGHT_SECONDS", 600)
    # The first loads the graph.
    _, light, large = (post(client, f"UNWIND range(1, {rows}) AS x RETURN x") for rows in (1, 2000, 200_000))
    assert (len(light.text.splitlines()), "content-length" in light.headers) == (2002, True)
    assert (len(large.text.splitlines()), "content-length" in large.headers) == (200_002, False)


def test_an_edge_that_came_and_went_between_two_queries_is_on_no_path(client):
    put(client, "paths", {"edges": [{"source": "a", "target": "b", "label": "x"}, ["c", "c"]]})
    asked = {"query": "MATCH (x)-[es*1..2]->(y) WHERE id(x) = 'b' RETURN size(es), id(y)"}
    for edits in [], ["add", "remove"]:
        for side in edits:
            client.patch("/v1/graphs/paths", json={side: {"edges": [["b", "c"]]}}).raise_for_status()
        _, *rows, last = map(json.loads, client.post("/v1/graphs/paths/query", json=asked).text.splitlines())
        assert (rows, last["summary"]["status"]) == ([], "complete")
