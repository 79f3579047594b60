"""The paths of one MATCH, with its WHERE."""

from dataclasses import replace
from typing import Literal

from motifbase.language.binder.comparisons import compared
from motifbase.language.binder.operators import has_labels
from motifbase.language.binder.scope import Bound, Scope
from motifbase.language.binder.terms import property_of
from motifbase.language.syntax.faults import Fault
from motifbase.language.syntax.literals import name_of, number_of
from motifbase.language.syntax.tree import Node
from motifbase.language.types import Kind, Type, described
from motifbase.language.values import check_size, shown
from motifbase.model.queries.expression import Call, Expression, Variable, conjuncts
from motifbase.model.queries.plan import MatchClause, PathEdge

PATH = Type(Kind.PATH)

_VERTEX, _EDGE, _EDGES = Type(Kind.VERTEX), Type(Kind.EDGE), Type(Kind.LIST, Kind.EDGE)

Shortest = Literal["one", "all"] | None


class PatternBinder:
    """Adds the patterns' variables to the scope."""

    def __init__(self, scope: Scope) -> None:
        # The columns that the clause adds
        self.new_columns: list[str] = []
        self.paths: dict[str, Bound] = {}
        self._scope = scope
        self._vertices: dict[str, Bound] = {}
        self._edges: list[tuple[Node, PathEdge]] = []
        self._written_vertices: list[tuple[Node, str]] = []
        self._column_of: dict[str, str] = {}
        self._used: set[str] = set()
        self._where: list[Expression] = []
        self._path_names: list[tuple[Node, Bound]] = []

    def add_path(self, node: Node) -> Bound:
        """A `path`, a `shortest`, a `chain` or a `pattern_comprehension`."""
        holder = node.find("shortest") or node
        chain = node if node.kind == "chain" else next(holder.find_all("chain"))
        shortest = _shortest(node.find("selector") or holder)
        if shortest and len(chain.children) != 3:
            raise Fault(chain, "a shortest path has two vertices and one edge, as in (a)-[*]->(b).")
        columns = [self._vertex(chain.children[0])]
        for edge, vertex in zip(chain.children[1::2], chain.children[2::2], strict=True):
            lengths = _lengths(edge) or ((1, 1) if shortest else None)
            name = self._column(edge, _EDGES if lengths else _EDGE)
            left, right = columns[-1], self._vertex(vertex)
            selected = shortest or _shortest(edge.find("length") or edge)
            self._edges.append((edge, PathEdge(name, left, right, _direction(edge), lengths, shortest=selected)))
            columns += name, right
        path = Bound(Call("<path>", tuple(map(Variable, columns))), PATH)
        if node.has("="):
            self._path_names.append((node, path))
        return path

    def clause(self, where: Node | None) -> MatchClause:
        binding = self._scope.binding
        binding.vertices += len(self._vertices)
        binding.edges += len(self._edges)
        check_size(binding.vertices, binding.edges, binding.limits)
        # Only now, for a vertex's properties may name one that is written after it.
        for node, column in self._written_vertices:
            self._where += _conditions(node, self._vertices[column], self._scope)
        edges = tuple(self._with_conditions(node, edge) for node, edge in self._edges)
        for node, path in self._path_names:
            if self._scope.find(name := name_of(node)):
                raise Fault(node, f"the name {shown(name)} is taken. Give the path a name of its own.")
            self._scope.names[name] = self.paths[name] = path
        if where:
            self._where += conjuncts(self._scope.condition(where))
        binding.reads.add_conditions(self.new_columns, (*self._where, *(each for edge in edges for each in edge.each)))
        return MatchClause(tuple(self._vertices), edges, tuple(self._where), binding.mode, binding.algorithm)

    def _vertex(self, node: Node) -> str:
        column = self._column(node, _VERTEX)
        self._vertices[column] = Bound(Variable(column), _VERTEX)
        self._written_vertices.append((node, column))
        return column

    def _column(self, node: Node, type: Type) -> str:
        variable = node.find("name")
        if variable is None:
            return self._new_column(None, type)
        name = name_of(variable)
        known = self._scope.find(name)
        if known is None:
            self._column_of[name] = self._new_column(name, type)
            return self._column_of[name]
        if not known.type.may_be(type.kind) or (type is _EDGES and not known.type.item.may_be(Kind.EDGE)):
            wanted = "a list of edges" if type is _EDGES else described(type.kind)
            raise Fault(variable, f"{shown(name)} is {described(known.type.kind)}, and cannot also name {wanted}.")
        if name in self._column_of:
            if type is not _VERTEX:
                raise Fault(variable, f"{shown(name)} names two edges of one MATCH, which always differ. Rename one.")
            return self._column_of[name]
        assert isinstance(known.expression, Variable)
        column = known.expression.name
        # After `WITH a, a AS b` two names share a column, but each has a place of its own in the pattern.
        if column in self._used:
            column = self._new_column(None, type)
            self._where.append(Call("=", (Variable(column), known.expression)))
        self._used.add(column)
        self._column_of[name] = column
        return column

    def _new_column(self, name: str | None, type: Type) -> str:
        self.new_columns.append(self._scope.declare(name, type))
        return self.new_columns[-1]

    def _with_conditions(self, node: Node, edge: PathEdge) -> PathEdge:
        labels, one = node.find("labels"), Bound(Variable(edge.name), _EDGE)
        if labels and len(labels.children) > 1:
            raise Fault(labels.tokens[1], "an edge has one label. Write :A|B for a choice.")
        if edge.lengths is None:
            self._where += _conditions(node, one, self._scope)
            return edge
        scope = self._scope.inner({name_of(variable): one for variable in node.find_all("name")})
        return replace(edge, each=tuple(_conditions(node, one, scope)))


def _conditions(node: Node, element: Bound, scope: Scope) -> list[Expression]:
    found: list[Expression] = []
    for part in node.children:
        if part.kind == "labels":
            found += conjuncts(has_labels(element, part, scope))
        elif part.kind == "where":
            found += conjuncts(scope.condition(part))
        elif part.kind == "map":
            for key, value in (entry.children for entry in part.children):
                stored = property_of(element, name_of(key), scope)
                found.append(compared("=", stored, scope.bind(value), scope))
    return found


def _direction(edge: Node) -> Literal["right", "left", "either"]:
    return "either" if edge.has("<") == edge.has(">") else "left" if edge.has("<") else "right"


def _shortest(node: Node) -> Shortest:
    if node.kind == "selector" and any(token.kind == "NUMBER" and token.text != "1" for token in node.tokens):
        raise Fault(node, "SHORTEST with a number other than 1 is not supported. Use ANY SHORTEST or ALL SHORTEST.")
    if node.kind not in ("selector", "shortest", "length") or "SHORTEST" not in node.words:
        return None
    return "all" if "ALL" in node.words else "one"


def _lengths(edge: Node) -> tuple[int, int | None] | None:
    written = [part for part in edge.children if part.kind in ("length", "repetition")]
    if not written:
        return None
    if len(written) > 1:
        raise Fault(written[1], "this edge has a length already. Keep one of the two.")
    (node,) = written
    ends: list[int | None] = [None]
    for token in node.tokens:
        if token.key in ("..", ","):
            ends.append(None)
        elif token.kind == "NUMBER":
            if not isinstance(number := number_of(token), int):
                raise Fault(token, f"a number of edges is whole, and {token.text} is not.")
            ends[-1] = number
    least = 1 if node.kind == "length" or node.has("+") else 0
    return least if ends[0] is None else ends[0], ends[-1]
