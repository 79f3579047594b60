"""Finds the candidates of a read query's steps in one version of a graph in memory.

Indexes are made of what was loaded, when they are first wanted, and all versions share them. What edits have changed
is read beside them, from the overlay.
"""

import operator
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np

from motifbase.graph.indexes.candidates import (
    NO_INT32S,
    SCATTERED,
    SCATTERED_EDGE,
    Candidates,
    Entries,
    spans_of,
)
from motifbase.graph.indexes.edge_lists import LEAST_SORTED, EdgeLists
from motifbase.graph.indexes.labels import LabelIndexes
from motifbase.graph.indexes.properties import KeyRange, PropertyIndexes, ValueTest
from motifbase.graph.indexes.store import History
from motifbase.graph.memory_elements import MemoryElements
from motifbase.graph.overlay.vertices import Facts
from motifbase.kernels.cores import usable_cores
from motifbase.model.arrays import Int32s
from motifbase.model.blocking import may_block
from motifbase.model.comparing.values import ValueSort, sort_of
from motifbase.model.graph import GraphInfo
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.labels import Label
from motifbase.model.pattern import Where
from motifbase.model.repeats import starts_of_runs

# A label with an edge for so many vertices is common. The lists of others take next to no time to make when wanted.
_COMMON_LABEL = 64
# So many take well under a millisecond.
_FEW_ITEMS = 10_000
_WORTH_THREADS = 100_000
# For each value: its key, and its key and item in an index. For each edge: its two entries, and its place by label.
_VALUE_BYTES, _EDGE_BYTES = 20, 36


