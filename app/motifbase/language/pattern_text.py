"""Patterns in Cypher's syntax: `(a:Person)-[:knows]->(b) WHERE a.age >= 18`."""

from dataclasses import dataclass, field
from itertools import count, pairwise
from typing import Any

from motifbase.language.pattern_subset import check_subset, unsupported
from motifbase.language.syntax.faults import Fault, check_depth, faults_located
from motifbase.language.syntax.literals import name_of, text_of
from motifbase.language.syntax.parser import parse_tree
from motifbase.language.syntax.tree import Node
from motifbase.language.values import checked_condition, checked_name, checked_pattern, shown
from motifbase.model.errors import InvalidInput
from motifbase.model.labels import Label, all_of, any_of
from motifbase.model.limits import Limits
from motifbase.model.pattern import Condition, Pattern, PatternEdge, PatternVertex

_OPERATORS = {"=": "eq", "<>": "ne", "!=": "ne", "<": "lt", "<=": "lte", ">": "gt", ">=": "gte"}
_OPERATORS |= {"IN": "in", "CONTAINS": "contains", "STARTS WITH": "starts_with"}
_MIRRORED = {"eq": "eq", "ne": "ne", "lt": "gt", "lte": "gte", "gt": "lt", "gte": "lte"}
_VALUES = ("number", "sign", "string", "truth", "list")


def parse_pattern(text: str, limits: Limits) -> Pattern:
    reader = _Reader()
    with faults_located(text, "pattern"):
        tree = parse_tree(text, "pattern")
        check_subset(tree)
        reader.read(tree)
    return reader.pattern(limits)


@dataclass
class _Element:
    """A vertex or an edge, while what the text demands of it is gathered."""

    name: str | None
    labels: list[Label] = field(default_factory=list)
    where: set[Condition] = field(default_factory=set)
    # Of a vertex
    number: int = -1
    host_id: str | None = None
    host_ids: frozenset[str] | None = None
    # Of an edge
    ends: tuple[int, int] | None = None
    directed: bool = True


class _Reader:
    def __init__(self) -> None:
        self._vertices: list[_Element] = []
        self._edges: list[_Element] = []
        self._absent: list[_Element] = []
        self._named: dict[str, _Element] = {}

    def read(self, tree: Node) -> None:
        for chain in (path.children[0] for path in tree.children[0].children):
            vertices = [self._vertex(vertex) for vertex in chain.children[::2]]
            for edge, ends in zip(chain.children[1::2], pairwise(vertices), strict=True):
                self._edges.append(self._edge(edge, *ends))
        # A stack, since parentheses may nest more deeply than Python recurses
        waiting = tree.children[1:]
        while waiting:
            node = waiting.pop()
            if node.kind in ("where", "and"):
                waiting += reversed(node.children)
            elif node.kind == "has_labels":
                self._demand(self._known(node.children[0]), node)
            elif node.kind == "negation":
                self._absence(node)
            elif node.kind in ("comparison", "test"):
                operands, signs = _compared(node)
                for sign, (subject, other) in zip(signs, pairwise(operands), strict=True):
                    self._comparison(subject, sign, other)
            elif node.kind == "chain":
                raise unsupported(node, "A path as a condition", "Add it to the pattern, after a comma.")
            else:
                raise unsupported(node, "A condition without a comparison", "Write one, as in a.active = true.")

    def pattern(self, limits: Limits) -> Pattern:
        spare_names = (name for number in count(1) if (name := f"_{number}") not in self._named)
        vertices = [
            PatternVertex(
                v.name or next(spare_names), all_of(v.labels), frozenset(v.where), v.host_id, not v.name, v.host_ids
            )
            for v in self._vertices
        ]
        edges, absent = (
            [PatternEdge(*e.ends, all_of(e.labels), frozenset(e.where), e.directed) for e in kind if e.ends]
            for kind in (self._edges, self._absent)
        )
        return checked_pattern(vertices, edges, absent, limits)

    def _vertex(self, node: Node) -> _Element:
        name = name_of(variable) if (variable := node.find("name")) else None
        vertex = self._named.get(name) if name else None
        if vertex is None:
            vertex = _Element(name, number=len(self._vertices))
            self._vertices.append(vertex)
            if name:
                self._named[name] = vertex
        elif variable and vertex.ends:
            raise Fault(variable, f"{shown(name)} already names an edge. Give the vertex another name.")
        self._demand(vertex, node)
        return vertex

    def _edge(self, node: Node, first: _Element, second: _Element) -> _Element:
        left, right = node.has("<"), node.has(">")
        ends = (second.number, first.number) if left and not right else (first.number, second.number)
        edge = _Element(None, ends=ends, directed=left != right)
        if variable := node.find("name"):
            edge.name = name_of(variable)
            if self._named.setdefault(edge.name, edge) is not edge:
                raise Fault(variable, f"the name {shown(edge.name)} is taken. Give each edge a name of its own.")
        self._demand(edge, node)
        return edge

    def _demand(self, element: _Element, node: Node) -> None:
        if labels := node.find("labels"):
            check_depth(labels)
            element.labels.append(_label(labels))
            if element.ends:
                if not (possible := _met_by_one(all_of(element.labels))):
                    raise Fault(labels, "More than one label on an edge is not supported. Write :a|b for a choice.")
                element.labels = [any_of(possible)]
        for key, value in (entry.children for each in node.find_all("map") for entry in each.children):
            element.where.add(_condition(name_of(key), "eq", value))

    def _absence(self, node: Node) -> None:
        (chain,) = node.children
        if chain.kind != "chain":
            raise unsupported(chain, "NOT before a comparison", "Use the opposite comparison, such as <>.")
        if len(chain.children) != 3:
            raise unsupported(node, "NOT before anything but one edge", "Write NOT (a)-->(b) for each edge.")
        first, edge, second = chain.children
        for vertex in first, second:
            if [part.kind for part in vertex.children] != ["name"]:
                what = "An anonymous vertex, or a vertex's label or properties, after NOT"
                raise unsupported(vertex, what, "Name two vertices of the pattern, as in NOT (a)-->(b).")
        ends = [self._known_vertex(vertex.children[0]) for vertex in (first, second)]
        if variable := edge.find("name"):
            raise Fault(variable, "an edge after NOT cannot have a name. Put its properties in braces.")
        self._absent.append(self._edge(edge, *ends))

    def _comparison(self, subject: Node, sign: str, other: Node) -> None:
        operator = _OPERATORS[sign]
        if subject.kind in _VALUES and operator not in _MIRRORED:
            raise unsupported(subject, f"A value before {sign}", "Begin with a property, as in a.name.")
        if subject.kind in _VALUES:
            subject, operator, other = other, _MIRRORED[operator], subject
        if other.kind not in _VALUES:
            advice = "Put text in quotes. Vertices already differ in every mode but homomorphism."
            raise unsupported(other, "A comparison of two vertices, edges or properties", advice)
        if subject.kind == "call":
            self._pin(subject, operator, other)
        elif subject.kind == "property":
            variable, key = subject.children
            self._known(variable).where.add(_condition(name_of(key), operator, other))
        else:
            raise unsupported(subject, "A comparison of this", "Compare a property, as in a.name, or id(a).")

    def _pin(self, call: Node, operator: str, value: Node) -> None:
        if len(call.children) != 2 or call.has("DISTINCT"):
            raise Fault(call, "id() takes the name of one vertex.")
        if operator not in ("eq", "in"):
            raise unsupported(call, "id() with any operator but = and IN")
        vertex = self._known_vertex(call.children[1])
        if operator == "in":
            if value.kind != "list":
                raise Fault(value, "IN takes a list, as in id(a) IN [1, 2].")
            ids = frozenset(map(_id, value.children))
            vertex.host_ids = ids if vertex.host_ids is None else ids & vertex.host_ids
            return
        host_id = _id(value)
        if vertex.host_id not in (None, host_id):
            raise Fault(value, f"{shown(vertex.name)} is already pinned to {shown(vertex.host_id)}. Keep one id.")
        vertex.host_id = host_id

    def _known(self, variable: Node) -> _Element:
        if variable.kind != "name":
            raise Fault(variable, "the name of a vertex or an edge is needed here.")
        if (name := name_of(variable)) not in self._named:
            raise Fault(variable, f"{shown(name)} is not in the pattern. Name it before WHERE.")
        return self._named[name]

    def _known_vertex(self, variable: Node) -> _Element:
        element = self._known(variable)
        if element.ends:
            raise Fault(variable, f"{shown(element.name)} names an edge, and a vertex is needed here.")
        return element


