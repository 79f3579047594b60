"""Times one run of a query: on the threads that a request gets, listing embeddings, but not encoding or sending."""

import asyncio
import time
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from motifbase.execution.batch import Batch
from motifbase.execution.executor import Executor
from motifbase.execution.sinks.sink import Output
from motifbase.matching.matcher import UNLIMITED
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut
from motifbase.model.queries.query import Summary
from motifbase.model.queries.statement import Request
from motifbase.running.engine import Engine
from motifbase.running.run import Run
from motifbase.running.source import Source

# The first embeddings of a thread, up to this many cells, are checked against the graph.
_KEPT_CELLS = 1 << 18
_ODD = np.uint64(0x9E3779B97F4A7C15)


@dataclass
class Timing:
    summary: Summary
    seconds: float
    prepare_seconds: float | None
    first_result_seconds: float | None
    threads: int
    cache_bytes: int
    # Of the embeddings as a set, whatever their order
    checksum: int
    kept: list[Int32s]

    @property
    def finished(self) -> bool:
        return self.summary.status in ("complete", "limit")


class _Tally:
    """One task's sink. With `inspect` it takes the checksum and keeps embeddings, and notes how long that took."""

    wants_plain_rows = False

    def __init__(self, inspect: bool) -> None:
        self._inspect = inspect
        self.count = self.checksum = 0
        self.kept: list[Int32s] = []
        self.made_at = time.perf_counter()
        self.first_at: float | None = None
        self.inspecting_seconds = 0.0

    def room(self) -> int:
        """The first embedding is asked for alone, lest it wait for a buffer to fill."""
        return UNLIMITED if self.count else 1

    def add(self, batch: Batch) -> None:
        if not len(batch):
            return
        now, rows = time.perf_counter(), batch.vertices
        self.first_at = self.first_at or now
        if self._inspect:
            if (room := _KEPT_CELLS // rows.shape[1] - self.count) > 0:
                self.kept.append(rows[:room].copy())
            self.checksum += _checksum(rows)
            self.inspecting_seconds += time.perf_counter() - now
        self.count += len(rows)

    def flush(self) -> Output:
        return Output()


def time_run(engine: Engine, request: Request, source: Source, deadline: Deadline, inspect: bool) -> Timing:
    tallies: list[_Tally] = []

    def new_tally() -> _Tally:
        tallies.append(_Tally(inspect))
        return tallies[-1]

    async def take_turns() -> None:
        while run.has_more:
            await run.next_outputs()

    run = Run(engine, request, source, Executor(engine.threads, deadline), new_tally)
    with asyncio.Runner() as runner:
        started = time.perf_counter()
        try:
            with suppress(TimedOut):
                run.start_here()
            if run.has_more:
                runner.run(take_turns())
            ended = time.perf_counter()
            # After a timeout, other turns may still be under way.
            run.executor.wait_until_idle()
            return Timing(
                run.summary(sum(tally.count for tally in tallies)),
                seconds=ended - started - max((tally.inspecting_seconds for tally in tallies), default=0),
                prepare_seconds=tallies[0].made_at - started if tallies else None,
                first_result_seconds=min((each.first_at - started for each in tallies if each.first_at), default=None),
                threads=max(1, len(tallies)),
                cache_bytes=sum(search.cache_bytes for search in run.pipeline.searches) if run.pipeline else 0,
                checksum=sum(tally.checksum for tally in tallies) % 2**64,
                kept=[rows for tally in tallies for rows in tally.kept],
            )
        finally:
            run.close_and_wait()


def _checksum(rows: Int32s) -> int:
    hashes = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        hashes = (hashes ^ hashes >> np.uint64(29)) * _ODD + column.astype(np.uint64) + _ODD
    return int(((hashes ^ hashes >> np.uint64(29)) * _ODD).sum())
