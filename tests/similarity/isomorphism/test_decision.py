import os
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifbase.kernels.pausing import run_through
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TooLarge
from motifbase.model.limits import Limits
from motifbase.similarity.isomorphism import decision
from tests.similarity import definitions
from tests.similarity.definitions import EMPTY, arrays, shuffled
from tests.strategies import cycle, graph, seeded

ALGORITHMS = ("auto", "canonical", "vf2", "ullmann", "paths")
DATA = Path(os.environ.get("MOTIFBASE_TEST_DATA") or Path(__file__).parents[4] / "shared/data")
CFI_PAIRS = DATA / "isomorphism/brec-cfi-pairs.g6"

PRISM = "a-b b-c c-a x-y y-z z-x a-x b-y c-z"
UTILITY = "a-x a-y a-z b-x b-y b-z c-x c-y c-z"


def compare(left, right, bliss, algorithm="auto", rng=None, **limits):
    graphs = arrays(left, rng), arrays(right, rng)
    return run_through(decision.solve(*graphs, algorithm, bliss, Limits(**limits), Deadline()))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@seeded(120)
@given(rng=st.randoms(use_true_random=True))
def test_agrees_with_brute_force(bliss, algorithm, rng):
    left, right = definitions.random_pair(rng)
    right = shuffled(left, rng) if rng.random() < 0.5 else right
    every, found = definitions.isomorphisms(left, right), compare(left, right, bliss, algorithm, rng)
    assert found.isomorphic == bool(every) == (found.told_apart_by is None)
    assert found.mapping in (every or [None])


@pytest.mark.parametrize(
    ("left", "right", "invariant"),
    [
        ("a-b", "a-b c", "sizes"),
        ("a-b a:x", "a-b a:y", "labels"),
        ("a-b:x", "a-b", "labels"),
        ("a-b b-c c-d", "a-b a-c a-d", "degree-sequence"),
        (cycle(6), "a-b b-c c-a x-y y-z z-x", "components"),
        ("a-b b-c c-d d-e b-x", "a-b b-c c-d d-e c-x", "color-refinement"),
    ],
)
def test_names_the_invariant_that_differs(bliss, left, right, invariant):
    found = compare(graph(left, directed=False), graph(right, directed=False), bliss)
    assert (found.isomorphic, found.told_apart_by, found.algorithm) == (False, invariant, "invariants")


def test_a_directed_graph_is_not_an_undirected_one(bliss):
    assert compare(graph("a-b"), graph("a-b", directed=False), bliss).told_apart_by == "directedness"


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_search_decides_what_invariants_cannot(bliss, algorithm):
    found = compare(graph(PRISM, directed=False), graph(UTILITY, directed=False), bliss, algorithm)
    assert (found.told_apart_by, found.algorithm) == ("search", algorithm.replace("auto", "canonical"))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_an_unlabelled_edge_is_no_wildcard(bliss, algorithm):
    rungs = replace(graph(PRISM, directed=False), multigraph=True)
    left = replace(rungs, edges=rungs.edges + graph("a-x:r b-y:r c-z:r").edges)
    right = replace(rungs, edges=rungs.edges + graph("a-b:r c-z:r x-y:r").edges)
    assert not compare(left, right, bliss, algorithm).isomorphic


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_empty_graphs_are_isomorphic(bliss, algorithm):
    assert compare(EMPTY, EMPTY, bliss, algorithm).mapping == {}


def test_matchers_refuse_a_graph_beyond_the_size_of_a_pattern(bliss):
    with pytest.raises(TooLarge, match=r"algorithm=canonical.*MOTIFBASE_MAX_PATTERN_VERTICES"):
        compare(graph(cycle(9)), graph(cycle(9)), bliss, "vf2", max_pattern_vertices=8)


@pytest.mark.skipif(not CFI_PAIRS.exists(), reason="../shared/data is not beside the project")
def test_cfi_pairs_are_told_apart_and_their_copies_recognised(bliss):
    read = pytest.importorskip("networkx").from_graph6_bytes
    texts = [" ".join(f"{u}-{v}" for u, v in read(line).edges) for line in CFI_PAIRS.read_bytes().split()]
    graphs, rng = [graph(text, directed=False) for text in texts], Random(1)
    assert len(graphs) == 200
    for left, right in zip(graphs[::2], graphs[1::2], strict=True):
        assert not compare(left, right, bliss).isomorphic
        copy = shuffled(left, rng)
        assert definitions.edit_count(left, copy, compare(left, copy, bliss).mapping) == 0
