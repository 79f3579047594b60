"""Hands an assembled import to the editor."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing

import numpy as np
import pyarrow as pa

from motifbase.assembly.assembling import Assembly
from motifbase.assembly.edge_ends import oriented, pack, unpack, with_ordinals
from motifbase.assembly.sorting import Sorted
from motifbase.model.arrays import NO_LABEL, Int32s, Int64s
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import MemberBatch
from motifbase.storage.edits import member_rows
from motifbase.storage.edits.edge_rows import GivenEdges
from motifbase.storage.edits.editing import Editor
from motifbase.storage.edits.ledger import NOTE_BYTES
from motifbase.storage.graphs.names import index_aliases
from motifbase.storage.ingest.membership import Membership


class Append:
    """`progress` hears the share of the rows that have been put."""

    def __init__(self, editor: Editor, assembly: Assembly, progress: Callable[[float], None]) -> None:
        self._editor, self._assembly, self._progress = editor, assembly, progress
        self._rows, self._done = len(assembly.ids) + assembly.staging.edges.rows, 0
        editor.expect(self._rows)
        editor.ledger.most_notes = assembly.staging.workspace.run_bytes // NOTE_BYTES
        # The graph's code for each staged one. The last serves NO_LABEL.
        self._codes = editor.labels.codes_of([*assembly.vertices.label_sets(), None])
        # The graph's number for each staged one
        self._numbers = np.empty(len(assembly.ids), np.int32)

    def put_vertices(self) -> None:
        editor, assembly = self._editor, self._assembly
        staged = np.arange(len(assembly.ids)) if editor.tallies.member_count is None else self._put_members()
        if assembly.staging.has_aliases:
            editor.leave_shared_tables()
            with editor.own_sql() as connection:
                index_aliases(connection, editor.graph.partitions)
        for some, properties in assembly.vertices.in_order(staged):
            labels, versions = self._codes[assembly.vertices.labels[some]], editor.ledger.present(len(some))
            self._numbers[some] = editor.vertices.put(assembly.ids.take(some), labels, properties, versions)
            self._advance(len(some))

    def put_edges(self, key: Sequence[str] | None) -> None:
        """In the order of the graph's index, so that each of its pages is written once."""
        editor = self._editor
        with closing(Sorted(self._renumbered(), self._assembly.staging.workspace)) as by_ends:
            for batch in with_ordinals(by_ends.batches(), self._assembly.edges.keeps_repeats):
                columns = dict(zip(batch.schema.names, batch.columns, strict=True))
                labels = columns["label"].to_numpy() if "label" in columns else np.full(len(batch), NO_LABEL)
                details = self._codes[labels], columns.get("properties"), editor.ledger.present(len(batch))
                if len(batch):
                    editor.edges.put(GivenEdges(batch["ends"].to_numpy(), *details), key)
                self._advance(len(batch))

    def _put_members(self) -> Int64s:
        """Gives the staged vertices member by member."""
        editor, members = self._editor, Membership(self._assembly.staging, self._assembly.ids)
        cuts: Int32s = editor.tallies.number_bound + members.starts()
        for batch in members.rows:
            if taken := member_rows.taken_names(editor, batch["name"]):
                cause = f"A member is named {min(taken)[:100]!r} already. Choose another name, or remove it first."
                raise InvalidInput(f"{cause} {member_rows.UNCHANGED}", "invalid_edit")
            member_rows.add_members(editor, MemberBatch(batch["name"], batch["properties"]), cuts[: len(batch) + 1])
            cuts = cuts[len(batch) :]
        return members.grouped(np.arange(len(self._numbers)))

    def _renumbered(self) -> Iterator[pa.RecordBatch]:
        for batch in self._assembly.edges.batches():
            ends = pack(*map(self._numbers.take, unpack(batch["ends"].to_numpy())))
            yield batch.set_column(0, "ends", pa.array(oriented(ends, self._editor.graph.directed)))

    def _advance(self, rows: int) -> None:
        self._editor.ledger.stay_small()
        self._done += rows
        self._progress(self._done / self._rows)
