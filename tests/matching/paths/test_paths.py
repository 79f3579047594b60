from dataclasses import replace
from random import Random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifbase.graph.memory_host import MemoryHost
from motifbase.kernels import pausing
from motifbase.matching.paths import candidates, combining, cutting, thinning
from motifbase.matching.paths.matcher import PathsMatcher
from motifbase.matching.paths.warmup import compile_kernels
from motifbase.matching.problem import Problem, Resources
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut, TooLarge
from motifbase.model.memory import Account
from motifbase.model.queries.plan import Match
from motifbase.symmetry.constraints import break_symmetry
from tests import brute_force
from tests.matching.running import in_memory
from tests.strategies import cases, clique, cycle, graph, graphs, grid, path, pattern, seeded, star


def matcher_of(host, drawn, ordered=(), counting=False, deadline=None, **resources):
    match = Match(drawn, "inscribed", counting=counting)
    matcher = PathsMatcher(Problem(host, match, deadline or Deadline(), Resources(**resources)))
    matcher.compile(ordered, None)
    return matcher


def prepare(host, drawn, distinct=False, counting=False, **options):
    ordered = ()
    if distinct:
        marked = brute_force.interior([(edge.source, edge.target) for edge in drawn.edges], host.directed)
        ordered = break_symmetry(drawn, host.directed, range(len(drawn.vertices)), "full", Deadline(), marked).during
    return matcher_of(in_memory(host), drawn, ordered, counting, **options)


def run(prepared, most=1000, shard_size=1 << 30):
    search, rows = prepared.start(), []
    for first in range(0, prepared.roots, shard_size):
        search.assign(range(first, min(first + shard_size, prepared.roots)))
        while not search.exhausted:
            batch = search.advance(most).tolist()
            assert len(batch) <= most
            rows += batch
    return search, rows


def check(host, drawn):
    for distinct in (False, True):
        search, rows = run(prepare(host, drawn, distinct), most=3, shard_size=2)
        named = [[host.vertices[number].id for number in row] for row in rows]
        brute_force.assert_answer(named, host, drawn, "inscribed", distinct)
        counted, nothing = run(prepare(host, drawn, distinct, counting=True))
        assert (search.count, counted.count, counted.mappings, nothing) == (len(rows), len(rows), len(rows), [])


def count(host, drawn, distinct=False):
    return run(prepare(host, pattern(drawn), distinct, counting=True))[0].count


@seeded(300)
@given(cases())
def test_agrees_with_brute_force(case):
    check(*case)


@seeded(500)
@given(cases(most_vertices=9, most_pattern_vertices=6, sparse=True))
def test_agrees_with_brute_force_on_long_paths(case):
    check(*case)


@seeded(200)
@given(graphs(most_vertices=6) | graphs(most_vertices=6, sparse=True), st.randoms(use_true_random=True))
def test_a_graph_within_itself(host, rng):
    words = [v.id for v in host.vertices] + [f"{edge.source}-{edge.target}" for edge in host.edges]
    check(host, pattern(" ".join(rng.sample(words, len(words)))))


FIRST = "0-2 7-1 1-2 2-3 3-4 4-5 4-6 9-10 10-11 12-13 13-14 14-12"
SECOND = "1-2 2-5 5-15 16-15 5-5 5-5 5-4 5-6 7-6 6-8 6-6 6-9 9-10 9-11 12-0 0-12 4-13 13-14 14-4"


@pytest.mark.parametrize(
    ("host", "drawn", "expected"),
    [
        (FIRST, "1-2 10-2 2-3 3-4 4-5 4-6 7-8", 5),
        (FIRST + " 3-8", "1-2 10-2 2-3 3-4 4-5 4-6 7-8", 0),
        (SECOND, "1-1 4-5 5-1 1-3 3-3 3-2 2-7 2-8 9-10 10-9 1-6 6-11 11-12 12-6", 1),
    ],
)
def test_chernoukhovs_examples(host, drawn, expected):
    assert count(graph(host, multigraph=True), drawn, distinct=True) == expected


