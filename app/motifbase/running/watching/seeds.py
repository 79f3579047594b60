"""Starts a plan from vertices that each run brings, and takes the vertices that it leads to."""

from collections.abc import Sequence

import numpy as np

from motifbase.execution.batch import Batch, Batches
from motifbase.execution.columns import Vertices, vertex_numbers
from motifbase.execution.context import Context
from motifbase.execution.operators.operator import BatchOperator
from motifbase.execution.sinks.sink import Output
from motifbase.graph.host import Host
from motifbase.matching.matcher import UNLIMITED
from motifbase.model.arrays import Int32s
from motifbase.model.queries.plan import CallProcedure

# The parameter that has a row of vertex numbers for each seed
SEEDS = "\0seeds"
_ROWS_AT_ONCE = 1024


def seeding(names: Sequence[str]) -> CallProcedure:
    """A first step, which binds the names to each seed in turn."""
    return CallProcedure("seeds", (), tuple((str(place), name) for place, name in enumerate(names)), _Seeds)


class _Seeds(BatchOperator):
    states = mappings = 0

    def __init__(self, step: CallProcedure, context: Context, host: Host) -> None:
        self._columns, self._seeds = step.columns, context.parameters[SEEDS]

    def process(self, batch: Batch) -> Batches:
        for first in range(0, len(self._seeds), _ROWS_AT_ONCE):
            rows = self._seeds[first : first + _ROWS_AT_ONCE]
            yield Batch.of(len(rows), {name: Vertices(rows[:, int(place)].copy()) for place, name in self._columns})


class VertexSink:
    """Its chunks are rows of vertex numbers."""

    wants_plain_rows = False

    def __init__(self, names: Sequence[str]) -> None:
        self._names, self._held = names, list[Int32s]()

    def room(self) -> int:
        return UNLIMITED

    def add(self, batch: Batch) -> None:
        self._held.append(np.column_stack([vertex_numbers(batch.column(name)) for name in self._names]))

    def flush(self) -> Output:
        held, self._held = self._held, []
        return Output(b"".join(rows.astype(np.int32).tobytes() for rows in held), sum(map(len, held)))