def _compared(node: Node) -> tuple[list[Node], list[str]]:
    """The operands and signs of a chain such as `18 <= a.age < 65`, in which IN and its kin are signs as any other."""
    operands, signs, waiting = [], [], list[Node | str]([node])
    while waiting:
        part = waiting.pop()
        if isinstance(part, str):
            signs.append(part)
        elif part.kind in ("comparison", "test") and (part is node or not part.in_parentheses):
            between = [part.words] if part.kind == "test" else [token.key for token in part.tokens]
            for sign, operand in zip(reversed(between), part.children[:0:-1], strict=True):
                waiting += operand, sign
            waiting.append(part.children[0])
        else:
            operands.append(part)
    return operands, signs


def _label(node: Node) -> Any:
    if node.kind == "name":
        return name_of(node)
    return (any_of if node.kind == "label_or" else all_of)([_label(child) for child in node.children])


def _met_by_one(label: Any) -> set[str]:
    """The names that meet it alone, as an edge's label must."""
    if isinstance(label, str):
        return {label}
    return (set.intersection if label.needs_all else set.union)(*map(_met_by_one, label.parts))


def _id(value: Node) -> str:
    read = _value(value)
    try:
        # An id is text, so a number keeps its spelling: 007 is not 7.
        return _spelling(value) if type(read) in (int, float) else checked_name(read, "an id")
    except InvalidInput as error:
        raise Fault(value, error.detail) from None


def _condition(key: str, operator: str, value: Node) -> Condition:
    try:
        return checked_condition(key, operator, _value(value))
    except InvalidInput as error:
        raise Fault(value, error.detail) from None


def _value(node: Node, may_be_list: bool = True) -> Any:
    if node.kind == "list" and may_be_list:
        return [_value(item, may_be_list=False) for item in node.children]
    if node.kind == "truth":
        return node.words == "TRUE"
    if node.kind == "string":
        return text_of(node.tokens[0])
    if node.kind not in ("number", "sign"):
        raise unsupported(node, "Anything here but text, a number, true or false")
    text = _spelling(node)
    try:
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    except ValueError:
        raise Fault(node, "the number has too many digits.") from None


def _spelling(number: Node) -> str:
    return "".join(part.tokens[0].text for part in (number, *number.children))
