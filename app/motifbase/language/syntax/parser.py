"""Feeds tokens to Lark's LALR parser."""

import hashlib
import os
import tempfile
from collections.abc import Container
from contextlib import suppress
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

from lark import Lark, UnexpectedToken
from lark import __version__ as lark_version

from motifbase.kernels.folder import cache_root
from motifbase.language.pacing import paced
from motifbase.language.syntax.faults import Subject, syntax_fault
from motifbase.language.syntax.tokens import Tokens
from motifbase.language.syntax.tree import Node, build
from motifbase.model.errors import TooLarge

# Room for some 20,000 edges. Text is parsed far more slowly than an object.
MOST_CHARACTERS = 1 << 20
MOST_TOKENS = 200_000
_LONGEST_REMEMBERED = 4_000

_STARTS = {"query": "query", "pattern": "pattern_text"}
_IF_TOO_LONG = {"query": "Give long lists and texts as parameters.", "pattern": "Give a longer pattern as an object."}


class _Grammar(NamedTuple):
    lark: Lark
    # Lark's name for each terminal, by its spelling. One that is only declared is spelled <NAME>.
    names: dict[str, str]
    # For each state of the parser that has been met: the spellings of the terminals that it might take next
    possible: dict[Any, set[str]]


def parse_tree(text: str, subject: Subject) -> Node:
    return (_remembered if len(text) <= _LONGEST_REMEMBERED else _parse)(text, subject)


def _parse(text: str, subject: Subject) -> Node:
    if len(text) > MOST_CHARACTERS:
        raise _too_long(subject, f"{MOST_CHARACTERS:,} characters")
    tokens = Tokens(text, MOST_TOKENS + 1)
    if len(tokens.all) > MOST_TOKENS + 1:
        raise _too_long(subject, f"{MOST_TOKENS:,} names, values and signs")
    lark, names, possible = _grammar()
    parsing: Any = lark.parse_interactive("", start=_STARTS[subject])
    state = parsing.parser_state
    for at, token in enumerate(paced(tokens.all)):
        if (position := state.position) not in possible:
            possible[position] = _spellings(parsing.choices(), names)
        token.type = names.get(tokens.terminal(at, possible[position]), "")
        try:
            tree = state.feed_token(token, token.kind == "END")
        except UnexpectedToken:
            raise syntax_fault(tokens.all, at, _spellings(parsing.accepts(), names), subject) from None
    return tree


def _spellings(terminals: Container[str], names: dict[str, str]) -> set[str]:
    return {spelling for spelling, name in names.items() if name in terminals}


_remembered = lru_cache(maxsize=256)(_parse)


@cache
def _grammar() -> _Grammar:
    source = files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    lark = _kept(source)
    spelled = {terminal.name: terminal.pattern.value for terminal in lark.terminals}
    used = {symbol.name for rule in lark.rules for symbol in rule.expansion if symbol.is_term}
    return _Grammar(lark, {spelled.get(name, f"<{name}>"): name for name in used} | {"<END>": "$END"}, {})


def _too_long(subject: Subject, most: str) -> TooLarge:
    return TooLarge(f"{subject.capitalize()} text may have {most}. {_IF_TOO_LONG[subject]}", "query_too_large")


def _kept(source: str) -> Lark:
    """From the disk if it can be, since its tables take most of a second to build."""
    options: dict[str, Any] = {
        "parser": "lalr",
        "lexer": "basic",
        "start": [*_STARTS.values()],
        "keep_all_tokens": True,
    }
    digest = hashlib.sha256(repr((source, options, lark_version, build.__module__)).encode()).hexdigest()
    path = cache_root() / f"grammar-{digest[:16]}"
    # Whatever is wrong with the file, it is written anew.
    with suppress(Exception), path.open("rb") as file:
        return Lark.load(file)
    lark = Lark(source, tree_class=build, **options)
    with suppress(OSError):
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as unfinished:
            lark.save(unfinished)
        os.replace(unfinished.name, path)
    return lark
