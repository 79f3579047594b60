"""Neighbours, degrees and edge tests on one graph. Each takes a batch, of one or many, in one round trip."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from motifbase.model.arrays import Int32s, Int64s
from motifbase.storage.postgres.connections import Connection
from motifbase.storage.postgres.partitions import Partitions

Direction = Literal["out", "in", "both"]
Numbers = Sequence[int] | Int32s


class Repository:
    """Answers come in the order of the questions."""

    def __init__(self, connection: Connection, partitions: Partitions, directed: bool) -> None:
        self._connection = connection
        self._partitions = partitions
        self._directed = directed

    def run(self, statement: str, *values: Any) -> list[tuple[Any, ...]]:
        """A statement on {vertices}, {edges} and {labels}. NumPy arrays go in as text, to be cast to arrays."""
        values = tuple(_array_text(value) if isinstance(value, np.ndarray) else value for value in values)
        cursor = self._connection.execute(self._partitions.statement(statement), values, prepare=False)
        return cursor.fetchall() if cursor.description else []

    def numbers_of(self, ids: Sequence[str]) -> dict[str, int]:
        """The numbers of those of the ids that the graph has."""
        return self._look_up("SELECT id, number FROM {vertices} WHERE id = ANY(%b::text[])", ids)

    def label_codes(self, labels: Sequence[str]) -> dict[str, int]:
        return self._look_up("SELECT name, code FROM {labels} WHERE name = ANY(%b::text[])", labels)

    def degrees(self, vertices: Numbers) -> tuple[Int32s, Int32s]:
        """How many other vertices each has edges to, and from."""
        rows = self.run(
            "SELECT out_degree, in_degree FROM unnest(%s::int4[]) WITH ORDINALITY asked (number, position) "
            "JOIN {vertices} USING (number) ORDER BY position",
            np.asarray(vertices, np.int32),
        )
        out_degrees, in_degrees = integer_columns(rows, 2)
        return out_degrees, in_degrees

    def count_edges(self, sources: Numbers, targets: Numbers) -> Int64s:
        """How many edges lead from each source to its target."""
        rows = self.run(
            "SELECT (SELECT count(*) FROM {edges} WHERE source = asked.source AND target = asked.target) "
            "FROM unnest(%s::int4[], %s::int4[]) WITH ORDINALITY asked (source, target, position) ORDER BY position",
            *self.stored_ends(sources, targets),
        )
        return np.array(rows, np.int64).ravel()

    def neighbors(
        self, vertices: Numbers, direction: Direction, after: int = -1, limit: int | None = None
    ) -> list[list[tuple[int, str]]]:
        """For each vertex, its first neighbours whose numbers exceed `after`: each once, as number and id."""
        sides = {"out": [("source", "target")], "in": [("target", "source")]}
        chosen = sides["out"] + sides["in"] if direction == "both" or not self._directed else sides[direction]
        page = f"ORDER BY 1 LIMIT {'ALL' if limit is None else int(limit)}"
        ends = " UNION ".join(
            f"(SELECT DISTINCT {far} FROM {{edges}} WHERE {near} = asked.number AND {far} > {int(after)} {page})"
            for near, far in chosen
        )
        rows = self.run(
            "SELECT position, found.number, (SELECT id FROM {vertices} WHERE number = found.number) "
            "FROM unnest(%s::int4[]) WITH ORDINALITY asked (number, position), "
            f"LATERAL (SELECT * FROM ({ends}) ends {page}) found (number) ORDER BY 1, 2",
            np.asarray(vertices, np.int32),
        )
        lists: list[list[tuple[int, str]]] = [[] for _ in vertices]
        for position, number, vertex_id in rows:
            lists[position - 1].append((number, vertex_id))
        return lists

    def stored_ends(self, sources: Numbers, targets: Numbers) -> tuple[Int32s, Int32s]:
        """The ends of edges as their rows have them."""
        first, second = np.asarray(sources, np.int32), np.asarray(targets, np.int32)
        return (first, second) if self._directed else (np.minimum(first, second), np.maximum(first, second))

    def _look_up(self, statement: str, keys: Sequence[str]) -> dict[str, int]:
        # PostgreSQL's text cannot hold NUL, so no such key is stored.
        storable = [key for key in set(keys) if "\0" not in key]
        return dict(self.run(statement, storable)) if storable else {}


def integer_columns(rows: Sequence[Sequence[int]], width: int) -> Int32s:
    return np.array(rows, np.int32).reshape(-1, width).T


def _array_text(values: np.ndarray) -> str:
    # Several times quicker than psycopg's conversion of a list
    return "{" + ",".join(map(str, values.tolist())) + "}"
