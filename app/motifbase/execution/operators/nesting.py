"""The operators that run other chains of operators."""

import threading
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from motifbase.execution.batch import Batch, Batches, concatenate_batches, summable
from motifbase.execution.columns import Repeated, Vertices, vertex_numbers
from motifbase.execution.operators.graph.joining import joined, spread
from motifbase.execution.operators.operator import BatchOperator, Operator, Puller, Source
from motifbase.execution.operators.relational.groups import held_bytes
from motifbase.kernels.pausing import Pause
from motifbase.model.arrays import Int32s
from motifbase.model.memory import Account
from motifbase.model.queries.plan import Project, Union
from motifbase.model.queries.step import Plan

# The column that says which outer row an inner one came from. No variable's name has a NUL. It is a column of
# Vertices, since that is the kind whose rows are taken soonest.
OUTER_ROW = "row\0"
# Up to so many rows keep their order through an inner plan, as one expects after ORDER BY and LIMIT.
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
        given.vertices, given.slots, {**given.others, OUTER_ROW: Vertices(np.arange(len(batch), dtype=np.int32))}
    )


def outer_rows(batch: Batch) -> Int32s:
    return vertex_numbers(batch.column(OUTER_ROW))


class ApplyOperator(BatchOperator):
    """Extends each row by the `names` of each row that an inner plan makes of what it `reads`."""

    def __init__(
        self, inner: Operator, reads: Collection[str], names: Sequence[str], optional: bool, volatile: bool
    ) -> None:
        self._inner, self._read, self._names = inner, reads, names
        self._optional, self._volatile = optional, volatile

    def process(self, batch: Batch) -> Batches:
        for piece in batch.unweighted() if self._volatile else (batch,):
            yield from self._in_order(piece)

    def _in_order(self, batch: Batch) -> Batches:
        held: list[Batch] = []
        room = _MOST_KEPT_IN_ORDER - len(batch) if len(batch) > 1 else 0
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
            yield self._joined(batch, found.take(outer_rows(found).argsort(kind="stable")))

    def _found(self, batch: Batch) -> Batches:
        unmatched, names = np.ones(len(batch), np.bool_), [*self._names, OUTER_ROW]
        for found in self._inner.run(iter([numbered(batch, self._read)])):
            if isinstance(found, Batch):
                unmatched[outer_rows(found)] = False
                found = Batch.of(len(found), {name: found.held(name) for name in names}, found.weights)
            yield found
        if self._optional and len(rows := unmatched.nonzero()[0]):
            nulls = dict.fromkeys(self._names, Repeated(None, len(rows)))
            yield Batch.of(len(rows), {**nulls, OUTER_ROW: Vertices(rows.astype(np.int32))})

    def _joined(self, batch: Batch, found: Batch) -> Batch:
        return joined(
            batch, outer_rows(found).astype(np.int64), {name: found.held(name) for name in self._names}, found.weights
        )


class Once(BatchOperator):
    """An inner plan that owes nothing to the rows. It runs once for all threads, and only as far as is asked."""

    def __init__(self, inner: Operator, names: Sequence[str], memory: Account) -> None:
        self._inner, self._names, self._lock = inner, names, threading.Lock()
        self._reserved = memory.reserve("A CALL that imports nothing", "make it the query's first clause")
        self._kept, self._is_whole = list[Batch](), False
        self._rest: Batches | None = None

    def process(self, batch: Batch) -> Batches:
        place = 0
        while not self._is_whole or place < len(self._kept):
            if place >= len(self._kept):
                self._advance()
                yield Pause.SHORT
                continue
            found, place = self._kept[place], place + 1
            for rows, places in spread(np.full(len(batch), len(found))):
                crossed = found.take(places).extended({OUTER_ROW: Vertices(rows.astype(np.int32))})
                yield crossed if crossed.weights is None else crossed.weighted(summable(crossed.weights))

    def _advance(self) -> None:
        if not self._lock.acquire(timeout=0.001):
            return
        try:
            # After a failure, which a condition may put off, it starts again.
            rest, self._rest = self._rest, None
            if not (rest or self._is_whole):
                self._kept, rest = [], self._inner.run(iter([numbered(Batch.of(1, {}), ())]))
            if isinstance(found := rest and next(rest, None), Batch):
                found = found.only(self._names).owned()
                self._reserved.grow(held_bytes(map(found.column, found.names)) // 2)
                self._kept.append(found)
            self._rest, self._is_whole = rest, found is None
        finally:
            self._lock.release()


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
