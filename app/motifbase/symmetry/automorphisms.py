"""A pattern's symmetry group as a stabiliser chain, by individualisation and refinement.

The chain follows McKay and Piperno, "Practical graph isomorphism, II". Each single symmetry is sought as in Darga,
Sakallah and Markov, "Faster symmetry discovery using sparsity of symmetries": refine two partitions side by side,
and guess that whatever need not move stays. The group itself is never listed.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from motifbase.kernels.compilation import borrowing_kernel
from motifbase.model.arrays import Adjacency, Int32s, Int64s
from motifbase.model.deadline import Deadline
from motifbase.model.pattern import Pattern, PatternEdge
from motifbase.symmetry.colored_graph import ColoredGraph
from motifbase.symmetry.permutations import FOUND, IMPOSSIBLE, guess_symmetry, merge_orbits
from motifbase.symmetry.refinement import CELL, END, MEMBER, individualize, new_workspace

# How an edge runs from one of its ends. With the edge's other traits, this makes its color.
_EITHER_WAY, _FORWARD, _BACKWARD, _LOOP = range(1, 5)
_NEAR_SHIFT, _FAR_SHIFT = 43, 23


class Partition(NamedTuple):
    """Stands for the symmetries that keep each of its cells."""

    cells: Int32s
    # Differs between two refinements of one partition only if no symmetry relates them
    trace: int
    # The least vertex that shares its cell, or -1
    first_open: int

    def cell_of(self, vertex: int) -> Int32s:
        cell = self.cells[CELL, vertex]
        return self.cells[MEMBER, cell : self.cells[END, cell]]


class Level(NamedTuple):
    """The symmetries that fix the vertices of all earlier levels."""

    vertex: int
    # Where they can send `vertex`, itself included
    orbit: Int32s
    # The least member of every vertex's orbit
    orbits: Int32s
    group_size: int
    # With those of the later levels, these generate them all
    generators: list[Int32s]


class Symmetries:
    """The search for one pattern's symmetries. It numbers the vertices by their place in `order`."""

    def __init__(
        self, pattern: Pattern, directed: bool, order: Sequence[int], marked: set[int], deadline: Deadline
    ) -> None:
        count = len(order)
        self.vertices = np.arange(count, dtype=np.int32)
        # A measure of work that is the same on every run
        self.refinements = 0
        self._deadline = deadline
        graph, color_bound = _colored(pattern, directed, order, marked)
        self._adjacency, self._workspace = graph.adjacency, new_workspace(graph, color_bound)
        cells = np.zeros((4, count), np.int32)
        self.whole = Partition(cells, *individualize(self._workspace, cells, self.vertices[:0]))

    def fixing(self, partition: Partition, vertices: Int32s) -> Partition:
        if not len(vertices):
            return partition
        self._deadline.check()
        self.refinements += 1
        cells = partition.cells.copy()
        return Partition(cells, *individualize(self._workspace, cells, vertices))

    def fixing_one(self, partition: Partition, vertex: int) -> Partition:
        return self.fixing(partition, self.vertices[vertex : vertex + 1])

    def chain(self, partition: Partition, base: Sequence[int] = ()) -> list[Level]:
        """A level for each vertex of `base`, and then for the least vertex that may still move, until none may."""
        path: list[tuple[int, Partition, Partition]] = []
        while len(path) < len(base) or partition.first_open >= 0:
            vertex = base[len(path)] if len(path) < len(base) else partition.first_open
            path.append((vertex, partition, partition := self.fixing_one(partition, vertex)))
        levels, orbits, group_size = [], self.vertices, 1
        for vertex, before, after in reversed(path):
            orbits, generators, cell = orbits.copy(), [], before.cell_of(vertex)
            for other in sorted(cell[orbits[cell] == cell].tolist()):
                if orbits[other] == other != orbits[vertex]:
                    found = self._find(after, self.fixing_one(before, other))
                    if found is not None:
                        generators.append(found)
                        merge_orbits(orbits, found)
            orbit = cell[orbits[cell] == orbits[vertex]]
            group_size *= len(orbit)
            levels.append(Level(vertex, orbit, orbits, group_size, generators))
        return levels[::-1]

    def can_send(self, partition: Partition, vertices: Int32s, images: Int32s) -> bool:
        """Whether one symmetry that keeps the partition sends all the vertices to their images."""
        left, right = self.fixing(partition, vertices), self.fixing(partition, images)
        aligned = np.array_equal(left.cells[CELL, vertices], right.cells[CELL, images])
        return aligned and self._find(left, right) is not None

    def _find(self, left: Partition, right: Partition, thorough: bool = True) -> Int32s | None:
        """A symmetry that sends each left cell to its right cell. Unless `thorough`, give up at the first dead end."""
        if left.trace != right.trace:
            return None
        mapping = np.empty_like(self.vertices)
        stack: list[Iterator[tuple[Partition, Partition]]] = []
        while True:
            verdict = guess_symmetry(self._adjacency, left.cells, right.cells, mapping)
            if verdict == FOUND:
                return mapping
            stack.append(iter(()) if verdict == IMPOSSIBLE else self._branches(left, right, verdict))
            while (pair := next(stack[-1], None)) is None:
                stack.pop()
                if not (stack and thorough):
                    return None
            left, right = pair

    def _branches(self, left: Partition, right: Partition, vertex: int) -> Iterator[tuple[Partition, Partition]]:
        """The ways to give the vertex an image, less those that are symmetric to one that has failed."""
        cell, narrowed = left.cells[CELL, vertex], self.fixing_one(left, vertex)
        images = right.cells[MEMBER, cell : right.cells[END, cell]]
        # Images that the left cell lacks come first: they close the cycles that are already begun.
        images = images[np.argsort(left.cells[CELL, images] == cell, kind="stable")]
        orbits, tried = self.vertices.copy(), list[int]()
        failed = None
        for image in images:
            if tried and orbits[image] in orbits[tried]:
                continue
            tried.append(image)
            candidate = self.fixing_one(right, image)
            if candidate.trace != narrowed.trace:
                continue
            if failed is not None and (twin := self._find(failed, candidate, thorough=False)) is not None:
                merge_orbits(orbits, twin)
                continue
            yield narrowed, candidate
            failed = candidate


