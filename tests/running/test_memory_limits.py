"""MOTIFBASE_MAX_SEARCH_BYTES against what a run truly allocates, and MOTIFBASE_MAX_TOTAL_SEARCH_BYTES."""

import random
import threading
import tracemalloc
from contextlib import ExitStack, contextmanager

import pyarrow as pa
import pytest

from motifbase.model.limits import MIB
from motifbase.model.memory import Account
from motifbase.service.jobs.worker import JobWorker
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler
from tests.conftest import serving
from tests.processes import wait_until
from tests.running.memory_cases import DENSE, GROWING
from tests.searches import count, metric, put, query, read_rows, ring, walk

LIMIT = 32 * MIB
# The batches between operators, on two threads
IN_TRANSIT = 12 * MIB
_rng = random.Random(2)
WIDE = "".join(f"{_rng.randrange(50_000)} {_rng.randrange(50_000)}\n" for _ in range(150_000))
SORTED = "UNWIND range(1, 200000) AS x WITH x ORDER BY -x RETURN count(x)"


@pytest.fixture(scope="module")
def service(settings):
    limits = {"threads": 2, "max_search_bytes": LIMIT, "max_total_search_bytes": 2 * LIMIT}
    with Runtime(settings.model_copy(update=limits)) as runtime, serving(runtime) as service:
        put(service.client, "dense", DENSE)
        assert service.client.put("/v1/graphs/wide?format=edgelist", content=WIDE).status_code == 201
        yield service


def ask_and_measure(client, path, body):
    """The answer, and the most that Python, NumPy and Arrow held beyond what they had."""
    # Kernels are compiled, and the graph is loaded.
    client.post(path, json=body | {"timeout": 600})
    wait_until(lambda: not metric(client, "motifbase_searches_under_way"))
    over, sizes = threading.Event(), []

    def sample():
        while not over.wait(0.001):
            sizes.append(tracemalloc.get_traced_memory()[0] + pa.total_allocated_bytes() - in_arrow)

    in_arrow, sampler = pa.total_allocated_bytes(), threading.Thread(target=sample)
    tracemalloc.start()
    sampler.start()
    try:
        answer = client.post(path, json=body | {"timeout": 600})
        return answer, max([tracemalloc.get_traced_memory()[1], *sizes])
    finally:
        over.set()
        sampler.join()
        tracemalloc.stop()


@pytest.mark.slow
@pytest.mark.parametrize("kind", GROWING)
def test_a_query_is_refused_before_it_holds_more_than_the_limit(client, kind):
    answer, peak = ask_and_measure(client, "/v1/graphs/dense/query", {"query": GROWING[kind]})
    assert (answer.status_code, "MOTIFBASE_MAX_SEARCH_BYTES" in answer.text) == (413, True)
    assert peak < LIMIT + IN_TRANSIT


def _numbers(how_many, rest):
    return "dense/query", {"query": f"UNWIND range(1, {how_many}) AS x {rest}"}


