"""All that a service does in the background comes back after an outage, and /readyz says when it has."""

import logging
import threading
from contextlib import closing, contextmanager

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict

from motifbase.model.deadline import Deadline
from motifbase.model.links import Mapping
from motifbase.service.duties import Duties
from motifbase.service.jobs import worker
from motifbase.service.jobs.worker import JobWorker
from motifbase.service.links import linking
from motifbase.service.links.following import Followers
from motifbase.service.runtime import Runtime
from motifbase.service.watches.watcher import Watcher
from motifbase.settings import Settings
from motifbase.storage.jobs import queue
from motifbase.storage.links.records import Lease
from motifbase.storage.packed import repacking
from motifbase.storage.postgres import watchdog
from motifbase.storage.postgres.connections import connect
from motifbase.storage.watches.signals import Signals
from tests import watches
from tests.job_calls import ENDLESS, ended, once, put_clique, submit
from tests.processes import wait_until
from tests.searches import put, ring
from tests.sources import BANK, Shop, contents, link, sync

_ALL, _LISTENER = "true", "query ~ '^LISTEN.*procrastinate'"


@pytest.fixture
def service(start_service, new_database, postgres, monkeypatch):
    monkeypatch.setattr(worker, "_HEARTBEAT_SECONDS", 0.1)
    monkeypatch.setattr("motifbase.service.runtime._PACKING_SECONDS", 0.5)
    (shop := Shop(postgres.url)).start_with(BANK)
    service = start_service(database_url=new_database(), pool_timeout=1, sources=shop.setting, link_interval=0.2)
    for part in JobWorker, Followers, Watcher:
        service.runtime.part(part)
    put_clique(service.client, "clique", 14)
    wait_until(lambda: backends(service, _LISTENER))
    return service


def backends(service, which):
    return service.runtime.database.fetch(
        f"SELECT FROM pg_stat_activity WHERE datname = current_database() AND {which}"
    )


@contextmanager
def refusing(postgres, service, ending):
    """The database takes no new connection, and ends some."""
    name = conninfo_to_dict(service.runtime.database.url)["dbname"]
    with psycopg.connect(postgres.url, autocommit=True) as connection:
        connection.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        connection.execute(
            f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{name}' AND {ending}"
        )
        try:
            yield
        finally:
            connection.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")


def assert_takes_jobs(service):
    wait_until(lambda: service.client.get("/readyz").is_success, 30)
    database = service.runtime.database
    [(since,)] = database.fetch("SELECT now() + '0.3 s'")
    wait_until(
        lambda: database.fetch("SELECT FROM motifbase.procrastinate_workers WHERE last_heartbeat > %s", [since]), 9
    )
    assert len(backends(service, _LISTENER)) == 1
    assert ended(service.client, submit(service.client, "clique", "(a)-->(b)"))["count"] == 14 * 13


def test_every_duty_resumes(service, postgres, monkeypatch):
    client, database = service.client, service.runtime.database
    put(client, "g", {"edges": ring(3)})
    client.put("/v1/graphs/g/watches/w", json={"pattern": "(a)-->(b)"}).raise_for_status()
    link(client)
    job = submit(client, "clique", ENDLESS, store=False, algorithm="vf2")
    once(client, job, lambda found: found["count"])
    with refusing(postgres, service, _ALL):
        # Until each duty that asks the database has failed
        wait_until(lambda: sum(map(bool, list(service.runtime.duties._faults.values()))) >= 7, 30)
        assert client.get("/readyz").status_code == 503
    assert_takes_jobs(service)
    once(client, job, lambda found: found["state"] == "running" and found["attempts"] > 1, 30)
    client.post(f"/v1/jobs/{job['id']}/cancel").raise_for_status()

    monkeypatch.setattr(repacking, "FEWEST_OUTDATED", 0)
    client.patch("/v1/graphs/g", json={"add": {"edges": [["x", "y"]]}}).raise_for_status()
    assert watches.net(watches.read(client)[0]) == {("x", "y"): 1}
    wait_until(lambda: not database.fetch("SELECT FROM motifbase.outdated WHERE length(pairs) > 0"), 30)
    with psycopg.connect(service.runtime.settings.sources["shop"]) as source:
        source.execute("INSERT INTO accounts VALUES (9)")
    wait_until(lambda: "accounts:9 accounts" in contents(client)[0], 30)
    client.delete("/v1/graphs/clique").raise_for_status()
    wait_until(lambda: not database.fetch("SELECT FROM motifbase.graphs WHERE name IS NULL"), 30)
    wait_until(lambda: not any(list(service.runtime.duties._faults.values())), 30)


