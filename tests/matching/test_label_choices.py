"""Sets of labels in the host, and choices of labels and ids in the pattern, on every matcher."""

from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from motifbase.language.pattern_object import pattern_from_object, pattern_to_object
from motifbase.model.graph import Graph, Vertex
from motifbase.model.labels import all_of, any_of, label_set
from motifbase.model.limits import Limits
from motifbase.model.pattern import Pattern, PatternVertex
from tests.matching.test_matchers import ALGORITHMS, MODES, check
from tests.storage.join.test_matcher import assert_agrees_with_brute_force
from tests.strategies import random_case, seeded

CHOICES = ["x", "y", any_of("xy"), any_of(["x", "nowhere"]), all_of("xy"), any_of(["z", all_of("xy")])]


@st.composite
def cases(draw):
    rng = draw(st.randoms(use_true_random=True))
    host, pattern = random_case(rng, most_vertices=6, most_pattern_vertices=4)
    vertices = [replace(vertex, label=label_set(rng.sample("xyz", rng.randrange(4)))) for vertex in host.vertices]
    ids = frozenset([*(vertex.id for vertex in vertices if rng.random() < 0.7), "nowhere"])
    labels = [None, *rng.sample(CHOICES, 2)]

    def edges(given):
        return tuple(
            replace(edge, label=rng.choice(CHOICES[2:4])) if edge.label and rng.random() < 0.6 else edge
            for edge in given
        )

    wanted = [replace(v, label=rng.choice(labels), host_ids=rng.choice([None, None, ids])) for v in pattern.vertices]
    return replace(host, vertices=tuple(vertices)), Pattern(tuple(wanted), edges(pattern.edges), edges(pattern.absent))


@seeded(400)
@given(cases(), st.sampled_from(ALGORITHMS), st.sampled_from(MODES), st.booleans(), st.sampled_from([None, 4096]))
def test_the_kernels_agree_with_brute_force(case, algorithm, mode, distinct, cache_bytes):
    check(*case, algorithm, mode, distinct, cache_bytes=cache_bytes)


@seeded(60)
@given(cases())
def test_the_join_agrees_with_brute_force(runtime, store, case):
    store(case[0])
    assert_agrees_with_brute_force(runtime, *case)


@seeded(50)
@given(cases())
def test_a_pattern_object_keeps_them(case):
    assert pattern_from_object(pattern_to_object(case[1]), Limits()) == case[1]


def test_a_label_that_is_in_many_sets():
    host = Graph(tuple(Vertex(str(i), label_set([str(i), "xy"[i % 2]])) for i in range(60)), ())
    check(host, Pattern((PatternVertex("a", "x"),)), "plan", "monomorphism", False)
