"""Grouping, and the aggregating functions."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from motifbase.execution import columns
from motifbase.execution.batch import BATCH_ROWS, Batch, Batches
from motifbase.execution.columns import Column
from motifbase.execution.context import Context
from motifbase.execution.expressions.evaluation import evaluate
from motifbase.execution.operators.relational.accumulators import Accumulator, Count, Deviation, Entries, Sum
from motifbase.execution.operators.relational.blocking import BlockingOperator
from motifbase.execution.operators.relational.collectors import Collect, Different, Extreme, Percentile
from motifbase.execution.operators.relational.groups import Groups
from motifbase.kernels.pausing import Pausable
from motifbase.model.queries.expression import Expression, is_volatile
from motifbase.model.queries.plan import Aggregate, Aggregation

ACCUMULATORS: dict[str, type[Accumulator]] = {
    "count": Count,
    "sum": Sum,
    "avg": Sum,
    "min": Extreme,
    "max": Extreme,
    "collect": Collect,
    "stdev": Deviation,
    "stdevp": Deviation,
    "percentilecont": Percentile,
    "percentiledisc": Percentile,
}


class AggregateOperator(BlockingOperator):
    def __init__(self, step: Aggregate, context: Context) -> None:
        super().__init__(context)
        self._step = step

    def start(self) -> "_Aggregates":
        return _Aggregates(self._step, self._context)


class _Aggregates:
    def __init__(self, step: Aggregate, context: Context) -> None:
        self._step, self._context = step, context
        self._groups = Groups(len(step.keys), context) if step.keys else None
        self._reserved = context.memory.reserve("Aggregating", "ask for fewer groups or smaller lists")
        # Functions of the same arguments share one where they can, as sum and avg do.
        shared: dict[Hashable, tuple[Accumulator, tuple[Expression, ...]]] = {}
        self._serving = [
            shared.setdefault(_sharing_key(each), (self._new(each), each.arguments))[0] for each in step.aggregations
        ]
        self._accumulators = list(shared.values())

    @property
    def _size(self) -> int:
        return self._groups.count if self._groups else 1

    @cached_property
    def _volatile(self) -> bool:
        return any(is_volatile(argument) for each in self._step.aggregations for argument in each.arguments)

    def add(self, batch: Batch) -> Pausable[None]:
        for piece in batch.unweighted() if batch.weights is not None and self._volatile else (batch,):
            if self._groups:
                groups, _ = yield from self._groups.number([piece.held(name) for name in self._step.keys])
            else:
                groups = np.zeros(len(piece), np.int32)
            known: dict[Expression, Column] = {}
            for accumulator, arguments in self._accumulators:
                values = []
                for argument in arguments:
                    if (column := known.get(argument)) is None or self._volatile:
                        column = known[argument] = yield from evaluate(argument, piece, self._context)
                    values.append(column)
                entries = Entries(groups, values, piece.weights)
                if values and columns.has_nulls(values[0]):
                    entries = entries.take((~columns.nulls(values[0])).nonzero()[0])
                if len(entries.groups):
                    yield from accumulator.add(entries, self._size)
                yield from self._context.pause()
            self._account()

    def merge(self, other: "_Aggregates") -> Pausable[None]:
        if not other._size:
            return
        numbers = [np.zeros(1, np.int32)]
        if self._groups and other._groups:
            numbers = []
            for piece in other._keys().pieces():
                numbers.append((yield from self._groups.number([piece.column(name) for name in self._step.keys]))[0])
                yield from self._context.pause()
        groups = np.concatenate(numbers)
        for (accumulator, _), (theirs, _) in zip(self._accumulators, other._accumulators, strict=True):
            yield from accumulator.merge(theirs, groups, self._size)
            yield from self._context.pause()
        other._reserved.resize(0)
        self._account()

    def result(self) -> Batches:
        if not self._size:
            return
        found = {}
        for aggregation, accumulator in zip(self._step.aggregations, self._serving, strict=True):
            found[aggregation.name] = yield from accumulator.result(aggregation.function, self._size)
            yield from self._context.pause()
        yield from self._keys().extended(found).pieces(4 * BATCH_ROWS)

    def _new(self, aggregation: Aggregation) -> Accumulator:
        inner = ACCUMULATORS[aggregation.function](aggregation.function, self._context)
        if aggregation.distinct and not isinstance(inner, Extreme):
            return Different(inner, len(aggregation.arguments), bool(self._groups), self._context)
        return inner

    def _keys(self) -> Batch:
        keys = {name: self._groups.keys(i) for i, name in enumerate(self._step.keys)} if self._groups else {}
        return Batch.of(self._size, keys)

    def _account(self) -> None:
        self._reserved.resize(sum(accumulator.bytes for accumulator, _ in self._accumulators))


def _sharing_key(aggregation: Aggregation) -> Hashable:
    kind = ACCUMULATORS[aggregation.function]
    return aggregation.function if kind is Extreme else kind, aggregation.arguments, aggregation.distinct
