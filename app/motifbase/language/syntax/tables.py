"""The grammar's LALR tables. Lark builds them, and they are kept as plain values."""

import hashlib
import marshal
import os
import sys
import tempfile
from contextlib import suppress
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from motifbase.kernels.folder import cache_root, sealed, unsealed

# The length of its right side, its left side, the kind of node that it makes, and whether a lone part stands for that
Rule = tuple[int, int, str, bool]


class Tables(NamedTuple):
    # For each state and terminal, by its spelling: the state to shift to, or the rule to reduce by. A terminal that is
    # only declared is spelled <NAME>.
    actions: list[dict[str, int | Rule]]
    # For each state: the state that follows each rule's left side
    gotos: list[dict[int, int]]
    # For each start symbol: the first state and the last
    ends: dict[str, tuple[int, int]]


@cache
def tables() -> Tables:
    """From the disk if they can be, since they take most of a second to build."""
    grammar, code = (files(__package__).joinpath(name).read_text("utf-8") for name in ("grammar.lark", "tables.py"))
    path = cache_root() / f"grammar-{hashlib.sha256((grammar + code + sys.version).encode()).hexdigest()[:16]}"
    if stored := unsealed(path):
        return Tables(*marshal.loads(stored))
    built = _built(grammar, ["query", "pattern_text"])
    with suppress(OSError):
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as unfinished:
            unfinished.write(sealed(marshal.dumps(tuple(built))))
        os.replace(unfinished.name, path)
    return built


def _built(grammar: str, starts: list[str]) -> Tables:
    from lark import Lark

    lark = Lark(grammar, parser="lalr", lexer="basic", start=starts, keep_all_tokens=True)
    parsers: dict[str, Any] = {start: lark.parse_interactive("", start).parser_state.parse_conf for start in starts}
    spelled = {terminal.name: terminal.pattern.value for terminal in lark.terminals} | {"$END": "<END>"}
    sides = {rule.origin.name: number for number, rule in enumerate(lark.rules)}
    rules = {
        rule: (len(rule.expansion), sides[name], str(rule.alias or name), rule.options.expand1 and not rule.alias)
        for rule in lark.rules
        for name in [rule.origin.name]
    }
    states = [state for _, state in sorted(parsers[starts[0]].states.items())]
    return Tables(
        [
            {spelled.get(name, f"<{name}>"): rules.get(to, to) for name, (_, to) in state.items() if name not in sides}
            for state in states
        ],
        [{sides[name]: to for name, (_, to) in state.items() if name in sides} for state in states],
        {start: (parser.start_state, parser.end_state) for start, parser in parsers.items()},
    )
