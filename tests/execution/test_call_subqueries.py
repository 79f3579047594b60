"""CALL { … }, and EXISTS, COUNT and COLLECT, which run on batches of outer rows: against one row at a time."""

from collections import Counter
from functools import partial

import pytest

from motifbase.execution.operators import for_each_row
from motifbase.language.binder.clauses import MOST_STEPS
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.memory import Account
from motifbase.planning.rules import SWITCHES
from motifbase.storage.graphs.database_host import DatabaseHost
from tests.matching.running import in_memory
from tests.read_queries import ask, pipeline_of, random_host, rows_of
from tests.strategies import clique, graph, path, rounds, seeded_random


class RandomSubquery:
    """Text that imports the vertex `v` and returns the integer `x`, with a function from one `v` to its values."""

    def __init__(self, rng, host):
        self._rng, self._host, self._names = rng, host, iter(range(1000))
        self._n = {vertex.id: vertex.properties["n"] for vertex in host.vertices}

    def union(self, name, depth=0):
        parts = [self._branch(name, depth) for _ in range(self._rng.choice([1, 1, 1, 2, 3]))]
        joint = self._rng.choice([" UNION ", " UNION ALL "])

        def values(v):
            found = [x for _, each in parts for x in each(v)]
            return found if "ALL" in joint or len(parts) == 1 else list(set(found))

        return joint.join(text for text, _ in parts), values

    def _edges(self, v):
        ways = [(e.source, e.target, e) for e in self._host.edges]
        ways += [(b, a, e) for a, b, e in ways if a != b and not self._host.directed]
        return [(far, edge) for near, far, edge in ways if near == v]

    def _branch(self, name, depth):
        now, n = f"y{next(self._names)}", self._n
        text, start = self._rng.choice(
            [
                (f"MATCH (v)-[e]->() WITH e.w AS {now}", lambda v: [e.properties["w"] for _, e in self._edges(v)]),
                (f"MATCH (v)-->(w) WITH w.n AS {now}", lambda v: [n[w] for w, _ in self._edges(v)]),
                (f"MATCH (v)-->() WITH 1 AS {now}", lambda v: [1] * len(self._edges(v))),
                (f"MATCH (w) WITH w.n AS {now}", lambda v: list(n.values())),
                (f"UNWIND range(1, 2 * v.n) AS {now}", lambda v: list(range(1, 2 * n[v] + 1))),
                (
                    f"OPTIONAL MATCH (v)-->(w {{n: 1}}) WITH coalesce(w.n, 7) AS {now}",
                    lambda v: [1 for w, _ in self._edges(v) if n[w] == 1] or [7],
                ),
            ]
        )
        if depth < 2 and self._rng.random() < 0.15:
            inner, start = self.union(now, depth + 1)
            text = f"CALL (v) {{ {inner} }}"
        stages = []
        for _ in range(self._rng.randint(0, 3)):
            x, now = now, f"y{next(self._names)}"
            more, stage = self._stage(x, now, depth)
            text, stages = f"{text} {more}", [*stages, stage]

        def values(v):
            found = start(v)
            for stage in stages:
                found = stage(found, v)
            return found

        return f"{text} RETURN {now} AS {name}", values

    def _stage(self, x, y, depth):
        k, n = self._rng.randint(0, 3), self._n
        if depth < 2 and self._rng.random() < 0.12:
            inner, values = self.union(z := f"z{next(self._names)}", depth + 1)
            text = f"CALL (*) {{ {inner} }} WITH {x} + {z} AS {y}"
            return text, lambda xs, v: [a + b for a in xs for b in values(v)]
        return self._rng.choice(
            [
                (f"WITH count(*) AS {y}", lambda xs, v: [len(xs)]),
                (f"WITH sum({x}) + v.n AS {y}", lambda xs, v: [sum(xs) + n[v]]),
                (f"WITH size(collect(DISTINCT {x})) AS {y}", lambda xs, v: [len(set(xs))]),
                (f"WITH coalesce(max({x}), -1) AS {y}", lambda xs, v: [max(xs, default=-1)]),
                (f"WITH {x}, count(*) AS {y}", lambda xs, v: list(Counter(xs).values())),
                (f"WITH DISTINCT {x} AS {y}", lambda xs, v: list(set(xs))),
                (f"WITH {x} AS {y} ORDER BY {y} DESC LIMIT {k}", lambda xs, v: sorted(xs)[::-1][:k]),
                (f"WITH {x} AS {y} ORDER BY {y} SKIP {k}", lambda xs, v: sorted(xs)[k:]),
                (f"WITH {x} AS {y} ORDER BY -{y} SKIP 1 LIMIT {k}", lambda xs, v: sorted(xs)[::-1][1 : 1 + k]),
                (f"WITH 1 AS {y} LIMIT {k}", lambda xs, v: [1] * min(k, len(xs))),
                (f"WITH 1 AS {y} SKIP {k}", lambda xs, v: [1] * max(0, len(xs) - k)),
                (f"WITH {x} AS {y} WHERE {y} >= v.n", lambda xs, v: [x for x in xs if x >= n[v]]),
                (f"MATCH (v)-->() WITH {x} AS {y}", lambda xs, v: xs * len(self._edges(v))),
            ]
        )

    def questions(self):
        text, values = self.union("x")
        outer, ids = self._rng.choice(
            [
                ("MATCH (v)", list(self._n)),
                ("MATCH (v)-->()", [v for v in self._n for _ in self._edges(v)]),
                ("UNWIND range(1, 9) AS i MATCH (v)", list(self._n) * 9),
            ]
        )
        known = {v: sorted(values(v)) for v in self._n}
        rows = [(v, x) for v in ids for x in known[v]]
        yield f"{outer} CALL (v) {{ {text} }} RETURN id(v), x", rows
        yield f"{outer} CALL (*) {{ {text} }} RETURN count(*), sum(x)", [(len(rows), sum(x for _, x in rows))]
        yield f"{outer} CALL (v) {{ {text} }} RETURN DISTINCT id(v)", {(v,) for v, _ in rows}
        optional = [(v, x) for v in ids for x in known[v] or [None]]
        yield f"{outer} OPTIONAL CALL (v) {{ {text} }} RETURN id(v), x", optional
        yield f"{outer} RETURN id(v), COUNT {{ {text} }}", [(v, len(known[v])) for v in ids]
        yield f"{outer} WHERE EXISTS {{ {text} }} RETURN id(v)", [(v,) for v in ids if known[v]]
        yield f"{outer} UNWIND COLLECT {{ {text} }} AS c RETURN id(v), c", rows


