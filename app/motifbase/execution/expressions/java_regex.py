"""Cypher's regular expressions are Java's. What RE2 would read otherwise is translated here, or refused by name.

What RE2 cannot read at all is passed on, for it to refuse.
"""

import re
from typing import NamedTuple

from motifbase.model.errors import InvalidInput

_LINE_BREAKS = r"\n\r\x{85}\x{2028}\x{2029}"
# RE2's \s lacks the vertical tab, and its \v is only that.
_SPACES = {
    "s": [(0x9, 0xD), (0x20, 0x20)],
    "v": [(0xA, 0xD), (0x85, 0x85), (0x2028, 0x2029)],
    "h": [(0x2000, 0x200A), *((code, code) for code in (0x9, 0x20, 0xA0, 0x1680, 0x180E, 0x202F, 0x205F, 0x3000))],
}
_TOKEN = re.compile(
    r"\\Q.*?(?:\\E|\Z)|\\0[0-3]?[0-7]{1,2}|\\u[0-9a-fA-F]{4}|\\x[0-9a-fA-F]{2}|\\x\{[0-9a-fA-F]{1,6}\}"
    r"|\\[pP]\{\^?\w*\}|\\b\{g\}|\\?.",
    re.DOTALL,
)
_FLAGS = re.compile(r"\(\?([imsuU]*)(?:-([imsuU]*))?([:)])")
_COUNTS = re.compile(r"\{\d+(,\d*)?\}")
_CLASS_OPENING = re.compile(r"\[\^?\]?")
_CLOSINGS = re.compile(r"(\)*)(\||\Z)")

# The texts on which the two may disagree about a form that is right for all others, with the reason
_BEFORE_LAST_BREAK = (
    rf"[{_LINE_BREAKS}]\z",
    r"In Java `$` also matches before a text's last line break, and in RE2 it does not. Write `\z` for the very end",
)
_OTHER_BREAKS = (
    r"[\r\x{85}\x{2028}\x{2029}]",
    r"Under `(?m)` Java's lines also end at a carriage return, and RE2's do not. Spell the line break out, as `\r?\n`",
)
_AFTER_LAST_BREAK = (
    r"(\A|\n)\z",
    r"Under `(?m)` Java's `^` never matches at the end of a text, and RE2's does. Write `(\A|\n)` for a line's start",
)
# RE2's (?i) takes these two for an s and a k, and Java's does not. Their stand-ins have no other case.
_STAND_INS = {
    "\N{LATIN SMALL LETTER LONG S}": "\N{LATIN SMALL LETTER KRA}",
    "\N{KELVIN SIGN}": "\N{DOUBLE-STRUCK CAPITAL C}",
}


class Translation(NamedTuple):
    exact: str
    # Without the anchors that are in doubt. A text that this does not match is matched by neither.
    loose: str
    doubts: dict[str, str]
    # Characters of the text, and what to replace them by
    stand_ins: dict[str, str]


def translated(pattern: str) -> Translation:
    """Raises InvalidInput with only the cause."""
    return _Translator(pattern).run()


