"""Programs, held to the general path on hosts with hubs, parallel edges, loops, missing and odd values, and edits."""

import gc
import threading
import weakref
from collections import Counter
from itertools import product
from types import SimpleNamespace

import pytest

from motifbase.execution.context import Context
from motifbase.execution.fusion.source import FusedSource
from motifbase.execution.opening import program_output
from motifbase.graph.indexes import edge_lists
from motifbase.library.running.search import _BatchSink
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.labels import label_set
from motifbase.model.memory import Account
from motifbase.planning.clauses import lowering, routes
from motifbase.storage.graphs.change_reader import read_delta
from motifbase.storage.graphs.graph_reader import read_copy
from tests.edits import edit_graph, random_edit
from tests.processes import wait_until
from tests.read_queries import pipeline_of, rows_of
from tests.strategies import rounds, seeded_random

# Sums of these doubles are exact in any order.
VALUES = {
    "i": range(-3, 2000),
    "n": range(6),
    "big": [2**53 + 1, 2**62, -(2**62), 2**63 - 5, 7, 0],
    "f": [0.0, 0.5, 1.0, 2.0, -7.25, 1024.125],
    "t": ["", "a", "ab", "abc", "b", "é", "\U0001f600"],
    "b": [True, False],
    "at": [f"2024-03-{day:02}T0{day % 7}:00{zone}" for day in range(1, 20) for zone in ("Z", "+02:00")],
    "on": [f"{year}-{month:02}-28T{month + 10}:30:00+03:00" for year in (1969, 2024) for month in range(1, 13)],
    "m": [1, 1.0, 2.5, "1", True],
}
STRAYS = [2.0, 2.5, 3, "new", "2024-03-05", True, [1]]
SIGNS = ["=", "<>", "<", "<=", ">", ">="]


def traits(rng, labels, strays=0.0):
    values = {name: rng.choice(STRAYS if rng.random() < strays else each) for name, each in VALUES.items()}
    values |= {"t": rng.choice(["aa", "c", "a", " "])} if strays else {}
    return rng.choice(labels), {name: value for name, value in values.items() if rng.random() < 0.85}


def host_with_hubs(rng, directed):
    vertices = [Vertex(f"v{i}", *traits(rng, ["A", "A", "B", None, label_set("AB")])) for i in range(1300)]
    weights = [1 / (3 + i) ** 0.6 for i in range(len(vertices))]
    pairs = [rng.choices(vertices, weights, k=2) for _ in range(2200)] + [[vertices[i]] * 2 for i in (0, 1, 50)]
    edges = [Edge(a.id, b.id, *traits(rng, ["x", "x", "y", None])) for a, b in pairs + rng.choices(pairs, k=200)]
    return Graph(tuple(vertices), tuple(edges), directed, multigraph=True)


