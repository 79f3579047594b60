"""A search job. Each round's results are committed with a checkpoint."""

import dataclasses
import logging
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import cast

from motifbase.execution.pipeline import Pipeline
from motifbase.execution.resuming import Diverged, ReplayingSearch, Resumable
from motifbase.execution.sinks.encoding import Chunk, summary_json
from motifbase.execution.sinks.sink import CountSink, EncodingSink, Output, Sink
from motifbase.model.queries.query import Storage, Summary
from motifbase.model.queries.statement import Request
from motifbase.running.run import Share
from motifbase.service.cluster.connection import Cluster
from motifbase.service.cluster.remote import RemoteSearches
from motifbase.service.jobs.attempt import Attempt, Outcome
from motifbase.service.jobs.checkpoint import Checkpoint
from motifbase.service.jobs.chunks import Packer
from motifbase.service.jobs.rounds import Rounds
from motifbase.service.queries.request import request_reader

# An unfinished shard is run again after a crash.
_LONGEST_SHARD_SECONDS = 1.0

logger = logging.getLogger(__name__)


def run_search(attempt: Attempt) -> Outcome:
    reader, asked = attempt.runtime.part(request_reader), attempt.job.request
    request = reader.pattern(asked["query"], counting=not asked["store"], default_timeout=None)
    while True:
        try:
            with closing(_SearchJob(attempt, request)) as search:
                summary = search.run_rounds()
            return Outcome(summary_json(summary), summary.status)
        except Diverged:
            logger.warning("Job %s starts over: its search no longer runs as it did", attempt.job.id)
            attempt.lease.start_over()


class _SearchJob(Rounds):
    def __init__(self, attempt: Attempt, request: Request) -> None:
        stored, statement = attempt.lease.checkpoint, request.statement
        # Where this attempt began, and what it has committed
        self._start = self._saved = (
            Checkpoint.from_json(stored) if stored else Checkpoint(statement.algorithm, request.storage)
        )
        request = dataclasses.replace(request, storage=self._start.storage)
        super().__init__(attempt, request, self._start.seconds, int(attempt.job.count) if stored else 0)
        self._packer = Packer(statement.columns) if attempt.job.request["store"] else None
        self._remote: RemoteSearches | None = None
        self._searches: list[Resumable] = []

    def run_rounds(self) -> Summary:
        """With the costs of what has been committed, by this attempt and those before it."""
        summary, saved = super().run_rounds(), self._saved
        costs = {name: getattr(saved, name) for name in ("states", "mappings", "database_queries", "database_rows")}
        return dataclasses.replace(summary, version=self.attempt.job.version or 0, **costs)

    def close(self) -> None:
        super().close()
        self._searches = []
        if self._remote:
            self._remote.close()

    def saving(self, outputs: list[Output], count: int) -> Callable[[], None]:
        return partial(self._save, [output.chunk for output in outputs], count, self._checkpoint())

    def divide(self, pipeline: Pipeline) -> list[Share]:
        attempt, start = self.attempt, self._start
        self._match, plan = pipeline.source, pipeline.plan.match
        self._fingerprint = plan.fingerprint()
        if start.fingerprint not in ("", self._fingerprint):
            raise Diverged
        self._remote = attempt.runtime.part(Cluster).searches(pipeline, self.run, len(start.bookmarks))
        if self._remote:
            self._searches = list(self._remote.searches)
        else:
            count = max(pipeline.share(self.run.thread_count), len(start.bookmarks))
            self._searches = [ReplayingSearch(plan) for _ in range(count)]
        for search, bookmark in zip(self._searches, start.bookmarks, strict=False):
            search.resume(bookmark)
        pipeline.skip(start.next_root, start.counted)
        # Even one search takes its roots shard by shard.
        self._match.roots.takers = max(2, len(self._searches))
        self._match.roots.longest_seconds = _LONGEST_SHARD_SECONDS
        threads = self._remote.threads if self._remote else self.run.threads
        return [Share(threads, search) for search in self._searches]

    def new_sink(self) -> Sink:
        return EncodingSink(self._packer, self.source) if self._packer else CountSink()

    def _checkpoint(self) -> Checkpoint:
        start, searches, source = self._start, self._searches, self.source
        plan, counted, remote = self._match.plan, self._match.counted, self._remote.searches if self._remote else []
        return Checkpoint(
            algorithm=start.algorithm,
            storage=cast(Storage, source.storage),
            fingerprint=self._fingerprint,
            next_root=self._match.roots.next_root,
            bookmarks=tuple(search.bookmark for search in searches if not search.exhausted),
            counted=counted,
            seconds=self.seconds,
            states=start.states + sum(search.states for search in searches),
            mappings=plan.mappings(counted)
            if plan.match.counting
            else start.mappings + sum(s.mappings for s in searches),
            database_queries=start.database_queries + source.database_queries + sum(r.database_queries for r in remote),
            database_rows=start.database_rows + source.database_rows + sum(r.database_rows for r in remote),
        )

    def _save(self, encoded: list[Chunk], count: int, checkpoint: Checkpoint) -> None:
        chunks = list(self._packer.pack(encoded, self.source)) if self._packer else []
        progress, limit = checkpoint.roots_done / max(1, self._match.roots.roots), self.run.request.statement.limit
        if limit is not None:
            progress = max(progress, count / max(1, limit))
        self.commit(progress, count, checkpoint.to_json(), chunks)
        self._saved = checkpoint
