"""What the operators that find and follow have in common: their comparisons, and the rows that they make."""

from collections.abc import Iterator, Sequence
from typing import Any, Generic, TypeVar

import numpy as np
import pyarrow as pa

from motifbase.execution.batch import Batch, Batches, batch_rows
from motifbase.execution.columns import Column, Edges, Repeated, Vertices, take, to_values
from motifbase.execution.context import Context
from motifbase.execution.expressions.attempts import fault_column, screened
from motifbase.execution.expressions.evaluation import evaluate_as_held
from motifbase.execution.operators.graph.joining import joined
from motifbase.execution.operators.operator import BatchOperator
from motifbase.execution.times import Times
from motifbase.graph.host import Host
from motifbase.graph.indexes.candidates import Candidates, Sieve, keep_by
from motifbase.graph.indexes.keys import sort_among
from motifbase.graph.indexes.properties import ValueTest
from motifbase.graph.indexes.times import as_instants
from motifbase.graph.properties.dense import Dense, as_arrow
from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import Int64s
from motifbase.model.errors import InvalidInput
from motifbase.model.labels import Label
from motifbase.model.pattern import Condition, Where
from motifbase.model.queries.expression import Constant, Parameter
from motifbase.model.queries.temporal import Duration, LocalDateTime
from motifbase.model.queries.time_reading import KINDS
from motifbase.model.time_bound import TimeBound
from motifbase.planning.clauses.conditions import condition_of
from motifbase.planning.steps import Comparison, Selection

AnySelection = TypeVar("AnySelection", bound=Selection)

# A query that wants few rows then pays for few.
_FIRST_ROWS, _GROWTH = 1024, 8


class Tests:
    """Some comparisons, with their operands for one batch. Whoever sees to some of them says which are `left`."""

    def __init__(self) -> None:
        self.comparisons: list[Comparison] = []
        self.values: list[ValueTest] = []

    def left(self, places: Sequence[int]) -> list[Comparison]:
        return list(map(self.comparisons.__getitem__, places))

    def as_where(self) -> tuple[Where, list[Comparison]]:
        """Those that are the same for all rows, and the others."""
        found = [
            _as_condition(each) if how.reader is None else None
            for how, each in zip(self.comparisons, self.values, strict=True)
        ]
        return frozenset(filter(None, found)), self.left([place for place, each in enumerate(found) if not each])

    def time_bounds(self) -> Where:
        """For the database. They narrow the rows, and settle no comparison."""
        return frozenset(bound for test in self.values if test.reader in KINDS for bound in _time_bounds(test))


