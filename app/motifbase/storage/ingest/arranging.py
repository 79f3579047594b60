"""Gives the vertices of an assembled import their final numbers, by descending degree.

Until then a vertex has a *staged* number, from the order in which the files named it. The edges are renumbered and
sorted in place, so that an unlabelled one costs about eighteen bytes of memory.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from motifbase.assembly.assembling import Assembly
from motifbase.assembly.edge_ends import count_pairs, number_runs, renumber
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
    # Its edges' ends are final numbers now.
    assembly: Assembly
    multigraph: bool
    tallies: Tallies
    degrees: Degrees
    members: Membership | None
    # The staged number of each final one, and the reverse
    staged: Int64s
    numbers: Int32s
    # By edge: whether it is stored, and not merged into another
    kept: Bools
    # By edge: its place among those with the same ends. None if no two have the same.
    ordinals: Int32s | None

    @property
    def edge_labels(self) -> Int32s | None:
        return self.assembly.edge_labels if len(self.assembly.edge_labels) else None

    @property
    def label_count(self) -> int:
        """Single labels, and then sets of them."""
        return len(self.assembly.label_names) + len(self.assembly.staging.label_sets)


def arrange(assembly: Assembly, directed: bool, multigraph: bool, collection: bool = False) -> Arrangement:
    degrees, tallies = _count(assembly, directed, multigraph)
    staged = np.argsort(-(degrees.outgoing.astype(np.int64) + degrees.incoming), kind="stable")
    members = Membership(assembly.staging, assembly.ids) if collection else None
    if members:
        staged = members.grouped(staged)
        tallies.member_count = tallies.last_member = members.count

    numbers = np.empty(len(staged), np.int32)
    numbers[staged] = np.arange(len(staged))
    renumber(assembly.ends, numbers, directed)

    # Rows in index order build the index faster, and lie together on disk.
    kept = _sort_bare_edges(assembly.ends, multigraph) if assembly.kept_edges is None else assembly.kept_edges
    ordinals = _ordinals(assembly.ends, kept) if tallies.parallel_edges else None
    return Arrangement(assembly, multigraph, tallies, degrees, members, staged, numbers, kept, ordinals)


def _count(assembly: Assembly, directed: bool, multigraph: bool) -> tuple[Degrees, Tallies]:
    if assembly.kept_edges is None:
        sorted_ends, kept = assembly.ends, _sort_bare_edges(assembly.ends, multigraph)
    else:
        # Labels and properties lie in the order of the files, so only a copy may be sorted.
        sorted_ends = np.sort(assembly.ends[assembly.kept_edges])
        kept = np.ones(len(sorted_ends), np.bool_)

    outgoing, incoming, loops = np.zeros((3, len(assembly.ids)), np.int32)
    degrees = Degrees(outgoing, incoming if directed else outgoing, loops)
    pairs, edges = count_pairs(sorted_ends, kept, *degrees), int(np.count_nonzero(kept))
    tallies = Tallies(directed, len(assembly.ids), edges, loops=int(loops.sum()), parallel_edges=edges - pairs)
    tallies.count_vertices(degrees.outgoing, degrees.incoming)
    return degrees, tallies


def _sort_bare_edges(ends: Int64s, multigraph: bool) -> Bools:
    """In place, for edges that are nothing but their ends. Gives whether each is kept."""
    ends.sort()
    return np.ones(len(ends), np.bool_) if multigraph else starts_of_runs(ends)


def _ordinals(ends: Int64s, kept: Bools) -> Int32s:
    ordinals = np.zeros(len(ends), np.int32)
    number_runs(ends, np.argsort(ends, kind="stable"), kept, ordinals)
    return ordinals
