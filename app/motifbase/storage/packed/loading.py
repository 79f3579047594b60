"""Reads all of a graph's neighbour lists into the arrays of a copy in memory."""

from collections.abc import Callable
from concurrent.futures import Executor
from itertools import pairwise

import numpy as np

from motifbase.graph.overlay.sharing import with_room
from motifbase.model.arrays import Adjacency, Int32s
from motifbase.model.hosts.elements import VertexFacts
from motifbase.storage.graphs.repository import Lists, Repository, check_numbers, damaged
from motifbase.storage.postgres.transactions import Snapshot

# What one statement reads stays in the processor's cache.
ENTRIES_AT_ONCE = 1 << 17


def read_lists(
    snapshot: Snapshot, facts: VertexFacts, labels: bool, ordinals: bool, threads: Executor | None
) -> tuple[Adjacency, Int32s | None, Int32s | None]:
    """The lists as `sort_edges` would give them, and if asked for, the edges' labels and ordinals by handle."""
    info = snapshot.info
    bound, sides = info.number_bound, 1 + info.directed
    entries = 2 * info.edge_count - (0 if info.directed else int(facts.loops.sum()))
    offsets, neighbors = np.ones(sides * bound + 1, np.int64), with_room(1 + entries)
    details = [np.empty(info.edge_count, np.int32) if wanted else None for wanted in (labels, ordinals)]

    def read(part: tuple[bool, range]) -> Lists:
        entering, vertices = part
        wanted = (labels and not entering, ordinals and not entering)
        return snapshot.read(lambda each: Repository.of(snapshot, each).lists(vertices, entering, *wanted))

    parts = [(bool(side), run) for side in range(sides) for run in _runs(facts, side, bound, entries // sides)]
    each: Callable = threads.map if threads else map
    position, handle = 1, 0
    for (entering, vertices), lists in zip(parts, each(read, parts), strict=True):
        if (end := position + len(lists.neighbors)) > 1 + entries:
            raise damaged()
        slot = entering * bound + vertices.start
        np.add(lists.offsets, position, out=offsets[slot : slot + len(lists.offsets)])
        neighbors[position:end], position = lists.neighbors, end
        check_numbers(neighbors[end - len(lists.neighbors) : end], bound)
        if (labels or ordinals) and not entering:
            # An undirected edge has its handle from the list of its lesser end.
            own = slice(None) if info.directed else lists.neighbors >= np.repeat(vertices, np.diff(lists.offsets))
            count = len(lists.neighbors[own])
            if handle + count > info.edge_count:
                raise damaged()
            for whole, column in zip(details, (lists.labels, lists.ordinals), strict=True):
                if whole is not None:
                    whole[handle : handle + count] = column[own]
            handle += count
    if position != 1 + entries:
        raise damaged()
    return Adjacency(offsets, neighbors), details[0], details[1]


def _runs(facts: VertexFacts, side: int, bound: int, entries: int) -> list[range]:
    """Degrees leave out parallel edges, so they only give each vertex its share of the entries."""
    totals = ((facts.in_degrees if side else facts.out_degrees) + facts.loops).cumsum()
    count = entries // ENTRIES_AT_ONCE + 1
    cuts = facts.numbers[totals.searchsorted(np.arange(1, count) * totals[-1:].sum() // count)]
    return [range(*ends) for ends in pairwise(sorted({0, *cuts.tolist(), bound}))]
