"""Indexes and expansion steps, held to the matchers and plain filters on hosts with hubs, odd values and edits."""

from collections import Counter

import pytest

from motifbase.graph.indexes import edge_lists, properties
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.labels import label_set
from motifbase.planning.clauses import lowering, routes
from motifbase.storage.graphs.change_reader import read_delta
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.graphs.graph_reader import read_copy
from tests.edits import edit_graph, random_edit
from tests.read_queries import ask, pipeline_of, rows_of
from tests.strategies import rounds, seeded_random

TIMES = ["2024-02-29", "2024-02-29T00:00Z", "2024-03-01T01:00+02:00", "2024-03-02T12:00:00.5", "0001-01-01", "soon"]
VALUES = {
    "i": [*range(-3, 40), 2**53 + 1, 2**63 - 1, -(2**63)],
    "n": list(range(12)),
    "f": [-0.0, 0.0, 0.5, 1.0, 2.0, -7.25, 1e300, 2.0**53],
    "t": ["", "a", "ab", "abc", "b", "é", "éa", "\U0001f600", "￿", "3"],
    "b": [True, False],
    "at": TIMES,
    "m": [1, 1.0, 2, 2.5, "1", "ab", True, 2**64, 2**53 + 1, [1], {"a": 1}, TIMES[0]],
}
STRANGERS = [None, 2.5, 1e19, -1e19, "aa", "zz", "2024-03-01", float("nan"), float("inf"), [1]]
SIGNS = ["=", "=", "<>", "<>", "<", "<=", ">", ">=", "STARTS WITH", "IN"]
PLAINLY = ["follow_edges", "look_up_vertices", "push_conditions", "filter_first", "fuse"]


def traits(rng, labels, strays=0.0):
    values = {
        name: rng.choice(VALUES["m"] + ["new"] if rng.random() < strays else each) for name, each in VALUES.items()
    }
    return rng.choice(labels), {name: value for name, value in values.items() if rng.random() < 0.85}


def host_with_hubs(rng, directed, vertex_labels, edge_labels):
    vertices = [Vertex(f"v{i}", *traits(rng, vertex_labels)) for i in range(120)]
    weights = [1 / (1 + i) ** 0.65 for i in range(len(vertices))]
    pairs = [rng.choices(vertices, weights, k=2) for _ in range(300)]
    edges = [Edge(a.id, b.id, *traits(rng, edge_labels)) for a, b in pairs + rng.choices(pairs, k=40)]
    # The ends of these have one label, until an edit changes that.
    sure = [vertex.id for vertex in vertices if vertex.label == "A"]
    edges += [Edge(*rng.choices(sure, k=2), *traits(rng, ["z"])) for _ in range(40 * bool(sure and edge_labels[0]))]
    return Graph(tuple(vertices), tuple(edges), directed, multigraph=True)


