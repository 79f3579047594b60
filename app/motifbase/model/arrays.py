"""A whole graph as NumPy arrays: what the algorithms take in place of a stored graph."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.labels import LabelSet

Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]
Bools = NDArray[np.bool_]
Words = NDArray[np.uint64]
Bytes = NDArray[np.uint8]

NO_LABEL = -1
MISSING = -1

_ARROW_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.large_string()}


class Adjacency(NamedTuple):
    """Lists that lie end to end: the i-th is `neighbors[offsets[i]:offsets[i + 1]]`, ascending."""

    offsets: Int64s
    neighbors: Int32s
    # Beside `neighbors`, each entry's edge or that edge's colour. Empty where entries carry nothing.
    edges: Int32s = np.empty(0, np.int32)


@dataclass(frozen=True)
class MixedColumn:
    """A property that no Arrow type holds exactly: item i has `values[codes[i]]`, or nothing at MISSING."""

    codes: Int32s
    values: Sequence[Any]


# One property of all vertices or all edges: booleans, int64, float64 or dictionary-coded large strings, if it can be.
PropertyColumn: TypeAlias = pa.Array | MixedColumn


def typed(values: list[Any]) -> pa.Array | None:
    """The values as in a PropertyColumn, if they are all of one type and that holds them."""
    kinds = {float if issubclass(kind, float) else kind for kind in set(map(type, values))} - {type(None)}
    if len(kinds) == 1 and (kind := kinds.pop()) in _ARROW_TYPES:
        with suppress(OverflowError):
            array = pa.array(values, _ARROW_TYPES[kind])
            return array.dictionary_encode() if kind is str else array
    return None


class Spans(NamedTuple):
    """The vertex numbers of a collection's members, as runs that ascend. Members without vertices are left out."""

    starts: Int32s
    ends: Int32s

    def places_of(self, numbers: Int32s) -> Int64s:
        return self.starts.searchsorted(numbers, "right") - 1


@dataclass(frozen=True)
class MemberTable:
    """Members in memory. Some may have been removed, and have no vertex left."""

    spans: Spans
    # Large strings. Properties are JSON objects.
    all_names: pa.Array
    all_properties: pa.Array

    def names(self, places: Int64s) -> pa.Array:
        return self.all_names.take(places)

    def properties(self, places: Int64s) -> pa.Array:
        return self.all_properties.take(places)

    @property
    def nbytes(self) -> int:
        return 2 * self.spans.starts.nbytes + self.all_names.nbytes + self.all_properties.nbytes

    def followed_by(self, later: "MemberTable") -> "MemberTable":
        return MemberTable(
            Spans(*map(np.append, self.spans, later.spans)),
            pa.concat_arrays([self.all_names, later.all_names]),
            pa.concat_arrays([self.all_properties, later.all_properties]),
        )


@dataclass(frozen=True)
class GraphArrays:
    """Vertex arrays are indexed by vertex number. Edges come in any order, an undirected one once."""

    directed: bool
    # large_string; null at the numbers that edits left unused
    ids: pa.Array
    # What each label code stands for, for vertices and edges alike
    labels: Sequence[LabelSet]
    vertex_labels: Int32s
    sources: Int32s
    targets: Int32s
    # None when no edge has a label
    edge_labels: Int32s | None = None
    # Only the properties that were asked for, unless `has_all_properties`
    vertex_properties: dict[str, PropertyColumn] = field(default_factory=dict)
    edge_properties: dict[str, PropertyColumn] = field(default_factory=dict)
    # They tell apart the edges that have the same ends. None when all are 0.
    edge_ordinals: Int32s | None = None
    has_all_properties: bool = False
    members: MemberTable | None = None

    @classmethod
    def from_graph(cls, graph: Graph) -> "GraphArrays":
        number = {vertex.id: i for i, vertex in enumerate(graph.vertices)}
        codes: dict[LabelSet, int] = {}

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
            edge_ordinals=_ordinals(graph),
            has_all_properties=True,
        )


def _columns(items: Sequence[Vertex | Edge]) -> dict[str, PropertyColumn]:
    every, columns = np.arange(len(items), dtype=np.int32), {}
    for name in {name for item in items for name, value in item.properties.items() if value is not None}:
        values = [item.properties.get(name) for item in items]
        columns[name] = MixedColumn(every, values) if (array := typed(values)) is None else array
    return columns


def _ordinals(graph: Graph) -> Int32s | None:
    earlier, ordinals = Counter[object](), []
    for edge in graph.edges:
        ends = (edge.source, edge.target) if graph.directed else frozenset((edge.source, edge.target))
        ordinals.append(earlier[ends])
        earlier[ends] += 1
    return np.array(ordinals, np.int32) if any(ordinals) else None


class Texts(NamedTuple):
    """Strings as kernels read them: the i-th is `data[offsets[i]:offsets[i + 1]]`."""

    offsets: Int64s
    data: Bytes

    @classmethod
    def of(cls, strings: pa.Array) -> "Texts":
        """From any Arrow array of strings or bytes. Offsets begin at 0, and nothing else is in `data`."""
        strings = strings.cast(pa.large_binary())
        _, offsets, data = strings.buffers()
        if not len(strings):
            return cls(np.zeros(1, np.int64), np.empty(0, np.uint8))
        bounds = np.frombuffer(offsets, np.int64, len(strings) + 1, 8 * strings.offset)
        used = np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]]
        return cls(bounds - bounds[0], for_kernel(used, np.uint8))

    @classmethod
    def in_place(cls, strings: pa.Array) -> "Texts":
        """Of large strings or binaries. Read-only, so that nothing is copied and a kernel has one signature."""
        _, offsets, data = (memoryview(each or b"").toreadonly() for each in strings.buffers())
        return cls(np.frombuffer(offsets, np.int64, len(offsets) // 8)[strings.offset :], np.frombuffer(data, np.uint8))

    def as_arrow(self, kind: pa.DataType, count: int | None = None) -> pa.Array:
        """The first `count`, or all, as large strings or large binaries. Nothing is copied."""
        length = len(self.offsets) - 1 if count is None else count
        return pa.Array.from_buffers(kind, length, [None, *map(pa.py_buffer, self)])


def listed(items: Int32s | Int64s | range) -> np.ndarray:
    return np.arange(items.start, items.stop, items.step) if isinstance(items, range) else items


def positions_in(starts: Int64s, lengths: Int64s) -> Int64s:
    """Every position of each span, span after span."""
    return (starts - lengths.cumsum() + lengths).repeat(lengths) + np.arange(lengths.sum())


def for_kernel(array: np.ndarray, dtype: DTypeLike = np.int32) -> np.ndarray:
    """Contiguous, aligned, writable and native, copied only if need be, so that a kernel keeps its one signature."""
    return array if array.flags.carray and array.dtype == dtype else np.array(array, dtype, order="C")
