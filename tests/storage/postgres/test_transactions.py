import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import Barrier, BrokenBarrierError

import pytest

from motifbase.model.errors import TimedOut
from motifbase.storage.postgres.database import Database
from tests.edits import edit_graph
from tests.strategies import graph


def spread(snapshot, threads):
    """Reads until that many threads are at work at once. Gives each one's backend, and the edges that it sees."""
    statement = snapshot.partitions.statement("SELECT pg_backend_pid(), count(*) FROM {edges}")

    def work(connection):
        together.wait(0.1)
        return connection.execute(statement).fetchone()

    for _ in range(200):
        together = Barrier(threads)
        with ThreadPoolExecutor(threads) as pool:
            reads = [pool.submit(snapshot.read, work) for _ in range(threads)]
        if not any(isinstance(read.exception(), BrokenBarrierError) for read in reads):
            return dict(read.result() for read in reads)
    pytest.fail("the threads never read at once")


def test_threads_read_one_version_side_by_side(runtime, store):
    store(graph("a-b b-c"))
    with closing(Database(runtime.database.url)) as database:
        with database.snapshot("graph") as snapshot:
            edit_graph(runtime, "graph", {"edges": [["c", "d"]]}, {})
            assert list(spread(snapshot, 3).values()) == [2, 2, 2]
            assert database.connections_in_use == 3
        assert database.connections_in_use == 0
        with pytest.raises(TimedOut):
            snapshot.read(lambda connection: connection.execute("SELECT 1"))


def test_threads_take_turns_when_the_pool_has_nothing_to_spare(runtime, store):
    store(graph("a-b"))

    def backend(connection):
        return connection.execute("SELECT pg_backend_pid(), pg_sleep(0.01)").fetchone()[0]

    with (
        closing(Database(runtime.database.url, pool_size=3)) as database,
        database.snapshot("graph") as snapshot,
        ThreadPoolExecutor(4) as threads,
    ):
        assert set(threads.map(snapshot.read, [backend] * 12)) == {snapshot.connection.info.backend_pid}


def test_further_connections_go_back_when_other_queries_need_them(runtime, store):
    store(graph("a-b"))
    with closing(Database(runtime.database.url, pool_size=4)) as database, database.snapshot("graph") as snapshot:
        spread(snapshot, 2)
        with database.snapshot("graph"), database.snapshot("graph"), database.snapshot("graph"):
            assert list(spread(snapshot, 1)) == [snapshot.connection.info.backend_pid]


@pytest.mark.parametrize("stop", ["cancel", "close"])
def test_stopping_reaches_every_connection(runtime, store, stop):
    store(graph("a-b"))

    def sleep(connection):
        connection.execute("SELECT pg_sleep(60)")

    with closing(Database(runtime.database.url, pool_size=4)) as database, ThreadPoolExecutor(3) as threads:
        with database.snapshot("graph") as snapshot:
            spread(snapshot, 2)
            sleeping = [threads.submit(snapshot.read, sleep) for _ in range(3)]
            while len(runtime.database.fetch("SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'")) < 2:
                time.sleep(0.01)
            getattr(snapshot, stop)()
            assert [type(read.exception()) for read in sleeping] == [TimedOut] * 3
        assert database.connections_in_use == 0