class RandomQuery:
    def __init__(self, rng):
        self._rng, self.parameters, self._vertices, self._edges = rng, {}, ["a"], []
        self.text = rng.choice(self._starts())
        for _ in range(rng.choice([0, 1, 1, 2])):
            self.text += rng.choice([" MATCH "] * 3 + [" OPTIONAL MATCH "]) + self._pattern(rng.choice([1, 1, 2]))
        if rng.random() < 0.15:
            self.text += f" WITH DISTINCT a ORDER BY a LIMIT {rng.choice([1, 20, 1200])}"
            self._vertices, self._edges = ["a"], []
            self.text += " MATCH " + self._pattern(1)
        self.text += " " + self._ending()

    def _starts(self):
        key = self._rng.choice(["i", "n", "t", "f"])
        return [
            f"MATCH ({self._labelled('a')})",
            f"MATCH ({self._labelled('a')}) WHERE {self._condition()}",
            f"MATCH ({self._labelled('a')} {{{key}: {self._given(key)}}})",
            f"MATCH (a:A) WHERE a.{key} IN {self._given(key, 3)} AND {self._condition()}",
            f"MATCH ({self._labelled('a')}) WHERE id(a) IN ['v0', 'v1', 'v50', 'none']",
            "MATCH (a) WHERE id(a) = 'v0'",
            f"UNWIND {self._given('i', 20)} AS k MATCH (a {{i: k}})",
            f"MATCH (a)-[s {{i: {self._given('i')}}}]->(z)",
            f"MATCH (z {{i: {self._given('i')}}}) WITH z.t AS t MATCH (a:B {{t: t}})",
        ]

    def _labelled(self, name):
        return name + self._rng.choice(["", "", "", ":A", ":B", ":A|B"])

    def _pattern(self, edges):
        rng, parts = self._rng, []
        for _ in range(min(edges, 3 - len(self._edges)) or 1):
            number = len(self._edges)
            near = rng.choice(self._vertices if number < 2 else ["a"])
            far = rng.choice([*self._vertices, *[f"b{number}"] * 6 * (number < 3)])
            edge = f"e{number}" + rng.choice(["", ":x", ":x", ":y", ":x|y"])
            is_repeated = number < 1 and far not in self._vertices and rng.random() < 0.2
            edge = rng.choice([":x*1..2", ":y*1..3"]) if is_repeated else edge
            parts.append(f"({near}){rng.choice(['-[{}]->', '<-[{}]-', '-[{}]-']).format(edge)}({self._labelled(far)})")
            if is_repeated:
                self._vertices.append(far)
                break
            self._vertices, self._edges = list(dict.fromkeys([*self._vertices, far])), [*self._edges, f"e{number}"]
        conditions = [self._condition() for _ in range(rng.choice([0, 1, 1, 2]) + (len(self._edges) > 2))]
        return ", ".join(parts) + " WHERE " * bool(conditions) + " AND ".join(conditions)

    def _given(self, key, items=None):
        rng, name = self._rng, f"p{len(self.parameters)}"
        values = [rng.choice([*STRAYS, None] if rng.random() < 0.03 else VALUES[key]) for _ in range(items or 1)]
        self.parameters[name] = values if items else values[0]
        return f"${name}"

    def _property(self, key):
        return f"{self._rng.choice(self._vertices + self._edges + self._edges[-1:])}.{key}"

    def _number(self, depth=0):
        rng, key = self._rng, self._rng.choice(["i", "n", "n", "f"] * 5 + ["big", "m", "none"])
        if depth > 1 or rng.random() < 0.6:
            return self._property(key)
        one, other = self._number(depth + 1), rng.choice([self._number(depth + 1), self._given("n"), "0.5", "3"])
        return rng.choice(
            [
                f"({one} {rng.choice('++--**%')} {other})",
                f"({one} / {rng.choice(['4', '2.0', '-2', self._property('n')])})",
                f"coalesce({one}, {other})",
                f"abs({one})",
                f"toFloat({one})",
                f"CASE WHEN {self._condition(depth + 1)} THEN {one} {rng.choice(['', f'ELSE {other}'])} END",
                f"COUNT {{ ({rng.choice(self._vertices)})-[{rng.choice(['', ':x'])}]-() }}",
            ]
        )

    def _condition(self, depth=0):
        rng, key, sign = self._rng, self._rng.choice(list(VALUES)), self._rng.choice(SIGNS)
        one, other = rng.choices(self._vertices, k=2)
        if depth < 2 and rng.random() < 0.2:
            left, right = self._condition(depth + 1), self._condition(depth + 1)
            return rng.choice([f"({left} OR {right})", f"NOT ({left} AND {right})"])
        moved = rng.choice(["", " + duration('P3D')", " - duration('PT5H')"])
        return rng.choice(
            [
                lambda: f"{self._property(key)} {sign} {self._given(key)}",
                lambda: f"{self._property(key)} {sign} {self._property(key)}",
                lambda: f"{self._property('i')} {sign} {self._number(1)}",
                lambda: f"{self._number(1)} {sign} {self._number(1)}",
                lambda: f"{self._property('i')} - {self._property('i')} < 300",
                lambda: f"{self._property(key)} IN {self._given(key, 3)}",
                lambda: f"{self._property(key)} IS {rng.choice(['', 'NOT '])}NULL",
                lambda: f"{self._property('t')} STARTS WITH {self._given('t')}",
                lambda: f"datetime({self._property('at')}) {sign} datetime({self._property('at')}){moved}",
                lambda: f"datetime({self._property('at')}) {sign} datetime({self._given('at')})",
                lambda: f"{self._time()} {sign} {self._time()}",
                lambda: f"{one} <> {other}",
                lambda: rng.choice([f"{one}:B", self._property("b")]),
                lambda: f"{rng.choice(['', 'NOT '])}EXISTS {{ ({one})-[:x]->({rng.choice([other, ':B'])}) }}",
                lambda: f"EXISTS {{ ({one})-[r]-(u)-[:y]->(w) WHERE r.i > w.i + 900 AND u.n < {other}.n }}",
            ]
        )()

    def _time(self):
        rng, kind = self._rng, self._rng.choice(["date", "datetime", "datetime", "localdatetime"])
        time = f"{kind}({self._property(rng.choice(['on', 'on', 'on', 'at']))})"
        time = rng.choice([time, time, f"({time} - duration('{rng.choice(['PT30H', 'P40000D'])}'))", f"date({time})"])
        unit = rng.choice(["year", "month", "week", "day", "hour"])
        return rng.choice(
            [time, time, f"{time}.{rng.choice([unit, 'dayOfWeek'])}", f"{kind}.truncate('{unit}', {time})"]
        )

    def _value(self):
        rng = self._rng
        plain = self._property(rng.choice(["n", "n", "t", "t", "f", "b", "i", "at", "on"]))
        return rng.choice(
            [plain] * 5
            + [self._time(), self._time(), self._number(), rng.choice(self._vertices), f"id({self._vertices[-1]})"]
        )

    def _aggregation(self):
        rng, apart = self._rng, self._rng.choice(["", "", "", "DISTINCT "])
        return rng.choice(
            [
                "count(*)",
                f"count({apart}{rng.choice([self._value(), *self._edges])})",
                f"{rng.choice(['sum', 'avg'])}({apart}{self._number()})",
                f"{rng.choice(['min', 'max'])}({rng.choice([self._number(), self._time(), self._property('t')])})",
            ]
        )

    def _ending(self):
        rng = self._rng
        columns = [self._value() for _ in range(rng.choice([0, 1, 1, 2]))]
        aggregations = [self._aggregation() for _ in range(rng.choice([0, 1, 1, 2, 3]) or not columns)]
        names = [f"c{place}" for place in range(len(columns + aggregations))]
        shown = ", ".join(f"{each} AS {name}" for each, name in zip(columns + aggregations, names, strict=True))
        shown = "DISTINCT " * (not aggregations and rng.random() < 0.3) + shown
        rng.shuffle(names)
        order = " ORDER BY " + ", ".join(name + rng.choice(["", " DESC"]) for name in names)
        order += rng.choice(["", " LIMIT 1", " LIMIT 10", " SKIP 3 LIMIT 5", " LIMIT 1500"])
        self.is_ordered = rng.random() < 0.6
        if rng.random() < 0.15:
            self.is_ordered = False
            return f"WITH {shown} WHERE {names[0]} IS NOT NULL RETURN {names[-1]}, count(*)"
        return f"RETURN {shown}{order * self.is_ordered}"


