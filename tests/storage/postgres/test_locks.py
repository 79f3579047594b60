"""Maintenance that locks a table or an index must not close a circle with work that has several connections."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

import psycopg
import pytest

from motifbase.model.errors import Busy
from motifbase.storage.ingest.bulk_load import Load
from motifbase.storage.postgres.database import Database
from tests import job_calls
from tests.edits import edit_graph
from tests.processes import wait_until
from tests.searches import count, put, ring
from tests.storage.postgres.test_transactions import spread
from tests.strategies import graph

LOCKERS = [
    "VACUUM FULL {}",
    "REINDEX TABLE {}",
    "ALTER TABLE {} ALTER graph_key SET NOT NULL",
    "BEGIN; LOCK {}; COMMIT",
]


@contextmanager
def maintaining(database, statement):
    """It has ended, or waits for a lock, when the block begins. After the block it must end."""
    with psycopg.connect(database.url, autocommit=True) as connection, ThreadPoolExecutor(1) as thread:
        connection.execute("SET statement_timeout = '30s'")
        waiting = f"SELECT FROM pg_locks WHERE pid = {connection.info.backend_pid} AND NOT granted"
        running = thread.submit(connection.execute, statement)
        wait_until(lambda: running.done() or database.fetch(waiting))
        yield running
        running.result()


def table_of(snapshot, part):
    return snapshot.partitions.table(part).as_string()


def counting(snapshot, part):
    statement = f"SELECT count(*), pg_sleep(0.02) FROM {snapshot.partitions.relation(part).as_string()}"
    return lambda connection: connection.execute(statement).fetchone()[0]


@pytest.mark.parametrize("locker", LOCKERS)
@pytest.mark.parametrize("part", ["vertices", "lists"])
def test_further_connections_do_not_wait_behind_maintenance(runtime, store, either_tables, locker, part):
    store(graph("a-b b-c"))
    with ExitStack() as after, runtime.database.snapshot("graph") as snapshot, ThreadPoolExecutor(3) as threads:
        spread(snapshot, 3)
        rows = (work := counting(snapshot, part))(snapshot.connection)
        maintenance = after.enter_context(maintaining(runtime.database, locker.format(table_of(snapshot, part))))
        assert list(threads.map(snapshot.read, [work] * 6)) == [rows] * 6
        assert not maintenance.done()


@pytest.mark.parametrize("locker", LOCKERS[:2])
def test_the_first_connection_does_not_wait_for_what_a_further_one_holds(runtime, store, own_tables, locker):
    store(graph("a-b b-c"))
    with runtime.database.snapshot("graph") as snapshot:
        spread(snapshot, 2)
        rows = (work := counting(snapshot, "lists"))(snapshot._further[0].connection)
        with maintaining(runtime.database, locker.format(table_of(snapshot, "lists"))):
            assert work(snapshot.connection) == rows


def test_the_rows_of_a_small_graph_keep_their_places_while_it_is_read(runtime, store):
    store(graph("a-b b-c"))
    with ExitStack() as after, runtime.database.snapshot("graph"):
        assert not after.enter_context(maintaining(runtime.database, "VACUUM FULL motifbase.edges")).done()


def test_a_search_does_not_hold_the_table_that_every_request_needs(runtime, store):
    store(graph("a-b b-c"))
    with runtime.database.snapshot("graph") as snapshot:
        edit_graph(runtime, "graph", {"edges": [["c", "d"]]}, {})
        with maintaining(runtime.database, "VACUUM FULL motifbase.graphs"):
            pass
        assert counting(snapshot, "edges")(snapshot.connection) == 2


@pytest.mark.parametrize("part", ["vertices", "lists"])
def test_a_second_snapshot_gives_up_with_the_cause(runtime, store, own_tables, part):
    """As one on a Dask worker must, for which the service's first one waits."""
    store(graph("a-b b-c"))
    with closing(Database(runtime.database.url, pool_timeout=0.5)) as database, ExitStack() as after:
        with runtime.database.snapshot("graph") as first:
            (work := counting(first, part))(first.connection)
            after.enter_context(maintaining(database, f"VACUUM FULL {table_of(first, part)}"))
            with pytest.raises(Busy, match="VACUUM FULL"), database.snapshot("graph") as second:
                with pytest.raises(Busy, match="VACUUM FULL"):
                    second.read(work)
                # As another of its threads would
                second.read(work)
        assert database.connections_in_use == 0


def test_a_locked_graph_refuses_searches_and_keeps_jobs_waiting(start_service, own_tables):
    service = start_service(pool_timeout=0.5)
    job_calls.put_clique(client := service.client, "locked", 5)
    put(client, "other", {"edges": ring(3)})
    with psycopg.connect(service.runtime.database.url) as locker:
        locker.execute(f"LOCK motifbase.vertices_{service.runtime.database.graph_info('locked').key}")
        answer = client.post("/v1/graphs/locked/count", json={"pattern": "(a)"})
        assert (answer.status_code, answer.json()["code"]) == (429, "table_locked")
        job = job_calls.submit(client, "locked", "(a)-->(b)")
        job_calls.once(client, job, lambda found: found["attempts"] > 1)
        assert count(client, "other", "(a)", storage="database")["count"] == 3
    assert job_calls.ended(client, job)["count"] == math.perm(5, 2)


def test_an_import_outlives_maintenance_that_comes_between_its_connections(runtime, store, own_tables, monkeypatch):
    index_edges, first_has_indexed = Load._index_edges, threading.Event()

    def one_after_the_other(load, connection, partitions):
        if threading.current_thread().name.startswith("load"):
            first_has_indexed.wait(30)
            after.enter_context(maintaining(runtime.database, f"VACUUM FULL motifbase.edges_{partitions.key}"))
            load._unindexed = iter(["target"])
            index_edges(load, connection, partitions)
        else:
            load._unindexed = iter(["source"])
            index_edges(load, connection, partitions)
            first_has_indexed.set()

    monkeypatch.setattr(Load, "_index_edges", one_after_the_other)
    with ExitStack() as after:
        assert store(graph("a-b b-c")).edge_count == 2
