"""Times one run of a query: on one thread, listing its embeddings, without encoding or sending them."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from motifbase.execution.batch import Batch
from motifbase.execution.pipeline import Pipeline
from motifbase.matching.matcher import UNLIMITED
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut
from motifbase.model.query import Query, Status, status_of

# The first embeddings of a run, up to this many cells, are checked against the graph.
_KEPT_CELLS = 1 << 18
_ODD = np.uint64(0x9E3779B97F4A7C15)


@dataclass
class Run:
    status: Status = "timeout"
    count: int = 0
    prepare_seconds: float | None = None
    first_result_seconds: float | None = None
    seconds: float = 0.0
    states: int = 0
    database_queries: int = 0
    database_rows: int = 0
    cache_bytes: int = 0
    # Of the embeddings as a set, whatever their order
    checksum: int = 0
    kept: list[Int32s] = field(default_factory=list)

    @property
    def finished(self) -> bool:
        return self.status in ("complete", "limit")

    def room(self) -> int:
        """The first embedding is asked for alone, lest it wait for a buffer to fill."""
        return UNLIMITED if self.count else 1

    def clock(self) -> float:
        return time.perf_counter()


def time_run(query: Query, plan: Callable[[], Pipeline], deadline: Deadline, inspect: bool) -> Run:
    """`inspect` takes the checksum and keeps embeddings, off the clock."""
    run, started, pipeline = Run(), time.perf_counter(), None
    with suppress(TimedOut):
        pipeline = plan()
        batches = pipeline.batches(run)
        run.prepare_seconds = time.perf_counter() - started
        for batch in batches:
            now = time.perf_counter()
            if isinstance(batch, Batch):
                if not run.count:
                    run.first_result_seconds = now - started
                if inspect:
                    _inspect(run, batch.vertices)
                    started += time.perf_counter() - now
                run.count += len(batch)
            deadline.check()
        run.status = status_of(True, run.count, query.limit)
    run.seconds = time.perf_counter() - started
    for search in pipeline.searches if pipeline else ():
        run.states, run.cache_bytes = search.states, search.cache_bytes
    return run


def _inspect(run: Run, rows: Int32s) -> None:
    if (room := _KEPT_CELLS // rows.shape[1] - run.count) > 0:
        run.kept.append(rows[:room].copy())
    hashes = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        hashes = (hashes ^ hashes >> np.uint64(29)) * _ODD + column.astype(np.uint64) + _ODD
    run.checksum = (run.checksum + int(((hashes ^ hashes >> np.uint64(29)) * _ODD).sum())) % 2**64
