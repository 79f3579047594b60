"""A census job. Its checkpoint is the tally of the graphs that are counted."""

import dataclasses
from collections.abc import Callable
from contextlib import closing
from functools import partial

from motifbase.counting.census.tally import Tally
from motifbase.execution.operators.graph.census import CensusSource
from motifbase.execution.pipeline import Pipeline
from motifbase.execution.sinks.sink import Output, Sink
from motifbase.questions.census import CensusRequest
from motifbase.service.jobs.attempt import Attempt, Outcome
from motifbase.service.jobs.rounds import Rounds


def run_census(attempt: Attempt) -> Outcome:
    with closing(_CensusJob(attempt)) as job:
        return job.outcome()


class _CensusJob(Rounds):
    def __init__(self, attempt: Attempt) -> None:
        self._request = request = CensusRequest(attempt.job.request, attempt.runtime.limits, default_timeout=None)
        stored = attempt.lease.checkpoint or {"tally": {}, "seconds": 0.0}
        request.tally = Tally(**stored["tally"])
        super().__init__(attempt, request.request, stored["seconds"], len(request.tally.done))

    def outcome(self) -> Outcome:
        summary = self.run_rounds()
        info = self.source.info or self.attempt.runtime.database.graph_info(self.attempt.job.graph)
        return Outcome(self._request.answer(summary, info), summary.status)

    def new_sink(self) -> Sink:
        return self._request.new_sink()

    def divide(self, pipeline: Pipeline) -> None:
        assert isinstance(pipeline.origin, CensusSource)
        pipeline.origin.done = set(self._request.tally.done)

    def saving(self, outputs: list[Output], count: int) -> Callable[[], None]:
        checkpoint = {"tally": dataclasses.asdict(self._request.tally), "seconds": self.seconds}
        return partial(self.commit, count / (1 + self._request.step.samples), count, checkpoint, [])
