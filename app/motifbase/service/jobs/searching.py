"""A search job. Its lanes work in rounds, and each round's results are committed with a checkpoint."""

import dataclasses
import logging
import time
from concurrent import futures
from contextlib import ExitStack, closing
from typing import Any, cast

from motifbase.execution.resuming import Diverged, ReplayingSearch, Resumable, fingerprint
from motifbase.execution.sinks.encoding import Chunk, summary_json
from motifbase.model.errors import TooLarge
from motifbase.model.query import Algorithm, Query, Status, Storage, Summary
from motifbase.service.cluster.connection import Cluster
from motifbase.service.jobs.attempt import Attempt, Outcome
from motifbase.service.jobs.checkpoint import Checkpoint
from motifbase.service.jobs.chunks import Packer
from motifbase.service.lanes import TURN_SECONDS, Lane, SharedWork, Turn
from motifbase.service.preparing import prepare_on
from motifbase.service.queries.request import build_query
from motifbase.service.queries.source import GraphSource
from motifbase.service.scheduling import Scheduler
from motifbase.storage.jobs.lease import size_of
from motifbase.storage.jobs.records import StoredChunk

# A round ends at the first of these. One is saved while the next is searched, so memory holds two.
_ROUND_SECONDS, _ROUND_BYTES = 0.5, 4 << 20
# An unfinished shard is run again after a crash.
_LONGEST_SHARD = 1.0

logger = logging.getLogger(__name__)


def run_search(attempt: Attempt) -> Outcome:
    query = build_query(attempt.job.request["query"], attempt.runtime, default_timeout=None)
    while True:
        try:
            with closing(_Sweep(attempt, query)) as sweep:
                summary = sweep.run()
            return Outcome(summary_json(summary), summary.status)
        except Diverged:
            logger.warning("Job %s starts over: its search no longer runs as it did", attempt.job.id)
            attempt.lease.start_over()


