"""Reads all of a graph's neighbour lists into the arrays of a copy in memory."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from motifbase.graph.keeping import NewArray
from motifbase.graph.overlay.sharing import Growing
from motifbase.model.arrays import NO_LABEL, Int64s
from motifbase.model.hosts.elements import VertexFacts
from motifbase.storage.graphs.repository import Lists, Repository, check_numbers, damaged
from motifbase.storage.postgres.transactions import Snapshot

# What one statement reads stays in the processor's cache.
ENTRIES_AT_ONCE = 1 << 17
_PARTS_AHEAD = 16


class WholeLists(NamedTuple):
    # As `sort_edges` would give them
    offsets: Int64s
    neighbors: Growing
    # By handle, and None unless asked for
    codes: Growing | None
    ordinals: Growing | None


def read_lists(
    snapshot: Snapshot, facts: VertexFacts, code_count: int, ordinals: bool, threads: Executor | None, new: NewArray
) -> WholeLists:
    """With the edges' labels, unless there are no codes for them."""
    info, labels = snapshot.info, code_count > 0
    bound, sides = info.number_bound, 1 + info.directed
    entries = 2 * info.edge_count - (0 if info.directed else int(facts.loops.sum()))
    offsets, neighbors = np.ones(sides * bound + 1, np.int64), new(1 + entries, np.int32)
    codes, narrow_ordinals, handle = new(info.edge_count, np.int32) if labels else None, [np.empty(0, np.uint8)], 0
    neighbors.extend(np.zeros(1, np.int32))

    def read(part: tuple[bool, range]) -> Lists:
        entering, vertices = part
        wanted = (labels and not entering, ordinals and not entering)
        lists = snapshot.read(lambda each: Repository.of(snapshot, each).lists(vertices, entering, *wanted))
        check_numbers(native := lists.neighbors.astype(np.int32), bound)
        check_numbers(lists.labels - NO_LABEL, code_count - NO_LABEL)
        return lists._replace(neighbors=native)

    parts = [(bool(side), run) for side in range(sides) for run in _runs(facts, side, bound, entries // sides)]
    found = _ahead(threads, read, parts) if threads else map(read, parts)
    for (entering, vertices), lists in zip(parts, found, strict=True):
        if neighbors.length + len(lists.neighbors) > 1 + entries:
            raise damaged()
        slot = entering * bound + vertices.start
        np.add(lists.offsets, neighbors.length, out=offsets[slot : slot + len(lists.offsets)])
        neighbors.extend(lists.neighbors)
        if (labels or ordinals) and not entering:
            # An undirected edge has its handle from the list of its lesser end.
            own = slice(None) if info.directed else lists.neighbors >= np.repeat(vertices, np.diff(lists.offsets))
            if (handle := handle + len(lists.neighbors[own])) > info.edge_count:
                raise damaged()
            if codes:
                codes.extend(lists.labels[own])
            if ordinals:
                narrow_ordinals.append(lists.ordinals[own].astype(np.min_scalar_type(lists.ordinals.max(initial=0))))
    if neighbors.length != 1 + entries or handle != info.edge_count * (labels or ordinals):
        raise damaged()
    return WholeLists(offsets, neighbors, codes, _joined(narrow_ordinals, new) if ordinals else None)


def _ahead(threads: Executor, read: Callable[[Any], Lists], parts: list[Any]) -> Iterator[Lists]:
    """`threads.map` would fill the memory while a slow disk holds up the writing."""
    waiting = deque[Future[Lists]]()
    for part in parts:
        waiting.append(threads.submit(read, part))
        if len(waiting) > _PARTS_AHEAD:
            yield waiting.popleft().result()
    yield from map(Future.result, waiting)


def _joined(parts: list[np.ndarray], new: NewArray) -> Growing:
    whole = new(sum(map(len, parts)), np.result_type(*{part.dtype for part in parts}))
    for part in parts:
        whole.extend(part)
    return whole


def _runs(facts: VertexFacts, side: int, bound: int, entries: int) -> list[range]:
    """Degrees leave out parallel edges, so they only give each vertex its share of the entries."""
    totals = ((facts.in_degrees if side else facts.out_degrees) + facts.loops).cumsum()
    count = entries // ENTRIES_AT_ONCE + 1
    cuts = facts.numbers[totals.searchsorted(np.arange(1, count) * totals[-1:].sum() // count)]
    return [range(*ends) for ends in pairwise(sorted({0, *cuts.tolist(), bound}))]
