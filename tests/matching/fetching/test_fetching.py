"""Searches behind the cache: exact on several threads with any budget, and sparing with round trips and bytes."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, zip_longest

import networkx as nx
import numpy as np
import pytest

from motifbase.execution.batch import Batch
from motifbase.execution.operators.graph.match import Greedy
from motifbase.matching.problem import Resources
from motifbase.model.queries.query import Query
from tests import brute_force, read_queries
from tests.matching.running import Distant, in_memory, pipeline_of, plan_of, run
from tests.matching.test_matchers import MODES
from tests.matching.test_scale import host_of
from tests.strategies import cycle, path, pattern, random_case, rounds, seeded_numpy, seeded_random

ALGORITHMS = ["plan", "vf2", "ullmann"]
VERTICES = 2000
SECONDS_PER_STATE = 1e-6


class Watched(Distant):
    """It lets other threads in while it reads, and notes the most bytes that were held or on their way."""

    def __init__(self, host):
        super().__init__(host)
        self.pipeline, self.most_bytes, self._on_the_way = None, 0, {}

    def incident(self, vertices, outgoing, tests):
        found = super().incident(vertices, outgoing, tests)
        self._on_the_way[threading.get_ident()] = found.lists.neighbors.nbytes
        time.sleep(0)
        if self.pipeline:
            held = sum(search.cache_bytes for search in self.pipeline.searches)
            self.most_bytes = max(self.most_bytes, held + sum(self._on_the_way.copy().values()))
        del self._on_the_way[threading.get_ident()]
        return found


def on_threads(host, query, counting, budget, threads=3):
    """The rows, or their number. Shards are cut by the clock, so the work differs from run to run."""
    pipeline = host.pipeline = pipeline_of(host, query, counting, Resources(budget))

    def pull(_):
        batches = (batch for batch in pipeline.batches() if isinstance(batch, Batch))
        return [each for batch in batches for each in ([batch.count] if counting else batch.vertices.tolist())]

    with ThreadPoolExecutor(tasks := pipeline.share(threads)) as pool:
        found = [each for part in pool.map(pull, range(tasks)) for each in part]
    return sum(found) if counting else found


def in_turns(host, query, budget, tasks):
    """The count. The tasks share one thread and a clock that counts states, so the work repeats exactly."""
    pipeline = host.pipeline = pipeline_of(host, query, True, Resources(budget))

    class Steady(Greedy):
        def clock(self):
            return pipeline.states * SECONDS_PER_STATE

    turns = zip_longest(*(pipeline.batches(Steady()) for _ in range(pipeline.share(tasks) if tasks else 1)))
    return sum(batch.count for batch in chain.from_iterable(turns) if isinstance(batch, Batch))


def with_hubs(vertices, density):
    """An adjacency matrix whose numbers follow degree."""
    fame = (np.arange(vertices) + 3.0) ** -0.5
    matrix = seeded_numpy("hubs").random((vertices, vertices)) < density * np.outer(fame, fame)
    np.fill_diagonal(matrix, False)
    return matrix


@pytest.fixture(scope="module")
def links():
    matrix = with_hubs(VERTICES, 7)
    a = matrix.astype(np.float32)
    return host_of(matrix), int((a @ a * a.T).sum(dtype=np.float64))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_threads_that_share_a_tiny_cache_find_exactly_the_embeddings(algorithm):
    rng = seeded_random(algorithm)
    for _ in range(rounds(150)):
        mode = rng.choice(MODES)
        graph, wanted = random_case(rng, sparse=mode == "inscribed")
        query = Query(wanted, mode, mode != "homomorphism" and rng.random() < 0.5, algorithm)
        host, budget = Watched(in_memory(graph)), rng.choice([1, 16, 60, 200, 4000])
        rows = on_threads(host, query, False, budget)
        ids = [[graph.vertices[number].id for number in row] for row in rows]
        brute_force.assert_answer(ids, graph, wanted, mode, query.distinct)
        assert on_threads(host, query, True, budget) == len(rows)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_threads_that_evict_one_anothers_lists_count_as_memory_does(algorithm):
    rng, matrix = seeded_random(algorithm), with_hubs(70, 1.2)
    hosts = host_of(matrix), host_of(matrix | matrix.T, directed=False)
    for _ in range(rounds(12)):
        memory, text = rng.choice(hosts), rng.choice([cycle(3), "a-b b-c a-c", "a-b b-c !a-c", "a-b b-c c-a c-d"])
        query = Query(pattern(text), rng.choice(MODES[:3]), algorithm=algorithm)
        budget = int(8 * matrix.sum() * rng.choice([0.1, 0.3, 0.7, 1.1, 4]))
        assert on_threads(Watched(memory), query, True, budget) == run(plan_of(memory, query, True)).count


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_lists_that_fit_are_read_about_once_and_then_serve_as_in_memory(links, algorithm):
    memory, cycles = links
    host, query = Watched(memory), Query(pattern(cycle(3)), algorithm=algorithm)
    assert on_threads(Watched(memory), query, True, 1 << 24) == cycles
    assert in_turns(host, query, 1 << 24, 3) == cycles
    assert host.database_queries < 30
    assert host.database_rows < 2 * 2 * memory.info.edge_count
    space = host.pipeline.plan.match.matcher.space
    lists = space.supply.stable_lists(frozenset(space.views))
    assert (lists.stable, lists.hubs.shape[1]) == (True, VERTICES)


@pytest.mark.parametrize(("algorithm", "trips", "passes"), [("plan", 300, 4), ("vf2", 300, 4), ("ullmann", 4000, 30)])
def test_a_quarter_of_the_lists_is_never_exceeded(links, algorithm, trips, passes):
    memory, cycles = links
    entries, query = 2 * memory.info.edge_count, Query(pattern(cycle(3)), algorithm=algorithm)
    assert on_threads(host := Watched(memory), query, True, entries, 1) == cycles
    assert host.most_bytes <= entries
    for tasks in (1, None):
        host = Watched(memory)
        assert in_turns(host, query, entries, tasks) == cycles
        assert entries / 2 < host.most_bytes <= entries
        assert host.database_rows < passes * entries
    assert host.database_queries < trips


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_first_embeddings_take_a_few_round_trips_and_come_in_one_order_whatever_the_budget(links, algorithm):
    query, found = Query(pattern(path(8)), algorithm=algorithm, limit=1000), []
    for budget in (4000, 1 << 24):
        host = Distant(links[0])
        batches = pipeline_of(host, query, resources=Resources(budget)).batches()
        found.append([row for batch in batches if isinstance(batch, Batch) for row in batch.vertices.tolist()])
    assert len(found[0]) == 1000
    assert found[0] == found[1]
    assert host.database_queries <= 4


@pytest.mark.parametrize("algorithm", ["plan", "vf2"])
def test_a_fingerprint_tells_when_shards_mean_something_else(links, algorithm):
    host, query = Distant(links[0]), Query(pattern(cycle(3)), algorithm=algorithm)
    budgets = 100_000, 200_000, 1 << 24, 1 << 25
    prints = [plan_of(host, query, True, Resources(budget)).fingerprint() for budget in budgets]
    assert len(set(prints)) == 3
    assert prints[2] == prints[3]


def test_a_breadth_first_search_reads_a_level_at_a_time(links):
    memory, host = links[0], Distant(links[0])
    lists = memory.incident(np.arange(VERTICES, dtype=np.int32), True, ()).lists
    graph = nx.DiGraph(dict(enumerate(map(list, np.split(lists.neighbors, lists.offsets[1:-1])))))
    text = "MATCH (a)-[*0..]->(b) WHERE id(a) = '1500' RETURN count(DISTINCT b)"
    assert read_queries.ask(host, text) == [(1 + len(nx.descendants(graph, 1500)),)]
    assert host.database_queries < 10
    assert host.database_rows <= 2 * memory.info.edge_count


def test_all_searches_of_a_query_share_one_budget(links):
    memory, budget = links[0], 100_000
    text = (
        "MATCH (a)-->(b)-->(c)-->(a) WHERE id(a) = '40' WITH DISTINCT b MATCH (b)-->(d)-->(b) WITH DISTINCT d "
        "MATCH (d)-[*1..2]-(e) RETURN count(DISTINCT e)"
    )
    for threads in (2, 1):
        host = Watched(memory)
        host.pipeline = read_queries.pipeline_of(host, text, cache_bytes=budget, without=["follow_edges"])
        assert read_queries.rows_of(host.pipeline, threads) == read_queries.ask(memory, text)
        assert len({type(search) for search in host.pipeline.searches if search.cache_bytes}) == 2
        assert host.most_bytes <= budget
    assert budget / 2 < host.most_bytes
