"""Watches through a service: defining them, reading their events, their bounds, and services that die."""

import json
import math
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from motifbase.client import Client, Incomplete
from motifbase.model.access import Role
from motifbase.model.errors import TimedOut
from motifbase.running.watching.standing import StandingQuery
from motifbase.service import tokens
from motifbase.service.watches import follower, reading, subject, watcher
from motifbase.storage.postgres.connections import Lock
from motifbase.storage.watches import events
from tests.processes import run, serve, wait_until
from tests.searches import put
from tests.watches import net, read

WATCH, EDGES = "/v1/graphs/g/watches/w", {"pattern": "(x)-->(y)"}


def begin(client, definition=EDGES):
    client.delete("/v1/graphs/g")
    put(client, "g", {"edges": [["a", "b"]]})
    answer = client.put(WATCH, json=definition)
    assert answer.status_code == 201, answer.text
    return answer.json()


def add(client, *targets):
    return client.patch("/v1/graphs/g", json={"add": {"edges": [["a", each] for each in targets]}}).json()["version"]


def code_of(answer):
    return answer.status_code, answer.json()["code"]


def test_a_watch_is_defined_repeated_replaced_and_deleted(client):
    described = {"name": "w", "graph": "g", **EDGES, "state": "current", "version": 1, "lag": 0, "since": 1}
    assert begin(client) == described | {"incremental": True, "code": None, "detail": None}
    add(client, "c")
    event = {"version": 2, "change": "added", "embedding": {"x": "a", "y": "c"}, "cursor": "2"}
    summary = {"status": "complete", "count": 1, "version": 2, "cursor": "2", "state": "current", "lag": 0}
    assert read(client) == read(client, after=0) == read(client, after=1) == ([event], summary)
    # As curl sends it
    assert client.put(WATCH, content=json.dumps(EDGES)).status_code == 200 and read(client)[0] == [event]
    other = client.put(WATCH, json={"query": "MATCH (v) RETURN DISTINCT v.kind"})
    assert (other.status_code, other.json()["incremental"]) == (200, False)
    assert client.get("/v1/graphs/g/watches").json() == {"watches": [client.get(WATCH).json()]}
    assert code_of(client.get(f"{WATCH}/events?after=1")) == (410, "events_expired")
    assert client.delete(WATCH).status_code == 204
    for answer in client.get(WATCH), client.delete(WATCH), client.get(f"{WATCH}/events"):
        assert code_of(answer) == (404, "unknown_watch")


def test_watches_outlast_a_replacement_and_go_with_their_graph(client):
    put(client, "shape", {"edges": [["x", "y"]]})
    begin(client, {"pattern": {"graph": "shape"}})
    client.delete("/v1/graphs/shape")
    put(client, "g", {"edges": [["b", "c"], ["a", "b"]]})
    assert net(read(client)[0]) == {("b", "c"): 1}
    client.delete("/v1/graphs/g")
    assert code_of(client.get(f"{WATCH}/events")) == code_of(client.put(WATCH, json=EDGES)) == (404, "unknown_graph")
    put(client, "g", {"edges": [["a", "b"]]})
    assert client.get("/v1/graphs/g/watches").json() == {"watches": []}


def test_edits_that_share_a_commit_and_appends_each_have_their_own_events(client):
    begin(client, {"query": "MATCH ()-[e]->(y) RETURN id(y), e.n"})
    with ThreadPoolExecutor(8) as threads:
        versions = list(threads.map(lambda n: add(client, n), range(40)))
    client.post("/v1/graphs/g/append", content="source,target,n\na,c,1\n")
    client.patch("/v1/graphs/g", json={"update": {"edges": [{"source": "a", "target": "c", "unset": ["n"]}]}})
    expected = sorted((version, "added", [str(n), None]) for n, version in enumerate(versions))
    expected += [(42, "added", ["c", 1]), (43, "removed", ["c", 1]), (43, "added", ["c", None])]
    assert [(event["version"], event["change"], event["row"]) for event in read(client)[0]] == expected


