"""The names, texts and numbers that tokens spell."""

import math
import re

from motifbase.language.syntax.faults import Fault
from motifbase.language.syntax.tokens import Token
from motifbase.language.syntax.tree import Node
from motifbase.language.values import checked_text, shown
from motifbase.model.errors import InvalidInput

INTEGERS = range(-(2**63), 2**63)

_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|U00(?:0[0-9a-fA-F]|10)[0-9a-fA-F]{4}|.)", re.DOTALL)
_ESCAPED = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f", "'": "'", '"': '"', "`": "`", "\\": "\\"}


def name_of(node: Node) -> str:
    """Of a name or a parameter, or of a path or comprehension that begins with its variable."""
    token = node.tokens[node.tokens[0].key == "["]
    text = token.text.removeprefix("$")
    return storable(token, text[1:-1].replace("``", "`")) if text[0] == "`" else text


def text_of(token: Token) -> str:
    def unescape(found: re.Match[str]) -> str:
        if len(found[1]) > 1:
            return chr(int(found[1][1:], 16))
        if found[1] not in _ESCAPED:
            raise Fault(token, f"a backslash before {shown(found[1])} is no escape. Write a backslash as \\\\.")
        return _ESCAPED[found[1]]

    text = _ESCAPE.sub(unescape, token.text[1:-1])
    # The round trip joins a pair of \u escapes into the one character that they spell.
    return storable(token, text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass"))


def number_of(token: Token, sign: int = 1) -> int | float:
    """As a read query has it: integers have 64 bits, and a leading zero means octal."""
    text = token.text.lower()
    if not text.isdigit() and not text.startswith(("0x", "0o")):
        if math.isinf(float(text)):
            raise Fault(token, f"{shown(token.text)} is too large for a float, which ends near 1.8e308.")
        return sign * float(text)
    base = 16 if text.startswith("0x") else 8 if text.startswith("0") else 10
    if base == 8 and ("8" in text or "9" in text):
        raise Fault(token, f"{shown(token.text)} begins with 0, and so would be octal. Leave out the 0.")
    if len(text) > 100 or sign * int(text, base) not in INTEGERS:
        raise Fault(token, f"{shown(token.text)} is too large for an integer of 64 bits. Write it as a float.")
    return sign * int(text, base)


def storable(at: Node | Token, text: str) -> str:
    try:
        return checked_text(text)
    except InvalidInput as error:
        raise Fault(at, error.detail) from None
