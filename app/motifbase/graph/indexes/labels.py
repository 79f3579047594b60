"""The vertices and the edges of each label, in one version."""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from motifbase.graph.indexes.candidates import (
    NO_INT32S,
    NO_WORDS,
    UNMARKED,
    Candidates,
    Entries,
    Sieve,
    keep_labelled,
    keep_unmarked,
    spans_of,
)
from motifbase.graph.indexes.lists import ENTERING, LEAVING
from motifbase.graph.indexes.store import History
from motifbase.graph.memory_elements import MemoryElements
from motifbase.graph.overlay.vertices import Facts
from motifbase.graph.remembering import with_newest
from motifbase.kernels.bits import row_of
from motifbase.model.arrays import NO_LABEL, Bools, Int32s, Int64s, Words
from motifbase.model.graph import GraphInfo
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.labels import Label

_SAMPLE_SIZE, _UNGROUPED_SAMPLE_SIZE = 128, 4096
# Of the answers that a version remembers
_MOST_KNOWN = 256
# Each row has a span for each code of its label. Beyond so many spans, all items are scanned.
_MOST_SPANS = 1 << 18


class LabelOrder(NamedTuple):
    """The loaded items with code c are `items[starts[c + 1]:starts[c + 2]]`, ascending."""

    starts: Int64s
    items: Int32s

    @classmethod
    def of(cls, codes: Int32s) -> "LabelOrder":
        counts = np.bincount(codes + 2, minlength=2)
        # Short integers get a radix sort.
        items = codes.astype(np.int16 if len(counts) < 1 << 15 else np.int32).argsort(kind="stable")
        return cls(counts.cumsum(), items.astype(np.int32))

    def spans(self, codes: Int32s) -> tuple[Int64s, Int64s]:
        return self.starts.take(codes + 1, mode="clip"), self.starts.take(codes + 2, mode="clip")

    def having(self, code: int) -> Int32s:
        return self.items[slice(*self.starts.take([code + 1, code + 2], mode="clip"))]


