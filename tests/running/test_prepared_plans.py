"""A plan that is reused agrees with a fresh one, whatever the parameters and whatever has become of the graph."""

import json
import math
import threading
from collections import Counter
from itertools import count as counter

import pytest

from motifbase.execution.pipeline import PipelineTask
from motifbase.model.deadline import Deadline
from motifbase.model.limits import Limits
from motifbase.planning.clauses import lowering
from motifbase.planning.options import MATCHERS
from motifbase.questions.reading import RequestReader
from motifbase.running import run
from motifbase.running.run import Run
from tests.processes import wait_until
from tests.searches import count, metric, put, query, ring
from tests.strategies import rounds, seeded_random

IDS = [str(number) for number in range(7)]
QUERIES = [
    "MATCH (a)-->(b) WHERE id(a) = $id RETURN id(b)",
    "MATCH (a)-[:x]->(b:A) WHERE id(a) IN $ids AND b.n >= $n RETURN id(a), id(b)",
    "MATCH (a {n: $n})-[e]->(b) WHERE e.w < $m RETURN id(a), e.w",
    "MATCH (a)--(b)--(c) WHERE id(a) = $id AND id(c) = $other RETURN count(*)",
    "MATCH (a)-->(b), (c)-->(b) WHERE id(a) = $id AND id(c) IN [$other, '1'] AND id(a) IN $ids RETURN count(*)",
    "MATCH (a:A)-->(b)<--(c:B) WHERE b.n IN [$n, $m] RETURN count(*)",
    "MATCH (a)-[:x]-(b)-[:y]-(c) RETURN count(*) + $n",
    "MATCH p = (a)-[*{w: $n}]->(b) WHERE id(a) = $id AND length(p) <= $most RETURN id(b), length(p)",
    "MATCH (a)-->(b) WHERE NOT (b)-[{w: $n}]->(a) RETURN id(a), COUNT { (b)-->(c) WHERE c.n > $m }",
    "MATCH (a) RETURN id(a) AS id, a[$key] ORDER BY id SKIP $most LIMIT $most + 1",
    "MATCH (a)-[e]->(b) WHERE e.w = $n RETURN sum(e.w)",
]
_comments = counter(1)


def random_edges(rng, many):
    return [
        {
            "source": rng.choice(IDS),
            "target": rng.choice(IDS),
            "label": rng.choice("xy"),
            "properties": {"w": rng.randrange(3)},
        }
        for _ in range(many)
    ]


def random_graph(rng):
    vertices = [{"id": id, "label": rng.choice("AB"), "properties": {"n": rng.randrange(3)}} for id in IDS]
    edges = [edge for edge in random_edges(rng, rng.choice([4, 14])) if edge["source"] < edge["target"]]
    return {"directed": rng.random() < 0.7, "multigraph": rng.random() < 0.3, "vertices": vertices, "edges": edges}


def random_parameters(rng):
    def id():
        return rng.choice([*IDS, *IDS, 3, "nobody", None, 2**70])

    def number():
        return rng.choice([0, 1, 2, 0, 1, 2, 1.0, 2**62])

    ids = [id() for _ in range(rng.randrange(4))]
    return {"id": id(), "other": id(), "ids": ids, "n": number(), "m": number()} | {
        "most": rng.randrange(3),
        "key": rng.choice("nw"),
    }


def written_out(text, parameters):
    """With literals, and a comment that makes it a new statement."""
    for name in sorted(parameters, key=len, reverse=True):
        value = parameters[name]
        text = text.replace(f"${name}", json.dumps(value).replace(str(2**70), f"'{2**70}'"))
    return f"{text} // {next(_comments)}"


