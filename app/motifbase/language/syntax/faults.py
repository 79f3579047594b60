"""What to say about text that cannot be read, and where."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Literal

from motifbase.language.syntax.tokens import LINE_ENDS, Token
from motifbase.language.syntax.tree import Node
from motifbase.language.values import shown
from motifbase.model import actions
from motifbase.model.errors import InvalidInput
from motifbase.model.messages import did_you_mean, hinted
from motifbase.model.suggestions import closest

Subject = Literal["query", "pattern"]

# The binder, the planner and the evaluators all recurse into expressions.
MOST_DEPTH = 100

_CODES = {"query": "invalid_query", "pattern": "invalid_pattern"}
_LINE_END = re.compile(f"\r\n|[{LINE_ENDS}]")
_ONLY_READS = "Queries only read. " + actions.EDIT_GRAPH
# Known by the tokens at which parsing stopped, after the one before them and a §. {} stands for the words found.
_NOT_READ = (
    (r"§ (CREATE|MERGE|SET|DELETE|(NO)?DETACH DELETE|REMOVE|FOREACH|INSERT|DROP|ALTER)", "{}", _ONLY_READS),
    (r"§ (LOAD CSV|LOAD FROM|COPY)", "{}", actions.IMPORT_FILE),
    (r"§ SHOW", "{}", "Use CALL db.labels(), db.relationshipTypes() or db.propertyKeys(). " + actions.DESCRIBE_GRAPH),
    (r"§ (ANY |ALL )?(WSHORTEST|CHEAPEST)", "{}", "Use CALL graph.cheapestPath(a, b, {weight: 'w'}) YIELD path, cost."),
    (r"} § IN( \S+)? (CONCURRENT|TRANSACTIONS)", "IN TRANSACTIONS", "Leave it out. " + _ONLY_READS),
    (r"§ USE", "{}", actions.CHOOSE_GRAPH),
    (r"§ (USING|CYPHER|HINT)", "{}", "Leave it out: the planner takes no hints."),
    (r"§ (START|SELECT|FILTER|LET|NEXT|FINISH)", "{}", "A read query has MATCH, UNWIND, WITH and RETURN."),
    (r"§ (GROUP BY|HAVING)", "{}", "WITH and RETURN group by their items that are no aggregates."),
    (r"§ NULLS (FIRST|LAST)", "{}", "Sort by `x IS NULL` first."),
    (r"§ (LIKE|BETWEEN)", "{}", "Use a comparison, STARTS WITH, CONTAINS or =~."),
    (r"§ NOT IN", "{}", "Write NOT x IN list."),
    (r"(IS|NOT) § (:|TYPED|NORMALIZED)|: § :", "A test of type or normal form", "Try toIntegerOrNull() and its kin."),
    (r"MATCH § (REPEATABLE|DIFFERENT)", "{}", hinted("Put WALK or TRAIL before a path, or use {mode}.")),
    (r"\) § \( \(", "A group that is not repeated", "Put a number after it, as in ((x)-->(y)){1,3}."),
    (r"\) § [{+*]", "A repeated vertex", "Repeat an edge, as in -[r]->{1,3}, or a group, as in ((x)-->(y)){1,3}."),
    (r"§ GROUPS?(?= \()", "{}", "Use SHORTEST with a number of paths, or ALL SHORTEST."),
    (r"§ \$\S+ [)\]]", "A parameter in place of a name or of properties", "Write a map, as in {name: $name}."),
    (r"; § \S+", "A second statement", "Ask one at a time."),
)
_NOT_IN_A_PATTERN = (
    (r"§ RETURN", "{}", hinted("{} Or choose the vertices to report with {return}.", actions.RUN_QUERY)),
    (r"§ LIMIT", "{}", hinted("Use {limit}.")),
    (r"§ MATCH", "A second MATCH", "Join the paths with commas, before WHERE."),
    (r"§ (OPTIONAL MATCH|ORDER BY|SKIP|OFFSET|WITH|UNWIND|UNION|CALL|EXPLAIN|PROFILE)", "{}", actions.RUN_QUERY),
    (r"§ WHERE", "WHERE in this place", "Put all conditions in one WHERE, after the last path."),
)
_SYNONYMS = {"ASCENDING", "DESCENDING", "OFFSET", ";", "<END>", "<GROUP_OPEN>"}
_OPERATORS = {"OR", "XOR", "AND", "IN", "IS", "CONTAINS", "STARTS", "ENDS", "=~", "<>", "!=", "<=", ">=", ".", ":", "["}
_OPERATORS |= {*"=<>+-*/%^{&", "<LABEL_BAR>"}
_SPELLED = {"<NAME>": "a name", "<NUMBER>": "a number", "<LABEL_BAR>": '"|"', "<PATH_VARIABLE>": "a path's name and ="}


class Fault(Exception):
    """A refusal of some part of a text. `faults_located` gives it a line and a column."""

    def __init__(self, at: Node | Token | int, detail: str, code: str | None = None) -> None:
        super().__init__(detail)
        self.position = at.position if isinstance(at, Node) else at.start if isinstance(at, Token) else at
        self.detail, self.code = detail, code


@contextmanager
def faults_located(text: str, subject: Subject) -> Iterator[None]:
    try:
        yield
    except Fault as fault:
        *earlier, last = _LINE_END.split(text[: fault.position])
        line, column = len(earlier) + 1, len(last) + 1
        detail = f"In the {subject} at line {line}, column {column}: " + fault.detail
        raise InvalidInput(detail, fault.code or _CODES[subject], line=line, column=column) from None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence with a space before it, or nothing."""
    close = closest(name, islice(known, 1000))
    return " " + did_you_mean(close, shown) if close else ""


