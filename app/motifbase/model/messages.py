"""Texts for users that keep, as data, what they point to. Each door puts its own words in the place of those hints.

    >>> text = hinted("The row {!r} may be a header. Use {header=true}.", "{a},b")
    >>> text
    "The row '{a},b' may be a header. Use header=true."
    >>> worded(text, lambda hint: f"--{hint.name}")
    "The row '{a},b' may be a header. Use --header."

Any `str` is a message without hints. `+`, `joined` and `hinted` keep hints; an f-string or a slice loses them.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from string import Formatter
from typing import Any, Literal, LiteralString, NamedTuple, Self

Kind = Literal["option", "action", "setting", "suggestion"]


class Hint(NamedTuple):
    """An option of the same request, another thing to do, a setting, or the name that may have been meant."""

    kind: Kind
    name: str
    # For an option, if a certain value is advised
    value: Any
    # Its words are text[start:end].
    start: int
    end: int


# A door's words for a hint. None keeps those that it has.
Words = Callable[[Hint], str | None]


class Message(str):
    hints: tuple[Hint, ...]

    def __new__(cls, text: str, hints: Iterable[Hint] = ()) -> Self:
        message = super().__new__(cls, text)
        message.hints = tuple(hints)
        return message

    def __add__(self, other: str) -> str:
        return joined((self, other))

    def __radd__(self, other: str) -> str:
        return joined((other, self))


def hints_of(text: str | None) -> tuple[Hint, ...]:
    return text.hints if isinstance(text, Message) else ()


def joined(parts: Iterable[str], separator: str = "") -> str:
    parts, hints, at = list(parts), [], 0
    for part in parts:
        hints += [hint._replace(start=at + hint.start, end=at + hint.end) for hint in hints_of(part)]
        at += len(part) + len(separator)
    return Message(separator.join(parts), hints) if hints else separator.join(parts)


def mention(kind: Kind, name: str, words: str, value: Any = None) -> str:
    return Message(words, [Hint(kind, name, value, 0, len(words))])


def option(name: str, value: Any = None) -> str:
    words = f"`{name}`" if value is None else f"{name}={value if isinstance(value, str) else json.dumps(value)}"
    return mention("option", name, words, value)


def setting(name: str) -> str:
    """By its field in `Settings`."""
    variable = f"MOTIFBASE_{name.upper()}"
    return mention("setting", variable, variable)


def did_you_mean(name: str, quoted: Callable[[str], str] = repr) -> str:
    return "Did you mean " + mention("suggestion", name, quoted(name)) + "?"


def hinted(template: LiteralString, *values: Any) -> str:
    """Like `str.format` with `{}`, where `{header}` and `{header=true}` are options and `{MOTIFBASE_PORT}` a setting.

    Only the template is read, so a user's text goes among the values.
    """
    formatter, rest, parts = Formatter(), iter(values), []
    for text, field, spec, conversion in formatter.parse(template):
        parts.append(text)
        if field:
            name, _, value = field.partition("=")
            typed = json.loads(value) if value in ("true", "false") or value.isdecimal() else value or None
            parts.append(mention("setting", name, name) if name.isupper() else option(name, typed))
        elif field is not None:
            given = formatter.convert_field(next(rest), conversion)
            parts.append(given if isinstance(given, Message) else format(given, spec or ""))
    return joined(parts)


def worded(text: str, words: Words) -> str:
    parts, at = [], 0
    for hint in hints_of(text):
        said = words(hint) or text[hint.start : hint.end]
        parts += [text[at : hint.start], mention(hint.kind, hint.name, said, hint.value)]
        at = hint.end
    return joined([*parts, text[at:]])


def hints_json(text: str | None) -> list[dict[str, Any]]:
    return [{name: value for name, value in hint._asdict().items() if value is not None} for hint in hints_of(text)]


def with_hints(text: str, hints: Iterable[Mapping[str, Any]] | None) -> str:
    """A message again, from its text and its `hints_json`."""
    return Message(text, [Hint._make(map(hint.get, Hint._fields)) for hint in hints]) if hints else text