def random_query(rng, has_labels):
    """With its parameters."""
    parameters, vertices, edges, text = {}, ["a"], [], rng.choice([""] * 4 + ["UNWIND $each AS v "])
    parameters["each"] = rng.choices([*rng.choice([*VALUES.values(), STRANGERS]), None], k=rng.choice([1, 3, 30]))

    def value(key):
        return rng.choice(VALUES[key] if rng.random() < 0.8 else rng.choice([STRANGERS, VALUES["m"]]))

    def condition():
        name, key, sign = rng.choice(vertices + edges), rng.choice(list(VALUES)), rng.choice(SIGNS)
        other, slot = rng.choice(vertices + edges), f"p{len(parameters)}"
        parameters[slot] = [value(key) for _ in range(rng.randrange(4))] if sign == "IN" else value(key)
        operands = [f"${slot}"] * 3 + [f"{other}.{key}", f"{other}.{rng.choice(list(VALUES))}"] + ["v"] * 3 * bool(text)
        operands += [f"{other}.n + 3", f"{other}.f * 2"] * (key in "infm") + ["datetime('2024-03-01')"] * 4 * (
            key == "at"
        )
        operand = rng.choice(operands)
        return f"{name}.{key} {sign} {f'[{operand}, 1]' if sign == 'IN' and operand[0] != '$' else operand}"

    def labelled(name):
        return name + rng.choice(["", "", "", "", ":A", ":A", ":B", ":A|B"]) * has_labels

    parts = [f"({labelled('a')})"]
    for number in range(rng.choice([0, 1, 1] if text else [0, 1, 1, 2, 2, 3])):
        near, far = rng.choice(vertices), rng.choice([*vertices, *[f"b{number}"] * 6])
        edge = f"e{number}" + rng.choice(["", "", ":x", ":x", ":y", ":z", ":x|z"]) * has_labels
        parts.append(f"({near}){rng.choice(['-[{}]->', '<-[{}]-', '-[{}]-']).format(edge)}({labelled(far)})")
        vertices, edges = list(dict.fromkeys([*vertices, far])), [*edges, f"e{number}"]
    where = [condition() for _ in range(rng.choice([1, 1, 2, 3]))]
    parameters["one"], parameters["other"] = value(key := rng.choice(list(VALUES))), value(key)
    where += [f"(a.{key} = $one OR $other = a.{key})"] * (rng.random() < 0.15)
    where += rng.choice([[]] * 3 + [[f"id({rng.choice(vertices)}) IN ['v0', 'v3', 'v50']"], ["id(a) = 'v1'"]])
    if len(edges) > 1 and rng.random() < 0.4:
        key = rng.choice(["n", "n", "t", "at", "m"])
        where += [f"e0.{key} < e1.{key}", f"e1.{key} <= {edges[-1]}.{key}", f"{edges[-1]}.{key} <= a.{key}"]
    if rng.random() < 0.25:
        where.append(
            f"{rng.choice(['', 'NOT '])}EXISTS {{ MATCH ({rng.choice(vertices)})-[s:x]-(w) WHERE s.n > w.n + 6 }}"
        )
    shown = ", ".join(
        [
            *(f"id({name})" for name in vertices if rng.random() < 0.5),
            *(f"id({e})" for e in edges[:1] if rng.random() < 0.5),
            "1",
        ]
    )
    ending = rng.choice([f"{shown}, count(*)", f"DISTINCT {shown}", "count(*)"])
    return f"{text}MATCH {', '.join(parts)} WHERE {' AND '.join(where) or 'true'} RETURN {ending}", parameters


def outcome(host, text, **options):
    try:
        return Counter(ask(host, text, **options))
    except InvalidInput:
        return "fails"


@pytest.fixture
def eagerly(monkeypatch):
    """Edges are always followed, in many parts, and lists are soon sorted."""
    monkeypatch.setattr(routes, "_SET_UP", 1e300)
    monkeypatch.setattr(lowering, "_PART_COST", 3000)
    monkeypatch.setattr(edge_lists, "_SORTING_COST", 1)
    monkeypatch.setattr(edge_lists, "LEAST_SORTED", 0)


@pytest.mark.parametrize("seed", range(rounds(12)))
def test_following_agrees_with_matching_and_filtering(runtime, store, eagerly, monkeypatch, seed):
    rng = seeded_random(f"following {seed}")
    monkeypatch.setattr(properties, "_LEAST_TESTED", rng.choice([0, 4096]))
    vertex_labels = [None] if seed % 5 == 4 else ["A", "A", "B", None, label_set("AB")]
    edge_labels = [None] if seed % 4 == 3 else ["x", "x", "y", None]
    store(model := host_with_hubs(rng, seed % 3 > 0, vertex_labels, edge_labels))
    with runtime.database.snapshot("graph") as snapshot:
        versions = [read_copy(snapshot, VALUES, VALUES)]
    ids, answered = [f"v{i}" for i in (0, 1, 3, 7, 50, 119, 120, 121)], 0
    for step in range(4):
        with runtime.database.snapshot("graph") as snapshot:
            versions += [versions[-1].patched(read_delta(snapshot, versions[-1]))] if step else []
            for _ in range(25):
                text, parameters = random_query(
                    rng, rng.random() < (0.9 if vertex_labels[0] and edge_labels[0] else 0.3)
                )
                host = versions[-1] if rng.random() < 0.85 else rng.choice(versions)
                expected = outcome(host, text.replace(" OR ", " OR false OR "), parameters=parameters, without=PLAINLY)
                for without in ([], ["fuse"]):
                    found = outcome(host, text, parameters=parameters, threads=3, without=without)
                    assert found == expected, (text, parameters, without)
                if host is versions[-1] and rng.random() < 0.3:
                    assert outcome(DatabaseHost(snapshot), text, parameters=parameters) == expected, (text, parameters)
                answered += expected not in ("fails", {}, {(0,): 1})
        for _ in range(3):
            body, model = random_edit(
                rng, model, ids, lambda: traits(rng, ["A", "B"], 0.1), lambda: traits(rng, ["x", "z", None], 0.1)
            )
            edit_graph(runtime, "graph", **body)
    assert answered > 8


