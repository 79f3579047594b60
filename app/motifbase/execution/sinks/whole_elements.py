"""The labels and properties that come with a pattern's results, straight from the columns of a graph in memory."""

import json

import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.json_columns import json_objects
from motifbase.formats.jsonb import jsonb_order
from motifbase.formats.label_columns import label_column
from motifbase.formats.writers.value_texts import json_texts
from motifbase.formats.writers.value_types import decoded
from motifbase.graph.memory_elements import MemoryElements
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
        columns = elements.vertex_columns
        texts = {name: _texts(columns[name].take(numbers)) for name in sorted(columns, key=jsonb_order)}
        batch = batch._replace(properties=json_objects(texts, space=" "))
    return batch


def _texts(values: PropertyValues) -> pa.Array:
    if isinstance(values, list):
        return pa.array(
            [None if value is None else json.dumps(value, ensure_ascii=False) for value in values], pa.string()
        )
    if values.null_count == len(values):
        return values
    if values.type == pa.float64():
        return pc.if_else(pc.is_inf(values), "null", json_texts(values))
    return json_texts(values if values.type in (pa.int64(), pa.bool_()) else decoded(values).cast(pa.string()))