class LabelIndexes:
    def __init__(self, elements: MemoryElements, facts: Facts, info: GraphInfo, history: History) -> None:
        self._elements, self._edges, self._facts, self._info = elements, elements.edges, facts, info
        (self._store, self._loaded_labels, self._changed), self._loaded = history, elements.edges.index
        self._leads_to: dict[tuple[Label | None, int, Label], bool] = {}
        self._counts: dict[tuple[bool, Label], int] = {}

    @cached_property
    def dead(self) -> Words:
        """Marks the handles of the edges that are gone."""
        dead = self._edges.dead
        return row_of(dead.astype(np.int32), dead[-1] + 1) if len(dead) else NO_WORDS

    def order(self, of_edges: bool) -> LabelOrder:
        codes = self._edges.loaded_codes if of_edges else self._loaded_labels
        return self._store.get(self._loaded, of_edges, lambda: LabelOrder.of(NO_INT32S if codes is None else codes))

    @property
    def _groups_edges(self) -> bool:
        return self._edges.loaded_codes is not None and self._loaded.keeper.indexes_edges

    def only_code(self, edge_label: Label | None) -> int | None:
        """If it stands for just one, and the loaded edges may be grouped by their labels."""
        if edge_label is None or not self._groups_edges:
            return None
        return int(codes[0]) if len(codes := self._elements.codes.meeting(edge_label)) == 1 else None

    def count(self, of_edges: bool, label: Label | None) -> int:
        if label is None:
            return self._edges.count if of_edges else self._info.vertex_count
        if (count := self._counts.get((of_edges, label))) is None:
            names = self._elements.edge_label_names if of_edges else self._elements.vertex_label_names
            count = int(names.uses[self._elements.codes.meeting(label)].sum())
            self._counts = with_newest(self._counts, {(of_edges, label): count}, _MOST_KNOWN)
        return count

    def sample_edges(self, label: Label | None) -> Int64s:
        """At even steps among the loaded ones, some of which may be gone."""
        if label is None or self._edges.loaded_codes is None:
            return _even_steps(self._edges.loaded)
        if not self._groups_edges:
            handles = _even_steps(self._edges.loaded, _UNGROUPED_SAMPLE_SIZE)
            handles = handles[self._elements.edges_pass(EdgeTest(label), handles)]
            return handles[_even_steps(len(handles))]
        starts, ends = (order := self.order(True)).spans(self._elements.codes.meeting(label))
        places = _even_steps(int((reach := (ends - starts).cumsum())[-1:].sum()))
        return order.items[places + (ends - reach)[reach.searchsorted(places, "right")]].astype(np.int64)

    def sieves(self, of_edges: bool, label: Label | None) -> list[Sieve]:
        if label is None:
            return []
        wanted, edges = self._elements.codes.meeting(label), self._edges
        if not of_edges:
            return [(keep_labelled, (False, self._elements.vertex_label_codes, NO_INT32S, wanted))]
        if (loaded := edges.loaded_codes) is None:
            loaded = self._store.get(self._loaded, "no labels", partial(np.full, edges.loaded, NO_LABEL, np.int32))
        return [(keep_labelled, (True, loaded, edges.later_codes, wanted))]

    def scan(self, of_edges: bool, label: Label | None, rows: int) -> Candidates:
        """All that have the label, for each row."""
        edges, every_row = self._edges, np.arange(rows)
        sieves: list[Sieve] = [(keep_unmarked, (self.dead,))] if of_edges and len(self.dead) else []
        is_on_all = self.count(of_edges, label) == self.count(of_edges, None)
        is_ungrouped = of_edges and not self._loaded.keeper.indexes_edges
        if (
            is_on_all
            or is_ungrouped
            or label is None
            or rows * len(codes := self._elements.codes.meeting(label)) > _MOST_SPANS
        ):
            size = edges.handle_bound if of_edges else self._info.vertex_count
            numbers = NO_INT32S if of_edges or size == self._info.number_bound else self._facts.in_use.numbers
            sieves += self.sieves(of_edges, None if is_on_all else label)
            return Candidates.of(Entries(numbers, loaded=size), spans_of(every_row, 0, size), sieves)
        starts, ends = (order := self.order(of_edges)).spans(codes)
        later = np.arange(edges.loaded, edges.handle_bound) if of_edges else self._changed.astype(np.int64)
        entries = Entries(order.items, order.items, len(order.items), later, later if of_edges else later + UNMARKED)
        if len(later):
            starts, ends = np.append(starts, entries.loaded), np.append(ends, entries.loaded + len(later))
            sieves += [] if of_edges else [(keep_unmarked, (row_of(self._changed, later[-1] + 1),))]
            sieves += self.sieves(of_edges, label)
        spans = spans_of(every_row.repeat(len(starts)), np.tile(starts, rows), np.tile(ends, rows))
        return Candidates.of(entries, spans, sieves)

    def leads_to(self, edge_label: Label | None, ways: int, label: Label) -> bool:
        """Whether it is known that all such edges lead to vertices of the label."""
        if (known := self._leads_to.get(name := (edge_label, ways, label))) is None:
            code, wanted = self.only_code(edge_label), self._elements.codes.meeting(label).tolist()
            known = code is not None and set(self._far_codes(code, ways).tolist()).issubset(wanted)
            self._leads_to = with_newest(self._leads_to, {name: known}, _MOST_KNOWN)
        return known

    def end_codes(self, code: int) -> tuple[Int64s, ...]:
        """Those that the sources, and the targets, of the edges with this code had at the load."""

        def find() -> tuple[Int64s, ...]:
            ends = self._loaded.ends(self.order(True).having(code).astype(np.int64))
            return tuple(np.bincount(self._loaded_labels[each] + 1).nonzero()[0] - 1 for each in ends)

        return self._store.get(self._loaded, ("ends", code), find)

    def _far_codes(self, code: int, ways: int) -> Int64s:
        """At least all that the far ends of such edges have now."""
        labels, edges = self._elements.vertex_label_codes, self._edges
        changed = self._changed[self._changed < len(self._loaded_labels)]
        vertices = [changed[labels[changed] != self._loaded_labels[changed]]]
        later, codes = edges.ends(edges.loaded + np.flatnonzero(edges.later_codes == code)), []
        for side in {LEAVING: [1], ENTERING: [0]}.get(ways, [0, 1]) if self._info.directed else [0, 1]:
            vertices.append(later[side])
            codes.append(self.end_codes(code)[side])
        return np.concatenate([*codes, *(labels[each[self._have_edges(each)]] for each in vertices)])

    def _have_edges(self, vertices: Int32s) -> Bools:
        facts = self._facts.by_number
        return facts.out_degrees[vertices] + facts.in_degrees[vertices] + facts.loops[vertices] > 0


def _even_steps(count: int, most: int = _SAMPLE_SIZE) -> Int64s:
    size = min(count, most)
    return (2 * np.arange(size) + 1) * count // max(1, 2 * size)
