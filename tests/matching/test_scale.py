"""What small cases cannot reach: hubs, long lists, blocks, formulas, and patterns of a thousand vertices."""

from math import comb, perm

import numpy as np
import pyarrow as pa
import pytest

from motifbase.execution.operators.graph.match import start_search
from motifbase.graph.memory_host import MemoryHost
from motifbase.graph.overlay import lists
from motifbase.matching.problem import Resources
from motifbase.model.arrays import NO_LABEL, GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut, TooLarge
from motifbase.model.memory import Account
from motifbase.model.pattern import Pattern, PatternEdge, PatternVertex
from motifbase.model.queries.query import Query
from tests.matching.running import Distant, embeddings, in_memory, plan_of, run
from tests.strategies import clique, cycle, graph, grid, path, pattern, star

VERTICES = 700


def host_of(matrix, directed=True):
    sources, targets = np.nonzero(matrix if directed else np.triu(matrix))
    ids = pa.array(map(str, range(len(matrix))), pa.large_string())
    return MemoryHost(GraphArrays(directed, ids, [], np.full(len(matrix), NO_LABEL), sources, targets))


def count(host, text, resources=None, **query):
    return run(plan_of(host, Query(pattern(text), **query), True, resources or Resources())).count


@pytest.fixture(scope="module")
def links():
    """An adjacency matrix with hubs and loops."""
    fame = 3 / (np.arange(VERTICES) + 3.0) ** 0.8
    return np.random.default_rng(1).random((VERTICES, VERTICES)) < np.minimum(0.9, 1.5 * np.outer(fame, fame) ** 0.6)


@pytest.fixture(params=["all bitmaps", "a few bitmaps"])
def hubs(request, monkeypatch):
    if request.param == "a few bitmaps":
        monkeypatch.setattr(lists, "MOST_MATRIX_VERTICES", 0)
        monkeypatch.setattr(lists, "_LEAST_HUB_BYTES", 0)
        monkeypatch.setattr(lists, "_HUB_BYTES_PER_ENTRY", 0.1)


def without_loops(matrix):
    return (matrix & ~np.eye(len(matrix), dtype=bool)).astype(float)


@pytest.mark.parametrize("algorithm", ["plan", "vf2", "ullmann"])
def test_directed_motifs_equal_matrix_products(links, hubs, algorithm):
    host, a, looped = host_of(links), without_loops(links), links.astype(float)
    assert count(host, cycle(3), algorithm=algorithm) == np.trace(a @ a @ a)
    assert count(host, "a-b b-c a-c", algorithm=algorithm) == (a @ a * a).sum()
    assert count(host, "a-b b-c a-c", algorithm=algorithm, mode="homomorphism") == (looped @ looped * looped).sum()
    open_paths = a @ a * (1 - a) * (1 - np.eye(VERTICES))
    assert count(host, "a-b b-c !a-c", algorithm=algorithm) == open_paths.sum()


def test_undirected_motifs_equal_their_formulas(links, hubs):
    host, a = host_of(links | links.T, directed=False), without_loops(links | links.T)
    squared, degrees = a @ a, a.sum(axis=1)
    triangles = np.trace(squared @ a) / 6
    assert count(host, cycle(3), distinct=True) == triangles
    assert count(host, cycle(4)) == (squared**2).sum() - 2 * (degrees**2).sum() + degrees.sum()
    assert count(host, path(4)) == (degrees - 1) @ a @ (degrees - 1) - 6 * triangles
    assert count(host, "a-b a-c b-c a-d b-d") == (a * squared * (squared - 1)).sum()


@pytest.mark.parametrize("algorithm", ["plan", "vf2", "ullmann"])
def test_a_cache_an_eighth_of_the_graph_gives_the_same_count_within_its_budget(links, algorithm):
    host, a = Distant(host_of(links)), without_loops(links)
    budget = int(links.sum())
    query = Query(pattern(cycle(3)), algorithm=algorithm, distinct=True)
    plan = plan_of(host, query, True, Resources(cache_bytes=budget))
    search = start_search(plan)
    search.assign(range(plan.matcher.roots))
    while not search.exhausted:
        search.advance(1 << 60)
    assert search.count == np.trace(a @ a @ a) / 3
    assert plan.matcher.space.supply.cache.lists.neighbors.nbytes <= budget