class _Sweep:
    def __init__(self, attempt: Attempt, query: Query) -> None:
        stored = attempt.lease.checkpoint
        # Where this attempt began, and what it has committed
        self._start = self._saved = (
            Checkpoint.from_json(stored) if stored else Checkpoint(query.algorithm, query.storage)
        )
        self._attempt, self._count = attempt, int(attempt.job.count) if stored else 0
        self._query = dataclasses.replace(query, algorithm=self._start.algorithm, storage=self._start.storage)
        self._scheduler = attempt.runtime.part(Scheduler)
        self._source = GraphSource(attempt.runtime, attempt.job.graph, self._query)
        seconds = None if query.timeout is None else query.timeout - self._start.seconds
        self._deadline = attempt.deadline(seconds, self._source.interrupt)
        self._packer = Packer(query) if attempt.job.request["store"] else None
        self._searches: list[Resumable] = []
        self._lanes: list[Lane] = []
        self._rows = 0
        self._under_way: set[futures.Future[Any]] = set()
        self._cleanup = ExitStack()

    def run(self) -> Summary:
        complete = False
        try:
            self._open()
            complete = self._search()
        except Exception:
            # A statement that is cancelled at the deadline takes its transaction along, and the unsaved round.
            if not self._deadline.passed:
                raise
            self._wind_down()
        self._attempt.check()
        saved, limit = self._saved, self._query.limit
        status: Status = "limit" if limit is not None and self._count >= limit else "timeout"
        return Summary(
            status="complete" if complete and status != "limit" else status,
            count=self._count,
            seconds=round(self._start.seconds + self._deadline.elapsed, 6),
            algorithm=saved.algorithm,
            storage=saved.storage,
            states=saved.states,
            mappings=saved.mappings,
            database_queries=saved.database_queries,
            database_rows=saved.database_rows,
            version=self._attempt.job.version or 0,
        )

    def close(self) -> None:
        self._wind_down()
        self._cleanup.close()
        self._source.close()

    def _open(self) -> None:
        attempt, start, source = self._attempt, self._start, self._source
        attempt.check_version()
        prepared = prepare_on(source, self._deadline, counting=not self._packer)
        attempt.check_version(source.info)
        self._fingerprint = fingerprint(prepared)
        if start.fingerprint not in ("", self._fingerprint):
            raise Diverged
        self._pool: futures.Executor = self._scheduler.waits if source.snapshot else self._scheduler.slices
        if remote := attempt.runtime.part(Cluster).searches(prepared, source, len(start.bookmarks)):
            self._cleanup.callback(remote.close)
            self._searches, self._pool = list(remote.searches), remote.threads
        else:
            threads = self._scheduler.threads if prepared.parallel and not source.snapshot else 1
            self._searches = [ReplayingSearch(prepared) for _ in range(max(threads, len(start.bookmarks)))]
        # Even one lane takes its roots shard by shard.
        self._work = SharedWork(prepared, max(2, len(self._searches)), start.next_root, _LONGEST_SHARD)
        self._work.claim(start.counted)
        for search, bookmark in zip(self._searches, start.bookmarks, strict=False):
            search.resume(bookmark)
        self._lanes = [Lane(self._work, source, self._packer, self._deadline, search) for search in self._searches]

    def _search(self) -> bool:
        """Whether it came to the end of the roots."""
        saving: futures.Future[None] | None = None
        while saving is None or any(map(self._may_go_on, self._lanes)):
            encoded = self._round()
            if saving:
                self._settle(saving)
            saving = self._scheduler.waits.submit(self._save, encoded, self._checkpoint())
            self._under_way.add(saving)
        self._settle(saving)
        return all(lane.finished for lane in self._lanes)

    def _round(self) -> list[Chunk]:
        until, room = time.monotonic() + _ROUND_SECONDS, _ROUND_BYTES
        encoded: list[Chunk] = []
        idle, running = self._lanes, dict[futures.Future[Turn], Lane]()
        while True:
            if room > 0 and time.monotonic() < until:
                for lane in filter(self._may_go_on, idle):
                    running[self._pool.submit(lane.take_turn, TURN_SECONDS)] = lane
            if not running:
                return encoded
            self._under_way.update(running)
            done = futures.wait(running, return_when=futures.FIRST_COMPLETED).done
            idle = [running.pop(future) for future in done]
            for turn in map(self._settle, done):
                encoded.append(turn.chunk)
                room -= len(turn.chunk)
                self._rows += turn.rows

    def _may_go_on(self, lane: Lane) -> bool:
        return bool(self._work.wanted) and not lane.finished and not self._deadline.passed

    def _settle(self, future: futures.Future[Any]) -> Any:
        self._under_way.discard(future)
        return future.result()

    def _checkpoint(self) -> Checkpoint:
        """Between rounds, when no lane is at work."""
        start, searches, prepared = self._start, self._searches, self._work.prepared
        readers = [self._source, prepared.engine, *searches]
        return Checkpoint(
            algorithm=cast(Algorithm, prepared.algorithm),
            storage=cast(Storage, self._source.storage),
            fingerprint=self._fingerprint,
            next_root=self._work.next_root,
            bookmarks=tuple(search.bookmark for search in searches if not search.exhausted),
            counted=start.counted + (self._rows if self._packer else sum(search.count for search in searches)),
            seconds=start.seconds + self._deadline.elapsed,
            states=start.states + sum(search.states for search in searches),
            mappings=start.mappings + sum(search.mappings for search in searches),
            database_queries=start.database_queries + sum(getattr(each, "database_queries", 0) for each in readers),
            database_rows=start.database_rows + sum(getattr(each, "database_rows", 0) for each in readers),
        )

    def _save(self, encoded: list[Chunk], checkpoint: Checkpoint) -> None:
        chunks = list(self._packer.pack(encoded, self._source)) if self._packer else []
        if chunks:
            self._check_quota(chunks)
        prepared, limit = self._work.prepared, self._query.limit
        count, progress = prepared.results(checkpoint.counted), checkpoint.roots_done / max(1, prepared.roots)
        if limit is not None:
            count = min(count, limit)
            progress = max(progress, count / max(1, limit))
        self._attempt.lease.record(progress, count, checkpoint.to_json(), chunks)
        self._saved, self._count = checkpoint, count

    def _check_quota(self, chunks: list[StoredChunk]) -> None:
        settings = self._attempt.runtime.settings
        own, total = (stored + size_of(chunks) for stored in self._attempt.lease.stored_bytes())
        if own > settings.max_job_bytes:
            raise TooLarge(
                f"The results outgrew MOTIFBASE_MAX_JOB_BYTES ({settings.max_job_bytes:,}). Those so far are kept. "
                'Set a limit, return fewer vertices, count with "store": false, or raise the setting.'
            )
        if total > settings.max_total_job_bytes:
            raise TooLarge(
                f"The results of all jobs outgrew MOTIFBASE_MAX_TOTAL_JOB_BYTES ({settings.max_total_job_bytes:,}). "
                "Those so far are kept. Delete some jobs, or raise the setting."
            )

    def _wind_down(self) -> None:
        self._deadline.cancel()
        futures.wait(self._under_way)
