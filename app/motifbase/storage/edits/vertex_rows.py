"""Finds, adds, changes and removes the rows of vertices."""

import numpy as np
import pyarrow as pa

from motifbase.assembly.interning import MOST_NUMBERS
from motifbase.model.arrays import NO_LABEL, Int32s
from motifbase.model.errors import TooLarge
from motifbase.storage.edits.label_rows import CODE_SQL
from motifbase.storage.edits.ledger import Ledger
from motifbase.storage.edits.revisions import Revision, are_given, folded, last_rows, taken
from motifbase.storage.graphs.repository import Repository
from motifbase.storage.ingest.binary_copy import json_array, text_array
from motifbase.storage.postgres.packing import packed_ints, packed_pairs, unpack_ints, unpack_pairs

ABSENT = -1

# OFFSET 0 keeps it to one probe of the index for each.
_FIND = (
    f"SELECT {packed_ints('position::int4')}, {packed_pairs(CODE_SQL, 'number')} "
    "FROM unnest(%b::text[]) WITH ORDINALITY asked (wanted, position), "
    "LATERAL (SELECT number, label FROM {vertices} WHERE id = wanted OFFSET 0) found"
)
_ADD = (
    "INSERT INTO {vertices} (number, out_degree, in_degree, loops, label, id, properties) "
    f"SELECT unnest(%s::int4[]), 0, 0, 0, nullif(unnest(%s::int4[]), {NO_LABEL}), "
    "unnest(%b::text[]), unnest(%b::jsonb[])"
)


class VertexRows:
    def __init__(self, graph: Repository, ledger: Ledger) -> None:
        self._graph, self._ledger = graph, ledger

    def find(self, ids: pa.Array) -> tuple[Int32s, Int32s]:
        """Each one's number or ABSENT, and its label."""
        numbers, labels = np.full(len(ids), ABSENT, np.int32), np.full(len(ids), NO_LABEL, np.int32)
        [(positions, found)] = self._graph.run(_FIND, text_array(ids))
        rows = unpack_ints(positions) - 1
        labels[rows], numbers[rows] = unpack_pairs(found)
        return numbers, labels

    def any_id(self) -> str | None:
        return next((id for (id,) in self._graph.run("SELECT id FROM {vertices} ORDER BY number LIMIT 1")), None)

    def put(
        self, ids: pa.Array, labels: Int32s | None, properties: pa.Array | None, versions: Int32s, whole: bool = False
    ) -> Int32s:
        """Gives their numbers. New ones are numbered in this order."""
        coded = ids.cast(pa.large_string()).dictionary_encode()
        ids, vertex_of = coded.dictionary, coded.indices.to_numpy()
        numbers, old_labels = self.find(ids)
        is_new = numbers == ABSENT
        if labels is None and not is_new.any():
            return numbers[vertex_of]

        # From here on, a row for each vertex
        versions, new_labels = versions[np.unique(vertex_of, return_index=True)[1]], old_labels
        properties = folded(properties, vertex_of, len(ids), whole)
        if labels is not None:
            last = last_rows(vertex_of, len(ids), (labels != NO_LABEL) | whole)
            new_labels = np.where(last < 0, old_labels, labels[last])
        may_change = are_given(properties, len(ids)) | (new_labels != old_labels) | whole
        if len(rows := (may_change & ~is_new).nonzero()[0]):
            revision = Revision(taken(properties, rows), is_whole=whole)
            self.revise(numbers[rows], old_labels[rows], new_labels[rows], revision, versions[rows])
        if len(rows := is_new.nonzero()[0]):
            numbers[rows] = self._add(ids.take(rows), new_labels[rows], taken(properties, rows), versions[rows])
        return numbers[vertex_of]

    def revise(self, numbers: Int32s, old_labels: Int32s, labels: Int32s, revision: Revision, versions: Int32s) -> None:
        self._ledger.journal.keep_vertices(numbers)
        [(positions,)] = self._graph.run(
            f"WITH changed AS (UPDATE {{vertices}} stored SET label = nullif(code, {NO_LABEL}), "
            f"properties = {revision.sql} FROM unnest(%s::int4[], %s::int4[], %b::jsonb[], %b::jsonb[]) "
            "WITH ORDINALITY given (vertex, code, more, fewer, position) "
            f"WHERE number = vertex AND (code <> {CODE_SQL} OR {revision.differs_sql}) RETURNING position) "
            f"SELECT {packed_ints('position::int4')} FROM changed",
            numbers,
            labels,
            *revision.parameters(),
        )
        rows = unpack_ints(positions) - 1
        self._ledger.note_vertices(numbers[rows], old_labels[rows], -1, versions[rows])
        self._ledger.note_vertices(numbers[rows], labels[rows], +1, versions[rows])
        self._ledger.count("updated_vertices", versions[rows])

    def remove(self, numbers: Int32s, labels: Int32s, versions: Int32s) -> None:
        """They have no edges."""
        self._ledger.journal.keep_vertices(numbers)
        self._graph.queue("DELETE FROM {vertices} WHERE number = ANY(%s::int4[])", numbers)
        self._ledger.note_vertices(numbers, labels, -1, versions)
        self._ledger.count("removed_vertices", versions)

    def _add(self, ids: pa.Array, labels: Int32s, properties: pa.Array | None, versions: Int32s) -> Int32s:
        tallies = self._ledger.tallies
        if tallies.number_bound + len(ids) > MOST_NUMBERS:
            raise TooLarge("The graph has used up its vertex numbers. Export it and import it again.")
        numbers = np.arange(tallies.number_bound, tallies.number_bound + len(ids), dtype=np.int32)
        tallies.number_bound += len(ids)
        self._ledger.journal.keep_vertices(numbers)
        self._graph.queue(_ADD, numbers, labels, text_array(ids), json_array(properties))
        self._ledger.note_vertices(numbers, labels, +1, versions)
        self._ledger.count("added_vertices", versions)
        return numbers