def assert_random_answers(rng, host, run):
    for text, expected in RandomSubquery(rng, host).questions():
        assert Counter(run(text)) == Counter(expected), f"{text} on {host}"


@pytest.mark.parametrize("pieces", ["usual", "tiny"])
def test_each_outer_row_gets_what_it_would_get_alone(monkeypatch, pieces):
    if pieces == "tiny":
        for name, value in {"_FIRST_PIECE": 3, "_INNER_ROWS": 9, "_START_COST": 0, "_ROW_COST": 0}.items():
            monkeypatch.setattr(for_each_row, name, value)
    rng = seeded_random(pieces)
    for _ in range(rounds(120)):
        host, without = random_host(rng), rng.choice([(), (), SWITCHES, [rng.choice(SWITCHES)]])
        assert_random_answers(rng, host, partial(ask, in_memory(host), threads=rng.randint(1, 3), without=without))


def test_from_the_database(runtime, store):
    rng = seeded_random("database")
    for _ in range(rounds(20)):
        store(host := random_host(rng))
        with runtime.database.snapshot("graph") as snapshot:
            assert_random_answers(rng, host, partial(ask, DatabaseHost(snapshot)))


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("CALL { RETURN 2 AS x UNION RETURN 1 AS x UNION RETURN 2 AS x } RETURN x ORDER BY x", [(1,), (2,)]),
        ("UNWIND [1, 2] AS a CALL { WITH a RETURN -a AS x UNION RETURN 0 AS x } RETURN sum(x), count(*)", [(-3, 4)]),
        ("UNWIND [1, 2] AS a CALL { WITH * RETURN a * a AS x } RETURN a, x", [(1, 1), (2, 4)]),
        ("UNWIND [1, 2] AS a CALL { WITH a WITH a + 1 AS b RETURN * } RETURN a, b", [(1, 2), (2, 3)]),
        ("UNWIND [1, 2] AS a CALL { WITH a UNWIND [5] AS b RETURN * } RETURN *", [(1, 5), (2, 5)]),
        # The inner name is another variable.
        ("UNWIND [1, 2] AS a CALL () { UNWIND [7, 8] AS a RETURN sum(a) AS x } RETURN a, x", [(1, 15), (2, 15)]),
        ("WITH 1 AS a CALL { WITH a WITH count(*) AS n UNWIND [4] AS a RETURN a + n AS x } RETURN a, x", [(1, 5)]),
        ("UNWIND [1, 2] AS a OPTIONAL CALL (a) { WITH * WHERE a > 1 RETURN a AS x } RETURN a, x", [(1, None), (2, 2)]),
        ("OPTIONAL CALL { UNWIND [] AS x RETURN x } RETURN x", [(None,)]),
        ("UNWIND [] AS a CALL { RETURN 1 / 0 AS x } RETURN x", []),
        (
            "UNWIND [2, 1] AS a CALL (a) { UNWIND [1, 3, 2] AS x RETURN x ORDER BY -x LIMIT 2 } RETURN a * x",
            [(6,), (4,), (3,), (2,)],
        ),
        (
            "UNWIND [0, 1000] AS a CALL (a) { UNWIND range(a, a + 500) AS x MATCH (v)-->({}) "
            "RETURN x, id(v) AS v ORDER BY x, v LIMIT 1 } RETURN x, v",
            [(0, "a"), (1000, "a")],
        ),
        ("MATCH p = ()-->() CALL (p) { RETURN length(p) AS n } RETURN sum(n)", [(2,)]),
        ("MATCH ()-->() CALL () { RETURN rand() AS r } RETURN count(DISTINCT r)", [(2,)]),
        ("MATCH (a) WHERE EXISTS { CALL (a) { MATCH (a)-->(b) RETURN b } } RETURN count(*)", [(2,)]),
        ("UNWIND [1, 2] AS a CALL (a) { RETURN a AS x LIMIT 9223372036854775807 } RETURN x", [(1,), (2,)]),
    ],
)
def test_scopes_and_order(text, rows):
    assert ask(in_memory(graph("a-b b-c")), text) == rows


