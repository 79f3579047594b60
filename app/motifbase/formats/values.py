"""Property values on their way to and from JSON text. Integers are exact; other numbers are doubles."""

import json
import math
import re
from typing import Any

import orjson

from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.limits import Limits

_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_PLAIN_TYPES = (int, bool, type(None))


class Number(float):
    """A JSON number that remembers how it was written, in case it is an id."""

    __slots__ = ("_text",)

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return self._text


# NaN and Infinity are not JSON, but Python writes them. They stand for no value.
DECODER = json.JSONDecoder(parse_float=Number, parse_constant=lambda _: None)


def parse_number(text: str) -> int | float | None:
    """Read a finite number in any of the spellings that C would, such as `+1`, `.5` or `2.`."""
    if len(text) > 400 or not _NUMBER.fullmatch(text):
        return None
    if text.lstrip("+-").isdigit():
        return int(text)
    return number if math.isfinite(number := float(text)) else None


def number_or_text(text: str) -> int | float | str:
    """For formats without types. A leading zero marks a code, which stays text."""
    number = None if re.match(r"[+-]?0[0-9]", text) else parse_number(text)
    return text if number is None else number


def to_json(value: Any) -> str:
    try:
        return orjson.dumps(value, default=float).decode()
    except TypeError:
        # orjson stops at 64 bits.
        return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def check_text(text: str) -> str:
    if not text.isprintable() and (found := _UNSTORABLE.search(text)):
        raise InvalidInput(f"The character U+{ord(found[0]):04X} cannot be stored; remove it from {text[:60]!a}.")
    return text


def check_value(value: Any, limits: Limits, depth: int = 1) -> None:
    """Refuse what is not JSON, or what PostgreSQL cannot hold."""
    if isinstance(value, str):
        check_text(value)
    elif isinstance(value, dict | list):
        if depth > limits.max_nesting:
            raise TooLarge(f"A value nests deeper than {limits.max_nesting}. If meant, raise MOTIFBASE_MAX_NESTING.")
        if isinstance(value, dict) and not all(isinstance(key, str) for key in value):
            raise InvalidInput("The name of a property must be text.")
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            check_value(item, limits, depth + 1)
    elif isinstance(value, float):
        if not math.isfinite(value):
            raise InvalidInput(f"The number {str(value)[:40]} is out of range; write it as text.")
    elif not isinstance(value, _PLAIN_TYPES):
        raise InvalidInput(f"A property cannot hold a {type(value).__name__}; use text, numbers, lists or objects.")
