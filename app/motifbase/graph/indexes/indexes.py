"""Finds the candidates of a read query's steps in one version of a graph in memory.

Indexes are made of what was loaded, when they are first wanted, and all versions share them. What edits have changed
is read beside them, from the overlay.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from motifbase.graph.indexes.candidates import (
    NO_INT32S,
    NO_INT64S,
    NO_WORDS,
    Candidates,
    Entries,
    Sieve,
    keep_labelled,
    keep_unmarked,
    spans_of,
)
from motifbase.graph.indexes.keys import KeyOrder
from motifbase.graph.indexes.lists import ENTERING, LEAVING, SKIPPING_LOOPS, Lists, find_spans, lists_of
from motifbase.graph.indexes.properties import UNMARKED, KeyRange, PropertyIndexes, ValueTest
from motifbase.graph.indexes.store import Store
from motifbase.graph.memory_elements import MemoryElements
from motifbase.graph.overlay.vertices import Facts
from motifbase.kernels.bits import row_of
from motifbase.model.arrays import NO_LABEL, Bools, Int32s, Int64s, Words
from motifbase.model.blocking import may_block
from motifbase.model.comparing.values import ValueSort, sort_of
from motifbase.model.graph import GraphInfo
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.labels import Label
from motifbase.model.pattern import Where

# An item that an index gives costs so many that a scan gives, since it and all that follow lie scattered.
SCATTERED = 8
# Lists are sorted by a property once a range of it has been tested on this multiple of their entries,
_SORTING_COST = 16
# in lists that are at least this long on average.
_LEAST_SORTED = 8
# A label with an edge for so many vertices is common. The lists of others take next to no time to make when wanted.
_COMMON_LABEL = 64
_ANY_LABEL = NO_LABEL - 1
_SAMPLE_SIZE, _MOST_KNOWN = 128, 256
# So many take well under a millisecond.
_FEW_ITEMS = 10_000
# For each value: its key, and its key and item in an index. For each edge: its two entries, and its place by label.
_VALUE_BYTES, _EDGE_BYTES = 20, 36


class LabelOrder(NamedTuple):
    """The items with code c are `items[starts[c + 1]:starts[c + 2]]`, ascending."""

    starts: Int64s
    items: Int32s

    @classmethod
    def of(cls, codes: Int32s) -> "LabelOrder":
        counts = np.bincount(codes + 2, minlength=2)
        # Short integers get a radix sort.
        items = codes.astype(np.int16 if len(counts) < 1 << 15 else np.int32).argsort(kind="stable")
        return cls(counts.cumsum(), items.astype(np.int32))

    @property
    def nbytes(self) -> int:
        return self.starts.nbytes + self.items.nbytes

    def spans(self, codes: Int32s) -> tuple[Int64s, Int64s]:
        return self.starts.take(codes + 1, mode="clip"), self.starts.take(codes + 2, mode="clip")


class _EndCodes(NamedTuple):
    """The label codes that some edges' ends have."""

    sources: Int64s
    targets: Int64s

    @property
    def nbytes(self) -> int:
        return self.sources.nbytes + self.targets.nbytes


class History(NamedTuple):
    """What one version hands on to the next."""

    store: Store
    # The vertices' label codes at the load
    loaded_labels: Int32s
    # The vertices that edits have touched since, ascending
    changed: Int32s = NO_INT32S

    @property
    def nbytes(self) -> int:
        return self.store.nbytes + self.loaded_labels.nbytes + self.changed.nbytes


