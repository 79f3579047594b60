"""A pattern's symmetry group as a stabiliser chain, by individualisation and refinement.

The chain follows McKay and Piperno, "Practical graph isomorphism, II". Each single symmetry is sought as in Darga,
Sakallah and Markov, "Faster symmetry discovery using sparsity of symmetries": refine two partitions side by side,
and guess that whatever need not move stays. The group itself is never listed.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.pattern import Pattern, PatternEdge
from motifbase.symmetry.refinement import (
    CELL,
    END,
    FOUND,
    IMPOSSIBLE,
    MEMBER,
    TOP_SHIFT,
    VERTEX_BITS,
    ArcGraph,
    guess_symmetry,
    merge_orbits,
    refine,
)

# How an arc lies to its edge; 0 is either way. With the edge's other traits, this makes the arc's kind.
_FORWARD, _BACKWARD, _LOOP = 1, 2, 3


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
        # Refinements made so far: a measure of work that is the same on every run
        self.steps = 0
        self._deadline = deadline
        self._graph = _arc_graph(pattern, directed, order, marked)
        cells = np.zeros((4, count), np.int32)
        cells[:CELL], cells[END, 0] = self.vertices, count
        self.whole = Partition(cells, *refine(self._graph, cells, self.vertices[:0]))

    def fixing(self, partition: Partition, vertices: Int32s) -> Partition:
        if not len(vertices):
            return partition
        self._deadline.check()
        self.steps += 1
        cells = partition.cells.copy()
        return Partition(cells, *refine(self._graph, cells, vertices))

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
            verdict = guess_symmetry(self._graph, left.cells, right.cells, mapping)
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


def _arc_graph(pattern: Pattern, directed: bool, order: Sequence[int], marked: set[int]) -> ArcGraph:
    """An edge becomes an arc each way, and a vertex's traits become a loop."""
    count = len(order)
    number = sorted(range(count), key=order.__getitem__)
    kinds: dict[Hashable, int] = {}

    def arcs_of(edges: Sequence[PatternEdge], present: bool) -> list[int]:
        arcs = []
        for edge in edges:
            tail, head = number[edge.source], number[edge.target]
            there = back = 4 * kinds.setdefault((present, edge.label, edge.where), len(kinds))
            if tail == head:
                there = back = there + _LOOP
            elif directed and edge.directed:
                there, back = there + _FORWARD, back + _BACKWARD
            arcs.append(tail << TOP_SHIFT | there << VERTEX_BITS | head)
            arcs.append(head << TOP_SHIFT | back << VERTEX_BITS | tail)
        return arcs

    # To forbid an edge twice is to forbid it once.
    listed = [*arcs_of(pattern.edges, True), *set(arcs_of(pattern.absent, False))]
    for position, vertex in enumerate(pattern.vertices):
        own = number[position]
        kind = (
            4 * kinds.setdefault((position in marked, vertex.label, vertex.where, vertex.host_id), len(kinds)) + _LOOP
        )
        listed.append(own << TOP_SHIFT | kind << VERTEX_BITS | own)
    arcs = np.array(listed, np.int64)
    arcs.sort()
    offsets = arcs.searchsorted(np.arange(0, (count + 1) << TOP_SHIFT, 1 << TOP_SHIFT))
    scratch = np.zeros((3, count), np.int64)
    return ArcGraph(arcs, offsets, scratch[0], scratch[1], scratch[2], np.empty_like(arcs))
