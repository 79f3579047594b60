"""ORDER BY, of all rows or of the first few."""

from functools import cached_property

import numpy as np

from motifbase.execution import columns
from motifbase.execution.batch import BATCH_ROWS, Batch, Batches, concatenate_batches
from motifbase.execution.context import Context
from motifbase.execution.expressions.evaluation import evaluate_as_held
from motifbase.execution.operators.operator import BatchOperator
from motifbase.execution.operators.relational.blocking import BlockingOperator
from motifbase.execution.operators.relational.groups import held_bytes
from motifbase.execution.operators.relational.ordering import cutoff, ranks, sorted_rows
from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import Int64s
from motifbase.model.queries.expression import Variable, is_volatile
from motifbase.model.queries.plan import Sort
from motifbase.planning.shortlist import Shortlist

# For each row while they are sorted: the arrays of the sort itself, and the keys of Python's values
_SORTING_BYTES = 32
_GENERAL_KEY_BYTES = 120
# So many more rows than are wanted cost less to sort than to leave out.
_SURPLUS = 128
# Up to so many rows are sorted at once, in the hope that no more come.
_FEW_ROWS = 4096


class ShortlistOperator(BatchOperator):
    def __init__(self, step: Shortlist, context: Context) -> None:
        self._step, self._context = step, context

    def process(self, batch: Batch) -> Batches:
        (key, descending), room, context = self._step.key, self._step.limit, self._context
        if len(batch) > 2 * room + _SURPLUS:
            column = yield from evaluate_as_held(key, batch, context)
            found = yield from ranks(column, descending, context, room)
            if len(rows := (found <= cutoff(found, room)).nonzero()[0]) < len(batch):
                batch = batch.take(rows)
        yield batch


class SortOperator(BlockingOperator):
    def __init__(self, step: Sort, context: Context) -> None:
        super().__init__(context)
        self._step = step

    def start(self) -> "_Rows":
        return _Rows(self._step, self._context)


class _Rows:
    def __init__(self, step: Sort, context: Context) -> None:
        self._step, self._context = step, context
        # The columns to sort by. No variable's name has a NUL.
        self._keys = [e.name if isinstance(e, Variable) else f"\0{i}" for i, (e, _) in enumerate(step.keys)]
        self._batches, self._length, self._is_sorted = list[Batch](), 0, False
        self._reserved = context.memory.reserve("ORDER BY", "add a LIMIT, or return fewer rows or columns")

    @cached_property
    def _volatile(self) -> bool:
        return any(is_volatile(key.expression) for key in self._step.keys)

    def add(self, batch: Batch) -> Pausable[None]:
        limit, kept, context = self._step.limit, self._step.kept, self._context
        for piece in batch.unweighted() if batch.weights is not None and self._volatile else (batch,):
            named = {name: piece.held(name) for name in piece.names if kept is None or name in kept}
            for name, (key, _) in zip(self._keys, self._step.keys, strict=True):
                if name not in named:
                    named[name] = yield from evaluate_as_held(key, piece, context)
            rows = Batch.of(len(piece), named, piece.weights)
            if limit == 0:
                continue
            if not self._batches and len(rows) <= _FEW_ROWS:
                self._hold(rows.take((yield from self._order(rows))))
                self._is_sorted = True
            else:
                yield from self._keep(rows.take((yield from self._best(rows))))
            yield from context.pause()

    def merge(self, other: "_Rows") -> Pausable[None]:
        other._reserved.resize(0)
        for batch in other._batches:
            yield from self._keep(batch)

    def result(self) -> Batches:
        if not self._batches:
            return
        rows, limit = self._all(), self._step.limit
        order = None if self._is_sorted else (yield from self._order(rows))
        rows = rows.without({name for name in self._keys if name[0] == "\0"})
        for start in range(0, len(rows if order is None else order), BATCH_ROWS):
            batch = rows if order is None else rows.take(order[start : start + BATCH_ROWS])
            yield batch if limit is None else batch.head(limit)
            if limit is not None and (limit := limit - batch.count) <= 0:
                return

    def _keep(self, batch: Batch) -> Pausable[None]:
        self._hold(batch)
        self._is_sorted = False
        if (limit := self._step.limit) is not None and self._length > 2 * limit + _SURPLUS:
            rows = self._all()
            best = rows.take((yield from self._best(rows)))
            self._batches, self._length = [], 0
            self._reserved.resize(0)
            self._hold(best)

    def _hold(self, batch: Batch) -> None:
        per_row = sum(_GENERAL_KEY_BYTES if type(batch.others[name]) is list else 8 for name in self._keys)
        per_row += _SORTING_BYTES + (0 if batch.weights is None else 16)
        self._reserved.grow(held_bytes(batch.others.values()) + per_row * len(batch))
        self._batches.append(batch)
        self._length += len(batch)

    def _all(self) -> Batch:
        self._batches = [concatenate_batches(self._batches)]
        return self._batches[0]

    def _order(self, rows: Batch) -> Pausable[Int64s]:
        """Of those that are within the limit."""
        limit, best, keys = self._step.limit, None, []
        if len(rows) == 1:
            return np.zeros(1, np.int64)
        if limit is not None and len(rows) > limit + _SURPLUS:
            best = yield from self._best(rows)
        for name, key in zip(self._keys, self._step.keys, strict=True):
            column = rows.held(name) if best is None else columns.take(rows.held(name), best)
            keys.append((yield from ranks(column, key.descending, self._context)))
            yield from self._context.pause()
        order = (yield from sorted_rows(keys, self._context))[:limit]
        return order if best is None else best.take(order)

    def _best(self, rows: Batch) -> Pausable[Int64s]:
        """The rows that a sort would put first, ascending. A key is looked at only where those before it tie."""
        chosen, tied, room = [], np.arange(len(rows)), self._step.limit
        if room is None:
            return tied
        for name, key in zip(self._keys, self._step.keys, strict=True):
            if len(tied) <= room:
                break
            column = rows.held(name) if len(tied) == len(rows) else columns.take(rows.held(name), tied)
            found = yield from ranks(column, key.descending, self._context, room)
            worst = cutoff(found, room)
            chosen.append(tied[found < worst])
            tied, room = tied[found == worst], room - len(chosen[-1])
        (best := np.concatenate([*chosen, tied[:room]])).sort()
        return best
