"""Evaluates an expression for some rows, one part after another."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeGuard, cast

import numpy as np
import pyarrow as pa

from motifbase.execution import columns
from motifbase.execution.batch import BATCH_ROWS, Batch
from motifbase.execution.columns import FEW_ROWS, PYTHON_ROWS, Column, Edges, Repeated, Vertices
from motifbase.execution.context import Context
from motifbase.execution.expressions import graph_access
from motifbase.execution.expressions.calls import call, check_arguments
from motifbase.execution.expressions.functions.containers import inclusive_range, range_bytes
from motifbase.execution.expressions.scope import Rows, Scope, flattened, interleaved, narrowed
from motifbase.execution.expressions.sizes import Allowance, size_of
from motifbase.execution.expressions.truths import FALSE, NULL, TRUE, Truths, as_column, as_truths, combined, quantified
from motifbase.execution.expressions.vectorized_times import OF_FIELDS, Uneven, from_fields
from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import Bools
from motifbase.model.errors import InvalidInput
from motifbase.model.queries import expression as ex
from motifbase.model.queries.expression import Expression
from motifbase.model.queries.values import described

_SETTLED_BY = {"and": FALSE, "or": TRUE, "xor": NULL}
_LOGIC = (*_SETTLED_BY, "not")
# A range may be too long for `len`. No query lives to take so many steps.
_ENDLESS = 1 << 62
# These copy values out of the graph.
_COPYING = ("properties", "<path>")


class Interpreter:
    def __init__(self, context: Context, allowance: Allowance) -> None:
        self._context, self._allowance = context, allowance
        # Those of the expression that is being evaluated
        self._rows: Rows | None = None

    def values(self, expression: Expression, rows: Rows) -> Pausable[Column]:
        if isinstance(expression, ex.Constant):
            return Repeated(expression.value, len(rows))
        if isinstance(expression, ex.Parameter):
            return Repeated(self._context.parameters[expression.name], len(rows))
        if isinstance(expression, ex.Variable):
            return rows.column(expression.name)
        before, outer, self._rows = self._allowance.spent, self._rows, rows
        try:
            column = yield from _METHODS[type(expression)](self, expression, rows)
        except Uneven as uneven:
            if rows is outer:
                raise
            column = yield from self._apart(expression, rows, uneven.rows)
        self._rows = outer
        # Unless the result can hold them, the values that led to it are gone.
        if self._allowance.spent != before and not _may_be_large(column):
            self._allowance.spent = before
        yield from self._context.pause()
        return column

    def _apart(self, expression: Expression, rows: Rows, chosen: Bools) -> Pausable[Column]:
        """Anew, so that a few odd times, such as the year 9999, do not take all other rows to the general path."""
        if ex.is_volatile(expression):
            # To draw again until the rows are even would favour some values.
            general = Interpreter(replace(self._context, vectorized=False), self._allowance)
            return (yield from general.values(expression, rows))
        parts = []
        for some in (chosen.nonzero()[0], (~chosen).nonzero()[0]):
            parts.append((some, (yield from self.values(expression, Scope(rows, some)))))
        return interleaved(parts)

    def typed_values(self, expression: Expression, rows: Rows) -> Pausable[Column]:
        column = yield from self.values(expression, rows)
        is_new = isinstance(column, list) and not isinstance(expression, ex.Variable)
        return columns.typed(column) if self._context.vectorized and is_new and len(column) >= FEW_ROWS else column

    def as_lists(self, expression: Expression, rows: Rows) -> Pausable[list[Any]]:
        values = yield from self._values_or_ranges(expression, rows)
        return [value if isinstance(value, list | range | None) else [value] for value in values]

    def holds(self, condition: Expression, rows: Rows) -> Pausable[Bools]:
        if not (isinstance(condition, ex.Call) and condition.name == "and"):
            return (yield from self._truths(condition, rows, "A condition")) == TRUE
        verdicts = yield from self.holds(condition.arguments[0], rows)
        for argument in condition.arguments[1:]:
            if not len(left := verdicts.nonzero()[0]):
                break
            verdicts[left] = yield from self.holds(argument, narrowed(rows, left))
        return verdicts

    def _truths(self, expression: Expression, rows: Rows, user: str) -> Pausable[Truths]:
        if not (isinstance(expression, ex.Call) and expression.name in _LOGIC):
            before = self._allowance.spent
            truths = as_truths((yield from self.values(expression, rows)), user)
            self._allowance.spent = before
            return truths
        name, user = expression.name, expression.name.upper()
        truths = yield from self._truths(expression.arguments[0], rows, user)
        for argument in expression.arguments[1:]:
            if not len(unsettled := np.flatnonzero(truths != _SETTLED_BY[name])):
                break
            found = yield from self._truths(argument, narrowed(rows, unsettled), user)
            truths[unsettled] = combined(name, truths[unsettled], found)
        return -truths if name == "not" else truths

    def _each(self, expressions: Sequence[Expression], rows: Rows) -> Pausable[list[Column]]:
        found = []
        for expression in expressions:
            found.append((yield from self.values(expression, rows)))
        return found

    def _call(self, expression: ex.Call, rows: Rows) -> Pausable[Column]:
        name = expression.name
        if name in _LOGIC:
            return as_column((yield from self._truths(expression, rows, name)), self._context.vectorized)
        if name == "coalesce":
            return (yield from self._coalesce(expression.arguments, rows))
        if name in OF_FIELDS and expression.arguments and _is_plain_map(fields := expression.arguments[0]):
            entries = yield from self._each(fields.values, rows)
            if self._context.vectorized and (times := from_fields(name, fields.keys, entries)):
                return times
            maps = yield from self._built(
                lambda *values: dict(zip(fields.keys, values, strict=True)), entries, len(rows)
            )
            return (yield from call(name, [maps], len(rows), self._context, self._allowance))
        arguments = yield from self._each(expression.arguments, rows)
        if name in ("is null", "is not null"):
            verdicts = columns.nulls(arguments[0]) == (name == "is null")
            return pa.array(verdicts) if self._context.vectorized and len(rows) >= FEW_ROWS else verdicts.tolist()
        if name == "[,]":
            return (yield from self._built(lambda *items: list(items), arguments, len(rows)))
        if name == "range" and all(isinstance(argument, Repeated) for argument in arguments):
            return Repeated((yield from self._range([cast(Repeated, each).value for each in arguments])), len(rows))
        column = yield from call(name, arguments, len(rows), self._context, self._allowance)
        if name in _COPYING:
            self._allowance.spend(size_of(column), len(rows))
        return column

    def _fold(self, expression: ex.Fold, rows: Rows) -> Pausable[Column]:
        before = self._allowance.spent
        total = yield from self.values(expression.operands[0], rows)
        for sign, operand in zip(expression.signs, expression.operands[1:], strict=True):
            arguments = [total, (yield from self.values(operand, rows))]
            total = yield from call(sign, arguments, len(rows), self._context, self._allowance)
            if self._allowance.spent != before:
                self._allowance.spent = before + size_of(total)
            yield from self._context.pause()
        return total

    def _range(self, bounds: list[Any]) -> Pausable[list[int] | None]:
        """A piece at a time, since no other thread runs while a piece is built."""
        check_arguments("range", [[bound] for bound in bounds])
        if None in bounds:
            return None
        numbers, values = inclusive_range(*bounds), list[int]()
        self._allowance.spend(range_bytes(*bounds), 1)
        for start in range(0, len(numbers), BATCH_ROWS):
            values += numbers[start : start + BATCH_ROWS]
            yield from self._context.pause()
        return values

    def _map(self, expression: ex.MapOf, rows: Rows) -> Pausable[Column]:
        def laid_over(base: Any, *values: Any) -> dict[str, Any] | None:
            if base is not None and not isinstance(base, dict):
                raise InvalidInput(f"A map projection needs a vertex, an edge or a map, not {described(base)}.")
            return None if base is None else base | dict(zip(expression.keys, values, strict=True))

        base, *values = yield from self._each([expression.base or ex.Constant({}), *expression.values], rows)
        parts = [graph_access.as_maps(base, self._context.elements), *values]
        return (yield from self._built(laid_over, parts, len(rows)))

    def _built(self, build: Callable[..., Any], parts: list[Column], length: int) -> Pausable[Column]:
        """A list or a map for each row."""
        if all(isinstance(part, Repeated) for part in parts):
            return Repeated(self._nested([build(*(cast(Repeated, part).value for part in parts))], 1)[0], length)
        values, step = [], 1 + PYTHON_ROWS // len(parts)
        for start in range(0, length, step):
            some = parts if length <= step else [columns.take(part, slice(start, start + step)) for part in parts]
            values += self._nested(list(map(build, *map(columns.to_values, some))), length)
            yield from self._context.pause()
        return values

    def _nested(self, values: list[Any], rows: int) -> list[Any]:
        """Shared parts count each time, or `[a, a]` could double what must be compared and written at no cost."""
        self._allowance.spend(size_of(values, written_out=True), rows)
        return values

    def _property(self, expression: ex.Property, rows: Rows) -> Pausable[Column]:
        subjects = yield from self.values(expression.subject, rows)
        if isinstance(subjects, Vertices | Edges):
            return graph_access.property_of(subjects, expression.key, self._context.elements)
        arguments = [subjects, Repeated(expression.key, len(rows))]
        return (yield from call("[]", arguments, len(rows), self._context, self._allowance))

    def _has_label(self, expression: ex.HasLabel, rows: Rows) -> Pausable[Column]:
        subjects = yield from self.values(expression.subject, rows)
        return graph_access.has_label(subjects, expression.label, self._context.elements)

    def _subquery(self, expression: ex.Subquery, rows: Rows) -> Pausable[Column]:
        batch = Batch.of(len(rows), {name: rows.column(name) for name in expression.imports})
        assert self._context.run_subquery
        found = yield from self._context.run_subquery(expression, batch)
        return self._nested(columns.to_values(found), len(rows)) if expression.kind == "collect" else found

    def _coalesce(self, arguments: Sequence[Expression], rows: Rows) -> Pausable[Column]:
        parts, left = [], np.arange(len(rows))
        for position, argument in enumerate(arguments, 1):
            found = yield from self.values(argument, narrowed(rows, left))
            if position == len(arguments) or not (missing := columns.nulls(found)).any():
                parts.append((left, found))
                break
            if len(given := np.flatnonzero(~missing)):
                parts.append((left[given], columns.take(found, given)))
            left = left[missing]
        return interleaved(parts)

    def _case(self, expression: ex.Case, rows: Rows) -> Pausable[Column]:
        parts, left = [], np.arange(len(rows))
        for condition, result in zip(expression.conditions, expression.results, strict=True):
            verdicts = yield from self.holds(condition, narrowed(rows, left))
            if len(chosen := left[verdicts]):
                parts.append((chosen, (yield from self.values(result, narrowed(rows, chosen)))))
            if not len(left := left[~verdicts]):
                return interleaved(parts)
        return interleaved([*parts, (left, (yield from self.values(expression.otherwise, narrowed(rows, left))))])

    def _values_or_ranges(self, source: Expression, rows: Rows) -> Pausable[list[Any]]:
        """For whoever only goes through lists, a range need not be built."""
        if not (isinstance(source, ex.Call) and source.name == "range"):
            return columns.to_values((yield from self.values(source, rows)))
        bounds = list(map(columns.to_values, (yield from self._each(source.arguments, rows))))
        check_arguments("range", bounds)
        return [None if None in row else inclusive_range(*row) for row in zip(*bounds, strict=True)]

    def _lists(self, source: Expression, rows: Rows, user: str) -> Pausable[list[Any]]:
        lists = yield from self._values_or_ranges(source, rows)
        for value in lists:
            if not isinstance(value, list | range | None):
                raise InvalidInput(f"{user} needs a list after IN, not {described(value)}.")
        return lists

    def _comprehension(self, expression: ex.Comprehension, rows: Rows) -> Pausable[Column]:
        lists = yield from self._lists(expression.source, rows, "A list comprehension")
        results: list[Any] = [None if each is None else [] for each in lists]
        for owners, items in flattened(lists, self._context.vectorized):
            inner: Rows = Scope(rows, owners, {expression.variable: items})
            if expression.where:
                chosen = np.flatnonzero((yield from self.holds(expression.where, inner)))
                inner, owners = narrowed(inner, chosen), owners[chosen]
            if len(owners):
                before = self._allowance.spent
                found = columns.to_values((yield from self.values(expression.result, inner)))
                self._allowance.spent = before
                self._nested([found], len(rows))
                for start, stop in pairwise([0, *(np.flatnonzero(np.diff(owners)) + 1).tolist(), len(owners)]):
                    results[owners[start]] += found[start:stop]
            yield from self._context.pause()
        return results

    def _quantifier(self, expression: ex.Quantifier, rows: Rows) -> Pausable[Column]:
        user = f"{expression.kind}()"
        lists = yield from self._lists(expression.source, rows, user)
        # For each row, how many items gave false, null and true
        tallies = np.zeros((len(rows), 3), np.int64)
        for owners, items in flattened(lists, self._context.vectorized):
            truths = yield from self._truths(expression.where, Scope(rows, owners, {expression.variable: items}), user)
            np.add.at(tallies.reshape(-1), 3 * owners + truths - FALSE, 1)
            yield from self._context.pause()
        truths = quantified(expression.kind, *tallies.T)
        truths[columns.nulls(lists)] = NULL
        return as_column(truths, self._context.vectorized)

    def _reduce(self, expression: ex.Reduce, rows: Rows) -> Pausable[Column]:
        """All rows take each step together, until their lists end."""
        lists = yield from self._lists(expression.source, rows, "reduce()")
        lengths = np.array([-1 if each is None else _length(each) for each in lists])
        left, parts, start = np.arange(len(rows)), list[tuple[Any, Column]](), 0
        totals = yield from self.values(expression.initial, rows)
        for stop in np.unique(lengths).tolist():
            inner, going, before = narrowed(rows, left), columns.take(lists, left), self._allowance.spent
            for position in range(start, stop):
                items = [each[position] for each in going]  # type: ignore[union-attr]
                step = Scope(inner, None, {expression.accumulator: totals, expression.variable: items})
                totals = yield from self.values(expression.step, step)
                if self._allowance.spent != before:
                    self._allowance.spent = before + size_of(totals)
                yield from self._context.pause()
            ended, start = lengths[left] == stop, max(stop, 0)
            finished = np.flatnonzero(ended)
            parts.append((left[ended], Repeated(None, len(finished)) if stop < 0 else columns.take(totals, finished)))
            left, totals = left[~ended], columns.take(totals, np.flatnonzero(~ended))
        return interleaved(parts)


def _is_plain_map(expression: Expression) -> TypeGuard[ex.MapOf]:
    return isinstance(expression, ex.MapOf) and bool(expression.keys) and not expression.base


def _length(items: list[Any] | range) -> int:
    return len(items[:_ENDLESS] if isinstance(items, range) else items)


def _may_be_large(column: Column) -> bool:
    if isinstance(column, list | Repeated):
        return not {str, list, dict}.isdisjoint(map(type, column if isinstance(column, list) else [column.value]))
    return isinstance(column, pa.Array) and columns.value_type(column) == pa.large_string()


_METHODS: dict[type, Callable[[Interpreter, Any, Rows], Pausable[Column]]] = {
    ex.Call: Interpreter._call,
    ex.Fold: Interpreter._fold,
    ex.Property: Interpreter._property,
    ex.HasLabel: Interpreter._has_label,
    ex.MapOf: Interpreter._map,
    ex.Case: Interpreter._case,
    ex.Comprehension: Interpreter._comprehension,
    ex.Quantifier: Interpreter._quantifier,
    ex.Reduce: Interpreter._reduce,
    ex.Subquery: Interpreter._subquery,
}
