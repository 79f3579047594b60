"""A real Dask scheduler and two worker processes, all on loopback."""

import json
import math
import pickle
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from tests.job_calls import ENDLESS, distinct_and_total, ended, once, put_clique, submit
from tests.processes import environment, given_time, wait_until

distributed = pytest.importorskip("distributed")

PATH = "(a)-->(b)-->(c)-->(d)-->(e)"
ARROW = {"Accept": "application/vnd.apache.arrow.stream"}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class DaskCluster:
    def __init__(self, folder, **settings):
        self._environment = environment(data_dir=folder, **settings)
        self._stack, self._folder, self.workers = ExitStack(), folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        self.address = json.loads(wait_until(lambda: file.exists() and file.read_text()))["address"]
        self.client = self._stack.enter_context(distributed.Client(self.address, set_as_default=False))

    def fill(self):
        self.workers = [process for process in self.workers if process.poll() is None]
        wait_until(lambda: len(self.client.nthreads()) == len(self.workers))
        while len(self.workers) < 2:
            options = ["--nthreads", "1", "--no-nanny", "--local-directory", self._folder]
            self.workers.append(self._start("worker", self.address, *options))
        self.client.wait_for_workers(2, timeout=120)

    def searches(self):
        """For each search on a worker, by the worker's process id: the results that it has found."""

        def look():
            import os
            import sys

            sessions = getattr(sys.modules.get("motifbase.service.cluster.sessions"), "SESSIONS", None)
            searches = list(sessions.by_key.values()) if sessions else []
            return os.getpid(), [search.is_open and search._search.count for search in searches]

        return {pid: counts for pid, counts in self.client.run(look).values() if counts}

    def kill_a_busy_worker(self):
        [pid, *_] = wait_until(lambda: [pid for pid, counts in self.searches().items() if any(counts)])
        [process] = [process for process in self.workers if process.pid == pid]
        process.kill()
        process.wait()

    def close(self):
        self._stack.close()

    def _start(self, *arguments):
        line = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        process = subprocess.Popen(line, env=self._environment, cwd="/", stderr=subprocess.DEVNULL)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with closing(DaskCluster(tmp_path_factory.mktemp("dask"))) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def database_url(new_database):
    return new_database()


@pytest.fixture
def client(dask, start_service, database_url):
    dask.fill()
    client = start_service(dask_scheduler=dask.address, database_url=database_url).client
    put_clique(client, "clique", 24)
    yield client
    wait_until(lambda: not dask.searches())


