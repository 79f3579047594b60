"""The edges of one version: those that were loaded, but for the pairs of ends that edits have touched since.

All edges of a touched pair get new handles, after the last. Their old ones are dead.
"""

import copy
from collections.abc import Callable, Sequence

import numpy as np

from motifbase.graph.edge_index import EdgeIndex, narrow, rows_by_handle
from motifbase.graph.indexes.candidates import FAR_BITS
from motifbase.graph.properties.columns import Items, gathered
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.model.arrays import NO_LABEL, Adjacency, Int32s, Int64s, for_kernel, listed, positions_in
from motifbase.model.hosts.delta import Delta
from motifbase.model.hosts.elements import FoundEdges, Handles

_NONE = -1
_ENDS, _ORDINALS, _CODES = slice(0, 2), slice(2, 3), slice(3, 4)


class Edges:
    # A column for each new handle: its source, target, ordinal and label code
    _added: Int32s = np.empty((4, 0), np.int32)
    dead: Int64s = np.empty(0, np.int64)
    # Each edge of a touched pair, or _NONE if it has none, under the `_key` of each end. The keys ascend.
    _keys: Int64s = np.empty(0, np.int64)
    _handles: Int64s = np.empty(0, np.int64)

    def __init__(self, index: EdgeIndex, count: int, codes: Int32s | None, ordinals: np.ndarray | None) -> None:
        """`codes` and `ordinals` are by handle."""
        self.index, self.count, self.loaded, self.loaded_codes, self._ordinals = index, count, count, codes, ordinals
        self.have_labels = codes is not None

    @property
    def nbytes(self) -> int:
        parts = self.index, self.loaded_codes, self._ordinals, self._added, self.dead, self._keys, self._handles
        return sum(part.nbytes for part in parts if part is not None)

    @property
    def handle_bound(self) -> int:
        return self.count + len(self.dead)

    @property
    def are_patched(self) -> bool:
        return len(self._keys) > 0

    @property
    def touched(self) -> tuple[Int64s, Int64s]:
        return self._keys, self._handles

    @property
    def later_ends(self) -> tuple[Int32s, Int32s]:
        """Of the new handles."""
        return self._added[0], self._added[1]

    @property
    def later_codes(self) -> Int32s:
        """Of the new handles."""
        return self._added[_CODES][0]

    def patched(self, delta: Delta, replaced: Int64s) -> "Edges":
        """`replaced` are the handles that the delta's pairs have here."""
        edges, (sources, targets), pairs = copy.copy(self), delta.pairs, delta.edge_pairs
        added = np.stack((sources[pairs], targets[pairs], delta.edge_ordinals, delta.edge_labels))
        edges._added = np.concatenate((self._added, added), axis=1)
        edges.dead = np.sort(np.concatenate((self.dead, replaced)), kind="stable")
        edges.count += len(pairs) - len(replaced)
        edges.have_labels |= bool((delta.edge_labels != NO_LABEL).any())

        emptied = np.flatnonzero(np.bincount(pairs, minlength=len(sources)) == 0)
        handles = np.concatenate((self.handle_bound + np.arange(len(pairs)), np.full(len(emptied), _NONE)))
        sources, targets = (ends[np.concatenate((pairs, emptied))] for ends in delta.pairs)
        back = (sources != targets) | self.index.directed
        keys = np.concatenate((self._key(True, sources, targets), self._key(False, targets, sources)[back]))
        order = np.argsort(keys, kind="stable")
        keys, handles = keys[order], np.concatenate((handles, handles[back]))[order]
        spans = self._keys.searchsorted(keys), self._keys.searchsorted(keys, "right")
        edges._keys, edges._handles = _spliced((self._keys, self._handles), *spans, slice(None), (keys, handles))
        return edges

    def ends(self, handles: Handles) -> tuple[Int32s, Int32s]:
        sources, targets = self._traits(handles, _ENDS, self.index.ends)
        return sources, targets

    def ordinals(self, handles: Handles) -> Int32s:
        return self._traits(handles, _ORDINALS, lambda some: [_gathered(self._ordinals, some, 0)])[0]

    def codes(self, handles: Items) -> Int32s:
        return self._traits(handles, _CODES, lambda some: [_gathered(self.loaded_codes, some, NO_LABEL)])[0]

    def handles_at(self, places: range) -> Handles:
        """Of the living handles, in ascending order, those at consecutive places."""
        living_before = self.dead - np.arange(len(self.dead))
        first, last = living_before.searchsorted((places.start, places.stop - 1), "right").tolist()
        start, stop = places.start + first, places.stop + max(first, last)
        if first >= last:
            return range(start, stop)
        return np.delete(np.arange(start, stop), self.dead[first:last] - start)

    def by_handle(self, rows: Int32s) -> Int32s:
        """From what `rows_by_handle` gives, which knows of no edits, each handle's row; -1 for the dead."""
        if not self.are_patched:
            return rows
        living, placed = self.handles_at(range(self.count)), np.full(self.handle_bound, -1, np.int32)
        placed[listed(living)[rows_by_handle(self.index.directed, *self.ends(living), self.ordinals(living))]] = rows
        return placed

    def found(self, vertices: Int32s, outgoing: bool, far_ends: Int32s | None = None) -> FoundEdges:
        """Those at each vertex, or only those that lead to its far end."""
        found = self.index.edges(vertices, outgoing, far_ends)
        if not self.are_patched:
            return found
        firsts, lasts = self._spans(vertices, outgoing, far_ends)
        if not (more := int((lasts - firsts).sum())):
            return found
        merged = FoundEdges._make(np.empty(len(column) + more, column.dtype) for column in found)
        count = _merge(found, self._keys, self._handles, firsts, lasts, merged)
        return FoundEdges._make(column[:count] for column in merged)

    def lists(self, vertices: Int32s, outgoing: bool, with_handles: bool) -> Adjacency:
        """Of ascending vertices."""
        lists = self.index.lists(vertices, outgoing, with_handles)
        if not (touched := self._touched(vertices, outgoing)):
            return lists
        firsts, lasts = narrow(lists.neighbors, touched.far_ends, lists.offsets, touched.questions)
        real, growth = touched.handles != _NONE, np.zeros(len(lists.offsets), np.int64)
        np.add.at(growth, touched.questions[real] + 1, 1)
        np.subtract.at(growth, lists.offsets.searchsorted(_distinct_places(firsts, lasts), "right"), 1)
        columns = _spliced(lists[1 : 2 + with_handles], firsts, lasts, real, (touched.far_ends, touched.handles))
        return Adjacency(lists.offsets + growth.cumsum(), *columns)

    def _spans(self, vertices: Int32s, outgoing: bool, far_ends: Int32s | None) -> tuple[Int64s, Int64s]:
        """Among the keys."""
        least = self._key(outgoing, vertices, 0 if far_ends is None else far_ends)
        most = least | FAR_BITS if far_ends is None else least
        return self._keys.searchsorted(least), self._keys.searchsorted(most, "right")

    def _touched(self, vertices: Int32s, outgoing: bool) -> FoundEdges | None:
        if not self.are_patched:
            return None
        firsts, lasts = self._spans(vertices, outgoing, None)
        if not (lengths := lasts - firsts).any():
            return None
        places, questions = positions_in(firsts, lengths), np.arange(len(vertices)).repeat(lengths)
        return FoundEdges(questions, self._handles[places], (self._keys[places] & FAR_BITS).astype(np.int32))

    def _key(self, outgoing: bool, near: Int32s, far: Int32s | int) -> Int64s:
        return near.astype(np.int64) << 31 | far | (self.index.directed and not outgoing) << 62

    def _traits(self, handles: Items, rows: slice, of_loaded: Callable[..., Sequence[Int32s]]) -> Sequence[Int32s]:
        if not self._added.size or not (is_new := listed(handles) >= self.loaded).any():
            return of_loaded(handles)
        handles, traits = listed(handles), np.empty((rows.stop - rows.start, len(handles)), np.int32)
        for row, loaded, added in zip(traits, of_loaded(handles[~is_new]), self._added[rows], strict=True):
            row[~is_new], row[is_new] = loaded, added[handles[is_new] - self.loaded]
        return list(traits)


