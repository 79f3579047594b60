"""Weighs rows by the trees that hang from one of their vertices."""

import numpy as np
import pyarrow as pa

from motifbase.counting.trees import TreeCounter
from motifbase.execution.batch import Batch, Batches, summable
from motifbase.execution.columns import NULL, vertex_numbers
from motifbase.execution.operators.graph.joining import Pool, multiplied
from motifbase.execution.operators.operator import BatchOperator
from motifbase.model.arrays import for_kernel
from motifbase.planning.steps import CountTree


class CountTreeOperator(BatchOperator):
    def __init__(self, step: CountTree, counters: Pool[TreeCounter]) -> None:
        self._step, self._counters = step, counters

    def process(self, batch: Batch) -> Batches:
        roots = vertex_numbers(batch.column(self._step.root))
        given = roots != NULL
        with self._counters.borrowed() as counter:
            ways = yield from counter.ways(for_kernel(roots if given.all() else roots[given]))
        if len(found := ways) < len(roots):
            ways = np.zeros(len(roots), found.dtype)
            ways[given] = found
        if self._step.mark:
            batch = batch.extended({self._step.mark: pa.array(np.ones(len(ways), bool), mask=ways == 0)})
        if self._step.optional:
            ways = np.maximum(ways, 1)
        elif len(rows := np.flatnonzero(ways)) < len(ways):
            batch, ways = batch.take(rows), ways[rows]
        if len(ways):
            yield batch.weighted(multiplied(batch.weights, summable(ways)))
