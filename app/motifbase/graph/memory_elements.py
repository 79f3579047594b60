"""The ids, labels and properties of a graph in memory."""

import copy
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.graph.edge_index import EdgeIndex, rows_by_handle
from motifbase.graph.overlay.columns import PatchedColumn
from motifbase.graph.overlay.edges import Edges
from motifbase.graph.overlay.labels import LabelsInUse, count_uses
from motifbase.graph.overlay.vertices import Facts, Ids
from motifbase.graph.properties.columns import Items, as_list, column_of, reordered
from motifbase.graph.properties.dense import Dense, Dictionary, as_arrow
from motifbase.graph.properties.label_codes import LabelCodes, are_among
from motifbase.model.arrays import (
    NO_LABEL,
    Adjacency,
    Bools,
    GraphArrays,
    Int32s,
    Int64s,
    PropertyColumn,
    for_kernel,
    typed,
)
from motifbase.model.blocking import may_block
from motifbase.model.graph import Properties
from motifbase.model.hosts.delta import Delta
from motifbase.model.hosts.elements import EdgeTest, FoundEdges, Handles, PropertyValues, TestedEdges
from motifbase.model.labels import Label, LabelSet, members_of
from motifbase.model.pattern import Where

Columns = dict[str, PatchedColumn]

# For each label, beside its text: a Python string, its code in a dictionary, and its counts
_LABEL_BYTES = 150


