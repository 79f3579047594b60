"""Workers and the database are real processes here, and really killed."""

import math
import signal
import subprocess
from contextlib import ExitStack, closing, contextmanager

import pyarrow as pa
import pytest

from motifbase.storage.jobs import queue, records
from motifbase.storage.jobs.lease import Lease, LeaseLost
from motifbase.storage.postgres.embedded import EmbeddedServer
from tests.job_calls import ENDLESS, distinct_and_total, ended, held, once, put_clique, results, submit, submit_query
from tests.processes import FROM_SOURCE, environment, wait_until

# Several rounds' worth of results
SIZE, PATH = 24, "(a)-->(b)-->(c)-->(d)-->(e)"
PINNED = '(p)-->(a)-->(b)-->(c)-->(d)-->(e) WHERE id(p) = "0"'


@contextmanager
def worker(settings):
    env = environment(database_url=settings.database_url, data_dir=settings.data_dir)
    with subprocess.Popen([*FROM_SOURCE, "worker"], env=env, stdout=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def idle(start_service, new_database):
    """A service that runs no job itself."""
    service = start_service(database_url=new_database(), job_slots=0)
    put_clique(service.client, "clique", SIZE)
    return service


def assert_whole(client, job, count):
    job = ended(client, job)
    assert (job["state"], job["status"], job["count"]) == ("done", "complete", count)
    assert job["attempts"] > 1
    assert distinct_and_total(client.get(f"/v1/jobs/{job['id']}/results?format=arrow").content) == (count, count)


@pytest.mark.parametrize(
    ("pattern", "storage", "count"),
    [(PATH, "memory", math.perm(SIZE, 5)), (PINNED, "database", math.perm(SIZE - 1, 5))],
    ids=["many roots", "one root"],
)
def test_a_killed_worker_loses_and_doubles_nothing(idle, pattern, storage, count):
    job, stored = submit(idle.client, "clique", pattern, storage=storage), 0
    for stop in (signal.SIGKILL, signal.SIGTERM):
        with ExitStack() as holding:
            holding.enter_context(held(idle.runtime.database.url, stored))
            with worker(idle.runtime.settings) as process:
                once(idle.client, job, lambda found, earlier=stored: found["count"] > earlier)
                process.send_signal(stop)
                holding.close()
                process.wait()
        stored = once(idle.client, job, lambda found: found["state"] == "queued")["count"]
    last, summary = results(idle.client, job, cursor=stored - 1)
    with worker(idle.runtime.settings):
        assert_whole(idle.client, job, count)
    assert results(idle.client, job, cursor=stored - 1, limit=1)[0] == last
    assert len(results(idle.client, job, cursor=summary["next"], limit=1)[0]) == 1


def test_a_read_query_starts_over_after_a_killed_worker(idle):
    text = (
        f"MATCH {PATH} RETURN toInteger(id(a)), toInteger(id(b)), toInteger(id(c)), toInteger(id(d)), toInteger(id(e))"
    )
    job, count = submit_query(idle.client, "clique", text, mode="monomorphism"), math.perm(SIZE, 5)
    path = f"/v1/jobs/{job['id']}/results"
    with held(idle.runtime.database.url), worker(idle.runtime.settings):
        once(idle.client, job, lambda found: found["count"])
    cursor = idle.client.get(path, params={"limit": 1}).headers["Motifbase-Next"]
    with worker(idle.runtime.settings):
        assert ended(idle.client, job)["count"] == count
    table = pa.ipc.open_stream(idle.client.get(path, params={"format": "arrow"}).content).read_all()
    assert len(table) == len(table.group_by(table.column_names).aggregate([])) == count
    assert idle.client.get(path, params={"cursor": cursor}).status_code == 409


def test_a_read_query_does_not_start_over_for_ever(idle, start_service):
    job, database = submit_query(idle.client, "clique", "RETURN 1"), idle.runtime.database
    with closing(Lease.claim(database.url, job["id"], ticket_of(database, job))) as lease:
        for _ in range(queue.MOST_LOSSES - 1):
            lease.start_over()
        lease.record(0, 1)
    submit(start_service(database_url=database.url).client, "clique", "(a)")
    assert "lost its worker" in ended(idle.client, job)["detail"]


def test_a_job_outlives_a_crash_of_postgresql(start_service, tmp_path):
    with closing(EmbeddedServer(tmp_path, {"shared_buffers": "32MB"})) as server, ExitStack() as stack:
        service = start_service(database_url=server.url)
        stack.callback(service.runtime.close)
        put_clique(service.client, "clique", SIZE)
        stack.enter_context(held(server.url))
        postmaster, job = server.process(), submit(service.client, "clique", PATH)
        once(service.client, job, lambda found: found["count"])
        # PostgreSQL's immediate shutdown: no checkpoint, and recovery at the next start
        postmaster.send_signal(signal.SIGQUIT)
        wait_until(lambda: server.process() is None)
        server.revive()
        assert_whole(service.client, job, math.perm(SIZE, 5))


def test_a_frozen_worker_is_fenced_out(idle, start_service, monkeypatch):
    job, database = submit(idle.client, "clique", PATH), idle.runtime.database
    with worker(idle.runtime.settings) as zombie:
        once(idle.client, job, lambda found: found["count"])
        zombie.send_signal(signal.SIGSTOP)
        with monkeypatch.context() as patch:
            patch.setattr(queue, "SILENCE_SECONDS", 0)
            wait_until(lambda: queue.rescue(database, 60) or records.find(database, job["id"]).state == "queued")
        submit(start_service(database_url=database.url).client, "clique", "(a)")
        once(idle.client, job, lambda found: found["attempts"] > 1)
        zombie.send_signal(signal.SIGCONT)
        assert_whole(idle.client, job, math.perm(SIZE, 5))


def test_a_join_is_resumed_too(idle, start_service):
    url, count = idle.runtime.database.url, math.perm(18, 5)
    put_clique(idle.client, "small", 18)
    first = start_service(database_url=url)
    job = submit(first.client, "small", PATH, algorithm="sql", symmetry="none")
    once(idle.client, job, lambda found: found["count"])
    # Taken from its worker as a rescue would
    with idle.runtime.database.transaction() as transaction:
        queue.enqueue(transaction.connection, job["id"])
    assert_whole(idle.client, job, count)


def ticket_of(database, job):
    return database.fetch("SELECT ticket FROM motifbase.jobs WHERE id = %s", [job["id"]])[0][0]


def test_a_job_whose_search_has_changed_starts_over_and_voids_its_cursors(idle, start_service):
    job, database = submit(idle.client, "clique", "(a)-->(b)"), idle.runtime.database
    with closing(Lease.claim(database.url, job["id"], ticket_of(database, job))) as lease:
        position = {"next_root": 9, "bookmarks": [], "counted": "0x0", "mappings": "0x0"}
        lease.record(0.5, 0, {"algorithm": "plan", "storage": "memory", "fingerprint": "another", **position})
    submit(start_service(database_url=database.url).client, "clique", "(a)")
    assert_whole(idle.client, job, SIZE * (SIZE - 1))
    assert idle.client.get(f"/v1/jobs/{job['id']}/results?cursor=0").status_code == 409
    assert (
        len(results(idle.client, job, cursor=results(idle.client, job, limit=2)[1]["next"])[0]) == SIZE * (SIZE - 1) - 2
    )


def test_a_job_that_keeps_losing_its_worker_fails(idle):
    job, database = submit(idle.client, "clique", ENDLESS), idle.runtime.database
    for _ in range(queue.MOST_LOSSES):
        ticket = ticket_of(database, job)
        Lease.claim(database.url, job["id"], ticket).close()
        wait_until(lambda: queue.rescue(database, 60) or records.find(database, job["id"]).state != "running")
        with pytest.raises(LeaseLost):
            Lease.claim(database.url, job["id"], ticket)
    assert "lost its worker" in ended(idle.client, job)["detail"]


def test_an_import_whose_service_died_says_so(idle):
    database = idle.runtime.database
    with closing(Lease.of_new_import(database.url, None, "lost")) as lease:
        queue.rescue(database, 60)
        assert lease.is_held()
    wait_until(lambda: queue.rescue(database, 60) or records.find(database, lease.job.id).state == "failed")
    assert "Send it again" in idle.client.get(f"/v1/jobs/{lease.job.id}").json()["detail"]


def test_a_comparison_goes_on_after_its_finished_rows(idle):
    study = {"graph": "clique", "patterns": ["(a)", ENDLESS], "algorithms": ["plan"], "timeout": 5, "repeats": 1}
    job = idle.client.post("/v1/comparisons", json=study).json()
    with worker(idle.runtime.settings):
        once(idle.client, job, lambda found: found["progress"] >= 0.5)
    [(checkpoint,)] = idle.runtime.database.fetch("SELECT checkpoint FROM motifbase.jobs")
    with worker(idle.runtime.settings):
        rows = ended(idle.client, job)["report"]["rows"]
    assert [row["status"] for row in rows] == ["complete", "complete", "timeout", "timeout"]
    assert rows[0]["median_seconds"] == pytest.approx(checkpoint["rows"][0]["median_seconds"], rel=1e-3)
