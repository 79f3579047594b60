"""A whole graph as NumPy arrays: what the algorithms take in place of a stored graph."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

from motifbase.model.graph import Edge, Graph, Vertex

Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]
Bools = NDArray[np.bool_]
Words = NDArray[np.uint64]
Bytes = NDArray[np.uint8]

NO_LABEL = -1
MISSING = -1


@dataclass(frozen=True)
class PropertyColumn:
    """One property of all vertices or all edges: item i has `values[codes[i]]`, or nothing at MISSING."""

    codes: Int32s
    values: Sequence[Any]


@dataclass(frozen=True)
class GraphArrays:
    """Vertex arrays are indexed by vertex number. Edges come in any order, an undirected one once."""

    directed: bool
    # large_string; null at the numbers that edits left unused
    ids: pa.Array
    # The text of each label code, for vertices and edges alike
    labels: Sequence[str]
    vertex_labels: Int32s
    sources: Int32s
    targets: Int32s
    # None when no edge has a label
    edge_labels: Int32s | None = None
    # Only the properties that were asked for
    vertex_properties: dict[str, PropertyColumn] = field(default_factory=dict)
    edge_properties: dict[str, PropertyColumn] = field(default_factory=dict)

    @classmethod
    def from_graph(cls, graph: Graph) -> "GraphArrays":
        number = {vertex.id: i for i, vertex in enumerate(graph.vertices)}
        codes: dict[str, int] = {}

        def label_codes(items: Sequence[Vertex | Edge]) -> Int32s:
            found = [NO_LABEL if item.label is None else codes.setdefault(item.label, len(codes)) for item in items]
            return np.array(found, np.int32)

        vertex_labels, edge_labels = label_codes(graph.vertices), label_codes(graph.edges)
        return cls(
            directed=graph.directed,
            ids=pa.array(list(number), pa.large_string()),
            labels=list(codes),
            vertex_labels=vertex_labels,
            sources=np.array([number[edge.source] for edge in graph.edges], np.int32),
            targets=np.array([number[edge.target] for edge in graph.edges], np.int32),
            edge_labels=edge_labels if (edge_labels != NO_LABEL).any() else None,
            vertex_properties=_columns(graph.vertices),
            edge_properties=_columns(graph.edges),
        )


def _columns(items: Sequence[Vertex | Edge]) -> dict[str, PropertyColumn]:
    every = np.arange(len(items), dtype=np.int32)
    names = {name for item in items for name in item.properties}
    return {name: PropertyColumn(every, [item.properties.get(name) for item in items]) for name in names}


def text_buffers(text: pa.Array) -> tuple[Int64s, Bytes]:
    """A large_string array's offsets and bytes, read-only and not copied."""
    _, offsets, data = text.buffers()
    found = np.frombuffer(offsets, np.int64, len(text) + 1, 8 * text.offset), np.frombuffer(data or b"", np.uint8)
    for array in found:
        array.flags.writeable = False
    return found


def for_kernel(array: np.ndarray, dtype: DTypeLike = np.int32) -> np.ndarray:
    """Contiguous, aligned, writable and native, copied only if need be, so that a kernel keeps its one signature."""
    return array if array.flags.carray and array.dtype == dtype else np.array(array, dtype, order="C")
