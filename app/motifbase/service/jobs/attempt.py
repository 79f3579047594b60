"""One attempt at a job: watches for the word to stop, and records how it ended."""

import json
import logging
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import NamedTuple

from motifbase.model.deadline import Deadline
from motifbase.model.errors import Busy, Conflict, MotifbaseError, NotFound, Unavailable
from motifbase.model.graph import GraphInfo
from motifbase.model.message_fields import error_fields
from motifbase.model.queries.query import Status
from motifbase.service.runtime import Runtime
from motifbase.storage.jobs.lease import Lease, LeaseLost
from motifbase.storage.postgres.faults import Broken

_POLL_SECONDS = 0.2
_BUSY_PAUSE_SECONDS = 1.0

logger = logging.getLogger(__name__)


class Outcome(NamedTuple):
    json: bytes
    status: Status | None = None


class Attempt:
    def __init__(self, runtime: Runtime, lease: Lease, closing: threading.Event) -> None:
        """Once `closing` is set, the attempt stops and leaves the job to another."""
        self.runtime, self.lease, self.job = runtime, lease, lease.job
        self._closing = closing
        self._stopped = False
        self._watched: tuple[Deadline, Callable[[], None]] = Deadline(), lambda: None

    def run(self, work: Callable[["Attempt"], Outcome]) -> None:
        over = threading.Event()
        watcher = threading.Thread(target=self._watch, args=(over,), name="job-watcher", daemon=True)
        watcher.start()
        # A job whose ending cannot be recorded is rescued as soon as its lease is closed.
        with closing(self.lease), suppress(LeaseLost, Unavailable):
            try:
                outcome = work(self)
                self.lease.finish("done", self._expiry, outcome.status, outcome=outcome.json.decode())
            except Exception as error:
                self._end_with(error)
            finally:
                over.set()
                watcher.join()

    def deadline(self, seconds: float | None = None, interrupt: Callable[[], None] = lambda: None) -> Deadline:
        """Passes early if the attempt must stop. From then on, `interrupt` is called now and then."""
        deadline = Deadline(seconds)
        self._watched = deadline, interrupt
        return deadline

    def check(self) -> None:
        """Raises if the attempt must stop: a deadline that has passed is then no timeout."""
        if self._stopped:
            raise LeaseLost

    def check_version(self, found: GraphInfo | None = None) -> None:
        job = self.job
        try:
            found = found or self.runtime.database.graph_info(job.graph)
        except NotFound:
            raise Conflict(f"Graph {job.graph!r} was deleted before the job could finish.", "graph_changed") from None
        if (found.key, found.version) != (job.graph_key, job.version):
            raise Conflict(
                f"Graph {job.graph!r} was {'edited' if found.key == job.graph_key else 'replaced'} before the job "
                f"could finish, and version {job.version}, which it began on, is gone. Submit the job again.",
                "graph_changed",
            )

    @property
    def _expiry(self) -> float:
        return self.runtime.settings.job_expiry

    def _end_with(self, error: Exception) -> None:
        stopped = self._stopped or isinstance(error, LeaseLost)
        if self.job.kind != "import":
            if stopped or isinstance(error, Busy):
                time.sleep(0 if stopped else _BUSY_PAUSE_SECONDS)
                return self.lease.give_back()
            if isinstance(error, Unavailable) and not isinstance(error, Broken):
                # Left for rescue, which counts how often this happens
                return logger.warning("Job %s was interrupted: %s", self.job.id, error.detail)
        if stopped:
            error = Unavailable("The service or the database stopped during the import. Send it again.", "worker_lost")
        elif not isinstance(error, MotifbaseError):
            logger.error("Job %s failed", self.job.id, exc_info=error)
            error = MotifbaseError("The job failed. The worker's log has the cause; please report it.")
        kinds = [kind.__name__ for kind in type(error).__mro__ if kind.__module__ == MotifbaseError.__module__]
        refusal = {"kind": kinds[0], **error_fields(error)}
        return self.lease.finish("failed", self._expiry, detail=refusal.pop("detail"), outcome=json.dumps(refusal))

    def _watch(self, over: threading.Event) -> None:
        while not over.wait(_POLL_SECONDS):
            try:
                self._stopped = self._stopped or self._closing.is_set() or not self.lease.is_held()
            except Exception:
                self._stopped = True
            deadline, interrupt = self._watched
            if self._stopped:
                deadline.cancel()
            if deadline.passed:
                interrupt()
