"""Conditions on properties as SQL that agrees with `Condition.holds`. Users' values only ever travel as parameters."""

import json
import sys
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from motifbase.model.errors import InvalidInput
from motifbase.model.pattern import Condition, Where, json_type
from motifbase.model.time_conditions import TimeCondition

# The protocol counts a statement's parameters in 16 bits.
_MOST_PARAMETERS = 65_535
_SIGNS = {"eq": "=", "ne": "<>", "lt": "<", "lte": "<=", "gt": ">", "gte": ">="}
# Up to here every integer is a double, and is written with its own digits.
_EXACT_IN_FLOAT = 2**53


class Parameters:
    """The values of one statement's $1, $2 and so on. A value that repeats is sent once."""

    def __init__(self) -> None:
        self.values: list[Any] = []
        self._placeholders: dict[tuple[Any, str], str] = {}

    def reserve(self, sql_type: str) -> str:
        """For a value that is filled in later."""
        self.values.append(None)
        return f"${len(self.values)}::{sql_type}"

    def add(self, value: str | int | tuple[str, ...], sql_type: str) -> str:
        if (value, sql_type) not in self._placeholders:
            if len(self.values) == _MOST_PARAMETERS:
                raise InvalidInput('The pattern has more conditions than PostgreSQL takes. Use storage "memory".')
            self.values.append(list(value) if isinstance(value, tuple) else value)
            self._placeholders[value, sql_type] = f"${len(self.values)}::{sql_type}"
        return self._placeholders[value, sql_type]


def where_sql(where: Where, column: str, parameters: Parameters) -> str:
    """True where the jsonb `column` meets every condition; false or null elsewhere."""
    conditions = sorted(where, key=lambda each: (each.property, each.operator, repr(each.value)))
    return " AND ".join(_condition_sql(condition, column, parameters) for condition in conditions) or "true"


def one_of_sql(column: str, numbers: Collection[int], parameters: Parameters) -> str:
    """For vertex numbers or label codes, which are never negative. The planner sees them."""
    if len(numbers) > 1:
        return f"{column} = ANY({parameters.add(tuple(map(str, sorted(numbers))), 'int4[]')})"
    return f"{column} = {parameters.add(next(iter(numbers), -1), 'int4')}"


def _condition_sql(condition: Condition, column: str, parameters: Parameters) -> str:
    text = f"({column} ->> {parameters.add(condition.property, 'text')})"
    if isinstance(condition, TimeCondition):
        return _time_sql(condition, text, parameters)
    values = condition.value if isinstance(condition.value, tuple) else (condition.value,)
    if not any(map(_is_large, values)):
        return _plain_sql(condition, column, parameters)
    # A double is stored with a point and its shortest digits, which for a large one are not its value.
    integers = tuple(int(value) if _is_large(value) else value for value in values)
    of_integers = replace(condition, value=integers if condition.operator == "in" else integers[0])
    tests = (_plain_sql(each, column, parameters) for each in (of_integers, _of_doubles(condition)))
    return "CASE WHEN strpos({}, '.') = 0 THEN {} ELSE {} END".format(text, *tests)


def _is_large(value: Any) -> bool:
    return json_type(value) == "number" and abs(value) > _EXACT_IN_FLOAT


def _of_doubles(condition: Condition) -> Condition:
    """One that the same doubles meet, and whose own numbers are doubles."""

    def nearest(value: Any) -> Any:
        return float(max(-sys.float_info.max, min(value, sys.float_info.max))) if _is_large(value) else value

    if isinstance(condition.value, tuple):
        return replace(condition, value=tuple(filter(condition.holds, map(nearest, condition.value))))
    if (value := nearest(condition.value)) == condition.value:
        return replace(condition, value=value)
    if condition.operator in ("eq", "ne"):
        # No double equals it, as none is stored with these digits.
        return replace(condition, value=2 * _EXACT_IN_FLOAT + 1)
    operator: Any = condition.operator[:2] + "e" * condition.holds(value)
    return Condition(condition.property, operator, value)


def _time_sql(condition: TimeCondition, text: str, parameters: Parameters) -> str:
    terms = (
        f"coalesce(part[{group}]::numeric * {unit}, 0)" if unit else f"extract(epoch FROM part[{group}]::date)"
        for group, unit in enumerate(condition.scale.units, 1)
    )
    pattern = parameters.add(f"^{condition.scale.pattern}$", "text")
    seconds = f"(SELECT {' + '.join(terms)} FROM regexp_matches({text}, {pattern}) part)"
    wanted = parameters.add(tuple(map(str, sorted(condition.seconds))), "numeric[]")
    return f"{seconds} {_SIGNS.get(condition.operator, '=')} ANY({wanted})"


def _plain_sql(condition: Condition, column: str, parameters: Parameters) -> str:
    name, operator, value = parameters.add(condition.property, "text"), condition.operator, condition.value
    found, text = f"({column} -> {name})", f'({column} ->> {name}) COLLATE "C"'
    # Two jsonb values are equal only if their types are, and jsonb compares numbers as exact decimals.
    if isinstance(value, tuple):
        return f"{found} = ANY({parameters.add(tuple(map(_json, value)), 'jsonb[]')})"
    if operator == "eq":
        return f"{found} = {parameters.add(_json(value), 'jsonb')}"
    if not isinstance(value, str):
        test = f"{found} {_SIGNS[operator]} {parameters.add(_json(value), 'jsonb')}"
    elif operator == "contains":
        test = f"strpos({text}, {parameters.add(value, 'text')}) > 0"
    elif operator == "starts_with":
        test = f"starts_with({text}, {parameters.add(value, 'text')})"
    else:
        # jsonb would order text by the database's locale.
        test = f"{text} {_SIGNS[operator]} {parameters.add(value, 'text')}"
    return f"jsonb_typeof{found} = '{json_type(value)}' AND {test}"


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
