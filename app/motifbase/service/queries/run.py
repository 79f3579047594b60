"""Runs one query on a stored graph, for a caller who waits: plans it, starts its tasks, and sums it up."""

import logging
from collections.abc import AsyncGenerator
from concurrent import futures
from contextlib import suppress
from typing import Any

from motifbase.execution.pipeline import Pipeline, PipelineTask
from motifbase.execution.sinks.encoding import Chunk, Encoder
from motifbase.execution.sinks.sink import CountSink, EncodingSink, Output
from motifbase.matching.matcher import Search
from motifbase.model.deadline import Deadline
from motifbase.model.errors import MotifbaseError, TimedOut
from motifbase.model.query import Query, Summary, status_of
from motifbase.planning.explanation import explain
from motifbase.service.cluster.connection import Cluster
from motifbase.service.cluster.remote import LONGEST_SHARD_SECONDS, RemoteSearches
from motifbase.service.metrics import Metrics
from motifbase.service.queries.options import MATCHERS
from motifbase.service.queries.source import GraphSource
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import STOPPING, Scheduler

# The first turn follows planning on the same thread, so a light query never queues behind heavy ones.
_FIRST_TURN_SECONDS = 0.0005
_NO_PARTIAL_COUNT = "The database gives no partial count. Raise the timeout, or use another algorithm."

logger = logging.getLogger(__name__)


def failure_detail(error: Exception) -> str:
    """What the summary says of an error that broke off a stream."""
    if isinstance(error, MotifbaseError):
        return error.detail
    logger.error("A search failed", exc_info=error)
    return "The search failed. The service's log has the cause; please report it."


class QueryRun:
    """Streams through `encoder`, or counts without one. Whoever makes one must `close` it. Raises Busy."""

    def __init__(self, runtime: Runtime, name: str, query: Query, encoder: Encoder | None = None) -> None:
        self.deadline = Deadline(query.timeout)
        self._runtime, self._query, self._encoder = runtime, query, encoder
        self._scheduler = runtime.part(Scheduler)
        self._source = GraphSource(runtime, name, query)
        self._pipeline: Pipeline | None = None
        self._remote: RemoteSearches | None = None
        self._tasks: list[PipelineTask] = []
        self._first_output: Output | None = None
        self._count = 0
        self._executor = self._scheduler.admit(self.deadline)

    async def explain(self, counting: bool) -> dict[str, Any]:
        try:
            return await self._executor.call(lambda: self._explain(counting))
        except TimedOut:
            self._scheduler.check_running()
            return {"status": "timeout"}

    async def open(self) -> None:
        """Refusals come from here, before any result."""
        with suppress(TimedOut):
            self._first_output = await self._executor.call(self._begin)

    async def count(self) -> Summary:
        await self.open()
        async for _ in self._outputs():
            pass
        return self._sum_up()

    async def chunks(self) -> AsyncGenerator[Chunk, None]:
        """After `open`. The search goes no faster than these are taken, and the last is always the summary."""
        assert self._encoder
        yield self._encoder.head
        failure = None
        try:
            async for chunk in self._outputs():
                yield chunk
        except Exception as error:
            failure = failure_detail(error)
        yield self._encoder.end(self._sum_up(failure))

    def close(self) -> None:
        if self._remote:
            self._remote.close()
        source = self._source
        self._executor.close(source.interrupt, None if source.holds_nothing else source.close)

    def _explain(self, counting: bool) -> dict[str, Any]:
        source = self._source
        plan = source.pipeline(self.deadline, counting).plan
        return {
            "status": "complete",
            "algorithm": plan.match.matcher.name,
            "storage": source.storage,
            "reasons": {"algorithm": plan.match.reason, "storage": source.reason},
            "version": source.version,
            **explain(plan),
        }

    def _begin(self) -> Output:
        pipeline = self._pipeline = self._source.pipeline(self.deadline, counting=not self._encoder)
        plan, shards = pipeline.plan.match, pipeline.source.shards
        # With a cluster the first task still runs here, so the first results wait for no worker.
        self._remote = self._runtime.part(Cluster).searches(plan, self._source)
        if self._remote:
            shards.takers, shards.longest_seconds = 1 + len(self._remote.searches), LONGEST_SHARD_SECONDS
        else:
            shards.takers = self._source.thread_count(plan)
        return self._add_task(self._source.threads).take_turn(_FIRST_TURN_SECONDS)

    def _add_task(self, threads: futures.Executor, search: Search | None = None) -> PipelineTask:
        assert self._pipeline
        sink = EncodingSink(self._encoder, self._source) if self._encoder else CountSink()
        self._tasks.append(PipelineTask(self._pipeline, sink, threads, search))
        return self._tasks[-1]

    async def _outputs(self) -> AsyncGenerator[Chunk, None]:
        if self._first_output is None:
            return
        assert self._pipeline
        if not (self._tasks[0].finished or self.deadline.passed):
            if self._remote:
                for search in self._remote.searches:
                    self._add_task(self._remote.threads, search)
            else:
                shards = self._pipeline.source.shards
                for _ in range(min(shards.takers, shards.roots) - 1):
                    self._add_task(self._source.threads)
        async for output in self._executor.turns(self._tasks, [self._first_output]):
            self._count += output.rows
            yield output.chunk

    def _sum_up(self, failure: str | None = None) -> Summary:
        pipeline, source, remote = self._pipeline, self._source, self._remote.searches if self._remote else []
        searches = pipeline.searches if pipeline else []
        algorithm = pipeline.plan.match.matcher.name if pipeline else self._query.algorithm
        finished = self._first_output is not None and all(task.finished for task in self._tasks)
        status = status_of(finished and not self._executor.lost_a_turn, self._count, self._query.limit)
        detail = failure or (STOPPING if status == "timeout" and self._scheduler.stopping else None)
        if detail:
            status = "error"
        elif status == "timeout" and not self._encoder and (matcher := MATCHERS.get(algorithm)):
            detail = None if matcher.counts_as_it_goes else _NO_PARTIAL_COUNT
        summary = Summary(
            status=status,
            count=self._count,
            seconds=round(self.deadline.elapsed, 6),
            algorithm=algorithm,
            storage=source.storage,
            states=sum(search.states for search in searches),
            mappings=sum(search.mappings for search in searches),
            database_queries=source.database_queries + sum(search.database_queries for search in remote),
            database_rows=source.database_rows + sum(search.database_rows for search in remote),
            version=source.version,
            detail=detail,
        )
        self._runtime.part(Metrics).count_query(summary)
        return summary
