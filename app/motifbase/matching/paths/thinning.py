"""Thins the candidate paths, by distances and by shared ends, until neither removes any more."""

from collections import deque

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists, span
from motifbase.kernels.bits import add, are_members, has, members, remove, row_of
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.matching.paths.candidates import Candidates, scan_edges
from motifbase.matching.paths.cutting import PatternPath
from motifbase.model.arrays import Bools, Int32s, Words

# Neighbourhoods are compared up to this distance and this size, which bounds the work for each host vertex.
_MOST_DISTANCE = 8
_MOST_BALL = 128
# List entries read, at worst, between two looks at the deadline
_ENTRIES_AT_ONCE = 1 << 23


def thin(candidates: Candidates) -> None:
    balls = _Balls(candidates)
    changed, measured = candidates.ends, None
    while changed:
        _thin_by_shared_ends(candidates, changed)
        alive = np.bitwise_or.reduce(candidates.rows[np.unique(candidates.row_of)])
        if np.bitwise_count(alive).sum() < len(candidates.constraints) or not all(
            map(candidates.size, candidates.ends)
        ):
            candidates.rows[:] = 0
            candidates.listed = {path: places[:0] for path, places in candidates.listed.items()}
            return
        changed = [] if measured is not None and np.array_equal(alive, measured) else balls.thin(alive)
        measured = alive


def _thin_by_shared_ends(candidates: Candidates, changed: list[int]) -> None:
    """Paths that share an end must agree on its image, so it keeps only images that a candidate of each offers."""
    waiting, queued = deque(sorted(changed, key=candidates.size)), set(changed)
    while waiting:
        end = waiting.popleft()
        queued.remove(end)
        for path in candidates.paths_at[end]:
            candidates.deadline.check()
            if path.length > 1:
                narrowed = _thin_listed(candidates, path)
            else:
                other = sum(path.ends) - end
                view, near, far = candidates.view(other, end), candidates.row(other), candidates.row(end)
                narrowed = [other] if scan_edges(candidates.lists, view, near, far, True) else []
            waiting.extend(vertex for vertex in narrowed if vertex not in queued)
            queued.update(narrowed)


def _thin_listed(candidates: Candidates, path: PatternPath) -> list[int]:
    """Drop the candidates that have lost an end, and return the ends that lose images in turn."""
    places, trail = candidates.listed[path], candidates.host_paths.trail
    images = dict(zip(path.ends, (trail[places], trail[places + path.length]), strict=True))
    kept = np.logical_and.reduce([are_members(candidates.row(end), found) for end, found in images.items()])
    candidates.listed[path] = places[kept]
    narrowed = []
    for end, found in images.items():
        offered = row_of(found, candidates.lists.bound, kept)
        if not np.array_equal(offered, candidates.row(end)):
            candidates.row(end)[:] = offered
            narrowed.append(end)
    return narrowed


class _Balls:
    """An embedding lengthens no distance. So within each distance of an end's image there must be as many candidate
    vertices as the pattern has within that distance of the end, and in an isomorphism exactly as many."""

    def __init__(self, candidates: Candidates) -> None:
        self._candidates = candidates
        neighbors = candidates.constraints.neighbors
        size = len(neighbors)
        self._queue = np.empty(min(size, _MOST_BALL), np.int32)
        offsets = np.cumsum([0, *map(len, neighbors)], dtype=np.int64)
        entries = np.array([other for others in neighbors for other in others], np.int32)
        lists = AdjacencyLists(offsets[:-1], offsets[1:], entries, np.zeros((1, 0, 0), np.uint64), size, True)
        everyone = row_of(np.arange(size, dtype=np.int32), size)
        self._needed = self._measure(lists, 0, everyone, np.array(candidates.ends, np.int32))

    def thin(self, alive: Words) -> list[int]:
        """Returns the ends that lost images."""
        candidates = self._candidates
        rows = candidates.rows[-len(candidates.ends) :]
        centers = members(np.bitwise_or.reduce(rows))
        narrowed = np.zeros(len(rows), np.bool_)
        at_once = _ENTRIES_AT_ONCE // (len(self._queue) ** 2 + len(rows)) + 1
        for first in range(0, len(centers), at_once):
            candidates.deadline.check()
            part = centers[first : first + at_once]
            found = self._measure(candidates.lists, candidates.neighbor_view, alive, part)
            _compare_balls(rows, self._needed, part, found, candidates.spanning, narrowed)
        return [end for end, lost in zip(candidates.ends, narrowed, strict=True) if lost]

    def _measure(self, lists: AdjacencyLists, view: int, alive: Words, centers: Int32s) -> Int32s:
        sizes = np.full((len(centers), _MOST_DISTANCE), len(self._queue), np.int32)
        _measure_balls(lists, view, alive.copy(), centers, self._queue, sizes)
        return sizes


@borrowing_kernel
def _measure_balls(
    lists: AdjacencyLists, view: int, unseen: Words, centers: Int32s, queue: Int32s, sizes: Int32s
) -> None:
    """A breadth-first search from each centre. Sizes start full, and stay so once the queue fills or patience ends."""
    for index in range(len(centers)):
        queue[0] = centers[index]
        remove(unseen, queue[0])
        # Enough for any ball that fits the queue, unless hubs offer many vertices that are no candidates
        patience = len(queue) * (len(queue) + 1)
        head, tail = 0, 1
        for distance in range(sizes.shape[1]):
            rim = tail
            while head < rim:
                position, last = span(lists, view, queue[head])
                head += 1
                while position < last and tail < len(queue) and patience > 0:
                    if has(unseen, lists.neighbors[position]):
                        queue[tail] = lists.neighbors[position]
                        remove(unseen, queue[tail])
                        tail += 1
                    position += 1
                    patience -= 1
            if tail == len(queue) or patience == 0:
                break
            sizes[index, distance] = tail
        for place in range(tail):
            add(unseen, queue[place])


@borrowing_kernel
def _compare_balls(rows: Words, needed: Int32s, centers: Int32s, found: Int32s, exact: bool, narrowed: Bools) -> None:
    for end in range(len(rows)):
        for index in range(len(centers)):
            if has(rows[end], centers[index]):
                for distance in range(needed.shape[1]):
                    surplus = found[index, distance] - needed[end, distance]
                    if surplus < 0 or (exact and surplus > 0):
                        remove(rows[end], centers[index])
                        narrowed[end] = True
                        break