def test_the_work_of_a_subquery_that_imports_nothing_does_not_grow_with_the_rows():
    def states(rows, subquery):
        pipeline = pipeline_of(host, f"UNWIND range(1, {rows}) AS i {subquery} RETURN sum(n)")
        assert rows_of(pipeline, threads=2) == [(rows * 120,)]
        return pipeline.states

    host, triangles = in_memory(graph(clique(6), directed=False)), "MATCH (a)--(b)--(c)--(a)"
    call = f"CALL {{ {triangles} RETURN count(*) AS n }}"
    for subquery in (call, f"CALL (i) {{ {call} WITH n WHERE i > 0 RETURN n }}", f"WITH COUNT {{ {triangles} }} AS n"):
        assert 0 < states(1, subquery) >= states(200_000, subquery) / 2


def test_many_outer_rows_share_few_runs(monkeypatch):
    runs, start = [], for_each_row._Piece.__init__
    monkeypatch.setattr(for_each_row._Piece, "__init__", lambda *given: runs.append(start(*given)))
    text = "MATCH (v) CALL (v) { MATCH (v)--(w) RETURN w ORDER BY id(w) LIMIT 1 } RETURN count(w)"
    assert ask(in_memory(graph(path(10_000))), text) == [(10_000,)]
    assert len(runs) < 20


@pytest.mark.parametrize(
    "rows", ["UNWIND range(v, 1000000000000) AS x", "UNWIND range(v, 1000000000000) AS x WITH x WHERE x < v + 2"]
)
def test_a_limit_ends_each_rows_endless_work(rows):
    host, expected = in_memory(graph("a-b")), [(v, x) for v in range(1, 41) for x in (v, v + 1)]
    assert ask(host, f"UNWIND range(1, 40) AS v CALL (v) {{ {rows} RETURN x LIMIT 2 }} RETURN v, x") == expected
    assert len(ask(host, f"UNWIND range(1, 40) AS v WITH v WHERE EXISTS {{ {rows} RETURN DISTINCT x }} RETURN v")) == 40


def test_outer_rows_that_do_not_fit_in_memory_together_are_run_apart():
    text = (
        "UNWIND range(1, 20) AS v CALL (v) { UNWIND range(v, 50000) AS x RETURN count(DISTINCT x) AS n } RETURN min(n)"
    )
    host = in_memory(graph("a-b"))
    assert ask(host, text, memory=Account.alone(6 << 20)) == [(49_981,)]
    with pytest.raises(TooLarge):
        ask(host, text, memory=Account.alone(1 << 17))


def test_a_failure_that_a_condition_puts_off_is_not_lost():
    failing = "EXISTS { WITH a.k AS k CALL { UNWIND [0] AS z RETURN 1 / z AS x } RETURN k }"
    with pytest.raises(InvalidInput, match="zero"):
        ask(in_memory(graph("a-b b-c")), f"MATCH (a)-->(b) WHERE {failing} RETURN b")


def test_the_longest_subquery_fits_the_stack():
    steps = " WITH DISTINCT x" * (MOST_STEPS // 3 - 2)
    text = f"UNWIND [1, 2] AS v CALL (v) {{ UNWIND [v, v] AS x {steps} RETURN x }} RETURN sum(x)"
    assert ask(in_memory(graph("a-b")), text) == [(3,)]
