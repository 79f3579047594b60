"""Counts by decomposition, against brute force on small hosts and against listing on larger ones with hubs."""

import math
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from motifbase.counting import exact
from motifbase.counting.decomposition.matcher import DecompositionMatcher
from motifbase.counting.decomposition.sums import listed, simple
from motifbase.execution.operators.graph.match import start_search
from motifbase.matching.problem import Problem, Resources
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput
from motifbase.model.memory import Account
from motifbase.model.queries.plan import Match
from motifbase.model.queries.query import Query
from motifbase.planning.explanation import explain
from tests import brute_force, read_queries
from tests.matching.running import Distant, as_graph, as_pattern, batches_of, in_memory, pipeline_of, plan_of, run
from tests.strategies import clique, cycle, graph, path, pattern, random_case, rounds, seeded_random, star

HOUSE = "a-b b-c c-d d-a a-e b-e"


def count(host, wanted, algorithm="decomposition", **fields):
    return run(plan_of(host, Query(wanted, algorithm=algorithm, **fields), counting=True), shard_size=3).count


def grouped(host, wanted, mode, kept):
    match = Match(wanted, mode, counting=True, kept=(kept,))
    matcher, found = DecompositionMatcher(Problem(host, match, Deadline(), Resources())), Counter()
    search = matcher.start()
    search.assign(range(matcher.roots))
    while not search.exhausted:
        if len(rows := search.advance(1)):
            found.update(dict(zip(rows[:, kept].tolist(), search.weights.tolist(), strict=True)))
    return found


def with_hubs(rng, size, directed, labels=1):
    host = nx.powerlaw_cluster_graph(size, 3, 0.7, rng.randrange(10**6))
    if directed:
        ways = [(edge, edge[::-1])[: rng.choice((1, 1, 2))] for edge in (e[:: rng.choice((1, -1))] for e in host.edges)]
        host = nx.DiGraph(edge for both in ways for edge in both)
    host.add_edges_from((vertex, vertex) for vertex in range(size) if rng.random() < rng.choice((0, 0, 0.1)))
    nx.set_node_attributes(host, {vertex: str(rng.randrange(labels)) for vertex in host}, "label")
    return host


@pytest.fixture(scope="module")
def social():
    return in_memory(as_graph(nx.powerlaw_cluster_graph(1500, 8, 0.5, 1)))


@pytest.mark.parametrize("mode", ["monomorphism", "induced", "homomorphism", "inscribed"])
def test_it_counts_as_brute_force_does_or_refuses(mode):
    rng, refused, cases = seeded_random(mode), 0, rounds(200)
    for _ in range(cases):
        host, wanted = random_case(rng, sparse=mode == "inscribed")
        memory, distinct = in_memory(host), mode != "homomorphism" and rng.random() < 0.3
        storage, kept = rng.choice((memory, memory, Distant(memory))), rng.randrange(len(wanted.vertices))
        try:
            found = count(storage, wanted, mode=mode, distinct=distinct)
        except InvalidInput as refusal:
            assert "edges between two vertices" in refusal.detail or "interior" in refusal.detail
            refused += 1
            continue
        embeddings = brute_force.embeddings(host, wanted, mode)
        assert found == (brute_force.count(host, wanted, mode, True) if distinct else len(embeddings)), (host, wanted)
        if mode != "induced":
            by_id = {host.vertices[v].id: times for v, times in grouped(memory, wanted, mode, kept).items()}
            assert by_id == Counter(row[kept] for row in embeddings), (host, wanted, kept)
    assert refused < cases / 2


@pytest.mark.parametrize("directed", [False, True])
def test_it_counts_as_listing_does_on_hosts_with_hubs(directed, monkeypatch):
    monkeypatch.setattr(simple, "_PIECE_COST", 2_000)
    rng, shapes = seeded_random(directed), [g for g in nx.graph_atlas_g()[8:] if len(g) == 7 or nx.is_connected(g)]
    found = 0
    for _ in range(rounds(60)):
        labels, size = rng.choice((1, 1, 2)), rng.choice((4, 5, 6, 6, 7))
        host = in_memory(as_graph(with_hubs(rng, 25 if size == 7 else 50, directed, labels)))
        wanted = rng.choice([g for g in shapes if len(g) == size and g.number_of_edges() <= size + 4]).copy()
        if directed:
            wanted, edges = nx.empty_graph(size, nx.DiGraph), wanted.edges
            wanted.add_edges_from(edge[:: rng.choice((1, -1))] for edge in edges)
        nx.set_node_attributes(
            wanted, {u: rng.choice((None, "0", "1")) if labels > 1 else None for u in wanted}, "label"
        )
        mode = rng.choice(["monomorphism", "monomorphism", "homomorphism", *["induced"] * (size <= 5)])
        expected = count(host, as_pattern(wanted), "plan", mode=mode)
        assert count(host, as_pattern(wanted), mode=mode) == expected, (wanted.edges, mode)
        if size < 7:
            assert grouped(host, as_pattern(wanted), mode, rng.randrange(size)).total() == expected
        found += expected > 0
    assert found > rounds(60) / 2


