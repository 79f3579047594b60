"""The kernel that finishes paths gives what the batches give, whatever the values that it compares."""

from collections import Counter
from datetime import datetime, timedelta

import pytest

from motifbase.execution.paths import finishing
from motifbase.graph.indexes import edge_lists
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import Edge, Graph, Vertex
from tests.matching.running import in_memory
from tests.read_queries import ask, pipeline_of
from tests.strategies import rounds, seeded_random


def _time(hours):
    return f"{datetime(2024, 1, 1) + timedelta(hours=hours):%Y-%m-%dT%H:%M}"


VALUES = {
    "integers": lambda rng: rng.randrange(12),
    "gaps": lambda rng: rng.choice([None, *range(6)]),
    "doubles": lambda rng: rng.randrange(-6, 6) / 2,
    "extremes": lambda rng: rng.choice([-(2**63), -(2**63) + 5, 0, 1, 2**63 - 6, 2**63 - 1]),
    "texts": lambda rng: rng.choice("abcdef"),
    "mixed": lambda rng: rng.choice([1, 2, 2.5, 3, "a", "b", True, None]),
    "times": lambda rng: _time(rng.randrange(12)) + rng.choice(["Z", "+03:00"]),
}
NEIGHBOURS = [
    *(f"x.t {sign} y.t" for sign in ("<", "<=", ">", ">=", "=", "<>")),
    "x.t < y.t AND y.t <= x.t + 3",
    "x.t - 2 > y.t",
    "y.t - x.t < 3 AND x.t - y.t < 3",
    "x.t < y.t AND x.k > y.k",
    "x.k <= y.k AND x.t <= y.t",
    "x.t >= y.t AND y.k <> 1",
]
AS_TIMES = [
    "datetime(x.t) < datetime(y.t)",
    "x.t < y.t AND datetime(y.t) <= datetime(x.t) + duration('PT4H')",
    "datetime(x.t) >= datetime(y.t) AND duration.between(datetime(y.t), datetime(x.t)) < duration('PT5H')",
]
BESIDE = ["true", "true", "all(e IN r WHERE e.t <= r[0].t)", "all(e IN r WHERE e.k >= a.k)", "last(r).k > 0"]


@pytest.fixture(autouse=True)
def sorting_is_cheap(monkeypatch):
    monkeypatch.setattr(edge_lists, "_SORTING_COST", 1e-9)
    monkeypatch.setattr(finishing, "LEAST_SORTED", 0)


def _answer(host, text):
    try:
        return Counter(map(repr, ask(host, text)))
    except InvalidInput:
        return "refused"


@pytest.mark.parametrize("kind", VALUES)
def test_the_kernel_agrees_with_the_batches(kind, monkeypatch):
    rng, value, calls = seeded_random(kind), VALUES[kind], []
    monkeypatch.setattr(finishing, "finish", lambda *given, run=finishing.finish: calls.append(1) or run(*given))

    def traits():
        return {"k": rng.randrange(4)} | ({} if (t := value(rng)) is None else {"t": t})

    for _ in range(rounds(8)):
        vertices = tuple(Vertex(str(i), None, traits()) for i in range(9))
        edges = tuple(Edge(*(v.id for v in rng.choices(vertices, k=2)), rng.choice("xxy"), traits()) for _ in range(18))
        host = in_memory(Graph(vertices, edges, rng.random() < 0.8, True))
        for _ in range(4):
            items, test = rng.choice(["r", "r", "nodes(p)"]), rng.choice(NEIGHBOURS + 4 * AS_TIMES * (kind == "times"))
            test = test.replace("x.", f"{items}[i - 1].").replace("y.", f"{items}[i].")
            text = f"""{rng.choice(["", "MATCH (a), (b) WITH * SKIP 0"])}
                MATCH p = {rng.choice(["", "", "WALK", "SIMPLE", "ACYCLIC"])}
                (a)-[r{rng.choice(["", ":x"])}]{rng.choice(["->", "->", "-"])}{{1,4}}({rng.choice("ab")})
                WHERE all(i IN range(1, size({items}) - 1) WHERE {test}) AND {rng.choice(BESIDE)}
                RETURN id(a), {rng.choice(["length(p), count(*)", "[v IN nodes(p) | id(v)]"])}"""
            # The first run pays for sorted lists.
            found = [_answer(host, text) for _ in range(2)]
            with monkeypatch.context() as patched:
                patched.setattr(finishing.Finisher, "is_worth_trying", False)
                assert found == [_answer(host, text)] * 2, (text, edges)
    assert calls or kind == "extremes"


def test_rings_within_a_window_are_met_from_both_sides():
    rng = seeded_random("window")
    vertices = tuple(Vertex(str(i)) for i in range(4000))
    edges = tuple(
        Edge(*(v.id for v in rng.sample(vertices, 2)), None, {"t": rng.randrange(360)}) for _ in range(40_000)
    )
    host = in_memory(Graph(vertices, edges, True, True))
    text = """MATCH (a)-[r*..6]->({}) WHERE all(i IN range(1, size(r) - 1) WHERE r[i - 1].t < r[i].t)
        AND last(r).t <= head(r).t + 300 RETURN count(*)"""
    [(paths,)], pipeline = ask(host, text.format("b")), pipeline_of(host, text.format("a"))
    ask(host, text.format("a"))
    list(pipeline.batches())
    assert pipeline.states < paths / 2
