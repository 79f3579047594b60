"""Notes what edits do to vertices and edges, and from that brings all that is derived in line, for several at once."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.graph import GraphInfo
from motifbase.storage.edits.change_log import ChangeLog
from motifbase.storage.edits.label_rows import LabelRows
from motifbase.storage.edits.list_rows import update_lists
from motifbase.storage.graphs import catalog
from motifbase.storage.graphs.repository import Repository
from motifbase.storage.packed import facts
from motifbase.storage.postgres.packing import packed_ints, packed_pairs, unpack_ints, unpack_pairs
from motifbase.storage.watches.journal import Journal

# The bytes of memory that each takes while it is settled. More at once rewrite fewer lists and vertices twice.
MOST_NOTES, NOTE_BYTES = 1 << 19, 250
# What was there already is updated if that changed it. An edge to add that was there, or came twice, is merged.
_REPORTED = (
    *(f"{verb}_{kind}" for verb in ("added", "removed", "updated") for kind in ("vertices", "edges")),
    "merged_edges",
)

_ADD_TO_DEGREES = (
    "WITH changed AS (UPDATE {vertices} SET out_degree = out_degree + outs, in_degree = in_degree + ins, "
    "loops = loops + own FROM unnest(%s::int4[], %s::int4[], %s::int4[], %s::int4[]) given (vertex, outs, ins, own) "
    "WHERE number = vertex RETURNING number, out_degree, in_degree) "
    f"SELECT {packed_ints('number')}, {packed_pairs('out_degree', 'in_degree')} FROM changed"
)


class Ledger:
    """Its versions count from 0, the one after `held`'s. They are committed together, so only the last is ever read."""

    def __init__(self, graph: Repository, held: catalog.Held, labels: LabelRows) -> None:
        self._graph, self._held, self._labels, self._log = graph, held, labels, ChangeLog(graph)
        self.tallies, self.multigraph, self.journal = held.tallies, held.multigraph, Journal(graph, held)
        self.ended, self.has_changes, self.most_notes = 0, False, MOST_NOTES
        self._counts = defaultdict[int, Counter[str]](Counter)
        self._statistics = held.statistics
        self._forget()

    @property
    def is_simple(self) -> bool:
        """By declaration, so that no repeat makes it a multigraph."""
        return bool(self.tallies.is_declared) and not self.multigraph

    def present(self, count: int, edits: Int32s | None = None) -> Int32s:
        """The versions of so many rows, which are of the edit under way, or of that and the next ones."""
        return np.full(count, self.ended, np.int32) if edits is None else self.ended + edits

    def note_vertices(self, numbers: Int32s, labels: Int32s, sign: int, versions: Int32s) -> None:
        """They came, or with a sign of -1 went. One that changes does both."""
        self._note(self._vertices, numbers, labels, sign, versions)

    def note_edges(
        self, ends: Int64s, labels: Int32s, ordinals: Int32s, sign: int, turn: Any, versions: Int32s
    ) -> None:
        """The sign is 0 if only properties changed. `turn` marks an edge that is its pair's first or last."""
        self._note(self._edges, ends >> 32, ends, labels, ordinals, sign, sign * turn, versions)

    def count(self, what: str, versions: Int32s) -> None:
        for version, times in enumerate(np.bincount(versions).tolist()):
            self._counts[version][what] += times

    def report(self, version: int = 0) -> dict[str, int]:
        of_members = ("added_members", "removed_members") * (self.tallies.member_count is not None)
        return {what: self._counts[version][what] for what in _REPORTED + of_members}

    def stay_small(self) -> None:
        if self._notes > self.most_notes and len(self._counts) == 1:
            self._settle(1)
            self._graph.flush()

    def end_versions(self, count: int) -> None:
        for _ in range(count):
            self.journal.finish()
            self.ended += 1
            self.journal = Journal(self._graph, self._before(self.ended))

    def close(self, commits: bool = False) -> list[GraphInfo]:
        """Gives the description of each version that has been ended. To commit here spares a round trip."""
        infos = self._settle(self.ended)
        self._log.write(self._held.version + 1, self.ended)
        updated_at = catalog.store(self._graph, infos[-1], self.tallies, commits)
        return [replace(info, updated_at=updated_at) for info in infos]

    def _before(self, version: int) -> catalog.Held:
        return self._held._replace(
            partitions=self._graph.partitions,
            version=self._held.version + version,
            multigraph=self.multigraph,
            statistics=self._statistics,
        )

    def _note(self, notes: list[Int32s], *columns: Any) -> None:
        notes.append(rows := np.empty((len(columns), len(columns[0])), np.int32))
        for row, column in zip(rows, columns, strict=True):
            row[:] = column
        self._notes += rows.shape[1]
        self.has_changes |= rows.size > 0

    def _forget(self) -> None:
        self._vertices, self._edges, self._notes = [np.empty((4, 0), np.int32)], [np.empty((7, 0), np.int32)], 0

    def _settle(self, count: int) -> list[GraphInfo]:
        graph, tallies = self._graph, self.tallies
        vertices, edges = np.concatenate(self._vertices, axis=1), np.concatenate(self._edges, axis=1)
        self._forget()
        graph.send()
        sources, targets, labels, ordinals, signs, turns, versions = edges
        self._log.note(vertices[0], vertices[3], sources, targets, signs, versions)

        numbers, gains = _gains_in_degree(edges, count, graph.directed)
        total = gains.sum(axis=0)
        recounts = self._labels.recount("vertex", *vertices[1:]), self._labels.recount("edge", labels, signs, versions)
        updated = graph.queue(_ADD_TO_DEGREES, numbers, *total)
        graph.send()
        update_lists(graph, edges[:5, signs != 0])
        if not updated:
            graph.flush()
        graph.queue(facts.REFRESH_SQL, np.unique(np.concatenate((numbers, vertices[0])) // facts.BLOCK))
        graph.send()

        # A vertex that has been removed is left with none.
        degrees = np.zeros((2, len(numbers)), np.int64)
        degrees[:, numbers.searchsorted(unpack_ints(updated[0][0]))] = unpack_pairs(updated[0][1])
        degrees -= total[:2]
        tallies.had_parallel_edges |= tallies.parallel_edges > 0 or bool(ordinals.any())
        added = np.bincount(vertices[3], vertices[2], count).astype(np.int64)
        sums = [np.bincount(versions, each, count) for each in (signs, turns, signs * (sources == targets))]
        infos, times = [], np.append(np.repeat([-1, 1], len(numbers)), 0)
        for version, (more_edges, more_pairs, more_loops) in enumerate(np.array(sums, np.int64).T.tolist()):
            tallies.edge_count += more_edges
            tallies.parallel_edges += more_edges - more_pairs
            tallies.loops += more_loops
            # Each vertex ceases to have its old degrees and has new ones. One that comes or goes has none.
            before, degrees, times[-1] = degrees, degrees + gains[version, :2], added[version]
            outs, ins = np.concatenate((before, degrees, [[0], [0]]), axis=1)
            tallies.count_vertices(outs, ins, times)
            of_labels = recounts[0].statistics(version) | recounts[1].statistics(version)
            infos.append(catalog.next_info(self._before(version), of_labels))
            self._statistics = infos[-1].statistics
        return infos


def _gains_in_degree(edges: Int32s, count: int, directed: bool) -> tuple[Int32s, Int64s]:
    """The vertices that have any, and by version what each has gained in out-degree, in-degree and loops."""
    sources, targets, _, _, signs, turns, versions = edges
    numbers, places = np.unique(edges[:2].ravel(), return_inverse=True)
    near, far = places.reshape(2, -1) + 3 * len(numbers) * versions
    is_loop = sources == targets
    cells = np.concatenate((near, far + len(numbers), near + 2 * len(numbers)))
    weights = np.concatenate((turns * ~is_loop, turns * ~is_loop, signs * is_loop))
    gains = np.bincount(cells, weights, count * 3 * len(numbers)).astype(np.int64).reshape(count, 3, len(numbers))
    if not directed:
        gains[:, :2] = gains[:, :2].sum(axis=1, keepdims=True)
    has_any = gains.any(axis=(0, 1))
    return numbers[has_any], gains[:, :, has_any]
