"""Gives each row its paths. What is wanted of them decides in which order they are searched.

| wanted | search |
|---|---|
| every path, or their number | depth first, in listing.py |
| the few shortest, or only their ends | over states, in ranking.py |
| the few cheapest | over states, in cheapest.py |
| the shortest, where the states are the vertices | breadth first, in breadth.py |
"""

from collections.abc import Iterator
from copy import copy

import numpy as np

from motifbase.execution.batch import Batch, Batches
from motifbase.execution.columns import NULL
from motifbase.execution.context import Context
from motifbase.execution.operators.graph.joining import Pool
from motifbase.execution.operators.operator import BatchOperator
from motifbase.execution.paths.breadth import Breadth
from motifbase.execution.paths.listing import lightly_listed, listed
from motifbase.execution.paths.ranking import ranked
from motifbase.execution.paths.results import Found, Pairs, Results, wants_steps
from motifbase.execution.paths.stepping import Stepper
from motifbase.graph.host import Host
from motifbase.kernels.pausing import Pause
from motifbase.model.arrays import Int64s
from motifbase.planning.steps import Expand

_MANY_ROWS = 64


class Work:
    """It stands for the operator among a run's searches. The pool refers to those, so that would be a cycle."""

    states = mappings = cache_bytes = 0


class PathOperator(BatchOperator):
    def __init__(self, step: Expand, context: Context, host: Host, searches: Pool[Breadth] | None, work: Work) -> None:
        self._step, self._context, self._host, self._searches = step, context, host, searches
        self._work = work

    def process(self, batch: Batch) -> Batches:
        step, course = self._step, self._step.course
        stepper = Stepper(step, self._context, self._host, batch, self._work)
        fits = stepper.near != NULL
        if stepper.far is not None:
            fits &= stepper.far != NULL
        # A simple path may come back by the edge that it went by.
        most = self._host.info.edge_count + 1 if course.most is None and course.mode != "WALK" else course.most
        if not fits.any() or (most is not None and most < course.least):
            return
        results = Results(stepper)
        for found in self._found(stepper, results, fits.nonzero()[0]):
            if isinstance(found, Found) and len(found.rows):
                yield results.rows(found, step.read)
            else:
                yield found if isinstance(found, Pause) else Pause.SHORT

    def _found(self, stepper: Stepper, results: Results, rows: Int64s) -> Iterator[Found | Pause]:
        step = self._step
        if not step.selector:
            yield from listed(stepper, results, rows)
        elif not self._searches:
            if self._is_worth_listing(len(rows)):
                rows = yield from lightly_listed(stepper, results, rows)
            yield from self._ranked(stepper, results, Pairs(rows, None if stepper.far is None else stepper.far[rows]))
        else:
            with self._searches.borrowed() as search:
                for found in search.found(stepper, rows):
                    yield from self._ranked(stepper, results, found) if isinstance(found, Pairs) else (found,)

    def _is_worth_listing(self, rows: int) -> bool:
        """Where only a rule chose among the paths, all will do. The kernel lists them sooner than states are made."""
        step = self._step
        if step.written.selector or step.where or wants_steps(step, ()):
            return False
        return (step.far_is_bound or not step.across_ends) and (step.any_will_do or rows >= _MANY_ROWS)

    def _ranked(self, stepper: Stepper, results: Results, pairs: Pairs) -> Iterator[Found | Pause]:
        """Where any path will do, an end has a failure only if every path to it has one."""
        for found in ranked(stepper, results, pairs):
            if isinstance(found, Found) and self._step.any_will_do and stepper.failures and found.faults is not None:
                failed, strict = np.flatnonzero(found.faults != NULL), copy(stepper)
                strict.is_strict, is_by_end = True, pairs.ends is not None or not self._step.across_ends
                keys, found = _keys(found, is_by_end), found._replace(faults=(faults := found.faults.copy()))
                for sound in ranked(
                    strict, Results(strict), Pairs(found.rows[failed], found.ends[failed] if is_by_end else None)
                ):
                    if isinstance(sound, Found):
                        faults[np.isin(keys, _keys(sound, is_by_end))] = NULL
                    yield Pause.SHORT
            yield found


def _keys(found: Found, is_by_end: bool) -> Int64s:
    return found.rows.astype(np.int64) << 32 | found.ends * is_by_end
