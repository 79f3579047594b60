"""Runs the grammar's tables on tokens. Lark's own loop takes nearly twice as long."""

from functools import lru_cache
from typing import Any

from motifbase.language.pacing import paced
from motifbase.language.syntax.faults import Subject, syntax_fault
from motifbase.language.syntax.tables import tables
from motifbase.language.syntax.tokens import Tokens
from motifbase.language.syntax.tree import Node, build
from motifbase.model.errors import TooLarge

# Room for some 20,000 edges. Text is parsed far more slowly than an object.
MOST_CHARACTERS = 1 << 20
MOST_TOKENS = 200_000
_LONGEST_REMEMBERED = 4_000

_STARTS = {"query": "query", "pattern": "pattern_text"}
_IF_TOO_LONG = {"query": "Give long lists and texts as parameters.", "pattern": "Give a longer pattern as an object."}


def parse_tree(text: str, subject: Subject) -> Node:
    return (_remembered if len(text) <= _LONGEST_REMEMBERED else _parse)(text, subject)


def _parse(text: str, subject: Subject) -> Node:
    if len(text) > MOST_CHARACTERS:
        raise _too_long(subject, f"{MOST_CHARACTERS:,} characters")
    tokens = Tokens(text, MOST_TOKENS + 1)
    if len(tokens.all) > MOST_TOKENS + 1:
        raise _too_long(subject, f"{MOST_TOKENS:,} names, values and signs")
    actions, gotos, ends = tables()
    first, last = ends[_STARTS[subject]]
    states: list[int] = [first]
    values: list[Any] = []
    for at, token in enumerate(paced(tokens.all)):
        terminal = tokens.terminal(at, actions[states[-1]])
        while type(action := actions[states[-1]].get(terminal)) is tuple:
            size, side, kind, may_be_skipped = action
            if not (may_be_skipped and size == 1):
                values[-size:] = [build(kind, values[-size:], may_be_skipped)]
            states[-size:] = [gotos[states[-size - 1]][side]]
            if states[-1] == last and terminal == "<END>":
                return values[-1]
        if not isinstance(action, int):
            break
        states.append(action)
        values.append(token)
    expected = {terminal for terminal in actions[states[-1]] if _is_taken(terminal, states, last)}
    raise syntax_fault(tokens.all, at, expected, subject)


def _is_taken(terminal: str, states: list[int], last: int) -> bool:
    """A state also lists terminals that only fit in other places which lead to it."""
    actions, gotos, _ = tables()
    states = list(states)
    while type(action := actions[states[-1]].get(terminal)) is tuple:
        size, side, _, _ = action
        states[-size:] = [gotos[states[-size - 1]][side]]
        if states[-1] == last and terminal == "<END>":
            return True
    return action is not None


_remembered = lru_cache(maxsize=256)(_parse)


def _too_long(subject: Subject, most: str) -> TooLarge:
    return TooLarge(f"{subject.capitalize()} text may have {most}. {_IF_TOO_LONG[subject]}", "query_too_large")
