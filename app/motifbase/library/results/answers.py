"""The client's answers, with the caller's nodes in them, and able to draw themselves."""

from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Self

import pyarrow as pa

from motifbase.client import answers
from motifbase.client.conversion.parts import GraphParts
from motifbase.client.errors import Incomplete
from motifbase.library.results import drawing
from motifbase.library.results.lazy import LazyResults
from motifbase.library.running.call import Call
from motifbase.model.queries.query import Estimate

if TYPE_CHECKING:
    import pandas as pd

NodeMapping = dict[Any, Any]


class Census(answers.Census):
    """`motifs` has each shape's `edges` and `count`."""

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each shape."""
        import pandas as pd

        return pd.DataFrame(self.motifs)

    def to_arrow(self) -> pa.Table:
        """A row for each shape. If a count passes 63 bits, the counts are decimals."""
        columns: dict[str, Any] = {name: [motif[name] for motif in self.motifs] for name in self.motifs[0]}
        counts = [name for name in Estimate._fields if name in columns]
        fits = all((count or 0) < 1 << 63 for count in columns[counts[-1]])
        kind = pa.int64() if fits else pa.decimal256(76)
        return pa.table(columns | {name: pa.array(columns[name], kind) for name in counts})

    def _repr_html_(self) -> str:
        pictures = []
        for motif in self.motifs:
            known = "unknown" if motif.count is None else f"{motif.count:,}"
            facts = [known if motif.estimate is None else f"about {motif.estimate:,}", motif.name or ""]
            facts += [] if motif.z is None else [f"z = {motif.z:.1f}"]
            pictures.append(drawing.shape(self.size, [(u, v) for u, v in motif.edges], self.directed, "\n".join(facts)))
        return drawing.figure("".join(pictures), f"Status: {self.status}.")


class Explanation(answers.Explanation):
    def _repr_html_(self) -> str:
        return drawing.figure(drawing.lines(self.plan or ()), self.reasons.algorithm if self.reasons else self.status)


class _Comparison(answers.Answer):
    _graphs: Sequence[tuple[GraphParts, Collection[Hashable]]] = ()

    def showing(self, *graphs: tuple[GraphParts, Collection[Hashable]]) -> Self:
        """These are drawn with it, each with some nodes marked."""
        self._graphs = [each for each in graphs if drawing.is_small(each[0])]
        return self

    def _repr_html_(self) -> str:
        pictures = "".join(drawing.graph(parts, marked) for parts, marked in self._graphs)
        return drawing.figure(pictures + drawing.table(("field", "value"), self.items()), "")


class Isomorphism(_Comparison, answers.Isomorphism):
    """It is true if the graphs are isomorphic."""

    mapping: NodeMapping | None

    def __bool__(self) -> bool:
        if self.isomorphic is None:
            raise Incomplete("Time ran out, so it is open whether the graphs are isomorphic.", dict(self))
        return self.isomorphic


class CanonicalForm(_Comparison, answers.CanonicalForm):
    orbits: list[list[Any]]


class Distance(_Comparison, answers.Distance):
    mapping: NodeMapping


class Extension(_Comparison, answers.Extension):
    """`add` has the `vertices` and `edges` that are lacking."""

    embedding: NodeMapping


class CommonSubgraphs(LazyResults[NodeMapping, list[NodeMapping]]):
    """Dictionaries from the left graph's nodes to the right's."""

    def __init__(
        self, call: Call, chunks: Iterator[list[NodeMapping]], sum_up: Any, partial: bool, graphs: Sequence[GraphParts]
    ) -> None:
        super().__init__(call, chunks, sum_up, partial)
        self._graphs = graphs

    def _rows(self, chunk: list[NodeMapping]) -> list[NodeMapping]:
        return chunk

    def _part(self, chunk: list[NodeMapping], rows: slice) -> list[NodeMapping]:
        return chunk[rows]

    def _repr_html_(self) -> str:
        chunks, caption = self._preview()
        mappings = [mapping for chunk in chunks for mapping in chunk]
        first = mappings[0] if mappings else {}
        pictures = drawing.graph(self._graphs[0], first) + drawing.graph(self._graphs[1], set(first.values()))
        return drawing.figure(pictures + drawing.table(("size", "mapping"), ((len(m), m) for m in mappings)), caption)
