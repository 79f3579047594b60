"""A job that runs a read query. Its groups and orders are not checkpointed, so each attempt starts over."""

from collections.abc import Callable
from contextlib import closing
from functools import partial

from motifbase.execution.sinks.encoding import summary_json
from motifbase.execution.sinks.rows import RowSink
from motifbase.execution.sinks.sink import CountSink, Output, Sink
from motifbase.formats.writers.value_types import ColumnTypes
from motifbase.model.errors import Busy, Conflict
from motifbase.model.queries.statement import Request
from motifbase.service.jobs.attempt import Attempt, Outcome
from motifbase.service.jobs.chunks import pack_rows
from motifbase.service.jobs.rounds import Rounds
from motifbase.service.queries.request import request_reader
from motifbase.storage.jobs.queue import MOST_LOSSES


def run_query(attempt: Attempt) -> Outcome:
    job = attempt.job
    if job.count:
        # Each attempt seems to get further, so the queue alone would let a job take its workers down for ever.
        if job.epoch + 1 >= MOST_LOSSES:
            raise Conflict(
                f"The job lost its worker {MOST_LOSSES} times. See the workers' logs and memory.", "worker_lost"
            )
        attempt.lease.start_over()
    reader = attempt.runtime.part(request_reader)
    request = reader.query(job.request["query"], attempt.deadline(), default_timeout=None)
    with closing(_QueryJob(attempt, request)) as rounds:
        try:
            summary = rounds.run_rounds()
        except Busy:
            # It is queued again, and has lost no worker.
            rounds.run.executor.wait_until_idle()
            if rounds.count:
                attempt.lease.start_over()
            raise
    return Outcome(summary_json(summary), summary.status)


class _QueryJob(Rounds):
    def __init__(self, attempt: Attempt, request: Request) -> None:
        super().__init__(attempt, request, seconds_used=0, count=0)
        self._types = ColumnTypes.unknown(len(attempt.job.request["columns"]))

    def new_sink(self) -> Sink:
        output, memory = self.run.request.statement.output, self.run.executor.memory
        return RowSink(output, self.source.elements, None, memory) if self.attempt.job.request["store"] else CountSink()

    def saving(self, outputs: list[Output], count: int) -> Callable[[], None]:
        return partial(self._save, outputs, count)

    def _save(self, outputs: list[Output], count: int) -> None:
        chunks = list(pack_rows((rows for output in outputs for rows in output.unwritten), self._types))
        self.commit(0, count, None, chunks)
