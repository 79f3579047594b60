"""The part of Cypher that a pattern can be written in, and what to say about text that is not in it."""

import re
from functools import cache
from typing import NamedTuple

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from motifbase.language.values import shown
from motifbase.model.errors import InvalidInput, TooLarge

# Room for some 20,000 edges. Text is parsed far more slowly than an object, and no timeout interrupts that.
MOST_CHARACTERS = 1 << 20
MOST_TOKENS = 200_000

# Conditions are parsed more widely than they are served, so that the reader can refuse the rest by name.
_GRAMMAR = r"""
start: _MATCH? paths [_WHERE conjunction] ";"?
paths: path ("," path)*
path: vertex (edge vertex)*
vertex: OPEN [NAME] [":" NAME] [map] ")"
edge: [LEFT] DASH [detail] DASH [RIGHT]
detail: "[" [NAME] [":" NAME] [map] "]"
map: "{" (entry ("," entry)*)? "}"
entry: NAME ":" _literal

conjunction: _predicate (_AND _predicate)*
_predicate: comparison | has_label | absence | OPEN conjunction ")"
comparison: _operand ((COMPARE | IN | CONTAINS | STARTS_WITH) _operand)*
has_label: NAME ":" NAME
absence: NOT (path | OPEN path ")")
_operand: property | call | NAME | _literal
property: NAME "." NAME
call: NAME OPEN (_operand ("," _operand)*)? ")"
_literal: _scalar | list
_scalar: STRING | NUMBER | BOOLEAN | NULL
list: BRACKET (_scalar ("," _scalar)*)? "]"

OPEN: "("
BRACKET: /\[/
LEFT: "<"
RIGHT: ">"
DASH: "-"
COMPARE: /<=|>=|<>|!=|=(?!~)|<|>/
_MATCH.2: /match\b/i
_WHERE.2: /where\b/i
_AND.2: /and\b/i
IN.2: /in\b/i
CONTAINS.2: /contains\b/i
STARTS_WITH.2: /starts\s+with\b/i
NOT.2: /not\b(?!\.)/i
BOOLEAN.2: /(true|false)\b(?!\.)/i
NULL.2: /null\b(?!\.)/i
NAME: /[^\W\d]\w*/ | /`(?:[^`]|``)+`/
STRING: /"(?:[^"\\]|\\.)*"/s | /'(?:[^'\\]|\\.)*'/s
NUMBER: /[-+]?(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?!\w)/

%ignore /\s+/
%ignore /\/\/[^\n]*/
%ignore /\/\*.*?\*\//s
"""

_EXPECTED = {
    "NAME": "a name",
    "STRING": "a value",
    "NUMBER": "a value",
    "BOOLEAN": "a value",
    "NULL": "a value",
    "BRACKET": "a value",
    "COMPARE": "a comparison",
    "IN": "a comparison",
    "CONTAINS": "a comparison",
    "STARTS_WITH": "a comparison",
    "$END": "the end",
}


class _Unsupported(NamedTuple):
    """Cypher that is known by the text at the place where parsing stopped, and by the text just before it."""

    at: str
    # {} stands for the words that were found
    what: str
    mend: str
    before: str = ""


