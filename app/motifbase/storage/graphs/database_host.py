"""A host graph that stays in PostgreSQL: each question is one indexed query, and nothing is kept between them."""

import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from motifbase.model.arrays import NO_LABEL, Adjacency, Bools, Int32s, Int64s
from motifbase.model.host import EdgeTest, TestedEdges, VertexFacts
from motifbase.model.pattern import Where
from motifbase.storage.postgres.conditions import Parameters, where_sql
from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import (
    among_sql,
    fetch,
    packed_flags,
    packed_ints,
    packed_pairs,
    unpack_flags,
    unpack_ints,
    unpack_keys,
    unpack_pairs,
)

# Keeps a packed column of vertices far below the 1 GB at which a value ends
VERTICES_AT_ONCE = 2_000_000
_LABEL = f"coalesce(label, {NO_LABEL})"


class DatabaseHost:
    """The Host of a snapshot. Threads may share it; their queries take turns on its connection."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.info = snapshot.info
        self.database_queries = 0
        self.database_rows = 0
        self.snapshot = snapshot
        self._vertices, self._edges = snapshot.vertices.as_string(), snapshot.edges.as_string()
        self._codes: dict[str, int | None] = {}
        self._counting = threading.Lock()

    def label_codes(self, labels: Sequence[str]) -> dict[str, int]:
        if unseen := [label for label in set(labels) if label not in self._codes]:
            found = self._look_up(self.snapshot.labels.as_string(), "name", "code", unseen)
            self._codes.update({label: found.get(label) for label in unseen})
        return {label: code for label in labels if (code := self._codes[label]) is not None}

    def numbers_of(self, ids: Sequence[str]) -> dict[str, int]:
        return self._look_up(self._vertices, "id", "number", list(ids)) if ids else {}

    def facts(self, among: Int32s | None = None) -> VertexFacts:
        selected = [packed_pairs(_LABEL, "number"), packed_pairs("out_degree", "in_degree")]
        selected.append(packed_ints("loops") if self.info.has_loops else "NULL::bytea")
        parts = [np.empty((5, 0), np.int32)]
        for identities, degrees, loops in self._scan_vertices(among, lambda _: selected):
            labels, numbers = unpack_pairs(identities)
            counts = unpack_ints(loops) if loops else np.zeros_like(numbers)
            parts.append(np.stack([numbers, labels, *unpack_pairs(degrees), counts]))
        table = np.concatenate(parts, axis=1)
        self.count_reads(rows=table.shape[1])
        return VertexFacts(*(table if _ascends(table[0]) else table.take(np.argsort(table[0]), axis=1)))

    def satisfying(self, where: Where, among: Int32s) -> Bools:
        def passing(parameters: Parameters) -> list[str]:
            return [f"{packed_ints('number')} FILTER (WHERE {where_sql(where, 'properties', parameters)})"]

        met = np.zeros(len(among), np.bool_)
        for (numbers,) in self._scan_vertices(among, passing):
            met[np.searchsorted(among, unpack_ints(numbers))] = True
        self.count_reads(rows=len(among))
        return met

    def incident(self, vertices: Int32s, outgoing: bool, tests: Sequence[EdgeTest]) -> TestedEdges:
        codes = self.label_codes([test.label for test in tests if test.label is not None])
        wheres = {where: row for row, where in enumerate(dict.fromkeys(test.where for test in tests if test.where))}
        keys, labels, flags = self._read_edges(vertices, outgoing, bool(codes), list(wheres))
        passes = np.ones((len(tests), len(keys)), np.bool_)
        for row, test in zip(passes, tests, strict=True):
            if test.label is not None:
                row &= labels == codes[test.label] if test.label in codes else False
            if test.where:
                row &= flags[wheres[test.where]]
        # An index gives them in order, but SQL does not promise it, and an undirected vertex has two runs.
        if not _ascends(keys):
            order = np.argsort(keys, kind="stable")
            keys, passes = keys[order], passes.take(order, axis=1)
        offsets = np.append(np.searchsorted(keys, vertices.astype(np.int64) << 32), len(keys))
        return TestedEdges(Adjacency(offsets, keys.astype(np.int32)), passes)

    def _read_edges(
        self, vertices: Int32s, outgoing: bool, with_labels: bool, wheres: Sequence[Where]
    ) -> tuple[Int64s, Int32s, Bools]:
        """Each edge's near and far end as one key, its label, and which of the conditions it meets."""
        parameters = Parameters()
        conditions = [where_sql(where, "properties", parameters) for where in wheres]
        more = f"{packed_ints(_LABEL) if with_labels else 'NULL'}, {packed_flags(conditions) if wheres else 'NULL'}"

        def side(near: str, far: str, only: str = "") -> str:
            within = among_sql(near, vertices, parameters)
            return f"SELECT {packed_pairs(near, far)}, {more} FROM {self._edges} WHERE {within}{only}"

        if self.info.directed:
            statement = side("source", "target") if outgoing else side("target", "source")
        else:
            loops_once = " AND source <> target" if self.info.has_loops else ""
            statement = f"{side('target', 'source', loops_once)} UNION ALL {side('source', 'target')}"
        ends, labels, flags = zip(
            *(self._fetch(statement, parameters) if len(vertices) else [(None,) * 3]), strict=True
        )
        keys = unpack_keys(b"".join(filter(None, ends)))
        self.count_reads(rows=len(keys))
        return (
            keys,
            unpack_ints(b"".join(filter(None, labels))),
            unpack_flags("".join(filter(None, flags)), len(wheres) or 1),
        )

    def _scan_vertices(
        self, among: Int32s | None, aggregates: Callable[[Parameters], list[str]]
    ) -> Iterator[tuple[Any, ...]]:
        count = self.info.number_bound if among is None else len(among)
        for first in range(0, count, VERTICES_AT_ONCE):
            parameters, last = Parameters(), min(first + VERTICES_AT_ONCE, count)
            numbers = np.arange(first, last, dtype=np.int32) if among is None else among[first:last]
            # Reading all of a table is quicker without its index.
            within = "true" if len(numbers) == self.info.number_bound else among_sql("number", numbers, parameters)
            statement = f"SELECT {', '.join(aggregates(parameters))} FROM {self._vertices} WHERE {within}"
            yield self._fetch(statement, parameters)[0]

    def _look_up(self, table: str, key: str, value: str, keys: list[str]) -> dict[str, int]:
        parameters = Parameters()
        statement = f"SELECT {key}, {value} FROM {table} WHERE {key} = ANY({parameters.add(tuple(keys), 'text[]')})"
        rows = self._fetch(statement, parameters)
        self.count_reads(rows=len(rows))
        return dict(rows)

    def _fetch(self, statement: str, parameters: Parameters) -> list[tuple[Any, ...]]:
        self.count_reads(queries=1)
        return fetch(self.snapshot, statement, parameters.values)

    def count_reads(self, queries: int = 0, rows: int = 0) -> None:
        with self._counting:
            self.database_queries += queries
            self.database_rows += rows


def _ascends(values: Int32s | Int64s) -> bool:
    return bool((values[1:] >= values[:-1]).all())
