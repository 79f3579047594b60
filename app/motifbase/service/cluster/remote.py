"""Searches whose turns are tasks on Dask workers.

A turn is asked for only when the last one's results have been taken, so back-pressure, timeouts and cancellation need
nothing more. A search that loses its worker goes on from its bookmark on another, and in the end in this process.
"""

import dataclasses
import logging
import pickle
import random
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, cast

import numpy as np
from pydantic import SecretStr

from motifbase.execution.executor import TURN_SECONDS
from motifbase.execution.resuming import Bookmark, ReplayingSearch, Resumable, checksum
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.queries.query import Storage, Summary
from motifbase.planning.match_plan import MatchPlan
from motifbase.running.run import Run
from motifbase.service.cluster import tasks
from motifbase.service.cluster.sessions import Assignment, Stretch, search_on
from motifbase.service.queries.options import PLANNING_SETTINGS
from motifbase.service.runtime import Runtime

# Each shard costs a round trip through the scheduler.
LONGEST_SHARD_SECONDS = 0.5
# Between two looks at the deadline, and at whether a worker that keeps us waiting is still at work
_POLL_SECONDS, _PATIENCE_SECONDS = 0.2, 1.0
_TRANSFER_SECONDS = 10.0
# A search's first turns go before others' later ones, so that a light query does not queue behind heavy ones.
_FAVOURED_TURNS = 8

logger = logging.getLogger(__name__)


def threads_at_work(client: Any, seconds: float) -> dict[str, int]:
    """By worker, as the scheduler sees it within that time."""
    return client.sync(client.run_on_scheduler, tasks.threads_at_work, callback_timeout=seconds)


class RemoteSearches:
    """One query's searches, a thread to wait for each, and what they share. Whoever has them must `close` them."""

    def __init__(self, client: Any, places: list[str], plan: MatchPlan, run: Run, runtime: Runtime) -> None:
        """`places` has a worker's address for each search."""
        self.client, self.plan, self.local_threads = client, plan, run.threads
        name = plan.problem.host.info.name
        request = dataclasses.replace(run.request, storage=cast(Storage, run.source.storage))
        settings = tuple((setting, getattr(runtime.settings, setting)) for setting in PLANNING_SETTINGS)
        self.assignment = pickle.dumps(Assignment(name, request, plan.fingerprint(), settings))
        # Only for a worker that asks. Dask may log a task's arguments, and this shows as asterisks.
        self.database_url = SecretStr(runtime.database.url)
        self.searches = [RemoteSearch(self, worker) for worker in places]
        self.threads = ThreadPoolExecutor(len(places), "cluster")

    def with_costs(self, summary: Summary) -> Summary:
        """Adds what the workers have read."""
        return dataclasses.replace(
            summary,
            database_queries=summary.database_queries + sum(search.database_queries for search in self.searches),
            database_rows=summary.database_rows + sum(search.database_rows for search in self.searches),
        )

    def close(self) -> None:
        self.threads.shutdown(wait=False)
        if keys := [search.key for search in self.searches if search.turns]:
            threading.Thread(target=self._end, args=(keys,), name="end-searches", daemon=True).start()

    def _end(self, keys: list[str]) -> None:
        # Workers that do not hear of it give the searches up by themselves.
        with suppress(Exception):
            # `run` has no timeout of its own, and would wait as long as a worker is frozen.
            self.client.sync(
                self.client.run, tasks.end_searches, keys, on_error="ignore", callback_timeout=_TRANSFER_SECONDS
            )


class RemoteSearch(Resumable):
    def __init__(self, shared: RemoteSearches, worker: str) -> None:
        super().__init__()
        self.key, self.turns = uuid.uuid4().hex, 0
        self.database_queries = self.database_rows = 0
        self._shared, self._problem = shared, shared.plan.problem
        self._worker: str | None = worker
        # The worker that has just asked for the database's URL
        self._asking: str | None = None
        self._local: ReplayingSearch | None = None
        # Fetched and not yet handed on
        self._held: Int32s = np.empty((0, len(self._problem.constraints)), np.int32)
        self._fetched_all = True

    def resume(self, bookmark: Bookmark) -> None:
        self.bookmark, self._held = bookmark, self._held[:0]
        self.exhausted = self._fetched_all = False

    def advance(self, most: int) -> Int32s:
        before = self.bookmark
        if not len(self._held) and (stretch := self._next_stretch()):
            self._held, self._fetched_all = stretch.rows, stretch.exhausted
            self._shared.plan.matcher.credit(stretch.algorithms)
            self.states += stretch.states
            self.mappings += stretch.mappings
            self.database_queries += stretch.database_queries
            self.database_rows += stretch.database_rows
            if self._problem.match.counting:
                self.bookmark = stretch.bookmark
        rows, self._held = self._held[:most], self._held[most:]
        if len(rows):
            self.bookmark = before._replace(
                results=before.results + len(rows), checksum=checksum(rows, before.checksum)
            )
        self.count += self.bookmark.results - before.results
        self.exhausted = self._fetched_all and not len(self._held)
        return rows

    def _next_stretch(self) -> Stretch | None:
        """None if the deadline passes first."""
        while self._worker and not self._problem.deadline.passed:
            try:
                if stretch := self._ask_worker():
                    return stretch
            except Exception as error:
                logger.warning("A search leaves the cluster and goes on here: %r", error)
                self._worker = None
        return None if self._problem.deadline.passed else self._search_here()

    def _ask_worker(self) -> Stretch | None:
        """None if the deadline passes, the worker asks for the database's URL, or it is lost and another is chosen."""
        client = self._shared.client
        self.turns += 1
        future = client.submit(
            tasks.take_turn,
            self._shared.assignment,
            self.key,
            list(self.bookmark),
            self._shared.database_url if self._asking == self._worker else None,
            key=("motifbase", self.key, self.turns),
            workers=[self._worker],
            priority=-min(self.turns, _FAVOURED_TURNS),
        )
        patience = Deadline(_PATIENCE_SECONDS)
        try:
            while not self._problem.deadline.passed:
                with suppress(TimeoutError):
                    stretch = future.result(_TRANSFER_SECONDS if future.done() else _POLL_SECONDS)
                    self._asking = None if stretch else self._worker
                    return cast(Stretch | None, stretch)
                if not patience.passed:
                    continue
                workers = [worker for worker, threads in threads_at_work(client, _TRANSFER_SECONDS).items() if threads]
                patience = Deadline(_PATIENCE_SECONDS)
                if self._worker not in workers:
                    logger.warning("Dask worker %s is gone or silent, and its search moves on", self._worker)
                    self._worker = random.choice(workers) if workers else None
                    break
            return None
        finally:
            future.release()

    def _search_here(self) -> Stretch:
        self._local = self._local or ReplayingSearch(self._shared.plan)
        return self._shared.local_threads.submit(search_on, self._local, self.bookmark, TURN_SECONDS).result()
