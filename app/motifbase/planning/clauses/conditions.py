"""Recognises the expressions that a pattern can say by itself. Each is true exactly where its translation holds."""

from contextlib import suppress
from typing import Any, NamedTuple, cast

from motifbase.model.comparing.values import MIRRORED, ORDER_TESTS, SORTS, TEXT_TESTS, TIME_SORTS, Operator
from motifbase.model.errors import InvalidInput
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.labels import Label, all_of, names_in
from motifbase.model.pattern import Condition, is_plain
from motifbase.model.queries.expression import (
    Call,
    Constant,
    Expression,
    Parameter,
    Property,
    Variable,
    label_tested,
    variables,
)
from motifbase.model.queries.temporal import Duration
from motifbase.model.queries.time_reading import KINDS, READERS
from motifbase.planning.slots import ids_among

_OPPOSITES = {"=": "<>", "<>": "="}


class Demand(NamedTuple):
    """What a condition asks of one vertex or edge. Among the values and the ids there may be slots."""

    name: str
    label: Label | None = None
    where: frozenset[Condition] = frozenset()
    ids: frozenset[Any] | None = None

    def added_to(self, test: EdgeTest) -> EdgeTest:
        return EdgeTest(all_of((test.label, self.label)), test.where | self.where)


def demand_of(condition: Expression) -> Demand | None:
    if len(names := variables(condition)) != 1:
        return None
    if (label := label_tested(condition)) and all(map(is_plain, names_in(label))):
        return Demand(names.pop(), label=label)
    match constant_last(without_not(condition)):
        case Call("=" | "in" as operator, (Call("id" | "elementid", (Variable(name),)), given)):
            values = known_values(_unwrapped(given), operator == "in")
            # Many texts equal a time.
            if values is not None and not any(map(_has_times, values)):
                return Demand(name, ids=ids_among(values))
        case Call(operator, (Property(Variable(name), key), given)) if is_plain(key):
            if found := condition_of(key, operator, known_values(given, operator == "in")):
                return Demand(name, where=frozenset({found}))
    return None


def without_not(condition: Expression) -> Expression:
    match condition:
        case Call("not", (Call("=" | "<>" as operator, arguments),)):
            return Call(_OPPOSITES[operator], arguments)
    return condition


def constant_last(condition: Expression) -> Expression:
    match condition:
        case Call(operator, (value, other)) if operator in MIRRORED and not variables(value):
            return Call(MIRRORED[operator], (other, value))
    return condition


def known_values(expression: Expression, is_list: bool) -> list[Any] | None:
    """Its value, or its list's items, if no row has a say in them. One slot may stand for all the items."""
    match expression:
        case Constant(value) if isinstance(value, list) or not is_list:
            return value if is_list else [value]
        case Parameter() if (expression.type is list) == is_list:
            return [expression]
        case Call(name, (Constant(str(text)),)) if name in READERS and not is_list:
            with suppress(InvalidInput):
                return [READERS[name](text)]
        case Call(name, (Parameter(is_date=True),)) if name in KINDS and not is_list:
            return [expression]
        case Call("[,]", items) if is_list:
            found = [known_values(item, False) for item in items]
            return [each[0] for each in found if each] if all(found) else None
    return None


def _unwrapped(expression: Expression) -> Expression:
    """Without its reading as an id."""
    return (
        expression.arguments[0] if isinstance(expression, Call) and expression.name in ("<id>", "<ids>") else expression
    )


def _type_of(value: Any) -> type:
    """Of a known value, or of all that a slot stands for."""
    return KINDS[value.name] if isinstance(value, Call) else value.type if isinstance(value, Parameter) else type(value)


def _is_time(value: Any) -> bool:
    return SORTS.get(_type_of(value)) in TIME_SORTS


def _has_times(value: Any) -> bool:
    return value.has_times if isinstance(value, Parameter) else _is_time(value)


def _fits_condition(value: Any) -> bool:
    return _is_time(value) or (value.is_plain if isinstance(value, Parameter) else is_plain(value))


def condition_of(key: str, operator: str, values: list[Any] | None) -> Condition | None:
    if values is None or not all(map(_fits_condition, values)):
        return None
    if operator == "in":
        return Condition(key, "in", tuple(values))
    [value] = values
    # Two durations that have no order are an error, which no Condition raises.
    may_fail = operator in ORDER_TESTS and _type_of(value) is Duration
    is_known = operator in MIRRORED or (operator in TEXT_TESTS and _type_of(value) is str)
    return Condition(key, cast(Operator, operator), value) if is_known and not may_fail else None
