"""Runs one query from the event loop: opens it, gives its lanes their turns, and sums it up."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Callable
from concurrent import futures
from contextlib import ExitStack
from functools import partial
from typing import Any, TypeVar

from motifbase.execution.sinks.encoding import Chunk, Encoder
from motifbase.model.deadline import Deadline
from motifbase.model.errors import MotifbaseError, TimedOut
from motifbase.model.query import Query, Status, Summary
from motifbase.service.cluster.connection import Cluster
from motifbase.service.cluster.remote import LONGEST_SHARD, RemoteSearches
from motifbase.service.graphs.cache import GraphCache
from motifbase.service.lanes import TURN_SECONDS, Lane, SharedWork, Turn
from motifbase.service.metrics import Metrics
from motifbase.service.preparing import explain_on, prepare_on
from motifbase.service.queries.source import GraphSource
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import STOPPING, Scheduler

Result = TypeVar("Result")

# The first turn follows preparation on the same thread, so a light query never queues behind heavy ones.
_FIRST_TURN_SECONDS = 0.0005
# Turns notice a deadline by themselves. One that is stuck in the database is given up this much later.
_GRACE_SECONDS = 0.1
_HANG_UP_POLL_SECONDS = 0.1
_NO_PARTIAL_COUNT = "The database gives no partial count. Raise the timeout, or use another algorithm."

logger = logging.getLogger(__name__)


class QueryRun:
    """Streams through `encoder`, or counts without one. Whoever makes one must `close` it. Raises Busy."""

    def __init__(self, runtime: Runtime, name: str, query: Query, encoder: Encoder | None = None) -> None:
        self.deadline = Deadline(query.timeout)
        self._runtime, self._query, self._encoder = runtime, query, encoder
        self._scheduler = runtime.part(Scheduler)
        self._source = GraphSource(runtime, name, query)
        self._work: SharedWork | None = None
        self._remote: RemoteSearches | None = None
        self._lanes: list[Lane] = []
        self._under_way: set[futures.Future[Any]] = set()
        self._first_turn = Turn()
        self._delivered = 0
        # A lane may finish in a turn whose results never arrive.
        self._lost_a_turn = False
        self._failure: str | None = None
        self._admission = ExitStack()
        self._admission.enter_context(self._scheduler.admit())

    async def explain(self, counting: bool) -> dict[str, Any]:
        explanation = await self._before_deadline(partial(explain_on, self._source, self.deadline, counting))
        if not explanation:
            self._scheduler.check_running()
        return explanation or {"status": "timeout"}

    async def open(self) -> None:
        """Refusals come from here, before any result."""
        turn = await self._before_deadline(self._begin)
        self._first_turn, self._lost_a_turn = turn or Turn(), turn is None

    async def count(self) -> Summary:
        await self.open()
        async for _ in self._turns():
            pass
        return self._sum_up()

    async def chunks(self) -> AsyncGenerator[Chunk, None]:
        """After `open`. The search goes no faster than these are taken, and the last is always the summary."""
        assert self._encoder
        yield self._encoder.head
        try:
            async for turn in self._turns():
                self._delivered += turn.rows
                yield turn.chunk
        except MotifbaseError as error:
            self._failure = error.detail
        except Exception:
            logger.exception("A search failed")
            self._failure = "The search failed. The service's log has the cause; please report it."
        yield self._encoder.end(self._sum_up())

    def _sum_up(self) -> Summary:
        prepared, source, limit = self._work and self._work.prepared, self._source, self._query.limit
        searches = [lane.search for lane in self._lanes]
        count = self._delivered
        if prepared and not self._encoder:
            count = prepared.results(sum(search.count for search in searches))
        finished = self._lanes and all(lane.finished for lane in self._lanes)
        status: Status = "complete" if finished and not self._lost_a_turn else "timeout"
        if limit is not None and count >= limit:
            status, count = "limit", limit
        detail = self._failure or (STOPPING if status == "timeout" and self._scheduler.stopping else None)
        if detail:
            status = "error"
        elif status == "timeout" and self._query.algorithm == "sql" and not self._encoder:
            detail = _NO_PARTIAL_COUNT
        readers = [source, prepared and prepared.engine, *(self._remote.searches if self._remote else ())]
        summary = Summary(
            status=status,
            count=count,
            seconds=round(self.deadline.elapsed, 6),
            algorithm=prepared.algorithm if prepared else self._query.algorithm,
            storage=source.storage,
            states=sum(search.states for search in searches),
            mappings=sum(search.mappings for search in searches),
            database_queries=sum(getattr(reader, "database_queries", 0) for reader in readers),
            database_rows=sum(getattr(reader, "database_rows", 0) for reader in readers),
            version=source.info.version if source.info else 0,
            detail=detail,
        )
        self._runtime.part(Metrics).count_query(summary)
        return summary

    def close(self) -> None:
        """Stop the search. Its connection goes back once no thread uses it, which this does not wait for."""
        self.deadline.cancel()
        if self._remote:
            self._remote.close()
        if self._source.snapshot or self._under_way:
            self._scheduler.waits.submit(self._wind_down)
        self._admission.close()

    def _begin(self) -> Turn:
        prepared = prepare_on(self._source, self.deadline, not self._encoder)
        if self._source.copy and self._source.copy.host.views.has_grown():
            self._runtime.part(GraphCache).trim()
        # With a cluster the first lane still runs here, so the first results wait for no worker.
        self._remote = self._runtime.part(Cluster).searches(prepared, self._source)
        if self._remote:
            self._work = SharedWork(prepared, 1 + len(self._remote.searches), longest_shard=LONGEST_SHARD)
        else:
            parallel = prepared.parallel and not self._source.snapshot
            self._work = SharedWork(prepared, self._scheduler.threads if parallel else 1)
        self._lanes.append(Lane(self._work, self._source, self._encoder, self.deadline))
        return self._lanes[0].take_turn(_FIRST_TURN_SECONDS)

    async def _turns(self) -> AsyncGenerator[Turn, None]:
        work, ready = self._work, [self._first_turn]
        if work and work.wanted and not self._lanes[0].finished and not self.deadline.passed:
            others = self._remote.searches if self._remote else [None] * (min(work.lanes, work.prepared.roots) - 1)
            self._lanes += [Lane(work, self._source, self._encoder, self.deadline, search) for search in others]
        pool = self._scheduler.waits if self._source.snapshot else self._scheduler.slices
        idle, running = list(self._lanes), dict[asyncio.Future[Turn], Lane]()
        while True:
            # Lanes work on their next chunks while these are sent.
            for lane in idle:
                if work and work.wanted and not lane.finished and not self.deadline.passed:
                    threads = self._remote.threads if self._remote and lane is not self._lanes[0] else pool
                    running[self._submit(threads, partial(lane.take_turn, TURN_SECONDS))] = lane
            for turn in ready:
                yield turn
            if not running or not (done := await self._wait(set(running))):
                self._lost_a_turn |= bool(running)
                return
            idle, ready = [running.pop(future) for future in done], []
            for future in done:
                try:
                    ready.append(future.result())
                except TimedOut:
                    self._lost_a_turn = True
                    self.deadline.cancel()

    async def _before_deadline(self, work: Callable[[], Result]) -> Result | None:
        future = self._submit(self._scheduler.waits, work)
        try:
            return future.result() if await self._wait({future}) else None
        except TimedOut:
            self.deadline.cancel()
            return None

    def _submit(self, pool: futures.Executor, work: Callable[[], Result]) -> asyncio.Future[Result]:
        future = pool.submit(work)
        self._under_way.add(future)
        future.add_done_callback(self._under_way.discard)
        awaitable = asyncio.wrap_future(future)
        # A turn that is given up may still fail, and nobody needs to hear of it.
        awaitable.add_done_callback(lambda done: done.cancelled() or done.exception())
        return awaitable

    async def _wait(self, running: set[asyncio.Future[Result]]) -> set[asyncio.Future[Result]]:
        """Those that are done, as soon as one is. None of them, if the deadline passes first."""
        while True:
            last_chance = self.deadline.passed
            seconds = _GRACE_SECONDS if last_chance else min(self.deadline.remaining, _HANG_UP_POLL_SECONDS)
            done, _ = await asyncio.wait(running, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
            if done or last_chance:
                return done

    def _wind_down(self) -> None:
        while self._under_way:
            self._source.interrupt()
            futures.wait(self._under_way.copy(), timeout=_GRACE_SECONDS)
        self._source.close()
