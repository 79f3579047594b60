"""The vertices and edges that a procedure is confined to, with their weights, in either storage."""

import sys
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.execution.batch import BATCH_ROWS
from motifbase.execution.columns import to_numpy, to_values
from motifbase.execution.context import Context
from motifbase.graph.host import Host
from motifbase.graph.indexes.store import Store
from motifbase.graph.properties.label_codes import are_among
from motifbase.kernels.pausing import Pausable
from motifbase.language.syntax.faults import suggestion
from motifbase.language.values import shown
from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.model.errors import InvalidInput
from motifbase.model.hosts.elements import EdgeTest, FoundEdges, PropertyValues, VertexFacts
from motifbase.model.labels import Label
from motifbase.model.paged import paged_zeros
from motifbase.model.pattern import Condition, is_plain
from motifbase.model.queries.values import described
from motifbase.procedures.dijkstra_kernel import FLOAT, INTEGER, UNFIT

# To ask for lists at all costs as much as so many entries.
_ROUND_COST = 1000
# Lists that later queries can use are read whole so many times as soon.
_WORTH_OF_KEEPING = 4
_VERTEX_BYTES, _ENTRY_BYTES, _OBJECT_BYTES = 16, 21, 48


class Choice(NamedTuple):
    """None takes all vertices, all edges, and a weight of 1."""

    vertex_label: Label | None = None
    edge_label: Label | None = None
    weight: str | None = None


class Lists(NamedTuple):
    """Each vertex's edges in one direction. Parallel edges have an entry each, and an undirected loop has one."""

    # Where each vertex's entries begin and end. Both are 0 until its list has been read.
    spans: Int64s
    far_ends: Int32s
    handles: Int64s
    # Doubles, or the values themselves as objects
    weights: np.ndarray
    kinds: np.ndarray

    @property
    def entries(self) -> tuple[np.ndarray, ...]:
        return self[1:]


