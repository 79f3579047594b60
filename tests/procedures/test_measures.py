"""graph.pageRank, graph.components, graph.cores and graph.communities, against networkx."""

import math
from collections import defaultdict
from functools import partial

import igraph
import networkx as nx
import pytest

import motifbase
from motifbase.execution.batch import Batch
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.labels import label_set, members_of
from motifbase.model.memory import Account
from motifbase.procedures import whole_graph
from motifbase.procedures.builtin import measures
from motifbase.procedures.measures import components, cores, leiden, lists, page_rank
from motifbase.procedures.warmup import compile_kernels
from motifbase.storage.graphs.database_host import DatabaseHost
from tests.edits import random_edit
from tests.job_calls import ended, submit_query
from tests.matching.running import in_memory
from tests.read_queries import ask, pipeline_of, rows_of
from tests.searches import put, query, read_rows
from tests.strategies import rounds, seeded_random

COLUMNS = {"pageRank": "score", "components": "component", "cores": "core", "communities": "community"}
KERNELS = (
    *(lists._add_weights, page_rank._sweep, components._unite, components._search, cores._peel),
    *(leiden._move, leiden._refine, leiden._contract),
)


def random_weight(rng):
    return {"w": rng.choice([0, 1, 1, 2, 0.25, 7.5])}


def random_graph(rng):
    ids, directed, multigraph = [f"v{i}" for i in range(rng.randint(0, 14))], rng.random() < 0.6, rng.random() < 0.5
    vertices = tuple(Vertex(id, label_set(rng.sample("AB", rng.randint(0, 2)))) for id in ids)
    edges, looped = {}, rng.random() < 0.5
    for number in range(rng.randint(0, 3 * len(ids))):
        if len(set(ends := rng.choices(ids, k=2))) == 2 or looped:
            key = number if multigraph else tuple(ends if directed else sorted(ends))
            edges[key] = Edge(*ends, rng.choice(["x", "x", "y", None]), random_weight(rng))
    return Graph(vertices, tuple(edges.values()), directed, multigraph)


def as_graph(peer):
    edges = tuple(Edge(str(a), str(b), None, properties) for a, b, properties in peer.edges(data=True))
    return Graph(tuple(Vertex(str(each)) for each in peer), edges, peer.is_directed(), peer.is_multigraph())


def text_for(name):
    return f"CALL graph.{name}($options) YIELD node, {COLUMNS[name]} AS value RETURN id(node), value"


def measured(run, name, **options):
    rows = run(text_for(name), parameters={"options": options})
    assert len(dict(rows)) == len(rows)
    return dict(rows)


def groups_of(numbers):
    """Also holds them to their numbering."""
    groups = defaultdict(set)
    for id, number in numbers.items():
        groups[number].add(id)
    ordered = [frozenset(groups[number]) for number in range(len(groups))]
    assert all(ordered) and sorted(ordered, key=len, reverse=True) == ordered
    return set(ordered)


def cores_of(peer):
    """networkx takes neither loops nor parallel edges."""
    if not nx.number_of_selfloops(peer) and len(set(peer.edges())) == peer.number_of_edges():
        return nx.core_number((nx.DiGraph if peer.is_directed() else nx.Graph)(peer))
    return dict(zip(peer, igraph.Graph.from_networkx(peer).coreness(), strict=True))