OTHER_WORDS = [
    "$one IS NULL OR a.{key} = $one",
    "$one IS NOT NULL OR a.{key} < $other OR $other IS NULL",
    "$one IS NULL OR a.{key} >= $one AND b.{key} <> $other",
    "$one IS NULL OR a.{key} = $one OR a['{key}'] = $other",
    "$one IS NULL OR a.{key}",
    "any(v IN [$one, $other] WHERE e.{key} = v)",
    "any(v IN [b.{key}, z.{key}] WHERE v = a.{key})",
    "any(a IN [z] WHERE a.{key} = a)",
    "a = z",
    "b IN [z, $one, s]",
    "a IN $one",
    "e = s",
    "e IN [s, z] AND a <> z",
    "a = b AND b = z",
]


@pytest.mark.parametrize("seed", range(rounds(3)))
def test_a_condition_means_the_same_in_the_form_that_an_index_serves(runtime, store, seed):
    rng = seeded_random(f"other words {seed}")
    store(host_with_hubs(rng, seed > 0, ["A", "B", None], ["x", "y"]))
    with runtime.database.snapshot("graph") as snapshot:
        hosts = read_copy(snapshot, VALUES, VALUES), DatabaseHost(snapshot)
        for condition in OTHER_WORDS * 3:
            key, label = rng.choice(list(VALUES)), rng.choice(["", ":A"])
            given = {name: rng.choice(VALUES[key]) if rng.random() < 0.8 else None for name in ("one", "other")}
            text = (
                f"MATCH (z) WHERE id(z) IN ['v3', 'v50'] OPTIONAL MATCH (z)-[s:x]->() WITH z, s LIMIT 1000"
                f" MATCH (a{label})-[e]->(b) WHERE %s RETURN id(z), id(a), id(b), count(*)"
            )
            condition = condition.format(key=key)
            expected = outcome(hosts[0], text % f"coalesce({condition}, false)", parameters=given, without=PLAINLY)
            for host in hosts:
                assert outcome(host, text % condition, parameters=given) == expected, (condition, given)


def payments(accounts):
    """Each account pays the next three, and has the same neighbourhood however many there are."""
    vertices = [Vertex(str(i), "Account", {"key": i, "name": f"n{i:06}", "kind": i % 2}) for i in range(accounts)]
    edges = [
        Edge(str(i), str((i + step) % accounts), "PAID", {"ref": 3 * i + step, "at": step})
        for i in range(accounts)
        for step in (1, 2, 3)
    ]
    return Graph(tuple(vertices), tuple(edges), True)


ANCHORS = [
    "MATCH (a:Account {key: $k})",
    "MATCH (a {kind: 1, key: $k})",
    "MATCH (a) WHERE id(a) = $k",
    "MATCH (a:Account) WHERE a.kind IN [0, 1] AND a.key IN [$k, -1, 'x']",
    "MATCH (a) WHERE a.key = -1 OR $k = a.key OR a.key = 'x'",
    "MATCH (a) WHERE id(a) = $k OR id(a) = 'x'",
    "MATCH (a:Account) WHERE a.key > $k - 1 AND a.key < $k + 0.5",
    "MATCH (a) WHERE a.name STARTS WITH 'n000007'",
    "UNWIND [$k, -1, null] AS k MATCH (a:Account {key: k})",
    "UNWIND [$k, 'x'] AS k MATCH (a {key: k})",
    "UNWIND ['n000007', 'm'] AS prefix MATCH (a) WHERE a.name STARTS WITH prefix",
    "MATCH (z {key: $k - 1}) MATCH (a) WHERE a.key > z.key AND a.key <= z.key + 1",
    "MATCH (a) WHERE $k IS NULL OR a.key = $k",
    "MATCH (a) WHERE a['key'] = $k",
    "MATCH (a) WHERE any(k IN [$k, -1] WHERE k = a.key)",
    "MATCH (z {key: $k}) WITH z MATCH (a:Account) WHERE a = z",
    "MATCH (z {key: $k}) WITH collect(z) + [1, null] AS found MATCH (a) WHERE a IN found",
    "MATCH (a)-[:PAID {ref: 3 * $k + 1}]->()",
    "MATCH ()-[:PAID {ref: $k}]->(z) MATCH (a {key: z.key + 4})",
    "UNWIND [2] AS most MATCH ()-[t:PAID]->(z) WHERE t.ref < most MATCH (a {key: z.key + 6})",
]


