"""The values that are the same for all rows of a run, as keys."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from motifbase.execution.batch import Batch
from motifbase.execution.columns import to_values
from motifbase.execution.context import Context
from motifbase.execution.expressions.evaluation import evaluate_as_held
from motifbase.execution.fusion.assembler import Unfit
from motifbase.execution.fusion.kinds import BOOLEAN, DOUBLE, DURATION, INTEGER, NOTHING, Kind, instants
from motifbase.graph.indexes.keys import key_range, sort_among
from motifbase.graph.indexes.scales import ABSENT, LEAST, MOST, Scale
from motifbase.kernels.pausing import run_through
from motifbase.model.arrays import Int64s
from motifbase.model.errors import InvalidInput
from motifbase.model.queries.expression import VOLATILE, Call, Constant, Expression, Parameter, walk
from motifbase.model.queries.temporal import DAY, DateTime, Duration
from motifbase.model.queries.time_reading import READERS
from motifbase.model.queries.values import as_id

# A longer list takes more than a millisecond to turn into keys.
MOST_ITEMS = 2048
_KINDS = {int: INTEGER, float: DOUBLE, bool: BOOLEAN, type(None): NOTHING, Duration: DURATION}
_KINDS |= {DateTime: instants(DateTime, None)}


def is_constant(expression: Expression) -> bool:
    """And quick to work out."""
    return all(
        type(part) in (Constant, Parameter) or (type(part) is Call and part.name not in (*VOLATILE, "range"))
        for part in walk(expression)
    )


def value_of(expression: Expression, context: Context) -> Any:
    if type(expression) is Parameter:
        return context.parameters[expression.name]
    if type(expression) is Constant:
        return expression.value
    # The general path knows whether a failure counts.
    with suppress(InvalidInput):
        match expression:
            case Call("<id>" | "<ids>", (Parameter() | Constant() as given,)):
                return as_id(value_of(given, context))
            case Call(name, (Parameter() | Constant() as given,)) if name in READERS:
                if type(text := value_of(given, context)) is str:
                    return READERS[name](text)
        return to_values(run_through(evaluate_as_held(expression, Batch.of(1, {}), context)))[0]
    raise Unfit


def kind_of(value: Any) -> Kind:
    if type(value) not in _KINDS:
        raise Unfit
    return _KINDS[type(value)]


def key_of(value: Any, kind: Kind) -> int:
    """From which the value can be had back."""
    if kind_of(value) is not kind:
        raise Unfit
    if kind is NOTHING:
        return ABSENT
    if kind.scale:
        # Days differ in length within a named zone.
        is_plain = value == value and (value or math.copysign(1, value) > 0) and type(getattr(value, "zone", 0)) is int
        floor, ceiling = kind.scale.around(value) if is_plain else (0, 1)
    else:
        floor, ceiling = (value.days * DAY + value.nanoseconds,) * 2 if not value.months else (0, 1)
    if floor != ceiling or not LEAST <= floor <= MOST:
        raise Unfit
    return floor


def integers_in(items: Any) -> Int64s:
    if type(items) is not list or len(items) > MOST_ITEMS:
        raise Unfit
    return np.array([key_of(item, INTEGER) for item in items], np.int64)


def keys_meeting(scale: Scale, operator: str, value: Any) -> tuple[int, int]:
    """As `key_range`."""
    if sort_among([value]) != scale.sort or (operator == "starts with" and scale.sort != "text"):
        raise Unfit
    return key_range(scale, True, operator, [value])


def keys_among(scale: Scale, values: Any) -> Int64s:
    """Ascending."""
    if type(values) is not list or len(values) > MOST_ITEMS or None in values:
        raise Unfit
    if values and sort_among(values) != scale.sort:
        raise Unfit
    return np.array(sorted({floor for floor, ceiling in map(scale.around, values) if floor == ceiling}), np.int64)
