"""The checks that a pattern's names, values and size must pass, however the pattern was written."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from motifbase.model.comparing.values import TEXT_TESTS, Operator
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.limits import Limits
from motifbase.model.messages import hinted, setting
from motifbase.model.pattern import Condition, Pattern, PatternEdge, PatternVertex, is_plain
from motifbase.model.queries.time_reading import READERS

# A property of another type satisfies nothing, not even `ne`.
OPERATORS: dict[str, Operator] = {"eq": "=", "ne": "< or >", "lt": "<", "lte": "<=", "gt": ">", "gte": ">="}
OPERATORS |= {"in": "in", "contains": "contains", "starts_with": "starts with"}
_NAMES = {sign: name for name, sign in OPERATORS.items()}
_TAGS = {f"${name}": read for name, read in READERS.items()}
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_LONGEST_SHOWN = 60


def shown(value: Any) -> str:
    """A user's value for a message: short, and safe to encode."""
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    if isinstance(value, dict):
        return "an object"
    text = json.dumps(value, ensure_ascii=False, default=repr).encode(errors="backslashreplace").decode()
    return text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "…"


def checked_text(text: str) -> str:
    if ("\0" in text or not text.isascii()) and _UNSTORABLE.search(text):
        raise InvalidInput(f"{shown(text)} has a NUL or half of a surrogate pair, which no graph can hold. Remove it.")
    return text


def checked_name(value: Any, what: str) -> str:
    """An id or a label. A number is read as its text."""
    if isinstance(value, str):
        return checked_text(value)
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return str(value)
    raise InvalidInput(f"{what} must be text or a number, not {shown(value)}.")


def checked_condition(name: str, operator: str, value: Any) -> Condition:
    if operator not in OPERATORS:
        raise InvalidInput(f"{shown(operator)} is not an operator. Use one of: {', '.join(OPERATORS)}.")
    about = f"the condition {shown(operator)} on {shown(name)}"
    if operator == "in" and not isinstance(value, list | tuple):
        raise InvalidInput(f"{about} takes a list, not {shown(value)}.")
    if OPERATORS[operator] in TEXT_TESTS and not isinstance(value, str):
        raise InvalidInput(f"{about} takes text, not {shown(value)}.")
    given = tuple(_operand(item, about) for item in value) if operator == "in" else _operand(value, about)
    return Condition(checked_text(name), OPERATORS[operator], given)


def written_condition(condition: Condition) -> tuple[str, Any]:
    """The operator and the value from which `checked_condition` makes it."""
    values = [each if is_plain(each) else {f"${type(each).__name__.lower()}": str(each)} for each in condition.values]
    return _NAMES[condition.operator], values if condition.operator == "in" else values[0]


def tagged_time(value: Any) -> Any:
    """JSON has no times, so each is an object such as {"$date": "2026-03-01"}. None for any other value."""
    if not isinstance(value, dict) or len(value) != 1 or (tag := next(iter(value))) not in _TAGS:
        return None
    if not isinstance(value[tag], str):
        raise InvalidInput(f'"{tag}" takes ISO 8601 text, not {shown(value[tag])}.')
    return _TAGS[tag](value[tag])


def _operand(value: Any, about: str) -> Any:
    if time := tagged_time(value):
        return time
    if isinstance(value, str):
        return checked_text(value)
    if is_plain(value):
        return value
    raise InvalidInput(f"{about} compares with text, a finite number, true or false, not {shown(value)}.")


def check_size(vertices: int, edges: int, limits: Limits) -> None:
    for count, most, kind in (
        (vertices, limits.max_pattern_vertices, "vertices"),
        (edges, limits.max_pattern_edges, "edges"),
    ):
        if count > most:
            raise TooLarge(
                f"The pattern has {count:,} {kind}, and the limit is {most:,}. "
                + hinted("Use a smaller pattern, or raise {}.", setting(f"max_pattern_{kind}")),
                "pattern_too_large",
            )


def checked_pattern(
    vertices: Sequence[PatternVertex], edges: Sequence[PatternEdge], absent: Sequence[PatternEdge], limits: Limits
) -> Pattern:
    if not vertices:
        raise InvalidInput("The pattern is empty. Give it at least one vertex.", "invalid_pattern")
    check_size(len(vertices), len(edges) + len(absent), limits)
    # An embedding with nothing to report would tell the user nothing.
    if all(vertex.anonymous for vertex in vertices):
        vertices = [replace(vertex, anonymous=False) for vertex in vertices]
    return Pattern(tuple(vertices), tuple(edges), tuple(absent))
