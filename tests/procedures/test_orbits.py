"""graph.orbits, against brute force."""

import gc
import math
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import combinations, islice, permutations, repeat, takewhile

import networkx as nx
import numpy as np
import pytest

import motifbase
from motifbase.counting import exact
from motifbase.counting.census import names, orbits
from motifbase.counting.census.catalogue import drawn
from motifbase.counting.decomposition.sums import simple
from motifbase.execution.batch import Batch
from motifbase.execution.exchange import WAIT
from motifbase.kernels.pausing import Pause
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.labels import members_of
from motifbase.model.memory import Account
from tests.counting.test_hubs import call_some_hubs
from tests.edits import random_edit
from tests.job_calls import ended, submit_query
from tests.matching.running import Distant, as_graph, in_memory
from tests.procedures.test_measures import random_graph
from tests.read_queries import ask, pipeline_of, rows_of
from tests.searches import put, query, read_rows
from tests.strategies import rounds, seeded_random

TEXT = "CALL graph.orbits($options) YIELD node, counts RETURN id(node), counts"
ORBITS = {4: 15, 5: 73}
# What orca-graphlets 0.1.4 gives for the graph of the test that reads this, with vertex v counted v + 1 times
ORCA = """3119 17648 7950 7599 45450 44980 29059 7764 18333 21026 42296 18041 20951 17912 6055 56711 54131 31315 38215
78073 39869 34863 19456 3321 57780 31425 51948 24470 25735 51331 24291 37240 38942 14720 25551 27895 27853 60670 26240
27861 59802 26219 20811 27219 5567 25180 27298 26227 50670 11633 6740 41457 21608 39156 20237 10538 8373 25037 6802
47999 47717 18304 9768 20002 19061 11247 22845 18888 20165 3875 9291 11421 1243"""


@cache
def orbits_by_edges():
    """For each way to draw a graphlet on the first numbers, the orbit of each."""
    found, count = {}, 0
    for edges in map(drawn, names.GRAPHLETS):
        size = 1 + max(map(max, edges))
        moved = {move: frozenset(frozenset((move[u], move[w])) for u, w in edges) for move in permutations(range(size))}
        least = [min(move[u] for move in moved if moved[move] == moved[tuple(range(size))]) for u in range(size)]
        numbers = [count + sorted(set(least)).index(each) for each in least]
        found |= {(size, drawing): [numbers[move.index(u)] for u in range(size)] for move, drawing in moved.items()}
        count = max(numbers) + 1
    return found


def by_brute_force(peer, size):
    counts = {vertex: [0] * ORBITS[size] for vertex in peer}
    for chosen in (each for some in range(2, size + 1) for each in combinations(peer, some)):
        pairs = combinations(range(len(chosen)), 2)
        edges = frozenset(frozenset((u, w)) for u, w in pairs if peer.has_edge(chosen[u], chosen[w]))
        for vertex, orbit in zip(chosen, orbits_by_edges().get((len(chosen), edges), ()), strict=False):
            counts[vertex][orbit] += 1
    return counts


def assert_answers(rng, graph, *runs):
    """Gives the orbits that occur."""
    vertex_labels, edge_labels = (rng.choice([None] * 6 + [[*each[:1]], [*each], []]) for each in ("AB", "xy"))
    inside = [v.id for v in graph.vertices if vertex_labels is None or {*members_of(v.label)} & {*vertex_labels}]
    peer = nx.empty_graph(v.id for v in graph.vertices)
    peer.add_edges_from((e.source, e.target) for e in graph.edges if edge_labels is None or e.label in edge_labels)
    options = {"size": rng.choice([4, 5, 5]), "vertex_labels": vertex_labels, "edge_labels": edge_labels}
    expected = by_brute_force(peer.subgraph(inside).copy(), options["size"])
    for run in runs:
        assert sorted(map(tuple, run(TEXT, parameters={"options": options}))) == sorted(expected.items()), (
            options,
            graph,
        )
    return {orbit for counts in expected.values() for orbit, count in enumerate(counts) if count}


def of_five(host, **options):
    return dict(ask(host, TEXT, parameters={"options": {"size": 5}}, **options))


def without_pause(work):
    with pytest.raises(StopIteration) as end:
        next(work)
    return end.value.value


def test_all_orbits_are_those_of_brute_force(monkeypatch):
    rng, seen = seeded_random("orbits"), set()
    for number in range(rounds(40)):
        graph = as_graph(nx.gnp_random_graph(11, 0.6, rng.randrange(999))) if number % 8 == 0 else random_graph(rng)
        with monkeypatch.context() as patch:
            call_some_hubs(patch, rng) if number % 3 == 1 else None
            host = in_memory(graph)
            seen |= assert_answers(
                rng, graph, partial(ask, rng.choice([host, Distant(host)]), threads=rng.randint(1, 3))
            )
    assert len(seen) > 70


def test_they_are_numbered_as_orca_numbers_them():
    peer = nx.Graph((u, w) for u in range(24) for w in range(u) if (u * u + 3 * u * w + w**3) % 11 < 5)
    weighed = sum((int(id) + 1) * np.array(counts) for id, counts in of_five(in_memory(as_graph(peer))).items())
    assert weighed.tolist() == list(map(int, ORCA.split()))
    assert len(set(weighed)) == 73