class Subgraph:
    """For one thread at a time."""

    def __init__(self, host: Host, context: Context, choice: Choice, user: str) -> None:
        self.host, self.context, self.choice, self._user = host, context, choice, user
        # The work that has been done on it, for the summary
        self.states = 0
        # Where lists that have been read whole are kept: for as long as a version in memory lasts, or else as this does
        self.store = host.indexes.store if host.indexes else Store()
        self.owner: object = host.indexes.elements.edges if host.indexes else host
        self.reserved = context.memory.reserve("The edges that a procedure reads", "confine it to some labels")
        # The options of a measure's last call, and what it found
        self.last_answer: tuple[Any, Any] | None = None
        self._readers: dict[tuple[bool, bool], ListReader] = {}
        self._is_checked, self._at_once = False, 256
        # The database sends the properties of so many with them, which spares it a second visit to each.
        self._most_edges = BATCH_ROWS if host.in_memory else 1 << 13

    def has(self, vertices: Int32s) -> Bools:
        label = self.choice.vertex_label
        return (
            np.ones(len(vertices), np.bool_) if label is None else self.context.elements.vertices_have(label, vertices)
        )

    def vertices(self) -> Iterator[Int32s]:
        """Ascending, a batch at a time."""
        every = self.host.find(False, self.choice.vertex_label, frozenset())
        return (every[first : first + BATCH_ROWS].astype(np.int32) for first in range(0, len(every), BATCH_ROWS))

    def facts(self) -> VertexFacts:
        """Of its vertices. The degrees are those in the whole graph."""
        facts, label = self.host.facts(), self.choice.vertex_label
        inside = slice(None) if label is None else are_among(facts.labels, self.host.codes_meeting(label))
        return VertexFacts._make(column[inside] for column in facts)

    def edges_at(self, vertices: Int32s, outgoing: bool) -> FoundEdges:
        found = self.context.elements.edges_at(vertices, outgoing, EdgeTest(self.choice.edge_label))
        if self.choice.vertex_label is None:
            return found
        inside = self.has(vertices[found.questions]) & self.has(found.far_ends)
        return FoundEdges._make(column[inside] for column in found)

    def edges_of(self, vertices: Int32s, outgoing: bool) -> Iterator[tuple[Int32s, FoundEdges]]:
        """As `edges_at`, for some of the vertices after others, so that each answer is at most about a batch long."""
        while size := len(some := vertices[: self._at_once]):
            yield some, (found := self.edges_at(some, outgoing))
            fitting = size * self._most_edges // (size + len(found.handles))
            vertices, self._at_once = vertices[size:], max(1, min(max(4 * size, self._at_once), fitting))

    def lists(self, outgoing: bool, exact: bool = False) -> Pausable["ListReader"]:
        """With `exact`, weights are Python's numbers. A negative one is refused wherever it is."""
        if self.choice.weight is not None and not self._is_checked:
            yield from self._refuse_negative(self.choice.weight)
            self._is_checked = True
        if (key := (outgoing or not self.host.info.directed, exact)) not in self._readers:
            self._readers[key] = ListReader(self, *key)
        return self._readers[key]

    def weights(self, handles: Int64s) -> PropertyValues:
        if (name := self.choice.weight) is None:
            return pa.array(np.ones(len(handles), np.int64))
        if self._is_held(name):
            return self.context.elements.edge_property(name, handles)
        return [properties.get(name) for properties in self.context.elements.edge_properties(handles)]

    def fit_weights(self, handles: Int64s) -> np.ndarray:
        """As doubles. An unfit one is refused."""
        weights, kinds = _as_weights(self.weights(handles), exact=False)
        if len(unfit := handles[np.equal(kinds, UNFIT)]):
            raise self.refusal(unfit[0])
        return np.asarray(weights, np.float64)

    def refusal(self, handle: int) -> InvalidInput:
        """Of an edge whose weight is unfit."""
        elements, handles, name = self.context.elements, np.array([handle]), self.choice.weight or ""
        source, target = map(shown, to_values(elements.vertex_ids(np.concatenate(elements.edge_ends(handles)))))
        [value], advice = to_values(self.weights(handles)), " Correct the edge, or leave it out with edge_labels."
        if value is None and name not in (known := set().union(*islice(elements.names(True, True), 1))):
            advice = suggestion(name, sorted(known)) or " Name another property, or none to count the edges."
        found = "none" if value is None else described(value)
        needs = f"{self._user}() needs a number of 0 or more in each edge's {shown(name)}"
        return InvalidInput(f"{needs}, but the edge from {source} to {target} has {found}." + advice, "invalid_weight")

    def _is_held(self, name: str) -> bool:
        """A copy in memory may lack a property whose name came with the rows."""
        held = self.host.indexes and self.host.indexes.elements
        return not held or held.has_all_properties or name in held.edge_columns

    def _refuse_negative(self, name: str) -> Pausable[None]:
        """Even one that no search comes near could make its answer wrong."""
        where = frozenset([Condition(name, "<", 0)] * (self._is_held(name) and is_plain(name)))
        suspects = self.host.find(True, self.choice.edge_label, where).astype(np.int64)
        for first in range(0, len(suspects), BATCH_ROWS):
            some = suspects[first : first + BATCH_ROWS]
            some = some[np.logical_and(*map(self.has, self.context.elements.edge_ends(some)))]
            for handle, value in zip(some.tolist(), to_values(self.weights(some)), strict=True):
                if type(value) in (int, float) and value < 0:
                    raise self.refusal(handle)
            yield from self.context.pause()


