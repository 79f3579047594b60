"""Recognises the expressions that a pattern can say by itself. Each is true exactly where its translation holds."""

from typing import Any, NamedTuple, cast

from motifbase.model.hosts.host import EdgeTest
from motifbase.model.labels import Label, all_of, names_in
from motifbase.model.pattern import Condition, Operator
from motifbase.model.queries.expression import Call, Constant, Expression, Property, Variable, label_tested, variables
from motifbase.model.queries.temporal import Duration, Instant
from motifbase.model.queries.values import as_id

# `<>` is missing: it holds between values of different types, and a Condition does not.
_OPERATORS = {"=": "eq", "<": "lt", "<=": "lte", ">": "gt", ">=": "gte"}
_TEXT_OPERATORS = {"starts with": "starts_with", "contains": "contains"}
_MIRRORED = {"=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
# Larger numbers are left to the evaluator.
_EXACT_IN_FLOAT = 2**53


class Demand(NamedTuple):
    """What a condition asks of one vertex or edge."""

    name: str
    label: Label | None = None
    where: frozenset[Condition] = frozenset()
    ids: frozenset[str] | None = None

    def added_to(self, test: EdgeTest) -> EdgeTest:
        return EdgeTest(all_of((test.label, self.label)), test.where | self.where)


def demand_of(condition: Expression) -> Demand | None:
    if len(names := variables(condition)) != 1:
        return None
    if (label := label_tested(condition)) and all(map(is_plain, names_in(label))):
        return Demand(names.pop(), label=label)
    match constant_last(condition):
        case Call(
            "=", (Call("id" | "elementid", (Variable(name),)), Constant(value) | Call("<id>", (Constant(value),)))
        ):
            return _pinned(name, [value])
        case Call("in", (Call("id" | "elementid", (Variable(name),)), listed)):
            match listed:
                case Constant(list(values)) | Call("<ids>", (Constant(list(values)),)):
                    return _pinned(name, values)
        case Call(operator, (Property(Variable(name), key), Constant(value))) if is_plain(key):
            found = _condition(key, operator, value)
            return Demand(name, where=frozenset({found})) if found else None
    return None


def constant_last(condition: Expression) -> Expression:
    match condition:
        case Call(operator, (Constant() | Call("<id>", (Constant(),)) as value, other)) if operator in _MIRRORED:
            return Call(_MIRRORED[operator], (other, value))
    return condition


def is_plain(value: Any) -> bool:
    """Whether a Condition can hold the value."""
    if isinstance(value, str):
        return "\0" not in value and (value.isascii() or not any("\ud800" <= each <= "\udfff" for each in value))
    return isinstance(value, int | float) and abs(value) < _EXACT_IN_FLOAT


def _condition(key: str, operator: str, value: Any) -> Condition | None:
    if operator == "in" and isinstance(value, list) and all(map(is_plain, value)):
        return Condition(key, "in", tuple(value))
    known = _OPERATORS | _TEXT_OPERATORS if isinstance(value, str) else _OPERATORS
    return Condition(key, cast(Operator, known[operator]), value) if operator in known and is_plain(value) else None


def _pinned(name: str, values: list[Any]) -> Demand | None:
    """None for a time, which many texts equal."""
    if any(isinstance(value, Instant | Duration) for value in values):
        return None
    return Demand(name, ids=frozenset(id for id in map(as_id, values) if isinstance(id, str) and is_plain(id)))