@borrowing_kernel
def _merge(loaded: FoundEdges, keys: Int64s, handles: Int64s, firsts: Int64s, lasts: Int64s, out: FoundEdges) -> int:
    """Each question's touched pairs take the place of their loaded edges. Gives how many edges there are."""
    count = old = 0
    for question in range(len(firsts)):
        for new in range(firsts[question], lasts[question] + 1):
            far = keys[new] & FAR_BITS if new < lasts[question] else FAR_BITS + 1
            while old < len(loaded.questions) and loaded.questions[old] == question and loaded.far_ends[old] <= far:
                out.questions[count], out.handles[count] = question, loaded.handles[old]
                out.far_ends[count] = loaded.far_ends[old]
                count, old = count + (loaded.far_ends[old] < far), old + 1
            if new < lasts[question] and handles[new] != _NONE:
                out.questions[count], out.handles[count], out.far_ends[count] = question, handles[new], far
                count += 1
    return count


def _gathered(column: np.ndarray | None, handles: Items, otherwise: int) -> Int32s:
    return np.full(len(handles), otherwise, np.int32) if column is None else for_kernel(gathered(column, handles))


def _distinct_places(firsts: Int64s, lasts: Int64s) -> Int64s:
    """In spans that ascend, and may repeat."""
    return positions_in(firsts, (lasts - firsts) * np.append(lasts[:-1] <= firsts[1:], True)[: len(firsts)])


def _spliced(
    columns: Sequence[np.ndarray], firsts: Int64s, lasts: Int64s, real: np.ndarray | slice, new: Sequence[np.ndarray]
) -> list[np.ndarray]:
    """The columns without the spans, and with each real one of the new values where its span was."""
    gone = _distinct_places(firsts, lasts)
    places = firsts[real] - gone.searchsorted(firsts[real])
    places += np.arange(len(places))
    is_old = np.ones(len(columns[0]) - len(gone) + len(places), np.bool_)
    is_old[places] = False
    spliced = [np.empty(len(is_old), column.dtype) for column in columns]
    for result, column, values in zip(spliced, columns, new, strict=False):
        result[is_old], result[places] = np.delete(column, gone) if len(gone) else column, values[real]
    return spliced
