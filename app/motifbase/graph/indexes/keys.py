"""The keys of a loaded column, and the keys that meet a comparison."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.graph.indexes.candidates import NO_INT64S
from motifbase.graph.indexes.scales import (
    ABSENT,
    LEAST,
    MOST,
    OTHER,
    DoubleScale,
    InstantScale,
    Scale,
    TextScale,
    Values,
    as_bytes,
)
from motifbase.graph.properties.columns import Column, flags
from motifbase.model.arrays import Int32s, Int64s, MixedColumn, for_kernel
from motifbase.model.comparing.columns import PYTHON_TYPES
from motifbase.model.comparing.values import SORTS, ValueSort, sort_of

OPERATORS = ("=", "<>", "<", "<=", ">", ">=", "starts with")
_SORTS = ("number", "text", "boolean", "date")
# No UTF-8 has this byte, so a text with it at its end follows all that begin with that text.
_AFTER_ALL = b"\xff"


class ColumnKeys(NamedTuple):
    scale: Scale
    keys: Int64s
    # Otherwise different values may share a key. Comparing keys then lets too many through, but never too few.
    is_exact: bool
    # The keys are the column's own array.
    is_shared: bool = False
    # It has the key of 0.0.
    has_minus_zero: bool = False

    @property
    def nbytes(self) -> int:
        return self.scale.nbytes + self.keys.nbytes * (not self.is_shared)


class KeyOrder(NamedTuple):
    """An index: the items that have a key, in its order."""

    keys: Int64s
    items: Int32s

    @classmethod
    def of(cls, keys: Int64s) -> "KeyOrder":
        items = np.flatnonzero(keys > OTHER)
        keys, bits = keys[items], len(keys).bit_length()
        if len(keys) and not (int(keys.max()) - int(least := keys.min())) >> 63 - bits:
            # Several times quicker than to sort by a key
            packed = (keys - least) << bits | items
            packed.sort()
            return cls((packed >> bits) + least, (packed & (1 << bits) - 1).astype(np.int32))
        order = keys.argsort()
        return cls(keys[order], items[order].astype(np.int32))


def column_keys(loaded: Column, sort: ValueSort) -> ColumnKeys:
    """For comparisons with values of that sort."""
    column = loaded.stored
    if isinstance(column, MixedColumn):
        scale = _scale(sort, pa.array({each for each in column.values if type(each) is str}, pa.large_string()))
        keys, is_exact = scale.keys_of(column.values)
        return ColumnKeys(scale, np.append(keys, ABSENT)[column.codes], is_exact)
    if isinstance(column, pa.DictionaryArray) and sort in ("text", "date"):
        scale = _scale(sort, column.dictionary)
        keys, is_exact = scale.keys_of_texts(column.dictionary)
        return ColumnKeys(scale, np.append(keys, ABSENT)[column.indices.fill_null(-1).to_numpy()], is_exact)
    if SORTS.get(PYTHON_TYPES.get(column.type, type(None))) != sort:
        return ColumnKeys(_scale(sort, pa.array([], pa.large_string())), NO_INT64S, False)
    scale, numbers = (
        (DoubleScale(sort), column) if column.type == pa.float64() else (Scale(sort), column.cast(pa.int64()))
    )
    floors, ceilings = scale.around_all(numbers := numbers.fill_null(0))
    if floors is ceilings and column.type == pa.int64() and (own := getattr(loaded, "filled", None)) is not None:
        return ColumnKeys(scale, own, True, is_shared=True)
    keys, has_minus_zero = floors, False
    if column.type == pa.float64():
        doubles = numbers.to_numpy()
        keys, has_minus_zero = np.where(np.isnan(doubles), OTHER, floors), bool(np.signbit(doubles[doubles == 0]).any())
    keys = np.where(flags(column.is_valid()), keys, ABSENT) if column.null_count else for_kernel(keys, np.int64)
    return ColumnKeys(scale, keys, floors is ceilings or np.array_equal(floors, ceilings), False, has_minus_zero)


def _scale(sort: ValueSort, texts: pa.Array) -> Scale:
    return TextScale(texts) if sort == "text" else {"number": DoubleScale, "date": InstantScale}.get(sort, Scale)(sort)


def sort_among(operands: Values) -> ValueSort | None:
    """The one sort of all that are not null, if keys can be compared with them."""
    if type(operands) is list and len(operands) == 1:
        return sort if (sort := sort_of(value := operands[0])) in _SORTS and value == value else None
    if isinstance(operands, pa.TimestampArray):
        return "date"
    if isinstance(operands, pa.Array):
        if operands.type == pa.float64() and np.isnan(operands.fill_null(0).to_numpy()).any():
            return None
        return "text" if isinstance(operands, pa.DictionaryArray) else SORTS[PYTHON_TYPES[operands.type]]
    sorts = {sort_of(value) if value == value else "other" for value in operands if value is not None}
    return sort if len(sorts) == 1 and (sort := sorts.pop()) in _SORTS else None


def key_range(scale: Scale, is_exact: bool, operator: str, operands: Values) -> tuple[Any, Any]:
    """The least and the greatest key that meets each operand or, for `<>`, fails it. A number stands for all rows."""
    floors: Any
    ceilings: Any
    if type(operands) is list and len(operands) == 1 and operands[0] is not None:
        floors, ceilings = scale.around(operands[0])
    elif (given := _given(operands)) is None:
        floors, ceilings = scale.around_all(operands)
    else:
        lows, highs = np.full((2, len(operands)), [[OTHER], [2**63 - 1]] if operator == "<>" else [[MOST], [LEAST]])
        if len(given):
            some = operands.take(given) if isinstance(operands, pa.Array) else [operands[row] for row in given.tolist()]
            lows[given], highs[given] = key_range(scale, is_exact, operator, some)
        return lows, highs
    if not is_exact:
        ceilings, operator = floors, {"<": "<=", ">": ">="}.get(operator, operator)
    match operator:
        case "<":
            return LEAST - 1, ceilings - 1
        case "<=":
            return LEAST - 1, floors
        case ">":
            return floors + 1, MOST + 1
        case ">=":
            return ceilings, MOST + 1
        case "starts with":
            texts = operands.to_pylist() if isinstance(operands, pa.Array) else operands
            ends = [as_bytes(text) + _AFTER_ALL for text in texts]
            return ceilings, (scale.around(ends[0]) if len(ends) == 1 else scale.around_all(ends))[0]
    return ceilings, floors


def _given(operands: Values) -> Int64s | None:
    """The rows that are not null, unless all are."""
    if isinstance(operands, pa.Array):
        return np.flatnonzero(flags(operands.is_valid())) if operands.null_count else None
    return np.flatnonzero([value is not None for value in operands]) if None in operands else None