# Most are near the limit.
FITTING = {
    "sort": _numbers(400_000, "WITH x ORDER BY -x RETURN count(x)"),
    "sort-of-text": _numbers(250_000, "WITH toString(x) AS text ORDER BY text RETURN count(text)"),
    "groups": _numbers(200_000, "WITH x, count(*) AS n, avg(x) AS mean RETURN sum(n), sum(mean)"),
    "collect": _numbers(250_000, "RETURN size(collect(x))"),
    "percentile": _numbers(400_000, "RETURN percentileCont(x, 0.5)"),
    "a-list-for-each-row": _numbers(500, "WITH range(x, 4000) AS list RETURN sum(size(list) + list[0])"),
    "range-that-is-gone-through": ("dense/query", {"query": "RETURN [x IN range(1, 5000000) WHERE x < 0]"}),
    "ullmann": ("wide/count", {"pattern": {"edges": walk(12)}, "algorithm": "ullmann", "limit": 1000}),
    "decomposition": ("wide/count", {"pattern": {"edges": ring(5)}, "algorithm": "decomposition"}),
    "database": ("wide/count", {"pattern": {"edges": ring(4)}, "storage": "database"}),
    "paths": ("wide/count", {"pattern": {"edges": walk(4)}, "algorithm": "paths", "mode": "inscribed"}),
    "census": ("wide/census", {"size": 3, "directed": False, "significance": {"samples": 3}}),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", FITTING)
def test_a_query_that_is_answered_has_stayed_within_the_limit(client, kind):
    route, body = FITTING[kind]
    answer, peak = ask_and_measure(client, f"/v1/graphs/{route}", body)
    assert answer.status_code == 200, answer.text
    assert '"status":"complete"' in answer.text or '"status":"limit"' in answer.text
    assert peak < LIMIT + IN_TRANSIT


@pytest.mark.parametrize(
    ("route", "body"),
    [
        ("count", {"pattern": {"edges": walk(400)}, "algorithm": "ullmann"}),
        ("census", {"size": 4}),
        ("query", {"query": "RETURN size($x)", "parameters": {"x": list(range(1_000_000))}}),
    ],
)
def test_what_cannot_fit_is_refused(client, route, body):
    answer = client.post(f"/v1/graphs/wide/{route}", json=body | {"timeout": 600})
    assert (answer.status_code, "MOTIFBASE_MAX_SEARCH_BYTES" in answer.text) == (413, True)


def test_a_thread_without_room_for_its_search_leaves_the_work_to_the_others(client):
    # One search takes more than half of the limit.
    asked = {
        "pattern": {"vertices": [f"v{n}" for n in range(170)]},
        "algorithm": "ullmann",
        "limit": 50_000,
        "timeout": 600,
    }
    assert count(client, "wide", **asked)["count"] == 50_000


@contextmanager
def others_holding(service, size):
    pool = service.runtime.part(Scheduler).memory
    wait_until(lambda: not pool.used)
    with ExitStack() as stack:
        for _ in range(2):
            stack.enter_context(Account(pool).reserve("Another search", "wait", size // 2))
        yield


def test_a_search_is_turned_away_while_others_hold_the_memory(service, client):
    comparison = {"left": {"graph": "wide"}, "right": {"graph": "dense"}}
    with others_holding(service, 2 * LIMIT):
        assert metric(client, "motifbase_search_bytes") == metric(client, "motifbase_search_bytes_limit") == 2 * LIMIT
        for path, body in ("/v1/graphs/dense/query", {"query": SORTED}), ("/v1/isomorphism", comparison):
            answer = client.post(path, json=body)
            assert (answer.status_code, answer.headers["Retry-After"]) == (429, "1")
            assert "MOTIFBASE_MAX_TOTAL_SEARCH_BYTES" in answer.json()["detail"]
        assert count(client, "dense", "(a)-->(b)")["count"] == len(DENSE["edges"])
        assert query(client, "dense", "MATCH (a) RETURN labels(a) AS l, count(*) ORDER BY l")[1][0] == [["A"], 50]
    assert query(client, "dense", SORTED)[1] == [[200_000]]
    wait_until(lambda: not metric(client, "motifbase_search_bytes"))


DIFFERENT = "UNWIND [1, 100000] AS n UNWIND range(1, 2 * n) AS x WITH DISTINCT x WHERE x % 100000 = 1 RETURN x"


def test_a_stream_that_has_begun_ends_with_the_error(service, client):
    text = f"RETURN 0 AS x UNION ALL {DIFFERENT}"
    with others_holding(service, 2 * LIMIT):
        answer = client.post("/v1/graphs/dense/query", json={"query": text, "timeout": 600})
    _, rows, summary = read_rows(answer.content)
    assert (rows[0], summary["status"]) == ([0], "error")
    assert "MOTIFBASE_MAX_TOTAL_SEARCH_BYTES" in summary["detail"]


@pytest.mark.slow
def test_a_job_tries_again_until_there_is_room(service, client, monkeypatch):
    closed, close = [], Account.close
    monkeypatch.setattr(Account, "close", lambda account: (closed.append(account.peak), close(account)))
    service.runtime.part(JobWorker)
    with others_holding(service, 2 * LIMIT):
        job = client.post("/v1/jobs", json={"graph": "dense", "query": {"query": DIFFERENT}})
        assert job.status_code == 202, job.text
        wait_until(lambda: len(closed) > 3)
        assert client.get(job.headers["Location"]).json()["state"] in ("queued", "running")
    wait_until(lambda: client.get(job.headers["Location"]).json()["state"] not in ("queued", "running"))
    ended = client.get(job.headers["Location"]).json()
    assert (ended["state"], ended["count"]) == ("done", 2)
