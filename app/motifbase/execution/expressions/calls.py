"""Applies a function or an operator to columns, by the cheapest path that gives the exact answer."""

import operator
import sys
from collections.abc import Callable
from functools import partial
from itertools import repeat
from time import perf_counter
from typing import Any

import numpy as np
import pyarrow as pa

from motifbase.execution import columns
from motifbase.execution.columns import FEW_ROWS, PYTHON_ROWS, Column, Repeated
from motifbase.execution.context import Context
from motifbase.execution.expressions import graph_access, regex, vectorized, vectorized_times
from motifbase.execution.expressions.comparison import Comparer
from motifbase.execution.expressions.functions import arithmetic, containers, conversions, temporal, text
from motifbase.execution.expressions.sizes import ITEM_BYTES, Allowance, size_of
from motifbase.execution.times import Times
from motifbase.kernels.pausing import Pausable
from motifbase.language import types
from motifbase.language.functions import FUNCTIONS as DECLARED
from motifbase.language.types import Kind
from motifbase.model.comparing.values import ORDER_TESTS
from motifbase.model.errors import InvalidInput
from motifbase.model.queries.expression import VOLATILE
from motifbase.model.queries.values import EdgeValue, PathValue, VertexValue, described

# Each gives null for a null argument.
FUNCTIONS = arithmetic.FUNCTIONS | containers.FUNCTIONS | conversions.FUNCTIONS | temporal.FUNCTIONS | text.FUNCTIONS
_FORESEEN_BYTES = containers.FORESEEN_BYTES | text.FORESEEN_BYTES
_EQUALITIES: dict[str, Callable[[Comparer, Any, Any], Any]] = {
    "=": Comparer.equal,
    "<>": lambda comparer, left, right: None if (same := comparer.equal(left, right)) is None else not same,
    "in": Comparer.is_in,
    "nullif": lambda comparer, left, right: None if comparer.equal(left, right) else left,
}
_KINDS = types.KINDS | {VertexValue: Kind.VERTEX, EdgeValue: Kind.EDGE, PathValue: Kind.PATH}
_TEMPORAL = {type(None), *(each for each, kind in _KINDS.items() if kind & Kind.TEMPORAL)}
# From so many rows on, a call of Arrow is the quicker for columns that are typed already.
_FEW_TYPED = 8
# Of a batch's first so many codes, a quarter at most must differ for its different values to be worth finding.
_SAMPLE = 1024
# These give a value that exists already.
_PICKING = ("[]", "head", "last", "nullif")
_ACCEPTED = {
    name: [{type(None), *(each for each, kind in _KINDS.items() if kind & wanted)} for wanted in function.takes]
    for name, function in DECLARED.items()
}


def call(name: str, arguments: list[Column], length: int, context: Context, allowance: Allowance) -> Pausable[Column]:
    if name in graph_access.FUNCTIONS:
        return graph_access.FUNCTIONS[name](arguments[0], context.elements)
    if name == "<sound>":
        if not (sound := columns.nulls(arguments[0])).all():
            raise InvalidInput(columns.to_values(arguments[0])[sound.argmin()])
        return Repeated(True, length)
    if name == "<path>":
        return (yield from graph_access.paths(arguments, context))
    if name == "[]" and isinstance(key := arguments[1], Repeated) and isinstance(key.value, str):
        if not _is_temporal(arguments[0]):
            return graph_access.property_of(arguments[0], key.value, context.elements)
    elif name in ("[]", "keys", "properties"):
        arguments = [graph_access.as_maps(arguments[0], context.elements), *arguments[1:]]
    constants: list[Column] = [[argument.value] for argument in arguments if isinstance(argument, Repeated)]
    if len(constants) == len(arguments) and name not in VOLATILE:
        one = yield from _by_rows(name, constants, 1, context, allowance)
        return Repeated(columns.to_values(one)[0], length)
    if context.vectorized and vectorized_times.concerns(name, arguments):
        arguments = list(map(_compact, arguments))
        if (found := vectorized_times.compute(name, arguments, context)) is not None:
            allowance.spend(size_of(found) if name == "tostring" else 0, length)
            return found
    is_small = length < FEW_ROWS and (length < _FEW_TYPED or list in map(type, arguments))
    if is_small or not context.vectorized:
        return (yield from _by_rows(name, arguments, length, context, allowance))
    return (yield from _by_columns(name, list(map(_compact, arguments)), length, context, allowance))


def check_arguments(name: str, arguments: list[list[Any]]) -> None:
    """Against what the language declares."""
    for position, (values, accepted) in enumerate(zip(arguments, _ACCEPTED.get(name, ()), strict=False)):
        if not accepted.issuperset(map(type, values)):
            wrong = next(value for value in values if type(value) not in accepted)
            raise InvalidInput(
                f"{name}() needs {types.described(DECLARED[name].takes[position])}, not {described(wrong)}."
            )


