"""What expressions ask of the graph. Each question is put once for a whole column."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.execution import columns
from motifbase.execution.columns import NULL, Column, Edges, Repeated, Vertices
from motifbase.execution.context import Context
from motifbase.graph.memory_elements import MemoryElements
from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import for_kernel
from motifbase.model.errors import InvalidInput
from motifbase.model.hosts.elements import Elements, Handles
from motifbase.model.queries.temporal import Duration, Instant
from motifbase.model.queries.values import EdgeValue, PathValue, VertexValue, described

# From vertex numbers, or from edge handles
Question = Callable[[Any], Column]


def property_of(column: Column, key: str, elements: Elements) -> Column:
    of_vertices, of_edges = partial(elements.vertex_property, key), partial(elements.edge_property, key)
    return _sharing_long_text(_ask(column, of_vertices, of_edges, partial(_entry, key)))


def read_in_memory(column: Column, key: str | None, elements: Elements) -> Column | None:
    """A property or, for None, the ids, perhaps Dense. None unless they are of vertices or edges, and none is null."""
    if type(elements) is not MemoryElements:
        return None
    items: Any
    if type(column) is Vertices:
        items, held = column.numbers, elements.vertex_columns
    elif type(column) is Edges and key is not None and isinstance(column.handles, np.ndarray):
        items, held = column.handles, elements.edge_columns
    else:
        return None
    if items[items.argmin()] == NULL:
        return None
    if key is None:
        return elements.read_ids(items)
    return _sharing_long_text(held[key].read(items)) if key in held else None


def _sharing_long_text(found: Column) -> Column:
    return columns.to_values(found) if type(found) is pa.LargeStringArray and columns.has_long_text(found) else found


def _entry(key: str, value: Any) -> Any:
    if isinstance(value, dict):
        return value.get(key)
    if isinstance(value, Instant | Duration):
        return value.component(key)
    hint = " Read it with date() or datetime() first, if it is one." if isinstance(value, str) else ""
    raise InvalidInput(f"`.{key}` needs a vertex, an edge, a map or a temporal value, not {described(value)}.{hint}")


def as_maps(column: Column, elements: Elements) -> Column:
    """With its properties in place of each vertex and edge."""
    return _ask(column, elements.vertex_properties, elements.edge_properties, lambda value: value)


def has_label(column: Column, label: str | None, elements: Elements) -> Column:
    def of_vertices(numbers: Any) -> Column:
        if label is None:
            return [bool(labels) for labels in elements.vertex_labels(numbers)]
        return pa.array(elements.vertices_have(label, numbers))

    def of_edges(handles: Handles) -> Column:
        labels = elements.edge_labels(handles)
        if label is None:
            return labels.is_valid()
        if isinstance(labels, pa.DictionaryArray) and len(labels.dictionary) <= len(labels):
            return pc.equal(labels.dictionary, label).take(labels.indices).fill_null(False)
        return pc.equal(columns.decoded(labels), label).fill_null(False)

    return _ask(column, of_vertices, of_edges, _refusing("A test of a label needs a vertex or an edge"))


def ids(column: Column, elements: Elements) -> Column:
    def of_edges(handles: Handles) -> Column:
        ends = columns.to_values(elements.vertex_ids(np.concatenate(elements.edge_ends(handles))))
        parts = zip(ends, ends[len(handles) :], elements.edge_ordinals(handles).tolist(), strict=False)
        return [f"[{_quoted(source)},{_quoted(target)},{ordinal}]" for source, target, ordinal in parts]

    return _ask(column, elements.vertex_ids, of_edges, _refusing("id() needs a vertex or an edge"))


def labels(column: Column, elements: Elements) -> Column:
    def of_vertices(numbers: Any) -> Column:
        return list(map(list, elements.vertex_labels(numbers)))

    return _ask(column, of_vertices, None, _refusing("labels() needs a vertex"))


def types(column: Column, elements: Elements) -> Column:
    return _ask(column, None, elements.edge_labels, _refusing("type() needs an edge"))


def member_names(column: Column, elements: Elements) -> Column:
    def of_vertices(numbers: Any) -> Column:
        if (members := elements.members) is None:
            return Repeated(None, len(numbers))
        places, positions = np.unique(members.spans.places_of(numbers), return_inverse=True)
        return pa.DictionaryArray.from_arrays(positions.astype(np.int32), members.names(places))

    return _ask(column, of_vertices, None, _refusing("member() needs a vertex"))


def member_properties(column: Column, elements: Elements) -> Column:
    def of_vertices(numbers: Any) -> Column:
        if (members := elements.members) is None:
            return Repeated(None, len(numbers))
        places, positions = np.unique(members.spans.places_of(numbers), return_inverse=True)
        objects = list(map(json.loads, members.properties(places).to_pylist()))
        return [objects[position] for position in positions.tolist()]

    return _ask(column, of_vertices, None, _refusing("memberProperties() needs a vertex"))


def _ends(name: str, side: int, column: Column, elements: Elements) -> Column:
    return _ask(column, None, lambda e: Vertices(elements.edge_ends(e)[side]), _refusing(f"{name}() needs an edge"))


FUNCTIONS: dict[str, Callable[[Column, Elements], Column]] = {
    "id": ids,
    "elementid": ids,
    "labels": labels,
    "member": member_names,
    "memberproperties": member_properties,
    "type": types,
    "startnode": partial(_ends, "startNode", 0),
    "endnode": partial(_ends, "endNode", 1),
}


def paths(arguments: list[Column], context: Context) -> Pausable[Column]:
    """From a vertex, then by turns an edge or a list of edges, and a vertex."""
    if len(arguments) > 1 and all(isinstance(each, Vertices | Edges) for each in arguments):
        items = [each.numbers if isinstance(each, Vertices) else columns.edge_handles(each) for each in arguments]
        if all(each.min() != NULL for each in items):
            lists = [each.tolist() for each in items]
            return list(map(PathValue, zip(*lists[::2], strict=True), zip(*lists[1::2], strict=True)))
    parts = [columns.to_values(column) for column in arguments]
    listed = {edge.handle for part in parts[1::2] for step in part if isinstance(step, list) for edge in step}
    ends: dict[int, int] = {}
    if listed:
        sources, targets = context.elements.edge_ends(np.array(handles := list(listed), np.int64))
        # Either end is this less the other.
        ends = dict(zip(handles, (sources.astype(np.int64) + targets).tolist(), strict=True))
    found: list[PathValue | None] = []
    for row in zip(*parts, strict=True):
        if any(part is None for part in row):
            found.append(None)
            continue
        vertices, edges = [row[0].number], []
        for step, vertex in zip(row[1::2], row[2::2], strict=True):
            for edge in step if isinstance(step, list) else (step,):
                edges.append(edge.handle)
                vertices.append(vertex.number if edge is step else ends[edge.handle] - vertices[-1])
        found.append(PathValue(tuple(vertices), tuple(edges)))
        yield from context.pause()
    return found


def _ask(column: Column, vertices: Question | None, edges: Question | None, other: Callable[[Any], Any]) -> Column:
    """Null for null, and `other` of each value for which there is no question."""
    if isinstance(column, Repeated):
        return Repeated(columns.to_values(_ask([column.value], vertices, edges, other))[0], column.length)
    if isinstance(column, Vertices) and vertices:
        return _ask_unless_null(vertices, for_kernel(column.numbers))
    if isinstance(column, Edges) and edges:
        return edges(column.handles) if isinstance(column.handles, range) else _ask_unless_null(edges, column.handles)
    values = columns.to_values(column)
    kinds, answers = set(map(type, values)), dict[type, Any]()
    if vertices and VertexValue in kinds:
        answers[VertexValue] = vertices(np.array([v.number for v in values if type(v) is VertexValue], np.int32))
    if edges and EdgeValue in kinds:
        answers[EdgeValue] = edges(np.array([e.handle for e in values if type(e) is EdgeValue], np.int64))
    if len(kinds) == len(answers) == 1:
        return answers[kinds.pop()]
    answers = {kind: iter(columns.to_values(found)) for kind, found in answers.items()}
    return [next(answers[type(v)]) if type(v) in answers else None if v is None else other(v) for v in values]


def _ask_unless_null(question: Question, numbers: np.ndarray) -> Column:
    # `min` takes longer to call.
    if numbers[numbers.argmin()] != NULL:
        return question(numbers)
    if not (given := numbers != NULL).any():
        return Repeated(None, len(numbers))
    return columns.take_or_null(question(numbers[given]), np.where(given, np.cumsum(given) - 1, NULL))


def _refusing(need: str) -> Callable[[Any], Any]:
    def refuse(value: Any) -> Any:
        raise InvalidInput(f"{need}, not {described(value)}.")

    return refuse


_quoted = json.JSONEncoder(ensure_ascii=False).encode
