"""The one way from a query to its rows. Routes, jobs, the study and Dask workers all take it."""

import time
from collections.abc import Callable
from concurrent import futures

from motifbase.execution.batch import Batches
from motifbase.execution.operators.match import MatchOperator, start_search
from motifbase.execution.operators.rows import LimitOperator, Operator, ProjectOperator
from motifbase.execution.sinks.sink import Output, Sink
from motifbase.language.binding import bind
from motifbase.matching.matcher import UNLIMITED, Search
from motifbase.model.deadline import Deadline
from motifbase.model.host import Host
from motifbase.model.plan import Limit, Project
from motifbase.model.query import Query
from motifbase.planning.planner import PhysicalPlan, Planner, PlanningOptions


def build_pipeline(
    query: Query, counting: bool, host: Host, options: PlanningOptions, deadline: Deadline
) -> "Pipeline":
    """Blocks. Raises TimedOut, or a refusal."""
    logical = bind(query, counting)
    physical = Planner(host, options, deadline).plan(logical)
    return Pipeline(physical, deadline)


class Pipeline:
    """A plan's operators, for one run."""

    def __init__(self, plan: PhysicalPlan, deadline: Deadline) -> None:
        self.plan, self.deadline = plan, deadline
        self.source = MatchOperator(plan.match)
        self.searches: list[Search] = []
        # A Count has no operator: its sink adds up what arrives.
        self._operators: list[Operator] = [
            LimitOperator(step) if isinstance(step, Limit) else ProjectOperator(step)
            for step in plan.steps
            if isinstance(step, Limit | Project)
        ]

    def skip(self, roots: int, counted: int) -> None:
        """Go on from a checkpoint, at which so many roots had been taken and the searches had counted so much."""
        self.source.shards.next_root = roots
        results = self.source.claim(counted)
        for operator in self._operators:
            if isinstance(operator, LimitOperator):
                operator.claim(results)

    def batches(self, room: Callable[[], int] = lambda: UNLIMITED, search: Search | None = None) -> Batches:
        """One thread's share of the rows, a few milliseconds of work apart. A lone caller gets them all."""
        self.searches.append(search := search or start_search(self.source.plan))
        batches = self.source.run(search, room)
        for operator in self._operators:
            batches = operator.run(batches)
        return batches


class PipelineTask:
    """Pulls one thread's share of the rows into a sink, a turn at a time."""

    patient = False

    def __init__(self, pipeline: Pipeline, sink: Sink, threads: futures.Executor, search: Search | None = None) -> None:
        self.threads, self.finished = threads, False
        self._sink, self._deadline = sink, pipeline.deadline
        self._batches = pipeline.batches(sink.room, search)

    def take_turn(self, seconds: float) -> Output:
        until = time.perf_counter() + seconds
        while not self._deadline.passed:
            if (batch := next(self._batches, None)) is None:
                self.finished = True
                break
            self._sink.add(batch)
            if self._sink.room() <= 0 or time.perf_counter() >= until:
                break
        return self._sink.flush()