@pytest.mark.parametrize("storage", ["memory", "database"])
def test_across_parameters_edits_and_replacements(client, storage):
    rng, reused = seeded_random(storage), Counter()
    for step in range(max(8, rounds(40))):
        if step % 8 == 0:
            put(client, "g", random_graph(rng))
        else:
            # Loops, mutual and parallel edges, and a vertex with both labels each undo an assumption.
            vertices = [{"id": f"new{step}", "labels": ["A", "B"]}] * (rng.random() < 0.2)
            edges = random_edges(rng, 2) + [{"source": each["id"], "target": "1"} for each in vertices]
            edit = {"add": {"vertices": vertices, "edges": edges}}
            assert client.patch("/v1/graphs/g", json=edit).status_code == 200
        for text in QUERIES:
            for _ in range(3):
                given = {name: value for name, value in random_parameters(rng).items() if f"${name}" in text}
                _, rows, summary = query(client, "g", text, parameters=given, storage=storage)
                _, expected, fresh = query(client, "g", written_out(text, given), storage=storage)
                assert sorted(rows, key=repr) == sorted(expected, key=repr), (text, given)
                assert (summary["version"], fresh["plan_reused"]) == (fresh["version"], False)
                reused[text] += summary["plan_reused"]
    assert sum(map(bool, reused.values())) >= len(QUERIES) - 2


def test_a_plan_outlives_an_edit_unless_that_undoes_what_it_assumed(client):
    def ask():
        _, [[found]], summary = query(client, "chain", "MATCH (:A)-->(b)<--(:B) RETURN count(*)")
        return found, summary["plan_reused"]

    def add(**more):
        assert client.patch("/v1/graphs/chain", json={"add": more}).status_code == 200

    put(client, "chain", {"vertices": [{"id": "a", "label": "A"}, {"id": "b", "label": "B"}], "edges": [["a", "c"]]})
    assert [ask(), ask()] == [(0, False), (0, True)]
    add(edges=[["b", "c"]])
    assert ask() == (1, True)
    # Its one edge could now stand for both of the pattern's.
    add(vertices=[{"id": "both", "labels": ["A", "B"]}], edges=[["both", "d"]])
    assert [ask(), ask()] == [(1, False), (1, True)]


def test_a_light_query_takes_no_other_thread_and_never_a_stale_version(client, start_service, monkeypatch):
    put(client, "light", {"edges": ring(5)})
    text, threads, start_here = "MATCH (a)-->(b) WHERE id(a) = $id RETURN id(b)", [], Run._take_first_turn

    def watched(run):
        output = start_here(run)
        threads.append(threading.current_thread().name.startswith("blocking"))
        return output

    other = start_service().client
    query(client, "light", text, parameters={"id": "v0"})
    monkeypatch.setattr(Run, "_take_first_turn", watched)
    assert query(client, "light", text, parameters={"id": "v1"})[1] == [["v2"]]
    assert count(client, "light", "(x)-->(y)-->(z)")["count"] == 5
    assert threads[0] is False
    other.patch("/v1/graphs/light", json={"add": {"edges": [["v1", "new"]]}})
    assert sorted(query(client, "light", text, parameters={"id": "v1"})[1]) == [["new"], ["v2"]]
    other.delete("/v1/graphs/light")
    assert client.post("/v1/graphs/light/query", json={"query": text, "parameters": {"id": "v1"}}).status_code == 404


def test_a_plan_that_suits_one_value_does_not_stall_on_a_hub(client):
    leaves = [f"leaf{number}" for number in range(3000)]
    edges = [["hub", leaf] for leaf in leaves] + [[leaf, "sink"] for leaf in leaves]
    put(client, "hubs", {"edges": [*edges, ["small", "leaf0"], ["leaf0", "end"]]})
    text = "MATCH (a)-->(b)-->(c) WHERE id(a) = $a AND id(c) = $c RETURN id(b)"
    for a, c in (("small", "sink"), ("hub", "end"), ("small", "sink")):
        _, rows, summary = query(client, "hubs", text, parameters={"a": a, "c": c})
        assert (rows, summary["states"] < 10) == ([["leaf0"]], True)
    assert summary["plan_reused"]


