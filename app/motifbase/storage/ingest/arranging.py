"""Gives the vertices of an assembled import their final numbers, by descending degree.

Until then a vertex has a *staged* number, from the order in which the files named it. The edges are renumbered and
sorted in place, so that an unlabelled one costs about eighteen bytes of memory.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from motifbase.assembly.assembling import Assembly
from motifbase.assembly.edge_ends import count_pairs, number_runs, renumber, sort_with_rows
from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.model.repeats import starts_of_runs
from motifbase.storage.graphs.statistics import Tallies
from motifbase.storage.ingest.membership import Membership


class Degrees(NamedTuple):
    """By staged number. In an undirected graph the first two are one array."""

    outgoing: Int32s
    incoming: Int32s
    loops: Int32s


@dataclass(frozen=True)
class Arrangement:
    # Its ends are spent.
    assembly: Assembly
    multigraph: bool
    tallies: Tallies
    degrees: Degrees
    members: Membership | None
    # The staged number of each final one, and the reverse
    staged: Int64s
    numbers: Int32s
    # Of the edges that are stored, by source, target and ordinal. Rows in that order are indexed and read faster.
    ends: Int64s
    # The staged row of each. None if they are nothing but their ends.
    edge_rows: np.ndarray | None
    edge_labels: Int32s | None
    # Each one's place among those with the same ends. None if no two have the same.
    ordinals: Int32s | None

    @property
    def label_count(self) -> int:
        """Single labels, and then sets of them."""
        return len(self.assembly.label_names) + len(self.assembly.staging.label_sets)


def arrange(assembly: Assembly, directed: bool, multigraph: bool, collection: bool = False) -> Arrangement:
    ends, kept = assembly.ends, assembly.kept_edges
    if kept is None:
        ends.sort()
        ends = ends if multigraph else _only(ends, starts_of_runs(ends))
    else:
        ends = _only(ends, kept)
    # Labels and properties lie in the order of the files, so only a copy may be sorted.
    degrees, tallies = _count(ends if kept is None else np.sort(ends), len(assembly.ids), directed)
    staged = np.argsort(-(degrees.outgoing.astype(np.int64) + degrees.incoming), kind="stable")
    members = Membership(assembly.staging, assembly.ids) if collection else None
    if members:
        staged = members.grouped(staged)
        tallies.member_count = tallies.last_member = members.count

    numbers = np.empty(len(staged), np.int32)
    numbers[staged] = np.arange(len(staged))
    renumber(ends, numbers, directed)

    rows = labels = ordinals = None
    if kept is None:
        ends.sort()
    else:
        sort_with_rows(ends, rows := _only(np.arange(len(kept), dtype=np.uint32), kept), len(numbers))
        labels = assembly.edge_labels[rows] if len(assembly.edge_labels) else None
    if tallies.parallel_edges:
        number_runs(ends, ordinals := np.empty(len(ends), np.int32))
    return Arrangement(assembly, multigraph, tallies, degrees, members, staged, numbers, ends, rows, labels, ordinals)


def _count(sorted_ends: Int64s, vertex_count: int, directed: bool) -> tuple[Degrees, Tallies]:
    outgoing, incoming, loops = np.zeros((3, vertex_count), np.int32)
    degrees = Degrees(outgoing, incoming if directed else outgoing, loops)
    pairs, edges = count_pairs(sorted_ends, *degrees), len(sorted_ends)
    tallies = Tallies(directed, vertex_count, edges, loops=int(loops.sum()), parallel_edges=edges - pairs)
    tallies.count_vertices(degrees.outgoing, degrees.incoming)
    return degrees, tallies


def _only(values: np.ndarray, kept: Bools) -> np.ndarray:
    """`values[kept]`, written over the values."""
    if (count := np.count_nonzero(kept)) < len(values):
        values[:count] = values[kept]
    return values[:count]
