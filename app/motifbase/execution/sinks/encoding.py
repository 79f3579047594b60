"""Turns rows of vertex numbers into the bytes of a response."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.json_columns import json_objects
from motifbase.formats.label_columns import first_labels, joined_labels, several_labels
from motifbase.formats.writers import embedding_batches
from motifbase.formats.writers.embedding_batches import BatchWriter
from motifbase.formats.writers.embedding_lines import JsonValues, json_strings, json_values, line_writer
from motifbase.formats.writers.value_texts import json_texts
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.importing import VertexBatch
from motifbase.model.integers import digits
from motifbase.model.message_fields import hint_fields
from motifbase.model.queries.query import Columns, Estimate, Summary

Chunk = bytes | memoryview

# What a chunk may take if all its cells are as long as the longest
_MOST_CHUNK_BYTES = 32 << 20


class IdsInMemory(Protocol):
    @property
    def ids(self) -> pa.Array: ...

    @property
    def json_ids(self) -> JsonValues: ...


class VertexSource(Protocol):
    """Where a vertex's number leads to its id, label and properties."""

    @property
    def copy(self) -> IdsInMemory | None: ...

    def read_vertices(self, numbers: Int32s, labels: bool, properties: bool) -> VertexBatch: ...


def summary_json(summary: Summary) -> bytes:
    fields = summary.fields()
    for name in ("mappings", *Estimate._fields) if summary.estimates else ("count", "mappings"):
        fields[name] = orjson.Fragment(digits(fields[name])) if fields[name] >> 63 else fields[name]
    return orjson.dumps(fields | hint_fields(fields) if summary.detail or summary.warnings else fields)


class Encoder(ABC):
    """Threads may share one."""

    media_type: str
    # Cells in a chunk: enough to hide the cost of sending it, few enough to stay in the processor's cache
    cells_at_once: int

    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        self.head: Chunk = b""

    @abstractmethod
    def encode(self, rows: Int32s, slots: Int64s, source: VertexSource) -> Chunk:
        """Each of the columns lies in its slot of the rows."""

    @abstractmethod
    def end(self, summary: Summary) -> Chunk: ...

    def look_up(self, rows: Int32s, slots: Int64s, source: VertexSource) -> tuple[Int32s, VertexBatch]:
        """The reported cells as positions in a batch of their distinct vertices."""
        numbers, positions = np.unique(rows[:, slots], return_inverse=True)
        vertices = source.read_vertices(numbers, self.columns.labels, self.columns.properties)
        labels = None if vertices.labels is None else joined_labels(vertices.labels)
        texts = (column for column in (vertices.ids, labels, vertices.properties) if column is not None)
        self.expect_cells_of(sum(pc.max(pc.binary_length(text.cast(pa.large_string()))).as_py() or 0 for text in texts))
        return positions.astype(np.int32).reshape(len(rows), -1), vertices

    def expect_cells_of(self, size: int) -> None:
        """Long ids and large properties make for fewer cells in the chunks to come."""
        self.cells_at_once = min(self.cells_at_once, _MOST_CHUNK_BYTES // max(1, size))

    def details(self, vertices: VertexBatch) -> dict[str, pa.Array]:
        nulls = pa.nulls(len(vertices.ids), pa.string())
        found = {"id": vertices.ids.cast(pa.string())}
        if self.columns.labels:
            labels = nulls if vertices.labels is None else vertices.labels
            found |= {"label": first_labels(labels).cast(pa.string()), "labels": several_labels(labels)}
        if self.columns.properties:
            properties = nulls if vertices.properties is None else vertices.properties
            found["properties"] = properties.fill_null("{}").cast(pa.string())
        return found


class NdjsonEncoder(Encoder):
    media_type = "application/x-ndjson"
    cells_at_once = 1 << 16

    def __init__(self, columns: Columns) -> None:
        super().__init__(columns)
        self._writer = line_writer(columns.names)
        self.expect_cells_of(self._writer.frame_bytes // len(columns.names))

    def encode(self, rows: Int32s, slots: Int64s, source: VertexSource) -> Chunk:
        if source.copy and not self.columns.detailed:
            self.expect_cells_of(source.copy.json_ids.longest)
            return self._writer.write(rows, slots, source.copy.json_ids)
        positions, vertices = self.look_up(rows, slots, source)
        texts = self._objects(vertices) if self.columns.detailed else json_strings(vertices.ids)
        return self._writer.write(positions, np.arange(len(slots)), texts)

    def end(self, summary: Summary) -> Chunk:
        return b'{"summary":' + summary_json(summary) + b"}\n"

    def _objects(self, vertices: VertexBatch) -> JsonValues:
        details = self.details(vertices)
        texts = {name: column if name == "properties" else json_texts(column) for name, column in details.items()}
        if self.columns.labels:
            texts["label"] = texts["label"].fill_null("null")
        return json_values(json_objects(texts))


class ArrowEncoder(Encoder):
    media_type = embedding_batches.MEDIA_TYPE
    cells_at_once = 1 << 19

    def __init__(self, columns: Columns) -> None:
        super().__init__(columns)
        self._writer = BatchWriter(columns.names, self._values(VertexBatch(pa.array([], pa.string()))).type)
        self.head = self._writer.head

    def encode(self, rows: Int32s, slots: Int64s, source: VertexSource) -> Chunk:
        if source.copy and not self.columns.detailed:
            values = source.copy.ids
        else:
            rows, vertices = self.look_up(rows, slots, source)
            slots, values = np.arange(len(slots)), self._values(vertices)
        return self._writer.write(rows, slots, values, np.zeros(len(values), np.int32))

    def end(self, summary: Summary) -> Chunk:
        return self._writer.end(summary_json(summary))

    def _values(self, vertices: VertexBatch) -> pa.Array:
        if not self.columns.detailed:
            return vertices.ids
        details = self.details(vertices)
        if self.columns.labels:
            # The struct has the same fields whatever the graph.
            details["label"] = pc.coalesce(joined_labels(details.pop("labels")), details["label"])
        return pa.StructArray.from_arrays(list(details.values()), list(details))