class Indexes:
    def __init__(self, elements: MemoryElements, facts: Facts, info: GraphInfo, history: History) -> None:
        self.elements, self.labels, self.store = elements, LabelIndexes(elements, facts, info, history), history.store
        self.lists = EdgeLists(elements.edges, self.labels, history.store, info.has_loops)
        self._properties: dict[bool, PropertyIndexes] = {}
        # For each plan: what `execution/fusion/` has made of it. That holds arrays, so it must not outlast these.
        self.programs: dict[Any, Any] = {}

    def properties(self, of_edges: bool) -> PropertyIndexes:
        columns = self.elements.edge_columns if of_edges else self.elements.vertex_columns
        if not (known := self._properties.get(of_edges)) or known.columns is not columns:
            known = self._properties[of_edges] = PropertyIndexes(columns, of_edges, self.labels.dead, self.store)
        return known

    def find(
        self, of_edges: bool, label: Label | None, tests: Sequence[ValueTest], rows: int
    ) -> tuple[Candidates, list[int]]:
        """For each row, by the best index or by a scan. With the positions of the tests that are left to do."""
        properties = self.properties(of_edges)
        ranges, unsettled = properties.ranges(tests, rows * self.labels.count(of_edges, label))
        best, best_range = self.best_lookup(of_edges, label, ranges, rows)
        sieves = [properties.sieve(each) for each in ranges if each is not best_range]
        if best:
            return best.thinned_by(self.labels.sieves(of_edges, label) + sieves), unsettled
        return self.labels.scan(of_edges, label, rows).thinned_by(sieves), unsettled

    def best_lookup(
        self, of_edges: bool, label: Label | None, ranges: Sequence[KeyRange], rows: int
    ) -> tuple[Candidates | None, KeyRange | None]:
        """With its range, unless a scan is better."""
        properties, best, best_range = self.properties(of_edges), None, None
        most = rows * self.labels.count(of_edges, label) / (SCATTERED_EDGE if of_edges else SCATTERED)
        for each in ranges:
            is_promising = not each.outside and properties.may_leave_under(each, most / rows)
            if is_promising and (found := properties.look_up(each, rows)).total <= most:
                best, best_range, most = found, each, found.total
        return best, best_range

    def satisfying(self, of_edges: bool, label: Label | None, where: Where) -> np.ndarray:
        """Ascending."""
        return self._sifted(of_edges, where, self._looked_up(of_edges, label, where))

    def few_satisfying(self, of_edges: bool, label: Label | None, where: Where, most: int) -> np.ndarray | None:
        """None if that takes a look at more than so many."""
        found = self._looked_up(of_edges, label, where)
        return self._sifted(of_edges, where, found) if sum(each.total for each in found) <= most else None

    def _looked_up(self, of_edges: bool, label: Label | None, where: Where) -> list[Candidates]:
        tests = [ValueTest(each.property, each.operator, [each.value]) for each in where if each.operator != "in"]
        found = [self.find(of_edges, label, tests, 1)[0]]
        for listed in (each for each in where if each.operator == "in"):
            by_sort: dict[ValueSort, list[Any]] = {}
            for value in listed.values:
                by_sort.setdefault(sort_of(value), []).append(value)
            lookups = [
                self.find(of_edges, label, [ValueTest(listed.property, "=", values), *tests], len(values))[0]
                for values in by_sort.values()
            ]
            found = min(found, lookups, key=lambda some: sum(each.total for each in some))
        return found

    def _sifted(self, of_edges: bool, where: Where, found: list[Candidates]) -> np.ndarray:
        if sum(each.total for each in found) > _FEW_ITEMS:
            may_block()
        items = np.sort(np.concatenate([NO_INT32S, *(each.items(of_edges) for each in found)]))
        # `np.unique` takes ten times as long.
        items = items[starts_of_runs(items)]
        elements = self.elements
        return items[
            elements.edges_pass(EdgeTest(None, where), items) if of_edges else elements.vertices_meet(where, items)
        ]

    def can_follow(self, with_handles: bool) -> bool:
        """A table of handles would double a graph that has nothing but its lists."""
        return not (self._is_bare and (with_handles or self.elements.edges.are_patched))

    def follow(
        self, near: Int32s, ways: int, label: Label | None, far: Int32s, tests: Sequence[ValueTest], with_handles: bool
    ) -> tuple[Candidates, list[int]]:
        """The edges at each vertex or, unless `far` is empty, those to its far end. As `find`."""
        if label is not None and not self.labels.count(True, label):
            return Candidates.of(Entries(), spans_of(0, 0, 0)), []
        if not tests:
            return self.lists.candidates(near, ways, label, far, (), with_handles)[0], []
        ranges, unsettled = (properties := self.properties(True)).ranges(tests, LEAST_SORTED * len(near))
        found, left = self.lists.candidates(near, ways, label, far, ranges, True)
        return found.thinned_by(list(map(properties.sieve, left))), unsettled

    @property
    def bytes_when_built(self) -> int:
        columns = *self.elements.vertex_columns.values(), *self.elements.edge_columns.values()
        return _EDGE_BYTES * self.elements.edges.count + sum(_VALUE_BYTES * each.loaded.length for each in columns)

    def build(self) -> None:
        """All that a first query may want. A graph with neither properties nor labelled edges wants none."""
        if self._is_bare:
            return
        edges, work = self.elements.edges, list[Callable[[], object]]()
        counts = np.diff(self.labels.order(True).starts)[1:]
        for code in np.flatnonzero(counts * _COMMON_LABEL > edges.index.bound).tolist():
            work += partial(self.lists.labelled, code), partial(self.labels.end_codes, code)
        for properties in map(self.properties, (True, False)):
            work += (partial(properties.build, column) for column in properties.columns.values())
        work += edges.index.entry_handles, partial(self.labels.order, False)
        with (
            ThreadPoolExecutor(usable_cores(), "indexes") if edges.count > _WORTH_THREADS else nullcontext() as threads
        ):
            list((threads.map if threads else map)(operator.call, work))

    @property
    def _is_bare(self) -> bool:
        fits = self.elements.edges.index.keeper.falls_back
        return not (self.elements.edges_carry_something or (fits and self.elements.vertex_columns))
