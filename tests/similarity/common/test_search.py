import operator
from itertools import chain, pairwise, repeat
from random import Random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifbase.kernels import pausing
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.limits import Limits
from motifbase.similarity.common.largest import Largest
from motifbase.similarity.common.search import CommonSubgraphs, Parameters
from tests.similarity import definitions
from tests.similarity.definitions import EMPTY, arrays, shuffled
from tests.similarity.near_copies import FAMILIES, edited, member
from tests.strategies import clique, cycle, graph, grid, path, seeded

LISTERS = ("auto", "koch", "koch-implicit")


def search(left, right, rng=None, deadline=None, limits=None, bliss=None, **parameters):
    """The mappings as sets of pairs, and the finished search."""
    graphs = arrays(left, rng), arrays(right, rng)
    common = CommonSubgraphs(*graphs, Parameters(**parameters), bliss, limits or Limits(), deadline or Deadline())
    found = []
    while common.status is None:
        start, lefts, rights = common.advance()
        pairs = list(zip(common.ids[0].take(lefts).to_pylist(), common.ids[1].take(rights).to_pylist(), strict=True))
        found += [frozenset(pairs[low:high]) for low, high in pairwise(start)]
    assert len(found) == len(set(found)) == common.count
    return set(found), common


@seeded(250)
@given(rng=st.randoms(use_true_random=True), connected=st.booleans(), min_size=st.sampled_from([1, 1, 2, 3]))
def test_agrees_with_brute_force(bliss, rng, connected, min_size):
    left, right = definitions.random_pair(rng)
    expected = {m for m in definitions.maximal_common_subgraphs(left, right, connected) if len(m) >= min_size}
    largest = max(map(len, expected), default=0)
    for algorithm in LISTERS:
        found, common = search(left, right, rng, connected=connected, min_size=min_size, algorithm=algorithm)
        assert (found, common.status) == (expected, "complete"), algorithm
    for algorithm in (*LISTERS, "mcsplit"):
        found, _ = search(
            left, right, rng, connected=connected, min_size=min_size, algorithm=algorithm, maximum=True, bliss=bliss
        )
        assert found <= expected
        assert list(map(len, found)) == [largest] * bool(expected), algorithm


@seeded(60)
@given(rng=st.randoms(use_true_random=True), connected=st.booleans())
def test_the_algorithms_agree_on_larger_graphs_when_paused_all_the_time(rng, connected):
    left, right = definitions.random_pair(rng, 8 if connected else 6)
    expected, _ = search(left, right, connected=connected, algorithm="koch")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pausing, "FUEL", 1 if len(expected) < 300 else 4000)
        for algorithm in ("koch", "koch-implicit"):
            assert search(left, right, connected=connected, algorithm=algorithm)[0] == expected
        found, _ = search(left, right, connected=connected, maximum=True, algorithm="mcsplit")
    assert found <= expected
    assert max(map(len, found), default=0) == max(map(len, expected), default=0)


@pytest.mark.parametrize("algorithm", LISTERS)
@pytest.mark.parametrize("connected", [True, False])
def test_two_versions_of_a_graph_whose_labels_all_differ_are_not_searched_subgraph_by_subgraph(algorithm, connected):
    labels = " ".join(f"{i}:name{i}" for i in range(144))
    left, right = graph(f"{grid(12)} {labels}"), shuffled(graph(f"{grid(12)} {labels} 13-130"), Random(1))
    found, common = search(left, right, deadline=Deadline(60), algorithm=algorithm, connected=connected)
    assert (list(map(len, found)), common.status) == ([143, 143], "complete")
    assert common.states < 100_000


@pytest.mark.parametrize("algorithm", LISTERS)
def test_more_mappings_than_one_buffer_holds(algorithm):
    assert len(search(graph(clique(8), False), graph(clique(8), False), algorithm=algorithm)[0]) == 40320


@pytest.mark.parametrize("maximum", [True, False])
@pytest.mark.parametrize("algorithm", LISTERS)
@pytest.mark.parametrize("right", [graph("a:y b:y a-b"), EMPTY], ids=["other labels", "empty"])
def test_nothing_in_common_is_an_empty_complete_answer(right, algorithm, maximum):
    for pair in ((graph("a:x b:x a-b"), right), (right, graph("a:x"))):
        found, common = search(*pair, algorithm=algorithm, maximum=maximum)
        assert (found, common.status) == (set(), "complete")


