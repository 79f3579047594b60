"""Conditions on properties as SQL that agrees with `Condition.holds`. Users' values only ever travel as parameters."""

import json
from collections.abc import Collection, Sequence
from typing import Any

from motifbase.model.comparing.values import TIME_SORTS, held_exactly, restated, sort_of
from motifbase.model.errors import InvalidInput
from motifbase.model.messages import hinted
from motifbase.model.pattern import Where
from motifbase.storage.postgres.text_times import times_sql

# The protocol counts a statement's parameters in 16 bits.
_MOST_PARAMETERS = 65_535
_TEXT_TESTS = {
    "starts with": "starts_with({0}, {1})",
    "ends with": "right({0}, length({1})) = {1}",
    "contains": "strpos({0}, {1}) > 0",
}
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
                raise InvalidInput(
                    hinted("The pattern has more conditions than PostgreSQL takes. Use {storage=memory}."),
                    "unsupported",
                )
            self.values.append(list(value) if isinstance(value, tuple) else value)
            self._placeholders[value, sql_type] = f"${len(self.values)}::{sql_type}"
        return self._placeholders[value, sql_type]


def where_sql(where: Where, column: str, parameters: Parameters) -> str:
    """True where the jsonb `column` meets every condition; false or null elsewhere."""
    conditions = sorted(where, key=lambda each: (each.property, each.operator, repr(each.value)))
    tests = (_Property(column, each.property, parameters).test(each.operator, each.value) for each in conditions)
    return " AND ".join(tests) or "true"


def one_of_sql(column: str, numbers: Collection[int], parameters: Parameters) -> str:
    """For vertex numbers or label codes, which are never negative. The planner sees them."""
    if len(numbers) > 1:
        return f"{column} = ANY({parameters.add(tuple(map(str, sorted(numbers))), 'int4[]')})"
    return f"{column} = {parameters.add(next(iter(numbers), -1), 'int4')}"


class _Property:
    def __init__(self, column: str, name: str, parameters: Parameters) -> None:
        self._send, key = parameters.add, parameters.add(name, "text")
        # The database's locale must not order text.
        self._found, self._text = f"({column} -> {key})", f'(({column} ->> {key}) COLLATE "C")'

    def test(self, sign: str, value: Any) -> str:
        if sign in ("=", "in"):
            return self._among(value if sign == "in" else (value,))
        if sign == "<>":
            return f"{self._found} <> 'null' AND {self._among((value,))} IS NOT TRUE"
        if sign == "< or >":
            return f"({self.test('<', value)} OR {self.test('>', value)})"
        if (sort := sort_of(value)) in TIME_SORTS:
            return self._if("string", times_sql(self._text, sign, [value], self._send))
        if sort == "text":
            test = _TEXT_TESTS.get(sign, f"{{0}} {sign} {{1}}")
            return self._if("string", test.format(self._text, self._send(value, "text")))
        if _is_large(value) and (of_doubles := restated(sign, value, float)):
            return self._if(sort, self._by_kind(self._order(sign, int(value)), self._order(*of_doubles)))
        return self._if(sort, self._order(sign, value))

    def _among(self, values: Sequence[Any]) -> str:
        times = filter(None, ([value for value in values if sort_of(value) == sort] for sort in TIME_SORTS))
        tests = [self._if("string", times_sql(self._text, "=", each, self._send)) for each in times]
        if large := list(filter(_is_large, values)):
            tests.append(self._by_kind(self._one_of(list(map(int, large))), self._one_of(held_exactly(large, float))))
        plain = [value for value in values if sort_of(value) not in TIME_SORTS and not _is_large(value)]
        return f"({' OR '.join([self._one_of(plain), *tests])})"

    def _one_of(self, values: Sequence[Any]) -> str:
        """Two jsonb values are equal only if their types are, and jsonb compares numbers as exact decimals."""
        return f"{self._found} = ANY({self._send(tuple(map(_json, values)), 'jsonb[]')})"

    def _order(self, sign: str, value: Any) -> str:
        return f"{self._found} {sign} {self._send(_json(value), 'jsonb')}"

    def _by_kind(self, of_integers: str, of_doubles: str) -> str:
        """A double is stored with a point and its shortest digits, which for a large one are not its value."""
        return f"CASE WHEN strpos({self._text}, '.') = 0 THEN {of_integers} ELSE {of_doubles} END"

    def _if(self, json_type: str, test: str) -> str:
        return f"jsonb_typeof{self._found} = '{json_type}' AND {test}"


def _is_large(value: Any) -> bool:
    return sort_of(value) == "number" and abs(value) > _EXACT_IN_FLOAT


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
