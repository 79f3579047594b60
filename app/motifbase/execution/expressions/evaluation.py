"""Gives an expression's values for all the rows of a batch: at once, or in pieces where they are large."""

from collections.abc import Callable, Iterator
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numpy as np

from motifbase.execution import columns
from motifbase.execution.batch import Batch
from motifbase.execution.columns import Column
from motifbase.execution.context import Context
from motifbase.execution.expressions import graph_access
from motifbase.execution.expressions.interpreter import Interpreter
from motifbase.execution.expressions.scope import Rows
from motifbase.execution.expressions.sizes import Allowance, Crowded, reserve_values, size_of, too_deep
from motifbase.graph.properties.dense import as_arrow
from motifbase.kernels.pausing import Pausable, Pause, run_through
from motifbase.model.arrays import Bools
from motifbase.model.deadline import Deadline
from motifbase.model.memory import Account
from motifbase.model.queries import expression as ex
from motifbase.model.queries.expression import Expression

Result = TypeVar("Result")
Work = Callable[[Interpreter, Expression, Rows], Pausable[Result]]


class Piece(NamedTuple, Generic[Result]):
    """Some rows of a batch. What was built for them is reserved until the next piece is asked for."""

    rows: Batch
    result: Result


def at_hand(expression: Expression, batch: Batch, context: Context) -> Column | None:
    """What needs no evaluating, perhaps Dense: a variable, or in memory a property or the id of one."""
    key: str | None
    if type(expression) is ex.Variable:
        return batch.held(expression.name)
    if type(expression) is ex.Property:
        subject, key = expression.subject, expression.key
    elif type(expression) is ex.Call and expression.name == "id":
        subject, key = expression.arguments[0], None
    else:
        return None
    if type(subject) is not ex.Variable or not context.vectorized:
        return None
    return graph_access.read_in_memory(batch.held(subject.name), key, context.elements)


def evaluate(expression: Expression, batch: Batch, context: Context) -> Pausable[Column]:
    """A value for each row, whatever its weight. It may be one of the batch's own columns."""
    return as_arrow((yield from evaluate_as_held(expression, batch, context)))


def evaluate_as_held(expression: Expression, batch: Batch, context: Context) -> Pausable[Column]:
    """The same, but it may be Dense."""
    if (column := at_hand(expression, batch, context)) is not None:
        return column
    return columns.concatenate((yield from _gathered(Interpreter.typed_values, expression, batch, context)))


def evaluate_in_pieces(expression: Expression, batch: Batch, context: Context) -> Iterator[Piece[Column] | Pause]:
    return _in_pieces(Interpreter.typed_values, expression, batch, context)


def matching_rows(condition: Expression, batch: Batch, context: Context) -> Pausable[Bools]:
    pieces = yield from _gathered(Interpreter.holds, condition, batch, context)
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def constant_value(expression: Expression, deadline: Deadline, memory: Account) -> Any:
    """Of an expression that reads no variable and no graph. Blocks."""
    context = Context(cast(Any, None), deadline, memory, True, None)
    return columns.to_values(run_through(evaluate(expression, Batch.of(1, {}), context)))[0]


def lists_to_unwind(expression: Expression, batch: Batch, context: Context) -> Iterator[Piece[list[Any]] | Pause]:
    """For each row a list, a range that is not built, or None. Any other value stands for the list of itself."""
    return _in_pieces(Interpreter.as_lists, expression, batch, context)


def _in_pieces(
    work: Work[Result], expression: Expression, batch: Batch, context: Context
) -> Iterator[Piece[Result] | Pause]:
    """In one piece, unless the values on the way to the result are large."""
    done, length = 0, len(batch)
    step = length
    while done < length:
        step = min(step, length - done)
        rows = batch if step == length else batch.take(slice(done, done + step))
        allowance = Allowance(context.memory, step > 1)
        try:
            result = yield from work(Interpreter(context, allowance), expression, rows)
        except Crowded:
            step = max(1, step // 16)
            continue
        except RecursionError:
            raise too_deep() from None
        allowance.settle()
        yield Piece(rows, result)
        done += step


def _gathered(work: Work[Any], expression: Expression, batch: Batch, context: Context) -> Pausable[list[Any]]:
    results, kept = [], None
    for piece in _in_pieces(work, expression, batch, context):
        if isinstance(piece, Pause):
            yield piece
            continue
        results.append(piece.result)
        if piece.rows is not batch:
            kept = kept or reserve_values(context.memory)
            kept.grow(size_of(piece.result))
    return results