def _comparable(value):
    """Of 1 and 1.0, which are one group, either may stand for both."""
    if type(value) is float:
        return float(f"{value:.12g}") if value == value else "NaN"
    return repr(value) if type(value) is list else value


def outcome(pipeline, is_ordered, threads=1):
    try:
        rows = rows_of(pipeline, threads)
    except InvalidInput:
        return "fails"
    rows = [tuple(map(_comparable, row)) for row in rows]
    return rows if is_ordered else Counter(rows), {type(value) for row in rows for value in row} - {int, float}


def redrawn(rng, value):
    pools = [[each for each in pool if type(each) is type(value)] for pool in VALUES.values() if value in pool]
    return rng.choice(pools[-1]) if pools and pools[-1] else value


def opened(prepared, host, parameters):
    """What its program gives before any operator is built, if anything."""
    context = Context(host.elements, Deadline(), Account.alone(1 << 30), True, None, parameters)
    found = program_output(prepared, host, context, _BatchSink())
    return found and SimpleNamespace(
        share=lambda _: 1, batches=lambda: iter(found[1].unwritten), output=prepared.output
    )


def was_fused(pipeline):
    return isinstance(pipeline.origin, FusedSource) and pipeline.origin.common.given_up is None


@pytest.mark.parametrize("seed", range(rounds(6)))
def test_a_program_gives_what_the_general_path_does(runtime, store, monkeypatch, seed):
    rng = seeded_random(f"fusion {seed}")
    monkeypatch.setattr(routes, "_SET_UP", 1e300)
    monkeypatch.setattr(lowering, "_PART_COST", rng.choice([3000, 10**9]))
    store(model := host_with_hubs(rng, seed % 3 > 0))
    with runtime.database.snapshot("graph") as snapshot:
        host = read_copy(snapshot, VALUES, VALUES)
    ids, fused, light = [f"v{i}" for i in (0, 1, 3, 7, 50, 1299, 1300, 1301)], 0, 0
    for strays in (0, 0.1, 0):
        for query in (RandomQuery(rng) for _ in range(30)):
            given = {name: value for name, value in query.parameters.items() if f"${name}" in query.text}
            try:
                general, pipeline = (pipeline_of(host, query.text, given, without=each) for each in (["fuse"], []))
            except InvalidInput:
                continue
            found, expected = (
                outcome(pipeline, query.is_ordered, rng.choice([1, 3])),
                outcome(general, query.is_ordered),
            )
            assert found == expected, (query.text, given)
            given = {name: redrawn(rng, value) for name, value in given.items()}
            if early := opened(pipeline.plan.prepared, host, given):
                general, light = pipeline_of(host, query.text, given, without=["fuse"]), light + 1
                assert outcome(early, query.is_ordered) == outcome(general, query.is_ordered), (query.text, given)
            fused += was_fused(pipeline) and found != "fails" and bool(found[0])
        for _ in range(3):
            vertex, edge = (lambda each=each, strays=strays: traits(rng, each, strays) for each in ("AB", ["x", None]))
            body, model = random_edit(rng, model, ids, vertex, edge)
            edit_graph(runtime, "graph", **body)
        with runtime.database.snapshot("graph") as snapshot:
            host = host.patched(read_delta(snapshot, host))
    assert fused > 15 and light > 5


