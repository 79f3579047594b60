"""Searches whose turns are tasks on Dask workers.

A turn is asked for only when the last one's results have been taken, so back-pressure, timeouts and cancellation need
nothing more. A lane that loses its worker goes on from its bookmark on another, and in the end in this process.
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

from motifbase.execution.resuming import Bookmark, ReplayingSearch, Resumable, checksum, fingerprint
from motifbase.matching.prepared_query import PreparedQuery
from motifbase.model.arrays import Int32s
from motifbase.model.query import Algorithm, Storage
from motifbase.service.cluster import tasks
from motifbase.service.cluster.sessions import Assignment, Stretch, search_on
from motifbase.service.lanes import TURN_SECONDS
from motifbase.service.queries.source import GraphSource
from motifbase.service.scheduling import Scheduler

# Each shard costs a round trip through the scheduler.
LONGEST_SHARD = 0.5
_POLL_SECONDS = 0.2
_TRANSFER_SECONDS = 10.0
# A search's first turns go before others' later ones, so that a light query does not queue behind heavy ones.
_FAVOURED_TURNS = 8

logger = logging.getLogger(__name__)


class RemoteSearches:
    """One query's searches, a thread to wait for each, and what they share. Whoever has them must `close` them."""

    def __init__(self, client: Any, places: list[str], prepared: PreparedQuery, source: GraphSource) -> None:
        """`places` has a worker's address for each search."""
        self.client, self.prepared, self.source = client, prepared, source
        runtime, task = source.runtime, prepared.task
        query = dataclasses.replace(
            task.query, algorithm=cast(Algorithm, prepared.algorithm), storage=cast(Storage, source.storage)
        )
        budgets = tuple(
            (name, getattr(runtime.settings, name)) for name in ("database_cache_bytes", "max_search_bytes")
        )
        self.assignment = pickle.dumps(
            Assignment(task.host.info.name, query, task.counting, fingerprint(prepared), runtime.database.url, budgets)
        )
        self.searches = [RemoteSearch(self, worker) for worker in places]
        self.threads = ThreadPoolExecutor(len(places), "cluster")

    def close(self) -> None:
        self.threads.shutdown(wait=False)
        if lanes := [search.lane for search in self.searches if search.turns]:
            threading.Thread(target=self._end, args=(lanes,), daemon=True).start()

    def _end(self, lanes: list[str]) -> None:
        # Workers that do not hear of it give the lanes up by themselves.
        with suppress(Exception):
            self.client.run(tasks.end_lanes, lanes, on_error="ignore")


class RemoteSearch(Resumable):
    def __init__(self, shared: RemoteSearches, worker: str) -> None:
        super().__init__()
        self.lane, self.turns = uuid.uuid4().hex, 0
        self.database_queries = self.database_rows = 0
        self._shared, self._task = shared, shared.prepared.task
        self._worker: str | None = worker
        self._local: ReplayingSearch | None = None
        # Fetched and not yet handed on
        self._held: Int32s = np.empty((0, len(self._task.constraints)), np.int32)
        self._fetched_all = True

    def resume(self, bookmark: Bookmark) -> None:
        self.bookmark, self._held = bookmark, self._held[:0]
        self.exhausted = self._fetched_all = False

    def advance(self, most: int) -> Int32s:
        before = self.bookmark
        if not len(self._held) and (stretch := self._next_stretch()):
            self._held, self._fetched_all = stretch.rows, stretch.exhausted
            self.states += stretch.states
            self.mappings += stretch.mappings
            self.database_queries += stretch.database_queries
            self.database_rows += stretch.database_rows
            if self._task.counting:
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
        while self._worker and not self._task.deadline.passed:
            try:
                if stretch := self._ask_worker():
                    return stretch
            except Exception as error:
                logger.warning("A lane leaves the cluster and goes on here: %r", error)
                self._worker = None
        return None if self._task.deadline.passed else self._search_here()

    def _ask_worker(self) -> Stretch | None:
        """None if the deadline passes, or the worker is lost and another is chosen."""
        client = self._shared.client
        self.turns += 1
        future = client.submit(
            tasks.take_turn,
            self._shared.assignment,
            self.lane,
            list(self.bookmark),
            key=("motifbase", self.lane, self.turns),
            workers=[self._worker],
            priority=-min(self.turns, _FAVOURED_TURNS),
        )
        try:
            while not self._task.deadline.passed:
                with suppress(TimeoutError):
                    return future.result(_TRANSFER_SECONDS if future.done() else _POLL_SECONDS)
                workers = client.nthreads(callback_timeout=_TRANSFER_SECONDS)
                if self._worker not in workers:
                    logger.warning("Dask worker %s is gone, and its lane moves on", self._worker)
                    self._worker = random.choice(list(workers)) if workers else None
                    break
            return None
        finally:
            future.release()

    def _search_here(self) -> Stretch:
        source = self._shared.source
        self._local = self._local or ReplayingSearch(self._shared.prepared)
        scheduler = source.runtime.part(Scheduler)
        turn = self._local, self.bookmark, TURN_SECONDS
        return search_on(*turn) if source.snapshot else scheduler.slices.submit(search_on, *turn).result()
