"""Edits that share a commit, against the same edits in turn."""

import json
from concurrent.futures import wait
from contextlib import contextmanager
from dataclasses import asdict

import pytest

from motifbase.model.errors import InvalidInput, Unavailable
from motifbase.model.graph import Edge, Graph
from motifbase.service.edits import committing
from motifbase.service.edits.committing import Committer
from motifbase.service.edits.request import read_edit
from motifbase.storage.graphs import catalog
from motifbase.storage.postgres.calls import Caller
from tests.edits import check_copy, edit_graph, graph_of
from tests.processes import wait_until
from tests.stored import canonical, read_stored
from tests.strategies import rounds, seeded_random


@contextmanager
def held_up(runtime):
    """What is submitted meanwhile waits behind an edit that changes nothing."""

    def submit(body):
        return runtime.part(Committer).submit("graph", read_edit(body, runtime.limits))

    with runtime.database.transaction() as transaction:
        catalog.hold(transaction.connection, "graph")
        wait_until(submit({}).running)
        yield submit


@pytest.fixture
def commits(monkeypatch):
    """How many edits each commit had."""
    sizes, commit = [], committing._commit

    def counting(editor, edits):
        answers = commit(editor, edits)
        sizes.append(len(edits))
        return answers

    monkeypatch.setattr(committing, "_commit", counting)
    return sizes


@pytest.mark.parametrize("multigraph", [False, True])
@pytest.mark.parametrize("directed", [False, True])
def test_each_answer_is_that_of_the_edit_alone(client, runtime, store, commits, directed, multigraph):
    rng = seeded_random(f"{directed} {multigraph}")
    # Of labels that are as common, the older is listed. So all exist from the start.
    # These leave room for two more among the listed labels.
    common = [{"id": n, "labels": list(map(str, range(98)))} for n in range(12)]
    start = graph_of(
        vertices=common,
        directed=directed,
        multigraph=multigraph,
        edges=[asdict(Edge("s", "t", label)) for label in "wxyz"],
    )

    def random_body(graph, may_fail):
        ids = [f"v{n}" for n in range(rng.choice((4, 30)))]
        present = [edge for edge in graph.edges if edge.source != "s"]
        edge, kind = rng.choice(present) if present else None, rng.randrange(6)
        if kind == 0 and edge:
            graph.edges[:] = [each for each in graph.edges if {each.source, each.target} != {edge.source, edge.target}]
            return {"remove": {"edges": [[edge.source, edge.target]]}}
        if kind == 1 and edge:
            return {"update": {"vertices": [{"id": edge.source, "set": {"n": rng.randrange(2)}}]}}
        if kind == 2:
            return {"add": {"vertices": [{"id": rng.choice(ids), "labels": rng.sample("wxyz", rng.randrange(3))}]}}
        if kind == 3 and may_fail:
            return {
                "add": {"edges": [["never", "added"]]},
                "update": {"edges": [{"source": "t", "target": "t", "set": {}}]},
            }
        edges = [
            Edge(*rng.choices(ids, k=2), rng.choice([None, *"wxyz"]), rng.choice([{}, {"k": rng.randrange(2)}]))
            for _ in range(rng.randint(1, 3))
        ]
        return {"add": {"edges": list(map(asdict, edges))}, "key": rng.choice([None, None, None, "k"])}

    def comparable(answer):
        return answer | {"name": None, "updated_at": None}

    for turn in range(rounds(10)):
        if turn % 5 == 0:
            store(start)
            store(start, "twin")
        known, may_fail = Graph((), list(read_stored(runtime, "graph").edges)), rng.random() < 0.2
        bodies = [random_body(known, may_fail) for _ in range(12)]
        with held_up(runtime) as submit:
            answers = list(map(submit, bodies))
        wait(answers)
        edit_graph(runtime, "twin", {}, {})
        for body, answer in zip(bodies, answers, strict=True):
            try:
                alone = edit_graph(runtime, "twin", **{"add": {}, "remove": {}} | body)
            except InvalidInput as refusal:
                assert answer.exception().detail == refusal.detail
            else:
                assert comparable(answer.result()) == comparable(alone)
        twin = read_stored(runtime, "twin")
        assert canonical(read_stored(runtime, "graph")) == canonical(twin)
        check_copy(client, twin)
    assert max(commits) == 13


def test_edits_that_do_not_bear_on_each_other_take_the_statements_of_one(runtime, store, commits, monkeypatch):
    store(graph_of(edges=[["hub", n] for n in range(3000)]))
    statements, send = [], Caller.send
    monkeypatch.setattr(Caller, "send", lambda self, calls: statements.extend(calls) or send(self, calls))

    def cost(ends):
        with held_up(runtime) as submit:
            statements.clear()
            answers = [submit({"add": {"edges": [[end, "hub"]]}}) for end in ends]
        assert [answer.result()["edit"]["added_edges"] for answer in answers] == [1] * len(ends)
        return len(statements)

    assert cost(range(1, 21)) <= cost([0]) + 3
    assert commits == [21, 2]


def test_a_watch_sees_each_version_of_a_shared_commit(client, runtime, store, commits):
    store(graph_of(edges=[["a", "b"]]))
    watch = "/v1/graphs/graph/watches/paths"
    version = client.put(watch, json={"pattern": "(x)-->(y)-->(z)"}).json()["version"]
    with held_up(runtime) as submit:
        bodies = [{"add": {"edges": [["b", "c"]]}}, {"remove": {"edges": [["a", "b"]]}}]
        answers = list(map(submit, bodies))
    wait(answers)
    *events, _ = map(json.loads, client.get(f"{watch}/events", params={"after": version}).text.splitlines())
    client.delete(watch).raise_for_status()
    assert [(event["version"] - version, event["change"]) for event in events] == [(2, "added"), (3, "removed")]
    assert commits == [3]


def test_edits_in_line_hear_of_an_outage_without_each_meeting_it(runtime, store):
    store(graph_of(edges=[["a", "b"]]))
    waiting = "FROM pg_stat_activity WHERE wait_event = 'advisory' AND datname = current_database()"
    with held_up(runtime) as submit:
        answers = [submit({"add": {"vertices": [id]}}) for id in "cde"]
        wait_until(lambda: runtime.database.fetch(f"SELECT pg_terminate_backend(pid) {waiting}"))
        assert all(isinstance(answer.exception(20), Unavailable) for answer in answers)
    assert sorted(vertex.id for vertex in read_stored(runtime, "graph").vertices) == ["a", "b"]


def test_an_edit_that_is_given_up_while_it_waits_is_left_out(runtime, store, monkeypatch):
    monkeypatch.setattr(committing, "MOST_IN_A_COMMIT", 2)
    info = store(graph_of(edges=[["a", "b"]]))
    with held_up(runtime) as submit:
        answers = [submit({"add": {"vertices": [id]}}) for id in "cdef"]
        assert answers[1].cancel()
    assert answers[-1].result()["version"] == info.version + 4
    assert sorted(vertex.id for vertex in read_stored(runtime, "graph").vertices) == list("abcef")
