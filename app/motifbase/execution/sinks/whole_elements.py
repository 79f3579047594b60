"""The labels and properties of vertices and edges in memory, written a column at a time."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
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
from motifbase.formats.writers.value_types import decoded
from motifbase.graph.memory_elements import Columns, MemoryElements, properties_of
from motifbase.model.arrays import NO_LABEL, Int32s
from motifbase.model.hosts.elements import PropertyValues
from motifbase.model.importing import VertexBatch
from motifbase.model.labels import LabelSet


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