class ListReader:
    """Reads lists as a search asks for them, until it would have been as cheap to read all.

    A graph in memory then keeps them for later queries on the same version. Each call is given the Subgraph, since to
    hold it would make a cycle.
    """

    def __init__(self, graph: Subgraph, outgoing: bool, exact: bool) -> None:
        info = graph.host.info
        self._outgoing, self._exact, self._name = outgoing, exact, (graph.choice, outgoing)
        self._store, self._owner = Store() if exact else graph.store, graph.owner
        self._worth = _WORTH_OF_KEEPING if graph.host.in_memory and not exact else 1
        self._entry_bytes = _ENTRY_BYTES + _OBJECT_BYTES * exact
        self._most = info.edge_count * (2 - info.directed)
        self._reserved = graph.context.memory.reserve("The edges that a procedure reads", "confine it to some labels")
        # A span that has been read never ends at 0.
        self._used, held = 1, self._store.held(self._owner, self._name)
        self._is_whole = held is not None
        if held is None:
            self._reserved.resize(_VERTEX_BYTES * info.number_bound)
            kinds: Any = np.int32, np.int64, object if exact else np.float64, np.int8
            held = Lists(paged_zeros((info.number_bound, 2), np.int64), *(np.zeros(1, kind) for kind in kinds))
        self.lists: Lists = held

    def read(self, graph: Subgraph, vertices: Int32s) -> Pausable[None]:
        """At least those of the vertices."""
        before = self._used
        yield from self._read(graph, np.unique(vertices[self.lists.spans[vertices, 1] == 0]))
        share = (_ROUND_COST + self._used - before) / (self._most + len(self.lists.spans))
        is_due = self._store.is_paid_for(self._owner, self._name, share * self._worth)
        if is_due and 3 * self._entry_bytes * self._most < graph.context.memory.spare:
            yield from self.read_all(graph)

    def read_all(self, graph: Subgraph) -> Pausable[None]:
        if self._is_whole:
            return
        self._make_room(self._most + 1)
        yield from self._read(graph, np.flatnonzero(self.lists.spans[:, 1] == 0).astype(np.int32))
        self._is_whole = True
        self._resize(self._used)
        self._store.get(self._owner, self._name, lambda: self.lists)

    def _read(self, graph: Subgraph, vertices: Int32s) -> Pausable[None]:
        for some, found in graph.edges_of(vertices, self._outgoing):
            first, last = self._used, self._used + len(found.handles)
            self._make_room(last)
            spans, entries = self.lists.spans, self.lists.entries
            values = _as_weights(graph.weights(found.handles), self._exact)
            for column, more in zip(entries, (found.far_ends, found.handles, *values), strict=True):
                column[first:last] = more
            bounds = first + found.questions.searchsorted(np.arange(len(some) + 1))
            spans[some, 0], spans[some, 1], self._used = bounds[:-1], bounds[1:], last
            yield from graph.context.pause()

    def _make_room(self, size: int) -> None:
        if size > len(self.lists.kinds):
            self._resize(max(size, min(2 * len(self.lists.kinds), self._most + 1)))

    def _resize(self, size: int) -> None:
        spans, entries = self.lists.spans, self.lists.entries
        if size != len(entries[0]):
            self._reserved.resize(spans.nbytes + self._entry_bytes * size)
            self.lists = Lists(spans, *(np.empty(size, column.dtype) for column in entries))
            for new, old in zip(self.lists.entries, entries, strict=True):
                new[: self._used] = old[: self._used]


def _as_weights(values: PropertyValues, exact: bool) -> tuple[Any, Any]:
    """With their kinds."""
    if isinstance(values, pa.Int64Array | pa.DoubleArray) and not exact:
        numbers, kind = to_numpy(values, -1), FLOAT if isinstance(values, pa.DoubleArray) else INTEGER
        return numbers, np.where((numbers >= 0) & (numbers < np.inf), kind, UNFIT)
    every = to_values(values)
    kinds = [
        int(type(value) is float) if type(value) in (int, float) and 0 <= value <= sys.float_info.max else UNFIT
        for value in every
    ]
    return [0 if kind == UNFIT else value for value, kind in zip(every, kinds, strict=True)], kinds