def test_a_plan_for_values_that_are_all_rare_is_not_taken_for_a_common_one(client):
    def reused(graph, kind):
        text = "MATCH (a {kind: $kind})-->(b) RETURN count(id(a) + id(b))"
        return query(client, graph, text, parameters={"kind": kind})[2]["plan_reused"]

    for graph, common in (("even", 0), ("skewed", 1500)):
        vertices = [{"id": f"v{n}", "properties": {"kind": n * (n >= common)}} for n in range(2000)]
        put(client, graph, {"vertices": vertices, "edges": ring(2000)})
    assert [reused("even", kind) for kind in (1999, 0)] == [False, True]
    assert [reused("skewed", kind) for kind in (1999, 1998, 0)] == [False, True, False]


def test_the_cache_is_bounded_and_keeps_nothing_that_a_clock_has_shaped():
    reader = RequestReader(Limits(max_prepared_statements=3), MATCHERS)

    def read(text, **parameters):
        return reader.query({"query": text, "parameters": parameters}, Deadline(), is_small=True).statement

    first = read("RETURN $x", x=1)
    assert read("RETURN $x", x=2) is first and read("RETURN $x", x="2") is not first
    for number in range(10):
        read(f"RETURN {number}")
    assert len(reader.statements) == 3 and read("RETURN $x", x=1) is not first
    assert read("RETURN 1 LIMIT $n", n=1) is read("RETURN 1 LIMIT $n", n=1) is not read("RETURN 1 LIMIT $n", n=2)
    assert read("RETURN 1 LIMIT toInteger(rand() * 9)") is not read("RETURN 1 LIMIT toInteger(rand() * 9)")


def test_a_plan_whose_runs_were_long_starts_on_the_threads_until_one_is_short(start_service, monkeypatch):
    client, turns, take_turn = start_service(threads=2).client, [], PipelineTask.take_turn
    monkeypatch.setattr(
        PipelineTask, "take_turn", lambda *a: (turns.append(threading.current_thread().name), take_turn(*a))[1]
    )
    monkeypatch.setattr(lowering, "_PART_COST", 1)
    put(client, "g", ring(50))

    def starts_on_the_threads(long_seconds):
        monkeypatch.setattr(run, "_LONG_SECONDS", long_seconds)
        turns.clear()
        assert query(client, "g", "MATCH (a)-->(b) WHERE id(a) + id(b) = 'v0v1' RETURN id(b)")[1] == [["v1"]]
        wait_until(lambda: not metric(client, "motifbase_searches_under_way"))
        return turns[0].startswith("search")

    starts_on_the_threads(math.inf)
    assert [starts_on_the_threads(each) for each in (0, 0, 0, math.inf, 0)] == [False, False, True, True, False]


def test_a_light_program_runs_again_without_operators_until_it_has_more_to_give(client, monkeypatch):
    built, plan = [], Run.plan
    monkeypatch.setattr(Run, "plan", lambda run: (built.append(run), plan(run))[1])
    vertices = [{"id": f"v{n}", "properties": {"n": n}} for n in range(900)]
    put(client, "g", {"vertices": vertices, "edges": ring(900)})
    text = "MATCH (a)-->(b) WHERE a.n < $n AND a.n >= 1 RETURN id(b), 12 / (a.n - $odd) ORDER BY a.n"

    def needs_operators(n):
        built.clear()
        _, rows, summary = query(client, "g", text, parameters={"n": n, "odd": 0})
        assert rows == [[f"v{a + 1}", 12 // a] for a in range(1, n)] and summary["algorithm"] == "expansion"
        wait_until(lambda: not metric(client, "motifbase_searches_under_way"))
        return bool(built)

    assert list(map(needs_operators, (3, 4, 0, 5, 600, 3, 4))) == [True, False, False, False, True, True, False]
    failed = client.post("/v1/graphs/g/query", json={"query": text, "parameters": {"n": 4, "odd": 2}})
    assert (failed.status_code, failed.json()["code"]) == (422, "evaluation_failed")
