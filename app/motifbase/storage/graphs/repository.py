"""Neighbours, degrees and edge tests on one graph. Each takes a batch, of one or many, in one round trip."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
from psycopg.adapt import PyFormat

from motifbase.model.arrays import NO_LABEL, Int32s, Int64s, listed
from motifbase.model.errors import Conflict
from motifbase.storage.packed import facts
from motifbase.storage.packed.chunks import ENTERING, filled_sql
from motifbase.storage.postgres.calls import Call
from motifbase.storage.postgres.connections import Connection
from motifbase.storage.postgres.packing import array_text
from motifbase.storage.postgres.partitions import Partitions
from motifbase.storage.postgres.transactions import Snapshot

Direction = Literal["out", "in", "both"]
Numbers = Sequence[int] | Int32s

_BIG_ENDIAN = np.dtype(">i4")
# Subqueries hide the values from the planner, which then keeps one plan for all calls.
_IN_RANGE = "BETWEEN (SELECT %s::int8) AND (SELECT %s::int8)"
_IN_ARRAY = "= ANY((SELECT %s::int8[])::int8[])"
_LABELS, _ORDINALS = (f"string_agg({filled_sql(*column)}, '')" for column in (("labels", NO_LABEL), ("ordinals", 0)))
# Reading a block takes about as long as reading so many vertices' own rows.
_VERTICES_WORTH_A_BLOCK = 6


class Lists(NamedTuple):
    """The i-th vertex's entries lie from offsets[i] up to offsets[i + 1]. The others are big-endian and read-only."""

    offsets: Int64s
    neighbors: np.ndarray
    # Empty unless asked for
    labels: np.ndarray
    ordinals: np.ndarray


def damaged() -> Conflict:
    return Conflict(
        "The graph's packed form is damaged. Run `motifbase verify GRAPH --rebuild` as an admin.", "graph_damaged"
    )


def check_numbers(numbers: Int32s, bound: int) -> None:
    """Kernels check no bounds, so damaged rows must not reach them."""
    if len(numbers) and numbers.view(np.uint32).max() >= bound:
        raise damaged()


