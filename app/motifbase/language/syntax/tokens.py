"""Cuts text into tokens, and looks ahead where one token would not tell the parser its way.

Cypher reserves almost no word, and `(a)` may begin a sum or a pattern. So a token's terminal is chosen only when the
parser is about to take it, from those that it could take there.
"""

import re
from collections.abc import Container
from dataclasses import dataclass

from motifbase.language.pacing import paced

LINE_ENDS = "\n\v\f\r\x85\u2028\u2029"

_TOKEN = re.compile(
    rf"""(?:\s+|//[^{LINE_ENDS}]*|/\*.*?\*/)*+
    (?: (?P<WORD>[^\W\d]\w*)
      | (?P<NUMBER>(?>0[xX][0-9a-fA-F]+|0o[0-7]+|(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?!\w))
      | (?P<STRING>"(?:[^"\\]+|\\.)*+"|'(?:[^'\\]+|\\.)*+')
      | (?P<QUOTED>(?:`[^`]*`)+)
      | (?P<PARAMETER>\$(?:\w+|(?:`[^`]*`)+))
      | (?P<SIGN><=|>=|<>|!=|=~|\.\.|/(?!\*)|[-+*%^=<>()\[\]{{}},:;.|&!])
      | (?P<UNREADABLE>\w+|.)
      | (?P<END>)
    )""",
    re.VERBOSE | re.DOTALL,
)
_NAMES = ("WORD", "QUOTED")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_LITERALS = ("TRUE", "FALSE", "NULL")
# Where a name may stand too, these are keywords only before their bracket,
_BRACKET_AFTER = {
    **dict.fromkeys(("ALL", "ANY", "NONE", "SINGLE", "REDUCE", "SHORTESTPATH", "ALLSHORTESTPATHS"), "("),
    **dict.fromkeys(("EXISTS", "COUNT", "COLLECT"), "{"),
}
# and the others unless one of these follows.
_AFTER_A_NAME = frozenset((".", ":", ",", ";", "=", ")", "]", "}", ""))


@dataclass(slots=True)
class Token:
    # A group of `_TOKEN`
    kind: str
    text: str
    # As the grammar would spell it
    key: str
    start: int
    end: int


class Tokens:
    """They stop at the first that is unreadable, or after `most`."""

    def __init__(self, text: str, most: int) -> None:
        self.all: list[Token] = []
        for found in paced(_TOKEN.finditer(text)):
            written, end = found[kind := found.lastgroup or ""], found.end()
            self.all.append(Token(kind, written, written.upper(), end - len(written), end))
            if kind in ("END", "UNREADABLE") or len(self.all) > most:
                break
        # These go by the position of an opening bracket, and tell of what is directly inside it.
        self._closer: dict[int, int] = {}
        self._with_comma: set[int] = set()
        self._last_bar: dict[int, int] = {}
        self._bracket_of_bar: dict[int, int] = {}
        self._pair_brackets()

    def terminal(self, at: int, possible: Container[str]) -> str:
        token = self.all[at]
        if token.kind in _NAMES:
            return self._word(at, possible)
        if token.key == "(" and "<VERTEX_OPEN>" in possible and self._begins_pattern(at):
            return "<VERTEX_OPEN>"
        if token.key == self._key(at + 1) == "(" and "<GROUP_OPEN>" in possible and self._is_repeated(at):
            return "<GROUP_OPEN>"
        if token.key == "|":
            return self._bar(at, possible)
        return token.key if token.kind == "SIGN" else f"<{token.kind}>"

    def _pair_brackets(self) -> None:
        opened: list[int] = []
        for at, token in enumerate(self.all):
            if token.key in _CLOSERS:
                opened.append(at)
            elif opened and token.key == ",":
                self._with_comma.add(opened[-1])
            elif opened and token.key == "|":
                self._last_bar[opened[-1]], self._bracket_of_bar[at] = at, opened[-1]
            elif opened and token.key == _CLOSERS[self.all[opened[-1]].key]:
                self._closer[opened.pop()] = at

    def _word(self, at: int, possible: Container[str]) -> str:
        key, following, may_be_name = self.all[at].key, self._key(at + 1), "<NAME>" in possible
        if "<PATH_VARIABLE>" in possible and following == "=" and (not may_be_name or self._begins_pattern(at + 2)):
            return "<PATH_VARIABLE>"
        if key in possible and (not may_be_name or self._is_keyword(key, following)):
            return key
        if "<LOOP_VARIABLE>" in possible and following == "IN" and at - 1 not in self._with_comma:
            return "<LOOP_VARIABLE>"
        if "<FUNCTION>" in possible:
            while self._key(at + 1) == "." and self._is_name(at + 2):
                at += 2
            if self._key(at + 1) == "(":
                return "<FUNCTION>"
        return "<NAME>"

    @staticmethod
    def _is_keyword(key: str, following: str) -> bool:
        if key in _BRACKET_AFTER:
            return following == _BRACKET_AFTER[key]
        if key in _LITERALS:
            return following != "."
        return following not in _AFTER_A_NAME and (key, following) != ("WHERE", "{")

    def _begins_pattern(self, at: int) -> bool:
        """Whether a vertex and an edge begin here."""
        if self._key(at) != "(" or at not in self._closer:
            return False
        if self._key(at + 1 + self._is_name(at + 1)) not in (")", ":", "{", "WHERE") and self._key(at + 1) != "WHERE":
            return False
        at = self._closer[at] + 1
        at += self._key(at) == "<"
        if self._key(at) != "-":
            return False
        if self._key(at + 1) == "[":
            return at + 1 not in self._closer or self._key(self._closer[at + 1] + 1) in ("-", ">", "(")
        return self._key(at + 1) == "-" and self._key(at + 2) in (">", "(", "{", "+", "*")

    def _is_repeated(self, bracket: int) -> bool:
        return bracket not in self._closer or self._key(self._closer[bracket] + 1) in ("{", "+", "*")

    def _bar(self, at: int, possible: Container[str]) -> str:
        """After a label a bar offers another, unless it must be the one before a comprehension's result."""
        bracket = self._bracket_of_bar.get(at, -1)
        begins_result = self._last_bar.get(bracket) == at or self._key(at + 2) in (":", ".")
        if "<LABEL_BAR>" in possible and not (begins_result and self._awaits_result(bracket)):
            return "<LABEL_BAR>"
        self._last_bar.pop(bracket, None)
        return "|"

    def _awaits_result(self, bracket: int) -> bool:
        if bracket not in self._last_bar or self._key(bracket + 1) == ":":
            return False
        if self._key(bracket) == "[":
            return self._key(bracket + 1) == "(" or self._key(bracket + 2) in ("IN", "=")
        return self._key(bracket - 1) == "REDUCE"

    def _key(self, at: int) -> str:
        return self.all[at].key if 0 <= at < len(self.all) else ""

    def _is_name(self, at: int) -> bool:
        return at < len(self.all) and self.all[at].kind in _NAMES
