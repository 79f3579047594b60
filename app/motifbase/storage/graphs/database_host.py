"""A host graph that stays in PostgreSQL: each question is at most one indexed query, and few rows are kept."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from motifbase.assembly.edge_ends import unpack
from motifbase.graph.anchors import Item, anchors_of
from motifbase.graph.indexes.samples import ValueSample
from motifbase.graph.properties.label_codes import are_among
from motifbase.graph.statistics import DegreeStatistics, sample_degrees
from motifbase.model.arrays import NO_LABEL, Adjacency, Bools, Int32s
from motifbase.model.hosts.elements import EdgeTest, TestedEdges, VertexFacts
from motifbase.model.labels import Label, names_in
from motifbase.model.memory import Account
from motifbase.model.pattern import Pattern, PatternVertex, Where
from motifbase.model.queries.statement import Statement
from motifbase.storage.graphs.database_elements import DatabaseElements
from motifbase.storage.graphs.lookups import few_of, look_up
from motifbase.storage.graphs.repository import Repository, check_numbers
from motifbase.storage.graphs.snapshot_reader import SnapshotReader, texts_sql
from motifbase.storage.graphs.stored_rows import ENDS, Part
from motifbase.storage.graphs.value_samples import mean_weight, sample_of
from motifbase.storage.packed.facts import BLOCK
from motifbase.storage.postgres.conditions import Parameters, where_sql
from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import (
    among_sql,
    packed_flags,
    packed_ints,
    packed_pairs,
    unpack_flags,
    unpack_ints,
    unpack_keys,
)
from motifbase.storage.postgres.property_keys import keys_of
from motifbase.storage.postgres.transactions import Result

# Keeps a packed column of vertices far below the 1 GB at which a value ends
VERTICES_AT_ONCE = 2_000_000
# Whole blocks, and few enough to stay in the processor's cache
FACTS_AT_ONCE = 256 * BLOCK
# Walking out from so few vertices costs less than another lookup may.
_GOOD_ANCHOR = 1_000
_NO_FLAGS = np.empty((0, 0), np.bool_)
_LABEL = f"coalesce(label, {NO_LABEL})"


class DatabaseHost(SnapshotReader):
    """The Host of a snapshot. Threads may share it; their queries run side by side.

    Unless `packed`, it reads the edge and vertex tables row by row.
    """

    in_memory, views, indexes = False, None, None

    def __init__(
        self, snapshot: Snapshot, packed: bool = True, asker: Statement | None = None, memory: Account | None = None
    ) -> None:
        super().__init__(snapshot, asker, memory)
        self._packed = packed
        self._vertices, self._edges = self.tables["vertices"], self.tables["edges"]

    def weigh_rows(self) -> None:
        """So that batches of large properties are short."""
        reads = self._reads
        named: dict[Part, object] = {"vertices": reads.vertex_properties, "edges": reads.edge_properties}
        self.memory.row_bytes = sum(mean_weight(self, part) for part in named if named[part] or reads.whole_elements)

    @property
    def elements(self) -> DatabaseElements:
        return DatabaseElements(self)

    @cached_property
    def statistics(self) -> DegreeStatistics:
        return sample_degrees(self.info, self.facts)

    def numbers_of(self, ids: Sequence[str]) -> dict[str, int]:
        if not ids:
            return {}
        parameters = Parameters()
        statement = f"SELECT id, number FROM {self._vertices} WHERE id = ANY({texts_sql(ids, parameters)})"
        numbers = dict(self.fetch(statement, parameters))
        self.count_reads(rows=len(numbers))
        self.seen.update({("vertex id", id): id in numbers for id in ids})
        return numbers

    def facts(self, among: Int32s | None = None) -> VertexFacts:
        numbers, parts = range(self.info.number_bound) if among is None else among, []
        for first in range(0, len(numbers), FACTS_AT_ONCE):
            parts.append(self._ask(Repository.facts, numbers[first : first + FACTS_AT_ONCE], self._packed))
        table = np.concatenate([np.empty((5, 0), np.int32), *parts], axis=1)
        self.count_reads(rows=table.shape[1])
        check_numbers(table[0], self.info.number_bound)
        return VertexFacts(*table)

    def anchors(self, pattern: Pattern) -> dict[int, Int32s]:
        return anchors_of(pattern, self.info.directed, self._few, _GOOD_ANCHOR)

    def _few(self, item: Item) -> Sequence[Int32s] | None:
        if not keys_of(item.where):
            return None
        part: Part = "vertices" if isinstance(item, PatternVertex) else "edges"
        found = look_up(self, part, item.label, item.where, most := few_of(self, part) + 1)
        return None if len(found.keys) == most else [found.keys] if part == "vertices" else unpack(found[ENDS])

    def satisfying(self, where: Where, among: Int32s) -> Bools:
        met = np.zeros(len(among), np.bool_)
        for first in range(0, len(among), VERTICES_AT_ONCE):
            parameters, numbers = Parameters(), among[first : first + VERTICES_AT_ONCE]
            # Reading all of a table is quicker without its index.
            within = "true" if len(numbers) == self.info.number_bound else among_sql("number", numbers, parameters)
            passing = f"{packed_ints('number')} FILTER (WHERE {where_sql(where, 'properties', parameters)})"
            [(found,)] = self.fetch(f"SELECT {passing} FROM {self._vertices} WHERE {within}", parameters)
            met[np.searchsorted(among, unpack_ints(found))] = True
        self.count_reads(rows=len(among))
        self.note_met("vertex property", where, bool(met.any()))
        return met

    def find(self, of_edges: bool, label: Label | None, where: Where) -> np.ndarray:
        return (
            self.elements.edges_where(EdgeTest(label, where))
            if of_edges
            else self.elements.vertices_where(label, where)
        )

    def sample(self, of_edges: bool, key: str) -> ValueSample:
        return sample_of(self, "edges" if of_edges else "vertices", key)

    def incident(self, vertices: Int32s, outgoing: bool, tests: Sequence[EdgeTest]) -> TestedEdges:
        codes = self.label_codes([name for test in tests for name in names_in(test.label)])
        wheres = {where: row for row, where in enumerate(dict.fromkeys(test.where for test in tests if test.where))}
        if self._packed and len(vertices) and not wheres:
            lists, labels, flags = *self._read_lists(vertices, outgoing, bool(codes)), _NO_FLAGS
        else:
            lists, labels, flags = self._read_edges(vertices, outgoing, bool(codes), list(wheres))
        self.count_reads(rows=len(lists.neighbors))
        passes = np.ones((len(tests), len(lists.neighbors)), np.bool_)
        for row, test in zip(passes, tests, strict=True):
            if test.label is not None:
                row &= bool(codes) and are_among(labels, self.codes_meeting(test.label))
            if test.where:
                row &= flags[wheres[test.where]]
                self.note_met("edge property", test.where, bool(row.any()))
        return TestedEdges(lists, passes)

    def _read_lists(self, vertices: Int32s, outgoing: bool, with_labels: bool) -> tuple[Adjacency, Int32s]:
        found = self._ask(Repository.lists, vertices, not outgoing, with_labels)
        neighbors = found.neighbors.astype(np.int32)
        check_numbers(neighbors, self.info.number_bound)
        return Adjacency(found.offsets, neighbors), found.labels.astype(np.int32)

    def _read_edges(
        self, vertices: Int32s, outgoing: bool, with_labels: bool, wheres: Sequence[Where]
    ) -> tuple[Adjacency, Int32s, Bools]:
        """From the edge table: the lists, each entry's label, and which of the conditions it meets."""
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
        ends, labels, flags = zip(*(self.fetch(statement, parameters) if len(vertices) else [(None,) * 3]), strict=True)
        keys = unpack_keys(b"".join(filter(None, ends)))
        codes = unpack_ints(b"".join(filter(None, labels)))
        met = unpack_flags("".join(filter(None, flags)), len(wheres) or 1)
        # An index gives them in order, but SQL does not promise it, and an undirected vertex has two runs.
        if (keys[1:] < keys[:-1]).any():
            order = np.argsort(keys, kind="stable")
            keys, codes, met = keys[order], codes[order] if with_labels else codes, met[:, order] if wheres else met
        offsets = np.append(np.searchsorted(keys, vertices.astype(np.int64) << 32), len(keys))
        return Adjacency(offsets, keys.astype(np.int32)), codes, met

    def _ask(self, question: Callable[..., Result], *arguments: Any) -> Result:
        self.count_reads(queries=1)
        return self.snapshot.read(lambda connection: question(Repository.of(self.snapshot, connection), *arguments))
