"""Turns an assembled import into the rows to store, with its vertices numbered by descending degree."""

import json
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from motifbase.assembly.assembling import Assembly
from motifbase.assembly.edge_ends import count_pairs, number_runs, renumber, unpack
from motifbase.assembly.staging import CHUNK_ROWS
from motifbase.model.arrays import NO_LABEL, Bools, Int32s, Int64s
from motifbase.model.repeats import starts_of_runs
from motifbase.storage.graphs.statistics import Tallies
from motifbase.storage.ingest.binary_copy import Column, Jsonb
from motifbase.storage.ingest.list_entries import ListEntries
from motifbase.storage.ingest.membership import Membership
from motifbase.storage.packed.chunks import encode

Chunks = Iterator[list[Column]]


class Arrangement:
    """Works in place, so that an unlabelled edge costs about eighteen bytes of memory."""

    vertex_columns = ("number", "out_degree", "in_degree", "loops", "label", "id", "properties")
    label_columns = ("code", "vertex_count", "edge_count", "name", "members")

    def __init__(self, assembly: Assembly, directed: bool, multigraph: bool, collection: bool = False) -> None:
        staging = self._staging = assembly.staging
        self._directed, self.multigraph = directed, multigraph
        self._ids, self._label_names, self._vertices = assembly.ids, assembly.label_names, assembly.vertices
        self._label_sets = list(staging.label_sets)
        self.label_count = len(self._label_names) + len(self._label_sets)
        self._ends, self._edge_labels = assembly.ends, assembly.edge_labels
        self.labelled_edges = len(self._edge_labels) > 0
        self._has_edge_properties = not staging.edge_properties.is_empty
        self.has_aliases = staging.has_aliases

        self.tallies = Tallies(directed, number_bound=len(self._ids))
        # In the order of the files. None for bare edges, which lose that order.
        self.kept_rows = assembly.kept_edges
        if self.kept_rows is None:
            self._kept_edges = self._sorted_bare_edges()
            self._count_degrees(self._ends, self._kept_edges)
        else:
            self._kept_edges = self.kept_rows
            self._count_degrees(np.sort(self._ends[self._kept_edges]), self._kept_edges[self._kept_edges])
        self.merged_edges = len(self._ends) - self.tallies.edge_count

        # The staged number of the vertex that gets each final number, and the reverse
        self._by_degree = np.argsort(-(self._out_degrees.astype(np.int64) + self._in_degrees), kind="stable")
        self.members = Membership(staging, self._ids) if collection else None
        if self.members:
            self._by_degree = self.members.grouped(self._by_degree)
            self.tallies.member_count = self.tallies.last_member = self.members.count
        self._numbers = np.empty(len(self._ids), np.int32)
        self._numbers[self._by_degree] = np.arange(len(self._ids))
        renumber(self._ends, self._numbers, directed)
        if self.kept_rows is None:
            self._kept_edges = self._sorted_bare_edges()

        # The columns that not every graph needs
        self._edge_details = {"label": self._edge_labels} if self.labelled_edges else {}
        if self.tallies.parallel_edges:
            self._edge_details["ordinal"] = self._ordinals()
        self.edge_columns = ["source", "target", *self._edge_details, *["properties"] * self._has_edge_properties]

    def vertex_chunks(self) -> Chunks:
        def columns(staged: np.ndarray, properties: pa.Array) -> list[Column]:
            facts = (self._numbers, self._out_degrees, self._in_degrees, self._loops, self._vertices.labels)
            return [*(fact[staged] for fact in facts), self._ids.take(staged), Jsonb(properties)]

        waiting = np.ones(len(self._ids), np.bool_)
        for staged, properties in self._vertices.properties():
            waiting[staged] = False
            yield columns(staged, properties)
        for part in _parts(len(self._ids)):
            others = self._by_degree[part][waiting[self._by_degree[part]]]
            yield columns(others, pa.nulls(len(others), pa.large_string()))

    def edge_chunks(self) -> Chunks:
        def columns(rows: Int64s, properties: pa.Array) -> list[Column]:
            details = [column[rows] for column in self._edge_details.values()]
            return [*unpack(self._ends[rows]), *details, *[Jsonb(properties)] * self._has_edge_properties]

        waiting = self._kept_edges.copy() if self._has_edge_properties else self._kept_edges
        for rows, properties in self._staging.edge_properties.among(self._kept_edges):
            waiting[rows] = False
            yield columns(rows, properties)
        for part in _parts(len(self._ends)):
            rows = np.flatnonzero(waiting[part]) + part.start
            yield columns(rows, pa.nulls(len(rows), pa.large_string()))

    def list_chunks(self) -> Chunks:
        """It sorts the edges at once, and makes the chunks as they are taken."""
        bound = self.tallies.number_bound
        entries = ListEntries(self._ends, self._kept_edges, self.kept_rows is None, self._edge_details, bound)
        return map(encode, entries.directed() if self._directed else entries.undirected())

    def label_chunks(self) -> Chunks:
        def uses(codes: Int32s) -> Int64s:
            return np.bincount(codes[codes != NO_LABEL], minlength=self.label_count)

        edge_labels = self._edge_labels[self._kept_edges] if self.labelled_edges else self._edge_labels
        singles, sets, vertex_counts = len(self._label_names), self._label_sets, uses(self._vertices.labels)
        if sets:
            members = self._staging.labels.numbers(pa.array([name for each in sets for name in each]))
            np.add.at(vertex_counts, members, np.repeat(vertex_counts[singles:], list(map(len, sets))))
            vertex_counts[singles:] = 0
        text = self._label_names.type
        names = pa.concat_arrays([self._label_names, pa.nulls(len(sets), text)])
        lists = pa.concat_arrays([pa.nulls(singles, text), pa.array(map(json.dumps, sets), text)])
        columns = (np.arange(self.label_count, dtype=np.int32), vertex_counts, uses(edge_labels), names)
        for part in _parts(self.label_count):
            yield [*(column[part] for column in columns), Jsonb(lists[part])]

    def _sorted_bare_edges(self) -> Bools:
        """Rows in index order build the index faster, and lie together on disk. Gives whether each stays."""
        self._ends.sort()
        return np.ones(len(self._ends), np.bool_) if self.multigraph else starts_of_runs(self._ends)

    def _ordinals(self) -> Int32s:
        """Each edge's place among those with its ends, in the order in which they came."""
        ordinals = np.zeros(len(self._ends), np.int32)
        number_runs(self._ends, np.argsort(self._ends, kind="stable"), self._kept_edges, ordinals)
        return ordinals

    def _count_degrees(self, sorted_ends: Int64s, stays: Bools) -> None:
        self._out_degrees, self._in_degrees, self._loops = np.zeros((3, len(self._ids)), np.int32)
        if not self._directed:
            self._in_degrees = self._out_degrees
        pairs = count_pairs(sorted_ends, stays, self._out_degrees, self._in_degrees, self._loops)
        self.tallies.edge_count = int(np.count_nonzero(stays))
        self.tallies.parallel_edges = self.tallies.edge_count - pairs
        self.tallies.loops = int(self._loops.sum())
        self.tallies.count_vertices(self._out_degrees, self._in_degrees)


def _parts(count: int) -> Iterator[slice]:
    return (slice(start, start + CHUNK_ROWS) for start in range(0, count, CHUNK_ROWS))
