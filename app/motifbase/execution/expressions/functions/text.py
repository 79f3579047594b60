"""The functions and predicates of text. Positions and lengths count code points."""

import re
import uuid
from collections.abc import Callable
from functools import partial
from typing import Any

from motifbase.execution.expressions.sizes import TEXT_BYTES
from motifbase.model.comparing.values import TEXT_TESTS, verdict
from motifbase.model.errors import InvalidInput
from motifbase.model.queries.values import described

WHITESPACE = "".join(filter(str.isspace, map(chr, range(0x3001))))


def substring(text: str, start: int, length: int | None = None) -> str:
    end = None if length is None else start + _count("substring", length)
    return text[_count("substring", start) : end]


def split(text: str, delimiters: str | list[Any]) -> list[str] | None:
    if isinstance(delimiters, str):
        return text.split(delimiters) if delimiters else list(text)
    if None in delimiters:
        return None
    for each in delimiters:
        if not isinstance(each, str):
            raise InvalidInput(f"split() needs text to split at, not {described(each)}.")
    if "" in delimiters:
        return list(text)
    return re.split("|".join(map(re.escape, delimiters)), text) if delimiters else [text]


def _count(function: str, number: int) -> int:
    if number < 0:
        raise InvalidInput(f"{function}() needs a position or length from 0 up, not {described(number)}.")
    return number


def _trimmed(strip: Callable[[str, str], str], text: str, characters: str = WHITESPACE) -> str:
    # Each character of the text is looked for among them.
    return strip(text, characters if len(characters) < 100 else "".join(set(characters)))


def _replaced_bytes(text: str, old: str, new: str) -> int:
    return (len(text) + text.count(old) * len(new)) * (1 if text.isascii() and new.isascii() else 4)


def _split_bytes(text: str, delimiters: str | list[Any]) -> int:
    if isinstance(delimiters, str):
        return TEXT_BYTES * text.count(delimiters)
    # Every delimiter is tried at every place, so this bounds the time as well.
    return TEXT_BYTES * len(text) * sum(len(each) for each in delimiters if isinstance(each, str))


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: partial(verdict, name) for name in TEXT_TESTS},
    **dict.fromkeys(("tolower", "lower"), str.lower),
    **dict.fromkeys(("toupper", "upper"), str.upper),
    **dict.fromkeys(("trim", "btrim"), partial(_trimmed, str.strip)),
    "ltrim": partial(_trimmed, str.lstrip),
    "rtrim": partial(_trimmed, str.rstrip),
    "left": lambda text, length: text[: _count("left", length)],
    "right": lambda text, length: text[max(0, len(text) - _count("right", length)) :],
    "substring": substring,
    "replace": str.replace,
    "split": split,
    **dict.fromkeys(("char_length", "character_length"), len),
    "randomuuid": lambda: str(uuid.uuid4()),
}
# What a result will take, where that can be far more than the arguments do
FORESEEN_BYTES: dict[str, Callable[..., int]] = {"replace": _replaced_bytes, "split": _split_bytes}
