"""What search, query and census jobs share. They run in rounds, and each round's results are committed at once."""

import asyncio
import time
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from motifbase.execution.executor import Executor
from motifbase.execution.pipeline import Pipeline
from motifbase.execution.sinks.sink import Output, Sink
from motifbase.model.errors import TooLarge
from motifbase.model.messages import hinted
from motifbase.model.queries.query import Summary
from motifbase.model.queries.statement import Request
from motifbase.running.run import Run, Share
from motifbase.service.jobs.attempt import Attempt
from motifbase.service.queries.options import engine_of
from motifbase.service.queries.source import GraphSource
from motifbase.storage.jobs.lease import size_of
from motifbase.storage.jobs.records import StoredChunk

# A round ends at the first of these. One is saved while the next is searched, so memory holds two.
_ROUND_SECONDS, _ROUND_BYTES = 0.5, 4 << 20


class Rounds(ABC):
    """One attempt's search, and the Checkpoints of its executor."""

    def __init__(self, attempt: Attempt, request: Request, seconds_used: float, count: int) -> None:
        """Earlier attempts have used so many seconds, and committed so many results."""
        self.attempt, self._seconds_used = attempt, seconds_used
        self.source, engine = GraphSource(attempt.runtime, attempt.job.graph, request), attempt.runtime.part(engine_of)
        deadline = attempt.deadline(request.timeout and request.timeout - seconds_used, self.source.interrupt)
        executor = Executor(engine.threads, deadline)
        self.run = Run(engine, request, self.source, executor, self.new_sink, thorough=True, divide=self._divide)
        # The results that are committed, and those that are found
        self.count = self._found = count
        self._outputs: list[Output] = []

    @abstractmethod
    def new_sink(self) -> Sink: ...

    def divide(self, pipeline: Pipeline) -> Sequence[Share] | None:
        """Takes the work up where the last attempt left it. None shares it out as for any query."""
        return None

    @abstractmethod
    def saving(self, outputs: list[Output], count: int) -> Callable[[], None]:
        """Called while no turn is under way. Gives the work that commits a round, which ends at position `count`."""

    @property
    def seconds(self) -> float:
        return self._seconds_used + self.run.deadline.elapsed

    def run_rounds(self) -> Summary:
        try:
            self.attempt.check_version()
            self._begin_round()
            asyncio.run(self.run.run_with_checkpoints(self))
        except Exception as error:
            # The frames of `asyncio.run` hold its task, which holds the error: a cycle that would keep the graph.
            traceback.clear_frames(error.__traceback__)
            # A statement that is cancelled at the deadline takes its transaction along, and the unsaved round.
            if not self.run.deadline.passed:
                raise
            self.run.executor.wait_until_idle()
            self.run.executor.lost_a_turn = True
        self.attempt.check()
        summary = self.run.summary(self.count)
        return replace(summary, seconds=round(self.seconds, 6), warnings=self.run.warnings(self.count))

    def close(self) -> None:
        self.run.close_and_wait()
        self._outputs = []

    def add(self, output: Output) -> None:
        self._outputs.append(output)
        self._room -= len(output.chunk) + sum(rows.nbytes for rows in output.unwritten)
        self._found += output.rows

    def is_due(self) -> bool:
        return self._room <= 0 or time.monotonic() >= self._round_ends

    def take(self) -> Callable[[], None]:
        save = self.saving(self._outputs, self._found)
        self._begin_round()
        return save

    def commit(self, progress: float, count: int, checkpoint: dict[str, Any] | None, chunks: list[StoredChunk]) -> None:
        if chunks:
            self._check_quota(chunks)
        self.attempt.lease.record(progress, count, checkpoint, chunks)
        self.count = count

    def _divide(self, pipeline: Pipeline) -> Sequence[Share] | None:
        self.attempt.check_version(self.source.info)
        return self.divide(pipeline)

    def _begin_round(self) -> None:
        self._outputs = []
        self._room, self._round_ends = _ROUND_BYTES, time.monotonic() + _ROUND_SECONDS

    def _check_quota(self, chunks: list[StoredChunk]) -> None:
        settings = self.attempt.runtime.settings
        own, total = (stored + size_of(chunks) for stored in self.attempt.lease.stored_bytes())
        if own > settings.max_job_bytes:
            raise TooLarge(
                hinted(
                    "The results outgrew {MOTIFBASE_MAX_JOB_BYTES} ({:,}). Those so far are kept. "
                    "Set {limit}, return less, count with {store=false}, or raise the setting.",
                    settings.max_job_bytes,
                ),
                "job_results_too_large",
            )
        if total > settings.max_total_job_bytes:
            raise TooLarge(
                hinted(
                    "The results of all jobs outgrew {MOTIFBASE_MAX_TOTAL_JOB_BYTES} ({:,}). Those so far are kept. "
                    "Delete some jobs, or raise the setting.",
                    settings.max_total_job_bytes,
                ),
                "job_storage_full",
            )