def assert_answers(rng, graph, *runs):
    """All runs must give the very same."""

    def call(name, **options):
        first, *others = (measured(run, name, **options, **labels) for run in runs)
        assert first.keys() == {*peer} and all(other == first for other in others), (name, options, labels, graph)
        return first

    labels = {"vertex_labels": rng.choice([None] * 4 + [["A"], ["A", "B"], []])}
    labels["edge_labels"] = rng.choice([None] * 4 + [["x"], ["x", "y"], []])
    (vertex_labels, edge_labels), weight = labels.values(), rng.choice([None, "w"])
    peer = nx.MultiDiGraph() if graph.directed else nx.MultiGraph()
    peer.add_nodes_from(
        v.id for v in graph.vertices if vertex_labels is None or {*members_of(v.label)} & {*vertex_labels}
    )
    for edge in graph.edges:
        if edge.source in peer and edge.target in peer and (edge_labels is None or edge.label in edge_labels):
            peer.add_edge(edge.source, edge.target, **edge.properties)
    undirected = nx.MultiGraph(list(peer.edges(data=True)))
    undirected.add_nodes_from(peer)

    damping = rng.choice([0.85, 0.85, 0, 0.5, 0.99])
    sources = rng.choices(list(peer), k=rng.randint(1, 3)) if peer and rng.random() < 0.4 else None
    scores = call("pageRank", damping=damping, weight=weight, sources=sources)
    landing = sources and dict.fromkeys(sources, 1)
    expected = nx.pagerank(peer, damping, landing, max_iter=10_000, tol=1e-13, weight=weight)
    assert sum(abs(scores[id] - expected[id]) for id in peer) < 1e-6, (graph, labels, damping, weight, sources)
    assert not peer or math.isclose(sum(scores.values()), 1, abs_tol=1e-12)

    weak = {*map(frozenset, nx.connected_components(undirected))}
    strong = {*map(frozenset, nx.strongly_connected_components(peer))} if graph.directed else weak
    assert groups_of(call("components")) == weak
    assert groups_of(call("components", strong=True)) == strong
    assert call("cores") == cores_of(peer)

    resolution = rng.choice([1, 1, 0, 0.5, 3])
    found = groups_of(call("communities", weight=weight, resolution=resolution, seed=rng.randint(-5, 5)))
    undirected.remove_edges_from(
        [(a, b, k) for a, b, k, w in undirected.edges(keys=True, data="w") if weight and not w]
    )
    assert all(nx.is_connected(undirected.subgraph(each)) for each in found)
    if not (resolution and undirected.size()):
        assert found == {*map(frozenset, nx.connected_components(undirected))}
        return
    modularity = partial(nx.community.modularity, undirected, weight=weight, resolution=resolution)
    mergers = (found - {a, b} | {a | b} for a in found for b in found if min(a) < min(b))
    assert max(map(modularity, mergers), default=-math.inf) < modularity(found) + 1e-9, (graph, labels, found)
    theirs = nx.community.louvain_communities(undirected, weight, resolution, seed=1)
    assert modularity(found) > modularity(theirs) - 0.1


def bit_by_bit(run, text, parameters):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(measures, "_FUEL", 7)
        patch.setattr(whole_graph, "_PAGE_ENTRIES", 3)
        return run(text, parameters=parameters)


def test_in_memory_whatever_the_pauses_and_threads():
    rng = seeded_random("measures")
    for _ in range(rounds(150)):
        one, other = in_memory(graph := random_graph(rng)), in_memory(graph)
        assert_answers(rng, graph, partial(ask, one), partial(bit_by_bit, partial(ask, other, threads=2)))


