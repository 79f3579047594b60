"""Grouping, sorting and slicing inside a subquery, where they hold for each outer row apart.

Each of these operators is given the outer rows, and runs the steps before its own itself, on a piece of them at a time.
The number of the outer row is then one more key.
"""

from abc import abstractmethod
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any

import numpy as np

from motifbase.execution.batch import BATCH_ROWS, Batch, Batches
from motifbase.execution.columns import Repeated, Vertices, to_values
from motifbase.execution.context import Context
from motifbase.execution.operators.nesting import OUTER_ROW, numbered, outer_rows
from motifbase.execution.operators.operator import BatchOperator, Operator
from motifbase.execution.operators.relational import OPERATORS
from motifbase.execution.operators.relational.groups import held_bytes
from motifbase.kernels.pausing import Pause
from motifbase.model.arrays import Int64s
from motifbase.model.errors import TooLarge
from motifbase.model.queries.expression import Variable
from motifbase.model.queries.plan import ACROSS_ROWS, Aggregate, Distinct, Limit, Skip, Sort, SortKey
from motifbase.model.queries.step import Plan, Step
from motifbase.planning.liveness import inner_plans

# Pieces grow or shrink so that each leads to about so many inner rows, which is what must be held at once.
_INNER_ROWS = 2 * BATCH_ROWS
_FIRST_PIECE, _LARGEST_PIECE, _GROWTH = 16, 1 << 13, 8
# In inner rows: what it costs to start a plan, what that costs more for each outer row, and the work between two pauses
_START_COST, _ROW_COST, _PAUSE_COST = 4096, 64, 16384


class _Piece:
    """Some outer rows, and what the earlier steps make of them."""

    def __init__(self, rows: Batch, before: Operator) -> None:
        self.size, self.inner_rows, self._batches = len(rows), 0, before.run(iter([rows]))
        self.unfinished: Int64s = np.empty(0, np.int64)

    def __iter__(self) -> Batches:
        for batch in self._batches:
            self.inner_rows += len(batch) if isinstance(batch, Batch) else 0
            yield batch


