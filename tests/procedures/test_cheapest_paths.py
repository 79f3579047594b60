"""graph.cheapestPath and graph.distances, against networkx."""

import math
from functools import partial

import networkx as nx
import pytest

from motifbase.graph.indexes.store import Store
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.labels import label_set, members_of
from motifbase.model.memory import Account
from motifbase.procedures import dijkstra
from motifbase.procedures.dijkstra_kernel import settle, trace
from motifbase.procedures.warmup import compile_kernels
from motifbase.storage.graphs.database_host import DatabaseHost
from tests.edits import random_edit
from tests.matching.running import in_memory
from tests.read_queries import ask, pipeline_of, rows_of
from tests.searches import query
from tests.strategies import rounds, seeded_random

WEIGHTS = {
    "integers": lambda rng: rng.randint(0, 5),
    "floats": lambda rng: rng.randint(0, 40) / 8,
    "both": lambda rng: rng.choice([0, 1, 2, 0.5, 1.0]),
    "beyond doubles": lambda rng: rng.choice([0, 2**52, 2**62]) + rng.randint(0, 3),
    "beyond 64 bits": lambda rng: rng.choice([0, 10**30]) + rng.randint(0, 3),
}
PAIR = """MATCH (a), (b) WHERE id(a) = '{}' AND id(b) = '{}'
    CALL graph.cheapestPath(a, b, {{weight: 'w'}}) YIELD cost RETURN cost"""


def weighted(*edges, directed=True):
    ids = sorted({end for edge in edges for end in edge[:2]})
    arcs = tuple(Edge(a, b, None, {} if w is None else {"w": w}) for a, b, w in edges)
    return Graph(tuple(map(Vertex, ids)), arcs, directed, True)


def random_graph(rng, weight):
    ids = [f"v{i}" for i in range(rng.randint(1, 12))]
    vertices = tuple(Vertex(id, label_set(rng.sample("AB", rng.randint(0, 2)))) for id in ids)
    ends = [rng.choices(ids, k=2) for _ in range(rng.randint(0, 3 * len(ids)))]
    edges = tuple(Edge(*pair, rng.choice(["x", "x", "y", None]), {"w": weight(rng)}) for pair in ends)
    return Graph(vertices, edges, rng.random() < 0.6, True)


def assert_answers(rng, graph, run):
    choices = {"weight": ["w", "w", "w", None], "vertex_labels": [None, None, ["A"], ["A", "B"]]}
    options = {
        key: rng.choice(each) for key, each in (choices | {"edge_labels": [None, None, ["x"], ["x", "y"], []]}).items()
    }
    weight, vertex_labels, edge_labels = options.values()
    peer = nx.MultiDiGraph() if graph.directed else nx.MultiGraph()
    peer.add_nodes_from(v.id for v in graph.vertices if not vertex_labels or {*members_of(v.label)} & {*vertex_labels})
    for edge in graph.edges:
        if edge.source in peer and edge.target in peer and (edge_labels is None or edge.label in edge_labels):
            peer.add_edge(edge.source, edge.target, cost=edge.properties["w"] if weight else 1, label=edge.label)
    costs = {
        (a, b): cost for a, row in nx.all_pairs_dijkstra_path_length(peer, weight="cost") for b, cost in row.items()
    }

    text = "MATCH (a) CALL graph.distances(a, $options) YIELD node, distance RETURN id(a), id(node), distance"
    found = run(text, parameters={"options": options})
    assert sorted(map(tuple, found)) == sorted((*pair, cost) for pair, cost in costs.items()), (graph, options)
    if all(type(cost) is int for *_, cost in peer.edges(data="cost")):
        assert all(type(row[2]) is int for row in found)

    most = rng.choice([0, 2, 2.5, 2**62])
    found = run(text.replace("RETURN", "WHERE $most >= distance RETURN"), parameters={"options": options, "most": most})
    assert sorted(map(tuple, found)) == sorted((*pair, cost) for pair, cost in costs.items() if cost <= most)

    pairs = [[a.id, b.id] for a in graph.vertices for b in graph.vertices]
    pairs = rng.sample(pairs, rng.randint(0, len(pairs)))
    text = """UNWIND $pairs AS pair MATCH (a), (b) WHERE id(a) = pair[0] AND id(b) = pair[1]
        CALL graph.cheapestPath(a, b, $options) YIELD path, cost
        RETURN id(a), id(b), cost, [v IN nodes(path) | id(v)],
            [e IN relationships(path) | [id(startNode(e)), id(endNode(e)), type(e), e.w]]"""
    found = run(text, parameters={"options": options, "pairs": pairs})
    assert sorted(tuple(row[:3]) for row in found) == sorted((a, b, costs[a, b]) for a, b in pairs if (a, b) in costs)
    alone = run(
        text.partition("RETURN")[0] + "RETURN id(a), id(b), cost", parameters={"options": options, "pairs": pairs}
    )
    assert sorted(map(tuple, alone)) == sorted(tuple(row[:3]) for row in found)
    for a, b, cost, ids, edges in found:
        assert (ids[0], ids[-1], len(set(ids))) == (a, b, len(edges) + 1)
        assert repr(cost) == repr(sum(edge[3] if weight else 1 for edge in edges))
        for near, far, (source, target, label, w) in zip(ids, ids[1:], edges, strict=False):
            assert (near, far) in [(source, target), (target, source)][: 1 if graph.directed else 2]
            assert {"cost": w if weight else 1, "label": label} in peer[near][far].values()


