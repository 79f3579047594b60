"""Cuts a pattern and a host into maximal non-branching paths.

A path runs *through* the interior vertices that have two different neighbours, and ends at any other vertex. It
ignores direction, which like labels is a matter for the relation between one vertex and the next.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists, span
from motifbase.graph.host import Host
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.matching.candidates.constraints import PatternConstraints
from motifbase.model.arrays import Bools, Int32s
from motifbase.model.queries.interior import are_interior

# A path is laid out in both directions, a closed one twice round, and each time with its ends.
_MOST_PLACES_PER_VERTEX = 6


class PatternPath(NamedTuple):
    """An isolated vertex is a path of no edges. A closed path ends where it begins."""

    vertices: tuple[int, ...]
    # A whole component of interior vertices, cut open at any one of them
    cycle: bool = False

    @property
    def length(self) -> int:
        return len(self.vertices) - 1

    @property
    def ends(self) -> tuple[int, int]:
        return self.vertices[0], self.vertices[-1]

    def starting_at(self, end: int) -> "PatternPath":
        return self if self.vertices[0] == end else self._replace(vertices=self.vertices[::-1])


class HostPaths(NamedTuple):
    """The host's paths of two or more edges. Its other paths are single edges, which its lists already hold.

    A segment of k edges is `trail[place : place + k + 1]`.
    """

    trail: Int32s
    # The most edges that a segment from this place can have
    room: Int32s
    # The length of the closed path that goes round from this place, or 0
    ring: Int32s


def cut_pattern(constraints: PatternConstraints, interior: Bools) -> list[PatternPath]:
    through = [
        inner and len(others) == 2 for inner, others in zip(interior.tolist(), constraints.neighbors, strict=True)
    ]
    paths = []
    taken: set[tuple[int, int]] = set()
    # What the other vertices leave uncut is cycles.
    for first in sorted(range(len(constraints)), key=through.__getitem__):
        if not constraints.neighbors[first]:
            paths.append(PatternPath((first,)))
        for second in constraints.neighbors[first]:
            if (first, second) not in taken:
                walk = [first, second]
                while through[walk[-1]] and walk[-1] != first:
                    walk.append(sum(constraints.neighbors[walk[-1]]) - walk[-2])
                taken.update(pairwise(walk), pairwise(reversed(walk)))
                paths.append(PatternPath(tuple(walk), cycle=through[first]))
    return paths


def cut_host(host: Host, lists: AdjacencyLists, view: int) -> HostPaths:
    """`view` lists each vertex's neighbours, whichever way its edges run."""
    facts = host.facts()
    inner = facts.numbers[are_interior(facts, host.info.directed)]
    slots = inner.astype(np.int64) + lists.slots(view).start
    inner = inner[lists.end[slots] - lists.start[slots] == 2]
    through = np.zeros(lists.bound, np.bool_)
    through[inner] = True
    paths = HostPaths(*np.zeros((3, _MOST_PLACES_PER_VERTEX * len(inner)), np.int32))
    filled = _lay_paths(paths, lists, view, inner, through, np.zeros_like(through))
    return HostPaths(*(column[:filled] for column in paths))


@borrowing_kernel
def _lay_paths(paths: HostPaths, lists: AdjacencyLists, view: int, inner: Int32s, through: Bools, laid: Bools) -> int:
    filled = 0
    for cycles in (False, True):
        for vertex in inner:
            if cycles and laid[vertex]:
                continue
            first, last = span(lists, view, vertex)
            for position in range(first, last):
                before = lists.neighbors[position]
                if cycles or not through[before]:
                    paths.trail[filled], paths.trail[filled + 1] = before, vertex
                    filled = _follow(paths, filled, lists, view, through, laid)
    return filled


@helper
def _follow(paths: HostPaths, start: int, lists: AdjacencyLists, view: int, through: Bools, laid: Bools) -> int:
    """Complete the path whose first edge lies at `start`, and return the next free place."""
    trail, end = paths.trail, start + 1
    while through[trail[end]] and trail[end] != trail[start]:
        laid[trail[end]] = True
        first, _ = span(lists, view, trail[end])
        trail[end + 1] = lists.neighbors[first + (lists.neighbors[first] == trail[end - 1])]
        end += 1
    length, closed = end - start, trail[end] == trail[start]
    for place in range(start, end):
        paths.room[place] = length if through[trail[start]] else end - place
        if closed:
            paths.ring[place], trail[place + length] = length, trail[place]
    return end + (length if closed else 1)