def check_depth(node: Node) -> None:
    if node.depth > MOST_DEPTH:
        while node.depth > MOST_DEPTH:
            node = max(node.children, key=lambda child: child.depth)
        raise Fault(node, "this is nested too deeply. Name some of its parts in a WITH, or use a list.")


def syntax_fault(tokens: Sequence[Token], at: int, expected: set[str], subject: Subject) -> Fault:
    token = tokens[at]
    if len(tokens) == 1 and token.kind == "END":
        example = "at least one vertex, such as (a)" if subject == "pattern" else "a query, such as MATCH (a) RETURN a"
        return Fault(0, f"the text is empty. Give {example}.", "syntax_error")
    around = " ".join(
        [tokens[at - 1].key[:20] if at else "", "§", *(each.key[:20] for each in tokens[at : at + 3]), ""]
    )
    for construct, what, advice in (_NOT_IN_A_PATTERN if subject == "pattern" else ()) + _NOT_READ:
        if found := re.search(f"(?:{construct})(?= )", around):
            return Fault(
                token, f"{what.format(found[0].partition('§ ')[2])} is not supported. " + advice, "unsupported_syntax"
            )
    if token.kind == "UNREADABLE" and token.text in "\"'`/":
        return Fault(
            token, f"the {'comment' if token.text == '/' else f'quote {token.text}'} is never closed.", "syntax_error"
        )
    if token.kind == "END":
        return Fault(tokens[at - 1].end, f"expected {_listed(expected)}, but the text ends.", "syntax_error")
    hint = suggestion(token.text, sorted(filter(str.isalpha, expected))) if token.kind == "WORD" else ""
    return Fault(token, f"expected {_listed(expected)}, but found {shown(token.text)}." + hint, "syntax_error")


def _listed(expected: set[str]) -> str:
    if "<STRING>" in expected:
        return "an expression"
    words = {"the end"} if "<END>" in expected else set()
    if "OR" in expected:
        words, expected = words | {"an operator"}, expected - _OPERATORS
    if "SHORTESTPATH" in expected:
        words, expected = words | {"a pattern such as (a)-->(b)"}, expected & {"MATCH"}
    words |= {_SPELLED.get(each, each if each.isalpha() else f'"{each}"') for each in expected - _SYNONYMS}
    return " or ".join(sorted(words))
