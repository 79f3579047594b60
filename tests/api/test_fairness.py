"""Heavy, stalled and vanished clients beside ordinary ones. Bounds are generous: outcomes are tested, not speed."""

from contextlib import ExitStack

import psutil
import pytest

from tests.processes import is_idle, serve, wait_until, wait_until_ready
from tests.searches import BIPARTITE, FLOOD, FRUITLESS, PAIR, count, metric, put, running_joins, spurred, unread

PATIENCE = 60
FOR_EVER = {"timeout": 3600}
MIB = 1 << 20


def counting(**engine):
    return "/v1/graphs/bipartite/count", {"pattern": FRUITLESS, **engine, **FOR_EVER}


def flood(**engine):
    return "/v1/graphs/bipartite/match", {"pattern": FLOOD, **engine, **FOR_EVER}


ENDLESS = {
    **{name: counting(algorithm=name) for name in ("plan", "vf2", "ullmann", "sql")},
    **{f"{name}-database": counting(algorithm=name, storage="database") for name in ("plan", "ullmann")},
    "paths": counting(algorithm="paths", mode="inscribed", pattern=spurred(FRUITLESS)),
    "sql-stream": ("/v1/graphs/bipartite/match", counting(algorithm="sql")[1]),
    "common-subgraphs": ("/v1/common-subgraphs", PAIR | {"maximum": True}),
    "canonical-form": ("/v1/graphs/symmetric/canonical-form?timeout=3600", None),
    "distance": ("/v1/distance", PAIR),
    "extension": ("/v1/extension", {"host": PAIR["left"], "pattern": PAIR["right"], **FOR_EVER}),
}
STREAMS = {
    "memory": flood(),
    "database": flood(storage="database"),
    "sql": flood(algorithm="sql"),
    "common-subgraphs": ("/v1/common-subgraphs", PAIR),
    "export": ("/v1/graphs/wordy/export", None),
    "long-ids": ("/v1/graphs/wordy/match", {"pattern": "(a), (b), (c)", **FOR_EVER}),
    "large-properties": (
        "/v1/graphs/wordy/match",
        {"pattern": "(a), (b), (c)", "return": {"properties": True}, **FOR_EVER},
    ),
}


@pytest.fixture(scope="module")
def database_url(new_database):
    return new_database()


@pytest.fixture(scope="module")
def served(database_url, tmp_path_factory):
    with serve(database_url=database_url, data_dir=tmp_path_factory.mktemp("fair"), threads=2) as (process, client):
        wait_until_ready(client)
        put(client, "bipartite", BIPARTITE)
        arms = [
            edge
            for hub in "gh"
            for n in range(4000)
            for edge in ([hub, f"{hub}{n}"], [f"{hub}{n}", f"{hub}{n}'"], [f"{hub}{n}'", hub])
        ]
        put(client, "symmetric", {"directed": False, "edges": [["g", "h"], *arms]})
        put(client, "light", {"edges": [["a", "b"], ["b", "c"]]})
        vertices = [{"id": f"{i}{'x' * 20_000}", "properties": {"text": "y" * 20_000}} for i in range(1000)]
        put(client, "wordy", {"vertices": vertices})
        yield psutil.Process(process.pid), client


def searches(client):
    return metric(client, "motifbase_searches_under_way")


def connections(client):
    return metric(client, "motifbase_pool_connections_in_use")


def assert_light_requests_are_answered(client):
    for engine in ({}, {"storage": "database"}, {"algorithm": "sql"}):
        summary = count(client, "light", "(a)-->(b)", timeout=PATIENCE, **engine)
        assert (summary["status"], summary["count"]) == ("complete", 2)
    # Long enough to need turns among the heavy ones
    assert count(client, "bipartite", "(a)--(b)--(c)--(d)--(a)", timeout=PATIENCE)["status"] == "complete"
    pair = {"left": {"graph": "light"}, "right": {"edges": [[1, 2], [2, 3]]}, "timeout": PATIENCE}
    assert client.post("/v1/isomorphism", json=pair).json()["isomorphic"] is True
    assert client.post("/v1/distance", json=pair).json()["exact"] is True


@pytest.mark.parametrize("kind", ENDLESS)
def test_eight_endless_searches_stall_no_other_and_end_with_their_connections(served, database_url, kind):
    process, client = served
    with ExitStack() as heavy:
        for _ in range(8):
            heavy.enter_context(unread(client, *ENDLESS[kind]))
        wait_until(
            lambda: searches(client) == 8 and running_joins(database_url) >= 8 * kind.startswith("sql"), PATIENCE
        )
        assert_light_requests_are_answered(client)
        wait_until(lambda: searches(client) == 8, PATIENCE)
    wait_until(lambda: searches(client) == connections(client) == running_joins(database_url) == 0, PATIENCE)
    wait_until(lambda: is_idle(process), PATIENCE)


@pytest.mark.parametrize("kind", STREAMS)
def test_stalled_readers_cost_no_work_and_bounded_memory(served, kind):
    process, client = served
    before = process.memory_info().rss
    with ExitStack() as stalled:
        for _ in range(3):
            assert stalled.enter_context(unread(client, *STREAMS[kind])).recv(12) == b"HTTP/1.1 200"
        wait_until(lambda: is_idle(process), 3 * PATIENCE)
        assert metric(client, "motifbase_requests_under_way") == 3 + 1
        assert process.memory_info().rss - before < 1024 * MIB
        assert_light_requests_are_answered(client)
    wait_until(lambda: searches(client) == connections(client) == 0, PATIENCE)


@pytest.mark.parametrize("kind", ["database", "sql", "export"])
def test_a_stalled_reader_loses_its_database_connection(served, start_service, database_url, kind):
    client = start_service(database_url=database_url, stall_timeout=0.5).client
    with unread(client, *STREAMS[kind]) as reader:
        assert reader.recv(12) == b"HTTP/1.1 200"
        wait_until(lambda: searches(client) == connections(client) == 0, 3 * PATIENCE)
        # Without its last chunk, no HTTP client takes the answer for a whole one.
        assert not reader.makefile("rb").read().endswith(b"\r\n0\r\n\r\n")


@pytest.mark.parametrize("setting", ["max_searches", "pool_size"])
def test_overload_is_refused_with_retry_after_and_passes(served, start_service, database_url, setting):
    client = start_service(database_url=database_url, pool_timeout=1, **{setting: 2}).client
    requests = [
        ("/v1/graphs/light/count", {"pattern": "(a)", "storage": "database"}),
        ("/v1/graphs/light/match", {"pattern": "(a)", "storage": "database"}),
        ("/v1/distance", {"left": {"graph": "light"}, "right": {"graph": "light"}}),
    ]
    with unread(client, *ENDLESS["sql"]), unread(client, *ENDLESS["sql"]):
        wait_until(lambda: running_joins(database_url) == 2, PATIENCE)
        for path, body in requests:
            answer = client.post(path, json=body)
            assert (answer.status_code, answer.headers["Retry-After"]) == (429, "1")
            assert f"MOTIFBASE_{setting.upper()}" in answer.json()["detail"]
        assert client.get("/readyz").status_code == 200
    wait_until(lambda: searches(client) == connections(client) == 0, PATIENCE)
    assert [client.post(path, json=body).status_code for path, body in requests] == [200] * 3
