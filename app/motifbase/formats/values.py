"""Property values on their way to and from JSON text. Integers are exact; other numbers are doubles."""

import json
import math
import re
from contextlib import suppress
from decimal import Decimal
from typing import Any

import orjson

from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.limits import Limits
from motifbase.model.messages import hinted

# JSON and jsonb have no infinity. This number is above every double, and parsers read it as infinity.
INFINITY = "1e309"

_NOT_FINITE = re.compile(r"(?i)[+-]?(?:inf(?:inity)?|1e309|nan)")
_STRING_OR_CONSTANT = re.compile(r'"(?:[^"\\]|\\.)*+"|Infinity|NaN')
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_INFINITIES = Decimal(INFINITY), Decimal("Infinity")
_PLAIN_TYPES = (int, bool, type(None))


class Number(float):
    """A JSON number that remembers how it was written, in case it is an id."""

    __slots__ = ("_text",)

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return self._text


# NaN and Infinity are not JSON, but Python writes them. NaN stands for no value.
DECODER = json.JSONDecoder(parse_float=Number, parse_constant=lambda name: None if name == "NaN" else float(name))


def parse_number(text: str) -> int | float | None:
    """Read a finite number in any of the spellings that C would, such as `+1`, `.5` or `2.`."""
    if len(text) > 400 or not _NUMBER.fullmatch(text):
        return None
    if text.lstrip("+-").isdigit():
        return int(text)
    return number if math.isfinite(number := float(text)) else None


def parse_value(text: str) -> int | float | None:
    """Like `parse_number`, with the infinities and NaN."""
    return float(text) if _NOT_FINITE.fullmatch(text) else parse_number(text)


def number_or_text(text: str) -> int | float | str:
    """For formats without types. A leading zero marks a code, which stays text."""
    number = None if re.match(r"[+-]?0[0-9]", text) else parse_value(text)
    return text if number is None or number != number else number


def to_json(value: Any) -> str:
    # orjson stops at 64 bits, and writes an infinity as null.
    with suppress(TypeError):
        if b"null" not in (text := orjson.dumps(value, default=float)):
            return text.decode()
    return strict_json(json.dumps(value, ensure_ascii=False, separators=(",", ":")))


def strict_json(text: str) -> str:
    """Respell the Infinity that Python writes, and refuse its NaN."""

    def respelt(found: re.Match[str]) -> str:
        if found[0] == "NaN":
            raise InvalidInput("NaN cannot be written as JSON. Leave the value out, or give None.")
        return INFINITY if found[0] == "Infinity" else found[0]

    return _STRING_OR_CONSTANT.sub(respelt, text) if "Infinity" in text or "NaN" in text else text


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
            raise TooLarge(
                hinted("A value nests deeper than {}. If meant, raise {MOTIFBASE_MAX_NESTING}.", limits.max_nesting),
                "file_limit",
            )
        if isinstance(value, dict) and not all(isinstance(key, str) for key in value):
            raise InvalidInput("The name of a property must be text.")
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            check_value(item, limits, depth + 1)
    elif isinstance(value, float):
        if math.isnan(value) or (math.isinf(value) and Decimal(str(value)).copy_abs() not in _INFINITIES):
            raise InvalidInput(f"The number {str(value)[:40]} is out of range; write it as text.")
    elif not isinstance(value, _PLAIN_TYPES):
        raise InvalidInput(f"A property cannot hold a {type(value).__name__}; use text, numbers, lists or objects.")
