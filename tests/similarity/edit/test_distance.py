from itertools import combinations, islice
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifbase.kernels import pausing
from motifbase.kernels.pausing import run_through
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.limits import Limits
from motifbase.similarity.edit import branch_and_bound, distance
from motifbase.similarity.schedule import Schedule
from tests.similarity import definitions
from tests.similarity.definitions import EMPTY, arrays, shuffled
from tests.similarity.near_copies import FAMILIES, near_copies
from tests.strategies import clique, cycle, graph, grid, random_graph, seeded, star


def measure(left, right, bliss, algorithm="exact", rng=None, deadline=None, **limits):
    graphs = arrays(left, rng), arrays(right, rng)
    found = run_through(distance.solve(*graphs, algorithm, bliss, Limits(**limits), deadline or Deadline()))
    assert definitions.edit_count(left, right, found.mapping) == found.distance
    assert found.exact == (found.lower_bound == found.distance)
    return found


def sparse_graph(rng, vertices, edges):
    pairs = rng.sample(list(combinations(range(vertices), 2)), edges)
    return graph(" ".join([*map(str, range(vertices)), *(f"{u}-{v}" for u, v in pairs)]), directed=False)


@seeded(200)
@given(rng=st.randoms(use_true_random=True))
def test_agrees_with_brute_force(bliss, rng):
    left, right = definitions.random_pair(rng)
    best = definitions.distance(left, right)
    exact, approximate = measure(left, right, bliss, "exact", rng), measure(left, right, bliss, "lerp", rng)
    assert (exact.distance, exact.exact, exact.algorithm) == (best, True, "exact")
    assert approximate.lower_bound <= best <= approximate.distance


@seeded(200)
@given(rng=st.randoms(use_true_random=True))
def test_branching_alone_keeps_true_bounds_at_every_pause(bliss, rng):
    left, right = definitions.random_pair(rng)
    best, advance = definitions.distance(left, right), branch_and_bound.BranchAndBound.advance
    score = (definitions.size(left) + definitions.size(right) - best) // 2

    def checked_advance(search):
        advance(search)
        assert search._progress.score <= score <= search._progress.ceiling

    with pytest.MonkeyPatch.context() as patch:
        for step in ("try_whole", "approximate"):
            patch.setattr(Schedule, step, lambda *_: iter(()))
        patch.setattr(distance, "deletion_steps", lambda *_: [])
        patch.setattr(pausing, "FUEL", 1)
        patch.setattr(branch_and_bound.BranchAndBound, "advance", checked_advance)
        assert measure(left, right, bliss).distance == best


@seeded(100)
@given(rng=st.randoms(use_true_random=True), directed=st.booleans())
def test_the_distance_is_a_metric(bliss, rng, directed):
    a, b, c = (random_graph(rng, 8, directed, sparse=rng.random() < 0.5) for _ in range(3))

    def between(left, right):
        return measure(left, right, bliss).distance

    assert between(a, shuffled(a, rng)) == 0
    assert between(a, b) == between(shuffled(b, rng), a)
    assert between(a, c) <= between(a, b) + between(b, c)
    assert between(a, graph("", directed)) == definitions.size(a)


@seeded(50)
@given(rng=st.randoms(use_true_random=True))
def test_lerp_is_the_same_when_paused_all_the_time(bliss, rng):
    left, right = definitions.random_pair(rng, 9)
    expected = measure(left, right, bliss, "lerp")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pausing, "FUEL", 1)
        assert measure(left, right, bliss, "lerp") == expected


def test_twins_are_not_searched_twice(bliss):
    found = measure(graph(star(14), False), graph(clique(9) + " a-b c-d e-f g", False), bliss, deadline=Deadline(60))
    assert (found.distance, found.exact) == (38, True)
    found = measure(graph(clique(9), False), graph(grid(4), False), bliss, deadline=Deadline(60))
    assert (found.distance, found.exact) == (43, True)


def test_a_timeout_gives_the_best_so_far_with_a_true_bound(bliss):
    rng = Random(1)
    found = measure(sparse_graph(rng, 40, 200), sparse_graph(rng, 40, 200), bliss, deadline=Deadline(0))
    assert (found.timed_out, found.exact) == (True, False)
    assert 0 < found.lower_bound < found.distance < 480


def test_lerp_finds_a_few_edits_in_a_large_graph(bliss):
    rng = Random(1)
    left = sparse_graph(rng, 600, 2400)
    right = shuffled(definitions.perturbed(left, rng), rng)
    found = measure(left, right, bliss, "lerp")
    assert (found.distance, found.algorithm, found.timed_out) == (4, "lerp", False)
    assert [step["name"] for step in found.steps] == ["lerp", "local-search"]
    assert found.steps[0]["found"] > found.steps[1]["found"] == 4
    assert sum(step["states"] for step in found.steps) == found.states


@pytest.mark.parametrize("family", FAMILIES)
def test_a_part_of_a_graph_is_as_far_from_it_as_their_sizes_differ(bliss, family):
    rng = Random(family)
    for size, edit in ((100, "remove edges"), (200, "remove vertices")):
        traits = {"directed": rng.random() < 0.3, "decorated": rng.random() < 0.3}
        pair, edits, _ = near_copies(family, size, edit, rng.randint(1, 3), rng, **traits)
        found = measure(*pair, bliss, "auto", deadline=Deadline(60))
        assert (found.distance, found.exact) == (edits, True)
        assert found.states < 50_000
        assert found.steps[0]["name"] == ("containment" if size == 100 else "lerp")


def test_edits_that_keep_the_degrees_are_proven_by_deletions(bliss):
    pair, _, _ = near_copies("cubic", 100, "swap ends", 1, Random(1))
    found = measure(*pair, bliss, "auto", deadline=Deadline(60))
    bounds = {step["name"]: step["bound"] for step in found.steps}
    assert (found.distance, found.exact, bounds["isomorphism"], bounds["deletions"]) == (4, True, 2, 4)
    assert found.states < 200_000


def test_auto_goes_on_improving_an_approximation_until_it_is_stopped(bliss):
    rng, deadline = Random(1), Deadline()
    pair = sparse_graph(rng, 100, 300), sparse_graph(rng, 100, 300)
    work = distance.solve(*map(arrays, pair), "auto", bliss, Limits(), deadline)
    assert len(list(islice(work, 200))) == 200
    deadline.cancel()
    found = run_through(work)
    assert (found.exact, found.timed_out, found.algorithm) == (False, False, "lerp")
    assert found.distance == definitions.edit_count(*pair, found.mapping) < measure(*pair, bliss, "lerp").distance


def test_auto_recognises_large_isomorphic_graphs(bliss):
    text = cycle(200) + " " + " ".join(f"{i}-{(i * 77 + 5) % 200}" for i in range(200))
    assert (
        measure(graph(text, multigraph=True), shuffled(graph(text, multigraph=True), Random(1)), bliss, "auto").distance
        == 0
    )


def test_empty_graphs(bliss):
    assert measure(EMPTY, EMPTY, bliss).distance == 0


def test_refusals(bliss):
    rng = Random(1)
    pair = sparse_graph(rng, 60, 120), sparse_graph(rng, 60, 120)
    with pytest.raises(TooLarge, match=r"MOTIFBASE_MAX_SEARCH_BYTES.*algorithm=lerp"):
        measure(*pair, bliss, max_search_bytes=130_000)
    assert measure(*pair, bliss, "auto", deadline=Deadline(0), max_search_bytes=130_000).algorithm == "lerp"
    with pytest.raises(InvalidInput, match="`left` is directed"):
        measure(graph("a-b"), graph("a-b", directed=False), bliss)
