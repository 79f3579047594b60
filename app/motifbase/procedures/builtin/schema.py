"""What it takes to write a query: each label's properties, and the labels that each edge label joins."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, product
from typing import Any

import numpy as np

from motifbase.execution import columns
from motifbase.execution.batch import BATCH_ROWS
from motifbase.execution.columns import PYTHON_ROWS, to_values
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.language.signatures import Option
from motifbase.language.types import KINDS, Kind, Type
from motifbase.model.arrays import Int32s, Int64s, positions_in
from motifbase.model.graph import Properties
from motifbase.procedures.procedure import Call, Procedure, Results
from motifbase.procedures.subgraph import Subgraph

_COLUMNS = {
    "kind": Type(Kind.TEXT),
    "label": Type(Kind.TEXT),
    "count": Type(Kind.INTEGER),
    "example": Type(Kind.TEXT),
    "properties": Type(Kind.MAP, Kind.DATA),
    "directed": Type(Kind.BOOLEAN),
    "joins": Type(Kind.LIST, Kind.DATA),
}
_TYPE_NAMES = {type: str(kind.name).lower() for type, kind in KINDS.items()}
_LONGEST_EXAMPLE = 100
# For a vertex: its facts and its group. For a group, one of its properties or one of its joins: Python's objects.
_VERTEX_BYTES, _ITEM_BYTES = 64, 512


@dataclass
class _Group:
    """The vertices, edges or members that have the same labels. To have none is to have the empty one."""

    labels: Sequence[str]
    # The id or name of the first
    example: str | None = None
    count: int = 0
    # By a property's name and type: how many have it, and the first one's value
    uses: Counter[tuple[str, str]] = field(default_factory=Counter)
    values: dict[tuple[str, str], Any] = field(default_factory=dict)
    # By the labels of source and target
    joins: Counter[tuple[str, ...]] = field(default_factory=Counter)


class _Survey:
    def __init__(self, graph: Subgraph) -> None:
        self._graph, self._elements, self._directed = graph, graph.context.elements, graph.host.info.directed
        size = _VERTEX_BYTES * graph.host.info.number_bound
        self._reserved = graph.context.memory.reserve("The schema", "confine it to some labels", size)
        self._group_of = np.zeros(graph.host.info.number_bound, np.int64)
        self.groups: dict[str, list[_Group]] = {"vertex": [], "edge": [], "member": []}

    def read(self, sample: int | None) -> Pausable[None]:
        facts, elements = self._graph.facts(), self._elements
        _, firsts, self._group_of[facts.numbers], sizes = np.unique(facts.labels, True, True, True)
        for some in _parts(facts.numbers[firsts], PYTHON_ROWS):
            for labels, id in zip(elements.vertex_labels(some), to_values(elements.vertex_ids(some)), strict=True):
                self._new_group("vertex", labels, id)
            yield from self._graph.context.pause()
        vertices = owners = facts.numbers
        if sample is not None:
            places = _spread(facts.labels, sizes, min(sample, len(vertices)))
            vertices, owners = vertices[places], vertices[places[facts.out_degrees[places] <= sample]]
        for some in _parts(vertices, BATCH_ROWS):
            yield from self._note(False, some, self.groups["vertex"], self._group_of[some])
        yield from self._read_edges(owners)
        yield from self._read_members(vertices)

    def _read_edges(self, owners: Int32s) -> Pausable[None]:
        # An undirected edge counts at its lesser end, if that is read.
        is_read_too, known = np.zeros(len(self._group_of), np.bool_), dict[str | None, _Group]()
        is_read_too[owners] = not self._directed
        for some, (questions, handles, far_ends) in self._graph.edges_of(owners, True):
            own = np.flatnonzero((far_ends >= (near_ends := some[questions])) | ~is_read_too[far_ends])
            found, places = columns.distinct(self._elements.edge_labels(handles[own]))
            labels = found.to_pylist()
            known |= {label: self._new_group("edge", [label or ""]) for label in labels if label not in known}
            groups = [known[label] for label in labels]
            yield from self._note_joins(groups, places, self._group_of[near_ends[own]], self._group_of[far_ends[own]])
            yield from self._note(True, handles[own], groups, places)

    def _read_members(self, vertices: Int32s) -> Pausable[None]:
        if (members := self._elements.members) and len(places := np.unique(members.spans.places_of(vertices))):
            group = self._new_group("member", (), members.names(places[:1])[0].as_py())
            group.count = len(places)
            for some in _parts(places, PYTHON_ROWS):
                for text in members.properties(some).to_pylist():
                    self._note_values(group, json.loads(text))
                yield from self._graph.context.pause()

    def _note(self, of_edges: bool, items: Any, groups: list[_Group], places: Int64s) -> Pausable[None]:
        """Each item is of the group at its place."""
        elements, indexes = self._elements, self._graph.host.indexes
        for place, count in zip(*(each.tolist() for each in np.unique(places, return_counts=True)), strict=True):
            groups[place].count += count
        if not (indexes and indexes.elements.has_all_properties):
            for some, their in zip(_parts(items, PYTHON_ROWS), _parts(places, PYTHON_ROWS), strict=True):
                found = elements.edge_properties(some) if of_edges else elements.vertex_properties(some)
                for place, properties in zip(their.tolist(), found, strict=True):
                    self._note_values(groups[place], properties)
                yield from self._graph.context.pause()
            return
        for name in chain(*elements.names(of_edges, True)):
            values = elements.edge_property(name, items) if of_edges else elements.vertex_property(name, items)
            rows = np.flatnonzero(~columns.nulls(values))
            counts = np.ones(len(rows), np.int64)
            if not isinstance(values, list):
                # All are of one type, so each group's first stands for the rest.
                _, firsts, counts = np.unique(places[rows], return_index=True, return_counts=True)
                rows = rows[firsts]
            taken = to_values(columns.take(values, rows))
            for place, value, count in zip(places[rows].tolist(), taken, counts.tolist(), strict=True):
                self._note_values(groups[place], {name: value}, count)
            yield from self._graph.context.pause()

    def _note_values(self, group: _Group, properties: Properties, times: int = 1) -> None:
        for name, value in properties.items():
            if value is not None:
                if (key := (name, _TYPE_NAMES.get(type(value), "float"))) not in group.values:
                    self._reserved.grow(_ITEM_BYTES + len(name))
                    group.values[key] = value if len(str(value)) <= _LONGEST_EXAMPLE else None
                group.uses[key] += times

    def _note_joins(self, groups: list[_Group], places: Int64s, sources: Int64s, targets: Int64s) -> Pausable[None]:
        shape = len(groups), len(ends := self.groups["vertex"]), len(ends)
        keys, counts = np.unique(np.ravel_multi_index((places, sources, targets), shape), return_counts=True)
        for place, source, target, count in np.transpose((*np.unravel_index(keys, shape), counts)).tolist():
            pairs, joins = product(ends[source].labels, ends[target].labels), groups[place].joins
            for pair in {each if self._directed else tuple(sorted(each)) for each in pairs}:
                self._reserved.grow(_ITEM_BYTES * (pair not in joins))
                joins[pair] += count
            yield from self._graph.context.pause()
        yield from self._graph.context.pause()

    def _new_group(self, kind: str, labels: Sequence[str], example: str | None = None) -> _Group:
        self._reserved.grow(_ITEM_BYTES * (2 + len(labels)))
        self.groups[kind].append(group := _Group(labels or [""], example))
        return group


def _parts(items: np.ndarray, size: int) -> Iterable[np.ndarray]:
    return (items[first : first + size] for first in range(0, len(items), size))


def _spread(labels: Int32s, sizes: Int64s, most: int) -> Int64s:
    """Ascending places: for each label, the middles of so many equal runs of those that have it."""
    taken = np.minimum(sizes, most)
    middles = (2 * positions_in(0 * taken, taken) + 1) * sizes.repeat(taken) // (2 * taken.repeat(taken))
    return np.sort(labels.argsort(kind="stable")[(sizes.cumsum() - sizes).repeat(taken) + middles])


def _row(kind: str, label: str, groups: list[_Group], directed: bool) -> tuple[Any, ...]:
    """Of all groups that have the label. Types and joins come commonest first."""
    uses, properties = Counter[tuple[str, str]](), dict[str, Any]()
    for group in groups:
        uses.update(group.uses)
    for key in sorted(uses, key=lambda key: (key[0], -uses[key], key[1])):
        example = next(group.values[key] for group in groups if key in group.values)
        entry = properties.setdefault(key[0], {"types": [], "count": 0, "example": example})
        entry.update(types=[*entry["types"], key[1]], count=entry["count"] + uses[key])
    joins = [
        {"source": source or None, "target": target or None, "count": count}
        for (source, target), count in sorted(groups[0].joins.items(), key=lambda join: (-join[1], join[0]))
    ]
    common = kind, label or None, sum(group.count for group in groups), groups[0].example, properties
    return *common, *((directed, joins) if kind == "edge" else (None, None))


def _schema(call: Call) -> Iterator[Results | Pause]:
    yield from (survey := _Survey(call.graph)).read(call.options["sample"])
    for kind, groups in survey.groups.items():
        by_label = defaultdict[str, list[_Group]](list)
        for group in groups:
            for label in group.labels:
                by_label[label].append(group)
        for labels in _parts(np.array(sorted(by_label), object), PYTHON_ROWS):
            rows = [_row(kind, label, by_label[label], call.graph.host.info.directed) for label in labels]
            yield Results(dict(zip(_COLUMNS, map(list, zip(*rows, strict=True)), strict=True)))


PROCEDURES = (
    Procedure(
        name="db.schema",
        options={"sample": Option("an integer of 1 or more", lambda value: type(value) is int and value > 0)},
        columns=_COLUMNS,
        reads_all_properties=True,
        known_as=r"db\.schema\.|apoc\.meta\.",
        run=_schema,
    ),
)
