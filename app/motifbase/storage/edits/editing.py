"""Changes a stored graph in place, a set of rows at a time, at a cost in proportion to the change."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
import pyarrow as pa

from motifbase.assembly.edge_ends import oriented, pack
from motifbase.model.arrays import NO_LABEL, Bools, Int32s, Int64s
from motifbase.model.deadline import Deadline
from motifbase.model.graph import GraphInfo
from motifbase.model.importing import EdgeBatch, VertexBatch
from motifbase.storage.edits.edge_rows import EdgeRows, GivenEdges
from motifbase.storage.edits.label_rows import LabelRows
from motifbase.storage.edits.ledger import Ledger
from motifbase.storage.edits.revisions import Revision
from motifbase.storage.edits.vertex_rows import ABSENT, VertexRows
from motifbase.storage.graphs import catalog
from motifbase.storage.graphs.repository import Repository
from motifbase.storage.ingest.bulk_load import refusing_unstorable_properties
from motifbase.storage.postgres.connections import Connection
from motifbase.storage.postgres.database import SELECT_INFO, Database
from motifbase.storage.postgres.partitions import MOST_SHARED_ROWS

# Of a batch, in one statement
ROWS_AT_ONCE, _BYTES_AT_ONCE = 1 << 16, 16 << 20
# Up to so many vertices and edges, planning would take longer than the work, and every step is a probe of an index.
FEW_ITEMS = 32
_KEPT_PLANS = {"plan_cache_mode": "force_generic_plan", "enable_hashjoin": "off", "enable_mergejoin": "off"}
_FRESH_PLANS = {"plan_cache_mode": "force_custom_plan"}


@contextmanager
def editing(
    database: Database,
    name: str,
    *,
    is_small: bool = False,
    by_link: bool = False,
    deadline: Deadline | None = None,
    dry_run: bool = False,
) -> Iterator["Editor"]:
    """A transaction, for which the graph's other writers wait. `is_small` promises batches of about FEW_ITEMS rows."""
    with (
        refusing_unstorable_properties(),
        database.transaction() as transaction,
        transaction.interrupted(lambda: deadline.passed) if deadline else nullcontext(),
    ):
        connection = transaction.connection
        # A table that was small when its foreign keys were planned would be scanned once for each new row.
        held = catalog.hold(connection, name, enable_seqscan="off", **_KEPT_PLANS if is_small else _FRESH_PLANS)
        if held.is_linked and not by_link:
            raise catalog.linked(name)
        editor = Editor(connection, held)
        yield editor
        editor.graph.flush()
        if dry_run:
            connection.rollback()
        elif editor.graph.partitions.shared and editor.graph.partitions.is_heavy(connection):
            editor.leave_shared_tables()


