"""The labels and properties of vertices and edges in memory as JSON, straight from their columns."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import NoneType
from typing import Any

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.json_columns import json_objects
from motifbase.formats.jsonb import jsonb_order
from motifbase.formats.label_columns import label_column
from motifbase.formats.values import to_json
from motifbase.formats.writers.value_texts import json_texts
from motifbase.formats.writers.value_types import EDGE, decoded
from motifbase.graph.memory_elements import Columns, MemoryElements, properties_of
from motifbase.model.arrays import NO_LABEL, Int32s
from motifbase.model.hosts.elements import Elements, PropertyValues
from motifbase.model.importing import VertexBatch
from motifbase.model.labels import LabelSet
from motifbase.model.queries.values import EdgeValue, PathValue, VertexValue

# Beyond these, arrays are quicker, and their memory is accounted for.
_FEW_ELEMENTS, _LONGEST_FRAGMENT = 200, 4096
_EDGE_FIELDS = EDGE.names


def with_elements_written(values: list[Any], elements: Elements) -> list[Any]:
    """A few vertices, edges or paths as fragments of JSON, unless they are long. Other values stay as they are."""
    kinds = set(map(type, values)) - {NoneType}
    if not (kinds and kinds <= {VertexValue, EdgeValue, PathValue} and isinstance(elements, MemoryElements)):
        return values
    distinct = set(values) - {None}
    paths = [value for value in distinct if type(value) is PathValue]
    numbers = {value.number for value in distinct if type(value) is VertexValue}.union(*(p.vertices for p in paths))
    handles = {value.handle for value in distinct if type(value) is EdgeValue}.union(*(p.edges for p in paths))
    if len(numbers) + len(handles) > _FEW_ELEMENTS:
        return values
    vertices, edges = _written_vertices(elements, list(numbers)), _written_edges(elements, list(handles))
    if max(map(len, (*vertices.values(), *edges.values()))) > _LONGEST_FRAGMENT:
        return values

    def written(value: Any) -> bytes:
        if type(value) is PathValue:
            inner = b",".join(map(vertices.__getitem__, value.vertices)), b",".join(map(edges.__getitem__, value.edges))
            return b'{"vertices":[%b],"edges":[%b]}' % inner
        return vertices[value.number] if type(value) is VertexValue else edges[value.handle]

    return [value and orjson.Fragment(written(value)) for value in values]


def _written_vertices(elements: Elements, numbers: list[int]) -> dict[int, bytes]:
    if not numbers:
        return {}
    items = np.array(numbers, np.int32)
    fields = decoded(elements.vertex_ids(items)).to_pylist(), elements.vertex_labels(items)
    return {
        number: orjson.dumps({"id": id, "labels": labels, "properties": orjson.Fragment(to_json(properties))})
        for number, id, labels, properties in zip(numbers, *fields, elements.vertex_properties(items), strict=True)
    }


def _written_edges(elements: Elements, handles: list[int]) -> dict[int, bytes]:
    if not handles:
        return {}
    items = np.array(handles, np.int64)
    fields = (
        decoded(each).to_pylist()
        for each in (*map(elements.vertex_ids, elements.edge_ends(items)), elements.edge_labels(items))
    )
    objects = (orjson.Fragment(to_json(properties)) for properties in elements.edge_properties(items))
    rows = zip(*fields, objects, strict=True)
    return {
        handle: orjson.dumps(dict(zip(_EDGE_FIELDS, row, strict=True)))
        for handle, row in zip(handles, rows, strict=True)
    }


def label_sets(elements: MemoryElements, numbers: Int32s) -> tuple[list[LabelSet | None], pa.Array]:
    """The different ones, and the position of each vertex's."""
    coded = pa.array(elements.vertex_label_codes[numbers]).dictionary_encode()
    return [None if code == NO_LABEL else elements.labels[code] for code in coded.dictionary.to_pylist()], coded.indices


def vertex_batch(elements: MemoryElements, numbers: Int32s, labels: bool, properties: bool) -> VertexBatch:
    """As the database gives it, if `vertex_properties_are_plain`."""
    batch = VertexBatch(decoded(elements.vertex_ids(numbers)))
    if labels:
        distinct, positions = label_sets(elements, numbers)
        batch = batch._replace(labels=label_column(distinct).take(positions))
    if properties:
        columns, dump = elements.vertex_columns, partial(json.dumps, ensure_ascii=False)
        texts = {name: _texts(columns[name].take(numbers), dump) for name in sorted(columns, key=jsonb_order)}
        batch = batch._replace(properties=json_objects(texts, space=" "))
    return batch


def property_objects(columns: Columns, items: np.ndarray) -> pa.Array:
    """What `to_json` makes of each item's properties."""
    values = {name: columns[name].take(items) for name in sorted(columns)}
    if (objects := json_objects({name: _texts(each, _as_orjson) for name, each in values.items()})) is None:
        return pa.repeat("{}", len(items))
    objects = objects.fill_null("{}") if objects.null_count else objects
    # Where orjson writes a null or gives up, `to_json` spells all floats in Python's way.
    may_have_floats = any(isinstance(each, list) or each.type == pa.float64() for each in values.values())
    if may_have_floats and (has_null := pc.match_substring(objects, "null")).true_count:
        respelt = map(to_json, properties_of(columns, items[has_null.to_numpy(zero_copy_only=False)]))
        return pc.replace_with_mask(objects, has_null, pa.array(respelt, pa.string()))
    return objects


def _texts(values: PropertyValues, dump: Callable[[Any], str | bytes]) -> pa.Array:
    if isinstance(values, list):
        return pa.array([None if value is None else dump(value) for value in values], pa.string())
    if values.null_count == len(values):
        return values
    if values.type == pa.float64():
        return pc.if_else(pc.is_inf(values), "null", json_texts(values))
    return json_texts(values if values.type in (pa.int64(), pa.bool_()) else decoded(values).cast(pa.string()))


def _as_orjson(value: Any) -> bytes:
    with suppress(TypeError):
        return orjson.dumps(value, default=float)
    return b"null"