@pytest.mark.parametrize(
    ("query", "named"),
    [
        ("MATCH (a) RETURN count(*)", "count()"),
        ("MATCH (a) CALL (a) { MATCH (a)-->(b) RETURN max(b.n) AS n } RETURN n", "max()"),
        ("MATCH (a) RETURN id(a) ORDER BY a.n", "ORDER BY"),
        ("MATCH (a) RETURN id(a) LIMIT 1", "LIMIT"),
        ("MATCH (a) WITH a SKIP 1 RETURN id(a)", "SKIP"),
        ("MATCH (a) WHERE EXISTS { (a)-[*]->(a) } RETURN id(a)", "unbounded path"),
        ("MATCH p = shortestPath((a)-[*..3]->(b)) RETURN p", "SHORTEST"),
        ("MATCH (a) RETURN [(a)-->(b) | id(b)]", "pattern comprehension"),
        ("CALL db.labels() YIELD label RETURN label", "db.labels()"),
        ("MATCH (a) WHERE rand() < 0.5 RETURN a", "rand()"),
        ("MATCH (a) WHERE a.t > datetime() - duration('P1D') RETURN a", "datetime()"),
        ("MATCH (a) RETURN date({timezone: 'Z'})", "date()"),
        ("MATCH (a) RETURN timestamp()", "timestamp()"),
        ("EXPLAIN MATCH (a) RETURN a", "EXPLAIN"),
    ],
)
def test_what_cannot_be_watched_is_refused_by_name(client, query, named):
    answer = client.put(WATCH, json={"query": query})
    assert code_of(answer) == (422, "unwatchable") and named in answer.json()["detail"]


def test_bad_requests_are_refused(client, start_service):
    begin(client)
    for body in {}, EDGES | {"query": "RETURN 1"}, EDGES | {"limit": 1}, {"query": "RETURN 1", "distinct": True}:
        assert client.put(WATCH, json=body).status_code == 422
    assert code_of(client.put(WATCH + "%00", json=EDGES)) == (422, "invalid_name")
    for after in "x", "-1", "2", "9" * 30:
        assert code_of(client.get(f"{WATCH}/events", params={"after": after})) == (422, "invalid_cursor")
    small = start_service(memory_cache_bytes=1, max_mapped_bytes=0, max_request_bytes=100).client
    assert code_of(small.put(WATCH, json=EDGES)) == (413, "graph_memory")
    assert code_of(small.put(WATCH, json={"pattern": " " * 100})) == (413, "body_too_large")


def test_a_reader_goes_on_from_any_event(client, monkeypatch):
    monkeypatch.setattr(subject, "_CHUNK_BYTES", 200)
    monkeypatch.setattr(events, "CHUNKS_AT_ONCE", 2)
    begin(client)
    add(client, *"cdefghijkl"), add(client, "b"), add(client, *"mn")
    found, _ = read(client)
    assert [event["cursor"] for event in found] == [*(f"2-{n}" for n in range(1, 10)), "2", "4-1", "4"]
    for place, event in enumerate(found, 1):
        assert read(client, after=event["cursor"])[0] == found[place:]
    headers = {"Accept": "text/event-stream", "Last-Event-ID": "2-9"}
    answer = client.get(f"{WATCH}/events?after=1", headers=headers)
    *sent, last = [dict(line.split(": ", 1) for line in each.split("\n")) for each in answer.text.split("\n\n")[:-1]]
    assert answer.headers["Content-Type"].startswith("text/event-stream")
    assert [(each["id"], json.loads(each["data"])) for each in sent] == [(each["cursor"], each) for each in found[9:]]
    assert (last["event"], last["id"]) == ("summary", "4")


def test_following_stays_open_while_the_watch_and_the_token_last(start_service, new_database, monkeypatch):
    monkeypatch.setattr(reading, "QUIET_SECONDS", 0.05)
    monkeypatch.setattr(reading, "_REREAD_SECONDS", 0.05)
    _, client, runtime = start_service(database_url=new_database())
    begin(client)
    with client.stream("GET", f"{WATCH}/events?follow=true") as response:
        lines = map(json.loads, response.iter_lines())
        assert next(lines)["progress"]["version"] == 1
        add(client, "c")
        assert next(line for line in lines if "progress" not in line)["embedding"] == {"x": "a", "y": "c"}
        client.delete(WATCH)
        assert list(lines)[-1]["summary"]["code"] == "unknown_watch"
    begin(client)
    client.headers["Authorization"] = f"Bearer {tokens.create_token(runtime, 'ada', Role.READER)['token']}"
    runtime.part(tokens.Keyring).refresh()
    with client.stream("GET", f"{WATCH}/events?follow=true") as response:
        tokens.revoke_token(runtime, "ada")
        assert response.status_code == 200 and all("progress" in line for line in response.iter_lines())