@pytest.fixture
def accounts(runtime, store):
    """Each pays the next three."""
    vertices = [Vertex(str(i), "Account", {"key": i, "rate": i / 4, "name": f"n{i:05}"}) for i in range(6000)]
    edges = [Edge(str(i), str((i + k) % 6000), "PAID", {"amount": k}) for i in range(6000) for k in (1, 2, 3)]
    store(Graph(tuple(vertices), tuple(edges), True))
    with runtime.database.snapshot("graph") as snapshot:
        return read_copy(snapshot, ["key", "rate", "name"], ["amount"])


RISING = "MATCH (a)-[x]->(b)-[y]->(c) WHERE x.amount < y.amount"
PAYEES = "MATCH (a:Account {key: 7})-[x:PAID]->(b)"


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (
            f"{PAYEES} RETURN sum(x.amount), avg(b.key), sum(b.rate), max(b.name), min(b.no)",
            [(6, 9.0, 6.75, "n00010", None)],
        ),
        (f"{PAYEES} WHERE b.key < 0 RETURN count(*), sum(b.key), avg(b.rate)", [(0, 0, None)]),
        (f"{PAYEES} RETURN -7 / x.amount AS q, -7 % x.amount ORDER BY q", [(-7, 0), (-3, -1), (-2, -1)]),
        (
            f"{PAYEES} OPTIONAL MATCH (b)-->(c {{key: 12}}) RETURN b.key AS k, c.name ORDER BY k LIMIT 2",
            [(8, None), (9, "n00012")],
        ),
        ("UNWIND [9, 3, 9] AS k MATCH (a {key: k}) RETURN a.name", [("n00009",), ("n00003",), ("n00009",)]),
        ("MATCH (a)-[x]->(b) WHERE x.amount > 1 WITH b, sum(x.amount) AS s RETURN s, count(*)", [(5, 6000)]),
        (
            "MATCH (a:Account) WHERE a.key >= 0 WITH a ORDER BY a.key DESC LIMIT 2 RETURN a.rate",
            [(1499.75,), (1499.5,)],
        ),
    ],
)
def test_a_program_takes_the_whole_of_an_everyday_query(accounts, text, rows):
    pipeline = pipeline_of(accounts, text)
    assert repr(rows_of(pipeline, 2)) == repr(rows)
    assert was_fused(pipeline)
    assert pipeline.origin.common.program.length == len(pipeline.plan.prepared.steps) - 1


@pytest.mark.parametrize(
    ("ending", "value"),
    [
        ("RETURN sum(x.amount * 3000000000000000000)", 18 * 10**18),
        ("WHERE b.key < 0 RETURN sum(b.rate)", 0),
        ("RETURN max((x.amount - 1) * -1.5)", -0.0),
        ("RETURN max((x.amount - 1.0) / (x.amount - 1))", float("nan")),
        ("WHERE b.key + 9007199254740985 > 9007199254740992.0 + a.rate * 0 RETURN count(*)", 3),
    ],
)
def test_what_has_no_key_is_left_to_the_general_path(accounts, ending, value):
    pipeline = pipeline_of(accounts, f"{PAYEES} {ending}")
    assert repr(rows_of(pipeline)) == repr([(value,)])
    assert pipeline.origin.common.given_up is not None