@pytest.mark.parametrize(("limit", "count", "status"), [(0, 0, "limit"), (4, 4, "limit"), (25, 24, "complete")])
def test_limit(limit, count, status):
    found, common = search(graph(clique(4), False), graph(clique(4), False), limit=limit)
    assert (len(found), common.status) == (count, status)


def test_maximum_gives_its_best_so_far_on_timeout():
    left, right = graph(grid(12), directed=False), graph(cycle(150) + " 0-75", directed=False)
    (found,), common = search(left, right, deadline=Deadline(0), maximum=True)
    own, other = definitions.edges_on_both_sides(left, right, dict(found))
    assert (common.status, common.algorithm, own) == ("timeout", "mcsplit", other)
    assert len(found) > 10
    assert definitions.is_connected(left, dict(found))


def largest(left, right, bliss, connected=True):
    (found,), common = search(left, right, deadline=Deadline(60), maximum=True, connected=connected, bliss=bliss)
    own, other = definitions.edges_on_both_sides(left, right, dict(found))
    assert (common.status, own) == ("complete", other)
    assert not connected or definitions.is_connected(left, dict(found))
    assert common.states < 300_000
    return len(found), {step["name"]: step for step in common.steps}


@pytest.mark.parametrize("family", FAMILIES)
def test_a_graph_has_all_of_its_copy_and_of_its_part_in_common_with_it(bliss, family):
    rng = Random(family)
    whole = member(family, 100, rng, directed=rng.random() < 0.3, decorated=rng.random() < 0.3)
    for size in (len(whole.vertices), len(whole.vertices) - 3):
        part = shuffled(edited(whole, "remove vertices", len(whole.vertices) - size, rng), rng)
        assert largest(*rng.sample([whole, part], 2), bliss, connected=False)[0] == size


def test_a_tree_and_its_copies(bliss):
    rng = Random(1)
    tree = member("tree", 400, rng)
    size, steps = largest(tree, shuffled(tree, rng), bliss)
    assert (size, steps["isomorphism"]["found"]) == (400, 400)
    forest = edited(tree, "remove edges", 3, rng)
    parts = nx.connected_components(nx.Graph((edge.source, edge.target) for edge in forest.edges))
    assert largest(shuffled(forest, rng), tree, bliss)[0] == max(map(len, parts))


def test_each_missing_edge_of_a_cubic_graph_costs_a_vertex(bliss):
    rng = Random(1)
    cubic = member("cubic", 100, rng)
    size, steps = largest(cubic, shuffled(edited(cubic, "remove edges", 2, rng), rng), bliss)
    assert (size, steps["isomorphism"]["bound"], steps["deletions"]["bound"]) == (98, 99, 98)


@seeded(40)
@given(rng=st.randoms(use_true_random=True), connected=st.booleans(), min_size=st.sampled_from([1, 3]))
def test_the_other_steps_agree_with_a_slowed_mcsplit(bliss, rng, connected, min_size):
    pair, asked = definitions.random_pair(rng, 7), {"maximum": True, "connected": connected, "min_size": min_size}
    expected, _ = search(*pair, algorithm="mcsplit", **asked)
    split = Largest._split
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Largest, "_split", lambda self: chain(repeat(pausing.Pause.SHORT, 30), split(self)))
        found, _ = search(*pair, rng, bliss=bliss, **asked)
    assert list(map(len, found)) == list(map(len, expected))
    for mapping in found:
        assert operator.eq(*definitions.edges_on_both_sides(*pair, dict(mapping)))


def test_auto_chooses_by_density():
    assert search(graph(clique(12)), graph(clique(12)), limit=1)[1].algorithm == "koch"
    assert search(graph(path(200)), graph(path(200)), limit=1)[1].algorithm == "koch-implicit"


def test_a_product_that_does_not_fit_is_refused_and_auto_avoids_it():
    pair, limits = (graph(clique(40)), graph(clique(40))), Limits(max_search_bytes=300_000)
    with pytest.raises(TooLarge, match=r"1,600 vertices.*MOTIFBASE_MAX_SEARCH_BYTES.*koch-implicit"):
        search(*pair, limits=limits, algorithm="koch")
    assert search(*pair, limits=limits, limit=1)[1].algorithm == "koch-implicit"


def test_refusals():
    with pytest.raises(InvalidInput, match="maximum=true"):
        Parameters(algorithm="mcsplit")
    with pytest.raises(InvalidInput, match="`right` is directed and `left` is not"):
        search(graph("a-b", directed=False), graph("a-b"))
