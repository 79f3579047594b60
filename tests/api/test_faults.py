"""Real processes that are killed, lose their database, or share it."""

import json
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import httpx
import psycopg
import pytest

from motifbase.storage.postgres.embedded import EmbeddedServer
from tests.api.test_limits import SEARCHES
from tests.processes import run, serve, wait_until, wait_until_ready
from tests.searches import BIPARTITE, ENGINES, FLOOD, FRUITLESS, count, match, put, ring, running_joins, unread
from tests.sources import BANK, Shop

STORAGES = [{"storage": "memory"}, {"storage": "database"}, {"algorithm": "sql"}]
# Routes with bodies whose answers are endless, and need the database throughout
STREAMS = [
    *(("match", {"pattern": FLOOD, **engine}) for engine in STORAGES[1:]),
    ("query", {"query": "MATCH (a)--(b)--(c)--(d)--(e)--(f) RETURN a, f", "storage": "database"}),
]
REPLACED = ["appended", "saved", "linked"]


def everything(client):
    graphs = client.get("/v1/graphs").json()["graphs"]
    return graphs, [client.get(f"/v1/graphs/{each['name']}/export").json() for each in graphs]


@pytest.fixture(scope="module")
def pair(new_database, tmp_path_factory):
    """Two servers, started at the same moment on one empty database."""
    where = {"database_url": new_database(), "data_dir": tmp_path_factory.mktemp("pair")}
    with ExitStack() as stack, ThreadPoolExecutor() as threads:
        clients = [client for _, client in threads.map(stack.enter_context, [serve(**where), serve(**where)])]
        for client in clients:
            wait_until_ready(client)
        yield clients


def test_each_server_sees_the_others_change_at_once(pair):
    one, other = pair

    def seen():
        summaries = [count(other, "shared", "(a)-->(b)", **engine) for engine in STORAGES]
        [found] = {(summary["count"], summary["version"]) for summary in summaries}
        return found

    put(one, "shared", {"edges": ring(3)})
    assert seen() == (3, 1)
    one.patch("/v1/graphs/shared", json={"add": {"edges": [["x", "y"]]}})
    assert seen() == (4, 2)
    put(one, "shared", {"edges": ring(5)})
    assert seen() == (5, 3)
    one.delete("/v1/graphs/shared")
    assert other.post("/v1/graphs/shared/count", json={"pattern": "(a)"}).status_code == 404
    # The same name and version as a copy that the other server still holds
    for size in (6, 7, 8):
        put(one, "shared", {"edges": ring(size)})
    assert seen() == (8, 3)


@pytest.mark.parametrize("change", ["replace", "edit", "delete"])
@pytest.mark.parametrize("engine", STORAGES, ids=str)
def test_a_stream_keeps_its_version_whatever_the_other_server_does(pair, engine, change):
    one, other = pair
    # Long ids make the answer too large for the sockets' buffers, so most of it is found after the change.
    ids = [f"{n:0200}" for n in range(40)]
    put(one, "changing", {"edges": [[u, v] for u in ids for v in ids if u != v]})
    query = {"pattern": "(a)-->(b)-->(c)", "symmetry": "none", "timeout": 600, **engine}
    with one.stream("POST", "/v1/graphs/changing/match", json=query) as answer:
        lines = answer.iter_lines()
        first = next(lines)
        if change == "replace":
            put(other, "changing", {"edges": ring(40)})
        elif change == "edit":
            edit = {"remove": {"vertices": ids[::2]}, "add": {"edges": [[u, "new"] for u in ids[1::2]]}}
            assert other.patch("/v1/graphs/changing", json=edit).status_code == 200
        else:
            assert other.delete("/v1/graphs/changing").status_code == 204
        *rows, last = map(json.loads, [first, *lines])
    found = {tuple(row["embedding"].values()) for row in rows}
    assert len(found) == len(rows) == last["summary"]["count"] == 40 * 39 * 38
    assert ({vertex for row in found for vertex in row}, last["summary"]["status"]) == (set(ids), "complete")


def test_queries_that_race_with_writes_see_whole_versions(pair):
    """Version n is a ring of 3 + n vertices whose ids start with n."""
    put(pair[0], "raced", {"edges": ring(4, "1.")})

    def write():
        for version in range(2, 30):
            client, edges = pair[version % 2], ring(3 + version, f"{version}.")
            if version % 3:
                old = [u for u, _ in ring(2 + version, f"{version - 1}.")]
                edit = {"remove": {"vertices": old}, "add": {"edges": edges}}
                assert client.patch("/v1/graphs/raced", json=edit).json()["version"] == version
            else:
                put(client, "raced", {"edges": edges})

    def read(client):
        versions = []
        while not versions or not writing.done():
            for engine in ENGINES:
                rows, summary = match(client, "raced", "(a)-->(b)", **engine)
                versions.append(version := summary["version"])
                assert sorted([row["a"], row["b"]] for row in rows) == sorted(ring(3 + version, f"{version}."))
        assert versions == sorted(versions)

    with ThreadPoolExecutor() as threads:
        writing = threads.submit(write)
        list(threads.map(read, pair))
        writing.result()


