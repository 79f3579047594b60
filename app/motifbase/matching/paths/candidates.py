"""The host paths that each pattern path may go to."""

from itertools import pairwise

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists, contains, span
from motifbase.graph.host import Host
from motifbase.graph.views.relations import NEIGHBORS, SUCCESSORS, Relation
from motifbase.kernels.bits import has, next_member, remove, words_for
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.matching.candidates.domains import find_domains
from motifbase.matching.paths.cutting import HostPaths, PatternPath, cut_host, cut_pattern
from motifbase.matching.problem import Problem, bytes_in
from motifbase.model.arrays import Bools, Int32s, Words
from motifbase.model.queries.interior import pattern_interior

# Vertices of host segments compared between two looks at the deadline
_VERTICES_AT_ONCE = 1 << 21


class Candidates:
    """A path's candidates are the host segments of its length, fit for its edges, whose ends its own ends may go to.

    Those of a longer path are listed by `segments`. Those of a single edge are the entries of an adjacency view.
    """

    def __init__(self, problem: Problem) -> None:
        host, pattern = problem.host, problem.match.pattern
        self.deadline, self.constraints = problem.deadline, problem.constraints
        self._reserved = problem.resources.reserve()
        self.paths = cut_pattern(self.constraints, pattern_interior(pattern, host.info.directed)[0])
        self.ends = sorted({end for path in self.paths for end in path.ends})
        self.paths_at: dict[int, list[PatternPath]] = {end: [] for end in self.ends}
        for path in self.paths:
            for end in set(path.ends) if path.length else ():
                self.paths_at[end].append(path)
        self._find_views(host)

        domains = find_domains(problem, by_degree=True)
        self._reserved.grow(8 * words_for(self.lists.bound) * (len(domains.rows) + len(self.ends)))
        # Vertices that ask the same share a row of bits, but each end gets its own to be thinned.
        self.rows = np.concatenate((domains.rows, domains.rows[domains.row_of[self.ends]]))
        self.row_of = domains.row_of.copy()
        self.row_of[self.ends] = range(len(domains.rows), len(self.rows))
        self.cycle_of, self.interior = domains.cycle_of, domains.interior

        self.host_paths = HostPaths(*np.zeros((3, 0), np.int32))
        if any(path.length > 1 for path in self.paths):
            self.host_paths = cut_host(host, self.lists, self.neighbor_view)
        # Once more for the places in order, with their rooms and rings
        self._reserved.grow(2 * bytes_in(self.host_paths))
        places = np.flatnonzero(self.host_paths.room).astype(np.int32)
        self._places = places[self.host_paths.trail[places].argsort(kind="stable")]
        self._room, self._ring = self.host_paths.room[self._places], self.host_paths.ring[self._places]
        self.listed = {path: self.segments(path) for path in self.paths if path.length > 1}
        # Equal numbers of vertices and of adjacent pairs leave no room for anything but an isomorphism.
        self.spanning = len(self.constraints) == host.info.vertex_count and self._fills_host(host)

    def row(self, vertex: int) -> Words:
        return self.rows[self.row_of[vertex]]

    def size(self, vertex: int) -> int:
        return int(np.bitwise_count(self.row(vertex)).sum())

    def view(self, vertex: int, other: int) -> int:
        """The view that holds the other's image if the edges are there at all, however few of each kind."""
        return self._loose_views[abs(self.constraints.table[vertex, other]) - 1]

    def counted_view(self, vertex: int, other: int) -> int:
        """The same, if there are enough of each kind."""
        return self._counted_views[abs(self.constraints.table[vertex, other]) - 1]

    def segments(self, path: PatternPath) -> Int32s:
        """The places in the trail where the path's candidates begin, ascending by their first vertex."""
        if path.cycle:
            # Any one vertex of a cycle may be the exempt one, so a closed host path serves in every rotation.
            long_enough = self._ring == path.length
        elif len(self.constraints.neighbors[path.vertices[-1]]) > 2:
            # Where the pattern branches, the host path ends too.
            long_enough = self._room == path.length
        else:
            long_enough = self._room >= path.length
        places, trail = self._places[long_enough], self.host_paths.trail
        places = places[(trail[places] == trail[places + path.length]) == (path.vertices[0] == path.vertices[-1])]
        row_numbers = self.row_of[list(path.vertices)]
        views = np.array([self.view(*pair) for pair in pairwise(path.vertices)], np.int32)
        fits, at_once = np.empty(len(places), np.bool_), _VERTICES_AT_ONCE // path.length + 1
        for first in range(0, len(places), at_once):
            self.deadline.check()
            part = slice(first, first + at_once)
            _test_segments(self.lists, trail, self.rows, row_numbers, views, places[part], fits[part])
        places = places[fits]
        self._reserved.grow(2 * places.nbytes)
        return places

    def count(self, path: PatternPath) -> int:
        if path.length == 1:
            near, far = path.ends
            return scan_edges(self.lists, self.view(near, far), self.row(near), self.row(far), False)
        return len(self.listed[path]) if path.length else self.size(path.vertices[0])

    def _find_views(self, host: Host) -> None:
        assert host.views
        around = NEIGHBORS if host.info.directed else SUCCESSORS
        loose = [_once_each(relation) for relation in self.constraints.relations]
        relations = list(dict.fromkeys([around, *loose, *self.constraints.relations]))
        resident = host.views.ready(relations)
        if resident is None:
            self._reserved.grow(host.views.cost(relations))
            resident = host.views.build(host, relations, self.deadline)
        self.lists, self.neighbor_view = resident.lists, resident.view_of[around]
        self._loose_views = [resident.view_of[relation] for relation in loose]
        self._counted_views = [resident.view_of[relation] for relation in self.constraints.relations]

    def _fills_host(self, host: Host) -> bool:
        slots = self.lists.slots(self.neighbor_view)
        entries = (self.lists.end[slots] - self.lists.start[slots]).sum() - np.count_nonzero(host.facts().loops)
        return bool(entries == sum(map(len, self.constraints.neighbors)))


def _once_each(relation: Relation) -> Relation:
    return relation._replace(needs=frozenset((wanted, 1) for wanted, _ in relation.needs))


@borrowing_kernel
def _test_segments(
    lists: AdjacencyLists, trail: Int32s, rows: Words, row_numbers: Int32s, views: Int32s, places: Int32s, fits: Bools
) -> None:
    length = len(views)
    for index in range(len(places)):
        place, matched = places[index], 0
        if has(rows[row_numbers[length]], trail[place + length]):
            while matched < length and has(rows[row_numbers[matched]], trail[place + matched]):
                first, last = span(lists, views[matched], trail[place + matched])
                if not contains(lists.neighbors, first, last, trail[place + matched + 1]):
                    break
                matched += 1
        fits[index] = matched == length


@borrowing_kernel
def scan_edges(lists: AdjacencyLists, view: int, near: Words, far: Words, thin: bool) -> int:
    """Count the edges from `near` to `far`. With `thin`, instead remove and count the near vertices that have none."""
    total = 0
    vertex = next_member(near, 0)
    while vertex >= 0:
        position, last = span(lists, view, vertex)
        edges = 0
        while position < last and not (thin and edges):
            edges += has(far, lists.neighbors[position]) & (lists.neighbors[position] != vertex)
            position += 1
        if not thin:
            total += edges
        elif edges == 0:
            remove(near, vertex)
            total += 1
        vertex = next_member(near, vertex + 1)
    return total
