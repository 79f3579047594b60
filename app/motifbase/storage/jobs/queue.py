"""The queue of jobs, which procrastinate keeps, and the rescue of those whose worker is gone.

An entry of the queue is a ticket for one attempt at a job. A job that must be taken up again gets a new ticket,
which voids the old one.
"""

import math
import time
from typing import Any

import psycopg
from procrastinate import PsycopgConnector, SyncPsycopgConnector, jobs, manager

from motifbase.model.errors import Busy
from motifbase.model.graph import GraphInfo
from motifbase.model.messages import hinted
from motifbase.storage.jobs import records
from motifbase.storage.jobs.records import ENDING, Job, Kind
from motifbase.storage.postgres.connections import Connection, Lock, parameters, settings_sql
from motifbase.storage.postgres.database import Database
from motifbase.storage.postgres.tables import SCHEMA
from motifbase.storage.postgres.watchdog import SILENCE_SECONDS

TASK = "motifbase.job"
# A job that takes its worker down every time must not do so for ever.
MOST_LOSSES = 8

# The second key of a ticket's advisory lock
LOCK_OF_TICKET = "(ticket & 2147483647)::int"

_SILENT = f"SELECT id FROM {SCHEMA}.procrastinate_workers WHERE last_heartbeat < now() - make_interval(secs => %s)"
_ABANDONED = f"status = 'doing' AND (worker_id IS NULL OR worker_id IN ({_SILENT}))"
_LOST = (
    f"expires_at IS NULL AND (ticket > 0 AND ticket NOT IN (SELECT id FROM {SCHEMA}.procrastinate_jobs) "
    f"OR state = 'running' AND pg_try_advisory_xact_lock_shared({Lock.JOB}, {LOCK_OF_TICKET}))"
)
_LOST_IMPORT = "The import was cut short when its service or the database stopped. Send it again."
_LOST_TOO_OFTEN = (
    f"The job lost its worker {MOST_LOSSES} times without getting further. See the workers' logs and memory."
)


class Vitals(manager.JobManager):
    """For one run of procrastinate's worker, which would go on with its heartbeat or its listener dead."""

    _fail_at = math.inf

    @property
    def have_begun(self) -> bool:
        return self._fail_at < math.inf

    @property
    def have_failed(self) -> bool:
        return time.monotonic() > self._fail_at

    async def listen_for_jobs(self, **options: Any) -> None:
        self._fail_at = time.monotonic() + SILENCE_SECONDS
        try:
            await super().listen_for_jobs(**options)
        finally:
            self._fail_at = -math.inf

    async def update_heartbeat(self, worker_id: int) -> None:
        try:
            await super().update_heartbeat(worker_id)
        except Exception:
            self._fail_at = -math.inf
            raise
        if not self.have_failed:
            self._fail_at = time.monotonic() + SILENCE_SECONDS


def connector(url: str) -> PsycopgConnector:
    async def configure(connection: psycopg.AsyncConnection[Any]) -> None:
        await connection.execute(f"SET search_path = {SCHEMA}; {settings_sql(connection.info.server_version)}")
        await connection.commit()

    return PsycopgConnector(kwargs=parameters(url), configure=configure, min_size=1, max_size=2, timeout=5)


def submit(
    database: Database, kind: Kind, owner: str | None, graph: GraphInfo, request: dict[str, Any], most_queued: int
) -> Job:
    with database.transaction() as transaction:
        connection = transaction.connection
        [(queued,)] = connection.execute(
            "SELECT count(*) FROM motifbase.jobs WHERE expires_at IS NULL AND state = 'queued'"
        )
        if queued >= most_queued:
            raise Busy(
                hinted("{} jobs wait for a worker. Try again later, or raise {MOTIFBASE_MAX_QUEUED_JOBS}.", queued),
                "too_many_jobs",
            )
        job = records.insert(connection, kind, owner, graph, request)
        enqueue(connection, job.id)
    return job


def enqueue(connection: Connection, id: str) -> None:
    """Within a transaction."""
    connection.execute(f"SET LOCAL search_path = {SCHEMA}")
    entry = jobs.Job(queue=jobs.DEFAULT_QUEUE, lock=None, queueing_lock=None, task_name=TASK, task_kwargs={"id": id})
    ticket = manager.JobManager(SyncPsycopgConnector()).defer_job(entry, connection).id
    connection.execute("UPDATE motifbase.jobs SET state = 'queued', ticket = %s WHERE id = %s", [ticket, id])


def rescue(database: Database, expiry: float) -> None:
    """Queue again the jobs whose worker is dead or silent."""
    [(needed,)] = database.fetch(
        f"SELECT EXISTS (SELECT FROM {SCHEMA}.procrastinate_jobs WHERE {_ABANDONED}) "
        f"OR EXISTS (SELECT FROM motifbase.jobs WHERE {_LOST})",
        [SILENCE_SECONDS],
    )
    if not needed:
        return
    with database.transaction() as transaction:
        connection = transaction.connection
        connection.execute(f"SET LOCAL search_path = {SCHEMA}")
        connection.execute(f"DELETE FROM procrastinate_jobs WHERE {_ABANDONED}", [SILENCE_SECONDS])
        suspects = connection.execute(f"SELECT id FROM jobs WHERE {_LOST} FOR UPDATE SKIP LOCKED").fetchall()
        # Judged again now that they are locked: another rescuer may have just given one a ticket.
        lost = connection.execute(
            "UPDATE jobs SET losses = losses + (state = 'running')::int "
            f"WHERE id = ANY(%s) AND {_LOST} RETURNING id, kind, losses",
            [[id for (id,) in suspects]],
        )
        for id, kind, losses in lost.fetchall():
            if kind != "import" and losses < MOST_LOSSES:
                enqueue(connection, id)
            else:
                connection.execute(
                    f"UPDATE jobs SET state = 'failed', detail = %(detail)s, {ENDING} WHERE id = %(id)s",
                    {"id": id, "expiry": expiry, "detail": _LOST_IMPORT if kind == "import" else _LOST_TOO_OFTEN},
                )
