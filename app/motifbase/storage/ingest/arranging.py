"""Turns a staged import into the rows to store: equal edges merged, vertices numbered by descending degree."""

import json
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from motifbase.assembly.edge_ends import count_pairs, number_runs, renumber, unpack
from motifbase.assembly.repeats import Loss, edge_losses, join_vertices
from motifbase.assembly.staging import CHUNK_ROWS, Staging, storable
from motifbase.model.arrays import NO_LABEL, Bools, Int32s, Int64s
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

    def __init__(self, staging: Staging, directed: bool, multigraph: bool, collection: bool = False) -> None:
        self._staging = staging
        self._directed = directed
        self._ids = storable(staging.ids.texts(), "id")
        self._label_names = storable(staging.labels.texts(), "label")
        self._label_sets = list(staging.label_sets)
        self.label_count = len(self._label_names) + len(self._label_sets)
        self.labelled_edges = staging.edge_labels.size > 0
        self._has_edge_properties = not staging.edge_properties.is_empty
        self.has_aliases = staging.has_aliases
        # What merging loses: at most one example for edges, and one each for vertices' labels and properties
        self.losses: list[Loss] = []

        self._merge_vertices()
        self._ends = staging.edge_ends.take()
        self._edge_labels = staging.edge_labels.take()
        if not directed:
            renumber(self._ends, np.arange(len(self._ids), dtype=np.int32), directed)
        self.tallies = Tallies(directed, number_bound=len(self._ids))
        self._count_degrees(*self._merge_edges(multigraph))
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
        if self._edges_are_bare:
            # Rows in index order build the index faster, and lie together on disk.
            self._ends.sort()
            if not multigraph:
                self._kept_edges = _starts_of_runs(self._ends)

        # The columns that not every graph needs
        self._edge_details = {"label": self._edge_labels} if self.labelled_edges else {}
        if self.tallies.parallel_edges:
            self._edge_details["ordinal"] = self._ordinals()
        self.edge_columns = ["source", "target", *self._edge_details, *["properties"] * self._has_edge_properties]

    def vertex_chunks(self) -> Chunks:
        def columns(staged: np.ndarray, properties: pa.Array) -> list[Column]:
            facts = (self._numbers, self._out_degrees, self._in_degrees, self._loops, self._vertex_labels)
            return [*(fact[staged] for fact in facts), self._ids.take(staged), Jsonb(properties)]

        waiting = np.ones(len(self._ids), np.bool_)
        for rows, properties in self._staging.vertex_properties.among(~self._is_repeated):
            waiting[self._declared[rows]] = False
            yield columns(self._declared[rows], properties)
        for part in _parts(len(self._joined.numbers)):
            waiting[self._joined.numbers[part]] = False
            yield columns(self._joined.numbers[part], self._joined.properties[part])
        for part in _parts(len(self._ids)):
            staged = self._by_degree[part][waiting[self._by_degree[part]]]
            yield columns(staged, pa.nulls(len(staged), pa.large_string()))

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
        entries = ListEntries(self._ends, self._kept_edges, self._edges_are_bare, self._edge_details, bound)
        return map(encode, entries.directed() if self._directed else entries.undirected())

    def label_chunks(self) -> Chunks:
        def uses(codes: Int32s) -> Int64s:
            return np.bincount(codes[codes != NO_LABEL], minlength=self.label_count)

        edge_labels = self._edge_labels[self._kept_edges] if self.labelled_edges else self._edge_labels
        singles, sets, vertex_counts = len(self._label_names), self._label_sets, uses(self._vertex_labels)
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

    @property
    def _edges_are_bare(self) -> bool:
        return not self.labelled_edges and not self._has_edge_properties

    def _merge_vertices(self) -> None:
        """A vertex that is declared again gains the label and the properties that it lacks."""
        self._declared, codes = self._staging.vertex_numbers.take(), self._staging.vertex_labels.take()
        codes = np.where(codes < NO_LABEL, len(self._label_names) + NO_LABEL - 1 - codes, codes)
        declarations = np.bincount(self._declared, minlength=len(self._ids))
        self._is_repeated = declarations[self._declared] > 1
        self.merged_vertices = len(self._declared) - int(np.count_nonzero(declarations))
        labelled = np.flatnonzero(codes != NO_LABEL)
        numbers, firsts = np.unique(self._declared[labelled], return_index=True)
        self._vertex_labels = np.full(len(self._ids), NO_LABEL, np.int32)
        self._vertex_labels[numbers] = codes[labelled[firsts]]
        for row in labelled[codes[labelled] != self._vertex_labels[self._declared[labelled]]][:1]:
            kept, lost = (self._label_at(code) for code in (self._vertex_labels[self._declared[row]], codes[row]))
            self.losses.append(Loss((self._ids[self._declared[row]].as_py(),), None, kept, lost))
        self._joined = join_vertices(self._staging.vertex_properties, self._declared, self._is_repeated, self._ids)
        self.losses += self._joined.losses

    def _label_at(self, code: int) -> str | list[str]:
        singles = len(self._label_names)
        return self._label_names[code].as_py() if code < singles else list(self._label_sets[code - singles])

    def _merge_edges(self, multigraph: bool) -> tuple[Int64s, Bools]:
        """Decide which edges stay. Gives all ends in sorted order, and beside them whether each stays."""
        self._kept_edges = np.ones(len(self._ends), np.bool_)
        if self._edges_are_bare:
            self._ends.sort()
            return self._ends, self._kept_edges if multigraph else _starts_of_runs(self._ends)
        if multigraph:
            return np.sort(self._ends), self._kept_edges
        # A stable sort, so the first of equal edges starts their run.
        order = np.lexsort((self._edge_labels, self._ends) if self.labelled_edges else (self._ends,))
        ends = self._ends[order]
        stays = _starts_of_runs(ends)
        if self.labelled_edges:
            stays |= _starts_of_runs(self._edge_labels[order])
        self._kept_edges[order] = stays
        if self._has_edge_properties and not stays.all():
            self.losses += edge_losses(self._staging.edge_properties, order, stays, self._ends, self._ids)
        return ends, stays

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


def _starts_of_runs(values: np.ndarray) -> Bools:
    starts = np.ones(len(values), np.bool_)
    np.not_equal(values[1:], values[:-1], out=starts[1:])
    return starts