def test_one_of_two_services_leads_and_keeps_its_copy_until_it_loses_the_database(start_service, new_database):
    url = new_database()
    services = [start_service(database_url=url) for _ in range(2)]
    watchers, client = [each.runtime.part(watcher.Watcher) for each in services], services[0].client

    def copies():
        return [each.replay for one in watchers for each in list(one._followers.values()) if each.replay]

    begin(client)
    [copy] = wait_until(copies)
    time.sleep(1.5 * watcher._SCAN_SECONDS)
    add(services[1].client, "c")
    assert len(read(client)[0]) == 1 and copies() == [copy]
    leader = "FROM pg_locks JOIN pg_database d ON d.oid = database WHERE datname = current_database() AND classid = %s"
    assert services[0].runtime.database.fetch(f"SELECT pg_terminate_backend(pid) {leader}", [Lock.WATCHES.value]) == [
        (True,)
    ]
    wait_until(lambda: copies() not in ([], [copy]))
    add(client, "d")
    assert len(read(services[1].client)[0]) == 2


def test_the_oldest_events_make_room(start_service, new_database):
    client = start_service(database_url=new_database(), max_event_bytes=1000).client
    begin(client)
    for n in range(12):
        add(client, n)
    read(client, after=13)
    since = wait_until(lambda: (since := client.get(WATCH).json()["since"]) > 5 and since)
    assert [event["version"] for event in read(client)[0]] == list(range(since + 1, 14)) != []
    assert [client.get(f"{WATCH}/events?after={after}").status_code for after in (0, since - 1, since)] == [
        410,
        410,
        200,
    ]
    # More than there is room for
    read(client, after=(version := add(client, *range(100, 200))))
    assert code_of(client.get(f"{WATCH}/events?after={version - 1}")) == (410, "events_expired")
    add(client, "z")
    assert net(read(client, after=version)[0]) == {("a", "z"): 1}


def test_a_costly_watch_lags_alone_and_stops_at_its_bound(start_service, new_database, monkeypatch):
    def endless(query, asker, *arguments):
        while query.request.statement.columns.names == ("x", "y"):
            if asker._deadline.remaining < math.inf:
                raise TimedOut
            time.sleep(0.01)
        return difference(query, asker, *arguments)

    difference = StandingQuery.difference
    monkeypatch.setattr(StandingQuery, "difference", endless)
    monkeypatch.setattr(follower, "PATIENCE", (600, 600, math.inf))
    monkeypatch.setattr(watcher, "_BACKLOG_SECONDS", 0)
    url, client, runtime = start_service(database_url=new_database(), max_journal_bytes=2000)
    begin(client)
    client.put("/v1/graphs/g/watches/quick", json={"pattern": "(p)-->(q)"})
    add(client, *range(100)), add(client, "c")
    assert len(read(client, watch="quick")[0]) == 101
    found, summary = read(client, timeout=0.1)
    assert (found, summary["status"], summary["state"], summary["lag"]) == ([], "timeout", "lagging", 2)
    add(client, *range(100, 200))
    assert read(client)[1]["code"] == client.get(WATCH).json()["code"] == "watch_lost"
    with pytest.raises(Incomplete, match="lost its place"):
        next(Client(url).follow("g", "w"))
    wait_until(
        lambda: not runtime.database.fetch("SELECT FROM motifbase.journal") and not runtime.part(watcher.Watcher)._busy
    )
    assert client.put(WATCH, json=EDGES).json()["state"] == "current"


@pytest.mark.slow
def test_a_reader_misses_and_doubles_nothing_across_kills_and_a_restore(new_database, start_service, tmp_path):
    url, restored = new_database(), new_database()
    editor = start_service(database_url=url).client
    with serve(database_url=url, data_dir=tmp_path) as (process, client):
        begin(client)
        stream, port = Client(str(client.base_url)).follow("g", "w"), client.base_url.port
        add(editor, 0, 1)
        found = [next(stream)]
        for n in range(2, 40):
            add(editor, n)
        process.kill()
    editor.patch("/v1/graphs/g", json={"remove": {"vertices": ["b"]}})
    put(editor, "g", {"edges": [["a", n] for n in range(41)]})
    assert run("backup", tmp_path / "dump", database_url=url).returncode == 0
    assert run("restore", tmp_path / "dump", database_url=restored).returncode == 0
    with serve(port=port, database_url=restored, data_dir=tmp_path):
        found += [next(stream) for _ in range(41)]
    assert net(found) == {("a", str(n)): 1 for n in range(41)} | {("a", "b"): -1}
    # The service that only edited so far takes over.
    assert read(editor)[0] == found