def test_all_storages_agree_after_edits(client, store, start_service, tmp_path):
    def run(client, storage, text, parameters):
        return query(client, "graph", text, parameters=parameters, storage=storage)[1]

    rng, mapping = seeded_random("edited measures"), start_service(memory_cache_bytes=1, data_dir=tmp_path).client
    runs = partial(run, client, "memory"), partial(run, client, "database"), partial(run, mapping, "memory")
    for _ in range(rounds(40) // 4):
        store(graph := random_graph(rng))
        for _ in range(4):
            assert_answers(rng, graph, *runs)
            traits = lambda: (rng.choice("AB"), {}), lambda: (rng.choice("xy"), random_weight(rng))
            body, graph = random_edit(rng, graph, [f"v{i}" for i in range(16)], *traits)
            client.patch("/v1/graphs/graph", json=body).raise_for_status()
    assert any(tmp_path.glob("copies/*/*/*"))


@pytest.mark.parametrize(
    "peer",
    [
        nx.karate_club_graph(),
        nx.les_miserables_graph(),
        nx.grid_2d_graph(25, 25),
        nx.powerlaw_cluster_graph(800, 3, 0.5, seed=1),
        nx.planted_partition_graph(12, 40, 0.25, 0.01, seed=1),
    ],
    ids=["karate", "novel", "grid", "hubs", "planted"],
)
def test_communities_are_as_good_as_louvains(peer):
    run, peer = partial(ask, in_memory(as_graph(peer))), nx.relabel_nodes(peer, str)
    weight = "weight" if nx.is_weighted(peer) else None
    ours = [groups_of(measured(run, "communities", seed=seed, weight=weight)) for seed in range(3)]
    theirs = [nx.community.louvain_communities(peer, seed=seed) for seed in range(3)]
    own_sum, their_sum = (sum(nx.community.modularity(peer, each) for each in found) for found in (ours, theirs))
    assert own_sum > 0.99 * their_sum


def test_the_seed_decides_among_equal_communities():
    run = partial(ask, in_memory(as_graph(nx.cycle_graph(100))))
    assert measured(run, "communities") == measured(run, "communities", seed=0) != measured(run, "communities", seed=1)


def test_a_deep_search_needs_no_recursion_and_work_is_linear():
    ring = nx.cycle_graph(30_000, nx.DiGraph)
    nx.add_star(ring, [0, *range(30_000, 60_000)])
    host = in_memory(as_graph(ring))
    for call, distinct, most_passes in [
        ("components({strong: true}) YIELD component AS x", 30_001, 3),
        ("components() YIELD component AS x", 1, 3),
        ("cores() YIELD core AS x", 2, 4),
        ("pageRank() YIELD node AS x", 60_000, 100),
        ("communities({resolution: 0}) YIELD community AS x", 1, 150),
    ]:
        assert rows_of(pipeline := pipeline_of(host, f"CALL graph.{call} RETURN count(DISTINCT x)")) == [(distinct,)]
        assert 0 < pipeline.states < most_passes * 120_000, call


@pytest.mark.parametrize("name", COLUMNS)
def test_a_measure_pauses_and_keeps_its_account(name, monkeypatch):
    host, text = in_memory(as_graph(nx.path_graph(40_000))), f"CALL graph.{name}() YIELD node RETURN count(*)"
    with pytest.raises(TooLarge, match="MOTIFBASE_MAX_SEARCH_BYTES"):
        ask(host, text, memory=Account.alone(1 << 20))
    monkeypatch.setattr(measures, "_FUEL", 10_000)
    monkeypatch.setattr("motifbase.execution.context._SECONDS_BETWEEN_PAUSES", 0)
    monkeypatch.setattr("motifbase.execution.context._pace.next_pause", 0)
    assert sum(not isinstance(each, Batch) for each in pipeline_of(host, text).batches()) > 10


def test_a_deadline_ends_a_measure(client):
    put(client, "line", {"directed": False, "edges": [[i, i + 1] for i in range(50_000)]})
    text = "CALL graph.pageRank({damping: 0.9999, sources: 0})"
    assert query(client, "line", text + " YIELD score RETURN max(score)", timeout=0.3)[2]["status"] == "timeout"


def test_the_vertex_that_a_row_asks_for_is_looked_up(client):
    peer = nx.relabel_nodes(nx.gnm_random_graph(300, 400, seed=1), str)
    put(client, "sparse", {"directed": False, "vertices": list(peer), "edges": list(peer.edges)})
    text = """CALL graph.cores() YIELD node, core CALL graph.components() YIELD node AS same, component
        WHERE node = same AND component = 0 RETURN id(node), core"""
    (_, rows, summary), largest = query(client, "sparse", text), max(nx.connected_components(peer), key=len)
    assert dict(rows) == {id: core for id, core in nx.core_number(peer).items() if id in largest}
    assert summary["states"] < 10_000
    steps = query(client, "sparse", f"PROFILE {text}")[1]
    assert max(count for _, _, count, _ in steps) == steps[0][1] == 300


ABC = Graph((Vertex("a", "A"), Vertex("b", "A"), Vertex("c")), (Edge("a", "b"), Edge("b", "c"), Edge("b", "a")))


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (
            "MATCH (v) OPTIONAL CALL graph.cores({vertex_labels: 'A'}) YIELD * WHERE node = v RETURN id(v), core",
            [("a", 2), ("b", 2), ("c", None)],
        ),
        (
            "MATCH (a:A) UNWIND [a, 1, null, [a]] AS v CALL graph.cores() YIELD * WHERE v = node RETURN id(node), core",
            [("a", 2), ("b", 2)],
        ),
        ("CALL graph.cores() YIELD node, core WHERE node = node AND core = core RETURN count(*)", [(3,)]),
        ("MATCH (v) CALL graph.cores() YIELD node WHERE node = v OR id(node) = 'c' RETURN count(*)", [(5,)]),
        (
            "MATCH (v) CALL graph.pageRank({sources: v, damping: 0}) YIELD * WHERE score = 1 RETURN id(v), id(node)",
            [("a", "a"), ("b", "b"), ("c", "c")],
        ),
        (
            "UNWIND [true, false] AS s CALL graph.components({strong: s}) YIELD component RETURN s, max(component)",
            [(False, 0), (True, 1)],
        ),
        (
            "CALL graph.pageRank() YIELD * WITH node ORDER BY score DESC LIMIT 1 MATCH (node)-->(x) RETURN id(x)",
            [("a",), ("c",)],
        ),
    ],
)
def test_measures_combine_with_other_clauses(text, rows):
    assert sorted(ask(in_memory(ABC), text)) == rows


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("graph.pageRank({damping: 1})", "a number from 0 to 0.9999 for damping, not the integer 1"),
        ("graph.pageRank({damping: 0.0 / 0})", "a number from 0 to 0.9999"),
        ("graph.pageRank({dampingFactor: 0.5})", 'no option "dampingFactor".*damping'),
        ("graph.pageRank({sources: []})", "a list of one or more for sources"),
        ("graph.pageRank({sources: ['a', null]})", "a vertex, an id"),
        ("graph.pageRank({sources: ['a', 7]})", '"7" among its sources, but no vertex has that id'),
        ("graph.pageRank({sources: 'c', vertex_labels: 'A'})", '"c" among its sources, but vertex_labels'),
        ("graph.pageRank({weight: 'w'})", 'the edge from "b" to "a" has none'),
        ("graph.components({strong: 1})", "true or false for strong"),
        ("graph.cores({weight: 'w'})", 'no option "weight"'),
        ("graph.communities({resolution: -1})", "a number of 0 or more for resolution"),
        ("graph.communities({seed: 1.5})", "an integer for seed"),
        ("gds.pageRank.stream('g')", r"Use CALL graph.pageRank\(\) YIELD node, score"),
        ("gds.alpha.scc.stream('g')", "Use CALL graph.components"),
        ("gds.wcc.stream('g')", "Use CALL graph.components"),
        ("gds.kcore.stream('g')", "Use CALL graph.cores"),
        ("gds.louvain.stream('g')", "Use CALL graph.communities"),
        ("apoc.algo.pageRank([])", "Use CALL graph.pageRank"),
    ],
)
def test_a_bad_call_is_refused(call, words):
    with pytest.raises(InvalidInput, match=words):
        ask(in_memory(ABC), f"CALL {call}")


