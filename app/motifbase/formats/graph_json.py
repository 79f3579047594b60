"""Graphs, vertices and edges given as parsed JSON, in Motifbase's own strict form."""

from collections.abc import Callable, Collection
from itertools import compress
from typing import Any, NamedTuple, TypeVar

import numpy as np

from motifbase.formats.values import check_text, check_value
from motifbase.model.errors import InvalidInput, MotifbaseError
from motifbase.model.graph import Edge, Graph, Properties, Vertex
from motifbase.model.labels import LabelSet, label_set, members_of
from motifbase.model.limits import Limits
from motifbase.model.repeats import merge_python_edges

Item = TypeVar("Item")

GRAPH_FIELDS = ("directed", "multigraph", "vertices", "edges")
_VERTEX_FIELDS = frozenset(("id", "label", "labels", "properties"))
_EDGE_FIELDS = frozenset(("source", "target", "label", "properties"))


def graph_from_object(obj: Any, limits: Limits) -> Graph:
    """Repeated edges are kept or merged as in an import. A repeated vertex adds what the first lacks."""
    if not isinstance(obj, dict):
        raise InvalidInput('A graph is an object such as {"edges": [["a", "b"]]}.')
    check_fields(obj, GRAPH_FIELDS, "A graph")
    directed = flag(obj.get("directed"), "directed") is not False
    multigraph = flag(obj.get("multigraph"), "multigraph")
    vertices: dict[str, Vertex] = {}
    for vertex in vertices_from_objects(obj.get("vertices"), limits):
        first = vertices.setdefault(vertex.id, vertex)
        if first is not vertex:
            added = {name: value for name, value in vertex.properties.items() if name not in first.properties}
            is_relabelled = first.label and vertex.label and first.label != vertex.label
            if is_relabelled or first.properties | vertex.properties != first.properties | added:
                raise InvalidInput(
                    f"The vertex {vertex.id[:60]!r} is listed twice, with different values. List it once."
                )
            vertices[vertex.id] = Vertex(vertex.id, first.label or vertex.label, first.properties | added)
    edges = edges_from_objects(obj.get("edges"), limits)
    vertices |= {end: Vertex(end) for edge in edges for end in (edge.source, edge.target) if end not in vertices}
    number, codes = {id: position for position, id in enumerate(vertices)}, dict[str | None, int]()
    rows = [(number[edge.source], number[edge.target], codes.setdefault(edge.label, len(codes))) for edge in edges]
    sources, targets, labels = np.array(rows, np.int32).reshape(-1, 3).T
    has_properties = np.array([bool(edge.properties) for edge in edges], np.bool_)
    merging = merge_python_edges(
        sources, targets, labels, directed, multigraph, has_properties, lambda some: (edges[i].properties for i in some)
    )
    return Graph(tuple(vertices.values()), tuple(compress(edges, merging.kept)), directed, merging.multigraph)


class MemberParts(NamedTuple):
    name: str | None
    properties: Properties
    # As `vertex_parts` and `edge_parts` give them
    vertices: tuple[tuple[str, LabelSet | None, Properties], ...]
    edges: tuple[tuple[str, str, str | None, Properties], ...]


def member_parts(item: Any, limits: Limits) -> MemberParts:
    if not isinstance(item, dict):
        raise InvalidInput('A member is an object such as {"name": "ring", "edges": [["a", "b"]]}.')
    check_fields(item, ("name", "properties", *GRAPH_FIELDS), "A member")
    return MemberParts(
        None if item.get("name") in (None, "") else id_text(item["name"], "A member's `name`"),
        _properties(item, limits),
        each_of(item.get("vertices"), "vertices", lambda each: vertex_parts(each, limits)),
        each_of(item.get("edges"), "edges", lambda each: edge_parts(each, limits)),
    )


def vertices_from_objects(objects: Any, limits: Limits) -> tuple[Vertex, ...]:
    return each_of(objects, "vertices", lambda item: Vertex(*vertex_parts(item, limits)))


def edges_from_objects(objects: Any, limits: Limits) -> tuple[Edge, ...]:
    return each_of(objects, "edges", lambda item: Edge(*edge_parts(item, limits)))


def vertex_parts(item: Any, limits: Limits) -> tuple[str, LabelSet | None, Properties]:
    if not isinstance(item, dict):
        return id_text(item, "A vertex"), None, {}
    check_fields(item, _VERTEX_FIELDS, "A vertex")
    return id_text(item.get("id"), "A vertex's `id`"), _labels(item), _properties(item, limits)


def edge_parts(item: Any, limits: Limits) -> tuple[str, str, str | None, Properties]:
    if isinstance(item, list | tuple) and len(item) == 2:
        return id_text(item[0], "An edge's source"), id_text(item[1], "An edge's target"), None, {}
    if not isinstance(item, dict):
        raise InvalidInput("An edge is a pair of ids, or an object with `source` and `target`.")
    check_fields(item, _EDGE_FIELDS, "An edge")
    source = id_text(item.get("source"), "An edge's `source`")
    target = id_text(item.get("target"), "An edge's `target`")
    return source, target, label_text(item.get("label")), _properties(item, limits)


def id_text(value: Any, what: str) -> str:
    if isinstance(value, str) and value:
        return check_text(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(value)
    raise InvalidInput(f"{what} must be a number or a string that is not empty.")


def label_text(value: Any) -> str | None:
    return None if value is None or value == "" else id_text(value, "A label")


def flag(value: Any, name: str) -> bool | None:
    if value is None or isinstance(value, bool):
        return value
    raise InvalidInput(f"`{name}` must be true or false.")


def check_fields(item: Collection[str], known: Collection[str], what: str) -> None:
    for name in item:
        if name not in known:
            advice = " Data of your own goes under `properties`." if "properties" in known else ""
            raise InvalidInput(f"{what} has no field {name[:60]!r}; its fields are {', '.join(sorted(known))}.{advice}")


def _labels(vertex: dict[str, Any]) -> LabelSet | None:
    """An answer has `label` beside `labels`, and may be sent back as it is."""
    label, listed = label_text(vertex.get("label")), vertex.get("labels")
    if listed is None:
        return label
    if not isinstance(listed, list | tuple):
        raise InvalidInput('`labels` must be a list, such as ["City", "Capital"].')
    labels = label_set(label_text(each) or "" for each in listed)
    if label is not None and label not in members_of(labels):
        raise InvalidInput(f"The `label` {label[:60]!r} is not among the vertex's `labels`. Give only `labels`.")
    return labels


def _properties(item: dict[str, Any], limits: Limits) -> Properties:
    properties = item.get("properties")
    if properties is None:
        return {}
    if not isinstance(properties, dict):
        raise InvalidInput("`properties` must be an object.")
    check_value(properties, limits)
    return properties


def each_of(objects: Any, name: str, read: Callable[[Any], Item]) -> tuple[Item, ...]:
    if objects is None:
        return ()
    if not isinstance(objects, list | tuple):
        raise InvalidInput(f"`{name}` must be a list.")
    items: list[Item] = []
    try:
        for obj in objects:
            items.append(read(obj))
    except MotifbaseError as refusal:
        raise refusal.within(f"{name}[{len(items)}]: ") from None
    return tuple(items)