class Repository:
    """Answers come in the order of the questions."""

    def __init__(self, connection: Connection, partitions: Partitions, directed: bool) -> None:
        self._connection = connection
        self.partitions = partitions
        self.directed = directed
        self._calls: list[Call] = []
        # The rows of those that are queued, and of those that have been sent
        self._answers: list[list[tuple[Any, ...]]] = []
        self._awaited: list[list[tuple[Any, ...]]] = []

    @classmethod
    def of(cls, snapshot: Snapshot, connection: Connection | None = None) -> "Repository":
        return cls(connection or snapshot.connection, snapshot.partitions, snapshot.info.directed)

    def run(self, statement: str, *values: Any) -> list[tuple[Any, ...]]:
        """A statement on the graph's {tables}, with %s or %b for each value. NumPy arrays go in as text."""
        rows = self.queue(statement, *values)
        self.flush()
        return rows

    def flush(self) -> None:
        """Runs what is queued."""
        self._receive()
        calls, answers, self._calls, self._answers = self._calls, self._answers, [], []
        _fill(answers, self._connection.call(*calls) if calls else [])

    def send(self) -> None:
        """The same, but it goes on while the caller works. Until the next flush the connection can do nothing else."""
        self._receive()
        calls, self._awaited, self._calls, self._answers = self._calls, self._answers, [], []
        if calls:
            self._connection.send(*calls)

    def queue(self, statement: str, *values: Any) -> list[tuple[Any, ...]]:
        """The same, but it goes along with the next that is `run`. Only then are its rows in the list."""
        text, formats = _numbered(self.partitions, statement)
        self._calls.append(Call(text, [array_text(v) if isinstance(v, np.ndarray) else v for v in values], formats))
        self._answers.append([])
        return self._answers[-1]

    def lists(self, vertices: Int32s | range, entering: bool, labels: bool = False, ordinals: bool = False) -> Lists:
        """The packed lists of the vertices, which ascend without repeats. There is at least one."""
        among, values = _among(vertices, ENTERING if entering and self.directed else 0)
        details = f"{_LABELS if labels else 'NULL::bytea'}, {_ORDINALS if ordinals else 'NULL::bytea'}"
        [packed] = self.run(
            f"SELECT string_agg(head, ''), string_agg(neighbors, ''), {details} "
            f"FROM (SELECT * FROM {{lists}} WHERE list {among} ORDER BY list, first) found",
            *values,
        )
        try:
            heads, neighbors, codes, numbered = (np.frombuffer(column or b"", _BIG_ENDIAN) for column in packed)
            owners, counts = heads.reshape(-1, 2).T.astype(np.int64, order="C")
        except ValueError:
            raise damaged() from None
        # Kernels check no bounds, so the offsets must ascend and stay within the entries whatever the rows hold.
        ends = np.zeros(len(counts) + 1, np.int64)
        counts.astype(np.uint32).cumsum(out=ends[1:])
        total = int(ends[-1])
        if (len(neighbors), len(codes), len(numbered)) != (total, total * labels, total * ordinals):
            raise damaged()
        offsets = np.zeros(len(vertices) + 1, np.int64)
        offsets[1:] = ends[np.maximum.accumulate(owners).searchsorted(listed(vertices), "right")]
        return Lists(offsets, neighbors, codes, numbered)

    def facts(self, vertices: Int32s | range, packed: bool = True) -> Int32s:
        """A row for each column of VertexFacts, of those of the vertices that exist. They ascend without repeats."""
        blocks: Int32s | range
        if isinstance(vertices, range):
            blocks = range(vertices[0] // facts.BLOCK, vertices[-1] // facts.BLOCK + 1)
        else:
            blocks = vertices // facts.BLOCK
            blocks = blocks[np.concatenate(([True], blocks[1:] != blocks[:-1]))]
        if packed := packed and len(vertices) >= _VERTICES_WORTH_A_BLOCK * len(blocks):
            among, values = _among(blocks)
            rows = f"SELECT records FROM motifbase.facts WHERE graph_key = {{key}} AND block {among} ORDER BY block"
        else:
            among, values = _among(vertices)
            rows = f"SELECT {facts.RECORD_SQL} AS records FROM {{vertices}} WHERE number {among} ORDER BY number"
        [(records,)] = self.run(f"SELECT string_agg(records, '') FROM ({rows}) found", *values)
        try:
            table = facts.unpack_records(records)
        except ValueError:
            raise damaged() from None
        if isinstance(vertices, range):
            return table[:, slice(*table[0].searchsorted(np.array([vertices.start, vertices.stop], np.int32)))]
        if not packed or not table.size:
            return table
        places = table[0].searchsorted(vertices).clip(max=table.shape[1] - 1)
        return table.take(places[table[0].take(places) == vertices], axis=1)

    def numbers_of(self, ids: Sequence[str]) -> dict[str, int]:
        """The numbers of those of the ids that the graph has."""
        return self._look_up("SELECT id, number FROM {vertices} WHERE id = ANY(%b::text[])", ids)

    def label_codes(self, labels: Sequence[str]) -> dict[str, int]:
        return self._look_up("SELECT name, code FROM {labels} WHERE name = ANY(%b::text[])", labels)

    def neighbors(
        self, vertices: Numbers, direction: Direction, after: int = -1, limit: int | None = None
    ) -> list[list[tuple[int, str]]]:
        """For each vertex, its first neighbours whose numbers exceed `after`: each once, as number and id."""
        sides = {"out": [("source", "target")], "in": [("target", "source")]}
        chosen = sides["out"] + sides["in"] if direction == "both" or not self.directed else sides[direction]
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
        return (first, second) if self.directed else (np.minimum(first, second), np.maximum(first, second))

    def _receive(self) -> None:
        if answers := self._awaited:
            self._awaited = []
            _fill(answers, self._connection.receive(len(answers)))

    def _look_up(self, statement: str, keys: Sequence[str]) -> dict[str, int]:
        # PostgreSQL's text cannot hold NUL, so no such key is stored.
        storable = [key for key in set(keys) if "\0" not in key]
        return dict(self.run(statement, storable)) if storable else {}


def _fill(answers: list[list[tuple[Any, ...]]], found: list[list[tuple[Any, ...]]]) -> None:
    for answer, rows in zip(answers, found, strict=True):
        answer += rows


@lru_cache(1024)
def _numbered(partitions: Partitions, statement: str) -> tuple[str, list[PyFormat]]:
    first, *rest = re.split("%([sb])", partitions.statement(statement).as_string())
    return first + "".join(f"${i}{text}" for i, text in enumerate(rest[1::2], 1)), list(map(PyFormat, rest[::2]))


def _among(numbers: Int32s | range, base: int = 0) -> tuple[str, tuple[Any, ...]]:
    first, last = int(numbers[0]), int(numbers[-1])
    if last - first == len(numbers) - 1:
        return _IN_RANGE, (str(base + first), str(base + last))
    return _IN_ARRAY, (np.add(numbers, base, dtype=np.int64),)