@pytest.mark.parametrize("value", ["1 / (x.amount - 1)", "b.key * 9223372036854775800"])
def test_a_failure_is_the_general_paths(accounts, value):
    with pytest.raises(InvalidInput):
        rows_of(pipeline_of(accounts, f"{PAYEES} RETURN sum({value})"))


def test_threads_share_the_entries_and_read_each_once(accounts):
    text = f"{RISING} RETURN c.key % 5000 AS k, count(*) ORDER BY k LIMIT 2"
    alone, together = pipeline_of(accounts, text), pipeline_of(accounts, text)
    assert rows_of(alone) == rows_of(together, 4) == [(0, 6), (1, 6)]
    assert was_fused(together)
    assert together.states == alone.states


def test_a_long_program_orders_the_texts_that_edits_bring(runtime, accounts, monkeypatch):
    monkeypatch.setattr(lowering, "_PART_COST", 3000)
    names = ["", "a", "n00001", "n00001a", "n00001b", "n00001b", "z", None]
    added = [{"id": f"new{i}", "properties": {"name": name, "key": -1}} for i, name in enumerate(names)]
    edit_graph(runtime, "graph", add={"vertices": added}, remove={"vertices": ["2"]})
    with runtime.database.snapshot("graph") as snapshot:
        host = accounts.patched(read_delta(snapshot, accounts))
    for sign, name in product([*SIGNS, "STARTS WITH"], ["", "b", "n00001", "n00001a", "n00001aa", "n00002", "z", "zz"]):
        text = f"MATCH (a) WHERE a.key % 6000 < 4 RETURN a.name AS n, a.name {sign} $name, count(*) ORDER BY n"
        pipeline, general = (pipeline_of(host, text, {"name": name}, without=each) for each in ([], ["fuse"]))
        assert rows_of(pipeline) == rows_of(general)
        assert was_fused(pipeline)


def test_a_version_that_has_programs_needs_no_garbage_collector(runtime, accounts):
    edit_graph(runtime, "graph", add={"edges": [["0", "9"]]}, remove={})
    gc.disable()
    try:
        with runtime.database.snapshot("graph") as snapshot:
            host = accounts.patched(read_delta(snapshot, accounts))
        text = "MATCH (a)-[x]->(b) WHERE id(a) = '7' AND x.amount > 1 AND EXISTS { (b)-->({key: 12}) } RETURN count(*)"
        assert rows_of(pipeline_of(host, text)) == [(2,)]
        left, host = [weakref.ref(each) for each in (host, host.indexes, host.elements)], None
        assert not any(each() for each in left)
    finally:
        gc.enable()


def test_groups_count_against_the_limit_and_go_with_the_run(accounts):
    text = f"{RISING} RETURN a.key, c.key, b.key, count(*) AS n ORDER BY n LIMIT 1"
    with pytest.raises(TooLarge, match="Grouping"):
        rows_of(pipeline_of(accounts, text, memory=Account.alone(200_000)))
    gc.disable()
    try:
        assert len(rows_of(pipeline_of(accounts, text, memory=(memory := Account.alone(1 << 24))))) == 1
        assert (memory.used, memory.peak > 500_000) == (0, True)
    finally:
        gc.enable()


def test_a_program_waits_for_no_sorted_lists_and_takes_them_once_they_are_made(runtime, store, monkeypatch):
    edges = [Edge(str(i), str((i + k) % 300), "PAID", {"at": k}) for i in range(300) for k in range(1, 41)]
    store(Graph(tuple(Vertex(str(i)) for i in range(300)), tuple(edges), True))
    with runtime.database.snapshot("graph") as snapshot:
        host = read_copy(snapshot, [], ["at"])
    may_sort, made = threading.Event(), edge_lists.EdgeLists._made
    monkeypatch.setattr(routes, "_SET_UP", 1e300)
    monkeypatch.setattr(edge_lists, "_SORTING_COST", 1e-9)
    monkeypatch.setattr(edge_lists.EdgeLists, "_made", lambda *a: (a[2] is None or may_sort.wait(60)) and made(*a))

    def states():
        pipeline = pipeline_of(host, "MATCH ()-[x:PAID]->()-[y:PAID]->() WHERE y.at = x.at + 1 RETURN count(*)")
        assert rows_of(pipeline) == [(300 * 39,)] and was_fused(pipeline)
        return pipeline.states

    unsorted = states()
    may_sort.set()
    wait_until(lambda: states() < unsorted / 4)
