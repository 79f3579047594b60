"""What a follower does about collections, mapped copies, rivals, bounds and faults."""

import json

import pytest

from motifbase.running.run import Run
from motifbase.running.watching import asking
from motifbase.service.graphs import mapping
from motifbase.service.graphs.catalog import delete_graph
from motifbase.service.runtime import Runtime
from motifbase.settings import Settings
from motifbase.storage.graphs.catalog import drop_retired
from motifbase.storage.watches import records
from tests.edits import edit_graph, graph_of
from tests.strategies import seeded_random
from tests.watches import catch_up, define, net, patient_follower, stored_events

TRIANGLE = "(a)-->(b)-->(c)-->(a)"


@pytest.fixture
def edit(runtime, store):
    """Of the graph g, which is a -> b -> c and has no watch."""
    store(graph_of(edges=[["a", "b"], ["b", "c"]]), "g")
    yield lambda add=(), remove=(): edit_graph(runtime, "g", dict(add), dict(remove))["version"]
    delete_graph(runtime, "g")


def count_rows(runtime, rows):
    return runtime.database.fetch(f"SELECT count(*) FROM motifbase.{rows}")[0][0]


def test_only_a_running_watch_keeps_rows_and_only_until_it_has_passed_them(runtime, store, edit):
    def kept():
        records.trim(runtime.database, ["g"])
        drop_retired(runtime.database)
        return count_rows(runtime, "journal"), count_rows(runtime, "graphs WHERE name IS NULL")

    edit({"edges": [["c", "d"]]})
    assert count_rows(runtime, "journal") == 0
    define(runtime, "g", "w", pattern=TRIANGLE)
    for finish in (
        lambda: catch_up(patient_follower(runtime, "g")),
        lambda: records.delete(runtime.database, "g", "w"),
    ):
        edit({"edges": [["a", "a"]]})
        store(graph_of(edges=[["a", "b"]]), "g")
        assert kept() == (1, 1)
        finish()
        assert kept() == (0, 0)


def test_two_followers_store_each_event_once(runtime, edit, monkeypatch):
    define(runtime, "g", "w", pattern=TRIANGLE, distinct=True)
    slow, quick = (patient_follower(runtime, "g") for _ in range(2))
    version, store = edit({"edges": [["c", "a"]]}), slow._store
    monkeypatch.setattr(slow, "_store", lambda progress: catch_up(quick) or store(progress))
    slow.take_round()
    edit(remove={"vertices": ["b"]})
    catch_up(slow)
    found = [(event["version"] - version, event["change"]) for event in stored_events(runtime, "g", "w")]
    assert found == [(0, "added"), (1, "removed")]


def test_a_query_that_fails_stops_its_watch_and_no_other(runtime, edit):
    define(runtime, "g", "sound", query="MATCH ()-[e]->() WHERE e.n >= 0 RETURN e.n")
    define(runtime, "g", "w", query="MATCH ()-[e]->() WHERE e.n >= 0 RETURN 6 / e.n")
    versions = [edit({"edges": [{"source": "x", "target": n, "properties": {"n": n}}]}) for n in (2, 0, 3)]
    catch_up(patient_follower(runtime, "g"))
    sound, stopped = records.read(runtime.database, "g")
    assert (sound.version, stopped.version, stopped.code) == (versions[2], versions[0], "evaluation_failed")
    assert [event["row"] for event in stored_events(runtime, "g", "w")] == [[3]]


def test_whole_elements_come_and_go_as_they_were(runtime, edit):
    define(runtime, "g", "w", query="MATCH (v)-[e]->() WHERE id(v) = 'a' RETURN v, e")
    for value in 1, 1.0, True, 2**70, {"z": [1], "y": None}:
        edit(
            {"vertices": [{"id": "a", "properties": {"z": value, "a": "\u2028"}}, {"id": "c", "properties": {"z": 5}}]}
        )
    edit(remove={"vertices": ["a"]})
    catch_up(patient_follower(runtime, "g"))
    found = stored_events(runtime, "g", "w")
    assert [event["change"] for event in found] == ["removed", "added"] * 5 + ["removed"]
    values = [json.dumps(event["row"][0]["properties"]["z"], sort_keys=True) for event in found[1::2]]
    assert values == ["1", "1.0", "true", str(2**70), '{"y": null, "z": [1]}']
    assert [each["row"] for each in found[1::2]] == [each["row"] for each in found[2::2]]


@pytest.mark.parametrize("lags", [False, True])
def test_members_come_and_go(service, lags):
    def member(name):
        return {"name": name, "properties": {"of": name}, "edges": [["a", "b"]]}

    runtime, name = service.runtime, f"c{lags}"
    service.client.put(f"/v1/graphs/{name}?collection=true", json={"members": [member("p"), member("q")]})
    define(runtime, name, "w", query="MATCH (x), (y) WHERE id(x) < id(y) RETURN member(x), memberProperties(y).of")
    follower = patient_follower(runtime, name)
    for new, old in ("r", "p"), ("s", "r"), ("p", "q"):
        lags or catch_up(follower)
        edit_graph(runtime, name, {"members": [member(new)]}, {"members": [old]})
    catch_up(follower)
    found = [event["change"][0] + "".join(event["row"]) for event in stored_events(runtime, name, "w")]
    assert found == ["rpp", "arr", "rrr", "ass", "rqq", "app"]


