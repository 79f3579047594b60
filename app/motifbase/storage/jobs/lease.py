"""A worker's hold on one job: a connection of its own, with a lock that tells others that the worker lives."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from typing import Any

from psycopg.types.json import Json

from motifbase.model.queries.query import Status
from motifbase.storage.jobs import queue, records
from motifbase.storage.jobs.records import COLUMNS, ENDING, Job, State, StoredChunk
from motifbase.storage.postgres.connections import Connection, Lock, connect

_HELD = "id = %(id)s AND ticket = %(ticket)s AND state = 'running'"
# A worker that freezes in a transaction must not keep the job's row from its successor.
_SESSION = "SET idle_in_transaction_session_timeout = '20s'"


class LeaseLost(Exception):
    """The job was cancelled, deleted, or given to another worker."""


class Lease:
    """Each write is one transaction, and raises LeaseLost unless the job is still held. Thread-safe."""

    def __init__(self, connection: Connection, id: str, ticket: int) -> None:
        self._connection, self._key = connection, {"id": id, "ticket": ticket}
        self._lock = threading.Lock()
        row = connection.execute(
            "UPDATE motifbase.jobs SET state = 'running', attempts = attempts + 1, "
            "started_at = coalesce(started_at, now()) WHERE id = %(id)s AND ticket = %(ticket)s AND state = 'queued' "
            f"RETURNING checkpoint, pg_advisory_lock({Lock.JOB}, {queue.LOCK_OF_TICKET}), {COLUMNS}",
            self._key,
        ).fetchone()
        if row is None:
            raise LeaseLost
        self.checkpoint: dict[str, Any] | None = row[0]
        self.job = Job(*row[2:])

    @classmethod
    def claim(cls, url: str, id: str, ticket: int) -> "Lease":
        with _connected(url) as connection:
            return cls(connection, id, ticket)

    @classmethod
    def of_new_import(cls, url: str, owner: str | None, graph: str) -> "Lease":
        """An import runs where its upload lies, so it never enters the queue."""
        with _connected(url) as connection, connection.transaction():
            job = records.insert(connection, "import", owner, graph, {})
            connection.execute("UPDATE motifbase.jobs SET ticket = -number WHERE id = %s", [job.id])
            return cls(connection, job.id, -job.number)

    def is_held(self) -> bool:
        with self._lock:
            return self._connection.execute(f"SELECT FROM motifbase.jobs WHERE {_HELD}", self._key).rowcount > 0

    def record(
        self,
        progress: float,
        count: int = 0,
        checkpoint: dict[str, Any] | None = None,
        chunks: Sequence[StoredChunk] = (),
    ) -> None:
        """The chunks end at position `count`."""
        with self._updating(
            "losses = CASE WHEN %(progress)s > progress OR %(count)s > count THEN 0 ELSE losses END, "
            "progress = %(progress)s, count = %(count)s, checkpoint = %(checkpoint)s, "
            "stored_bytes = stored_bytes + %(size)s",
            progress=float(progress),
            count=Decimal(count),
            checkpoint=Json(checkpoint),
            size=size_of(chunks),
        ):
            stop = count - sum(chunk.rows for chunk in chunks)
            for chunk in chunks:
                stop += chunk.rows
                self._connection.execute(
                    "INSERT INTO motifbase.job_results (job, stop, rows, cells, vertices) VALUES (%s, %s, %s, %b, %b)",
                    [self.job.id, stop, *chunk],
                )

    def stored_bytes(self) -> tuple[int, int]:
        """Of this job, and of all."""
        with self._lock:
            [(own, total)] = self._connection.execute(
                "SELECT sum(stored_bytes) FILTER (WHERE id = %(id)s), sum(stored_bytes) FROM motifbase.jobs", self._key
            )
        return int(own or 0), int(total or 0)

    def start_over(self) -> None:
        with self._updating("epoch = epoch + 1, progress = 0, count = 0, stored_bytes = 0, checkpoint = NULL"):
            self._connection.execute("DELETE FROM motifbase.job_results WHERE job = %(id)s", self._key)
        self.checkpoint = None

    def finish(
        self,
        state: State,
        expiry: float,
        status: Status | None = None,
        detail: str | None = None,
        outcome: str | None = None,
    ) -> None:
        with self._updating(
            f"state = %(state)s, status = %(status)s, detail = %(detail)s, outcome = %(outcome)s, {ENDING}, "
            "progress = CASE WHEN %(state)s = 'done' THEN 1 ELSE progress END",
            state=state,
            status=status,
            # It may quote a file, which may hold anything.
            detail=detail and detail.replace("\0", "␀").encode(errors="replace").decode(),
            outcome=outcome,
            expiry=expiry,
        ):
            pass

    def give_back(self) -> None:
        with self._updating("state = 'queued'"):
            queue.enqueue(self._connection, self.job.id)

    def close(self) -> None:
        self._connection.close()

    @contextmanager
    def _updating(self, changes: str, **values: Any) -> Iterator[None]:
        statement = f"UPDATE motifbase.jobs SET {changes} WHERE {_HELD}"
        with self._lock:
            # A lost connection says so here, in our own words.
            cursor = self._connection.cursor()
            with self._connection.transaction():
                if not cursor.execute(statement, self._key | values).rowcount:
                    raise LeaseLost
                yield


def size_of(chunks: Sequence[StoredChunk]) -> int:
    return sum(len(chunk.cells) + len(chunk.vertices) for chunk in chunks)


@contextmanager
def _connected(url: str) -> Iterator[Connection]:
    """Closed only on failure."""
    with ExitStack() as cleanup:
        connection = connect(url, autocommit=True)
        cleanup.callback(connection.close)
        connection.execute(_SESSION)
        yield connection
        cleanup.pop_all()
