from hypothesis import given
from hypothesis import strategies as st

from motifbase.kernels.pausing import run_through
from motifbase.model.deadline import Deadline
from motifbase.model.limits import Limits
from motifbase.similarity.bounds.counting import in_common
from motifbase.similarity.bounds.deletions import deletion_steps
from tests.similarity import definitions
from tests.similarity.near_copies import objective_for
from tests.strategies import cycle, graph, seeded


def ceiling_after_deletions(pair, of_vertices):
    objective, encoded = objective_for(pair, induced=of_vertices)
    progress = objective.progress
    shared = in_common(objective.overlap.small_labels, objective.overlap.large_labels)
    if not of_vertices:
        progress.score, progress.ceiling = shared, shared + min(len(graph.edges) for graph in pair)
    graphs, base = list(map(definitions.arrays, pair)), None if of_vertices else shared
    for step in deletion_steps(graphs, encoded, base, progress, Limits(), Deadline()):
        run_through(step.work)
    return progress.ceiling


@seeded(50)
@given(rng=st.randoms(use_true_random=True))
def test_no_common_subgraph_is_ever_refuted(rng):
    pair = definitions.random_pair(rng)
    best = (sum(map(definitions.size, pair)) - definitions.distance(*pair)) // 2
    assert ceiling_after_deletions(pair, of_vertices=False) >= best
    largest = max(map(len, definitions.maximal_common_subgraphs(*pair, connected=False)), default=0)
    assert ceiling_after_deletions(pair, of_vertices=True) >= largest


def test_graphs_with_equal_degrees_are_told_apart():
    pair = graph(f"{cycle(12)} 0-3", directed=False), graph(f"{cycle(12)} 0-6", directed=False)
    assert ceiling_after_deletions(pair, of_vertices=False) == 12 + 12
    assert ceiling_after_deletions(pair, of_vertices=True) == 11