class MemoryElements:
    """Elements. Whatever edges carry lies in the order of their handles."""

    # Whether `json.dumps` of a vertex's values gives the text that is stored: it has no null, and no 1.50 or 1e20.
    vertex_properties_are_plain = False

    def __init__(self, graph: GraphArrays, index: EdgeIndex, edge_count: int, ids: Ids, facts: Facts) -> None:
        """If `graph` has no ends, its edges' labels and ordinals are in the order of their handles already."""
        self._ids, self._facts, self.has_all_properties = ids, facts, graph.has_all_properties
        self.members = graph.members
        self._id_dictionary = _once(lambda: Dictionary(_as_dictionary(ids.array)))
        self._name_codes(graph.labels, LabelCodes(enumerate(graph.labels)))
        rows, codes, ordinals = np.empty(0, np.int32), graph.edge_labels, graph.edge_ordinals
        if len(graph.sources) and (codes is not None or ordinals is not None or graph.edge_properties):
            rows = rows_by_handle(graph.directed, graph.sources, graph.targets, ordinals)
            codes, ordinals = (None if column is None else column[rows] for column in (codes, ordinals))
        if ordinals is not None:
            ordinals = ordinals.astype(np.min_scalar_type(ordinals.max(initial=0)), copy=False)
        self.edges = Edges(index, edge_count, codes, ordinals)
        labels = self.labels
        self.vertex_label_names = LabelsInUse(labels, self.codes, count_uses(graph.vertex_labels, len(labels)))
        uses = index.keeper.kept("uses of labels", lambda _: count_uses(codes, len(labels)))
        self.edge_label_names = LabelsInUse(labels, self.codes, uses)
        self.vertex_columns: Columns = {}
        self.edge_columns: Columns = {}
        self.add_columns(
            graph.vertex_properties, {name: reordered(column, rows) for name, column in graph.edge_properties.items()}
        )

    def add_columns(self, of_vertices: Mapping[str, PropertyColumn], of_edges: Mapping[str, PropertyColumn]) -> None:
        """By number and by handle."""
        # New dictionaries, since other threads may be reading the old ones
        self.vertex_columns, self.edge_columns = (
            held | {name: PatchedColumn(column_of(column)) for name, column in added.items()}
            for held, added in ((self.vertex_columns, of_vertices), (self.edge_columns, of_edges))
        )

    def keeping(self, vertex_properties: Collection[str], edge_properties: Collection[str]) -> "MemoryElements":
        elements = copy.copy(self)
        elements.has_all_properties = elements.vertex_properties_are_plain = False
        elements.vertex_columns = {
            name: self.vertex_columns[name] for name in vertex_properties if name in self.vertex_columns
        }
        elements.edge_columns = {name: self.edge_columns[name] for name in edge_properties if name in self.edge_columns}
        return elements

    def patched(self, delta: Delta, replaced: Int64s, ids: Ids, facts: Facts) -> "MemoryElements":
        """`replaced` are the handles that the delta's pairs have here."""
        new, known = copy.copy(self), delta.numbers[delta.numbers < len(self._ids.array)]
        new._ids, new._facts = ids, facts
        new.vertex_properties_are_plain &= delta.vertex_properties_are_plain
        if ids is not self._ids:
            # To fill the gaps would take a pass over all ids.
            new._id_dictionary = _once(lambda: None if ids.gaps else Dictionary(ids.array))
        if delta.new_labels:
            more = enumerate(delta.new_labels, len(self.labels))
            new._name_codes([*self.labels, *delta.new_labels], self.codes.extended(more))
        if self.members and delta.new_members:
            new.members = self.members.followed_by(delta.new_members)
        new.edges = self.edges.patched(delta, replaced)
        lost, lost_by_edges = self._facts.labels[known], self.edges.codes(replaced)
        new.vertex_label_names = self.vertex_label_names.patched(new.labels, new.codes, lost, delta.vertex_labels)
        new.edge_label_names = self.edge_label_names.patched(new.labels, new.codes, lost_by_edges, delta.edge_labels)
        handles = range(self.edges.handle_bound, new.edges.handle_bound)
        if self.has_all_properties:
            new.add_columns(
                _blank_columns(self.vertex_columns, delta.vertex_properties, len(self._ids.array)),
                _blank_columns(self.edge_columns, delta.edge_properties, self.edges.handle_bound),
            )
        new.vertex_columns = _patched(new.vertex_columns, known, delta.numbers, delta.vertex_properties)
        new.edge_columns = _patched(new.edge_columns, replaced, handles, delta.edge_properties)
        return new

    def as_arrays(self) -> GraphArrays:
        """With nothing that only earlier versions had."""
        numbers, handles = self._facts.by_number.numbers, self.handles_at(range(self.edges.count))
        codes, ordinals = self.edges.codes(handles), self.edges.ordinals(handles)
        return GraphArrays(
            self.edges.index.directed,
            self._ids.array.take(numbers),
            self.labels,
            self._facts.labels,
            *self.edges.ends(handles),
            edge_labels=codes if codes.max(initial=NO_LABEL) != NO_LABEL else None,
            vertex_properties={name: column.compacted(numbers) for name, column in self.vertex_columns.items()},
            edge_properties={name: column.compacted(handles) for name, column in self.edge_columns.items()},
            edge_ordinals=ordinals if ordinals.any() else None,
            has_all_properties=self.has_all_properties,
            members=self.members,
        )

    @property
    def nbytes(self) -> int:
        """Of what edges carry, and of labels, properties and members."""
        columns = *self.vertex_columns.values(), *self.edge_columns.values()
        member_bytes = self.members.nbytes if self.members else 0
        return self._label_bytes + self.edges.nbytes + member_bytes + sum(column.nbytes for column in columns)

    @property
    def vertex_label_codes(self) -> Int32s:
        """By number."""
        return self._facts.labels

    def vertex_ids(self, numbers: Int32s) -> pa.Array:
        return as_arrow(self.read_ids(numbers))

    def read_ids(self, numbers: Int32s) -> pa.Array | Dense:
        dictionary = self._id_dictionary()
        return Dense(for_kernel(numbers), dictionary) if dictionary else self._ids.array.take(numbers)

    def vertex_labels(self, numbers: Int32s) -> list[tuple[str, ...]]:
        codes = self._facts.labels[numbers].tolist()
        members = {code: () if code == NO_LABEL else members_of(self.labels[code]) for code in set(codes)}
        return [members[code] for code in codes]

    def vertices_have(self, label: Label, numbers: Int32s) -> Bools:
        return are_among(self._facts.labels.take(numbers), self.codes.meeting(label))

    def vertices_meet(self, where: Where, numbers: Int32s) -> Bools:
        return _satisfying(self.vertex_columns, where, numbers)

    def vertex_property(self, name: str, numbers: Int32s) -> PropertyValues:
        return _values(self.vertex_columns, name, numbers)

    def vertex_properties(self, numbers: Int32s) -> list[Properties]:
        return self._whole(self.vertex_columns, numbers)

    def names(self, of_edges: bool, of_properties: bool) -> Iterable[Iterable[str]]:
        if not of_properties:
            return [self.edge_label_names if of_edges else self.vertex_label_names]
        columns = self.edge_columns if of_edges else self.vertex_columns
        return [[name for name, column in columns.items() if not column.is_empty]]

    def handles_at(self, places: range) -> Handles:
        """For a scan: each edge has one of the places in `range(edge_count)`."""
        return self.edges.handles_at(places)

    def edge_ends(self, handles: Handles) -> tuple[Int32s, Int32s]:
        return self.edges.ends(handles)

    def edge_ordinals(self, handles: Handles) -> Int32s:
        return self.edges.ordinals(handles)

    def edge_labels(self, handles: Handles) -> pa.Array:
        if not self.edges.have_labels:
            return pa.nulls(len(handles), pa.large_string())
        codes = self.edges.codes(handles)
        indices = pa.array(codes, mask=codes == NO_LABEL) if codes.min(initial=0) == NO_LABEL else codes
        return pa.DictionaryArray.from_arrays(indices, self._label_dictionary(), safe=False)

    def edge_property(self, name: str, handles: Handles) -> PropertyValues:
        return _values(self.edge_columns, name, handles)

    def edge_properties(self, handles: Handles) -> list[Properties]:
        return self._whole(self.edge_columns, handles)

    def edges_pass(self, test: EdgeTest, handles: Items) -> Bools:
        passing = _satisfying(self.edge_columns, test.where, handles)
        if test.label is not None:
            passing &= self.edges.have_labels and are_among(self.edges.codes(handles), self.codes.meeting(test.label))
        return passing

    def tested(self, lists: Adjacency, tests: Sequence[EdgeTest]) -> TestedEdges:
        """The lists need their handles only if `edges_carry_something` and a test asks for it."""
        passes = np.empty((len(tests), len(lists.neighbors)), np.bool_)
        for i, test in enumerate(tests):
            is_settled = test == EdgeTest() or not self.edges_carry_something
            passes[i] = test == EdgeTest() if is_settled else self.edges_pass(test, lists.edges)
        return TestedEdges(Adjacency(lists.offsets, lists.neighbors), passes)

    def edges_at(self, vertices: Int32s, outgoing: bool, test: EdgeTest) -> FoundEdges:
        if self.edges_carry_something:
            self.edges.index.entry_handles()
        return self._passing(test, self.edges.found(vertices, outgoing))

    def edges_between(self, sources: Int32s, targets: Int32s, test: EdgeTest) -> FoundEdges:
        return self._passing(test, self.edges.found(sources, True, targets))

    @property
    def edges_carry_something(self) -> bool:
        return self.edges.have_labels or bool(self.edge_columns)

    def _passing(self, test: EdgeTest, found: FoundEdges) -> FoundEdges:
        if test == EdgeTest() or (passing := self.edges_pass(test, found.handles)).all():
            return found
        kept = np.flatnonzero(passing)
        return FoundEdges._make(column.take(kept) for column in found)

    def _whole(self, columns: Columns, items: Items) -> list[Properties]:
        assert self.has_all_properties, "a copy of a stored graph needs `elements_of` for this"
        return properties_of(columns, items)

    def _name_codes(self, labels: Sequence[LabelSet], codes: LabelCodes) -> None:
        self.labels, self.codes = labels, codes
        self._label_bytes = _LABEL_BYTES * len(labels) + sum(map(len, labels))
        self._label_dictionary = _once(lambda: _label_dictionary(labels))