@pytest.mark.parametrize(
    ("host", "drawn", "directed", "expected"),
    [
        (cycle(4), cycle(4), False, 8),
        (cycle(4) + " 0-x", cycle(4), False, 8),
        (cycle(4) + " 0-x 1-y", cycle(4), False, 0),
        (cycle(4) + " 0-x", cycle(4), True, 4),
        (cycle(2) + " 0-x", cycle(2), True, 2),
        (cycle(2) + " 0-x 1-y", cycle(2), True, 0),
        ("a-a a-b", "x-x", True, 1),
        (cycle(4), path(4), False, 8),
        (cycle(4), path(5), False, 0),
        (path(3), "a~b b~c", True, 2),
        ("a-b a-b b-c", "x~y y~x", True, 2),
        (cycle(3), "a~b c~b c~a", True, 6),
        ("a-b a-b b-c c-d", "x-y x-y y-z", False, 1),
    ],
)
def test_cycles_ends_and_multiplicities(host, drawn, directed, expected):
    check(graph(host, directed, multigraph=True), pattern(drawn))
    assert count(graph(host, directed, multigraph=True), drawn) == expected


def test_describes_the_paths_and_what_thinning_leaves():
    described = prepare(graph(FIRST), pattern("a-c b-c c-d d-e e-f e-g x-y y-z z-x alone")).details()
    found = {"".join(each["vertices"]): (each["kind"], each["candidates"]) for each in described["paths"]}
    ends = dict.fromkeys(["ac", "cb", "ef", "eg"], ("end", 2))
    assert found == {**ends, "cde": ("inner", 1), "xyzx": ("cycle", 3), "alone": ("vertex", 14)}


def test_distances_thin_what_shared_ends_cannot():
    # Every vertex has degree 3, but a K4 has too few vertices within two steps.
    prism = "a-b b-c c-a x-y y-z z-x a-x b-y c-z"
    assert prepare(graph(f"{clique(4)} {prism}", directed=False), pattern(prism)).roots == 6


@pytest.mark.parametrize(
    "shape",
    [
        nx.random_regular_graph(3, 1000, seed=1),
        nx.gnm_random_graph(1000, 3000, seed=1),
        nx.cycle_graph(1000),
        nx.grid_2d_graph(30, 30),
    ],
    ids=["cubic", "random", "cycle", "grid"],
)
def test_finds_an_isomorphism_of_large_graphs(shape):
    shape = nx.convert_node_labels_to_integers(shape)
    words = [*map(str, shape), *(f"{a}-{b}" for a, b in shape.edges)]
    host, drawn = graph(" ".join(words), directed=False), pattern(" ".join(Random(1).sample(words, len(words))))
    prepared = prepare(host, drawn)
    search = prepared.start()
    search.assign(range(prepared.roots))
    image = next(rows[0] for _ in range(200) if len(rows := search.advance(1)))
    assert len(set(image)) == len(shape)
    assert all(shape.has_edge(image[edge.source], image[edge.target]) for edge in drawn.edges)


def test_a_search_pauses_when_its_fuel_is_spent(monkeypatch):
    monkeypatch.setattr(pausing, "FUEL", 25)
    prepared = prepare(graph(grid(5), directed=False), pattern(star(3)), counting=True)
    search = prepared.start()
    search.assign(range(prepared.roots))
    search.advance(1000)
    assert (search.exhausted, search.states <= 3) == (False, True)
    assert run(prepared)[0].count == 9 * 24 + 12 * 6


def test_a_new_shard_drops_the_rest_of_the_last():
    prepared = prepare(graph(cycle(6)), pattern(path(3)))
    search = prepared.start()
    search.assign(range(6))
    search.advance(1)
    search.assign(range(6))
    assert len(search.advance(100)) == 6


def test_gaps_in_the_numbers_are_no_vertices():
    arrays = GraphArrays.from_graph(graph("a gap b-c"))
    arrays = replace(arrays, ids=arrays.ids.take([0, None, 2, 3]))
    assert run(matcher_of(MemoryHost(arrays), pattern("x-y z")))[1] == [[2, 3, 0]]


def test_an_empty_host():
    assert count(graph(""), "a-b b-c d") == 0


def test_preparation_obeys_the_deadline_and_the_memory_limit():
    with pytest.raises(TimedOut):
        matcher_of(in_memory(graph(cycle(5))), pattern(path(3)), deadline=Deadline(0))
    with pytest.raises(TooLarge, match="MOTIFBASE_MAX_SEARCH_BYTES"):
        prepare(graph(cycle(500), directed=False), pattern(path(3)), memory=Account.alone(1000))


def test_warming_up_compiles_each_kernel_once():
    compile_kernels()
    kernels = [
        value
        for module in (candidates, combining, cutting, thinning)
        for value in vars(module).values()
        if hasattr(value, "signatures") and not value.targetoptions.get("forceinline")
    ]
    assert {len(kernel.signatures) for kernel in kernels if ".paths." in kernel.__module__} == {1}
