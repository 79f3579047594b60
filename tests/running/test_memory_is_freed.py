"""However a run ends, all that it held is gone without the garbage collector."""

import gc
import pickle
import sys
import weakref
from collections import Counter
from contextlib import contextmanager, suppress

import networkx as nx
import psutil
import pytest
from pydantic import SecretStr

import motifbase
from motifbase.execution.batch import Batch
from motifbase.execution.context import Context
from motifbase.execution.executor import Executor
from motifbase.matching.fetching.supply import ListSupply
from motifbase.matching.problem import Problem
from motifbase.model.deadline import Deadline
from motifbase.model.errors import MotifbaseError
from motifbase.model.limits import MIB
from motifbase.model.memory import Reservation
from motifbase.running.run import Run
from motifbase.service.cluster.sessions import Assignment, Sessions
from motifbase.service.graphs.cache import GraphCache
from motifbase.service.graphs.memory_copy import PropertyNames
from motifbase.service.jobs.worker import JobWorker
from motifbase.service.queries.options import engine_of
from motifbase.service.queries.request import request_reader
from motifbase.service.queries.source import GraphSource
from motifbase.similarity.encoding import Encoded
from tests.processes import serve, wait_until, wait_until_ready
from tests.running.memory_cases import DENSE, ENDLESS, FAILING, GROWING, LABELLED
from tests.searches import PAIR, count, metric, put, ring, unread

pytestmark = pytest.mark.slow

BRIEF = {"timeout": 0.15}
# Whatever a run builds has one of these.
PARTS = Run, Context, Batch, Problem, ListSupply, Reservation, Encoded
QUERIES = {name: GROWING[name] for name in ("trails", "sort-of-matches", "groups", "distinct", "subquery")} | ENDLESS
SEARCHES = {
    **{name: ("query", {"query": text}) for name, text in QUERIES.items()},
    "error": ("query", {"query": FAILING}),
    "refusal": ("query", {"query": "MATCH (a) RETURN collect(a) + range(1, 1000000000000)"}),
    "explain": ("query", {"query": f"EXPLAIN {ENDLESS['exists']}"}),
    "trails-in-database": ("query", {"query": GROWING["trails"], "storage": "database"}),
    "race": ("match", {"pattern": {"edges": ring(9)}}),
    "limit": ("match", {"pattern": {"edges": ring(9)}, "limit": 5000}),
    "decomposition": ("count", {"pattern": {"edges": ring(6)}, "algorithm": "decomposition"}),
    "components": ("count", {"pattern": LABELLED, "algorithm": "components"}),
    "auto": ("count", {"pattern": LABELLED}),
    **{name: ("count", {"pattern": {"edges": ring(9)}, "algorithm": name}) for name in ("vf2", "ullmann", "sql")},
    "database": ("count", {"pattern": {"edges": ring(9)}, "storage": "database"}),
    "census": ("census", {"size": 4, "significance": {"samples": 1000}}),
}
COMPARISONS = {
    "distance": PAIR,
    "common-subgraphs": PAIR | {"maximum": True},
    "extension": {"host": PAIR["left"], "pattern": PAIR["right"]},
}


def parts():
    return Counter(type(each).__name__ for each in gc.get_objects() if type(each) in PARTS)


@contextmanager
def all_freed():
    gc.collect()
    before = parts()
    gc.disable()
    try:
        yield
        with suppress(AssertionError):
            wait_until(lambda: not parts() - before, 5)
        assert not parts() - before
    finally:
        gc.enable()


@contextmanager
def version_freed(service):
    """The graph is replaced at the end."""
    put(service.client, "dense", DENSE)
    count(service.client, "dense", "(a)")
    cache = service.runtime.part(GraphCache)
    host = weakref.ref(cache.find(cache.version_held("dense"), PropertyNames()).host)
    with all_freed():
        yield
        wait_until(lambda: not searches(service.client))
        put(service.client, "dense", DENSE)
        count(service.client, "dense", "(a)")
        wait_until(lambda: host() is None, 5)
    assert metric(service.client, "motifbase_search_bytes") == 0


def searches(client):
    return metric(client, "motifbase_searches_under_way")


def ask_briefly_and_hang_up(client, path, body):
    status = client.post(path, json=body | BRIEF).status_code
    wait_until(lambda: not searches(client))
    requests = metric(client, "motifbase_requests_total", method="POST")
    with unread(client, path, body | {"timeout": 3600}):
        wait_until(lambda: searches(client) or metric(client, "motifbase_requests_total", method="POST") > requests)
    wait_until(lambda: not searches(client))
    return status


