"""A search job. It runs in rounds, and each round's results are committed with a checkpoint."""

import asyncio
import dataclasses
import logging
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import cast

from motifbase.execution.executor import Executor
from motifbase.execution.pipeline import PipelineTask
from motifbase.execution.resuming import Diverged, ReplayingSearch, Resumable
from motifbase.execution.sinks.encoding import Chunk, summary_json
from motifbase.execution.sinks.sink import CountSink, EncodingSink, Output, Sink
from motifbase.model.errors import TooLarge
from motifbase.model.query import Algorithm, Query, Storage, Summary, status_of
from motifbase.service.cluster.connection import Cluster
from motifbase.service.cluster.remote import RemoteSearches
from motifbase.service.jobs.attempt import Attempt, Outcome
from motifbase.service.jobs.checkpoint import Checkpoint
from motifbase.service.jobs.chunks import Packer
from motifbase.service.queries.request import build_query
from motifbase.service.queries.source import GraphSource
from motifbase.service.scheduling import Scheduler
from motifbase.storage.jobs.lease import size_of
from motifbase.storage.jobs.records import StoredChunk

# A round ends at the first of these. One is saved while the next is searched, so memory holds two.
_ROUND_SECONDS, _ROUND_BYTES = 0.5, 4 << 20
# An unfinished shard is run again after a crash.
_LONGEST_SHARD_SECONDS = 1.0

logger = logging.getLogger(__name__)


def run_search(attempt: Attempt) -> Outcome:
    query = build_query(attempt.job.request["query"], attempt.runtime, default_timeout=None)
    while True:
        try:
            with closing(_SearchJob(attempt, query)) as search:
                summary = search.run()
            return Outcome(summary_json(summary), summary.status)
        except Diverged:
            logger.warning("Job %s starts over: its search no longer runs as it did", attempt.job.id)
            attempt.lease.start_over()


class _SearchJob:
    """One attempt's search, and the Checkpoints of its executor."""

    def __init__(self, attempt: Attempt, query: Query) -> None:
        stored = attempt.lease.checkpoint
        # Where this attempt began, and what it has committed
        self._start = self._saved = (
            Checkpoint.from_json(stored) if stored else Checkpoint(query.algorithm, query.storage)
        )
        self._attempt, self._count = attempt, int(attempt.job.count) if stored else 0
        self._query = dataclasses.replace(query, algorithm=self._start.algorithm, storage=self._start.storage)
        self._source = GraphSource(attempt.runtime, attempt.job.graph, self._query)
        seconds = None if query.timeout is None else query.timeout - self._start.seconds
        self._deadline = attempt.deadline(seconds, self._source.interrupt)
        self._executor = Executor(attempt.runtime.part(Scheduler).threads, self._deadline)
        self._packer = Packer(query.columns) if attempt.job.request["store"] else None
        self._remote: RemoteSearches | None = None
        self._searches: list[Resumable] = []
        self._results = self._count

    def run(self) -> Summary:
        finished = False
        try:
            tasks = self._open()
            self._begin_round()
            asyncio.run(self._executor.run_with_checkpoints(tasks, self))
            finished = all(task.finished for task in tasks)
        except Exception:
            # A statement that is cancelled at the deadline takes its transaction along, and the unsaved round.
            if not self._deadline.passed:
                raise
            self._executor.wait_until_idle()
        self._attempt.check()
        saved = self._saved
        return Summary(
            status=status_of(finished, self._count, self._query.limit),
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
        self._deadline.cancel()
        self._executor.wait_until_idle()
        if self._remote:
            self._remote.close()
        self._source.close()

    def add(self, output: Output) -> None:
        self._encoded.append(output.chunk)
        self._room -= len(output.chunk)
        self._results += output.rows

    def is_due(self) -> bool:
        return self._room <= 0 or time.monotonic() >= self._round_ends

    def take(self) -> Callable[[], None]:
        save = partial(self._save, self._encoded, self._results, self._checkpoint())
        self._begin_round()
        return save

    def _begin_round(self) -> None:
        self._encoded: list[Chunk] = []
        self._room, self._round_ends = _ROUND_BYTES, time.monotonic() + _ROUND_SECONDS

    def _open(self) -> list[PipelineTask]:
        attempt, start, source = self._attempt, self._start, self._source
        attempt.check_version()
        pipeline = source.pipeline(self._deadline, counting=not self._packer)
        attempt.check_version(source.info)
        self._match, plan = pipeline.source, pipeline.plan.match
        self._fingerprint = plan.fingerprint()
        if start.fingerprint not in ("", self._fingerprint):
            raise Diverged
        self._remote = attempt.runtime.part(Cluster).searches(plan, source, len(start.bookmarks))
        if self._remote:
            self._searches = list(self._remote.searches)
        else:
            count = max(source.thread_count(plan), len(start.bookmarks))
            self._searches = [ReplayingSearch(plan) for _ in range(count)]
        for search, bookmark in zip(self._searches, start.bookmarks, strict=False):
            search.resume(bookmark)
        pipeline.skip(start.next_root, start.counted)
        # Even one search takes its roots shard by shard.
        self._match.shards.takers = max(2, len(self._searches))
        self._match.shards.longest_seconds = _LONGEST_SHARD_SECONDS
        threads = self._remote.threads if self._remote else source.threads
        return [PipelineTask(pipeline, self._sink(), threads, search) for search in self._searches]

    def _sink(self) -> Sink:
        return EncodingSink(self._packer, self._source) if self._packer else CountSink()

    def _checkpoint(self) -> Checkpoint:
        start, searches, source = self._start, self._searches, self._source
        remote = self._remote.searches if self._remote else []
        return Checkpoint(
            algorithm=cast(Algorithm, self._match.plan.matcher.name),
            storage=cast(Storage, source.storage),
            fingerprint=self._fingerprint,
            next_root=self._match.shards.next_root,
            bookmarks=tuple(search.bookmark for search in searches if not search.exhausted),
            counted=self._match.counted,
            seconds=start.seconds + self._deadline.elapsed,
            states=start.states + sum(search.states for search in searches),
            mappings=start.mappings + sum(search.mappings for search in searches),
            database_queries=start.database_queries + source.database_queries + sum(r.database_queries for r in remote),
            database_rows=start.database_rows + source.database_rows + sum(r.database_rows for r in remote),
        )

    def _save(self, encoded: list[Chunk], count: int, checkpoint: Checkpoint) -> None:
        chunks = list(self._packer.pack(encoded, self._source)) if self._packer else []
        if chunks:
            self._check_quota(chunks)
        progress, limit = checkpoint.roots_done / max(1, self._match.shards.roots), self._query.limit
        if limit is not None:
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
