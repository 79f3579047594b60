"""Finds the edges at some vertices in one version, in whichever lists suit the question."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from motifbase.graph.indexes.candidates import (
    NO_INT32S,
    NO_INT64S,
    SCATTERED,
    Candidates,
    Entries,
    Sieve,
    keep_unmarked,
)
from motifbase.graph.indexes.keys import KeyOrder
from motifbase.graph.indexes.labels import LabelIndexes
from motifbase.graph.indexes.lists import ENTERING, LEAVING, SKIPPING_LOOPS, Lists, find_spans, lists_of
from motifbase.graph.indexes.properties import KeyRange
from motifbase.graph.indexes.store import Store
from motifbase.graph.overlay.edges import Edges
from motifbase.graph.remembering import with_newest
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.labels import Label

# Lists are sorted by a property once a range of it has been tested on this multiple of their entries,
_SORTING_COST = 16
# in lists that are at least this long on average.
LEAST_SORTED = 8
# Of the labels whose lists a version remembers
_MOST_KNOWN = 256


class Labelled(NamedTuple):
    """Where the edges of a label are found."""

    # If it stands for just one
    code: int | None
    lists: Lists
    entries: Entries
    sieves: Sequence[Sieve]


class EdgeLists:
    def __init__(self, edges: Edges, labels: LabelIndexes, store: Store, has_loops: bool) -> None:
        self._edges, self._loaded, self._labels, self._store = edges, edges.index, labels, store
        self.both_ways = LEAVING | ENTERING | SKIPPING_LOOPS * has_loops
        self._touched = edges.touched
        self._known: dict[tuple[Label | None, bool], Labelled] = {}

    def candidates(
        self, near: Int32s, ways: int, label: Label | None, far: Int32s, ranges: Sequence[KeyRange], with_handles: bool
    ) -> tuple[Candidates, Sequence[KeyRange]]:
        """With the ranges that are left to test."""
        narrowing = next((each for each in ranges if not each.outside), None) if ranges and not len(far) else None
        code, lists, entries, sieves = self.having(label, with_handles, ways, narrowing)
        touched = self._touched[0]
        lows, highs = (narrowing.lows, narrowing.highs) if narrowing else (NO_INT64S, NO_INT64S)
        spans = np.empty((len(near) * ways.bit_count() * (2 if len(touched) else 1), 4), np.int64)
        how = self.both_ways if ways == LEAVING | ENTERING else ways
        count, total = find_spans(lists, touched, near, how, far, lows, highs, spans)
        # The overlay's edges are in no order of keys.
        if len(lists.keys) and not len(touched):
            ranges = [each for each in ranges if each is not narrowing]
        elif narrowing and not len(lists.keys) and total >= LEAST_SORTED * len(near):
            self.pay_towards_sorting(narrowing, code, ways, total)
        return Candidates(entries, spans[:count], total, sieves), ranges

    def having(self, label: Label | None, with_handles: bool, ways: int, order: KeyRange | None) -> Labelled:
        """In the order of that range's column, if such lists have been paid for."""
        found = self._known.get((label, with_handles)) or self._find(label, with_handles)
        if order and (in_order := self._store.held(order.column.loaded, (order.sort, found.code, ways))):
            return Labelled(found.code, in_order, self._entries(in_order), found.sieves)
        return found

    def labelled(self, code: int) -> Lists:
        return self._store.get(self._loaded, ("lists", code), lambda: self._made(code, None, LEAVING | ENTERING))

    def _find(self, label: Label | None, with_handles: bool) -> Labelled:
        code, is_patched = self._labels.only_code(label), self._edges.are_patched
        lists = self._plain(with_handles or label is not None or is_patched) if code is None else self.labelled(code)
        # The overlay's edges have any label.
        sieves: list[Sieve] = [(keep_unmarked, (self._labels.dead,))] if is_patched else []
        sieves += self._labels.sieves(True, label if is_patched or code is None else None)
        found = Labelled(code, lists, self._entries(lists), sieves)
        self._known = with_newest(self._known, {(label, with_handles): found}, _MOST_KNOWN)
        return found

    def _entries(self, lists: Lists) -> Entries:
        return Entries(lists.far_ends, lists.handles, len(lists.far_ends), *self._touched)

    def _plain(self, with_handles: bool) -> Lists:
        index = self._loaded
        handles = index.entry_handles() if with_handles else NO_INT32S
        return Lists(index.adjacency.offsets, index.bound, index.bound * index.directed, index.adjacency[1], handles)

    def pay_towards_sorting(
        self, wanted: KeyRange, code: int | None, ways: int, tested: int, aside: bool = False
    ) -> None:
        owner, name, keys = wanted.column.loaded, (wanted.sort, code, ways), wanted.keys.loaded
        # The keys of entering edges lie scattered.
        cost = tested * (SCATTERED if ways & ENTERING else 1)
        size = self._edges.loaded if code is None else len(self._labels.order(True).having(code))
        share, make = cost / (_SORTING_COST * (1 + size)), self._store.make_aside if aside else self._store.get
        if len(keys) >= self._edges.loaded and self._store.is_paid_for(owner, name, share):
            make(owner, name, partial(self._made, code, keys, ways))

    def _made(self, code: int | None, keys: Int64s | None, ways: int) -> Lists:
        """In the order of the keys, if there are any, and then only of the edges that have one."""
        index, every = self._loaded, partial(np.arange, self._edges.loaded, dtype=np.int32)
        handles = every() if code is None else self._labels.order(True).having(code)
        sources, targets = index.ends(handles.astype(np.int64))
        if keys is None:
            return lists_of(handles, (sources, targets), NO_INT64S, index.bound, index.directed, ways)
        keys, rows = KeyOrder.of(keys[handles])
        return lists_of(handles[rows], (sources[rows], targets[rows]), keys, index.bound, index.directed, ways)
