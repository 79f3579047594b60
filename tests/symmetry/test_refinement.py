from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifbase.kernels import pausing
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.limits import Limits
from motifbase.similarity.encoding import encode
from motifbase.symmetry.colored_graph import owners
from motifbase.symmetry.refinement import CELL, individualize, new_workspace, refine
from tests.strategies import random_graph, seeded


def refined_round_by_round(graph):
    colors = graph.colors.tolist()
    for _ in graph.colors:
        around = [Counter() for _ in colors]
        for near, far, color in zip(owners(graph), graph.adjacency.neighbors, graph.adjacency.edges, strict=True):
            around[near][colors[far], color] += 1
        views = [(color, frozenset(seen.items())) for color, seen in zip(colors, around, strict=True)]
        colors = list(map(views.index, views))
    return colors


@seeded(100)
@given(rng=st.randoms(use_true_random=True), fuel=st.sampled_from([1, pausing.FUEL]))
def test_both_kernels_find_the_coarsest_equitable_partition(rng, fuel):
    source = GraphArrays.from_graph(random_graph(rng, 12, sparse=rng.random() < 0.7))
    (graph,) = encode([source], Limits(), Deadline()).graphs
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pausing, "FUEL", fuel)
        colors = pausing.run_through(refine(graph, Deadline())).colors.tolist()
    assert list(map(colors.index, colors)) == refined_round_by_round(graph)

    cells = np.zeros((4, len(colors)), np.int32)
    bound = 1 + max(graph.colors.max(initial=0), graph.adjacency.edges.max(initial=0))
    individualize(new_workspace(graph, bound), cells, np.zeros(0, np.int32))
    assert cells[CELL].tolist() == colors
