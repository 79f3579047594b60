"""Metrics, the log, and shutdown."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from motifbase.formats.writers.embedding_batches import MEDIA_TYPE as ARROW
from tests.processes import ROOT, serve, wait_until, wait_until_ready
from tests.searches import BIPARTITE, ENDLESS_QUERY, FLOOD, FRUITLESS, PAIR, count, metric, put, read_arrow, unread


def test_metrics_count_requests_and_are_documented(start_service):
    client = start_service().client
    put(client, "measured", {"edges": [["a", "b"]]})
    count(client, "measured", "(a)", algorithm="vf2")
    count(client, "measured", "(a)", algorithm="vf2", limit=1)
    route = {"method": "POST", "route": "/v1/graphs/{name}/count"}
    assert metric(client, "motifbase_requests_total", status="200", **route) == 2
    assert metric(client, "motifbase_request_seconds_count", **route) == 2
    assert metric(client, "motifbase_queries_total", algorithm="vf2", storage="memory", status="limit") == 1
    assert metric(client, "motifbase_memory_cache_bytes") > 0
    names = set(re.findall(r"^# TYPE (motifbase_\w+)(?<!_created) ", client.get("/metrics").text, re.MULTILINE))
    assert names == set(re.findall(r"^\| `(motifbase_\w+)`", (ROOT / "docs/operating.md").read_text(), re.MULTILINE))


def test_no_request_text_becomes_a_label(start_service):
    client = start_service().client

    def series_after(text, method):
        for path in (f"/{text}", f"/v1/graphs/{text}", f"/console/{text}", f"/v1/jobs/{text}?{text}=1"):
            client.get(path), client.request(method, path)
        return {line.rpartition(" ")[0] for line in client.get("/metrics").text.splitlines()}

    series_after("first", "PURGE")
    assert series_after("second", "REPORT") == series_after("third", "MERGE")


def test_every_answer_has_a_request_id(start_service, monkeypatch):
    service = start_service()
    monkeypatch.setattr(service.runtime.database, "graph_infos", lambda: 1 / 0)
    answers = [service.client.get(path) for path in ("/healthz", "/nowhere", "/v1/graphs?x=1", "/v1/graphs")]
    assert [answer.status_code for answer in answers] == [200, 404, 422, 500]
    assert len({answer.headers["X-Request-Id"] for answer in answers}) == 4
    for given, kept in (("trace-1", True), ('a" b', False), ("x" * 129, False)):
        assert (
            service.client.get("/healthz", headers={"X-Request-Id": given}).headers["X-Request-Id"] == given
        ) == kept


def test_shutdown_ends_open_requests_with_errors_and_the_log_is_json(new_database, tmp_path):
    log = tmp_path / "log"
    with (
        log.open("w") as file,
        serve(database_url=new_database(), data_dir=tmp_path, shutdown_timeout=0.2, log=file) as (process, client),
        ThreadPoolExecutor(8) as threads,
        ExitStack() as stack,
    ):
        wait_until_ready(client)
        put(client, "g", BIPARTITE)
        refused = client.get("/v1/graphs/a%0Ab", headers={"Authorization": "Bearer secret"})
        endless = {"pattern": FRUITLESS, "algorithm": "plan", "timeout": 3600}
        searches = [
            threads.submit(client.post, f"/v1/graphs/g/{route}", json=endless | engine)
            for route in ("match", "count")
            for engine in ({}, {"algorithm": "sql"})
        ]
        searches.append(threads.submit(client.post, "/v1/common-subgraphs", json=PAIR | {"maximum": True}))
        endless_query = {"query": ENDLESS_QUERY, "timeout": 3600}
        searches.append(threads.submit(client.post, "/v1/graphs/g/query", json=endless_query))
        arrow = threads.submit(client.post, "/v1/graphs/g/match", json=endless, headers={"Accept": ARROW})
        distance = threads.submit(client.post, "/v1/distance", json=PAIR)
        # A reader that takes nothing must not keep the service from stopping.
        stack.enter_context(unread(client, "/v1/graphs/g/match", {"pattern": FLOOD, "storage": "database"}))
        wait_until(lambda: metric(client, "motifbase_searches_under_way") == 9)
        process.terminate()
        assert process.wait(60) == 0

    lasts = [json.loads(search.result().text.splitlines()[-1]) for search in searches]
    for summary in (*(last.get("summary", last) for last in lasts), read_arrow(arrow.result().content)[1]):
        assert (summary["status"], "is stopping" in summary["detail"]) == ("error", True)
    assert (distance.result().status_code, distance.result().headers["Retry-After"]) == (503, "1")

    entries = [json.loads(line) for line in log.read_text().splitlines()]
    [entry] = [entry for entry in entries if entry.get("request_id") == refused.headers["X-Request-Id"]]
    assert (entry["level"], entry["method"], entry["path"], entry["status"]) == ("info", "GET", "/v1/graphs/a\nb", 401)
    assert "secret" not in log.read_text()
    assert [entry for entry in entries if "exception" in entry or entry["logger"] == "psycopg.pool"] == []
