"""Evaluation for rows that may yet be dropped, whose failures must wait."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from motifbase.execution.batch import Batch
from motifbase.execution.columns import Column, Repeated
from motifbase.execution.context import Context
from motifbase.execution.expressions.evaluation import matching_rows
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.arrays import Bools
from motifbase.model.errors import InvalidInput
from motifbase.model.queries.expression import Expression

Result = TypeVar("Result")

# Rows among which one fails are tried again in so many parts.
_PARTS = 16


class Screening(NamedTuple):
    # The rows that no condition rejects
    passing: Bools
    # For each row the text of a failure, or None. None in their place if there is none at all.
    faults: np.ndarray | None


def attempted(
    work: Callable[[Expression, Batch, Context], Pausable[Result]],
    expression: Expression,
    batch: Batch,
    context: Context,
) -> Pausable[list[Result | str]]:
    """The results for runs of rows, in order. A text stands for one row that failed."""
    try:
        return [(yield from work(expression, batch, context))]
    except InvalidInput as error:
        if len(batch) == 1:
            return [error.detail]
    results: list[Result | str] = []
    for piece in batch.pieces(-(-len(batch) // _PARTS)):
        results += yield from attempted(work, expression, piece, context)
    yield Pause.SHORT
    return results


def screened(conditions: Sequence[Expression], batch: Batch, context: Context) -> Pausable[Screening]:
    """Each condition meets only the rows that those before it have left."""
    passing, faults = np.ones(len(batch), np.bool_), None
    for condition in conditions:
        if not len(rows := np.flatnonzero(passing)):
            break
        left = batch if len(rows) == len(batch) else batch.take(rows)
        start = 0
        for result in (yield from attempted(matching_rows, condition, left, context)):
            if isinstance(result, str):
                faults = np.full(len(batch), None) if faults is None else faults
                faults[rows[start]], start = result, start + 1
            else:
                passing[rows[start : start + len(result)]], start = result, start + len(result)
    return Screening(passing, faults)


def either_fault(one: np.ndarray | None, other: np.ndarray | None) -> np.ndarray | None:
    return other if one is None else one if other is None else np.where(one.astype(np.bool_), one, other)


def fault_column(faults: np.ndarray | None, length: int) -> Column:
    return Repeated(None, length) if faults is None else faults.tolist()