def test_a_kill_undoes_every_kind_of_change_and_ends_the_statements(new_database, postgres, tmp_path):
    url, shop = new_database(), Shop(postgres.url)
    shop.start_with(BANK)
    with (
        serve(database_url=url, data_dir=tmp_path, sources=shop.setting, max_imports=3) as (process, client),
        ExitStack() as stack,
    ):
        wait_until_ready(client)
        put(client, "kept", BIPARTITE)
        for name in REPLACED:
            put(client, name, {"edges": ring(3)})
        before = everything(client)
        stack.enter_context(
            unread(client, "/v1/graphs/kept/count", {"pattern": FRUITLESS, "algorithm": "sql", "timeout": 3600})
        )
        wait_until(lambda: running_joins(url))
        # Holds each at its last step, with its rows changed.
        blocker = stack.enter_context(psycopg.connect(url))
        blocker.execute("SELECT FROM motifbase.graphs FOR UPDATE")
        edit = {"remove": {"vertices": ["l0"]}, "add": {"edges": [["x", "y"]]}}
        changes = [
            ("PATCH", "kept", edit),
            # It also moves the graph out of the shared tables.
            ("POST", "appended/append", {"edges": ring(3000)}),
            ("POST", "kept/subgraph", {"name": "saved", "replace": True, "query": "MATCH ()-[e]->() RETURN e"}),
            ("PUT", "linked/link?replace=true", {"source": "shop"}),
        ]
        send = stack.enter_context(ThreadPoolExecutor(len(changes))).submit
        sent = [send(client.request, method, f"/v1/graphs/{path}", json=body) for method, path, body in changes]
        held = "SELECT FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))"
        wait_until(lambda: blocker.execute(held).rowcount == len(changes) or any(each.done() for each in sent))
        process.kill()
        assert all(isinstance(each.exception(), httpx.TransportError) for each in sent)
    wait_until(lambda: not running_joins(url), 30)
    with serve(database_url=url, data_dir=tmp_path) as (_, client):
        assert everything(client) == before
        assert client.patch("/v1/graphs/kept", json=edit).json()["version"] == 2


def test_a_restart_of_postgresql_ends_streams_with_an_error_and_the_service_recovers(tmp_path):
    with (
        closing(EmbeddedServer(tmp_path, {"fsync": "off", "shared_buffers": "16MB"})) as database,
        serve(database_url=database.url, data_dir=tmp_path, pool_timeout=2) as (_, client),
    ):
        wait_until_ready(client)
        put(client, "g", BIPARTITE)
        # A fast shutdown, and one that is as good as a crash
        for number in (signal.SIGINT, signal.SIGQUIT):
            with ExitStack() as stack:
                streams = []
                for route, body in STREAMS:
                    answer = client.stream("POST", f"/v1/graphs/g/{route}", json=body | {"timeout": 120})
                    streams.append(stack.enter_context(answer).iter_lines())
                    while "columns" in json.loads(next(streams[-1])):
                        pass
                database.process().send_signal(number)
                wait_until(lambda: database.process() is None)
                for lines in streams:
                    *rows, last = lines
                    summary = json.loads(last)["summary"]
                    assert (summary["status"], summary["count"]) == ("error", 1 + len(rows))
                    assert "database" in summary["detail"]
            for route, body in [*STREAMS, *SEARCHES.items()]:
                refused = client.post(f"/v1/graphs/g/{route}", json=body)
                assert (refused.status_code, refused.headers["Retry-After"]) == (503, "1")
            assert (client.get("/healthz").status_code, client.get("/readyz").status_code) == (200, 503)
            database.revive()
            wait_until_ready(client)
            assert [count(client, "g", "(a)", **engine)["count"] for engine in STORAGES] == [80] * 3


def test_a_server_leaves_a_newer_database_alone(new_database, tmp_path):
    where = {"database_url": new_database(), "data_dir": tmp_path}
    with psycopg.connect(where["database_url"], autocommit=True) as connection:
        connection.execute(
            "CREATE SCHEMA motifbase; CREATE TABLE motifbase.alembic_version AS SELECT '9999' version_num"
        )
        outcome = run("serve", port=0, **where)
        assert (outcome.returncode, outcome.stdout, "newer Motifbase" in outcome.stderr) == (6, "", True)
        assert connection.execute("SELECT FROM pg_tables WHERE schemaname = 'motifbase'").rowcount == 1
