"""Samples are unbiased, and intervals hold as often as they say."""

import math
import statistics
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import combinations, count, product
from random import Random

import networkx as nx
import pytest

from motifbase.counting.sampling import sampler as sampling
from motifbase.counting.sampling.census import CensusSampler
from motifbase.counting.sampling.kernel import new_state
from motifbase.kernels.pausing import run_through
from motifbase.matching.problem import Resources
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TooLarge
from motifbase.model.queries.query import Accuracy, Estimate, Query
from tests import brute_force
from tests.counting.test_census import KINDS, census
from tests.counting.test_components import sampled
from tests.counting.test_decomposition import with_hubs
from tests.matching.running import Distant, as_graph, as_pattern, in_memory, plan_of, run
from tests.strategies import clique, cycle, path, pattern, random_case, random_graph, rounds, seeded_random, star

MODES = "monomorphism", "induced", "homomorphism", "inscribed"


def sampler_of(host, wanted, resources=None, **fields):
    plan = plan_of(host, Query(wanted, algorithm="sampling", **fields), counting=True, resources=resources)
    return plan.matcher.sampler(plan.use.weight.denominator)


def exact(host, wanted, **fields):
    return run(plan_of(host, Query(wanted, **fields), counting=True)).count


def narrowed(sampler, **accuracy):
    run_through(sampler.narrowing(wanted := Accuracy(**accuracy)))
    return sampler.estimates(wanted.confidence)


def cut_short(sampler, samples, seed=0):
    steps = sampler.narrowing(Accuracy(error=1e-9, seed=seed))
    for _ in zip(range(samples + 1), steps, strict=False):
        pass
    return sampler.estimates(0.95)[0]


def by_degree(network):
    """Numbered as an import would."""
    order = sorted(network, key=network.degree, reverse=True)
    return in_memory(as_graph(nx.relabel_nodes(network, dict(zip(order, count(), strict=False)))))


@pytest.fixture
def population(monkeypatch):
    def fix(size, growth=0):
        monkeypatch.setattr(sampling, "_FIRST_POPULATION", size)
        monkeypatch.setattr(sampling, "_GROWTH", growth)

    return fix


def assert_unbiased(sampler, size, expected, samples, case):
    state = new_state(size, 4096)
    drawn = [run_through(sampler.draw(state, 1, number)) for number in range(samples)]
    for place, truth in enumerate(expected):
        counts = [math.exp(sample.logs[place]) for sample in drawn]
        assert max(sample.proven[place] for sample in drawn) <= truth, case
        assert all(sample.proven[place] == truth for sample in drawn if sample.is_exact), case
        # Only so many hits tell their spread.
        if sum(counts) ** 2 > 25 * sum(each**2 for each in counts):
            error = statistics.pstdev(counts) / math.sqrt(samples)
            assert abs(statistics.fmean(counts) - truth) <= 5 * error + 3 * truth / samples, case
            yield truth


@pytest.mark.parametrize("mode", MODES)
def test_samples_of_three_mappings_have_the_mean_that_brute_force_counts(mode, population):
    population(3)
    rng, judged, occurring = seeded_random(mode), 0, 0
    for _ in range(rounds(80)):
        host, wanted = random_case(rng, 8, 5, sparse=mode == "inscribed")
        distinct = mode != "homomorphism" and rng.random() < 0.3
        truth, memory = brute_force.count(host, wanted, mode, distinct), in_memory(host)
        sampler = sampler_of(rng.choice((memory, Distant(memory))), wanted, mode=mode, distinct=distinct)
        judged += len(
            list(assert_unbiased(sampler, len(wanted.vertices), [truth], 300 if truth else 5, (host, wanted)))
        )
        occurring += truth > 0
    assert judged >= 0.7 * occurring


