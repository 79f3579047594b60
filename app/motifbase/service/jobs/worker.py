"""Takes jobs from the queue, and keeps house: rescues jobs that lost their worker, and removes expired ones."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import procrastinate

from motifbase.model.errors import Unavailable
from motifbase.service.cluster.connection import Cluster
from motifbase.service.duties import TAKING_JOBS
from motifbase.service.jobs.attempt import Attempt, Outcome
from motifbase.service.jobs.census import run_census
from motifbase.service.jobs.querying import run_query
from motifbase.service.jobs.searching import run_search
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler
from motifbase.service.study.running import run_study
from motifbase.storage.jobs import queue, records
from motifbase.storage.jobs.lease import Lease, LeaseLost

_WORK: dict[str, Callable[[Attempt], Outcome]] = {
    "search": run_search,
    "query": run_query,
    "census": run_census,
    "comparison": run_study,
}
_PAUSE_SECONDS = 1.0
_HEARTBEAT_SECONDS = 3.0
_POLL_SECONDS = 0.1
_LOST_QUEUE = "The worker has lost its connection to the queue."

logger = logging.getLogger(__name__)


class JobWorker:
    """A part of the runtime, at work from the moment that it is made."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._slots = runtime, runtime.settings.job_slots
        # Made first, so that they are closed after the jobs have stopped
        runtime.part(Scheduler), runtime.part(Cluster)
        self.closing = threading.Event()
        self._threads: list[threading.Thread] = []
        self._lock = threading.Lock()
        runtime.duties.add("Rescuing and expiring jobs", self._keep_house, _PAUSE_SECONDS)
        if self._slots:
            self.run_aside(partial(runtime.duties.repeat, TAKING_JOBS, self._serve_queue, _PAUSE_SECONDS, self.closing))

    def run_aside(self, work: Callable[[], None]) -> None:
        """On a thread that shutdown waits for."""
        thread = threading.Thread(target=work, name="jobs", daemon=True)
        with self._lock:
            thread.start()
            self._threads = [thread, *filter(threading.Thread.is_alive, self._threads)]

    def close(self) -> None:
        self.closing.set()
        until = time.monotonic() + self._runtime.settings.shutdown_timeout
        for thread in self._threads:
            thread.join(max(0, until - time.monotonic()))

    def _keep_house(self) -> None:
        queue.rescue(self._runtime.database, self._runtime.settings.job_expiry)
        records.delete_expired(self._runtime.database)

    def _serve_queue(self) -> None:
        self._runtime.database.check_writable()
        with ThreadPoolExecutor(self._slots, "job") as threads:
            asyncio.run(self._supervise(threads))

    async def _supervise(self, threads: ThreadPoolExecutor) -> None:
        """A worker that loses its queue gives its jobs back, since they would soon be taken for lost."""
        app, stopping = procrastinate.App(connector=queue.connector(self._runtime.database.url)), threading.Event()
        app.job_manager = vitals = queue.Vitals(app.connector)

        @app.task(name=queue.TASK, pass_context=True)
        async def attempt(context: procrastinate.JobContext, id: str) -> None:
            assert context.job.id
            await asyncio.wrap_future(threads.submit(self._attempt, id, context.job.id, stopping))

        work = asyncio.create_task(self._work(app))
        while not (work.done() or vitals.have_failed or self.closing.is_set()):
            if vitals.have_begun:
                self._runtime.duties.note(TAKING_JOBS, None)
            await asyncio.wait([work], timeout=_POLL_SECONDS)
        stopping.set()
        work.cancel()
        if not self.closing.is_set():
            # At once, since a worker without a database takes seconds to end
            self._runtime.duties.note(TAKING_JOBS, _LOST_QUEUE)
        [ending] = await asyncio.gather(work, return_exceptions=True)
        if isinstance(ending, Exception):
            logger.warning("The worker's queue failed: %s", ending.__cause__ or ending)
        if not self.closing.is_set():
            raise Unavailable(_LOST_QUEUE)

    async def _work(self, app: procrastinate.App) -> None:
        try:
            await app.open_async()
            await app.run_worker_async(
                concurrency=self._slots,
                delete_jobs="always",
                install_signal_handlers=False,
                update_heartbeat_interval=_HEARTBEAT_SECONDS,
                stalled_worker_timeout=queue.SILENCE_SECONDS,
            )
        finally:
            await app.close_async()

    def _attempt(self, id: str, ticket: int, stopping: threading.Event) -> None:
        """A job that does not start loses its ticket, and is given another."""
        try:
            if not stopping.is_set():
                lease = Lease.claim(self._runtime.database.url, id, ticket)
                Attempt(self._runtime, lease, stopping).run(_WORK[lease.job.kind])
        except LeaseLost:
            pass
        except Unavailable as error:
            logger.warning("Job %s could not start, and is queued again: %s", id, error.detail)
            stopping.wait(_PAUSE_SECONDS)