class Editor:
    """Takes any number of batches of any size, each after the one before, and then `finish`. Readers do not wait.

    Edits that do not bear on each other may share a batch. `edits` then says which of them each row is of, from 0.
    """

    def __init__(self, connection: Connection, held: catalog.Held) -> None:
        self._connection, self.held, self.tallies = connection, held, held.tallies
        self.graph = Repository(connection, held.partitions, self.tallies.directed)
        self.labels = LabelRows(self.graph)
        self.ledger = Ledger(self.graph, held, self.labels)
        self.vertices, self.edges = VertexRows(self.graph, self.ledger), EdgeRows(self.graph, self.ledger)
        self._most_rows = self.tallies.vertex_count + self.tallies.edge_count
        # Whether edits may share a batch. Not if the journal must see the rows between them.
        self.may_merge = not held.is_watched

    def put_vertices(self, batch: VertexBatch, *, whole: bool = False, edits: Int32s | None = None) -> None:
        """One that exists takes any given labels and properties. If `whole`, it keeps none of its own."""
        self.expect(len(batch.ids))
        for ids, labels, properties, versions in self._parts(*batch, edits=edits):
            self.vertices.put(ids, self.labels.codes(labels, len(ids)), properties, versions, whole)

    def put_edges(
        self, batch: EdgeBatch, key: Sequence[str] | None, *, whole: bool = False, edits: Int32s | None = None
    ) -> None:
        """Ends that the graph lacks are added too. `EdgeRows.put` says what becomes of edges that it has."""
        self.expect(len(batch.sources))
        for sources, targets, labels, properties, versions in self._parts(*batch, edits=edits):
            numbers = self.vertices.put(_in_turn(sources, targets), None, None, versions.repeat(2))
            codes = self.labels.codes(labels, len(sources))
            self.edges.put(GivenEdges(self._ends(numbers), codes, properties, versions), key, whole)

    def remove_vertices(self, ids: pa.Array) -> Bools:
        """With their edges. Gives whether each was there."""
        were_there = [np.empty(0, np.bool_)]
        for some, versions in self._parts(ids):
            numbers, labels = self.vertices.find(some)
            were_there.append(is_there := numbers != ABSENT)
            numbers, rows = np.unique(numbers[is_there], return_index=True)
            self.edges.remove_at(numbers)
            self.vertices.remove(numbers, labels[is_there][rows], versions[rows])
        return np.concatenate(were_there)

    def remove_edges(self, batch: EdgeBatch, key: Sequence[str] = ()) -> None:
        """Those, if any, with a row's ends, its label or lack of one, and its values of the properties in `key`."""
        for sources, targets, labels, properties, versions in self._parts(*batch):
            # An end or a label that the graph lacks gets a number that no edge has.
            numbers, _ = self.vertices.find(_in_turn(sources, targets))
            numbers[numbers == ABSENT] = np.iinfo(np.int32).max
            codes = self.labels.codes(labels, len(sources), unknown=NO_LABEL - 1)
            self.edges.remove(GivenEdges(self._ends(numbers), codes, properties, versions), key)

    def remove_edges_like(self, batch: EdgeBatch, *, edits: Int32s | None = None) -> Int64s:
        """Those with a row's ends, and with its label and properties if it has any. Gives how many each row found."""
        return self.edges.remove_like(batch, self.ledger.present(len(batch.sources), edits))

    def revise_edges(self, batch: EdgeBatch, revision: Revision, *, edits: Int32s | None = None) -> Int64s:
        """The same choice of edges. None is changed unless each row finds one, which no other row finds."""
        return self.edges.revise_like(batch, revision, self.ledger.present(len(batch.sources), edits))

    def revise_vertices(self, ids: pa.Array, revision: Revision, *, edits: Int32s | None = None) -> Bools:
        """Of different ids. Gives whether each is there."""
        numbers, labels = self.vertices.find(ids)
        if (numbers != ABSENT).all():
            self.vertices.revise(numbers, labels, labels, revision, self.ledger.present(len(ids), edits))
        return numbers != ABSENT

    def finish(self) -> GraphInfo:
        """Brings all that is derived in line with the rows, as one version. If nothing has changed it makes none."""
        if not self.ledger.has_changes:
            return GraphInfo(*self.graph.run(f"{SELECT_INFO} WHERE key = {{key}}")[0])
        self.ledger.end_versions(1)
        return self.ledger.close()[0]

    @contextmanager
    def own_sql(self) -> Iterator[Connection]:
        """For statements that see the rows as edited so far, and may scan tables. Degrees and lists may lag."""
        self.graph.flush()
        self._connection.execute("SET LOCAL enable_seqscan = on")
        yield self._connection
        self._connection.execute("SET LOCAL enable_seqscan = off")

    def expect(self, rows: int) -> None:
        """Makes room for so many more vertices and edges."""
        self._most_rows += rows
        if self._most_rows > MOST_SHARED_ROWS:
            self.leave_shared_tables()

    def leave_shared_tables(self) -> None:
        if self.graph.partitions.shared:
            self.graph.flush()
            self.graph.partitions = self.graph.partitions.moved(self._connection)

    def _parts(self, first: pa.Array, *others: pa.Array | None, edits: Int32s | None = None) -> Iterator[list[Any]]:
        """The columns in slices, with each row's version."""
        count, step = len(first), FEW_ITEMS
        columns = [first, *others, self.ledger.present(count, edits)]
        if count > step:
            size = sum(column.nbytes for column in columns if column is not None)
            step = min(ROWS_AT_ONCE, 1 + count * _BYTES_AT_ONCE // size)
        for start in range(0, count, step):
            yield [each if each is None or count <= step else each[start : start + step] for each in columns]
            self.ledger.stay_small()

    def _ends(self, numbers: Int32s) -> Int64s:
        return oriented(pack(numbers[0::2], numbers[1::2]), self.graph.directed)


def _in_turn(sources: pa.Array, targets: pa.Array) -> pa.Array:
    """Each edge's source and then its target, so that a new vertex belongs to the first row that names it."""
    both = pa.concat_arrays([sources.cast(pa.large_string()), targets.cast(pa.large_string())])
    return both.take(np.arange(len(both)).reshape(2, -1).T.ravel())
