"""Patterns in Cypher's syntax: `(a:Person)-[:knows]->(b) WHERE a.age >= 18`."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count
from typing import Any

from lark import Token, Tree

from motifbase.language.grammar import parse_tree, refusal
from motifbase.language.values import checked_condition, checked_name, checked_pattern, checked_text, shown
from motifbase.model.errors import InvalidInput
from motifbase.model.limits import Limits
from motifbase.model.pattern import Condition, Pattern, PatternEdge, PatternVertex

_LONGEST_REMEMBERED = 2_000

_OPERATORS = {"=": "eq", "<>": "ne", "!=": "ne", "<": "lt", "<=": "lte", ">": "gt", ">=": "gte"}
_MIRRORED = {"eq": "eq", "ne": "ne", "lt": "gt", "lte": "gte", "gt": "lt", "gte": "lte"}
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|U00(?:0[0-9a-fA-F]|10)[0-9a-fA-F]{4}|.)", re.DOTALL)
_ESCAPED = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f", "'": "'", '"': '"', "`": "`", "\\": "\\"}


def parse_pattern(text: str, limits: Limits) -> Pattern:
    return (_remembered if len(text) <= _LONGEST_REMEMBERED else _parse)(text, limits)


def _parse(text: str, limits: Limits) -> Pattern:
    reader = _Reader()
    tree = parse_tree(text)
    try:
        reader.read(*tree.children)
    except InvalidInput as error:
        raise refusal(text, reader.position, error.detail) from None
    return reader.pattern(limits)


_remembered = lru_cache(maxsize=256)(_parse)


@dataclass
class _Element:
    """A vertex or an edge, while what the text demands of it is gathered."""

    name: str | None
    label: str | None = None
    where: set[Condition] = field(default_factory=set)
    # Of a vertex
    number: int = -1
    host_id: str | None = None
    # Of an edge
    ends: tuple[int, int] | None = None
    directed: bool = True


class _Reader:
    """Walks a parse tree. `position` follows the token in hand, so that any refusal can point at it."""

    def __init__(self) -> None:
        self.position = 0
        self._vertices: list[_Element] = []
        self._edges: list[_Element] = []
        self._absent: list[_Element] = []
        self._named: dict[str, _Element] = {}

    def read(self, paths: Any, where: Any) -> None:
        for path in paths.children:
            vertices = [self._vertex(*vertex.children) for vertex in path.children[::2]]
            for index, edge in enumerate(path.children[1::2]):
                self._edges.append(self._edge(edge, vertices[index], vertices[index + 1], may_be_named=True))
        # A stack, since parentheses may nest more deeply than Python recurses
        waiting = [where] if where else []
        while waiting:
            predicate = waiting.pop()
            if predicate.data == "conjunction":
                waiting += [child for child in reversed(predicate.children) if isinstance(child, Tree)]
            elif predicate.data == "has_label":
                self._demand(self._known(predicate.children[0]), predicate.children[1], None)
            elif predicate.data == "absence":
                self._absence(predicate.children[0], predicate.children[-1].children)
            else:
                self._comparisons(predicate.children)

    def pattern(self, limits: Limits) -> Pattern:
        spare_names = (name for number in count(1) if (name := f"_{number}") not in self._named)
        vertices = [
            PatternVertex(
                each.name or next(spare_names), each.label, frozenset(each.where), each.host_id, not each.name
            )
            for each in self._vertices
        ]
        edges, absent = (
            [PatternEdge(*each.ends, each.label, frozenset(each.where), each.directed) for each in kind if each.ends]
            for kind in (self._edges, self._absent)
        )
        return checked_pattern(vertices, edges, absent, limits)

    def _vertex(self, _: Token, variable: Token | None, label: Token | None, properties: Any) -> _Element:
        name = self._name(variable) if variable else None
        vertex = self._named.get(name) if name else None
        if vertex is None:
            vertex = _Element(name, number=len(self._vertices))
            self._vertices.append(vertex)
            if name:
                self._named[name] = vertex
        elif vertex.ends:
            raise InvalidInput(f"{shown(name)} already names an edge. Give the vertex another name.")
        self._demand(vertex, label, properties)
        return vertex

    def _edge(self, tree: Any, first: _Element, second: _Element, may_be_named: bool) -> _Element:
        left, _, detail, _, right = tree.children
        variable, label, properties = detail.children if detail else (None, None, None)
        ends = (second.number, first.number) if left and not right else (first.number, second.number)
        edge = _Element(self._name(variable) if variable else None, ends=ends, directed=bool(left) != bool(right))
        if edge.name:
            if not may_be_named:
                raise InvalidInput("an edge after NOT cannot have a name. Put its properties in braces.")
            if self._named.setdefault(edge.name, edge) is not edge:
                raise InvalidInput(f"the name {shown(edge.name)} is taken. Give each edge a name of its own.")
        self._demand(edge, label, properties)
        return edge

    def _demand(self, element: _Element, label: Token | None, properties: Any) -> None:
        if label:
            name = self._name(label)
            if element.label not in (None, name):
                raise InvalidInput(f"More than one label is not supported, and it already has {shown(element.label)}.")
            element.label = name
        for entry in properties.children if properties else ():
            key, value = entry.children
            element.where.add(checked_condition(self._name(key), "eq", self._value(value)))

    def _absence(self, keyword: Token, path: list[Any]) -> None:
        self._point_at(keyword)
        if len(path) != 3:
            raise InvalidInput("NOT before anything but one edge is not supported. Write NOT (a)-->(b) for each edge.")
        ends = []
        for opening, variable, label, properties in (path[0].children, path[2].children):
            self._point_at(opening)
            if not variable or label or properties:
                raise InvalidInput(
                    "An anonymous vertex, or a vertex's label or properties, after NOT is not supported. "
                    "Name two vertices of the pattern, as in NOT (a)-->(b)."
                )
            ends.append(self._known_vertex(variable))
        self._absent.append(self._edge(path[1], ends[0], ends[1], may_be_named=False))

    def _comparisons(self, parts: list[Any]) -> None:
        """One comparison, or a chain such as `18 <= a.age < 65`."""
        for operand in parts[::2]:
            self._point_at(operand)
            if _kind(operand) == "call" and operand.children[0].lower() != "id":
                raise InvalidInput(f"The function {operand.children[0]}() is not supported. The only function is id().")
        if len(parts) == 1:
            raise InvalidInput("A condition without a comparison is not supported. Write one, as in a.active = true.")
        for index in range(1, len(parts), 2):
            self._comparison(*parts[index - 1 : index + 2])

    def _comparison(self, subject: Any, sign: Token, other: Any) -> None:
        operator = _OPERATORS.get(sign, sign.type.lower())
        self._point_at(subject)
        if _kind(subject) == "value" and operator in _MIRRORED:
            subject, operator, other = other, _MIRRORED[operator], subject
        if _kind(subject) == "value":
            raise InvalidInput(f"A value before {sign.upper()} is not supported. Begin with a property, as in a.name.")
        if _kind(other) != "value":
            self._point_at(other)
            raise InvalidInput(
                "A comparison of two vertices, edges or properties is not supported. Compare with a value, "
                "and put text in quotes. Vertices already differ in every mode but homomorphism."
            )
        if _kind(subject) == "variable":
            raise InvalidInput(f"{shown(subject)} is no value. Compare a property, or id({subject}).")
        if _kind(subject) == "call":
            self._pin(subject.children[2:], operator, other)
        else:
            element, name = self._known(subject.children[0]), self._name(subject.children[1])
            element.where.add(checked_condition(name, operator, self._value(other)))

    def _pin(self, arguments: list[Any], operator: str, value: Any) -> None:
        if len(arguments) != 1 or _kind(arguments[0]) != "variable":
            raise InvalidInput("id() takes the name of one vertex.")
        if operator != "eq":
            raise InvalidInput("id() with any operator but = is not supported. Send one query for each id.")
        vertex = self._known_vertex(arguments[0])
        read = self._value(value)
        # An id is text, so a number keeps its spelling: 007 is not 7.
        host_id = str(value) if type(read) in (int, float) else checked_name(read, "an id")
        if vertex.host_id not in (None, host_id):
            raise InvalidInput(f"{shown(vertex.name)} is already pinned to {shown(vertex.host_id)}. Keep one id.")
        vertex.host_id = host_id

    def _known(self, variable: Token) -> _Element:
        name = self._name(variable)
        if name not in self._named:
            raise InvalidInput(f"{shown(name)} is not in the pattern. Name it before WHERE.")
        return self._named[name]

    def _known_vertex(self, variable: Token) -> _Element:
        element = self._known(variable)
        if element.ends:
            raise InvalidInput(f"{shown(element.name)} names an edge, and a vertex is needed here.")
        return element

    def _name(self, token: Token) -> str:
        self._point_at(token)
        return checked_text(token[1:-1].replace("``", "`") if token[0] == "`" else str(token))

    def _value(self, literal: Any) -> Any:
        self._point_at(literal)
        if isinstance(literal, Tree):
            return [self._value(item) for item in literal.children[1:]]
        if literal.type == "NULL":
            raise InvalidInput("null is not supported. A missing property satisfies no condition.")
        if literal.type == "BOOLEAN":
            return literal.lower() == "true"
        return _unquoted(literal) if literal.type == "STRING" else _number(literal)

    def _point_at(self, part: Any) -> None:
        token: Any = part.children[0] if isinstance(part, Tree) else part
        self.position = token.start_pos


def _kind(operand: Any) -> str:
    if isinstance(operand, Tree):
        return "value" if operand.data == "list" else str(operand.data)
    return "variable" if operand.type == "NAME" else "value"


def _number(text: str) -> int | float:
    try:
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    except ValueError:
        raise InvalidInput("the number has too many digits.") from None


def _unquoted(quoted: str) -> str:
    def unescape(found: re.Match[str]) -> str:
        if len(found[1]) > 1:
            return chr(int(found[1][1:], 16))
        if found[1] not in _ESCAPED:
            raise InvalidInput(f"a backslash before {shown(found[1])} is no escape. Write a backslash as \\\\.")
        return _ESCAPED[found[1]]

    # The round trip joins a pair of \u escapes into the one character that they spell.
    return _ESCAPE.sub(unescape, quoted[1:-1]).encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