def _colored(pattern: Pattern, directed: bool, order: Sequence[int], marked: set[int]) -> tuple[ColoredGraph, int]:
    """All that a symmetry must keep, and a bound on its colors. Absent edges are edges of other colors."""
    count = len(order)
    number = sorted(range(count), key=order.__getitem__)
    edge_traits: dict[Hashable, int] = {}
    vertex_traits: dict[Hashable, int] = {}

    def ends_of(edges: Sequence[PatternEdge], present: bool) -> list[int]:
        """Packed as (near, far, color), so that sorting integers is the only sorting there is."""
        ends = []
        for edge in edges:
            tail, head = number[edge.source], number[edge.target]
            color = 4 * edge_traits.setdefault((present, edge.label, edge.where), len(edge_traits))
            there = back = _LOOP if tail == head else _EITHER_WAY
            if directed and edge.directed and tail != head:
                there, back = _FORWARD, _BACKWARD
            ends.append(tail << _NEAR_SHIFT | head << _FAR_SHIFT | color + there)
            ends.append(head << _NEAR_SHIFT | tail << _FAR_SHIFT | color + back)
        return ends

    # To forbid an edge twice is to forbid it once.
    ends = np.array([*ends_of(pattern.edges, True), *set(ends_of(pattern.absent, False))], np.int64)
    ends.sort()
    adjacency = Adjacency(np.empty(count + 1, np.int64), np.empty(len(ends), np.int32), np.empty(len(ends), np.int32))
    _unpack(ends, *adjacency)
    colors = [0] * count
    for position, vertex in enumerate(pattern.vertices):
        traits = position in marked, vertex.label, vertex.where, vertex.pins
        colors[number[position]] = vertex_traits.setdefault(traits, len(vertex_traits))
    return ColoredGraph(np.array(colors, np.int32), adjacency), max(count, 4 * len(edge_traits) + 1)


@borrowing_kernel
def _unpack(ends: Int64s, offsets: Int64s, neighbors: Int32s, edge_colors: Int32s) -> None:
    """One call, where NumPy would need several that each cost more than a small pattern's whole refinement."""
    entry = 0
    for vertex in range(len(offsets)):
        offsets[vertex] = entry
        while entry < len(ends) and ends[entry] >> _NEAR_SHIFT == vertex:
            neighbors[entry], edge_colors[entry] = divmod(ends[entry] - (vertex << _NEAR_SHIFT), 1 << _FAR_SHIFT)
            entry += 1
