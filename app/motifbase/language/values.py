"""The checks that a pattern's names, values and size must pass, however the pattern was written."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast, get_args

from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.limits import Limits
from motifbase.model.pattern import Condition, Operator, Pattern, PatternEdge, PatternVertex, Scalar
from motifbase.model.time_conditions import SCALES, TimeCondition

OPERATORS: tuple[str, ...] = get_args(Operator)
_TEXT_OPERATORS = ("contains", "starts_with")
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
    if _UNSTORABLE.search(text):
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
    if operator in _TEXT_OPERATORS and not isinstance(value, str):
        raise InvalidInput(f"{about} takes text, not {shown(value)}.")
    items = value if operator == "in" else [value]
    tag = next(filter(None, map(_time_tag, items)), None)
    values = tuple(_time(item, tag, about) if tag else _scalar(item, about) for item in items)
    test = checked_text(name), cast(Operator, operator), values if operator == "in" else values[0]
    return TimeCondition(*test, tag) if tag else Condition(*test)


def _time_tag(value: Any) -> str | None:
    return next((tag for tag in SCALES if isinstance(value, dict) and value.keys() == {tag}), None)


def _time(value: Any, tag: str, about: str) -> str:
    text = value[own] if (own := _time_tag(value)) else value
    if SCALES[tag].seconds(text) is None:
        raise InvalidInput(f"{about} compares with a {tag[1:]} in ISO 8601, and {shown(text)} is none.")
    return text


def _scalar(value: Any, about: str) -> Scalar:
    if isinstance(value, str):
        return checked_text(value)
    if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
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
                f"Use a smaller pattern, or raise MOTIFBASE_MAX_PATTERN_{kind.upper()}."
            )


def checked_pattern(
    vertices: Sequence[PatternVertex], edges: Sequence[PatternEdge], absent: Sequence[PatternEdge], limits: Limits
) -> Pattern:
    if not vertices:
        raise InvalidInput("The pattern is empty. Give it at least one vertex.")
    check_size(len(vertices), len(edges) + len(absent), limits)
    # An embedding with nothing to report would tell the user nothing.
    if all(vertex.anonymous for vertex in vertices):
        vertices = [replace(vertex, anonymous=False) for vertex in vertices]
    return Pattern(tuple(vertices), tuple(edges), tuple(absent))
