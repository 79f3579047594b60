"""Lists the trails that a variable-length edge stands for: depth first, many trails at a step."""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from motifbase.execution.batch import BATCH_ROWS, Batch, Batches
from motifbase.execution.columns import NULL, Column, Edges, Vertices, vertex_numbers
from motifbase.execution.context import Context
from motifbase.execution.expressions.attempts import Screening, either_fault, fault_column, screened
from motifbase.execution.operators.graph.edges import EdgeFinder, avoided
from motifbase.execution.operators.graph.joining import joined, spread
from motifbase.execution.operators.operator import BatchOperator
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.matching.problem import bytes_in
from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.model.graph import GraphInfo
from motifbase.model.hosts.elements import FoundEdges
from motifbase.model.memory import Reservation
from motifbase.model.queries.expression import Expression
from motifbase.model.queries.values import EdgeValue
from motifbase.planning.steps import Expand

# Trails whose ends' edges are read at once
_ENDS_AT_ONCE = 4096
# Edges in the trails of one batch
_MOST_CELLS = 4 * BATCH_ROWS
# Of the Python objects that wait at each length, and of an edge in a list
_LEVEL_BYTES, _EDGE_VALUE_BYTES = 4096, 96


class _Trails(NamedTuple):
    """Of one length."""

    rows: Int64s
    ends: Int32s
    # Those to avoid, and then the trail's own
    edges: Int64s
    # As in a Screening
    faults: np.ndarray | None = None

    def where(self, chosen: Bools | Int64s | slice) -> "_Trails":
        faults = None if self.faults is None else self.faults[chosen]
        return _Trails(self.rows[chosen], self.ends[chosen], self.edges[chosen], faults)

    def extended(self, chosen: Int64s, found: FoundEdges, entries: Int64s) -> "_Trails":
        """Each chosen trail by the edge beside it, unless it has that already."""
        edges, faults = self.edges.take(chosen, axis=0), None if self.faults is None else self.faults[chosen]
        edges = np.column_stack((edges, found.handles[entries]))
        longer = _Trails(self.rows[chosen], found.far_ends[entries], edges, faults)
        repeating = (edges[:, :-1] == edges[:, -1:]).any(axis=1)
        return longer.where(~repeating) if repeating.any() else longer

    def after(self, screening: Screening) -> "_Trails":
        return self._replace(faults=either_fault(self.faults, screening.faults)).where(screening.passing)


class TrailOperator(BatchOperator):
    def __init__(self, step: Expand, context: Context, info: GraphInfo) -> None:
        self._step, self._context, self._finder = step, context, EdgeFinder(step, context.elements, info)

    def process(self, batch: Batch) -> Batches:
        step, near = self._step, vertex_numbers(batch.column(self._step.near))
        start = _Trails(np.arange(len(batch)), near, avoided(batch, step.avoid)).where(near != NULL)
        far = vertex_numbers(batch.column(step.far)) if step.far_is_bound else None
        start = yield from self._meeting(step.each_vertex, batch, start, Vertices(start.ends))
        if step.shortest:
            for row in range(len(start.rows)):
                yield from self._shortest(batch, start.where(slice(row, row + 1)), far)
            return
        listed = self._reserve()
        for trails in self._trails(batch, start, step.least, step.most):
            if isinstance(trails, _Trails) and far is not None:
                trails = trails.where(trails.ends == far[trails.rows])
            if not (isinstance(trails, _Trails) and len(trails.rows)):
                yield Pause.SHORT
                continue
            # The last batch may still be in use while this one is made.
            listed.resize(2 * _EDGE_VALUE_BYTES * trails.edges.size * bool(step.named))
            yield self._rows(batch, start, trails)

    def _shortest(self, batch: Batch, start: _Trails, far: Int32s | None) -> Batches:
        """One length after another, since a condition on the whole path may rule out the shorter ones."""
        step, settled = self._step, np.empty(0, np.int32)
        for length in count(step.least) if step.most is None else range(step.least, step.most + 1):
            if length:
                settled = np.union1d(settled, start.ends)
            if far is not None and (far[start.rows[0]] in settled or far[start.rows[0]] == NULL):
                return
            reached, any_trail = settled, False
            for trails in self._trails(batch, start, length, length):
                yield Pause.SHORT
                if not isinstance(trails, _Trails):
                    continue
                any_trail, wanted = True, ~np.isin(trails.ends, reached if step.shortest == "one" else settled)
                trails = trails.where(wanted if far is None else wanted & (trails.ends == far[trails.rows]))
                if len(trails.rows) and step.where:
                    rows = self._rows(batch, start, trails)
                    trails = trails.after((yield from screened(step.where, rows, self._context)))
                if step.shortest == "one":
                    trails = trails.where(np.unique(trails.ends, return_index=True)[1])
                if len(trails.rows):
                    reached = np.union1d(reached, trails.ends)
                    yield self._rows(batch, start, trails)
                    if far is not None and step.shortest == "one":
                        return
            if not any_trail:
                return
            settled = reached

    def _trails(self, batch: Batch, start: _Trails, least: int, most: int | None) -> Iterator[_Trails | Pause]:
        stack: list[Iterator[_Trails | Pause]] = [iter([start] * bool(len(start.rows)))]
        while stack:
            trails, length = next(stack[-1], None), len(stack) - 1
            if trails is None:
                del stack[-1]
                continue
            yield trails if length >= least else Pause.SHORT
            if isinstance(trails, _Trails) and (most is None or length < most):
                stack.append(self._longer(batch, trails))

    def _longer(self, batch: Batch, trails: _Trails) -> Iterator[_Trails | Pause]:
        step, at_once = self._step, min(BATCH_ROWS, _MOST_CELLS // (trails.edges.shape[1] + 1) + 1)
        reserved = self._reserve()
        for first in range(0, len(trails.rows), _ENDS_AT_ONCE):
            part = trails.where(slice(first, first + _ENDS_AT_ONCE))
            starts, counts, found = self._finder.at(part.ends)
            for chosen, within in spread(counts, at_once):
                longer = part.extended(chosen, found, starts[chosen] + within)
                # All this waits while the longer trails are followed.
                reserved.resize(_LEVEL_BYTES + bytes_in(starts, counts, found, chosen, within, longer))
                longer = yield from self._meeting(step.each_edge, batch, longer, Edges(longer.edges[:, -1]))
                longer = yield from self._meeting(step.each_vertex, batch, longer, Vertices(longer.ends))
                yield longer if len(longer.rows) else Pause.SHORT

    def _reserve(self) -> Reservation:
        return self._context.memory.reserve("A variable-length edge", "give it a greatest length, as in [*..5]")

    def _meeting(
        self, conditions: Sequence[tuple[str, Expression]], batch: Batch, trails: _Trails, subjects: Column
    ) -> Pausable[_Trails]:
        if not (conditions and len(trails.rows)):
            return trails
        rows = batch.take(trails.rows).weighted(None).extended({name: subjects for name, _ in conditions})
        return trails.after((yield from screened([condition for _, condition in conditions], rows, self._context)))

    def _rows(self, batch: Batch, start: _Trails, trails: _Trails) -> Batch:
        step = self._step
        columns: dict[str, Column] = {} if step.far_is_bound else {step.far: Vertices(trails.ends)}
        if step.faults:
            columns[step.faults] = fault_column(trails.faults, len(trails.rows))
        if step.named or step.where:
            own = trails.edges[:, start.edges.shape[1] :][:, :: -1 if step.reversed else 1]
            columns[step.name] = [list(map(EdgeValue, handles)) for handles in own.tolist()]
        return joined(batch, trails.rows, columns)
