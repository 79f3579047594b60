"""The operators that pass rows on as they come."""

import threading
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from motifbase.execution.batch import BATCH_ROWS, Batch, Batches, summable
from motifbase.execution.columns import Repeated
from motifbase.execution.context import Context
from motifbase.execution.expressions.attempts import fault_column, screened
from motifbase.execution.expressions.evaluation import at_hand, evaluate_in_pieces, lists_to_unwind, matching_rows
from motifbase.execution.expressions.scope import flattened
from motifbase.execution.operators.operator import BatchOperator, Operator
from motifbase.execution.operators.relational.groups import Groups
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.queries.expression import Expression, is_volatile
from motifbase.model.queries.plan import Distinct, Extend, Filter, Unwind
from motifbase.planning.steps import Screen

_FIRST_SCREENED = 1024


class _ExpressionOperator(BatchOperator):
    def __init__(self, expression: Expression, context: Context) -> None:
        self._expression, self._context = expression, context

    @cached_property
    def _volatile(self) -> bool:
        return is_volatile(self._expression)

    def _pieces(self, batch: Batch) -> Iterable[Batch]:
        return batch.unweighted() if batch.weights is not None and self._volatile else (batch,)


class FilterOperator(_ExpressionOperator):
    def __init__(self, step: Filter, context: Context) -> None:
        super().__init__(step.condition, context)

    def process(self, batch: Batch) -> Batches:
        for piece in self._pieces(batch):
            [rows] = (yield from matching_rows(self._expression, piece, self._context)).nonzero()
            if len(rows):
                yield piece if len(rows) == len(piece) else piece.take(rows)
            else:
                yield from self._context.pause()


class ScreenOperator(BatchOperator):
    def __init__(self, step: Screen, context: Context) -> None:
        self._step, self._context = step, context
        # Failing rows are slow to single out. If all fail, the first few should end the query.
        self._at_once = _FIRST_SCREENED

    def process(self, batch: Batch) -> Batches:
        for piece in batch.pieces(self._at_once):
            passing, faults = yield from screened([self._step.condition], piece, self._context)
            self._at_once = BATCH_ROWS if faults is None else _FIRST_SCREENED
            if len(rows := np.flatnonzero(passing)):
                yield piece.extended({self._step.faults: fault_column(faults, len(piece))}).take(rows)
            else:
                yield from self._context.pause()


class ExtendOperator(_ExpressionOperator):
    def __init__(self, step: Extend, context: Context) -> None:
        super().__init__(step.expression, context)
        self._name = step.name

    def process(self, batch: Batch) -> Batches:
        if (column := at_hand(self._expression, batch, self._context)) is not None:
            yield batch.extended({self._name: column})
            return
        for piece in self._pieces(batch):
            for found in evaluate_in_pieces(self._expression, piece, self._context):
                yield found if isinstance(found, Pause) else found.rows.extended({self._name: found.result})


class UnwindOperator(_ExpressionOperator):
    def __init__(self, step: Unwind, context: Context) -> None:
        super().__init__(step.expression, context)
        self._name = step.name

    def process(self, batch: Batch) -> Batches:
        for piece in self._pieces(batch):
            for lists in lists_to_unwind(self._expression, piece, self._context):
                if isinstance(lists, Pause):
                    yield lists
                    continue
                for rows, items in flattened(lists.result, self._context.vectorized):
                    found = lists.rows.take(rows).extended({self._name: items})
                    yield found if found.weights is None else found.weighted(summable(found.weights))
            yield from self._context.pause()


class DistinctOperator(Operator):
    def __init__(self, step: Distinct, context: Context) -> None:
        self._names, self._context, self._lock = step.names, context, threading.Lock()
        self._seen = Groups(max(len(step.names), 1), context)

    def run(self, batches: Batches) -> Batches:
        own: Groups | None = None
        for batch in batches:
            if not isinstance(batch, Batch):
                yield batch
                continue
            rows = batch.only(self._names).weighted(None)
            # Rather than wait for the common table, a thread drops the rows that it has lately had itself.
            if self._lock.locked():
                own = own if own and own.count < BATCH_ROWS else Groups(max(len(self._names), 1), self._context)
                rows = yield from self._new_to(own, rows)
            if len(rows):
                # The thread that has the lock may be waiting for its next turn, on this very thread.
                while not self._lock.acquire(timeout=0.001):
                    yield Pause.SHORT
                try:
                    rows = yield from self._new_to(self._seen, rows)
                finally:
                    self._lock.release()
            yield from (rows,) if len(rows) else self._context.pause()

    def _new_to(self, seen: Groups, rows: Batch) -> Pausable[Batch]:
        _, firsts = yield from seen.number([rows.column(name) for name in self._names] or [Repeated(None, len(rows))])
        return rows if len(firsts) == len(rows) else rows.take(firsts)
