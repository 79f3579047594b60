"""What a matcher may ask of a host graph. Memory and database storage both answer it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from motifbase.model.arrays import Adjacency, Bools, Int32s
from motifbase.model.graph import GraphInfo
from motifbase.model.labels import Label
from motifbase.model.pattern import Where

if TYPE_CHECKING:
    from motifbase.graph.statistics import DegreeStatistics
    from motifbase.graph.views.cache import ViewCache
    from motifbase.model.hosts.elements import Elements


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


class Host(Protocol):
    """One version of one graph. Arrays of vertex numbers that are passed in ascend and have no repeats."""

    info: GraphInfo
    # Round trips made and rows read so far
    database_queries: int
    database_rows: int

    @property
    def elements(self) -> "Elements": ...

    @property
    def in_memory(self) -> bool:
        """No question to it takes a round trip."""

    @property
    def views(self) -> "ViewCache | None":
        """The lists that it keeps for all queries, if it is in memory."""

    @property
    def statistics(self) -> "DegreeStatistics": ...

    def label_codes(self, labels: Sequence[str]) -> dict[str, int]:
        """The codes of those of the labels that the graph has. `codes_meeting` then needs no round trip for them."""

    def codes_meeting(self, label: Label) -> Int32s:
        """Ascending: the codes, of single labels and of sets, that will do. Some may be in use no longer."""

    def numbers_of(self, ids: Sequence[str]) -> dict[str, int]:
        """The numbers of those of the ids that the graph has."""

    def facts(self, among: Int32s | None = None) -> VertexFacts:
        """Facts of the given vertices, or of all. The arrays may be shared: do not write to them."""

    def satisfying(self, where: Where, among: Int32s) -> Bools:
        """For each of the vertices, whether it meets every condition."""

    def incident(self, vertices: Int32s, outgoing: bool, tests: Sequence[EdgeTest]) -> TestedEdges:
        """The edges that leave, or enter, the vertices. Undirected edges do both."""
