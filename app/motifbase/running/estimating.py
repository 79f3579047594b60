"""Samples a run's count, beside its exact work or in place of it. Both take their turns from the run's executor."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterator
from concurrent import futures
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from typing import cast

from motifbase.counting.sampling.census import CensusSampler
from motifbase.counting.sampling.matcher import SamplingMatcher
from motifbase.counting.sampling.sampler import Sampler
from motifbase.execution.executor import Executor
from motifbase.execution.operators.graph.census import is_directed
from motifbase.kernels.pausing import Pause
from motifbase.model.errors import Busy, TimedOut, TooLarge
from motifbase.model.memory import Account
from motifbase.model.queries.plan import Census, Count
from motifbase.model.queries.query import Accuracy, Summary
from motifbase.model.queries.statement import Request
from motifbase.planning.physical import MatchPlanner
from motifbase.planning.planner import prepare
from motifbase.running.engine import Engine
from motifbase.running.source import Source

# Unasked, it samples only in this last part of the timeout, so a count that finishes sooner loses nothing.
_LAST_SHARE, _MOST_LAST_SECONDS = 0.25, 15.0
# Asked, it lets the exact count go first for so long, and until the graph is open.
_HEAD_START_SECONDS = 0.01
# Then, for as long as most estimates take, its turns are so many times as long as the exact count's.
_EAGER_SECONDS, _EAGERNESS = 1.0, 3


class Estimation:
    """Whoever makes one must `close` it."""

    def __init__(
        self, engine: Engine, request: Request, accuracy: Accuracy, source: Source, executor: Executor
    ) -> None:
        self._engine, self._request, self._accuracy = engine, request, accuracy
        self._source, self._executor, self._deadline = source, executor, executor.deadline
        # Its own, so that the exact count keeps its whole allowance
        self._memory = Account(engine.threads.memory)
        self._sampler: Sampler | None = None
        self._obstacle: str | None = None

    @property
    def suffices(self) -> bool:
        """It was asked for, and is narrow enough."""
        return self._accuracy.suffices and bool(self._sampler and self._sampler.is_narrow)

    @asynccontextmanager
    async def beside(self) -> AsyncIterator[None]:
        """Around the exact work. That is stopped, as if by its deadline, once an estimate suffices."""
        sampling = asyncio.create_task(self._sample_when_due())
        try:
            yield
        finally:
            sampling.cancel()
        if sampling.done():
            sampling.result()

    async def sample(self) -> None:
        """Until the estimate is narrow enough, or the deadline. Raises a refusal."""
        with suppress(TimedOut):
            self._sampler = sampler = await self._executor.call(self._prepare)
            threads, limit = self._engine.threads, self._request.statement.limit
            eager = min(_EAGER_SECONDS, self._deadline.remaining / 2) if self._accuracy.suffices else 0
            tasks = [
                _Task(sampler.narrowing(self._accuracy, limit), threads.computing, eager) for _ in range(threads.count)
            ]
            async for _ in self._executor.turns(tasks):
                if sampler.is_narrow:
                    break

    def added_to(self, summary: Summary) -> Summary:
        """Of a run whose exact work has not finished."""
        sampler, statement = self._sampler, self._request.statement
        if not (sampler and (estimates := sampler.estimates(self._accuracy.confidence))):
            return replace(summary, detail=self._obstacle) if self._accuracy.suffices else summary
        if self.suffices:
            summary = replace(summary, status="estimate", algorithm=SamplingMatcher.name)
        if summary.algorithm == SamplingMatcher.name:
            summary = replace(summary, states=sampler.states)
        if isinstance(statement.plan[0], Census):
            return replace(summary, estimates=estimates)
        estimate = estimates[0].at_least(summary.count).at_most(statement.limit)
        if estimate.count == statement.limit:
            return replace(summary, status="limit", count=estimate.count)
        return replace(summary, count=estimate.count, estimates=(estimate,))

    def close(self) -> None:
        self._sampler = None
        self._memory.close()

    async def _sample_when_due(self) -> None:
        while not self._accuracy.suffices and (early := self._deadline.remaining - _last_seconds(self._request)) > 0:
            await asyncio.sleep(early)
        while not self._source.host or (self._accuracy.suffices and self._deadline.elapsed < _HEAD_START_SECONDS):
            await asyncio.sleep(_HEAD_START_SECONDS)
        try:
            await self.sample()
        except (TooLarge, Busy) as refusal:
            self._obstacle = "There is no estimate. " + refusal.detail
            self.close()
        if self.suffices:
            self._deadline.cancel()

    def _prepare(self) -> Sampler:
        host, step, deadline = self._source.open(self._deadline), self._request.statement.plan[0], self._deadline
        planner = MatchPlanner(host, {}, self._engine.planning, deadline, True, self._memory)
        if isinstance(step, Census):
            directed = is_directed(step, host.info)
            return CensusSampler(host, step.size, directed, step.induced, planner.resources, deadline)
        sampled = replace(self._request.statement.match, algorithm="sampling", order=(), partition=None)
        plan = planner.plan(prepare((sampled, Count()), host, (), deadline)).match
        return cast(SamplingMatcher, plan.matcher).sampler(plan.use.weight.denominator)


def plan_to_sample(request: Request) -> str:
    """For an explanation."""
    assert request.accuracy
    error, confidence, _, suffices = request.accuracy
    until = f"until the count is known within {100 * error:g}% at {100 * confidence:g}% confidence"
    if request.statement.algorithm == SamplingMatcher.name:
        return f"It samples {until}."
    if suffices:
        return f"It also samples {until}. Whichever ends first gives the answer."
    return f"In the last {_last_seconds(request):g} s before its timeout, it also samples {until}."


def _last_seconds(request: Request) -> float:
    return min(_LAST_SHARE * (request.timeout or 0), _MOST_LAST_SECONDS)


class _Task:
    patient = finished = False

    def __init__(self, steps: Iterator[Pause], threads: futures.Executor, eager_seconds: float) -> None:
        self._steps, self.threads, self._eager_until = steps, threads, time.perf_counter() + eager_seconds

    def take_turn(self, seconds: float) -> None:
        ends = (now := time.perf_counter()) + seconds * (_EAGERNESS if now < self._eager_until else 1)
        self.finished = not any(time.perf_counter() >= ends for _ in self._steps)