class SelectingOperator(BatchOperator, Generic[AnySelection]):
    mappings = 0

    def __init__(self, step: AnySelection, context: Context, host: Host, edge: str | None, vertex: str | None) -> None:
        """It gives an edge and a vertex these names."""
        self._step, self._context, self._host, self._indexes = step, context, host, host.indexes
        self._edge, self._vertex = edge, vertex
        self._size = batch_rows(context.memory) if step.summed else _FIRST_ROWS
        # The candidates that it has looked at
        self.states = 0

    def rows(self, batch: Batch, candidates: Candidates, left: Sequence[Comparison]) -> Batches:
        """With each candidate that also meets the comparisons that are left."""
        step, conditions = self._step, [each.condition for each in left if each.condition] if left else []
        dropped = frozenset[str]() if conditions else step.dropped
        edge, vertex = None if self._edge in dropped else self._edge, None if self._vertex in dropped else self._vertex
        batch = batch.without(dropped)
        if not (edge or vertex or conditions):
            counts = yield from self._counts(candidates, len(batch))
            if len(rows := counts.nonzero()[0]):
                yield joined(batch, rows, self._sound(len(rows)), counts[rows] if step.repeats else None)
            return
        for found in candidates.sifted(self._next_size, self._note):
            if found is None:
                yield from self._context.pause()
                continue
            columns = self._sound(len(found.questions))
            if edge:
                columns[edge] = Edges(found.handles)
            if vertex:
                columns[vertex] = Vertices(found.far_ends)
            given = joined(batch, found.questions, columns)
            if conditions:
                passing, faults = yield from screened(conditions, given, self._context)
                given = given.extended({step.faults: fault_column(faults, len(given))} if step.faults else {})
                given = given.without(step.dropped).take(passing.nonzero()[0])
                if not len(given):
                    continue
            yield given

    def _tests(self, name: str | None, batch: Batch, failed: list[Comparison]) -> Pausable[Tests]:
        """Of one vertex or edge. A comparison whose operand fails for some row is left for its condition to judge."""
        tests, context = Tests(), self._context
        for each in self._step.comparisons:
            if each.name != name:
                continue
            operands: Any = each.operand
            if type(operands) is Parameter:
                operands = [context.parameters[operands.name]]
            elif type(operands) is Constant:
                operands = [operands.value]
            else:
                try:
                    column = yield from evaluate_as_held(operands, batch, context)
                except InvalidInput:
                    failed.append(each)
                    continue
                operands = _as_operands(column)
            # Text beside a time is read as one, so a chain of such comparisons implies nothing.
            if each.condition or each.reader or sort_among(operands) != "date":
                tests.comparisons.append(each)
                tests.values.append(ValueTest(each.key, each.operator, operands, each.reader))
        return tests

    def _vertex_sieves(self, label: Label | None, tests: Tests, work: int) -> tuple[list[Sieve], list[Comparison]]:
        """For so many candidates. With the comparisons that are left."""
        if not self._indexes:
            has_label = self._context.elements.vertices_have
            return [] if label is None else [(keep_by, (lambda numbers: has_label(label, numbers),))], tests.comparisons
        sieves = self._indexes.labels.sieves(False, label)
        if not tests.values:
            return sieves, []
        ranges, left = (properties := self._indexes.properties(False)).ranges(tests.values, work)
        return [*sieves, *map(properties.sieve, ranges)], tests.left(left)

    def _sound(self, length: int) -> dict[str, Column]:
        return {self._step.faults: Repeated(None, length)} if self._step.faults else {}

    def _counts(self, candidates: Candidates, rows: int) -> Pausable[Int64s]:
        """For each row. Where one is enough, a long list is read only until it has given one."""
        if (counts := candidates.plain_counts(rows)) is not None:
            self.states += rows
            return counts
        counts = np.zeros(rows, np.int64)
        for some in [candidates] if self._step.repeats else candidates.until_each_has_one(counts):
            for found in some.sifted(self._next_size, self._note):
                if found is not None:
                    more = np.bincount(found.questions - (first := found.questions[0]))
                    counts[first : first + len(more)] += more
                yield from self._context.pause()
        return counts

    def _next_size(self) -> int:
        size, self._size = self._size, min(_GROWTH * self._size, batch_rows(self._context.memory))
        return size

    def _note(self, states: int) -> None:
        self.states += states


def _as_operands(column: Column) -> Any:
    if isinstance(column, Repeated):
        return [column.value]
    # As are the values of a row that has been extended in many ways
    if type(column) is Dense and (numbers := column.numbers)[numbers.argmin()] == numbers[numbers.argmax()]:
        return to_values(take(column, slice(1)))
    if isinstance(column, Times) and column.kind is not Duration and len(column) > 1:
        return column.array(column.nanoseconds).view(pa.timestamp("ns"))
    return as_arrow(column) if isinstance(column, pa.Array | Dense) and len(column) > 1 else to_values(column)


def _time_bounds(test: ValueTest) -> Iterator[TimeBound]:
    if test.key and len(test.operands) == 1 and (times := as_instants(test.operands)) and times[0]:
        # The others go by the calendar and the clock, which lie an offset from the epoch.
        slack = Duration(days=0 if test.reader == "datetime" else 2)
        if test.operator in ("=", ">", ">="):
            yield TimeBound(test.key, ">=", LocalDateTime(times[0].epoch) + -slack)
        if test.operator in ("=", "<", "<="):
            yield TimeBound(test.key, "<=", LocalDateTime(times[0].epoch) + slack)


def _as_condition(test: ValueTest) -> Condition | None:
    if test.key is None or len(test.operands) != 1:
        return None
    [value] = test.operands
    if value is None:
        # Nothing meets a comparison with null.
        return Condition(test.key, "in", ())
    if test.operator != "in":
        return condition_of(test.key, test.operator, [value])
    return condition_of(test.key, "in", [item for item in value if item is not None]) if type(value) is list else None