def test_a_service_whose_worker_is_cut_off_is_not_ready(service, postgres):
    with refusing(postgres, service, _LISTENER):
        wait_until(lambda: "Taking jobs failed" in service.client.get("/readyz").text, 30)
        assert service.client.get("/readyz").status_code == 503
    assert_takes_jobs(service)


def test_a_service_whose_watches_are_cut_off_is_not_ready(service, postgres):
    service.client.put("/v1/graphs/clique/watches/w", json={"pattern": "(a)"}).raise_for_status()
    leader = "pid IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND classid = x'4D420008'::int)"
    wait_until(lambda: backends(service, leader))
    with refusing(postgres, service, leader):
        wait_until(lambda: "Leading watches failed" in service.client.get("/readyz").text, 30)
    wait_until(lambda: service.client.get("/readyz").is_success and backends(service, leader), 30)


def test_a_worker_whose_heartbeat_fails_gives_its_job_back_and_starts_again(service):
    client, database = service.client, service.runtime.database
    job = submit(client, "clique", ENDLESS, store=False, algorithm="vf2")
    once(client, job, lambda found: found["state"] == "running")
    with database.transaction() as transaction:
        transaction.connection.execute("ALTER TABLE motifbase.procrastinate_workers ADD CHECK (id > 1) NOT VALID")
    once(client, job, lambda found: found["attempts"] > 1, queue.SILENCE_SECONDS / 2)
    assert_takes_jobs(service)


def test_a_job_that_cannot_start_waits_however_often_it_is_tried(service, postgres, monkeypatch, caplog):
    monkeypatch.setattr(queue, "MOST_LOSSES", 1)
    with refusing(postgres, service, "false"):
        job = submit(service.client, "clique", "(a)")
        wait_until(lambda: caplog.text.count("could not start") > 1, 30)
    assert ended(service.client, job)["count"] == 14


def test_a_frozen_service_loses_its_watches_and_links(start_service, new_database, postgres, monkeypatch, tmp_path):
    monkeypatch.setattr(watchdog, "SILENCE_SECONDS", 2)
    (shop := Shop(postgres.url)).start_with(BANK)
    where = {"database_url": new_database(), "sources": shop.setting}
    with Runtime(Settings(**where, data_dir=tmp_path)) as first:
        linking.link_graph(first, "bank", Mapping(source="shop"), False, False, Deadline())
        watches.define(first, "bank", "w", pattern="(a)")
        key = first.database.graph_info("bank").key
    with closing(Signals(url := where["database_url"])) as signals, closing(connect(url, autocommit=True)) as session:
        wait_until((lease := Lease(session, key)).take)
        wait_until(lambda: signals.lead(["bank"]))
        # It never comes back.
        lease.resting().__enter__()
        client = start_service(**where).client
        shop.run("INSERT INTO accounts VALUES (9)")
        sync(client)
        assert watches.net(watches.read(client, "bank")[0]) == {("accounts:9",): 1}


def test_a_duty_that_fails_or_hangs_holds_up_no_other_and_is_logged_once(caplog):
    caplog.set_level(logging.INFO)
    divisors, rounds = iter([0, 0, 0]), threading.Semaphore(0)
    with closing(Duties()) as duties:
        duties.add("Hanging", duties.closing.wait)
        duties.add("Dividing", lambda: 1 / next(divisors, 1) and rounds.release(), 0)
        assert rounds.acquire(timeout=30) and rounds.acquire(timeout=30)
    assert [record.levelname for record in caplog.records if "Dividing" in record.message] == ["ERROR", "INFO"]
