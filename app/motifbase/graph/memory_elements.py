"""The ids, labels and properties of a graph in memory."""

from collections.abc import Mapping
from functools import cached_property
from itertools import compress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.graph.columns import Column, Items, as_list, column_of, gathered, reordered
from motifbase.graph.edge_index import EdgeIndex, rows_by_handle
from motifbase.graph.label_codes import LabelCodes, are_among
from motifbase.model.arrays import NO_LABEL, Bools, GraphArrays, Int32s, PropertyColumn, for_kernel
from motifbase.model.elements import FoundEdges, Handles, PropertyValues
from motifbase.model.graph import Properties
from motifbase.model.host import EdgeTest
from motifbase.model.labels import Label, members_of
from motifbase.model.pattern import Where


class MemoryElements:
    """Elements. Whatever edges carry lies in the order of their handles."""

    def __init__(self, graph: GraphArrays, index: EdgeIndex, by_handle: bool = False) -> None:
        self._ids, self._labels, self._index = graph.ids, graph.labels, index
        self._has_all_properties = graph.has_all_properties
        self.codes = LabelCodes(enumerate(graph.labels))
        self.vertex_codes = for_kernel(graph.vertex_labels)
        self.vertex_columns: dict[str, Column] = {}
        self.edge_columns: dict[str, Column] = {}
        self._edge_codes = self._ordinals = None
        self.add_vertex_columns(graph.vertex_properties)
        if graph.edge_labels is not None or graph.edge_ordinals is not None or graph.edge_properties:
            rows: Int32s | slice = slice(None)
            if not by_handle:
                rows = rows_by_handle(graph.directed, graph.sources, graph.targets, graph.edge_ordinals)
                self.add_edge_columns(graph.edge_properties, rows)
            if graph.edge_labels is not None:
                self._edge_codes = graph.edge_labels[rows]
            if graph.edge_ordinals is not None:
                self._ordinals = graph.edge_ordinals[rows].astype(np.min_scalar_type(graph.edge_ordinals.max()))

    def add_vertex_columns(self, columns: Mapping[str, PropertyColumn]) -> None:
        # A new dictionary, since other threads may be reading the old one
        self.vertex_columns = self.vertex_columns | {name: column_of(column) for name, column in columns.items()}

    def add_edge_columns(self, columns: Mapping[str, PropertyColumn], rows: Int32s) -> None:
        """`rows` is what `rows_by_handle` gives for the order that they are in."""
        added = {name: column_of(reordered(column, rows)) for name, column in columns.items()}
        self.edge_columns = self.edge_columns | added

    @property
    def nbytes(self) -> int:
        """Of what edges carry, and of properties."""
        parts = self._edge_codes, self._ordinals, *self.vertex_columns.values(), *self.edge_columns.values()
        return sum(part.nbytes for part in parts if part is not None)

    @cached_property
    def vertex_label_names(self) -> frozenset[str]:
        """Those that are in use."""
        return self._names_among(self.vertex_codes)

    @cached_property
    def edge_label_names(self) -> frozenset[str]:
        return frozenset() if self._edge_codes is None else self._names_among(self._edge_codes)

    def vertex_ids(self, numbers: Int32s) -> pa.Array:
        return pa.DictionaryArray.from_arrays(for_kernel(numbers), self._id_dictionary, safe=False)

    def vertex_labels(self, numbers: Int32s) -> list[tuple[str, ...]]:
        codes = self.vertex_codes[numbers].tolist()
        members = {code: () if code == NO_LABEL else members_of(self._labels[code]) for code in set(codes)}
        return [members[code] for code in codes]

    def vertices_have(self, label: Label, numbers: Int32s) -> Bools:
        return are_among(self.vertex_codes.take(numbers), self.codes.meeting(label))

    def vertices_meet(self, where: Where, numbers: Int32s) -> Bools:
        return _satisfying(self.vertex_columns, where, numbers)

    def vertex_property(self, name: str, numbers: Int32s) -> PropertyValues:
        return _values(self.vertex_columns, name, numbers)

    def vertex_properties(self, numbers: Int32s) -> list[Properties]:
        return self._whole(self.vertex_columns, numbers)

    def edge_ends(self, handles: Handles) -> tuple[Int32s, Int32s]:
        return self._index.ends(handles)

    def edge_ordinals(self, handles: Handles) -> Int32s:
        if self._ordinals is None:
            return np.zeros(len(handles), np.int32)
        return gathered(self._ordinals, handles).astype(np.int32)

    def edge_labels(self, handles: Handles) -> pa.Array:
        if self._edge_codes is None:
            return pa.nulls(len(handles), pa.large_string())
        return gathered(self._edge_label_column, handles)

    def edge_property(self, name: str, handles: Handles) -> PropertyValues:
        return _values(self.edge_columns, name, handles)

    def edge_properties(self, handles: Handles) -> list[Properties]:
        return self._whole(self.edge_columns, handles)

    def edges_pass(self, test: EdgeTest, handles: Items) -> Bools:
        passing = _satisfying(self.edge_columns, test.where, handles)
        if test.label is not None:
            codes = self._edge_codes
            passing &= codes is not None and are_among(gathered(codes, handles), self.codes.meeting(test.label))
        return passing

    def edges_at(self, vertices: Int32s, outgoing: bool, test: EdgeTest) -> FoundEdges:
        if self.edges_carry_something:
            self._index.entry_handles()
        return self._passing(test, self._index.edges(vertices, outgoing))

    def edges_between(self, sources: Int32s, targets: Int32s, test: EdgeTest) -> FoundEdges:
        return self._passing(test, self._index.edges(sources, True, targets))

    @property
    def edges_carry_something(self) -> bool:
        return self._edge_codes is not None or bool(self.edge_columns)

    def _passing(self, test: EdgeTest, found: FoundEdges) -> FoundEdges:
        if test == EdgeTest() or (passing := self.edges_pass(test, found.handles)).all():
            return found
        kept = np.flatnonzero(passing)
        return FoundEdges._make(column.take(kept) for column in found)

    def _whole(self, columns: dict[str, Column], items: Items) -> list[Properties]:
        assert self._has_all_properties, "a copy of a stored graph needs `elements_of` for this"
        values = [(name, as_list(columns[name].take(items))) for name in sorted(columns)]
        return [{name: each[i] for name, each in values if each[i] is not None} for i in range(len(items))]

    def _names_among(self, codes: Int32s) -> frozenset[str]:
        used = np.zeros(len(self._labels) + 1, np.bool_)
        used[codes] = True
        return frozenset(name for labels in compress(self._labels, used.tolist()) for name in members_of(labels))

    @cached_property
    def _id_dictionary(self) -> pa.Array:
        return _as_dictionary(self._ids)

    @cached_property
    def _edge_label_column(self) -> pa.Array:
        names = pa.array([label if isinstance(label, str) else None for label in self._labels], pa.large_string())
        codes = pa.array(self._edge_codes, mask=self._edge_codes == NO_LABEL)
        return pa.DictionaryArray.from_arrays(codes, _as_dictionary(names), safe=False)


def _as_dictionary(texts: pa.Array) -> pa.Array:
    """Arrow cannot merge dictionaries that hold nulls. These become distinct texts that no graph can have."""
    texts = texts.cast(pa.large_string())
    if not texts.null_count:
        return texts
    fillers = pa.array([f"\0{number}" for number in range(texts.null_count)], texts.type)
    return pc.replace_with_mask(texts, texts.is_null(), fillers)


def _values(columns: dict[str, Column], name: str, items: Items) -> PropertyValues:
    return columns[name].take(items) if name in columns else [None] * len(items)


def _satisfying(columns: dict[str, Column], where: Where, items: Items) -> Bools:
    passing = np.ones(len(items), np.bool_)
    for condition in where:
        passing &= condition.property in columns and columns[condition.property].satisfying(condition, items)
    return passing
