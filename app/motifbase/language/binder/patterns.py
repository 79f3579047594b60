"""The paths of one MATCH, with its WHERE."""

from dataclasses import replace
from typing import Any, Literal

from motifbase.language.binder.comparisons import compared
from motifbase.language.binder.operators import has_labels
from motifbase.language.binder.scope import Bound, Scope
from motifbase.language.binder.terms import property_of
from motifbase.language.syntax.faults import Fault
from motifbase.language.syntax.literals import name_of, number_of
from motifbase.language.syntax.tree import Node
from motifbase.language.types import Kind, Type, described
from motifbase.language.values import check_size, shown
from motifbase.model.queries.expression import Call, Constant, Expression, Variable, conjuncts
from motifbase.model.queries.plan import MatchClause, PathEdge, PathPattern, Selector

PATH = Type(Kind.PATH)

_VERTEX, _EDGE = Type(Kind.VERTEX), Type(Kind.EDGE)
_VERTICES, _EDGES = Type(Kind.LIST, Kind.VERTEX), Type(Kind.LIST, Kind.EDGE)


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
        self._patterns: list[PathPattern] = []
        self._inner_wheres: list[Node] = []

    def add_path(self, node: Node) -> Bound:
        """A `path`, a `shortest`, a `chain` or a `pattern_comprehension`."""
        holder = node.find("shortest") or node
        chain = node if node.kind == "chain" else next(c for c in holder.children if c.kind in ("chain", "filtered"))
        while chain.kind == "filtered":
            chain, where = chain.children
            self._inner_wheres.append(where)
        selector = self._selector(node.find("selector") or holder)
        mode: Any = written.words if (written := node.find("path_mode")) else None
        is_one_edge = [part.kind for part in chain.children] == ["vertex", "edge", "vertex"]
        if holder.kind == "shortest" and not is_one_edge:
            advice = "For any other pattern, write ANY SHORTEST or ALL SHORTEST before it."
            raise Fault(chain, f"this shortest path has two vertices and one edge, as in (a)-[*]->(b). {advice}")
        first, *rest = _between_vertices(chain)
        columns = [self._vertex(first)]
        for link, vertex in zip(rest[::2], rest[1::2], strict=True):
            assert link
            lengths = _lengths(link) or ((1, 1) if selector and is_one_edge else None)
            if own := self._selector(link.find("length") or link):
                if is_one_edge:
                    selector = selector or own
                elif selector or mode:
                    raise Fault(link, "SHORTEST in an edge does not go with a longer path's mode or selector.")
            if mode == "WALK" and lengths and lengths[1] is None and not selector:
                advice = "Give it a greatest length, as in {1,5}, or ask for the SHORTEST."
                raise Fault(link, f"a WALK could go round a cycle for ever. {advice}")
            group = self._group(link) if link.kind == "group" else ()
            direction: Any
            if len(group) > 1:
                name, direction = self._new_column(None, _EDGES), "right"
            elif group:
                name, direction = group[0].name, group[0].direction
            else:
                name, direction = self._column(link, _EDGES if lengths else _EDGE), _direction(link)
            columns += name, self._vertex(vertex)
            self._edges.append((link, PathEdge(name, columns[-3], columns[-1], direction, lengths, group=group)))
            self._patterns += [PathPattern((name,), selector=own)] * bool(own and not is_one_edge)
        if rest and (mode or selector):
            self._patterns.append(PathPattern(tuple(columns[1::2]), mode, selector))
        path = Bound(Call("<path>", tuple(map(Variable, columns))), PATH)
        if node.has("="):
            self._path_names.append((node, path))
        return path

    def clause(self, where: Node | None) -> MatchClause:
        binding = self._scope.binding
        binding.vertices += len(self._vertices)
        binding.edges += sum(len(edge.group) or 1 for _, edge in self._edges)
        check_size(binding.vertices, binding.edges, binding.limits)
        # Only now, for a vertex's properties may name one that is written after it.
        for node, column in self._written_vertices:
            self._where += _conditions(node, self._vertices[column], self._scope)
        edges = tuple(self._with_conditions(node, edge) for node, edge in self._edges)
        for node, path in self._path_names:
            if self._scope.find(name := name_of(node)):
                raise Fault(node, f"the name {shown(name)} is taken. Give the path a name of its own.")
            self._scope.names[name] = self.paths[name] = path
        for written in filter(None, (*self._inner_wheres, where)):
            self._where += conjuncts(self._scope.condition(written))
        binding.reads.add_conditions(self.new_columns, (*self._where, *(each for edge in edges for each in edge.each)))
        vertices, conditions = tuple(self._vertices), tuple(self._where)
        return MatchClause(vertices, edges, conditions, binding.mode, binding.algorithm, tuple(self._patterns))

    def _selector(self, node: Node) -> Selector | None:
        if node.kind in ("shortest", "length") and "SHORTEST" in node.words:
            return Selector(ties="ALL" in node.words, cycles=False)
        if node.kind != "selector" or node.words == "ALL":
            return None
        if not node.children:
            return Selector(ties=node.has("ALL"))
        match self._scope.binding.fixed(self._scope.bind(node.children[0]).expression):
            case Constant(count) if type(count) is int and count > 0:
                return Selector(count)
        raise Fault(node.children[0], "the number of paths is a whole number from 1 up.")

    def _vertex(self, node: Node | None) -> str:
        column = self._column(node, _VERTEX) if node else self._new_column(None, _VERTEX)
        self._vertices[column] = Bound(Variable(column), _VERTEX)
        self._written_vertices += [(node, column)] if node else []
        return column

    def _group(self, node: Node) -> tuple[PathEdge, ...]:
        chain, columns, own = node.children[0], [], set[str]()
        if chain.kind != "chain" or chain.find("group") or len(chain.children) < 3:
            raise Fault(chain, "a repeated group is a chain of vertices and edges, as in ((x)-->(y)){1,3}.")
        for part in chain.children:
            if _lengths(part):
                raise Fault(part, "an edge in a repeated group cannot be repeated itself. Write the edges out.")
            name = name_of(variable) if (variable := part.find("name")) else None
            if name in own and part.kind == "vertex" and self._scope.names[name].type == _VERTICES:
                name = None
            elif variable and name:
                if self._scope.find(name):
                    advice = "Take a new name, and compare the two in the group's WHERE."
                    raise Fault(variable, f"{shown(name)} is taken, but in a repeated group it names a list. {advice}")
                own.add(name)
            columns.append(self._new_column(name, _VERTICES if part.kind == "vertex" else _EDGES))
            self._column_of |= {name: columns[-1]} if name else {}
        hops = zip(columns[1::2], columns[::2], columns[2::2], map(_direction, chain.children[1::2]), strict=False)
        return tuple(PathEdge(*hop) for hop in hops)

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
        if edge.lengths is None:
            self._where += _conditions(node, Bound(Variable(edge.name), _EDGE), self._scope)
            return edge
        elements = [Bound(Variable(edge.group[0].left), _VERTEX)] if edge.group else []
        for hop in edge.group or (edge,):
            elements += [Bound(Variable(hop.name), _EDGE), Bound(Variable(hop.right), _VERTEX)][: 1 + bool(edge.group)]
        written = list(zip(node.children[0].children if edge.group else [node], elements, strict=True))
        scope, each = self._scope.inner(), list[Expression]()
        for part, element in written:
            for variable in part.find_all("name"):
                if (first := scope.names.setdefault(name_of(variable), element)) != element:
                    each.append(Call("=", (element.expression, first.expression)))
        each += (condition for part, element in written for condition in _conditions(part, element, scope))
        if edge.group and (where := node.find("where")):
            each += conjuncts(scope.condition(where))
        return replace(edge, each=tuple(each))


def _between_vertices(chain: Node) -> list[Node | None]:
    """Vertices by turns with edges or groups. None stands for a vertex that is left out beside a group."""
    parts: list[Node | None] = []
    for part in chain.children:
        parts += [None] * (part.kind == "group" and len(parts) % 2 == 0) + [part]
    return parts + [None] * (len(parts) % 2 == 0)


def _conditions(node: Node, element: Bound, scope: Scope) -> list[Expression]:
    found: list[Expression] = []
    if node.kind == "edge" and (labels := node.find("labels")) and len(labels.children) > 1:
        raise Fault(labels.tokens[1], "an edge has one label. Write :A|B for a choice.")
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
