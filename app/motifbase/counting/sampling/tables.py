"""For each candidate of a pattern vertex, a bound on the ways to place the vertices after it.

In a tree, those ways are a product of sums along the candidate's lists, as in FaSTest. A vertex with r earlier
neighbours takes its image from an intersection, whose sum is at most the geometric mean of the r lists' sums. So each
of those neighbours gets the r-th root of its own sum as a *factor*. Unlike a spanning tree's, this bound heeds every
edge.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists, span
from motifbase.graph.host import Host
from motifbase.graph.list_cache import ListCache
from motifbase.graph.views.relations import Relation
from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.matching.candidates.bitmaps import ANYWHERE
from motifbase.matching.candidates.search_space import whole_views
from motifbase.matching.problem import Resources
from motifbase.model.arrays import Words
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TooLarge
from motifbase.model.memory import Reservation
from motifbase.model.messages import hinted

# Smaller entries are raised to this, so that they fit a float, stay bounds, and keep a chance.
LEAST_LOG = -69
_LISTS_AT_ONCE = 1 << 18
# Of the arrays that filling a table takes
_PASSING_BYTES = 40


class Bound(NamedTuple):
    """The product of some factors, within a row of the domains."""

    domain: int = ANYWHERE
    factors: tuple[int, ...] = ()


class Factor(NamedTuple):
    bound: int
    view: int
    root: int


class Tables:
    """Each is a row with a column for each vertex number, and equal ones are made once. All are named, then filled."""

    def __init__(self, lists: AdjacencyLists, domains: Words) -> None:
        self.lists, self._domains = lists, domains
        self._rows: dict[Bound | Factor, int] = {}
        # The logarithm of what each row has been divided by, so that its greatest entry is 1
        self.scales: list[float] = []

    def row(self, table: Bound | Factor) -> int:
        return self._rows.setdefault(table, len(self._rows))

    def fill(self, reserved: Reservation, deadline: Deadline) -> None:
        reserved.grow((4 * len(self._rows) + _PASSING_BYTES) * self.lists.bound)
        self.values = np.empty((len(self._rows), self.lists.bound), np.float32)
        for table, values in zip(self._rows, self.values, strict=True):
            deadline.check()
            logs = self._product(table) if isinstance(table, Bound) else self._root_of_sums(table, deadline)
            self.scales.append(scale := float(logs.max(initial=-np.inf)))
            logs -= scale if scale > -np.inf else 0
            values[:] = np.exp(np.maximum(logs, LEAST_LOG)) * (logs > -np.inf)

    def _product(self, table: Bound) -> np.ndarray:
        logs = np.zeros(self.lists.bound)
        if table.domain != ANYWHERE:
            logs = logs_of(np.unpackbits(self._domains[table.domain].view(np.uint8), None, len(logs), "little"))
        for row, times in Counter(table.factors).items():
            logs += times * (logs_of(self.values[row]) + self.scales[row])
        return logs

    def _root_of_sums(self, table: Factor, deadline: Deadline) -> np.ndarray:
        sums = np.empty(self.lists.bound)
        for first in range(0, len(sums), _LISTS_AT_ONCE):
            deadline.check()
            _sum_lists(self.lists, table.view, self.values[table.bound], first, sums[first : first + _LISTS_AT_ONCE])
        return (logs_of(sums) + self.scales[table.bound]) / table.root


def all_lists(
    host: Host, relations: list[Relation], resources: Resources, deadline: Deadline
) -> tuple[AdjacencyLists, list[int]]:
    """With each relation's view. Raises TooLarge."""
    if not (relations and host.info.number_bound):
        return ListCache(host.info.number_bound, 1, 1).lists, [0] * len(relations)
    if host.views and not host.views.ready(relations):
        with resources.reserve(host.views.cost(relations)):
            host.views.build(host, relations, deadline)
    if not (views := whole_views(host, relations, resources, deadline)):
        raise TooLarge(
            hinted(
                "Sampling needs all the lists at once, and they outgrow the cache. "
                "Use {storage=memory}, or raise {MOTIFBASE_DATABASE_CACHE_BYTES}."
            ),
            "search_memory",
        )
    return views.lists, [views.view_of[relation] for relation in relations]


def logs_of(values: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log(values, dtype=np.float64)


@borrowing_kernel
def _sum_lists(lists: AdjacencyLists, view: int, values: np.ndarray, first_vertex: int, sums: np.ndarray) -> None:
    for i in range(len(sums)):
        first, last = span(lists, view, first_vertex + i)
        total = 0.0
        for position in range(first, last):
            total += values[at(lists.neighbors[at(position)])]
        sums[i] = total
