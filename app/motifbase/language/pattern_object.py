"""Patterns as JSON objects, and stored graphs as patterns."""

from collections.abc import Collection
from functools import lru_cache
from typing import Any

from motifbase.language.values import (
    check_size,
    checked_condition,
    checked_name,
    checked_pattern,
    shown,
    written_condition,
)
from motifbase.model import actions
from motifbase.model.arrays import NO_LABEL, GraphArrays
from motifbase.model.errors import InvalidInput
from motifbase.model.labels import Label, LabelCombination, all_of, any_of, members_of
from motifbase.model.limits import Limits
from motifbase.model.pattern import Pattern, PatternEdge, PatternVertex, Where

# A graph object is a pattern too, so its `multigraph` is taken. It demands nothing.
_PATTERN_FIELDS = ("vertices", "edges", "absent", "directed", "multigraph")
_VERTEX_FIELDS = ("id", "label", "labels", "where", "host_id", "host_ids", "anonymous", "properties")
_EDGE_FIELDS = ("source", "target", "label", "where", "directed", "properties")
_DEEPEST_LABEL = 64


def pattern_from_object(obj: Any, limits: Limits) -> Pattern:
    if not isinstance(obj, dict):
        raise InvalidInput(
            f'A pattern is text or an object with "vertices" and "edges", not {shown(obj)}. '
            + actions.GRAPH_AS_PATTERN,
            "invalid_pattern",
        )
    refuse_unknown_fields(obj, _PATTERN_FIELDS, "A pattern")
    flag(obj, "multigraph", False)
    listed = {part: _list(obj, part) for part in ("vertices", "edges", "absent")}
    check_size(len(listed["vertices"]), len(listed["edges"]) + len(listed["absent"]), limits)

    reader = _Reader(flag(obj, "directed", True))
    for part, read in (("vertices", reader.add_vertex), ("edges", reader.add_edge), ("absent", reader.add_absent)):
        for index, item in enumerate(listed[part]):
            try:
                read(item)
            except InvalidInput as error:
                raise error.within(f"In the pattern's {part}[{index}]: ", "invalid_pattern") from None
    return checked_pattern(reader.vertices, reader.edges, reader.absent, limits)


def pattern_from_graph(graph: GraphArrays, limits: Limits) -> Pattern:
    """Labels count and properties do not. An undirected graph's edges have no direction to give a directed host."""
    check_size(len(graph.ids) - graph.ids.null_count, len(graph.sources), limits)
    names = {NO_LABEL: None, **{code: all_of(members_of(labels)) for code, labels in enumerate(graph.labels)}}
    used = graph.ids.is_valid().to_numpy(zero_copy_only=False)
    vertices = [
        PatternVertex(name, names[code])
        for name, code in zip(graph.ids.drop_null().to_pylist(), graph.vertex_labels[used].tolist(), strict=True)
    ]
    position = used.cumsum() - 1
    codes = [NO_LABEL] * len(graph.sources) if graph.edge_labels is None else graph.edge_labels.tolist()
    edges = [
        PatternEdge(source, target, names[code], directed=graph.directed)
        for source, target, code in zip(
            position[graph.sources].tolist(), position[graph.targets].tolist(), codes, strict=True
        )
    ]
    return checked_pattern(vertices, edges, (), limits)


def pattern_to_object(pattern: Pattern) -> dict[str, Any]:
    """The object that `pattern_from_object` reads as this pattern. Fields at their defaults are left out."""

    def vertex_object(vertex: PatternVertex) -> dict[str, Any]:
        label = _label_object(vertex.label)
        several = isinstance(label, dict) and all(isinstance(part, str) for part in label.get("all", [None]))
        return _given(
            id=vertex.name,
            label=None if several else label,
            labels=label["all"] if several else None,
            where=_where_object(vertex.where),
            host_id=vertex.host_id,
            host_ids=None if vertex.host_ids is None else sorted(vertex.host_ids),
            anonymous=vertex.anonymous or None,
        )

    def edge_object(edge: PatternEdge) -> dict[str, Any]:
        return _given(
            source=pattern.vertices[edge.source].name,
            target=pattern.vertices[edge.target].name,
            label=_label_object(edge.label),
            where=_where_object(edge.where),
            directed=None if edge.directed else False,
        )

    return {
        "vertices": [vertex_object(vertex) for vertex in pattern.vertices],
        "edges": [edge_object(edge) for edge in pattern.edges],
        "absent": [edge_object(edge) for edge in pattern.absent],
    }


def refuse_unknown_fields(obj: dict[str, Any], known: Collection[str], what: str) -> None:
    for name in obj:
        if name not in known:
            raise InvalidInput(f"{what} has no field {shown(name)}. Its fields are: {', '.join(known)}.")


def flag(obj: dict[str, Any], name: str, default: bool) -> bool:
    value = obj.get(name)
    if value is None:
        return default
    if not isinstance(value, bool):
        raise InvalidInput(f'"{name}" must be true or false, not {shown(value)}.')
    return value


