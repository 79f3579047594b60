"""Measures the rows and the time of each step, for PROFILE. No other run comes here."""

import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import Any

from motifbase.execution.batch import Batch, Batches
from motifbase.execution.operators.building import OperatorBuilder
from motifbase.execution.operators.nesting import Chain, ChainSource, OneRow
from motifbase.execution.operators.operator import Operator, Puller, Source
from motifbase.execution.pipeline import Pipeline
from motifbase.execution.sinks.sink import CountSink, Output
from motifbase.model.hosts.elements import Elements
from motifbase.model.queries.plan import Project
from motifbase.model.queries.statement import PROFILE_COLUMNS
from motifbase.model.queries.step import Plan, Step
from motifbase.planning.estimates import estimated_rows
from motifbase.planning.match_plan import MatchPlan
from motifbase.planning.physical import MatchPlanner, PhysicalPlan
from motifbase.planning.prepared import Prepared, PreparedMatch
from motifbase.planning.printing import steps_with_lines


class ProfiledPipeline(Pipeline):
    def table(self) -> Batch:
        """What has been measured so far."""
        steps, meter = [id(step) for step, _ in self._lines], self._meter
        estimates = [round(self._estimates[step]) for step in steps]
        with meter.lock:
            rows = [meter.rows[meter.same_rows.get(step, step)] for step in steps]
            seconds = [round(meter.seconds[step], 6) for step in steps]
        columns = [line for _, line in self._lines], estimates, rows, seconds
        return Batch.of(len(steps), dict(zip(PROFILE_COLUMNS, columns, strict=True)))

    def _build(self, prepared: Prepared, planner: MatchPlanner, elements: Elements) -> OperatorBuilder:
        self._meter, plans = _Meter(), dict[PreparedMatch, MatchPlan]()
        # One at a time, since to find a match's candidates may take longer than its search.
        for match in prepared.matches:
            with self._meter.timing(match):
                plans |= planner.plan(replace(prepared, matches=[match])).match_plans
        self.plan = replace(planner.plan(replace(prepared, matches=[])), prepared=prepared, match_plans=plans)
        self._lines = list(steps_with_lines(self.plan, prepared.steps))
        self._estimates = estimated_rows(prepared, planner.host, planner.parameters)
        return _MeteringBuilder(self._meter, self.plan, planner, elements)


class DroppingSink(CountSink):
    def flush(self) -> Output:
        return Output()


class _Clock(threading.local):
    # The time that this thread has given to steps
    assigned = 0.0


class _Meter:
    """By the `id` of each step. Its time is without that of the steps before it or inside it, and is of all threads."""

    def __init__(self) -> None:
        self.rows, self.seconds = Counter[int](), defaultdict[int, float](float)
        # For a step that has no operator, the one whose rows it passes on
        self.same_rows: dict[int, int] = {}
        self.lock, self._clock = threading.Lock(), _Clock()

    @contextmanager
    def timing(self, step: Step) -> Iterator[None]:
        began, assigned = time.perf_counter(), self._clock.assigned
        try:
            yield
        finally:
            own = time.perf_counter() - began - (self._clock.assigned - assigned)
            self._clock.assigned += own
            with self.lock:
                self.seconds[id(step)] += own

    def metered(self, step: Step, batches: Batches) -> Batches:
        while True:
            with self.timing(step):
                batch = next(batches, None)
            if batch is None:
                return
            with self.lock:
                self.rows[id(step)] += batch.count if isinstance(batch, Batch) else 0
            yield batch

    def note_projections(self, steps: Plan) -> None:
        for before, step in pairwise(steps):
            if isinstance(step, Project):
                self.same_rows[id(step)] = self.same_rows.get(id(before), id(before))


class _Metered(Operator, Source):
    def __init__(self, step: Step, inner: Any, meter: _Meter) -> None:
        self._step, self._inner, self._meter = step, inner, meter
        self.shards = inner.shards if isinstance(inner, Source) else []

    def run(self, batches: Batches) -> Batches:
        return self._meter.metered(self._step, self._inner.run(batches))

    def produce(self, puller: Puller) -> Batches:
        return self._meter.metered(self._step, self._inner.produce(puller))


class _MeteringBuilder(OperatorBuilder):
    def __init__(self, meter: _Meter, plan: PhysicalPlan, planner: MatchPlanner, elements: Elements) -> None:
        self._meter = meter
        for steps in plan.prepared.subqueries.values():
            meter.note_projections(steps)
        super().__init__(plan, planner, elements)
        self._may_fuse = False

    def source(self, steps: Plan) -> ChainSource:
        self._meter.note_projections(steps)
        with self._meter.timing(steps[0]):
            whole = super().source(steps)
        if not isinstance(whole.source, OneRow):
            whole.source = _Metered(steps[0], whole.source, self._meter)
        return whole

    def chain(self, steps: Plan, is_inner: bool) -> Chain:
        self._meter.note_projections(steps)
        return super().chain(steps, is_inner)

    def _for_each_row(self, step: Step, before: Operator) -> Operator:
        return _Metered(step, super()._for_each_row(step, before), self._meter)

    def _operator(self, prepared: Step, is_inner: bool) -> Operator:
        with self._meter.timing(prepared):
            return _Metered(prepared, super()._operator(prepared, is_inner), self._meter)