def test_an_anchored_query_reads_only_its_neighbourhood_also_at_first_and_after_an_edit(runtime, store):
    store(payments(5000))
    with runtime.database.snapshot("graph") as snapshot:
        host = read_copy(snapshot, ["key", "name", "kind"], ["ref", "at"])
    edit = {"vertices": [{"id": "new", "properties": {"key": 0.5, "name": "a"}}], "edges": [["new", "0"]]}
    edit_graph(runtime, "graph", add=edit, remove={"vertices": ["100"]})
    for is_edited in (False, True):
        with runtime.database.snapshot("graph") as snapshot:
            host = host.patched(read_delta(snapshot, host)) if is_edited else host
        for anchor in ANCHORS:
            text = (
                f"{anchor} MATCH (a)-[x:PAID]->(b:Account)-[y:PAID]->(c) WHERE x.at < y.at RETURN c.key ORDER BY c.key"
            )
            pipeline = pipeline_of(host, text, {"k": 7})
            assert rows_of(pipeline) == [(10,), (11,), (12,)], anchor
            assert pipeline.states < 30, anchor
            assert not host.views.derived


@pytest.mark.parametrize("condition", ["a.key = z.none", "a.key < z.none", "a.key IN z.none", "x.ref = z.none"])
def test_a_comparison_with_an_earlier_null_reads_nothing(runtime, store, condition):
    store(payments(2000))
    with runtime.database.snapshot("graph") as snapshot:
        for host in (read_copy(snapshot, ["key", "none"], ["ref"]), DatabaseHost(snapshot)):
            pipeline = pipeline_of(host, f"MATCH (z {{key: 7}}) WITH z MATCH (a)-[x]->() WHERE {condition} RETURN a")
            assert rows_of(pipeline) == []
            assert pipeline.states < 10


def test_a_range_on_edges_comes_to_be_a_search_of_sorted_lists(runtime, store):
    edges = [Edge("a", "b", "PAID", {"at": at * 7 % 1000}) for at in range(1000)]
    store(Graph(tuple(map(Vertex, "abcde")), tuple(edges), True, True))
    with runtime.database.snapshot("graph") as snapshot:
        host = read_copy(snapshot, [], ["at"])
    states = []
    for since in range(900, 925):
        pipeline = pipeline_of(
            host, "MATCH (a)-[x:PAID]->() WHERE id(a) = 'a' AND x.at >= $s RETURN min(x.at)", {"s": since}
        )
        assert rows_of(pipeline) == [(since,)]
        states.append(pipeline.states)
    assert (states[0], states[-1]) == (1000, 76)
    before = host.nbytes
    host.shed()
    assert host.nbytes < before - 16 * len(edges)


def test_whether_a_hub_has_an_edge_is_known_after_a_few(runtime, store):
    leaves = [Vertex(str(i), None, {"n": i}) for i in range(2000)]
    store(Graph((Vertex("hub"), *leaves), tuple(Edge(leaf.id, "hub", "x", {"w": 1}) for leaf in leaves), True))
    with runtime.database.snapshot("graph") as snapshot:
        host = read_copy(snapshot, ["n"], ["w"])
    pipeline = pipeline_of(
        host, "MATCH (a)-->(h) WHERE EXISTS { (h)<-[r]-(b) WHERE r.w > 0 AND b.n >= 0 * a.n } RETURN count(*)"
    )
    assert rows_of(pipeline) == [(2000,)]
    assert pipeline.states < 30_000
