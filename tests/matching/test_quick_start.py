"""The quick start gives the answer or gives way, and a search from a pin takes no memory by the graph's size."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from motifbase.graph.memory_host import MemoryHost
from motifbase.language.pattern_text import parse_pattern
from motifbase.matching.candidates import constraints
from motifbase.matching.problem import Resources
from motifbase.matching.quick_start import matcher
from motifbase.matching.quick_start.matcher import QuickStart
from motifbase.model.arrays import GraphArrays
from motifbase.model.errors import TooLarge
from motifbase.model.hosts.delta import Delta
from motifbase.model.limits import Limits
from motifbase.model.memory import Account
from motifbase.model.queries.plan import Match
from motifbase.model.queries.query import Query
from tests import brute_force
from tests.matching.running import batches_of, in_memory, pipeline_of
from tests.strategies import clique, cycle, graph, pattern, random_case, rounds, seeded_random


def quickly(host, query, counting=False):
    return pipeline_of(host, query, counting, thorough=False)


def is_quick(pipeline):
    return isinstance(pipeline.plan.match.matcher, QuickStart)


@pytest.mark.parametrize("mode", ["monomorphism", "induced", "homomorphism"])
@pytest.mark.parametrize("fuel", [25_000, 20])
def test_it_agrees_with_brute_force(mode, fuel, monkeypatch):
    monkeypatch.setattr(matcher, "_FUEL_PER_VERTEX", fuel)
    rng, ways = seeded_random(f"{mode} {fuel}"), set()
    for _ in range(rounds(400)):
        host, wanted = random_case(rng)
        if host.vertices and rng.random() < 0.5:
            ids = frozenset(rng.choice(host.vertices).id for _ in range(rng.choice([1, 1, 3])))
            vertices = list(wanted.vertices)
            vertices[at] = replace(vertices[at := rng.randrange(len(vertices))], host_ids=ids)
            wanted = replace(wanted, vertices=tuple(vertices))
        distinct, limit = mode != "homomorphism" and rng.random() < 0.3, rng.choice([None, None, 0, 1, 5])
        memory, query = in_memory(host), Query(wanted, mode, distinct, limit=limit)
        total = brute_force.count(host, wanted, mode, distinct)
        expected = total if limit is None else min(total, limit)
        # The second time, the views are there.
        for counting in (False, True, False):
            ways.add(is_quick(pipeline := quickly(memory, query, counting)))
            batches = [batch.owned() for batch in batches_of(pipeline)]
            assert sum(batch.count for batch in batches) == expected
            rows = [tuple(host.vertices[v].id for v in row) for batch in batches for row in batch.vertices.tolist()]
            if not counting:
                assert len(brute_force.embeddings(host, wanted, mode).intersection(rows)) == expected
            if not counting and expected == total:
                brute_force.assert_answer(rows, host, wanted, mode, distinct)
    assert ways == {True, False}


def test_a_long_search_gives_way_to_a_thorough_plan_and_a_named_algorithm_has_no_quick_start():
    host, square = in_memory(graph(clique(40), directed=False)), pattern(cycle(4))
    pipeline = quickly(host, Query(square), counting=True)
    assert not is_quick(pipeline) and sum(batch.count for batch in batches_of(pipeline)) == 40 * 39 * 38 * 37
    assert is_quick(quickly(host, Query(square, limit=10)))
    assert not is_quick(quickly(host, Query(square, algorithm="plan", limit=10)))


def ring(size):
    """Each vertex links to the next five, by edges of two labels in turn."""
    sources = np.arange(size, dtype=np.int32).repeat(5)
    targets = (sources + np.tile(np.arange(1, 6, dtype=np.int32), size)) % size
    ids, vertex_labels = pa.array(np.arange(size)).cast(pa.large_string()), np.zeros(size, np.int32)
    arrays = GraphArrays(True, ids, ["V", "near", "far"], vertex_labels, sources, targets, 1 + (targets - sources) % 2)
    numbers = {"n": pa.array(np.arange(size)), "name": ids.dictionary_encode(), "kind": pa.array(np.arange(size) % 3)}
    return MemoryHost(replace(arrays, vertex_properties=numbers, edge_properties={"at": pa.array(np.arange(5 * size))}))


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("(a)-->(b)", 5),
        ("(a:V)-->(b:V)-->(c:V)", 25),
        ("(a)-[:near]->(b)<-[:far]-(c)", 6),
        ("(a)--(b), (b)-->(c), (a)-->(c)", 20),
    ],
)
@pytest.mark.parametrize("condition", ["", " AND b.n >= 0"])
def test_a_pinned_search_allocates_nothing_in_proportion_to_the_graph(text, count, condition):
    def peak_of_second_search(host):
        for pin in (100, 200):
            query = Query(parse_pattern(f"{text} WHERE id(a) = '{pin}'{condition}", Limits()))
            tracemalloc.start()
            assert sum(map(len, batches_of(quickly(host, query)))) == count
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return peak

    # A bitmap of the larger graph's vertices would take 25,000 bytes.
    assert peak_of_second_search(ring(200_000)) < peak_of_second_search(ring(1000)) + 10_000


def edited(host, vertex):
    """The vertex has another `n` and `name`, and a far edge to the tenth after it."""
    info = replace(host.info, version=host.info.version + 1, edge_count=host.info.edge_count + 1)
    one, zero = np.array([vertex], np.int32), np.zeros(1, np.int32)
    changed = one, [str(vertex)], zero, [{"n": -vertex, "name": f"new {vertex}", "kind": 0}]
    later = host.patched(Delta(info, [], *changed, (one, one + 10), zero, zero, zero + 2, [{"at": -vertex}]))
    # While both versions live, the later one needs a buffer of its own for the degrees.
    later.facts(one)
    return later


@pytest.mark.parametrize(
    ("text", "before", "after"),
    [
        ("(a:V)-->(b) WHERE a.n IN [{0}, -{0}]", 5, 6),
        ("(a {{n: {0}}})-[:near]->(b)<-[:far]-(c {{kind: 0}})", 2, 0),
        ("(b {{kind: 1}})<-[e:far]-(a) WHERE a.name STARTS WITH 'new {0}' AND e.at < 0", 0, 1),
        ("(a)-[e:far]->(b) WHERE a.n >= {0} AND a.n < {1} AND e.at > {0}", 6, 3),
        ("(a)-[e]-(b)-[:near]->(c) WHERE e.at IN [{0}, -{0}]", 4, 8),
    ],
)
def test_a_condition_anchors_a_search_from_the_first_run_and_after_an_edit(text, before, after):
    def peak_of(host, vertex, count):
        query = Query(parse_pattern(text.format(vertex, vertex + 2), Limits()))
        tracemalloc.start()
        assert sum(map(len, batches_of(pipeline := quickly(host, query)))) == count
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert is_quick(pipeline) and pipeline.states < 40
        return peak

    def peaks(size):
        # As the service does when it loads a graph
        (host := ring(size)).indexes.build()
        return peak_of(host, 600, before), peak_of(edited(host, 600), 600, after)

    peaks(1000)
    # A bitmap of the larger graph's vertices would take 25,000 bytes.
    (first, later), most = peaks(200_000), max(peaks(10_000)) + 10_000
    # An index marks the edges that have changed, with a bit for each edge.
    assert first < most and later < most + 5 * 200_000 // 8 * ("e.at" in text)


def test_a_wider_neighbourhood_is_searched_quickly_only_if_there_is_room_for_it():
    host, query = ring(200_000), Query(parse_pattern("(a)-[:near]->(b) WHERE a.n < 2000", Limits()))
    memory = Account.alone(1 << 30)
    pipeline = pipeline_of(host, query, True, Resources(memory=memory), thorough=False)
    assert is_quick(pipeline) and sum(batch.count for batch in batches_of(pipeline)) == 4000
    assert memory.peak > 1_000_000 > memory.used
    with pytest.raises(TooLarge):
        pipeline_of(host, query, True, Resources(memory=Account.alone(300_000)), thorough=False)


def test_a_condition_that_many_meet_is_no_anchor():
    pipeline = quickly(ring(100_000), Query(parse_pattern("(a {kind: 1})-[:near]->(b)", Limits())), counting=True)
    assert not is_quick(pipeline) and sum(batch.count for batch in batches_of(pipeline)) == 2 * 33_333


@pytest.mark.parametrize("mode", ["monomorphism", "homomorphism"])
def test_plain_edges_are_reduced_as_any_others_are(mode):
    rng, plain = seeded_random(mode), 0
    for _ in range(rounds(1000)):
        host, wanted = random_case(rng)
        match, info = Match(wanted, mode), in_memory(host).info
        if quick := constraints._of_plain_edges(match, info):
            general, plain = constraints._of_bundles(match, info), plain + 1
            assert quick.table.tolist() == general.table.tolist()
            assert vars(quick) | {"table": None} == vars(general) | {"table": None}
    assert plain