def test_a_mapped_copy_goes_back_and_is_renewed_when_overgrown(settings, store, edit, monkeypatch):
    monkeypatch.setattr(mapping, "QUICK_TO_LOAD", 0)
    with Runtime(Settings(**settings.model_dump() | {"memory_cache_bytes": 1})) as small:
        define(small, "g", "w", pattern="(x)-->(y)")
        edit({"edges": [["a", "d"]]}, {"vertices": ["b"]})
        follower, replays = patient_follower(small, "g"), set()
        for round in range(3):
            edit({"edges": [["c", f"{round} {n}"] for n in range(300)]})
            catch_up(follower)
            replays.add(follower.replay)
        assert len(replays) > 1 and all(each.copy.files for each in replays)
        found = net(stored_events(small, "g", "w"))
    assert len(found) == 903 and [found[pair] for pair in (("a", "b"), ("b", "c"), ("a", "d"))] == [-1, -1, 1]


@pytest.mark.parametrize(
    "fields",
    [
        {"pattern": TRIANGLE, "distinct": True},
        {"pattern": "(a)-->(b)-->(c)", "mode": "induced"},
        {"query": "MATCH (a)-[x]->()-[y]->()-[z]->(a) WHERE x.t < y.t < z.t RETURN id(a)"},
        {"query": "MATCH (a)-[*1..3]->(b) WHERE NOT (b)-->()-->(a) OPTIONAL MATCH (b)-->(c) RETURN id(a), id(c)"},
    ],
)
def test_the_work_follows_the_change(runtime, store, edit, monkeypatch, fields):
    rng, size, states, close = seeded_random("sparse"), 20_000, [], Run.close_and_wait
    edges = [{"source": n, "target": rng.randrange(size), "properties": {"t": n}} for n in range(size)]
    store(graph_of(edges=[*edges, {"source": "a", "target": "b", "properties": {"t": 1}}]), "g")
    define(runtime, "g", "w", **fields)
    monkeypatch.setattr(Run, "close_and_wait", lambda run: states.append(run.summary(0).states) or close(run))
    edit({"edges": [{"source": s, "target": t, "properties": {"t": n}} for s, t, n in (("b", "c", 2), ("c", "a", 3))]})
    edit({"edges": [["c", "d"]]})
    follower = patient_follower(runtime, "g")
    catch_up(follower)
    assert stored_events(runtime, "g", "w") and 0 < sum(states) < 2000
    states.clear()
    edit({"vertices": [{"id": "a", "label": "unread", "properties": {"unread": 1}}]})
    catch_up(follower)
    assert states == []


def test_a_graph_that_takes_a_deleted_ones_name_and_versions_is_another(runtime, store, edit):
    follower = patient_follower(runtime, "g")
    define(runtime, "g", "w", pattern="(x)-->(y)")
    catch_up(follower)
    delete_graph(runtime, "g")
    store(graph_of(edges=[["p", "q"]]), "g")
    define(runtime, "g", "w", pattern="(x)-->(y)")
    edit({"edges": [["q", "r"]]})
    catch_up(follower)
    assert net(stored_events(runtime, "g", "w")) == {("q", "r"): 1}


def test_answers_that_outgrow_memory_are_compared_in_shares(runtime, store, edit, monkeypatch):
    monkeypatch.setattr(asking, "MOST_HELD_BYTES", 5000)
    define(runtime, "g", "w", query="MATCH ()-->(v) RETURN id(v)")
    for first in 0, 2:
        store(graph_of(edges=[[end, n] for n in range(first, 100 + first) for end in "ab"]), "g")
    catch_up(patient_follower(runtime, "g"))
    found = stored_events(runtime, "g", "w")
    assert len(found) == 210 and net(found[-8:]) == {'["0"]': -2, '["1"]': -2, '["100"]': 2, '["101"]': 2}


@pytest.mark.parametrize(("vertices", "is_incremental"), [(30, True), (120, False)])
def test_a_large_pattern(runtime, edit, vertices, is_incremental):
    path = [[n, n + 1] for n in range(vertices - 1)]
    assert define(runtime, "g", "w", pattern={"edges": path}).is_incremental == is_incremental
    edit({"edges": path[1:]}), edit({"edges": path[:1]})
    catch_up(patient_follower(runtime, "g"))
    assert net(stored_events(runtime, "g", "w")) == {tuple(map(str, range(vertices))): 1}


def test_a_pattern_with_many_symmetries(runtime, edit):
    define(runtime, "g", "w", pattern={"edges": [["hub", n] for n in range(5)]}, distinct=True)
    edit({"edges": [["c", n] for n in "fedcba"]}), edit({"edges": [["c", "g"]]})
    catch_up(patient_follower(runtime, "g"))
    found = [list(event["embedding"].values()) for event in stored_events(runtime, "g", "w")]
    assert len(found) == 6 and all(hub == "c" and leaves == sorted(leaves) for hub, *leaves in found)