_ONLY_A_PATTERN = "The text holds one pattern and its WHERE, and nothing else."
_UNSUPPORTED = (
    _Unsupported(r"return\b", "RETURN", 'Choose the vertices to report in the request\'s "return" field.'),
    _Unsupported(r"limit\b", "LIMIT", 'Use the request\'s "limit" field.'),
    _Unsupported(r"optional\b", "OPTIONAL MATCH", "Send one query with the optional part and one without."),
    _Unsupported(r"match\b", "A second MATCH", "Join the paths with commas, before WHERE."),
    _Unsupported(r"x?or\b", "{}", "Use IN for a choice of values, or send one query for each alternative."),
    _Unsupported(r"ends\s+with\b", "ENDS WITH", "Use STARTS WITH or CONTAINS."),
    _Unsupported(r"is(\s+not)?\s+null\b", "{}", "A missing property satisfies no condition."),
    _Unsupported(
        r"(order\s+by|skip|offset|with|unwind|union|call|create|merge|set|delete|detach\s+delete|remove|foreach"
        r"|load\s+csv|use|using|explain|profile|filter|let|finish)\b",
        "{}",
        _ONLY_A_PATTERN,
    ),
    _Unsupported(r"where\b", "WHERE in this place", "Put all conditions in one WHERE, after the last path."),
    _Unsupported(r"", "CASE", "Compare a property with a value.", before=r"\bcase"),
    _Unsupported(r"(all)?shortest(paths?)?\b|(any|all)\s+shortest\b", "A shortest path", "Write out each edge."),
    _Unsupported(r"\w+\s*=", "A path variable", "Name the path's vertices instead.", before=r"(^|match|\)\s*,)"),
    _Unsupported(r"\*", "A variable-length edge (*)", "Write out each edge.", before=r"\[[^\[\]]*"),
    _Unsupported(r"[*+]|\{\s*[\d,]", "A quantified path", "Write out each edge.", before=r"[->]"),
    _Unsupported(r"\(", "A path in parentheses", "Write out each edge.", before=r"\("),
    _Unsupported(r"[|&!%](?!=)", "The label expression {}", "Give one label, or none.", before=r":\s*(\w*|`[^`]*`)"),
    _Unsupported(r":", "More than one label", "A vertex or edge has one label.", before=r":\s*(\w+|`[^`]*`)"),
    _Unsupported(r"=~", "A regular expression (=~)", "Use STARTS WITH or CONTAINS."),
    _Unsupported(r"\$\w", "A parameter ($)", "Write the value itself, or send the pattern as an object."),
    _Unsupported(r"", "EXISTS", "Add the edge to the pattern, or write NOT (a)-->(b).", r"\bexists[\s({]*"),
    _Unsupported(r"exists\b", "EXISTS", "Add the edge to the pattern, or write NOT (a)-->(b)."),
    _Unsupported(r"\{", "A subquery", _ONLY_A_PATTERN, before=r"\b(count|collect)"),
    _Unsupported(r"not\b", "NOT before a comparison", "Use the opposite comparison, such as <>."),
    _Unsupported(r"[\w.`]", "NOT before a comparison", "Use the opposite comparison, such as <>.", r"\bnot\b[\s(]*\w*"),
    _Unsupported(
        r"<?-[-\[]", "A path as a condition", "Add it to the pattern, after a comma.", r"\b(where|and)\s*\([^()]*\)"
    ),
    _Unsupported(r"[-+*/%^]", "Arithmetic ({})", "Compare a property with a value.", r"(\.\s*\w+|[=<>]\s*-?[\d.]+)"),
)
# Enough of the text before an error to recognise a construct, and little enough to search quickly
_CONTEXT = 200


def parse_tree(text: str) -> Tree[Token]:
    if len(text) > MOST_CHARACTERS:
        raise _too_long(f"{MOST_CHARACTERS:,} characters")
    parsing = _parser().parse_interactive(text)
    try:
        for count, _ in enumerate(parsing.iter_parse()):
            if count == MOST_TOKENS:
                raise _too_long(f"{MOST_TOKENS:,} names, values and signs")
        return parsing.feed_eof()
    except UnexpectedCharacters as error:
        raise _syntax_error(text, error.pos_in_stream or 0, parsing.accepts()) from None
    except UnexpectedToken as error:
        position = len(text.rstrip()) if error.token.type == "$END" else error.token.start_pos
        raise _syntax_error(text, position, parsing.accepts()) from None


def refusal(text: str, position: int, detail: str) -> InvalidInput:
    line, column = text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)
    return InvalidInput(f"In the pattern at line {line}, column {column}: {detail}", line=line, column=column)


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", maybe_placeholders=True)


def _too_long(most: str) -> TooLarge:
    return TooLarge(f"Pattern text may have {most}. Send a longer pattern as an object.")


def _syntax_error(text: str, position: int, accepted: set[str]) -> InvalidInput:
    before, rest = text[max(0, position - _CONTEXT) : position], text[position : position + _CONTEXT]
    if not text.strip():
        return refusal(text, 0, "the text is empty. Give at least one vertex, such as (a).")
    for construct in _UNSUPPORTED:
        found = re.match(construct.at, rest, re.IGNORECASE)
        if found and re.search(construct.before + r"\s*$", before, re.IGNORECASE):
            what = construct.what.format(" ".join(found[0].upper().split()))
            return refusal(text, position, f"{what} is not supported. {construct.mend}")
    if rest[:1] in ('"', "'", "`") and rest[0] not in text[position + 1 :]:
        return refusal(text, position, f"the quote {rest[0]} is never closed.")
    word = re.match(r"\w+|\S", rest)
    expected = " or ".join(sorted({_described(name) for name in accepted - {"SEMICOLON"}}))
    return refusal(
        text, position, f"expected {expected}, but {f'found {shown(word[0])}' if word else 'the text ends'}."
    )


def _described(terminal: str) -> str:
    if terminal in _EXPECTED:
        return _EXPECTED[terminal]
    pattern = _parser().get_terminal(terminal).pattern
    return f'"{pattern.value}"' if pattern.type == "str" else terminal.lstrip("_")