def weighted_path(*weights):
    return as_graph(nx.Graph((i, i + 1, {"w": weight}) for i, weight in enumerate(weights)))


@pytest.mark.parametrize("name", ["pageRank", "communities"])
def test_weights_are_checked_and_have_no_unit(name, runtime, store):
    for weights, words in [((1, -1), "the integer -1"), ((1, "2"), "string '2'"), ((1e300, 1e-300), "too far apart")]:
        store(graph := weighted_path(*weights))
        with runtime.database.snapshot("graph") as snapshot:
            for host in (in_memory(graph), DatabaseHost(snapshot)):
                with pytest.raises(InvalidInput, match=words) as caught:
                    measured(partial(ask, host), name, weight="w")
                assert caught.value.code == "invalid_weight"
    plain, *others = (
        measured(partial(ask, in_memory(weighted_path(*(unit * each for each in (4, 4, 1, 4))))), name, weight="w")
        for unit in (1, 2.0**1021, 2.0**-1070, 10**30)
    )
    assert others == [pytest.approx(plain)] * 3


def test_a_collection_is_one_graph(client):
    members = [{"edges": [["a", "b"], ["b", "c"], ["c", "a"]]}, {"edges": [["a", "b"]]}]
    client.put("/v1/graphs/two?collection=true", json={"directed": False, "members": members}).raise_for_status()
    for name, values in [("pageRank", [0.2, 0.2]), ("components", [0, 1]), ("cores", [2, 1]), ("communities", [0, 1])]:
        text = f"CALL graph.{name}() YIELD node, {COLUMNS[name]} AS x RETURN member(node) AS m, avg(x) ORDER BY m"
        for storage in ("memory", "database"):
            assert [value for _, value in query(client, "two", text, storage=storage)[1]] == pytest.approx(values)


def test_in_a_job_and_in_the_library(client):
    peer = nx.karate_club_graph()
    put(client, "karate", {"directed": False, "edges": list(peer.edges)})
    job = ended(client, submit_query(client, "karate", "CALL graph.cores() YIELD * RETURN toInteger(id(node)), core"))
    assert dict(read_rows(client.get(f"/v1/jobs/{job['id']}/results").content)[1]) == nx.core_number(peer)
    scores = dict(motifbase.Graph(peer).query("CALL graph.pageRank({weight: 'weight', sources: $of})", {"of": [0, 5]}))
    assert scores == pytest.approx(nx.pagerank(peer, personalization={0: 1, 5: 1}, tol=1e-10, max_iter=999), abs=1e-6)


def test_warming_up_leaves_nothing_to_compile():
    compile_kernels()
    assert [len(kernel.signatures) for kernel in KERNELS] == [1] * len(KERNELS)
