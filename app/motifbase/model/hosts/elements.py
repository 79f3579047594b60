"""What may be asked about single vertices and edges, and the answers. Memory and database storage both answer it."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol, TypeAlias

import pyarrow as pa

from motifbase.model.arrays import Adjacency, Bools, Int32s, Int64s, Spans
from motifbase.model.graph import Properties
from motifbase.model.labels import Label
from motifbase.model.pattern import Where

# A handle names one edge for as long as one host is in use.
Handles: TypeAlias = Int64s | range
# Where all are of one type: Arrow booleans, int64, float64 or large strings, the last perhaps dictionary-coded with
# int32 indices into distinct entries. Otherwise Python values. A missing property is null, or None.
PropertyValues: TypeAlias = pa.Array | list[Any]


class EdgeTest(NamedTuple):
    """No label means any label."""

    label: Label | None = None
    where: Where = frozenset()


class VertexFacts(NamedTuple):
    """Degrees count distinct other vertices. In an undirected graph the two are equal."""

    # Ascending; the other arrays run beside it
    numbers: Int32s
    # The code of each one's label, or of its set of labels
    labels: Int32s
    out_degrees: Int32s
    in_degrees: Int32s
    loops: Int32s


class TestedEdges(NamedTuple):
    """The edges at some vertices. A parallel edge repeats its far end; a loop appears once."""

    lists: Adjacency
    # passes[t, e]: the edge of entry e satisfies the t-th test that was asked for
    passes: Bools


class FoundEdges(NamedTuple):
    """An entry for each edge found, ordered by question, then by far end, then by `edge_ordinals`."""

    # The position of the question that it answers
    questions: Int64s
    handles: Int64s
    far_ends: Int32s


class Members(Protocol):
    """Of a collection. A *place* is a position in the spans."""

    @property
    def spans(self) -> Spans: ...

    def names(self, places: Int64s) -> pa.Array:
        """Large strings."""

    def properties(self, places: Int64s) -> pa.Array:
        """JSON objects, as large strings."""


class Elements(Protocol):
    """Questions come in batches, in any order and with repeats, and none is null. Threads may share it."""

    @property
    def members(self) -> Members | None:
        """None unless the graph is a collection."""

    def vertex_ids(self, numbers: Int32s) -> pa.Array:
        """Strings, as in PropertyValues."""

    def vertex_labels(self, numbers: Int32s) -> list[tuple[str, ...]]:
        """Each vertex's, by code point."""

    def vertices_have(self, label: Label, numbers: Int32s) -> Bools: ...

    def vertex_property(self, name: str, numbers: Int32s) -> PropertyValues: ...

    def vertex_properties(self, numbers: Int32s) -> list[Properties]: ...

    def names(self, of_edges: bool, of_properties: bool) -> Iterable[Iterable[str]]:
        """The labels, or the names of properties, that are in use. In parts, among which they may repeat."""

    def edge_ends(self, handles: Handles) -> tuple[Int32s, Int32s]:
        """Sources and targets. An undirected edge's are the same in both storages."""

    def edge_ordinals(self, handles: Handles) -> Int32s:
        """With its ends, an edge's lasting identity: it tells apart the edges that have the same ends."""

    def edge_labels(self, handles: Handles) -> pa.Array:
        """Strings, as in PropertyValues."""

    def edge_property(self, name: str, handles: Handles) -> PropertyValues: ...

    def edge_properties(self, handles: Handles) -> list[Properties]: ...

    def edges_at(self, vertices: Int32s, outgoing: bool, test: EdgeTest) -> FoundEdges:
        """The edges that pass the test and leave, or enter, each vertex. An undirected edge does both, a loop once."""

    def edges_between(self, sources: Int32s, targets: Int32s, test: EdgeTest) -> FoundEdges:
        """The edges that pass the test and lead from each source to its target. Undirected edges lead both ways."""
