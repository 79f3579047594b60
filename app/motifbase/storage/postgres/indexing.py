"""Builds the indexes that lookups turn out to want, in the background. Neither edits nor queries wait for a lock.

PostgreSQL keeps them true, backs them up, and drops them with their table. No answer depends on them.
"""

import hashlib
import logging
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from typing import NamedTuple

import psycopg

from motifbase.model.errors import TimedOut, Unavailable
from motifbase.storage.postgres.connections import Connection, Lock, connect
from motifbase.storage.postgres.tables import SCHEMA

# For one graph. Each slows every edit a little.
MOST_INDEXES = 32
# An attempt that left no index, as on a standby, is not repeated for so long.
_PAUSE_SECONDS = 60.0
# Made, or waiting their turn, within that pause
_MOST_ATTEMPTS = 256
# A build takes about as long as seven scans, and for a million rows about a second.
_AWAITED_SECONDS = 3.0

logger = logging.getLogger(__name__)


class Index(NamedTuple):
    graph_key: int
    # "vertices" or "edges"
    part: str
    # As SQL, in parentheses
    key: str

    @property
    def name(self) -> str:
        return f"lookup_{self.part}_{self.graph_key}_{hashlib.blake2b(self.key.encode(), digest_size=12).hexdigest()}"


def indexes_sql(graph_key: int) -> str:
    """The name of each of the graph's, and whether its build has finished."""
    tables = ", ".join(f"to_regclass('{SCHEMA}.{part}_{graph_key}')" for part in ("vertices", "edges"))
    indexes = "pg_index JOIN pg_class ON oid = indexrelid"
    return f"SELECT relname::text, indisvalid FROM {indexes} WHERE indrelid IN ({tables}) AND relname ^@ 'lookup_'"


class _Attempt(NamedTuple):
    done: Future[None]
    since: float
    asker: object


class Indexer:
    """One build at a time, on a connection of its own. An *asker* stands for a query that may run again."""

    def __init__(self, url: str) -> None:
        self.url = url
        self._thread = ThreadPoolExecutor(1, "indexer")
        self._attempts: dict[Index, _Attempt] = {}
        self._connection: Connection | None = None
        self._closed = False
        self._lock = threading.Lock()

    def want(self, index: Index, asker: object) -> None:
        with self._lock:
            now = time.monotonic()
            attempts = {
                each: attempt
                for each, attempt in self._attempts.items()
                if now < attempt.since + _PAUSE_SECONDS or not attempt.done.done()
            }
            if index not in attempts and len(attempts) < _MOST_ATTEMPTS and not self._closed:
                attempts[index] = _Attempt(self._thread.submit(self._attempt, index), now, asker)
            self._attempts = attempts

    def wait_for(self, asker: object, most_seconds: float) -> None:
        """Gives its builds a moment to finish, which is less work than scanning beside them.

        It comes before the snapshot, because a build ends only after all older snapshots have.
        """
        until = time.monotonic() + most_seconds
        for attempt in self._attempts.values():
            if attempt.asker is asker and not attempt.done.done():
                wait([attempt.done], min(until, attempt.since + _AWAITED_SECONDS) - time.monotonic())

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._connection:
                self._connection.watch.give_up()
        self._thread.shutdown(cancel_futures=True)

    def _attempt(self, index: Index) -> None:
        try:
            with closing(connect(self.url, autocommit=True)) as connection:
                with self._lock:
                    if self._closed:
                        return
                    self._connection = connection
                try:
                    _build(connection, index)
                finally:
                    with self._lock:
                        self._connection = None
        except (psycopg.Error, Unavailable, TimedOut) as error:
            logger.info("The index %s was not built, so its lookups scan: %s", index.name, error)


def _build(connection: Connection, index: Index) -> None:
    name, key, table = index.name, index.key, f"{SCHEMA}.{index.part}_{index.graph_key}"
    # Another service's build is waited for between statements. Within one, each would wait for the other.
    while connection.execute(f"SELECT pg_try_advisory_lock({Lock.INDEXING}, {index.graph_key})").fetchone() != (True,):
        time.sleep(0.1)
    found = dict(connection.execute(indexes_sql(index.graph_key)).fetchall())
    for cut_short in [each for each, is_valid in found.items() if not is_valid]:
        connection.execute(f"DROP INDEX CONCURRENTLY {SCHEMA}.{cut_short}")
        del found[cut_short]
    if name in found:
        return
    if len(found) >= MOST_INDEXES:
        logger.warning("The index %s was not built, since its graph has %d already.", name, len(found))
        return
    # The planner ignores the statistics of a partial index, so the key gets its own. A misspelt name gets nothing.
    if connection.execute(f"SELECT FROM {table} WHERE {key} IS NOT NULL LIMIT 1").rowcount:
        connection.execute(f"CREATE STATISTICS IF NOT EXISTS {SCHEMA}.{name} ON {key} FROM {table}")
        connection.execute(f"SET default_statistics_target = 20; ANALYZE {table} (label, properties)")
        connection.execute(f"CREATE INDEX CONCURRENTLY {name} ON {table} ({key}) WHERE {key} IS NOT NULL")
