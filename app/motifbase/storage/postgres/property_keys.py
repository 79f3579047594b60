"""What a B-tree holds of a property, and conditions as tests of that.

A key keeps the order of one sort of values, but may give close ones the same place. So its test only narrows the rows
for `where_sql`. It is short and never fails, whatever the value, since otherwise its index would refuse an edit.
"""

from collections import defaultdict
from collections.abc import Callable, Set
from typing import Any, NamedTuple

from psycopg import sql

from motifbase.model.comparing.text_times import usual_forms
from motifbase.model.comparing.values import sort_of
from motifbase.model.pattern import Condition, Where
from motifbase.model.queries.temporal import SECOND
from motifbase.model.time_bound import TimeBound
from motifbase.storage.postgres.conditions import Parameters

_CHARACTERS = 200
# The cast to a double refuses a number that is too large, or too near 0.
_LEAST, _MOST = 1e-99, 1e99
_USUAL_TIME = "|".join(usual_forms(9)).replace(r"\d", "[0-9]")
# The key of any other value, such as a week date. Every lookup of a time takes those in.
_UNUSUAL = "'NaN'"
_SIGNS = {"=": "=", "in": "=", "<": "<=", "<=": "<=", ">": ">=", ">=": ">=", "starts with": "^@"}


def _number_sql(name: str) -> str:
    number = f"(properties -> {name})::numeric"
    within = f"CASE WHEN abs({number}) < {_LEAST} THEN 0 ELSE least(greatest({number}, -{_MOST}), {_MOST})::float8 END"
    return f"CASE WHEN jsonb_typeof(properties -> {name}) = 'number' THEN {within} END"


def _text_sql(name: str) -> str:
    return f'"left"(properties ->> {name}, {_CHARACTERS}) COLLATE "C"'


def _moment_sql(name: str) -> str:
    """Whole seconds since 1970. An index may not use the cast to a timestamp, which heeds the session's settings."""
    text = f'((properties ->> {name}) COLLATE "C")'

    def field(start: int, length: int = 2) -> str:
        return f"('0' || substr({text}, {start}, {length}))::int"

    # +05:30 as 530
    offset = f"rpad(replace(ltrim(substr({text}, 17), ':.0123456789Z'), ':', ''), 5, '0')::int"
    minutes = f"{field(15)} - {offset} / 100 * 60 - {offset} % 100"
    seconds = f"CASE substr({text}, 17, 1) WHEN ':' THEN {field(18)} ELSE 0 END"
    since = f"make_interval({field(1, 4)} - 1970, {field(6)} - 1, 0, {field(9)} - 1, {field(12)}, {minutes}, {seconds})"
    usual = f"date_part('epoch', timestamp '1970-01-01' + {since})"
    return f"CASE WHEN {text} ~ '{_USUAL_TIME}' THEN {usual} WHEN {text} NOTNULL THEN {_UNUSUAL} END"


class _Sort(NamedTuple):
    sql: Callable[[str], str]
    sql_type: str
    # The key of a condition's value
    of: Callable[[Any], Any]


_SORTS = {
    "number": _Sort(_number_sql, "float8", lambda n: float(min(max(n, -_MOST), _MOST)) if abs(n) >= _LEAST else 0),
    "text": _Sort(_text_sql, "text", lambda text: text[:_CHARACTERS]),
    "boolean": _Sort(_text_sql, "text", lambda flag: str(flag).lower()),
    "date": _Sort(_moment_sql, "float8", lambda moment: moment.epoch // SECOND),
}


class _Key(NamedTuple):
    property: str
    sort: _Sort

    def __str__(self) -> str:
        """As SQL. The name is a literal, since an index can have no parameter."""
        return f"({self.sort.sql(sql.Literal(self.property).as_string())})"


def keys_of(where: Set[Condition]) -> set[str]:
    """As SQL: the keys whose indexes could narrow the rows."""
    return {str(key) for condition in where for key in _values_by_key(condition)}


def narrowing_sql(where: Where, indexed: Set[str], parameters: Parameters) -> str:
    """Tests of the `indexed` keys, true of any row that meets the conditions."""

    def test(key: _Key, sign: str, values: list[Any]) -> str:
        sent, kind = tuple(str(key.sort.of(value)) for value in values), key.sort.sql_type
        operand = f"ANY({parameters.add(sent, kind + '[]')})" if sign == "=" else parameters.add(sent[0], kind)
        return f"{key} {sign} {operand}"

    # Both ends of a range stand side by side, so that they bound one scan of the index.
    tests = defaultdict(list)
    for condition in where:
        if (keyed := _values_by_key(condition)) and indexed >= set(map(str, keyed)):
            either = (test(key, _SIGNS[condition.operator], values) for key, values in keyed.items())
            tests[frozenset(keyed)].append(f"({' OR '.join(either)})")
    unusual = {keys: [f"{key} = {_UNUSUAL}" for key in keys if key.sort is _SORTS["date"]] for keys in tests}
    return " AND ".join(f"({' OR '.join([' AND '.join(tests[keys]), *unusual[keys]])})" for keys in tests) or "true"


def bound_sql(bound: TimeBound, parameters: Parameters) -> str:
    """For a scan. NaN is above every number, with either sign, so one look at the key lets the unusual through."""
    key, sign = _Key(bound.property, _SORTS["date"]), -1 if bound.operator[0] == "<" else 1
    return f"{sign} * {key} >= {parameters.add(str(sign * key.sort.of(bound.value)), 'float8')}"


def _values_by_key(condition: Condition) -> dict[_Key, list[Any]]:
    """Empty unless each of its values has a key."""
    keyed = defaultdict(list)
    for value in condition.values:
        if condition.operator not in _SIGNS or not (sort := _SORTS.get(sort_of(value))):
            return {}
        keyed[_Key(condition.property, sort)].append(value)
    return keyed