@pytest.mark.parametrize("kind", SEARCHES)
def test_a_search_over_http(service, client, kind):
    route, body = SEARCHES[kind]
    put(client, "dense", DENSE)
    # Compiling a kernel makes cycles of its own.
    ask_briefly_and_hang_up(client, f"/v1/graphs/dense/{route}", body)
    with version_freed(service):
        assert ask_briefly_and_hang_up(client, f"/v1/graphs/dense/{route}", body) in (200, 413, 422)


@pytest.mark.parametrize("route", COMPARISONS)
def test_a_comparison(client, route):
    for _ in range(2):
        ask_briefly_and_hang_up(client, f"/v1/{route}", COMPARISONS[route])
    with all_freed():
        assert ask_briefly_and_hang_up(client, f"/v1/{route}", COMPARISONS[route]) == 200


JOBS = {
    "search": ("jobs", {"query": {"pattern": {"edges": ring(9)}, **BRIEF}, "store": False}),
    "query": ("jobs", {"query": {"query": GROWING["sort"], **BRIEF}}),
    "failing": ("jobs", {"query": {"query": FAILING}}),
    "study": ("comparisons", {"patterns": [{"edges": ring(9)}], "algorithms": ["plan"], "repeats": 1, **BRIEF}),
}


@pytest.mark.parametrize("kind", JOBS)
def test_a_job(service, client, kind):
    def run():
        job = client.post(f"/v1/{route}", json={"graph": "dense", **body}).json()
        return wait_until(lambda: client.get(f"/v1/jobs/{job['id']}").json()["state"] in ("done", "failed"))

    route, body = JOBS[kind]
    service.runtime.part(JobWorker)
    put(client, "dense", DENSE)
    run()
    with version_freed(service):
        run()


def test_a_search_on_a_dask_worker(service, client):
    def take_a_turn(key):
        assert not sessions.take_turn(assignment, key, [0, 200, 0, 0], SecretStr(runtime.database.url)).exhausted
        sessions.end([key])

    put(client, "dense", DENSE)
    runtime, sessions = service.runtime, Sessions()
    request = runtime.part(request_reader).pattern({"pattern": {"edges": ring(9)}, "storage": "memory"})
    engine, source = runtime.part(engine_of), GraphSource(runtime, "dense", request)
    run = Run(engine, request, source, Executor(engine.threads, Deadline()), thorough=True)
    assignment = pickle.dumps(Assignment("dense", request, run.plan().plan.match.fingerprint(), ()))
    run.close_and_wait()
    sessions.runtimes[runtime.database.url, ()] = runtime
    take_a_turn("first")
    with all_freed():
        take_a_turn("second")


@pytest.fixture(scope="module")
def graph():
    return motifbase.Graph(nx.DiGraph(DENSE["edges"]))


@pytest.mark.parametrize("kind", [*QUERIES, "error"])
def test_a_query_in_the_library(graph, kind):
    def run():
        # The first is dropped unread.
        for read in (iter, lambda rows: sum(map(len, rows.batches()))):
            with suppress(MotifbaseError, motifbase.SearchTimeout):
                read(graph.query(QUERIES.get(kind, FAILING), **BRIEF))

    run()
    with all_freed():
        run()


def test_an_error_that_is_kept_keeps_no_rows(graph):
    with pytest.raises(MotifbaseError, match="zero") as kept:
        list(graph.query(FAILING))
    # Another thread's turn may still be ending.
    assert wait_until(lambda: not {"Batch", "Reservation"} & parts().keys(), 5), kept


@pytest.mark.skipif(sys.platform != "linux", reason="other systems keep freed pages resident until they need them")
def test_the_process_shrinks_again(new_database, tmp_path):
    with serve(database_url=new_database(), data_dir=tmp_path, max_search_bytes="400MiB") as (process, client):
        wait_until_ready(client)
        put(client, "dense", DENSE)
        size = psutil.Process(process.pid).memory_info
        before = size().rss
        for kind in ("trails", "sort-of-text", "distinct"):
            answer = client.post("/v1/graphs/dense/query", json={"query": GROWING[kind], "timeout": 600})
            assert answer.status_code == 413
            wait_until(lambda: size().rss < before + 60 * MIB)
