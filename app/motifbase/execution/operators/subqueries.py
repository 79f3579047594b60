"""Runs a subquery from each row of a batch."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from motifbase.execution.batch import Batch, Batches
from motifbase.execution.columns import Column, Repeated, from_values, to_values
from motifbase.execution.expressions.sizes import ITEM_BYTES, size_of
from motifbase.execution.operators.nesting import numbered, outer_rows
from motifbase.execution.operators.operator import BatchOperator, Operator
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.memory import Account
from motifbase.model.queries import plan
from motifbase.model.queries.expression import Subquery
from motifbase.model.queries.step import Plan
from motifbase.planning.liveness import inner_plans

# Steps that look at more than one row at a time
ACROSS_ROWS = plan.Aggregate | plan.Distinct | plan.Sort | plan.Skip | plan.Limit

# Makes a subquery's operators, given the values of the outer row that they are for
Builder = Callable[[Mapping[str, Any]], Operator]


class Restore(BatchOperator):
    """Puts back the outer row's values, which a step such as Aggregate drops."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = values

    def process(self, batch: Batch) -> Batches:
        yield batch.extended({name: Repeated(value, len(batch)) for name, value in self._values.items()})


class SubqueryRunner:
    def __init__(self, subquery: Subquery, steps: Plan, build: Builder, memory: Account) -> None:
        self._subquery, self._build, self._memory = subquery, build, memory
        self._for_all_rows = None if _looks_across_rows(steps) else build({})

    def run(self, batch: Batch) -> Pausable[Column]:
        column, counts = self._subquery.column, np.zeros(len(batch), np.int64)
        lists: list[list[Any]] = [[] for _ in range(len(batch) if column else 0)]
        total, reserved = 0, self._memory.reserve("COLLECT { }", "narrow the subquery")
        for found in self._found(numbered(batch, self._subquery.imports)):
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

    def _found(self, rows: Batch) -> Iterator[Batch | Pause]:
        if self._for_all_rows:
            yield from self._for_all_rows.run(iter([rows]))
            return
        for row in range(len(rows)):
            one = rows.take(slice(row, row + 1))
            for found in self._build({name: to_values(one.column(name))[0] for name in one.names}).run(iter([one])):
                yield found
                if self._subquery.kind == "exists" and isinstance(found, Batch):
                    break
            yield Pause.SHORT


def _looks_across_rows(steps: Plan) -> bool:
    return any(isinstance(step, ACROSS_ROWS) or any(map(_looks_across_rows, inner_plans(step))) for step in steps)