@pytest.mark.parametrize("storage", ["memory", "database"])
def test_workers_give_the_same_answers(client, dask, caplog, storage):
    for algorithm in ("plan", "vf2", "ullmann"):
        query = {"pattern": "(a)-->(b)-->(c)-->(d)-->(a)", "algorithm": algorithm, "storage": storage, "timeout": 600}
        before = dask.client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert client.post("/v1/graphs/clique/count", json=query).json()["count"] == math.perm(24, 4)
        stream = client.post("/v1/graphs/clique/match", json=query | {"distinct": True}, headers=ARROW)
        assert distinct_and_total(stream.content) == (math.perm(24, 4) // 4,) * 2
        assert dask.client.run(lambda dask_worker: dask_worker.state.executed_count) != before
    assert "leaves the cluster" not in caplog.text


@pytest.fixture
def sent(monkeypatch):
    """The arguments of each task."""
    submit, tasks = distributed.Client.submit, []

    def noting(*arguments, **options):
        tasks.append((arguments[2:], options))
        return submit(*arguments, **options)

    monkeypatch.setattr(distributed.Client, "submit", noting)
    return tasks


@pytest.mark.parametrize("has_own_url", [True, False])
def test_only_a_worker_without_a_url_gets_the_password(
    start_service, new_database, tmp_path, sent, caplog, has_own_url
):
    url = new_database()
    with closing(DaskCluster(tmp_path, **{"database_url": url} if has_own_url else {})) as dask:
        dask.fill()
        client = start_service(dask_scheduler=dask.address, database_url=f"{url}&password=sesame").client
        put_clique(client, "clique", 12)
        assert ended(client, submit(client, "clique", PATH, algorithm="vf2"))["count"] == math.perm(12, 5)
        assert "cluster" not in caplog.text
    carrying = [task for task in sent if b"sesame" in pickle.dumps(task)]
    assert len(carrying) in ((0,) if has_own_url else (1, 2))
    assert len(sent) > len(carrying)
    assert "sesame" not in repr(sent) + caplog.text


def test_workers_count_beyond_64_bits(client, caplog):
    edges = [[f"hub {hub}", str(leaf)] for hub in range(40) for leaf in range(100)]
    client.put("/v1/graphs/stars?replace=true", json={"edges": edges})
    job = ended(client, submit(client, "stars", {"edges": edges[:30]}, store=False))
    assert job["count"] == 40 * math.perm(100, 30)
    assert "cluster" not in caplog.text


def test_workers_share_a_decomposition(client, dask, caplog):
    before = dask.client.run(lambda dask_worker: dask_worker.state.executed_count)
    pattern = "(a)-->(b)-->(c)-->(d)-->(e)-->(f)-->(a), (a)-->(g)"
    summary = ended(client, submit(client, "clique", pattern, store=False, algorithm="decomposition"))["summary"]
    assert (summary["algorithm"], summary["count"]) == ("decomposition", math.perm(24, 7))
    assert dask.client.run(lambda dask_worker: dask_worker.state.executed_count) != before
    assert "cluster" not in caplog.text


def test_a_stream_stays_exact_when_a_worker_is_killed(client, dask, caplog):
    query = {"pattern": PATH, "timeout": 600}
    # The stream is not read meanwhile, so the searches stand still in the middle of their shards.
    with client.stream("POST", "/v1/graphs/clique/match", json=query, headers=ARROW) as response:
        dask.kill_a_busy_worker()
        assert distinct_and_total(response.read()) == (math.perm(24, 5),) * 2
    assert "its search moves on" in caplog.text and "leaves the cluster" not in caplog.text


def test_a_count_stays_exact_when_both_workers_are_killed(client, dask, caplog):
    put_clique(client, "large", 40)
    query = {"pattern": PATH, "algorithm": "vf2", "symmetry": "none", "timeout": 600}
    with ThreadPoolExecutor() as threads:
        answer = threads.submit(client.post, "/v1/graphs/large/count", json=query)
        dask.kill_a_busy_worker()
        for process in dask.workers:
            process.kill()
            process.wait()
        summary = answer.result().json()
    assert (summary["status"], summary["count"]) == ("complete", math.perm(40, 5))
    assert "is gone" in caplog.text


def test_a_job_stays_exact_when_a_worker_is_killed(client, dask, caplog):
    job = submit(client, "clique", PATH)
    dask.kill_a_busy_worker()
    assert (ended(client, job)["count"], ended(client, job)["attempts"]) == (math.perm(24, 5), 1)
    stored = client.get(f"/v1/jobs/{job['id']}/results", headers=ARROW).content
    assert distinct_and_total(stored) == (math.perm(24, 5),) * 2
    assert "is gone" in caplog.text


def test_timeout_hang_up_and_cancel_reach_the_workers(client, dask):
    def both_at_work():
        return sum(map(any, dask.searches().values())) == 2

    job = submit(client, "clique", ENDLESS, store=False)
    wait_until(both_at_work)
    once(client, job, lambda found: found["count"])
    client.post(f"/v1/jobs/{job['id']}/cancel")
    wait_until(lambda: not dask.searches(), 30)

    with client.stream("POST", "/v1/graphs/clique/match", json={"pattern": ENDLESS}):
        wait_until(lambda: dask.searches())
    wait_until(lambda: not dask.searches(), 30)

    def reaches_a_worker(timeout):
        with ThreadPoolExecutor() as threads:
            query = {"pattern": ENDLESS, "timeout": timeout}
            answer = threads.submit(client.post, "/v1/graphs/clique/count", json=query)
            seen = wait_until(lambda: dask.searches() or answer.done())
        assert answer.result().json()["status"] == "timeout"
        return seen is not True

    given_time(reaches_a_worker, bool, 2)
    wait_until(lambda: not dask.searches() and not any(dask.client.processing().values()), 30)


def test_a_frozen_worker_keeps_no_thread_of_the_service_waiting(client, dask, monkeypatch):
    monkeypatch.setattr("motifbase.service.cluster.remote._TRANSFER_SECONDS", 3)

    def is_waiting():
        return any(thread.name == "end-searches" for thread in threading.enumerate())

    job = submit(client, "clique", ENDLESS, store=False)
    wait_until(lambda: sum(map(any, dask.searches().values())) == 2)
    dask.workers[0].send_signal(signal.SIGSTOP)
    try:
        client.post(f"/v1/jobs/{job['id']}/cancel")
        wait_until(is_waiting, 30)
        wait_until(lambda: not is_waiting(), 30)
    finally:
        dask.workers[0].send_signal(signal.SIGCONT)


@pytest.mark.parametrize("frozen", [1, 2])
def test_a_frozen_workers_shards_go_to_others_until_it_thaws(client, dask, caplog, frozen):
    def count():
        query = {"pattern": PATH, "algorithm": "vf2", "symmetry": "none", "timeout": 60}
        summary = client.post("/v1/graphs/large/count", json=query).json()
        assert (summary["status"], summary["count"]) == ("complete", math.perm(24, 5))

    def turns():
        return dask.client.run(lambda dask_worker: dask_worker.state.executed_count)

    put_clique(client, "large", 24)
    with ExitStack() as thaw:
        count()
        for process in dask.workers[:frozen]:
            process.send_signal(signal.SIGSTOP)
            thaw.callback(process.send_signal, signal.SIGCONT)
        count()
        assert "its search moves on" in caplog.text
        wait_until(lambda: count() or "is silent or paused" in caplog.text)
        caplog.clear()
        count()
        assert "moves on" not in caplog.text
    before = turns()
    wait_until(lambda: count() or all(now > before[worker] + 1 for worker, now in turns().items()))


def test_a_graph_that_is_replaced_mid_stream_is_not_mixed_in(client, dask, caplog):
    with client.stream("POST", "/v1/graphs/clique/match", json={"pattern": PATH}, headers=ARROW) as response:
        wait_until(lambda: sum(map(any, dask.searches().values())) == 2)
        put_clique(client, "clique", 25)
        # The search that moves finds only the new version on the other worker.
        dask.kill_a_busy_worker()
        assert distinct_and_total(response.read()) == (math.perm(24, 5),) * 2
    assert "another version of the graph" in caplog.text


def test_a_stream_outlives_the_scheduler(start_service, tmp_path, caplog):
    with closing(DaskCluster(tmp_path)) as dask:
        dask.fill()
        client = start_service(dask_scheduler=dask.address).client
        put_clique(client, "clique", 24)
        query = {"pattern": PATH, "timeout": 600}
        with client.stream("POST", "/v1/graphs/clique/match", json=query, headers=ARROW) as response:
            wait_until(lambda: any(map(any, dask.searches().values())))
            dask.client.close()
            dask.scheduler.kill()
            assert distinct_and_total(response.read()) == (math.perm(24, 5),) * 2
    assert "leaves the cluster" in caplog.text


def test_without_its_scheduler_the_service_searches_by_itself(start_service, caplog):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        client = start_service(dask_scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}").client
        put_clique(client, "alone", 5)
        assert client.post("/v1/graphs/alone/count", json={"pattern": PATH, "algorithm": "plan"}).json()["count"] == 120
    assert "does not answer" in caplog.text