def _compact(column: Column) -> Column:
    if not isinstance(column, list):
        return column
    if all(map(operator.is_, column, repeat(column[0]))):
        return Repeated(column[0], len(column))
    return columns.from_values(column)


def _by_columns(
    name: str, arguments: list[Column], length: int, context: Context, allowance: Allowance
) -> Pausable[Column]:
    arguments = [each.values() if isinstance(each, Times) else each for each in arguments]
    varying = [argument for argument in arguments if not isinstance(argument, Repeated)]

    def on(entries: Column) -> list[Column]:
        return [Repeated(each.value, len(entries)) if isinstance(each, Repeated) else entries for each in arguments]

    only = varying[0] if len(varying) == 1 else None
    if varying and not any(isinstance(column, list) for column in varying):
        if isinstance(only, pa.DictionaryArray) and (fewer := _with_fewer_entries(only)) is not None:
            if (found := vectorized.compute(name, on(fewer.dictionary), context)) is not None:
                return _spread(found, fewer.indices)
        elif (found := vectorized.compute(name, arguments, context)) is not None:
            allowance.spend(size_of(found) if type(found) in (list, pa.LargeStringArray) else 0, length)
            return found
    if isinstance(only, pa.Array) and columns.value_type(only) == pa.large_string():
        entries, rows = columns.distinct(only)
    elif isinstance(only, list) and _is_temporal(only):
        # Those that were made from the same text are the same object.
        _, firsts, rows = np.unique(
            np.fromiter(map(id, only), np.int64, length), return_index=True, return_inverse=True
        )
        entries = columns.take(only, firsts)
    else:
        return columns.typed((yield from _by_rows(name, arguments, length, context, allowance)))
    found = columns.typed((yield from _by_rows(name, on(entries), len(entries), context, allowance)))
    return _spread(found, pa.array(rows, pa.int32()))


def _with_fewer_entries(column: pa.Array) -> pa.Array | None:
    """The same coded text, if a dictionary that is shorter than it can be had cheaply."""
    if 0 < len(column.dictionary) < len(column):
        return column
    if len(column) < 8 * _SAMPLE or 4 * len(column.indices[:_SAMPLE].unique()) > _SAMPLE:
        return None
    entries, rows = columns.distinct(column)
    return columns.coded(rows.astype(np.int32), entries)


def _is_temporal(column: Column) -> bool:
    return isinstance(column, Times) or (isinstance(column, list) and _TEMPORAL.issuperset(map(type, column)))


def _spread(results: Column, codes: pa.Array) -> Column:
    """From the result for each entry of a dictionary, the result for each row."""
    if isinstance(results, pa.LargeStringArray):
        results = results.dictionary_encode()
    if isinstance(results, pa.Array):
        return results.take(codes)
    return columns.take_or_null(results, columns.to_numpy(codes, columns.NULL))


def _by_rows(
    name: str, arguments: list[Column], length: int, context: Context, allowance: Allowance
) -> Pausable[Column]:
    if name == "=~":
        return (yield from regex.matches(arguments[0], arguments[1], context))
    values = []
    for argument in arguments:
        values.append(argument if isinstance(argument, list) else (yield from _paused_values(argument, context)))
    check_arguments(name, values)
    function, foresee, strict = _function(name, values, context), _FORESEEN_BYTES.get(name), name not in _EQUALITIES
    strict = strict and any(type(None) in map(type, each) for each in values)
    results, until = list[Any](), 0.0
    for row in zip(*values, strict=True) if values else repeat((), length):
        if strict and any(value is None for value in row):
            results.append(None)
            continue
        if foresee:
            allowance.check(foresee(*row), length)
        results.append(result := function(*row))
        if type(result) in (str, list) and name not in _PICKING:
            allowance.spend(sys.getsizeof(result) + (ITEM_BYTES * len(result) if type(result) is list else 0), length)
        if perf_counter() > until:
            yield from context.pause()
            until = perf_counter() + 0.001
    if name == "+" and list in map(type, results):
        # Their own items are counted already, but not what is inside those.
        allowance.check(size_of(results, written_out=True) - allowance.spent, length)
    return results


def _paused_values(column: Column, context: Context) -> Pausable[list[Any]]:
    if len(column) <= PYTHON_ROWS:
        return columns.to_values(column)
    values = []
    for start in range(0, len(column), PYTHON_ROWS):
        values += columns.to_values(columns.take(column, slice(start, start + PYTHON_ROWS)))
        yield from context.pause()
    return values


def _function(name: str, arguments: list[list[Any]], context: Context) -> Callable[..., Any]:
    if name in _EQUALITIES:
        return partial(_EQUALITIES[name], Comparer(context))
    if name in ORDER_TESTS:
        compare, holds = Comparer(context, arguments).compare, ORDER_TESTS[name]
        return lambda left, right: None if (order := compare(left, right)) is None else holds(order, 0)
    if name in temporal.OF_NOW:
        return partial(temporal.OF_NOW[name], context.now)
    return FUNCTIONS[name]