@pytest.mark.parametrize(
    "shape",
    [
        f"{cycle(4)} 0-a 1-b a-b 2-c 3-d c-d",
        "a-x a-y a-z b-x b-y b-z a-p x-p",
        f"{clique(4)} 0-a a-b b-1",
        "h-a h-b h-c h-d a-b b-c c-d d-a a-t",
        f"{cycle(5)} 0-a a-b b-0",
        cycle(8),
    ],
)
def test_counts_beyond_doubles_are_exact(shape):
    """Each vertex gets three leaves, and in a complete graph a leaf has a choice of all other vertices."""
    host, core = in_memory(graph(clique(12), directed=False)), pattern(shape)
    leaves = " ".join(f"{vertex.name}-{vertex.name}_{i}" for vertex in core.vertices for i in range(3))
    wanted, free = pattern(f"{shape} {leaves}"), 11 ** (3 * len(core.vertices))
    expected = count(host, core, "plan", mode="homomorphism") * free
    assert expected > 2**64
    assert count(host, wanted, mode="homomorphism") == expected
    assert grouped(host, wanted, "homomorphism", len(wanted.vertices) - 1) == dict.fromkeys(range(12), expected // 12)


@pytest.mark.parametrize("directed", [False, True])
def test_large_cliques_are_counted_for_each_vertex_without_a_visit(directed, monkeypatch):
    host, wanted = in_memory(as_graph(nx.gnp_random_graph(45, 0.9, 1, directed))), pattern(clique(4))
    rows = (batch.vertices[:, 1] for batch in batches_of(pipeline_of(host, Query(wanted))))
    expected = dict(enumerate(sum(np.bincount(each, minlength=45) for each in rows).tolist()))
    monkeypatch.setattr(exact, "EXACT_BELOW", 1000)
    monkeypatch.delattr(listed, "_weigh")
    assert grouped(host, wanted, "monomorphism", 1) == expected


def test_stars_and_separate_edges_have_their_formulas(social):
    degrees = social.facts().out_degrees.tolist()
    assert count(social, pattern(star(14))) == sum(math.perm(degree, 14) for degree in degrees) > 2**64
    assert count(social, pattern("a-b c-d e-f"), "auto", mode="homomorphism") == sum(degrees) ** 3


@pytest.mark.parametrize("shape", [HOUSE, path(5), f"{cycle(4)} 0-a 2-b"])
def test_auto_decomposes_what_is_long_to_list(social, shape):
    query = Query(pattern(shape), distinct=True)
    pipeline = pipeline_of(social, query, counting=True)
    total = sum(batch.count for batch in batches_of(pipeline))
    explanation = explain(pipeline.plan)
    assert (pipeline.plan.algorithm, explanation["rules"][-1]) == ("decomposition", "count_by_decomposition")
    assert explanation["decomposition"][0][0] in "+-"
    assert total == count(social, query.pattern, "plan", distinct=True) > pipeline.states
    assert pipeline_of(social, replace(query, algorithm="vf2"), counting=True).plan.algorithm == "vf2"


@pytest.mark.parametrize(
    ("shape", "fields"), [(clique(4), {}), ("a-b b-c", {}), (HOUSE, {"limit": 5000}), (f"a:none {path(5)} a-0", {})]
)
def test_auto_lists_what_is_light_or_dense(social, shape, fields):
    assert pipeline_of(social, Query(pattern(shape), **fields), counting=True).plan.algorithm == "plan"


def test_a_count_that_is_cut_short_is_a_lower_bound(social):
    plan = plan_of(social, Query(pattern(path(6))), counting=True)
    search, seen = start_search(plan), []
    search.assign(range(plan.matcher.roots))
    while not search.exhausted:
        search.advance(1)
        seen.append(plan.results(search.count))
    assert seen == sorted(seen)
    assert 0 < seen[1] < seen[-1]
    assert len(set(seen)) == 2


def test_threads_share_the_tables(social, monkeypatch):
    monkeypatch.setattr(simple, "_PIECE_COST", 1_000)
    query = Query(pattern(f"{HOUSE} c-t"), algorithm="decomposition")
    alone, shared = (pipeline_of(social, query, counting=True) for _ in range(2))
    expected = sum(batch.count for batch in batches_of(alone))
    with ThreadPoolExecutor(shared.share(3)) as threads:
        counts = threads.map(lambda _: sum(batch.count for batch in batches_of(shared)), range(3))
    assert sum(counts) == expected
    assert shared.states < 1.1 * alone.states


@pytest.mark.parametrize(
    "text",
    [
        "MATCH (a)--(b)--(c)--(d)--(e) RETURN count(*)",
        "MATCH (a)--(b)--(c)--(d) WHERE NOT (a)--(c) AND a <> d RETURN id(b) AS b, count(*) ORDER BY b",
        "MATCH (a)--(b)--(c)--(d)--(a) RETURN id(a) AS a, count(*) ORDER BY a",
    ],
)
def test_read_queries_count_by_decomposition(text):
    host = in_memory(as_graph(nx.powerlaw_cluster_graph(600, 25 - 15 * ("(e)" in text), 0.5, 1)))
    assert "decomposition" in read_queries.pipeline_of(host, text).plan.algorithm
    assert read_queries.ask(host, text, threads=2) == read_queries.ask(host, text, without=["count_by_decomposition"])


def test_auto_lists_where_the_tables_or_lists_do_not_fit(social):
    query = Query(pattern(HOUSE))
    assert plan_of(Distant(social), query, True).matcher.name == "decomposition"
    assert plan_of(Distant(social), query, True, Resources(cache_bytes=1 << 14)).matcher.name == "plan"
    assert plan_of(social, query, True, Resources(memory=Account.alone(1 << 18))).matcher.name == "plan"
    with pytest.raises(InvalidInput, match="only counts"):
        plan_of(social, replace(query, algorithm="decomposition"))