class _ForEachRow(BatchOperator):
    def __init__(self, step: Any, before: Operator, context: Context) -> None:
        self._step, self._before, self._context = step, before, context
        self._size = _FIRST_PIECE

    def process(self, batch: Batch) -> Batches:
        waiting = np.arange(len(batch))
        while len(waiting):
            outer = batch.take(rows := waiting[: self._size])
            unfinished = rows[(yield from self._run(outer))]
            waiting = waiting[len(rows) - len(unfinished) :]
            waiting[: len(unfinished)] = unfinished
            yield from self._context.pause()

    def _run(self, outer: Batch) -> Generator[Batch | Pause, None, Int64s]:
        """Returns the places of the rows that must be run again."""
        piece, has_given = _Piece(numbered(outer, outer.names), self._before), False
        try:
            for found in self._apart(piece) if len(outer) > 1 else self._as_usual(self._step, piece):
                has_given |= isinstance(found, Batch)
                yield _with_outer(found, outer) if isinstance(found, Batch) else found
        except TooLarge:
            # Fewer may fit.
            if has_given or len(outer) == 1:
                raise
            self._size = max(1, len(outer) // _GROWTH)
            return np.arange(len(outer))
        most = len(outer) - len(piece.unfinished) if len(piece.unfinished) else max(self._size, len(outer) * _GROWTH)
        self._size = max(1, min(most, _LARGEST_PIECE, len(outer) * _INNER_ROWS // (1 + piece.inner_rows)))
        return piece.unfinished

    def _as_usual(self, step: Step, batches: Any) -> Batches:
        return OPERATORS[type(step)](step, self._context).run(iter(batches))

    @abstractmethod
    def _apart(self, piece: _Piece) -> Batches: ...


class _Aggregate(_ForEachRow):
    def _apart(self, piece: _Piece) -> Batches:
        is_empty = np.ones(piece.size, np.bool_)
        for found in self._as_usual(replace(self._step, keys=(OUTER_ROW, *self._step.keys)), piece):
            if isinstance(found, Batch):
                is_empty[outer_rows(found)] = False
            yield found
        if not self._step.keys and len(rows := np.flatnonzero(is_empty).astype(np.int32)):
            [nothing] = (found for found in self._as_usual(self._step, ()) if isinstance(found, Batch))
            values = {name: Repeated(to_values(nothing.column(name))[0], len(rows)) for name in nothing.names}
            yield Batch.of(len(rows), {**values, OUTER_ROW: Vertices(rows)})


class _Distinct(_ForEachRow):
    def _apart(self, piece: _Piece) -> Batches:
        return self._as_usual(Distinct((OUTER_ROW, *self._step.names)), piece)


class _Sort(_ForEachRow):
    def _apart(self, piece: _Piece) -> Batches:
        keys, limit = (SortKey(Variable(OUTER_ROW)), *self._step.keys), self._step.limit
        batches = self._as_usual(Sort(keys, None, self._step.kept | {OUTER_ROW}), piece)
        return batches if limit is None else _Tally(piece.size, limit).sliced(batches, first=True)


class _Skip(_ForEachRow):
    def _apart(self, piece: _Piece) -> Batches:
        return _Tally(piece.size, self._step.count).sliced(iter(piece), first=False)


class _Limit(_ForEachRow):
    """An outer row that has enough may lead to more without end. Once that has cost enough, the others start again."""

    def _apart(self, piece: _Piece) -> Batches:
        tally, held, waste = _Tally(piece.size, self._step.count), list[Batch](), 0
        reserved = self._context.memory.reserve("LIMIT in a subquery", "lower the limit")
        for found in piece if self._step.count else ():
            if isinstance(found, Pause):
                waste += _PAUSE_COST
            elif kept := tally.part(found, first=True):
                held.append(kept.owned())
                reserved.grow(held_bytes(map(held[-1].column, kept.names)))
                waste += len(found) - len(kept)
            else:
                waste += len(found)
            full = np.count_nonzero(tally.counts == self._step.count)
            if full == piece.size or (full and waste > _START_COST * full + _ROW_COST * piece.size):
                piece.unfinished = np.flatnonzero(tally.counts < self._step.count)
                break
            yield Pause.SHORT
        for kept in held:
            if len(rows := np.flatnonzero(~np.isin(outer_rows(kept), piece.unfinished))):
                yield kept.take(rows)


class _Tally:
    """Counts each outer row's inner ones by their weights, up to `most`."""

    def __init__(self, size: int, most: int) -> None:
        self.counts, self._most = np.zeros(size, object if most >> 62 else np.int64), most

    def sliced(self, batches: Batches, first: bool) -> Batches:
        for batch in batches:
            yield (isinstance(batch, Batch) and self.part(batch, first)) or Pause.SHORT

    def part(self, batch: Batch, first: bool) -> Batch | None:
        """Those of its rows that are among the first `most` of their outer row, or else those that are not."""
        order = np.argsort(outer_rows(batch), kind="stable")
        owners = outer_rows(batch)[order]
        weights = np.ones(len(batch), np.int64) if batch.weights is None else batch.weights[order]
        weights = weights.astype(object) if (batch.count + self._most) >> 62 else weights
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        before = np.cumsum(weights) - weights
        before += np.repeat(self.counts[owners[starts]] - before[starts], np.diff(starts, append=len(batch)))
        within = np.clip(self._most - before, 0, weights)
        self.counts[owners[starts]] += np.add.reduceat(within, starts).astype(self.counts.dtype)
        left = within if first else weights - within
        if not len(places := np.flatnonzero(left)):
            return None
        return batch.take(order[places]).weighted(None if batch.weights is None else left[places])


def _with_outer(found: Batch, outer: Batch) -> Batch:
    """With the outer row's own number, and with its values, which a step such as Aggregate drops."""
    rows = outer_rows(found).astype(np.int64) if len(outer) > 1 else np.zeros(len(found), np.int64)
    lost = outer.only({*outer.names}.difference(found.names) | {OUTER_ROW}).take(rows)
    return found.extended({name: lost.column(name) for name in lost.names})


FOR_EACH_ROW: dict[type[Step], Callable[[Step, Operator, Context], Operator]] = {
    Aggregate: _Aggregate,
    Distinct: _Distinct,
    Sort: _Sort,
    Skip: _Skip,
    Limit: _Limit,
}


def looks_across_rows(steps: Plan) -> bool:
    return any(isinstance(step, ACROSS_ROWS) or any(map(looks_across_rows, inner_plans(step))) for step in steps)
