"""A graph's statistics, derived from tallies that an edit can adjust without reading the graph."""

import base64
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from motifbase.model.arrays import Int64s
from motifbase.storage.graphs.repository import Repository

# A description lists this many of the commonest labels, because every vertex may have one of its own.
LISTED_LABELS = 100

# Bins double in width: 0, 1, 2-3, 4-7 and so on.
_BIN_STARTS = (1 << np.arange(35)) >> 1


class Distribution(NamedTuple):
    """The degrees that occur, ascending, and how many vertices have each."""

    degrees: Int64s = np.empty(0, np.int64)
    counts: Int64s = np.empty(0, np.int64)

    def plus(self, degrees: np.ndarray, counts: np.ndarray) -> "Distribution":
        every = np.concatenate((self.degrees, degrees))
        if not len(order := every.argsort(kind="stable")):
            return self
        every = every[order]
        starts = np.concatenate(([True], every[1:] != every[:-1])).nonzero()[0]
        sums = np.add.reduceat(np.concatenate((self.counts, counts))[order], starts)
        return Distribution(every[starts][sums > 0], sums[sums > 0])

    def to_json(self) -> str:
        """As JSON numbers, which every edit would parse and write twice, it would take most of an edit's time."""
        steps = self.degrees.copy()
        steps[1:] -= self.degrees[:-1]
        packer = zlib.compressobj(1, wbits=9, memLevel=3)
        packed = packer.compress(np.concatenate((steps, self.counts)).astype("<u4").data) + packer.flush()
        return base64.b64encode(packed).decode()

    @classmethod
    def from_json(cls, stored: str) -> "Distribution":
        steps, counts = np.frombuffer(zlib.decompress(base64.b64decode(stored)), "<u4").astype(np.int64).reshape(2, -1)
        return cls(steps.cumsum(), counts)

    def summary(self) -> dict[str, Any]:
        if not len(self.degrees):
            return {"min": 0, "max": 0, "mean": 0.0, "median": 0.0, "histogram": []}
        below = np.concatenate(([0], self.counts.cumsum()))
        least, most, total = int(self.degrees[0]), int(self.degrees[-1]), int(below[-1])
        middle = self.degrees[below[1:].searchsorted([(total - 1) // 2, total // 2], side="right")]
        before = below[self.degrees.searchsorted(_BIN_STARTS)].tolist()
        return {
            "min": least,
            "max": most,
            "mean": int(self.degrees @ self.counts) / total,
            "median": int(middle.sum()) / 2,
            "histogram": [
                {"min": (1 << bits) >> 1, "max": (1 << bits) - 1, "vertices": before[bits + 1] - before[bits]}
                for bits in range(least.bit_length(), most.bit_length() + 1)
            ],
        }


@dataclass
class Tallies:
    directed: bool
    number_bound: int = 0
    edge_count: int = 0
    loops: int = 0
    # Edges beyond the first between the same ends
    parallel_edges: int = 0
    # It had some before an edit, so even an edge that is alone between its ends may have an ordinal above 0
    had_parallel_edges: bool = False
    # Whether a request or a file said that it is a multigraph or is none. None if an earlier release stored it.
    is_declared: bool | None = None
    # Of a collection: its members, and the position of the last that was ever added
    member_count: int | None = None
    last_member: int = 0
    # Under "degree" and, if directed, "out_degree" and "in_degree"
    degrees: dict[str, Distribution] = field(default_factory=dict)

    @property
    def vertex_count(self) -> int:
        return int(self.degrees["degree"].counts.sum())

    def count_vertices(self, out_degrees: np.ndarray, in_degrees: np.ndarray, times: np.ndarray | None = None) -> None:
        """Take vertices of these degrees into account, once or so many times each. -1 takes one out of it."""
        kinds = {"degree": out_degrees}
        if self.directed:
            kinds = {"degree": out_degrees + in_degrees, "out_degree": out_degrees, "in_degree": in_degrees}
        for kind, degrees in kinds.items():
            counted = np.unique(degrees, return_counts=True) if times is None else (degrees, times)
            self.degrees[kind] = self.degrees.get(kind, Distribution()).plus(*counted)

    def has_degrees_of(self, other: "Tallies") -> bool:
        return all(np.array_equal(self.degrees[kind], each) for kind, each in other.degrees.items())

    def statistics(self) -> dict[str, Any]:
        vertices, (degrees, counts) = self.vertex_count, self.degrees["degree"]
        possible = vertices * (vertices - 1) * (2 if self.directed else 1)
        return {
            "loops": self.loops,
            "parallel_edges": self.parallel_edges,
            "isolated_vertices": int(counts[0]) if vertices and degrees[0] == 0 else 0,
            "density": int(degrees @ counts) / possible if possible else 0.0,
            **{kind: each.summary() for kind, each in self.degrees.items()},
        }

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"degrees": {kind: each.to_json() for kind, each in self.degrees.items()}}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Tallies":
        tallies = cls(**stored)
        tallies.degrees = {kind: Distribution.from_json(each) for kind, each in stored["degrees"].items()}
        return tallies


def label_statistics(graph: Repository) -> dict[str, Any]:
    statistics: dict[str, Any] = {}
    for kind in "vertex", "edge":
        commonest = f"SELECT name, {kind}_count FROM {{labels}} WHERE {kind}_count > 0 ORDER BY 2 DESC, code"
        statistics |= listed_labels(kind, graph.run(f"{commonest} LIMIT {LISTED_LABELS + 1}"))
    return statistics


def listed_labels(kind: str, commonest: Sequence[tuple[Any, ...]]) -> dict[str, Any]:
    return {f"{kind}_labels": dict(commonest[:LISTED_LABELS]), f"more_{kind}_labels": len(commonest) > LISTED_LABELS}
