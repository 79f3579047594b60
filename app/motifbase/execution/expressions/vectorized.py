"""Operators and functions on whole typed columns.

Each gives exactly what the general path would, or else None. It leaves all errors to that path.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.execution import columns
from motifbase.execution.columns import ARROW_TYPES, NULL, Column, Edges, Repeated, Vertices
from motifbase.execution.context import Context
from motifbase.execution.expressions.comparison import members_of
from motifbase.execution.expressions.functions.text import WHITESPACE
from motifbase.model.comparing.columns import ARROW_SIGNS, PYTHON_TYPES, TypedValues
from motifbase.model.comparing.values import MIRRORED, ORDER_TESTS, TEXT_TESTS
from motifbase.model.queries.temporal import Duration
from motifbase.model.queries.values import EdgeValue, VertexValue

_WITH_VALUE = {*ARROW_SIGNS, *TEXT_TESTS}
# So many pairs of texts are spelled out and compared in the time that sorting takes for each entry.
_ROWS_PER_SORTED_ENTRY = 8


def compute(name: str, arguments: list[Column], context: Context) -> Column | None:
    """At least one argument is typed, and the others are Repeated."""
    kinds = tuple(map(_kind, arguments))
    try:
        if name in MIRRORED and isinstance(arguments[0], Repeated):
            return compute(MIRRORED[name], arguments[::-1], context)
        if name == "in":
            return _is_in(kinds[0], arguments[0], arguments[1], context)
        if name in _WITH_VALUE and isinstance(arguments[0], pa.Array) and isinstance(arguments[1], Repeated):
            return _compared_with_value(name, _operand(arguments[0]), arguments[1].value)
        if name in ARROW_SIGNS:
            return _compared(name, kinds, *arguments)
        if function := _FUNCTIONS.get((name, *kinds)):
            return function(*map(_operand, arguments))
    except (pa.ArrowInvalid, OverflowError, UnicodeError):
        pass
    return None


def _kind(column: Column) -> type:
    if isinstance(column, Repeated):
        return type(column.value)
    if isinstance(column, Vertices | Edges):
        return VertexValue if isinstance(column, Vertices) else EdgeValue
    return PYTHON_TYPES[columns.value_type(column)]


def _operand(column: Column) -> pa.Array | pa.Scalar:
    if isinstance(column, Repeated):
        return pa.scalar(column.value, ARROW_TYPES[type(column.value)])
    if isinstance(column, pa.DictionaryArray) and columns.has_long_text(column):
        raise OverflowError
    return columns.decoded(column)


def _numbers(column: Column) -> np.ndarray:
    column = columns.typed(column)
    return column.numbers if isinstance(column, Vertices) else columns.edge_handles(column)


def _compared_with_value(name: str, values: pa.Array, value: Any) -> pa.Array | None:
    verdicts = TypedValues(values).verdicts(name, value)
    # Two durations that have no order are an error.
    may_fail = name in ORDER_TESTS and isinstance(value, Duration) and verdicts.null_count > values.null_count
    return None if may_fail else verdicts


def _compared(name: str, kinds: tuple[type, ...], left: Column, right: Column) -> Column | None:
    function, equality = ARROW_SIGNS[name], name in ("=", "<>")
    if set(kinds) == {int, float}:
        # The cast fails where it would round.
        return pc.call_function(function, [_operand(side).cast(pa.float64()) for side in (left, right)])
    if kinds[0] is not kinds[1]:
        verdicts, unknown = np.full(len(left), name == "<>"), columns.nulls(left) | columns.nulls(right)
        return pa.array(verdicts, mask=unknown) if equality else Repeated(None, len(left))
    if kinds[0] is VertexValue or (kinds[0] is EdgeValue and equality):
        one, other = _numbers(left), _numbers(right)
        unknown = (one == NULL) | (other == NULL)
        return pa.array(getattr(np, function)(one, other), mask=unknown if unknown.any() else None)
    if equality and columns.share_dictionary(left, right):
        return pc.call_function(function, [left.indices, right.indices])  # type: ignore[union-attr]
    if (ranks := _ranks_of_entries(left, right)) is not None:
        return pc.call_function(function, ranks)
    return None if kinds[0] is EdgeValue else pc.call_function(function, [_operand(left), _operand(right)])


def _ranks_of_entries(left: Column, right: Column) -> list[pa.Array] | None:
    """Numbers that compare as two coded columns do, if their dictionaries are far shorter than they."""
    if not (isinstance(left, pa.DictionaryArray) and isinstance(right, pa.DictionaryArray)):
        return None
    if _ROWS_PER_SORTED_ENTRY * (len(left.dictionary) + len(right.dictionary)) > len(left):
        return None
    ranks = pc.rank(pa.concat_arrays([left.dictionary, right.dictionary]), tiebreaker="dense")
    return [ranks.take(left.indices), ranks[len(left.dictionary) :].take(right.indices)]


def _is_in(kind: type, column: Column, items: Column, context: Context) -> Column | None:
    if not (isinstance(items, Repeated) and isinstance(items.value, list) and items.value):
        return None
    members = members_of(context, items.value)
    if kind in ARROW_TYPES:
        return TypedValues(_operand(column)).verdicts("in", members)
    if kind not in members.arrays:
        members.arrays[kind] = _numbers(own) if (own := [item for item in members if type(item) is kind]) else []
    found = np.isin(_numbers(column), members.arrays[kind])
    return pa.array(found, mask=columns.nulls(column) | (~found & members.has_null))


def _of_floats(function: Callable[..., Any], *numbers: Any) -> pa.Array:
    return function(*(number.cast(pa.float64(), safe=False) for number in numbers))


def _remainder(left: Any, right: Any) -> pa.Array | None:
    one, other = (side.as_py() if isinstance(side, pa.Scalar) else columns.to_numpy(side, 1) for side in (left, right))
    if left.type == pa.int64() and not np.all(other):
        return None
    unknown = np.logical_or.reduce([columns.nulls(side) for side in (left, right) if isinstance(side, pa.Array)])
    with np.errstate(all="ignore"):
        return pa.array(np.fmod(one, other), mask=unknown)


def _joined(left: Any, right: Any) -> pa.Array | None:
    for side in (left, right):
        if len(side.as_py()) > columns.LONG_TEXT if isinstance(side, pa.Scalar) else columns.has_long_text(side):
            return None
    joined = pc.binary_join_element_wise(left, right, pa.scalar("", pa.large_string()))
    return joined.to_pylist() if columns.has_long_text(joined) else joined


def _of_ascii(function: Callable[[pa.Array], pa.Array], texts: pa.Array) -> pa.Array | None:
    """Arrow and Python differ in the cases of a few other letters."""
    return None if pc.string_is_ascii(texts).false_count else function(texts)


def _with_constants(function: Callable[..., Any], texts: Any, *others: Any) -> pa.Array | None:
    if all(isinstance(other, pa.Scalar) for other in others):
        return function(texts, *(other.as_py() for other in others))
    return None


def _substring(texts: pa.Array, start: int, length: int = 1 << 31) -> pa.Array | None:
    if 0 <= start <= 1 << 31 and 0 <= length <= 1 << 31:
        return pc.utf8_slice_codeunits(texts, start, start + length)
    return None


def _table() -> dict[tuple[Any, ...], Callable[..., Any]]:
    table: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def define(names: str, function: Callable[..., Any], *signatures: tuple[type, ...]) -> None:
        table.update({(name, *kinds): function for name in names.split(",") for kinds in signatures})

    with_float = ((int, float), (float, int), (float, float))
    for name, in_arrow in {"+": "add", "-": "subtract", "*": "multiply", "/": "divide"}.items():
        define(name, getattr(pc, f"{in_arrow}_checked"), (int, int))
        define(name, partial(_of_floats, getattr(pc, in_arrow)), *with_float)
    define("%", _remainder, (int, int))
    define("%", partial(_of_floats, _remainder), *with_float)
    define("^", partial(_of_floats, pc.power), (int, int), *with_float)
    define("negate", pc.negate_checked, (int,), (float,))
    define("abs", pc.abs_checked, (int,), (float,))
    define("isnan", pc.is_nan, (int,), (float,))
    of_floats = {"ceil,ceiling": pc.ceil, "floor": pc.floor, "sqrt": pc.sqrt, "exp": pc.exp, "log": pc.ln}
    for name, function in (of_floats | {"log10": pc.log10, "tofloat": lambda numbers: numbers}).items():
        define(name, partial(_of_floats, function), (int,), (float,))
    define("tointeger", lambda numbers: pc.trunc(numbers).cast(pa.int64()), (float,))
    define("tointeger", lambda values: values.cast(pa.int64()), (int,), (bool,))
    define("tostring", lambda values: values.cast(pa.large_string()), (int,), (bool,), (str,))

    define("<id>", lambda values: values.cast(pa.large_string()), (int,), (str,))

    define("+", _joined, (str, str))
    define("size,length,char_length,character_length", pc.utf8_length, (str,))
    define("tolower,lower", partial(_of_ascii, pc.ascii_lower), (str,))
    define("toupper,upper", partial(_of_ascii, pc.ascii_upper), (str,))
    for name, function in {"trim,btrim": pc.utf8_trim, "ltrim": pc.utf8_ltrim, "rtrim": pc.utf8_rtrim}.items():
        define(name, partial(function, characters=WHITESPACE), (str,))
    define("substring", partial(_with_constants, _substring), (str, int), (str, int, int))
    define("left", partial(_with_constants, lambda texts, length: _substring(texts, 0, length)), (str, int))
    return table


_FUNCTIONS = _table()
