"""EXISTS, COUNT and COLLECT: a value for each row of a batch, from the rows of a subquery."""

from typing import Any

import numpy as np
import pyarrow as pa

from motifbase.execution.batch import Batch
from motifbase.execution.columns import Column, Repeated, from_values, to_values
from motifbase.execution.expressions.sizes import ITEM_BYTES, size_of
from motifbase.execution.operators.nesting import numbered, outer_rows
from motifbase.execution.operators.operator import Operator
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.memory import Account, Reservation
from motifbase.model.queries.expression import Subquery


class SubqueryRunner:
    def __init__(self, subquery: Subquery, inner: Operator, memory: Account) -> None:
        self._subquery, self._inner, self._memory = subquery, inner, memory
        # Of a subquery that is the same for all rows, with what it takes
        self._constant: tuple[Any, Reservation] | None = None

    def run(self, batch: Batch) -> Pausable[Column]:
        if self._subquery.imports or self._subquery.volatile:
            return (yield from self._values(batch, self._reservation()))
        if not self._constant:
            [value] = to_values((yield from self._values(Batch.of(1, {}), reserved := self._reservation())))
            self._constant = value, reserved
        return Repeated(self._constant[0], len(batch))

    def _reservation(self) -> Reservation:
        return self._memory.reserve("COLLECT { }", "narrow the subquery")

    def _values(self, batch: Batch, reserved: Reservation) -> Pausable[Column]:
        column, counts = self._subquery.column, np.zeros(len(batch), np.int64)
        lists: list[list[Any]] = [[] for _ in range(len(batch) if column else 0)]
        total = 0
        for found in self._inner.run(iter([numbered(batch, self._subquery.imports)])):
            yield Pause.SHORT
            if isinstance(found, Pause):
                continue
            if self._subquery.kind == "exists":
                counts[outer_rows(found)] = 1
                continue
            total += found.count
            if column:
                reserved.grow(2 * ITEM_BYTES * found.count + size_of(found.column(column)))
            for plain in found.unweighted() if column else ():
                for row, value in zip(outer_rows(plain).tolist(), to_values(plain.column(column or "")), strict=True):
                    lists[row].append(value)
            counts = counts.astype(object) if total >> 63 else counts
            np.add.at(counts, outer_rows(found), 1 if found.weights is None else found.weights.astype(counts.dtype))
        if self._subquery.kind == "count":
            return from_values(counts.tolist()) if total >> 63 else pa.array(counts)
        return lists if column else pa.array(counts > 0)
