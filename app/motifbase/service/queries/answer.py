"""A run on a stored graph for a caller who waits, and its results as the chunks of a response."""

import logging
from collections.abc import AsyncGenerator, Iterator, Sequence
from dataclasses import replace
from typing import Any

from motifbase.execution.pipeline import Pipeline
from motifbase.execution.sinks.encoding import Chunk
from motifbase.execution.sinks.sink import Output
from motifbase.model import actions
from motifbase.model.blocking import WouldBlock, non_blocking
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, MotifbaseError, TimedOut
from motifbase.model.messages import hinted
from motifbase.model.queries.query import Summary
from motifbase.model.queries.statement import Request
from motifbase.running.run import Run, Share
from motifbase.service.cluster.connection import Cluster
from motifbase.service.cluster.remote import LONGEST_SHARD_SECONDS, RemoteSearches
from motifbase.service.metrics import Metrics
from motifbase.service.queries.options import MATCHERS, engine_of
from motifbase.service.queries.results import Results
from motifbase.service.queries.source import GraphSource
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler, stopping

_NO_PARTIAL_COUNT = hinted("The database gives no partial count. Raise {timeout}, or choose another {algorithm}.")

logger = logging.getLogger(__name__)


def failure_of(error: Exception) -> MotifbaseError:
    """What the summary tells of an error that broke off a stream."""
    if isinstance(error, MotifbaseError):
        # A copy: the error's traceback holds the run's memory.
        return MotifbaseError(error.detail, error.code)
    logger.error("A search failed", exc_info=error)
    return MotifbaseError("The search failed. The service's log has the cause; please report it.")


class Answer:
    """Whoever makes one must `close` it. Raises Busy."""

    def __init__(
        self, runtime: Runtime, name: str, request: Request, results: Results, since: float, thorough: bool = False
    ) -> None:
        """The request arrived at `since`, by `time.monotonic`."""
        self._runtime, self._results, self._scheduler = runtime, results, runtime.part(Scheduler)
        self.deadline, self.media_type = Deadline(request.timeout, since), results.media_type
        self.source = source = GraphSource(runtime, name, request)
        executor = self._scheduler.admit(self.deadline)
        new_sink = results.sinks(source, executor.memory)
        self._run = Run(
            runtime.part(engine_of), request, source, executor, new_sink, thorough=thorough, divide=self._divide
        )
        self._remote: RemoteSearches | None = None
        # The outputs that `open` has taken
        self._early: list[Output] = []
        self._count = 0

    async def explain(self) -> dict[str, Any]:
        try:
            return await self._run.executor.call(self._run.explanation)
        except TimedOut:
            self._scheduler.check_running()
            return {"status": "timeout"}

    async def at_once(self) -> bytes | None:
        """The whole response, if the query proves light. It runs here while the database checks the version."""
        run = self._run
        if not (check := self.source.presume_current()):
            return None
        try:
            run.start_at_once()
        finally:
            is_current = await check.confirmed()
        if not is_current:
            run.forget()
            self.source.forget()
        self._early = [run.first] if run.first else []
        return self.whole()

    def whole(self) -> bytes | None:
        """The response, if the outputs that have been taken are all, and no warning has to be looked for."""
        if self._run.has_more or not self._run.finished:
            return None
        try:
            with non_blocking:
                warnings = self._run.warnings(sum([output.rows for output in self._early]))
        except WouldBlock:
            return None
        chunks = [self._results.head]
        for output in self._early:
            chunks += self._chunks_of(output)
        return b"".join([*chunks, *self._results.end(self._summary(None, warnings))])

    async def open(self) -> None:
        """Refusals come from here, before any result. A read query may be refused until its first row."""
        run = self._run
        await run.start()
        self._early = [run.first] if run.first else []
        if not self._results.waits_for_a_row or (run.first and run.first.rows):
            return
        self._early = await run.next_outputs()
        if not (self._early or self._results.has_summary or run.finished):
            self._scheduler.check_running()
            raise InvalidInput(
                hinted("Time ran out before the first row. Raise {timeout}. {}", actions.SUBMIT_JOB), "timeout"
            )

    async def count(self) -> Summary:
        self._count = await self._run.count()
        return await self._sum_up()

    async def chunks(self) -> AsyncGenerator[Chunk, None]:
        """After `open`. The search goes no faster than these are taken. They end with the summary, or a refusal."""
        failure = None
        yield self._results.head
        try:
            async for output in self._outputs():
                for chunk in self._chunks_of(output):
                    yield chunk
        except Exception as error:
            failure = failure_of(error)
        for chunk in self._results.end(await self._sum_up(failure)):
            yield chunk

    def close(self) -> None:
        self._early = []
        if self._remote:
            self._remote.close()
        self._run.close()

    def _divide(self, pipeline: Pipeline) -> Sequence[Share] | None:
        """With a cluster the first task still runs here, so the first results wait for no worker."""
        self._remote = remote = self._runtime.part(Cluster).searches(pipeline, self._run)
        if not remote:
            return None
        shards = pipeline.source.roots
        shards.takers, shards.longest_seconds = 1 + len(remote.searches), LONGEST_SHARD_SECONDS
        return [Share(self._run.threads), *(Share(remote.threads, search) for search in remote.searches)]

    async def _outputs(self) -> AsyncGenerator[Output, None]:
        while self._early or self._run.has_more:
            self._early = self._early or await self._run.next_outputs()
            while self._early:
                yield self._early.pop(0)

    def _chunks_of(self, output: Output) -> Iterator[Chunk]:
        for rows in output.unwritten:
            yield from self._results.accept(rows)
            self._count += len(rows)
        self._count += 0 if output.unwritten else output.rows
        yield output.chunk

    async def _sum_up(self, failure: MotifbaseError | None = None) -> Summary:
        if failure:
            return self._summary(failure, None)
        return self._summary(None, await self._scheduler.soon(lambda: self._run.warnings(self._count)))

    def _summary(self, failure: MotifbaseError | None, warnings: tuple[str, ...] | None) -> Summary:
        summary = self._run.summary(self._count)
        if summary.status == "timeout" and self._scheduler.stopping:
            failure = failure or stopping()
        if failure:
            summary = replace(summary, status="error", detail=failure.detail, code=failure.code)
        elif summary.status == "timeout" and not self._run.request.statement.output:
            matcher = MATCHERS.get(summary.algorithm)
            if matcher and not matcher.counts_as_it_goes:
                summary = replace(summary, detail=_NO_PARTIAL_COUNT)
        if self._remote:
            summary = self._remote.with_costs(summary)
        if warnings:
            summary = replace(summary, warnings=warnings)
        self._runtime.part(Metrics).count_query(summary)
        return summary