def test_both_storages_agree_after_edits(client, store):
    def run(storage, text, parameters):
        return query(client, "graph", text, parameters=parameters, storage=storage)[1]

    rng = seeded_random("edited orbits")
    for _ in range(rounds(40) // 10):
        store(graph := random_graph(rng))
        for _ in range(3):
            assert_answers(rng, graph, partial(run, "memory"), partial(run, "database"))
            traits = lambda: (rng.choice("AB"), {}), lambda: (rng.choice("xy"), {})
            body, graph = random_edit(rng, graph, [f"v{i}" for i in range(16)], *traits)
            client.patch("/v1/graphs/graph", json=body).raise_for_status()


def test_sums_beyond_doubles_are_put_together(monkeypatch):
    monkeypatch.setattr(exact, "EXACT_BELOW", 8)
    monkeypatch.setattr(orbits, "_INTEGER_BITS", 22)
    call_some_hubs(monkeypatch, seeded_random("large sums"))
    peer = nx.gnp_random_graph(14, 0.6, 1)
    expected = {str(v): counts for v, counts in by_brute_force(peer, 5).items()}
    # Rows are made without a pause, so they must not wait for a table that a helper has left.
    monkeypatch.setattr(orbits, "run_through", without_pause)
    for threads in (1, 2, 3):
        assert of_five(in_memory(as_graph(peer)), threads=threads) == expected


def test_a_count_beyond_64_bits_is_exact(client):
    leaves, text = 130_000, "MATCH (v) WHERE id(v) IN ['0', '1'] CALL graph.orbits({size: 5}) YIELD * WHERE node = v "
    put(client, "star", {"directed": False, "edges": [[0, leaf + 1] for leaf in range(leaves)]})
    hub, leaf = (counts for [counts] in query(client, "star", text + "RETURN counts ORDER BY id(v)")[1])
    assert [hub[orbit] for orbit in (0, 2, 7, 23)] == [math.comb(leaves, some) for some in range(1, 5)]
    assert [leaf[orbit] for orbit in (0, 1, 6, 22)] == [math.comb(leaves - 1, some) for some in range(4)]
    assert hub[23] > 2**63 and hub.count(0) == leaf.count(0) == 69


@pytest.mark.parametrize("distant", [False, True])
@pytest.mark.parametrize("before", ["", "MATCH (a)--(b) WITH count(*) AS edges "])
def test_idle_threads_help(before, distant, monkeypatch):
    monkeypatch.setattr(simple, "_PIECE_COST", 5_000)
    host, workers, add = in_memory(as_graph(nx.powerlaw_cluster_graph(300, 5, 0.5, 1))), set(), simple.Product.add
    expected, options = of_five(host), {"options": {"size": 5}}
    monkeypatch.setattr(simple.Product, "add", lambda *given: workers.add(given[-1]) or add(*given))
    start = partial(pipeline_of, Distant(host) if distant else host, before + TEXT, options)
    assert dict(rows_of(start(), threads=3)) == expected
    assert len(workers) >= 3
    with ThreadPoolExecutor(tasks := (pipeline := start()).share(3)) as threads:
        found = threads.map(lambda _: [each for each in pipeline.batches() if isinstance(each, Batch)], range(tasks))
    assert [counts for batches in found for each in batches for counts in each.column("counts")] == [*expected.values()]


def test_a_helper_that_is_stopped_waits_for_nothing(monkeypatch):
    works = iter([orbits.OrbitCensus.work, lambda _: repeat(Pause.SHORT)])
    monkeypatch.setattr(orbits.OrbitCensus, "work", lambda census: next(works)(census))
    pipeline = pipeline_of(in_memory(as_graph(nx.karate_club_graph())), "CALL graph.orbits()")
    owner, helper = (pipeline.batches() for _ in range(pipeline.share(2)))
    next(each for _, each in zip(owner, helper, strict=False) if each is not WAIT)
    assert sum(len(each) for each in takewhile(lambda each: each is not WAIT, owner) if isinstance(each, Batch)) == 34
    assert WAIT not in islice(helper, 100)


def test_it_keeps_its_account():
    host = in_memory(as_graph(nx.path_graph(20_000)))
    with pytest.raises(TooLarge, match=r"orbits cannot be counted.*MOTIFBASE_MAX_SEARCH_BYTES"):
        of_five(host, memory=Account.alone(8 << 20))
    assert len(of_five(host, memory=(account := Account.alone(1 << 30)))) == 20_000
    assert account.peak > 20_000 * 8 * 73
    assert len(of_five(host, memory=Account.alone(2 * account.peak), threads=16)) == 20_000


def test_it_leaves_nothing_to_the_garbage_collector():
    host, account = in_memory(as_graph(nx.karate_club_graph())), Account.alone(1 << 30)
    of_five(host)
    gc.disable()
    try:
        of_five(host, memory=account, threads=2)
        assert account.used == 0 < account.peak
    finally:
        gc.enable()


def test_a_deadline_ends_it(client):
    put(client, "dense", {"directed": False, "edges": list(nx.gnp_random_graph(500, 0.7, 1).edges)})
    _, rows, summary = query(client, "dense", "CALL graph.orbits({size: 5})", timeout=0.5)
    assert (rows, summary["status"]) == ([], "timeout")


@pytest.mark.parametrize("size", ["3", "6", "4.0", "'5'", "true"])
def test_another_size_is_refused(size):
    with pytest.raises(InvalidInput, match="needs 4 or 5 for size"):
        ask(in_memory(as_graph(nx.path_graph(3))), f"CALL graph.orbits({{size: {size}}})")


def test_in_a_job_and_in_the_library(client):
    expected = by_brute_force(peer := nx.florentine_families_graph(), 4)
    put(client, "florence", {"directed": False, "edges": list(peer.edges)})
    text = "CALL graph.orbits() YIELD node, counts RETURN id(node), counts"
    job = ended(client, submit_query(client, "florence", text))
    assert dict(read_rows(client.get(f"/v1/jobs/{job['id']}/results").content)[1]) == expected
    assert dict(motifbase.Graph(peer).query(text)) == expected