@pytest.mark.parametrize("directed", [False, True])
def test_long_lists_that_are_read_in_strides_leave_the_mean_as_it_is(directed, population):
    population(8)
    rng, judged = seeded_random(directed), 0
    for _ in range(rounds(10)):
        host = with_hubs(rng, 300, directed, labels=rng.choice((1, 2)))
        host.add_edges_from((hub, v)[:: rng.choice((1, -1))] for hub in range(3) for v in rng.sample(range(300), 250))
        memory, wanted, mode = in_memory(as_graph(host)), sampled(rng, host, 4), rng.choice(MODES[:3])
        truth, sampler = exact(memory, wanted, mode=mode), sampler_of(memory, wanted, mode=mode)
        judged += len(list(assert_unbiased(sampler, 4, [truth], 1500, (wanted, mode))))
    assert judged >= rounds(10) / 2


@pytest.mark.parametrize("mode", MODES)
def test_a_search_that_fits_a_population_is_exact_and_within_the_ceiling(mode, population):
    rng = seeded_random(mode)
    for _ in range(rounds(100)):
        host, wanted = random_case(rng, 6, 4)
        truth, memory = brute_force.count(host, wanted, mode), in_memory(host)
        population(1)
        first = cut_short(sampler_of(memory, wanted, mode=mode), 1)
        assert first.count <= truth <= first.high, (host, wanted)
        population(8192)
        assert narrowed(sampler_of(memory, wanted, mode=mode)) == (Estimate(truth, truth, truth, truth),), (
            host,
            wanted,
        )


@pytest.mark.parametrize(("size", "directed"), KINDS)
def test_the_samples_of_a_census_have_its_counts_as_their_mean(size, directed, population):
    population(6)
    rng = seeded_random(f"{size} {directed}")
    for induced in (True, False):
        host = in_memory(as_graph(with_hubs(rng, 14, directed or rng.random() < 0.5)))
        sampler = CensusSampler(host, size, directed, induced, Resources(), Deadline())
        assert list(assert_unbiased(sampler, size, census(host, size, directed, induced), 300, induced))


def test_a_small_census_is_exact_whatever_its_loops_and_parallel_edges(population):
    population(4096)
    rng = seeded_random("small census")
    for (size, directed), induced in product(KINDS, (True, False)):
        host = in_memory(random_graph(rng, 6, directed or None))
        found = narrowed(
            CensusSampler(rng.choice((host, Distant(host))), size, directed, induced, Resources(), Deadline())
        )
        assert found == tuple(Estimate(n, n, n, n) for n in census(host, size, directed, induced))


def social(*parts):
    network = nx.powerlaw_cluster_graph(4000, 4, 0.6, seed=1)
    for edges in parts:
        network.add_edges_from(edges)
    return network


def planted(size):
    """Among vertices of the lowest degrees."""
    return combinations(Random(1).sample(range(3000, 4000), size), 2)


def hubs(number, leaves):
    return product([f"hub{i}" for i in range(number)], range(4000, 4000 + leaves))


@cache
def uneven(name):
    network = {
        "a hub has most": lambda: social(hubs(1, 2000), [("hub0", 7)]),
        "a clique has most": lambda: social(planted(25)),
        "a clique has a tenth": lambda: social(planted(8)),
        "hubs that have none hide a clique": lambda: social(planted(14), hubs(3, 5000)),
        "a dense part that has none hides a clique": lambda: social(planted(14), hubs(100, 100)),
        "a clique lies among a hub's leaves": lambda: social(planted(14), (("hub", v) for v in range(2000, 9000))),
    }[name]()
    return by_degree(network)


UNEVEN = [
    ("a hub has most", "a-b a-c a-d d-e"),
    ("a clique has most", clique(5)),
    ("a clique has most", cycle(6)),
    ("a clique has a tenth", clique(4)),
    ("hubs that have none hide a clique", clique(4)),
    ("hubs that have none hide a clique", cycle(5)),
    ("a dense part that has none hides a clique", clique(4)),
    ("a clique lies among a hub's leaves", clique(5)),
]


def test_intervals_hold_where_one_hub_or_one_clique_has_much_of_the_count():
    """Of 20 at 90%, over 8 miss once in 16,000 runs. Of all 160, over 30 miss once in 3,000."""
    rng, missed = seeded_random("uneven"), []
    for name, text in UNEVEN:
        host, wanted = uneven(name), pattern(text)
        truth, seeds = exact(host, wanted), [rng.getrandbits(60) for _ in range(rounds(20))]
        found = [narrowed(sampler_of(host, wanted), error=0.1, confidence=0.9, seed=seed)[0] for seed in seeds]
        assert all(each.count <= truth and each.high - each.low <= 0.2 * each.estimate for each in found)
        missed.append(sum(not each.low <= truth <= each.high for each in found))
    assert max(missed) <= 8, missed
    assert sum(missed) <= 30, missed