class Indexes:
    def __init__(self, elements: MemoryElements, facts: Facts, info: GraphInfo, history: History) -> None:
        self._elements, self._edges, self._facts, self._info = elements, elements.edges, facts, info
        (self._store, self._loaded_labels, self._changed), self._owner = history, elements.edges.index
        self._properties: dict[bool, PropertyIndexes] = {}
        self._leads_to: dict[tuple[Label | None, int, Label], bool] = {}
        self._counts: dict[tuple[bool, Label | None], int] = {}

    @property
    def elements(self) -> MemoryElements:
        return self._elements

    def properties(self, of_edges: bool) -> PropertyIndexes:
        columns = self._elements.edge_columns if of_edges else self._elements.vertex_columns
        if not (known := self._properties.get(of_edges)) or known.columns is not columns:
            known = self._properties[of_edges] = PropertyIndexes(columns, of_edges, self._dead, self._store)
        return known

    def find(
        self, of_edges: bool, label: Label | None, tests: Sequence[ValueTest], rows: int
    ) -> tuple[Candidates, list[int]]:
        """For each row, by the best index or by a scan. With the positions of the tests that are left to do."""
        properties = self.properties(of_edges)
        ranges, unsettled = properties.ranges(tests, rows * self.count(of_edges, label))
        best, best_range, most = None, None, rows * self.count(of_edges, label) / SCATTERED
        for each in ranges:
            is_promising = not each.outside and properties.may_leave_under(each, most / rows)
            if is_promising and (found := properties.look_up(each, rows)).total <= most:
                best, best_range, most = found, each, found.total
        sieves = [properties.sieve(each) for each in ranges if each is not best_range]
        if best:
            sieves = [*best.sieves, *self.label_sieves(of_edges, label), *sieves]
            return best._replace(sieves=sieves), unsettled
        scanned = self._scan(of_edges, label, rows)
        return scanned._replace(sieves=[*scanned.sieves, *sieves]), unsettled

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
        items = np.unique(np.concatenate([NO_INT32S, *(each.items(of_edges) for each in found)]))
        elements = self._elements
        return items[
            elements.edges_pass(EdgeTest(None, where), items) if of_edges else elements.vertices_meet(where, items)
        ]

    def can_follow(self, with_handles: bool) -> bool:
        """A table of handles would double a graph that has nothing but its lists."""
        return not (self._is_bare and (with_handles or self._edges.are_patched))

    def follow(
        self, near: Int32s, ways: int, label: Label | None, far: Int32s, tests: Sequence[ValueTest], with_handles: bool
    ) -> tuple[Candidates, list[int]]:
        """The edges at each vertex or, unless `far` is empty, those to its far end. As `find`."""
        properties, edges = self.properties(True), self._edges
        ranges, unsettled = properties.ranges(tests, _LEAST_SORTED * len(near))
        codes = None if label is None else self._elements.codes.meeting(label)
        if codes is not None and not (len(codes) and edges.have_labels):
            return Candidates.of(Entries(), spans_of(0, 0, 0)), []
        code = int(codes[0]) if codes is not None and len(codes) == 1 and edges.loaded_codes is not None else _ANY_LABEL
        narrowing = None if len(far) else next((each for each in ranges if not each.outside), None)
        lists = narrowing and self._store.held(narrowing.column.loaded, (narrowing.sort, code, ways))
        if not lists:
            with_handles = with_handles or bool(tests) or codes is not None or edges.are_patched
            lists = self._plain_lists(with_handles) if code == _ANY_LABEL else self._labelled_lists(code)
        spans = np.empty((len(near) * ways.bit_count() * (1 + edges.are_patched), 4), np.int64)
        lows, highs = (narrowing.lows, narrowing.highs) if narrowing else (NO_INT64S, NO_INT64S)
        how = ways | SKIPPING_LOOPS * (ways == LEAVING | ENTERING and self._info.has_loops)
        count, total = find_spans(lists, edges.touched[0], near, how, far, lows, highs, spans)
        sieves = [(keep_unmarked, (self._dead,))] if edges.are_patched else []
        if edges.are_patched or code == _ANY_LABEL:
            sieves += self.label_sieves(True, label)
        if len(lists.keys) and not edges.are_patched:
            ranges = [each for each in ranges if each is not narrowing]
        elif narrowing and not len(lists.keys) and total >= _LEAST_SORTED * len(near):
            self._pay_towards_sorting(narrowing, code, ways, total)
        entries = Entries(lists.far_ends, lists.handles, len(lists.far_ends), *edges.touched)
        return Candidates(entries, spans[:count], total, [*sieves, *map(properties.sieve, ranges)]), unsettled

    def label_sieves(self, of_edges: bool, label: Label | None) -> list[Sieve]:
        if label is None:
            return []
        wanted, edges = self._elements.codes.meeting(label), self._edges
        if not of_edges:
            return [(keep_labelled, (False, self._elements.vertex_label_codes, NO_INT32S, wanted))]
        loaded = edges.loaded_codes
        if loaded is None:
            loaded = self._store.get(self._owner, "no labels", partial(np.full, edges.loaded, NO_LABEL, np.int32))
        return [(keep_labelled, (True, loaded, edges.later_codes, wanted))]

    def leads_to(self, edge_label: Label | None, ways: int, label: Label) -> bool:
        """Whether it is known that all such edges lead to vertices of the label."""
        if (known := self._leads_to.get(name := (edge_label, ways, label))) is None:
            codes = NO_INT32S if edge_label is None else self._elements.codes.meeting(edge_label)
            if len(codes) != 1 or self._edges.loaded_codes is None:
                return False
            sides = {LEAVING: [1], ENTERING: [0]}.get(ways, [0, 1]) if self._info.directed else [0, 1]
            labels, edges = self._elements.vertex_label_codes, self._edges
            later = edges.ends(edges.loaded + np.flatnonzero(edges.later_codes == codes[0]))
            changed = self._changed[self._changed < len(self._loaded_labels)]
            found = [
                labels[changed[(labels[changed] != self._loaded_labels[changed]) & self._have_edges(changed)]],
                *(labels[later[side][self._have_edges(later[side])]] for side in sides),
                *(self._end_codes(int(codes[0]))[side] for side in sides),
            ]
            known = set(np.concatenate(found).tolist()) <= set(self._elements.codes.meeting(label).tolist())
            self._leads_to = {name: known, **self._leads_to} if len(self._leads_to) < _MOST_KNOWN else {}
        return known

    def count(self, of_edges: bool, label: Label | None) -> int:
        if label is None:
            return self._edges.count if of_edges else self._info.vertex_count
        if not (count := self._counts.get((of_edges, label), 0)):
            names = self._elements.edge_label_names if of_edges else self._elements.vertex_label_names
            if (count := int(names.uses[self._elements.codes.meeting(label)].sum())) and isinstance(label, str):
                self._counts[of_edges, label] = count
        return count

    def sample(self, of_edges: bool, label: Label | None) -> Int32s:
        """At even steps among the loaded items, some of which may be gone."""
        size = self._edges.loaded if of_edges else self._owner.bound
        if label is None or (of_edges and self._edges.loaded_codes is None):
            return _even_steps(size)
        order = self._label_order(of_edges)
        starts, ends = order.spans(self._elements.codes.meeting(label))
        places = _even_steps(int((reach := (ends - starts).cumsum())[-1:].sum()))
        return order.items[places + (ends - reach)[reach.searchsorted(places, "right")]]

    @property
    def bytes_when_built(self) -> int:
        columns = *self._elements.vertex_columns.values(), *self._elements.edge_columns.values()
        return _EDGE_BYTES * self._edges.count + sum(_VALUE_BYTES * each.loaded.length for each in columns)

    def build(self) -> None:
        """All that a first query may want. A graph with neither properties nor labelled edges wants none."""
        for of_edges in (False, True):
            properties = self.properties(of_edges)
            for column in properties.columns.values():
                for sort in properties.sample(column).sorts:
                    properties.index(column, sort)
        if self._edges.loaded_codes is not None:
            counts = np.diff(self._label_order(True).starts)[1:]
            for code in np.flatnonzero(counts * _COMMON_LABEL > self._owner.bound).tolist():
                self._labelled_lists(code)
                self._end_codes(code)
        if not self._is_bare:
            self._owner.entry_handles()
            self._label_order(False)

    @property
    def _is_bare(self) -> bool:
        return not (self._elements.edges_carry_something or self._elements.vertex_columns)

    @cached_property
    def _dead(self) -> Words:
        dead = self._edges.dead
        return row_of(dead.astype(np.int32), dead[-1] + 1) if len(dead) else NO_WORDS

    def _scan(self, of_edges: bool, label: Label | None, rows: int) -> Candidates:
        edges, every_row = self._edges, np.arange(rows)
        sieves: list[Sieve] = [(keep_unmarked, (self._dead,))] if of_edges and len(self._dead) else []
        if label is None or self.count(of_edges, label) == self.count(of_edges, None):
            size = edges.handle_bound if of_edges else self._info.vertex_count
            numbers = NO_INT32S if of_edges or size == self._info.number_bound else self._facts.in_use.numbers
            return Candidates.of(Entries(numbers, loaded=size), spans_of(every_row, 0, size), sieves)
        order = self._label_order(of_edges)
        starts, ends = order.spans(self._elements.codes.meeting(label))
        later = np.arange(edges.loaded, edges.handle_bound) if of_edges else self._changed.astype(np.int64)
        entries = Entries(order.items, order.items, len(order.items), later, later if of_edges else later + UNMARKED)
        if len(later):
            starts, ends = np.append(starts, entries.loaded), np.append(ends, entries.loaded + len(later))
            sieves += [] if of_edges else [(keep_unmarked, (row_of(self._changed, later[-1] + 1),))]
            sieves += self.label_sieves(of_edges, label)
        spans = spans_of(every_row.repeat(len(starts)), np.tile(starts, rows), np.tile(ends, rows))
        return Candidates.of(entries, spans, sieves)

    def _label_order(self, of_edges: bool) -> LabelOrder:
        codes = self._edges.loaded_codes if of_edges else self._loaded_labels
        return self._store.get(self._owner, of_edges, lambda: LabelOrder.of(NO_INT32S if codes is None else codes))

    def _plain_lists(self, with_handles: bool) -> Lists:
        index = self._owner
        handles = index.entry_handles() if with_handles else NO_INT32S
        return Lists(index.adjacency.offsets, index.bound, index.bound * index.directed, index.adjacency[1], handles)

    def _labelled_lists(self, code: int) -> Lists:
        return self._store.get(self._owner, ("lists", code), lambda: self._lists(code, None, LEAVING | ENTERING))

    def _lists(self, code: int, keys: Int64s | None, ways: int) -> Lists:
        """In the order of the keys, if there are any, and then only of the edges that have one."""
        index, handles = self._owner, self._loaded_handles(code)
        sources, targets = index.ends(handles)
        if keys is None:
            return lists_of(handles, (sources, targets), NO_INT64S, index.bound, index.directed, ways)
        keys, rows = KeyOrder.of(keys[handles])
        return lists_of(handles[rows], (sources[rows], targets[rows]), keys, index.bound, index.directed, ways)

    def _loaded_handles(self, code: int) -> Int32s:
        if code == _ANY_LABEL:
            return np.arange(self._edges.loaded, dtype=np.int32)
        order = self._label_order(True)
        return order.items[slice(*order.starts.take([code + 1, code + 2], mode="clip"))]

    def _end_codes(self, code: int) -> "_EndCodes":
        def find() -> _EndCodes:
            ends = self._owner.ends(self._loaded_handles(code))
            return _EndCodes(*(np.bincount(self._loaded_labels[each] + 1).nonzero()[0] - 1 for each in ends))

        return self._store.get(self._owner, ("ends", code), find)

    def _have_edges(self, vertices: Int32s) -> Bools:
        facts = self._facts.by_number
        return facts.out_degrees[vertices] + facts.in_degrees[vertices] + facts.loops[vertices] > 0

    def _pay_towards_sorting(self, wanted: KeyRange, code: int, ways: int, tested: int) -> None:
        owner, name, keys = wanted.column.loaded, (wanted.sort, code, ways), wanted.keys.loaded
        # The keys of entering edges lie scattered.
        cost = tested * (SCATTERED if ways & ENTERING else 1)
        size = self._edges.loaded if code == _ANY_LABEL else len(self._loaded_handles(code))
        if len(keys) and self._store.is_paid_for(owner, name, cost / (_SORTING_COST * (1 + size))):
            self._store.get(owner, name, partial(self._lists, code, keys, ways))


def _even_steps(count: int) -> Int32s:
    size = min(count, _SAMPLE_SIZE)
    return ((2 * np.arange(size) + 1) * count // max(1, 2 * size)).astype(np.int32)