def properties_of(columns: Columns, items: Items) -> list[Properties]:
    objects: list[Properties] = [{} for _ in range(len(items))]
    for name in sorted(columns):
        if isinstance(values := columns[name].take(items), list) or values.null_count < len(values):
            for properties, value in zip(objects, as_list(values), strict=True):
                if value is not None:
                    properties[name] = value
    return objects


def _once(make: Callable[[], Any]) -> Callable[[], Any]:
    """As `functools.cache`, which takes longer to set up than all else of a small graph's elements."""
    made: list[Any] = []

    def get() -> Any:
        if not made:
            made.append(make())
        return made[0]

    return get


def _patched(columns: Columns, old: Items, items: Items, properties: Sequence[Properties]) -> Columns:
    return {
        name: column.patched(old, items, [each.get(name) for each in properties]) for name, column in columns.items()
    }


def _blank_columns(held: Columns, properties: Sequence[Properties], length: int) -> dict[str, pa.Array]:
    """For the names that are new, with the type of a value of each. The system gives zeros without writing them."""
    new = {name: value for each in properties for name, value in each.items() if value is not None and name not in held}
    blanks = {}
    for name, value in new.items():
        like: pa.Array = typed([value]) or typed([""])
        zeros = [
            pa.py_buffer(np.zeros(size, np.uint8)) for size in (length // 8 + 1, like.type.bit_width * length // 8 + 1)
        ]
        if pa.types.is_dictionary(like.type):
            blanks[name] = pa.DictionaryArray.from_buffers(like.type, length, zeros, like.dictionary, length)
        else:
            blanks[name] = pa.Array.from_buffers(like.type, length, zeros, length)
    return blanks


def _label_dictionary(labels: Sequence[LabelSet]) -> pa.Array:
    return _as_dictionary(pa.array([label if isinstance(label, str) else None for label in labels], pa.large_string()))


def _as_dictionary(texts: pa.Array) -> pa.Array:
    """Arrow cannot merge dictionaries that hold nulls. These become distinct texts that no graph can have."""
    texts = texts.cast(pa.large_string())
    if not texts.null_count:
        return texts
    may_block()
    fillers = pa.array([f"\0{number}" for number in range(texts.null_count)], texts.type)
    return pc.replace_with_mask(texts, texts.is_null(), fillers)


def _values(columns: Columns, name: str, items: Items) -> PropertyValues:
    return columns[name].take(items) if name in columns else [None] * len(items)


def _satisfying(columns: Columns, where: Where, items: Items) -> Bools:
    passing = np.ones(len(items), np.bool_)
    for condition in where:
        passing &= condition.property in columns and columns[condition.property].satisfying(condition, items)
    return passing
