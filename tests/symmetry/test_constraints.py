from functools import cache
from itertools import combinations, permutations, product
from math import factorial
from random import Random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut
from motifbase.model.pattern import Condition, Pattern, PatternVertex
from motifbase.symmetry.constraints import break_symmetry
from tests import brute_force
from tests.strategies import cases, clique, cycle, grid, path, pattern, seeded, star

LEVELS = ("full", "exploratory", "none")


def broken(text, level="full", directed=False, seed=None):
    drawn = pattern(text) if isinstance(text, str) else text
    order = list(range(len(drawn.vertices)))
    if seed is not None:
        Random(seed).shuffle(order)
    return break_symmetry(drawn, directed, order, level, Deadline(60))


def written(*graphs):
    union = nx.disjoint_union_all(graphs)
    return " ".join([*map(str, union), *(f"{a}-{b}" for a, b in union.edges)])


def covers(group, members):
    images = {tuple(to[vertex] for vertex in members) for to in group}
    return images >= set(permutations(members))


def fixing(group, members):
    return tuple(to for to in group if all(to[vertex] == vertex for vertex in members))


@cache
def best_score(group):
    moved = [vertex for vertex in group[0] if any(to[vertex] != vertex for to in group)]
    sets = [members for size in range(2, len(moved) + 1) for members in combinations(moved, size)]
    return max((factorial(len(s)) * best_score(fixing(group, s)) for s in sets if covers(group, s)), default=1)


def check(drawn, directed, rng):
    group = tuple(brute_force.automorphisms(drawn, directed))
    order = rng.sample(group[0], len(group[0]))
    for level in LEVELS:
        found = break_symmetry(drawn, directed, order, level, Deadline())
        assert found.automorphisms == len(group)
        members = list(map(tuple, found.members().tolist()))
        assert (members[0], sorted(members)) == (group[0], list(group))
        assert found.factor == {"full": len(group), "exploratory": best_score(group), "none": 1}[level]
        assert all(order.index(a) < order.index(b) for a, b in found.during)
        for pairs in (found.during, found.after):
            assert len(nx.transitive_reduction(nx.DiGraph(list(pairs))).edges) == len(pairs)
        for _ in range(3):
            images = rng.sample(order, len(order))
            visited = [to for to in group if all(images[to[a]] > images[to[b]] for a, b in found.during)]
            assert len(visited) * found.factor == len(group)
            assert sum(all(images[to[a]] > images[to[b]] for a, b in found.after) for to in visited) == 1
        if level == "exploratory":
            assert found.optimal
            assert sorted(vertex for members in found.partition for vertex in members) == sorted(order)
            rest = group
            for members in found.partition:
                assert covers(rest, members)
                rest = fixing(rest, members)


@seeded(400)
@given(cases(most_pattern_vertices=6), st.randoms(use_true_random=True))
def test_every_level_leaves_one_of_each_class(case, rng):
    host, drawn = case
    check(drawn, host.directed, rng)


def test_every_graph_of_up_to_six_vertices():
    rng = Random(1)
    for shape in nx.graph_atlas_g()[1:209]:
        check(pattern(written(shape)), False, rng)


@pytest.mark.parametrize(
    ("text", "automorphisms", "factor"),
    [
        (cycle(4), 8, 4),
        (cycle(5), 10, 2),
        (cycle(6), 12, 6),
        (path(9), 2, 2),
        (clique(9), factorial(9), factorial(9)),
        (star(8), factorial(8), factorial(8)),
        ("a-b c-d e-f", 48, 8),
        ("a-b c-d e-f g-h", 384, 24),
        (written(nx.complete_bipartite_graph(30, 30)), 2 * factorial(30) ** 2, factorial(30) ** 2),
        (written(nx.balanced_tree(2, 5)), 2**31, 2**31),
    ],
    ids=lambda value: str(value)[:20],
)
def test_the_optimal_partition(text, automorphisms, factor):
    found = broken(text, "exploratory", seed=1)
    assert (found.automorphisms, found.factor, found.optimal) == (automorphisms, factor, True)


