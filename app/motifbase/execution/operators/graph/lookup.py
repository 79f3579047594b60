"""Finds the vertices that may equal each row's value, with one look at the graph for a whole batch."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from motifbase.execution.batch import Batch, Batches
from motifbase.execution.columns import Vertices, to_values
from motifbase.execution.context import Context
from motifbase.execution.expressions.attempts import attempted
from motifbase.execution.expressions.evaluation import evaluate
from motifbase.execution.operators.graph.joining import joined, spread
from motifbase.execution.operators.operator import BatchOperator
from motifbase.graph.host import Host
from motifbase.model.pattern import Condition, is_plain
from motifbase.model.queries.temporal import Duration, Instant
from motifbase.planning.steps import FindVertices

# Stands for a value that could not be worked out. Whether that matters is for the condition itself to say.
_FAILED = object()
_INTEGER = re.compile("0|-?[1-9][0-9]{0,308}")


class LookupOperator(BatchOperator):
    def __init__(self, step: FindVertices, context: Context, host: Host) -> None:
        self._step, self._context, self._host = step, context, host

    def process(self, batch: Batch) -> Batches:
        step = self._step
        results = yield from attempted(evaluate, step.value, batch, self._context)
        values = [value for each in results for value in ([_FAILED] if isinstance(each, str) else to_values(each))]
        wanted = [value if step.among and isinstance(value, list) else [value] for value in values]
        if step.of_ids:
            wanted = [[*ids, *(int(id) for id in ids if type(id) is str and _INTEGER.fullmatch(id))] for ids in wanted]
        known = self._vertices_by_value([value for row in wanted for value in row if is_plain(value)])
        numbers: list[int] = []
        starts, counts = np.zeros((2, len(batch)), np.int64)
        unusual = []
        for row, choices in enumerate(wanted):
            if any(map(self._is_unusual, choices)):
                unusual.append(row)
                continue
            found = {number for value in choices if is_plain(value) for number in known.get(value, ())}
            starts[row], counts[row] = len(numbers), len(found)
            numbers += sorted(found)
        candidates = np.array(numbers, np.int32)
        if unusual:
            everyone = self._host.facts().numbers
            starts[unusual], counts[unusual] = len(candidates), len(everyone)
            candidates = np.concatenate((candidates, everyone))
        for rows, within in spread(counts):
            yield joined(batch, rows, {step.name: Vertices(candidates[starts[rows] + within])})

    def _is_unusual(self, value: Any) -> bool:
        """Whether any vertex may have it. No Condition can hold a list, say, and many texts equal one time."""
        if self._step.key is None:
            return value is _FAILED or isinstance(value, Instant | Duration)
        return value is not None and not is_plain(value)

    def _vertices_by_value(self, values: list[Any]) -> dict[Any, list[int]]:
        """That Python takes true for 1 only lets a few more vertices through."""
        host, key = self._host, self._step.key
        if key is None:
            ids = list({value for value in values if isinstance(value, str)})
            return {id: [number] for id, number in host.numbers_of(ids).items()}
        numbers = host.facts().numbers
        distinct = tuple({(type(value), value): value for value in values}.values())
        numbers = numbers[host.satisfying(frozenset({Condition(key, "in", distinct)}), numbers)]
        found = defaultdict(list)
        for value, number in zip(
            to_values(self._context.elements.vertex_property(key, numbers)), numbers.tolist(), strict=True
        ):
            found[value].append(number)
        return found