class _Translator:
    def __init__(self, pattern: str) -> None:
        self._pattern, self._at = pattern, 0
        # For each open group, the flags that are on
        self._groups = [frozenset[str]()]
        self._doubts: dict[str, str] = {}
        self._stand_ins: dict[str, str] = {}

    def run(self) -> Translation:
        exact, loose = [], []
        while self._at < len(self._pattern):
            is_anchor = self._pattern[self._at] in "^$"
            exact.append(self._next())
            loose.append("(?:)" if is_anchor else exact[-1])
        return Translation("".join(exact), "".join(loose), self._doubts, self._stand_ins)

    def _take(self, form: re.Pattern[str]) -> re.Match[str] | None:
        if found := form.match(self._pattern, self._at):
            self._at = found.end()
        return found

    def _next(self) -> str:
        if found := self._take(_FLAGS):
            return self._set_flags(*found.groups(""))
        if found := self._take(_COUNTS):
            # RE2 takes {02} for text.
            return re.sub(r"\b0+\B", "", found[0])
        if found := self._take(_CLASS_OPENING):
            return self._rest_of_class(found[0])
        token, flags = self._token(), self._groups[-1]
        if token == "(":
            self._groups.append(flags)
        elif token == ")" and self._groups[1:]:
            self._groups.pop()
        elif token == ".":
            return "(?s:.)" if "s" in flags else f"[^{_LINE_BREAKS}]"
        elif token in ("^", "$"):
            return self._anchor(token)
        return f"[{spaces}]" if (spaces := _spaces(token)) else self._plain(token)

    def _token(self) -> str:
        found = self._take(_TOKEN)
        assert found
        return found[0]

    def _set_flags(self, on: str, off: str, end: str) -> str:
        if "U" in on:
            raise InvalidInput(
                r"Java's `(?U)` widens \w, \d and \s to all of Unicode, and RE2's makes repeats lazy. "
                r"Write the classes out, as in [\p{L}\p{N}_]"
            )
        if end == ")" and _COUNTS.match(self._pattern, self._at):
            raise InvalidInput("In Java a count after flags repeats nothing. Put it after what it repeats")
        flags = self._groups[-1].union(on).difference(off)
        self._groups[len(self._groups) - (end == ")") :] = [flags]
        return f"(?{'i' if 'i' in flags else '-i'}{end}"

    def _anchor(self, token: str) -> str:
        if "m" in self._groups[-1]:
            self._doubts.update([_OTHER_BREAKS, _AFTER_LAST_BREAK] if token == "^" else [_OTHER_BREAKS])
            return f"(?m:{token})"
        # The whole text must match, so where nothing can follow there is no doubt.
        rest = _CLOSINGS.match(self._pattern, self._at)
        if token == "$" and not (rest and len(rest[1]) == len(self._groups) - 1):
            self._doubts.update([_BEFORE_LAST_BREAK])
        return token

    def _rest_of_class(self, opening: str) -> str:
        parts = [opening]
        while self._at < len(self._pattern) and (len(parts) == 1 or parts[-1] != "]"):
            if self._pattern.startswith("&&", self._at):
                raise InvalidInput(
                    "In Java `&&` intersects two classes, and RE2 takes it for text. List the characters that remain"
                )
            if (token := self._token()) == "[":
                raise InvalidInput(
                    "In Java `[` within a class opens a nested class, even in `[[:alpha:]]`, and in RE2 it does not. "
                    r"List the characters in one class, as in [a-zA-Z], and write a bracket as \["
                )
            ends_range = parts[-1] == "-" and len(parts) > 2
            # In a range, \v is only the vertical tab in Java too.
            is_tab = token == r"\v" and (ends_range or self._pattern.startswith("-", self._at))
            parts.append(token if is_tab else _spaces(token) or self._plain(token, ends_range))
        return "".join(parts)

    def _plain(self, token: str, ends_range: bool = False) -> str:
        if re.fullmatch(r"\\[1-9]", token):
            raise InvalidInput(f"`{token}` refers to a group, and RE2 has no backreferences")
        if token == r"\b{g}":
            raise InvalidInput(r"RE2 does not know the boundaries of graphemes, Java's `\b{g}`")
        text = _spelled(token)
        if self._groups[-1] & {"i", "u"} == {"i"}:
            self._stand_ins = _STAND_INS
            for letter in token if text is None else text:
                if not letter.isascii() and (ends_range or letter.lower() != letter.upper()):
                    raise InvalidInput(
                        f"Java's `(?i)` ignores case only in ASCII, so not for {letter!r}, and RE2's ignores it "
                        "everywhere. Write `(?iu)` for that"
                    )
        return token if text is None else "".join(rf"\x{{{ord(letter):X}}}" for letter in text)


def _spelled(token: str) -> str | None:
    """The characters that a quotation or a numeric escape stands for."""
    if token.startswith(r"\Q"):
        return token[2:].removesuffix(r"\E")
    if token[:2] in (r"\0", r"\u", r"\x") and token[2:]:
        code = int(token[2:].strip("{}"), 8 if token[1] == "0" else 16)
        # Java joins two surrogates, and RE2 refuses `\u`.
        return chr(code) if code < 0xD800 or 0xDFFF < code <= 0x10FFFF else None
    return None


def _spaces(token: str) -> str:
    """What stands between the brackets for one of Java's classes of white space. Empty for any other token."""
    if len(token) != 2 or token[1] not in "svhSVH":
        return ""
    ranges = sorted(_SPACES[token[1].lower()])
    if token[1].isupper():
        gaps = zip([(0, -1), *ranges], [*ranges, (0x110000, 0)], strict=True)
        ranges = [(before + 1, after - 1) for (_, before), (after, _) in gaps]
    return "".join(rf"\x{{{low:X}}}-\x{{{high:X}}}" for low, high in ranges)