def test_constraints_come_early_in_the_order():
    assert broken(clique(4)).during == ((0, 1), (1, 2), (2, 3))
    assert break_symmetry(pattern(path(4)), False, [2, 1, 0, 3], "full", Deadline()).during == ((2, 1),)
    assert break_symmetry(pattern(path(4)), False, [0, 1, 2, 3], "exploratory", Deadline()).during == ((1, 2),)


@pytest.mark.parametrize(
    ("text", "directed", "automorphisms"),
    [
        (cycle(4), True, 4),
        ("a~b", True, 2),
        ("a-b b-a", True, 2),
        ("a-b a~b", True, 1),
        ("a-a b~b", True, 2),
        ("a-b a-b b-c", False, 1),
        ("a-b b-c !a-c", True, 1),
        ("a b !a-b !a-b !b-a", True, 2),
        ("a-a b !b-b", False, 1),
        ("a:x b-b:x", False, 1),
    ],
)
def test_what_a_symmetry_must_keep(text, directed, automorphisms):
    assert broken(text, directed=directed).automorphisms == automorphisms


def test_marked_vertices_stay_among_themselves():
    assert break_symmetry(pattern(cycle(6)), False, range(6), "full", Deadline(), marked=[0, 3]).automorphisms == 4


def test_true_is_not_one():
    vertices = [PatternVertex(str(value), where=frozenset([Condition("p", "=", value)])) for value in (True, 1, 1.0)]
    assert broken(Pattern(tuple(vertices))).during == ((1, 2),)


def shrikhande():
    steps = [(0, 1), (1, 0), (1, 1)]
    return nx.Graph(((x, y), ((x + i) % 4, (y + j) % 4)) for x, y in product(range(4), repeat=2) for i, j in steps)


ROOK = nx.cartesian_product(nx.complete_graph(4), nx.complete_graph(4))
LARGE = {
    "star": (star(999), factorial(999)),
    "path": (path(1000), 2),
    "cycle": (cycle(1000), 2000),
    "grid": (grid(31), 8),
    "clique": (clique(140), factorial(140)),
    "disjoint edges": (" ".join(f"a{i}-b{i}" for i in range(500)), 2**500 * factorial(500)),
    "binary tree": (written(nx.balanced_tree(2, 8)), 2**255),
    "hypercube": (written(nx.hypercube_graph(7)), 2**7 * factorial(7)),
    "random": (written(nx.gnm_random_graph(1000, 10_000, seed=1)), 1),
    "random regular": (written(nx.random_regular_graph(6, 1000, seed=1)), 1),
    # Refinement cannot tell these two strongly regular graphs apart, even after a vertex is fixed.
    "look-alikes": (written(*[shrikhande(), ROOK] * 4), (192 * 1152) ** 4 * factorial(4) ** 2),
    "look-alikes with twins": (
        written(*(nx.corona_product(shape, nx.empty_graph(2)) for shape in [shrikhande(), ROOK] * 2)),
        (192 * 1152) ** 2 * 4 * 2**64,
    ),
}


@pytest.mark.parametrize("name", LARGE)
def test_large_groups_are_counted_exactly(name):
    text, automorphisms = LARGE[name]
    for level in ("full", "exploratory"):
        found = broken(text, level, seed=2)
        assert found.automorphisms == automorphisms
        assert automorphisms % found.factor == 0


def test_a_partition_that_is_not_proven_best_says_so():
    found = broken(LARGE["disjoint edges"][0], "exploratory")
    assert (found.factor, found.optimal) == (factorial(500), False)


@pytest.mark.parametrize("level", LEVELS)
def test_the_deadline_is_checked(level):
    with pytest.raises(TimedOut):
        break_symmetry(pattern(clique(5)), False, range(5), level, Deadline(0))
