"""A census's sampler. It follows each undirected shape as an induced pattern, and then looks at the directions."""

from functools import cache
from itertools import permutations
from typing import Any

import numpy as np

from motifbase.counting.census.catalogue import catalogue_of
from motifbase.counting.census.counting import link_relations
from motifbase.counting.sampling.course import Course
from motifbase.counting.sampling.kernel import State
from motifbase.counting.sampling.sampler import Sampler
from motifbase.counting.sampling.tables import Tables, all_lists, logs_of
from motifbase.graph.adjacency_lists import AdjacencyLists, contains, span
from motifbase.graph.host import Host
from motifbase.graph.views.relations import SUCCESSORS
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.matching.candidates.bitmaps import ANYWHERE, Domains
from motifbase.matching.candidates.constraints import PatternConstraints
from motifbase.matching.problem import Resources
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.deadline import Deadline


class CensusSampler(Sampler):
    def __init__(
        self, host: Host, size: int, directed: bool, induced: bool, resources: Resources, deadline: Deadline
    ) -> None:
        relations = link_relations(host, directed=False)
        lists, self._views = all_lists(host, relations + [SUCCESSORS] * directed, resources, deadline)
        nowhere, no_rows = np.full(size, ANYWHERE, np.int32), np.empty((0, 0), np.uint64)
        domains, tables = Domains(no_rows, nowhere, nowhere, nowhere, no_rows.ravel(), False), Tables(lists, no_rows)
        shapes, catalogue, courses = catalogue_of(size, False).motifs, catalogue_of(size, directed), []
        for shape in shapes:
            table = np.eye(size, dtype=np.int32) - 1
            for u, w in shape.edges:
                table[u, w] = table[w, u] = 1
            constraints = PatternConstraints(relations, table, [], {}, injective=True)
            courses.append(Course(constraints, self._views, domains, _order(table > 0), tables, shape.symmetries))
        # [a, b]: what an induced occurrence of a adds to the count of b
        ones: Any = list(np.eye(len(catalogue.motifs), dtype=np.int64))
        self._worth = np.array(ones if induced else catalogue.not_induced(ones)).T
        self._most_added, self._places = self._worth, _places_by_code(size) if directed else None
        if directed:
            pairs = np.array([len(set(map(frozenset, motif.edges))) for motif in catalogue.motifs])
            self._most_added = np.array([self._worth[pairs == len(shape.edges)].max(axis=0) for shape in shapes])
        super().__init__(tables, courses, resources, deadline)

    def _added(self, place: int, state: State) -> tuple[np.ndarray, list[int]]:
        kept, level = int(state.progress["kept"]), self._size & 1
        if self._places is None:
            return logs_of(self._worth[place]), (kept * self._worth[place]).tolist()
        _write_codes(self._lists, self._views[-1], state.images[level, :kept], codes := np.zeros(kept, np.int64))
        weights = np.exp(state.members[level, :kept]["log_weight"] - state.progress["log_total"])
        shares, found = (np.bincount(self._places[codes], by, len(self._worth)) for by in (weights, None))
        return logs_of(shares @ self._worth), (found @ self._worth).tolist()


def _order(joined: np.ndarray) -> list[int]:
    """Each vertex has as many earlier neighbours as can be, so that cycles close early and leaves come last."""
    order: list[int] = []
    while rest := [u for u in range(len(joined)) if u not in order]:
        order.append(max(rest, key=lambda u: (joined[u, order].sum(), joined[u].sum())))
    return order


@cache
def _places_by_code(size: int) -> Int64s:
    """In the directed catalogue. A code has a bit for each edge."""
    places = np.zeros(1 << size**2, np.int64)
    for place, motif in enumerate(catalogue_of(size, True).motifs):
        places[
            [sum(1 << order[u] * size + order[w] for u, w in motif.edges) for order in permutations(range(size))]
        ] = place
    return places


@borrowing_kernel
def _write_codes(lists: AdjacencyLists, view: int, rows: Int32s, codes: Int64s) -> None:
    size = rows.shape[1]
    for row in range(len(rows)):
        for u in range(size):
            first, last = span(lists, view, rows[row, u])
            for w in range(size):
                codes[row] |= (u != w and contains(lists.neighbors, first, last, rows[row, w])) << u * size + w
