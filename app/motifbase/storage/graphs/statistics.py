"""A graph's statistics, derived from tallies that an edit can adjust without reading the graph."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from psycopg import sql

from motifbase.model.arrays import Int32s
from motifbase.storage.postgres.connections import Connection
from motifbase.storage.postgres.partitions import Partitions

# A description lists this many of the commonest labels, because every vertex may have one of its own.
LISTED_LABELS = 100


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
    # How many vertices have each degree, under "degree" and, if directed, "out_degree" and "in_degree"
    degrees: dict[str, Counter[int]] = field(default_factory=dict)

    @property
    def vertex_count(self) -> int:
        return self.degrees["degree"].total()

    def count_vertices(self, out_degrees: Int32s, in_degrees: Int32s, sign: int = 1) -> None:
        """Take vertices of these degrees into account, or with a sign of -1 out of it."""
        kinds = {"degree": out_degrees}
        if self.directed:
            kinds = {"degree": out_degrees + in_degrees, "out_degree": out_degrees, "in_degree": in_degrees}
        for kind, degrees in kinds.items():
            values, counts = np.unique(degrees, return_counts=True)
            change = Counter(dict(zip(values.tolist(), (sign * counts).tolist(), strict=True)))
            self.degrees[kind] = self.degrees.get(kind, Counter()) + change

    def statistics(self) -> dict[str, Any]:
        vertices = self.vertex_count
        degree_sum = sum(degree * count for degree, count in self.degrees["degree"].items())
        possible = vertices * (vertices - 1) * (2 if self.directed else 1)
        return {
            "loops": self.loops,
            "parallel_edges": self.parallel_edges,
            "isolated_vertices": self.degrees["degree"][0],
            "density": degree_sum / possible if possible else 0.0,
            **{kind: _summary(counts) for kind, counts in self.degrees.items()},
        }

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"degrees": {kind: list(counts.items()) for kind, counts in self.degrees.items()}}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Tallies":
        tallies = cls(**stored)
        tallies.degrees = {kind: Counter(dict(pairs)) for kind, pairs in stored["degrees"].items()}
        return tallies


def label_statistics(connection: Connection, partitions: Partitions) -> dict[str, Any]:
    statistics: dict[str, Any] = {}
    for kind in ("vertex", "edge"):
        commonest = partitions.statement(
            "SELECT name, {count} FROM {labels} WHERE {count} > 0 ORDER BY {count} DESC, code LIMIT {limit}",
            count=sql.Identifier(f"{kind}_count"),
            limit=LISTED_LABELS + 1,
        )
        rows = connection.execute(commonest).fetchall()
        statistics[f"{kind}_labels"] = dict(rows[:LISTED_LABELS])
        statistics[f"more_{kind}_labels"] = len(rows) > LISTED_LABELS
    return statistics


def _summary(counts: Counter[int]) -> dict[str, Any]:
    if not counts:
        return {"min": 0, "max": 0, "mean": 0.0, "median": 0.0, "histogram": []}
    degrees = sorted(counts)
    total = counts.total()
    running = np.cumsum([counts[degree] for degree in degrees])
    middle = [degrees[i] for i in np.searchsorted(running, [(total - 1) // 2, total // 2], side="right")]
    # Bins double in width: 0, 1, 2-3, 4-7 and so on.
    bins: Counter[int] = Counter()
    for degree in degrees:
        bins[degree.bit_length()] += counts[degree]
    return {
        "min": degrees[0],
        "max": degrees[-1],
        "mean": sum(degree * count for degree, count in counts.items()) / total,
        "median": sum(middle) / 2,
        "histogram": [
            {"min": (1 << bits) >> 1, "max": (1 << bits) - 1, "vertices": bins[bits]}
            for bits in range(min(bins), max(bins) + 1)
        ],
    }