@pytest.mark.parametrize("samples", [1, 10, 30])
def test_intervals_hold_when_time_runs_out_early(samples):
    missed = 0
    for name, text in UNEVEN:
        truth = exact(host := uneven(name), wanted := pattern(text))
        found = [cut_short(sampler_of(host, wanted), samples, seed) for seed in range(5)]
        missed += sum(not each.low <= truth <= each.high for each in found)
    assert missed <= 3


def test_a_clique_among_ordinary_vertices_is_not_passed_over_for_one_that_stands_out(population):
    """The samples agree on the smaller clique long before they are likely to have met the larger."""
    population(16, growth=4)
    network = nx.disjoint_union(nx.circulant_graph(20_000, (1, 3, 5, 7, 9)), nx.complete_graph(9))
    network.add_edges_from(combinations(loud := "abcdefgh", 2))
    network.add_edges_from((loud[i % 8], i) for i in range(20_000))
    host, wanted, truth = by_degree(network), pattern(clique(5)), math.perm(9, 5) + math.perm(8, 5)
    found = [narrowed(sampler_of(host, wanted), error=0.3, seed=seed)[0] for seed in range(10)]
    assert sum(each.low <= truth <= each.high for each in found) >= 9


def test_thinning_does_not_fall_in_step_with_the_offers(population):
    """Each mapping offers a hub and then a leaf. Samples that kept every other offer spread by 0.037."""
    population(1000)
    sampler = sampler_of(by_degree(nx.barabasi_albert_graph(3000, 3, seed=1)), pattern(path(6)), mode="homomorphism")
    state = new_state(6, 1000)
    assert statistics.stdev(run_through(sampler.draw(state, 0, number)).logs[0] for number in range(40)) < 0.03


def test_with_no_hit_the_interval_is_wide():
    network = nx.disjoint_union(nx.circulant_graph(20_000, (1, 3, 5)), nx.complete_graph(4))
    sampler = sampler_of(host := by_degree(network), pattern(clique(4)))
    found = cut_short(sampler, 3)
    assert (found.count, found.estimate, found.low) == (0, 0, 0)
    assert found.high > exact(host, pattern(clique(4))) > 0
    assert not sampler.is_narrow


def test_a_seed_has_one_answer_on_any_number_of_threads():
    host, wanted = uneven("a clique has most"), pattern(cycle(7))
    shared = sampler_of(host, wanted)
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(run_through, [shared.narrowing(Accuracy(seed=5)) for _ in range(3)]))
    assert shared.estimates(0.95) == narrowed(sampler_of(host, wanted), seed=5)
    assert shared.estimates(0.95) != narrowed(sampler_of(host, wanted), seed=6)


def test_counts_may_be_beyond_the_range_of_doubles():
    network = nx.star_graph(30_000)
    network.add_edges_from(("lesser hub", leaf) for leaf in range(1, 200))
    [found] = narrowed(sampler_of(by_degree(network), pattern(star(120)), distinct=True), error=0.2, confidence=0.999)
    assert 10**330 < found.low <= math.comb(30_000, 120) + math.comb(199, 120) <= found.high


def test_a_long_pattern_is_not_lost_to_dead_ends():
    host = in_memory(as_graph(nx.path_graph(3000)))
    [found] = narrowed(sampler_of(host, as_pattern(nx.path_graph(60))), confidence=0.999)
    assert found.low <= 2 * (3000 - 59) <= found.high


def test_lists_that_outgrow_the_cache_are_refused():
    with pytest.raises(TooLarge, match="MOTIFBASE_DATABASE_CACHE_BYTES"):
        sampler_of(Distant(uneven("a hub has most")), pattern(path(3)), Resources(cache_bytes=10_000))