class _Reader:
    def __init__(self, directed: bool) -> None:
        self._directed = directed
        self.vertices: list[PatternVertex] = []
        self.edges: list[PatternEdge] = []
        self.absent: list[PatternEdge] = []
        self._positions: dict[str, int] = {}

    def add_vertex(self, item: Any) -> None:
        vertex = _vertex(item) if isinstance(item, dict) else PatternVertex(checked_name(item, "a vertex's id"))
        position = self._positions.setdefault(vertex.name, len(self.vertices))
        if position == len(self.vertices):
            self.vertices.append(vertex)
        elif self.vertices[position] != vertex:
            raise InvalidInput(f"{shown(vertex.name)} is described twice, differently. List it once.")

    def add_edge(self, item: Any) -> None:
        self.edges.append(self._edge(item, may_add_ends=True))

    def add_absent(self, item: Any) -> None:
        self.absent.append(self._edge(item, may_add_ends=False))

    def _edge(self, item: Any, may_add_ends: bool) -> PatternEdge:
        if isinstance(item, (list, tuple)) and len(item) == 2:
            return _plain_edge(self._end(item[0], may_add_ends), self._end(item[1], may_add_ends), self._directed)
        if not isinstance(item, dict):
            raise InvalidInput(f'an edge is a pair of ids or an object with "source" and "target", not {shown(item)}.')
        refuse_unknown_fields(item, _EDGE_FIELDS, "an edge")
        return PatternEdge(
            self._end(_required(item, "source"), may_add_ends),
            self._end(_required(item, "target"), may_add_ends),
            _label(item.get("label")),
            _where(item.get("where")) | _equalities(item),
            flag(item, "directed", True) and self._directed,
        )

    def _end(self, value: Any, may_add: bool) -> int:
        if type(value) in (str, int) and (known := self._positions.get(str(value))) is not None:
            return known
        name = checked_name(value, "an edge's end")
        if name not in self._positions:
            # Were it added, a slip in a name would quietly pair every result with every vertex of the host.
            if not may_add:
                raise InvalidInput(f'{shown(name)} is not a vertex of the pattern. List it under "vertices".')
            self.add_vertex(name)
        return self._positions[name]


@lru_cache(4096)
def _plain_edge(source: int, target: int, directed: bool) -> PatternEdge:
    """Small patterns share most of theirs, and to make one takes longer than all its checks."""
    return PatternEdge(source, target, directed=directed)


def _vertex(item: dict[str, Any]) -> PatternVertex:
    refuse_unknown_fields(item, _VERTEX_FIELDS, "a vertex")
    name, label = checked_name(_required(item, "id"), '"id"'), _label(item.get("label"))
    if len(item) == 1 + ("label" in item):
        return PatternVertex(name, label)
    more = _names(item, "labels")
    return PatternVertex(
        name,
        all_of([label, *more - {""}]) if more else label,
        _where(item.get("where")) | _equalities(item),
        _optional_name(item, "host_id"),
        flag(item, "anonymous", False),
        _names(item, "host_ids"),
    )


def _list(obj: dict[str, Any], name: str) -> list[Any] | tuple[Any, ...]:
    value = obj.get(name)
    if not isinstance(value, list | tuple | None):
        raise InvalidInput(f'The pattern\'s "{name}" must be a list, not {shown(value)}.')
    return value or ()


def _required(item: dict[str, Any], name: str) -> Any:
    if name not in item:
        raise InvalidInput(f'"{name}" is missing.')
    return item[name]


def _optional_name(item: dict[str, Any], name: str) -> str | None:
    value = item.get(name)
    return None if value is None else checked_name(value, f'"{name}"')


def _names(item: dict[str, Any], name: str) -> frozenset[str] | None:
    values = item.get(name)
    if not isinstance(values, list | tuple | None):
        raise InvalidInput(f'"{name}" must be a list, not {shown(values)}.')
    return None if values is None else frozenset(checked_name(value, f'each of "{name}"') for value in values)


def _label(value: Any, depth: int = 0) -> Label | None:
    """A name, {"any": [labels]} or {"all": [labels]}. As in a graph, an empty label is none."""
    if not isinstance(value, dict):
        return None if value is None else checked_name(value, '"label"') or None
    given = value.get("any", value.get("all"))
    parts = [_label(part, depth + 1) for part in given] if isinstance(given, list) and depth < _DEEPEST_LABEL else []
    if len(value) != 1 or not parts or None in parts:
        raise InvalidInput('"label" must be text or a number, or a choice such as {"any": ["City", "Town"]}.')
    return all_of(parts) if "all" in value else any_of(filter(None, parts))


def _label_object(label: Label | None) -> Any:
    if not isinstance(label, LabelCombination):
        return label
    return {"all" if label.needs_all else "any": [_label_object(part) for part in sorted(label.parts, key=str)]}


def _equalities(item: dict[str, Any]) -> Where:
    """As in a graph, a property that is null is none."""
    if not isinstance(properties := item.get("properties"), dict | None):
        raise InvalidInput(f'"properties" must be an object, not {shown(properties)}.')
    given = (properties or {}).items()
    return frozenset(checked_condition(name, "eq", value) for name, value in given if value is not None)


def _where(obj: Any) -> Where:
    """One object of conditions, or a list of them, which can use an operator twice on one property."""
    if obj is None:
        return frozenset()
    conditions = set()
    for part in obj if isinstance(obj, list) else [obj]:
        if not isinstance(part, dict):
            raise InvalidInput(f'"where" must be an object such as {{"age": {{"gte": 18}}}}, not {shown(part)}.')
        for name, tests in part.items():
            if not isinstance(tests, dict) or not tests:
                raise InvalidInput(f'the condition on {shown(name)} needs an operator, as in {{"eq": value}}.')
            conditions |= {checked_condition(name, operator, value) for operator, value in tests.items()}
    return frozenset(conditions)


def _where_object(where: Where) -> dict[str, Any] | list[dict[str, Any]] | None:
    parts: list[dict[str, Any]] = []
    uses: dict[tuple[str, str], int] = {}
    for condition in sorted(where, key=lambda each: (each.property, each.operator, repr(each.value))):
        key = condition.property, condition.operator
        index = uses[key] = uses.get(key, -1) + 1
        if index == len(parts):
            parts.append({})
        operator, value = written_condition(condition)
        parts[index].setdefault(condition.property, {})[operator] = value
    return parts[0] if len(parts) == 1 else parts or None


def _given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
