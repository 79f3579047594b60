from random import Random

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from motifbase.kernels import pausing
from motifbase.kernels.pausing import run_through
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TooLarge
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.limits import Limits
from motifbase.similarity.alignment.fuel_meter import FuelMeter
from motifbase.similarity.alignment.lerp import affordable_walk_length, lerp, walks_of
from motifbase.similarity.alignment.lerp_kernels import grow
from motifbase.similarity.alignment.partial import new_partial
from motifbase.symmetry.colored_graph import owners
from tests.similarity.definitions import random_pair, shuffled
from tests.similarity.near_copies import member, objective_for
from tests.strategies import graph, seeded, star


def colors_between(colored):
    matrix = np.zeros((len(colored.colors),) * 2, np.int64)
    matrix[owners(colored), colored.adjacency.neighbors] = colored.adjacency.edges
    return matrix


def powers(colored, length):
    """[vertex, vertex, length - 1]"""
    return np.dstack([np.linalg.matrix_power(np.sign(colors_between(colored)), r + 1) for r in range(length)])


def size_by_lerp(pair, length, limits=None):
    objective, _ = objective_for(pair, induced=True)
    run_through(lerp(objective, length, FuelMeter(objective.progress, Deadline()), limits or Limits()))
    return objective.progress.score


@seeded(30)
@given(rng=st.randoms(use_true_random=True), length=st.integers(1, 12), family=st.sampled_from(["sparse", "grid"]))
def test_walk_counts_are_entries_of_the_powers_of_the_adjacency_matrix(rng, length, family):
    objective, _ = objective_for([member(family, 40, rng, directed=rng.random() < 0.5, decorated=True)] * 2)
    colored, expected = objective.overlap.small, powers(objective.overlap.small, length)
    meter = FuelMeter(objective.progress, Deadline())
    walks = run_through(walks_of(colored, new_partial(objective.overlap).small_weights, length, meter))
    assert np.array_equal(walks.closed, expected.diagonal().T)
    assert np.array_equal(walks.along, expected[owners(colored), colored.adjacency.neighbors])


@seeded(100)
@given(rng=st.randoms(use_true_random=True), length=st.integers(1, 6))
def test_each_new_pair_is_the_most_similar_of_the_consistent_neighbouring_ones(rng, length):
    objective, _ = objective_for(random_pair(rng, 9))
    overlap, partial, meter = (
        objective.overlap,
        new_partial(objective.overlap),
        FuelMeter(objective.progress, Deadline()),
    )
    graphs = overlap.small, overlap.large
    pairs = np.argwhere(overlap.small.colors[:, None] == overlap.large.colors).tolist()
    assume(pairs)
    (own, other), (own_walks, other_walks) = map(colors_between, graphs), (powers(g, length) for g in graphs)

    def choices(mapping):
        return {
            (u, v): sum(
                np.cumprod(own_walks[u, x] == other_walks[v, y]).sum()
                for x, y in [(u, v), *((x, y) for x, y in mapping if own[u, x])]
            )
            for u, v in pairs
            if all(u != x and v != y and own[u, x] == other[v, y] for x, y in mapping)
            and any(own[u, x] for x, _ in mapping)
        }

    walks = [run_through(walks_of(colored, partial.small_weights, length, meter)) for colored in graphs]
    seed, registers, status = rng.choice(pairs), pausing.new_registers(), None
    mapping = {tuple(seed)}
    while status != pausing.EXHAUSTED:
        registers["fuel"] = 1
        status = grow(overlap, partial, *walks, np.array(seed, np.int32), registers)
        for pair in {(u, v) for u, v in enumerate(partial.image.tolist()) if v >= 0} - mapping:
            assert choices(mapping)[pair] == max(choices(mapping).values())
            mapping.add(pair)
    assert not choices(mapping)


def test_longer_walks_tell_the_vertices_of_a_regular_graph_apart():
    rng = Random(1)
    cubic = member("cubic", 100, rng)
    pair = cubic, shuffled(cubic, rng)
    assert size_by_lerp(pair, 2) < size_by_lerp(pair, 10) == 100


def test_a_common_50_is_found_between_graphs_of_50_and_100_with_four_colours():
    rng = Random(1)
    for _ in range(3):
        vertices = [Vertex(str(v), rng.choice("abcd")) for v in range(100)]
        edges = [Edge(str(u), str(v), rng.choice("abcd")) for u in range(100) for v in range(u) if rng.random() < 0.2]
        part = Graph(vertices[:50], [edge for edge in edges if int(edge.source) < 50], directed=False)
        assert size_by_lerp((shuffled(part, rng), shuffled(Graph(vertices, edges, directed=False), rng)), 10) == 50


def test_walks_are_shorter_where_counting_them_is_dear():
    lengths = [affordable_walk_length(objective_for([graph(star(leaves))] * 2)[0].overlap) for leaves in (100, 5000)]
    assert lengths == [10, 1]


def test_walk_counts_that_do_not_fit_are_refused():
    with pytest.raises(TooLarge, match="lower `walk_length`"):
        size_by_lerp([graph(star(100))] * 2, 32, Limits(max_search_bytes=100_000))