@pytest.fixture(params=["at once", "bit by bit"])
def either_pace(request, monkeypatch):
    """Otherwise a small graph is read whole, and searched from one end."""
    if request.param == "bit by bit":
        monkeypatch.setattr(Store, "is_paid_for", lambda *_: False)
        for name in ("_FUEL", "_EXACT_FUEL", "_FIRST_FUEL", "_FIRST_READ_AHEAD", "_MOST_READ_AHEAD"):
            monkeypatch.setattr(dijkstra, name, 1)


@pytest.mark.parametrize("weights", WEIGHTS)
def test_in_memory(weights, either_pace):
    rng = seeded_random(weights)
    for _ in range(rounds(40)):
        host = in_memory(graph := random_graph(rng, WEIGHTS[weights]))
        for _ in range(2):
            assert_answers(rng, graph, partial(ask, host, threads=rng.randint(1, 2)))


def test_in_the_database(runtime, store, either_pace):
    rng = seeded_random("database")
    for weight in [*WEIGHTS.values()] * (rounds(20) // 5):
        store(graph := random_graph(rng, weight))
        with runtime.database.snapshot("graph") as snapshot:
            assert_answers(rng, graph, partial(ask, DatabaseHost(snapshot)))


def test_after_edits(client, store):
    def run(text, parameters):
        return query(client, "graph", text, parameters=parameters, storage=rng.choice(["memory"] * 3 + ["database"]))[1]

    rng, weight = seeded_random("edits"), WEIGHTS["both"]
    for _ in range(rounds(30) // 5):
        store(graph := random_graph(rng, weight))
        for _ in range(6):
            assert_answers(rng, graph, run)
            traits = lambda: (rng.choice("AB"), {}), lambda: (rng.choice("xy"), {"w": weight(rng)})
            body, graph = random_edit(rng, graph, [f"v{i}" for i in range(14)], *traits)
            client.patch("/v1/graphs/graph", json=body).raise_for_status()


@pytest.mark.parametrize(
    ("weight", "words"),
    [
        (None, "has none"),
        (-1, "the integer -1"),
        (-0.5, "the float -0.5"),
        ("3", "string '3'"),
        (True, "the boolean"),
        ([1], "a list"),
    ],
)
def test_an_unfit_weight_is_refused_with_its_edge(runtime, store, weight, words):
    store(graph := weighted(("a", "b", 1), ("b", "c", weight), ("c", "d", 1)))
    distances = "MATCH (a) WHERE id(a) = 'a' CALL graph.distances(a, {weight: 'w'}) YIELD node RETURN count(*)"
    with runtime.database.snapshot("graph") as snapshot:
        for host in (in_memory(graph), DatabaseHost(snapshot)):
            for text in (PAIR.format("a", "d"), distances):
                with pytest.raises(InvalidInput, match=f'edge from "b" to "c" .*{words}') as caught:
                    ask(host, text)
                assert caught.value.code == "invalid_weight"


@pytest.mark.parametrize("weight", [math.nan, math.inf])
def test_a_weight_must_be_finite(weight):
    with pytest.raises(InvalidInput, match="0 or more"):
        ask(in_memory(weighted(("a", "b", weight))), PAIR.format("a", "b"))


def test_a_negative_weight_beyond_the_search_is_refused_since_it_changes_the_answer():
    detour = ("s", "a", 5), ("a", "b", 5), ("b", "c", -100), ("c", "d", 5), ("d", "t", 5)
    with pytest.raises(InvalidInput, match="-100"):
        ask(in_memory(weighted(("s", "t", 1), *detour)), PAIR.format("s", "t"))


def test_edges_outside_the_labels_need_no_weight():
    vertices = Vertex("a", "In"), Vertex("b", "In"), Vertex("c")
    edges = Edge("a", "b", "road", {"w": 2}), Edge("a", "b", "rail", {"w": -1}), Edge("a", "c", "road", {"w": -1})
    text = PAIR.format("a", "b").replace("'w'", "'w', edge_labels: 'road', vertex_labels: ['In']")
    assert ask(in_memory(Graph(vertices, (*edges, Edge("b", "c", "road")))), text) == [(2,)]


def line(length):
    return weighted(*((str(i), str(i + 1), 2) for i in range(length)), directed=False)


def test_work_follows_what_is_reached(runtime, store):
    store(graph := line(60_000))
    nearest = (
        "MATCH (a) WHERE id(a) = '500' CALL graph.distances(a, {weight: 'w'}) YIELD distance RETURN distance LIMIT 3"
    )
    within = nearest.replace("RETURN distance LIMIT 3", "WHERE 0 < distance <= 4 RETURN distance")
    for text, rows in (
        (PAIR.format(500, 503), [(6,)]),
        (nearest, [(0,), (2,), (2,)]),
        (within, [(2,), (2,), (4,), (4,)]),
    ):
        with runtime.database.snapshot("graph") as snapshot:
            for host in (in_memory(graph), DatabaseHost(snapshot)):
                assert rows_of(pipeline := pipeline_of(host, text)) == rows
                assert 0 < pipeline.states < 1000 and host.database_rows < 1000


@pytest.mark.parametrize("ends", ["a, b", "b, a"])
def test_paths_that_share_an_end_share_its_search(ends):
    text = f"MATCH (a), (b) WHERE id(a) IN ['0', '9'] CALL graph.cheapestPath({ends}) YIELD cost RETURN max(cost)"
    assert rows_of(pipeline := pipeline_of(in_memory(line(1000)), text)) == [(1000,)]
    assert pipeline.states < 100_000


def test_a_long_search_pauses_and_keeps_its_account():
    host, text = in_memory(line(60_000)), PAIR.format(0, 60_000)
    with pytest.raises(TooLarge, match="MOTIFBASE_MAX_SEARCH_BYTES"):
        ask(host, text, memory=Account.alone(1 << 20))
    assert ask(host, text, memory=(memory := Account.alone(1 << 26))) == [(120_000,)]
    assert memory.peak > 1 << 21


def test_warming_up_leaves_nothing_to_compile():
    compile_kernels()
    assert [len(kernel.signatures) for kernel in (settle, trace)] == [1, 1]
    assert ask(in_memory(line(20_000)), PAIR.format(0, 20_000)) == [(40_000,)]
    assert [len(kernel.signatures) for kernel in (settle, trace)] == [1, 1]
