from itertools import islice, product
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifbase.model.deadline import Deadline
from motifbase.model.limits import Limits
from motifbase.similarity.alignment.fuel_meter import FuelMeter
from motifbase.similarity.alignment.local_search import LocalSearch
from motifbase.similarity.schedule import Schedule
from tests.similarity import definitions
from tests.similarity.near_copies import EDITS, FAMILIES, near_copies, objective_for
from tests.strategies import seeded


def check(pair, objective, encoded):
    """The mapping is what its score says."""
    mapping = encoded.named(objective.progress.image)
    edits = definitions.edit_count(*pair, mapping)
    if objective.induced:
        own, other = definitions.edges_on_both_sides(*pair, mapping)
        assert (own, len(mapping)) == (other, objective.progress.score)
        assert not (objective.connected and mapping) or definitions.is_connected(pair[0], mapping)
    else:
        assert edits == sum(map(definitions.size, pair)) - 2 * objective.progress.score


def states_to_reach(pair, score, **wanted):
    """Without the matchers, and without proofs."""
    pair = sorted(pair, key=lambda graph: len(graph.vertices))
    objective, encoded = objective_for(pair, score, **wanted)
    schedule = Schedule(objective, Limits(), Deadline())
    list(schedule.approximate())
    list(islice(schedule.close_in(None), 200))
    assert objective.progress.score >= score
    check(pair, objective, encoded)
    return objective.progress.states


@seeded(100)
@given(rng=st.randoms(use_true_random=True), wanted=st.sampled_from([(False, False), (True, False), (True, True)]))
def test_mappings_are_what_their_scores_say(rng, wanted):
    pair = definitions.random_pair(rng, 8)
    objective, encoded = objective_for(pair, induced=wanted[0], connected=wanted[1])
    if not objective.progress.proven:
        list(LocalSearch(objective, FuelMeter(objective.progress, Deadline())).briefly(20))
    check(pair, objective, encoded)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_few_edits_are_found(family):
    rng = Random(family)
    for edit, induced in product(EDITS, (False, True)):
        traits = {"directed": rng.random() < 0.3, "decorated": rng.random() < 0.3}
        pair, distance, common = near_copies(family, 60, edit, 3, rng, **traits)
        score = common if induced else (sum(map(definitions.size, pair)) - distance) // 2
        assert states_to_reach(pair, score, induced=induced) < 50_000, (edit, induced)


@pytest.mark.parametrize("family", ["deep tree", "grid", "hexagons", "cubic", "molecule"])
def test_a_few_edits_are_found_among_a_thousand_vertices(family):
    pair, distance, _ = near_copies(family, 1000, "move edges", 3, Random(0))
    assert states_to_reach(pair, (sum(map(definitions.size, pair)) - distance) // 2) < 100_000