@pytest.mark.parametrize("closed", [True, False])
def test_blocks_read_the_graph_a_few_times_and_split_into_any_shards(links, closed):
    host, a = Distant(host_of(links)), without_loops(links)
    query = Query(pattern(cycle(3) if closed else "a-b b-c a-c"))
    plan = plan_of(host, query, False, Resources(2 * int(links.sum())))
    assert len(plan.matcher.blocks) > 1
    rows = run(plan, shard_size=333).rows
    assert len(set(rows)) == len(rows) == (a @ a * (a.T if closed else a)).sum()
    assert host.database_rows < 12 * links.sum()


def test_a_pinned_query_reads_only_its_neighbourhood():
    host = Distant(in_memory(graph(grid(60), directed=False)))
    vertices = (PatternVertex("a", host_id=graph(grid(60)).vertices[1830].id), *map(PatternVertex, "bc"))
    for algorithm in ("plan", "vf2", "ullmann"):
        host.database_rows = 0
        query = Query(Pattern(vertices, (PatternEdge(0, 1), PatternEdge(1, 2))), algorithm=algorithm)
        assert run(plan_of(host, query)).count == 12
        assert host.database_rows < 200


def test_counts_beyond_64_bits():
    host = in_memory(graph(star(3000), directed=False))
    assert count(host, star(8), distinct=True) == comb(3000, 8)
    assert count(host, star(999)) == perm(3000, 999)
    assert count(host, star(9), mode="homomorphism") == 3000**9 + 3000
    two_stars = "a-b " + " ".join(f"a-x{i}" for i in range(3)) + " " + " ".join(f"b-y{i}" for i in range(14))
    assert count(in_memory(graph(clique(40), directed=False)), two_stars) == perm(40, 19)


@pytest.mark.parametrize("mode", ["monomorphism", "induced"])
@pytest.mark.parametrize("algorithm", ["auto", "plan", "vf2", "ullmann"])
def test_a_pattern_of_1000_vertices_and_10000_edges(algorithm, mode):
    rng = np.random.default_rng(2)
    matrix = np.triu(rng.random((1200, 1200)) < 0.021, 1)
    matrix |= matrix.T
    chosen = rng.permutation(1200)[:1000]
    wanted = matrix[chosen][:, chosen]
    edges = tuple(PatternEdge(*ends) for ends in np.argwhere(np.triu(wanted)).tolist())
    vertices = tuple(PatternVertex(str(u), host_id=str(chosen[u]) if u < 300 else None) for u in range(1000))
    assert len(edges) > 10_000
    query = Query(Pattern(vertices, edges), mode, algorithm=algorithm, limit=1)
    [image] = embeddings(host_of(matrix, directed=False), query, Deadline(120))
    assert len(set(image)) == 1000
    assert (matrix[np.ix_(image, image)] >= wanted).all()


def test_preparation_obeys_the_deadline_and_the_memory_limit(links):
    host, query = host_of(links), Query(pattern(cycle(8)), algorithm="ullmann")
    with pytest.raises(TimedOut):
        plan_of(host, query, deadline=Deadline(0))
    with pytest.raises(TooLarge, match="MOTIFBASE_MAX_SEARCH_BYTES"):
        plan_of(host, query, resources=Resources(memory=Account.alone(100)))


@pytest.mark.parametrize("algorithm", ["plan", "vf2", "ullmann"])
def test_a_shard_can_be_dropped_half_way(links, algorithm):
    plan = plan_of(host_of(links), Query(pattern("a-b b-c a-c"), algorithm=algorithm))
    search, expected = start_search(plan), run(plan).count
    search.assign(range(plan.matcher.roots))
    before = len(search.advance(50))
    search.assign(range(plan.matcher.roots))
    while not search.exhausted:
        search.advance(1 << 20)
    assert search.count - before == expected


@pytest.mark.parametrize("resident", [True, False])
@pytest.mark.parametrize("algorithm", ["plan", "vf2", "ullmann"])
@pytest.mark.parametrize("text", [path(13), cycle(12), "x-y x-z x-w y-z y-w z-w w-0 " + cycle(12)])
def test_an_ordering_constraint_that_applies_late_does_not_hold_up_the_first_result(text, algorithm, resident):
    matrix = np.zeros((80, 80), bool)
    matrix[:40, 40:] = matrix[:4, :4] = True
    host = host_of(matrix | matrix.T, directed=False)
    query = Query(pattern(text), distinct=True, algorithm=algorithm)
    plan = plan_of(host if resident else Distant(host), query)
    search = start_search(plan)
    search.assign(range(plan.matcher.roots))
    while not search.count and not search.exhausted and search.states < 100_000:
        search.advance(1)
    assert search.count == 1
