"""What a matcher may ask of a host graph. Memory and database storage both answer it."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from motifbase.graph.indexes.indexes import Indexes
from motifbase.graph.indexes.samples import ValueSample
from motifbase.graph.statistics import DegreeStatistics
from motifbase.graph.views.cache import ViewCache
from motifbase.model.arrays import Bools, Int32s
from motifbase.model.graph import GraphInfo
from motifbase.model.hosts.elements import EdgeTest, Elements, TestedEdges, VertexFacts
from motifbase.model.labels import Label
from motifbase.model.pattern import Pattern, Where


class Host(Protocol):
    """One version of one graph. Arrays of vertex numbers that are passed in ascend and have no repeats."""

    info: GraphInfo
    # Round trips made and rows read so far
    database_queries: int
    database_rows: int

    @property
    def elements(self) -> Elements: ...

    @property
    def in_memory(self) -> bool:
        """No question to it takes a round trip."""

    @property
    def views(self) -> ViewCache | None:
        """The lists that it keeps for all queries, if it is in memory."""

    @property
    def indexes(self) -> Indexes | None:
        """If it is in memory."""

    @property
    def statistics(self) -> DegreeStatistics: ...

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

    def find(self, of_edges: bool, label: Label | None, where: Where) -> np.ndarray:
        """All vertices, or the handles of all edges, that meet them, ascending. By an index, where one helps."""

    def anchors(self, pattern: Pattern) -> dict[int, Int32s]:
        """For some of its vertices that conditions tie to a small share of the graph: all that they may go to."""

    def sample(self, of_edges: bool, key: str) -> ValueSample | None:
        """Of a property. None only if nothing has it."""

    def incident(self, vertices: Int32s, outgoing: bool, tests: Sequence[EdgeTest]) -> TestedEdges:
        """The edges that leave, or enter, the vertices. Undirected edges do both."""
