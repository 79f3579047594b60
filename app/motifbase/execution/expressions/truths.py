"""Three-valued logic on arrays, in which AND is the minimum, OR the maximum and NOT the negative."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from motifbase.execution import columns
from motifbase.execution.columns import FEW_ROWS, Column, Repeated
from motifbase.model.arrays import Int64s
from motifbase.model.errors import InvalidInput
from motifbase.model.queries.values import described

Truths = NDArray[np.int8]

FALSE, NULL, TRUE = -1, 0, 1
# NumPy takes twice as long over a call with one of Python's integers.
_ONE = np.ones((), np.int8)
_TRUTHS = {False: FALSE, None: NULL, True: TRUE}
_VALUES = {truth: value for value, truth in _TRUTHS.items()}


def as_truths(column: Column, user: str) -> Truths:
    if isinstance(column, pa.BooleanArray):
        truths = (flags := columns.to_numpy(column).view(np.int8)) + flags - _ONE
        return truths * ~columns.nulls(column) if column.null_count else truths
    if isinstance(column, Repeated):
        return as_truths([column.value], user).repeat(column.length)
    values = columns.to_values(column)
    for value in values:
        if value is not None and type(value) is not bool:
            raise InvalidInput(f"{user} needs true, false or null, not {described(value)}.")
    return np.array([_TRUTHS[value] for value in values], np.int8)


def as_column(truths: Truths, vectorized: bool) -> Column:
    if vectorized and len(truths) >= FEW_ROWS:
        return pa.array(truths == TRUE, mask=None if truths.all() else truths == NULL)
    return [_VALUES[truth] for truth in truths.tolist()]


def combined(operator: str, left: Truths, right: Truths) -> Truths:
    return -left * right if operator == "xor" else (np.minimum if operator == "and" else np.maximum)(left, right)


def quantified(kind: str, falses: Int64s, nulls: Int64s, trues: Int64s) -> Truths:
    """From how many of each row's items gave each answer."""
    if kind == "single":
        return np.where(trues > 1, FALSE, np.where(nulls, NULL, 2 * trues - 1)).astype(np.int8)
    some = np.where(falses if kind == "all" else trues, TRUE, np.where(nulls, NULL, FALSE)).astype(np.int8)
    return some if kind == "any" else -some
