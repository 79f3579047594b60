"""The operators that run other chains of operators."""

import threading
from collections.abc import Iterable, Sequence

import numpy as np

from motifbase.execution.batch import Batch, Batches, concatenate_batches
from motifbase.execution.columns import Repeated, Vertices, vertex_numbers
from motifbase.execution.operators.graph.joining import joined
from motifbase.execution.operators.operator import BatchOperator, Operator, Puller, Source
from motifbase.kernels.pausing import Pause
from motifbase.model.arrays import Int32s
from motifbase.model.queries.plan import LeftJoin, Project, Union
from motifbase.model.queries.step import Plan
from motifbase.planning.liveness import reads

# The column that says which outer row an inner one came from. No variable's name has a NUL. It is a column of
# Vertices, since that is the kind whose rows are taken soonest.
_OUTER_ROW = "\0row"
# Up to so many rows keep their order through an OPTIONAL MATCH, as one expects after ORDER BY and LIMIT.
_MOST_KEPT_IN_ORDER = 1 << 14


class Chain(Operator):
    def __init__(self, operators: Sequence[Operator]) -> None:
        self.operators = operators

    def run(self, batches: Batches) -> Batches:
        for operator in self.operators:
            batches = operator.run(batches)
        return batches


class ChainSource(Source):
    def __init__(self, source: Source, chain: Chain) -> None:
        self.source, self.chain, self.shards = source, chain, source.shards

    def produce(self, puller: Puller) -> Batches:
        return self.chain.run(self.source.produce(puller))


class OneRow(Source):
    """The row with no columns that a query starts from. The first thread gets it."""

    def __init__(self) -> None:
        self.shards, self._untaken = [], threading.Lock()

    def produce(self, puller: Puller) -> Batches:
        if self._untaken.acquire(blocking=False):
            yield Batch.of(1, {})


def numbered(batch: Batch, names: Iterable[str]) -> Batch:
    """Those columns, for an inner plan. `outer_rows` tells where its results came from."""
    given = batch.only(list(names))
    return Batch(
        given.vertices, given.slots, {**given.others, _OUTER_ROW: Vertices(np.arange(len(batch), dtype=np.int32))}
    )


def outer_rows(batch: Batch) -> Int32s:
    return vertex_numbers(batch.column(_OUTER_ROW))


class LeftJoinOperator(BatchOperator):
    def __init__(self, step: LeftJoin, inner: Operator) -> None:
        self._names, self._read, self._inner = step.names, reads(step), inner

    def process(self, batch: Batch) -> Batches:
        held: list[Batch] = []
        room = _MOST_KEPT_IN_ORDER - len(batch)
        for found in self._found(batch):
            if not isinstance(found, Batch):
                yield found
            elif (room := room - len(found)) >= 0:
                held.append(found.owned())
            else:
                yield from (self._joined(batch, each) for each in (*held, found))
                held = []
        if held:
            found = concatenate_batches(held)
            yield self._joined(batch, found.take(np.argsort(outer_rows(found), kind="stable")))

    def _found(self, batch: Batch) -> Batches:
        unmatched, names = np.ones(len(batch), np.bool_), [*self._names, _OUTER_ROW]
        for found in self._inner.run(iter([numbered(batch, self._read)])):
            if isinstance(found, Batch):
                unmatched[outer_rows(found)] = False
                found = Batch.of(len(found), {name: found.column(name) for name in names}, found.weights)
            yield found
        if len(rows := np.flatnonzero(unmatched)):
            nulls = dict.fromkeys(self._names, Repeated(None, len(rows)))
            yield Batch.of(len(rows), {**nulls, _OUTER_ROW: Vertices(rows.astype(np.int32))})

    def _joined(self, batch: Batch, found: Batch) -> Batch:
        return joined(
            batch, outer_rows(found).astype(np.int64), {name: found.column(name) for name in self._names}, found.weights
        )


class UnionOperator(BatchOperator):
    def __init__(self, step: Union, branches: Sequence[Operator]) -> None:
        self._step, self._branches = step, branches

    def process(self, batch: Batch) -> Batches:
        for steps, branch in zip(self._step.branches, self._branches, strict=True):
            yield from _renamed(branch.run(iter([batch])), steps, self._step.names)


class UnionSource(Source):
    def __init__(self, step: Union, branches: Sequence[Source]) -> None:
        self._step, self._branches = step, branches
        # One thread runs a UNION that the query itself has, so that the rows of its parts do not mingle.
        self.shards = [] if step.names else [shards for branch in branches for shards in branch.shards]

    def produce(self, puller: Puller) -> Batches:
        for steps, branch in zip(self._step.branches, self._branches, strict=True):
            yield from _renamed(branch.produce(puller), steps, self._step.names)


def _renamed(batches: Batches, steps: Plan, names: tuple[str, ...]) -> Batches:
    own = steps[-1].names if names and isinstance(steps[-1], Project) else ()
    for batch in batches:
        if isinstance(batch, Pause):
            yield batch
        else:
            yield batch.extended({name: batch.column(column) for name, column in zip(names, own, strict=True)})
