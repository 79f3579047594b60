"""Every way of searching paths, on both storages."""

from functools import partial
from itertools import count

import pytest

from motifbase.execution.paths import breadth, cheapest, finishing, listing, operator, states, stepping, surroundings
from motifbase.graph.indexes import edge_lists
from motifbase.planning.rules import SWITCHES
from motifbase.planning.rules import paths as rules
from motifbase.storage.graphs.change_reader import read_delta
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.graphs.graph_reader import read_copy
from tests.edits import edit_graph, random_edit
from tests.matching.running import Distant, in_memory
from tests.path_queries import edge_traits, random_graph, random_path_query, vertex_traits
from tests.read_queries import ask
from tests.strategies import rounds, seeded_random


@pytest.fixture(params=["as usual", "eager"])
def thresholds(request, monkeypatch):
    """Graphs this small would never be worth a horizon, a merge, a sweep or sorted lists, or fill a kernel's room."""
    if request.param == "eager":
        monkeypatch.setattr(listing, "_LEAST_MERGED", 1)
        monkeypatch.setattr(listing, "_LEAST_AHEAD", 1)
        monkeypatch.setattr(listing, "_LIGHT", 0)
        monkeypatch.setattr(listing, "_SCANS", 0)
        monkeypatch.setattr(listing, "_DEEP", 1e-3)
        monkeypatch.setattr(surroundings, "BATCH_WORK", -1000)
        monkeypatch.setattr(finishing, "_LEAST_ROOM", 2)
        monkeypatch.setattr(finishing, "_MOST_ROOM", 4)
        monkeypatch.setattr(finishing, "LEAST_SORTED", 0)
        monkeypatch.setattr(edge_lists, "_SORTING_COST", 1e-9)
        monkeypatch.setattr(cheapest, "_PATIENCE", 12)
        monkeypatch.setattr(finishing, "_ATTEMPT_WORK", 1000)
        monkeypatch.setattr(cheapest, "_STEPS_AT_ONCE", 3)
        monkeypatch.setattr(states, "BATCH_ROWS", 3)
        monkeypatch.setattr(stepping, "BATCH_ROWS", 5)
        monkeypatch.setattr(operator, "_MANY_ROWS", 1)
        monkeypatch.setattr(rules, "_FEW_PATHS", 0)
        monkeypatch.setattr(breadth, "_LEAST_SWEPT", 2)
    return request.param


def test_in_memory_and_behind_a_small_cache(thresholds):
    rng = seeded_random(f"paths {thresholds}")
    for _ in range(rounds(500)):
        host = in_memory(graph := random_graph(rng))
        without = rng.choice([(), (), (), SWITCHES, [rng.choice(SWITCHES)]])
        options = {"without": without, "threads": rng.choice([1, 3]), "cache_bytes": 16}
        random_path_query(rng, graph).check(partial(ask, host if rng.random() < 0.7 else Distant(host), **options))


def test_from_the_database_and_after_edits(runtime, store, thresholds):
    rng, keys = seeded_random(f"stored paths {thresholds}"), count(100)
    for _ in range(rounds(10)):
        store(graph := random_graph(rng))
        host, ids = None, [f"v{i}" for i in range(6)]
        for _ in range(3):
            with runtime.database.snapshot("graph") as snapshot:
                host = host.patched(read_delta(snapshot, host)) if host else read_copy(snapshot, ["n"], ["k", "t", "s"])
                for each in (host, host, host, DatabaseHost(snapshot)) if graph.vertices else ():
                    random_path_query(rng, graph).check(partial(ask, each))
            body, graph = random_edit(
                rng, graph, ids, partial(vertex_traits, rng), lambda: edge_traits(rng, next(keys))
            )
            edit_graph(runtime, "graph", **body)
