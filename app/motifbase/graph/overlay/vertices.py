"""The vertices of one version: their ids, and their facts."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.graph.overlay.sharing import GrowingTexts, Revision, spare_numbers
from motifbase.graph.properties.id_index import IdIndex
from motifbase.model.arrays import Bools, Int32s, Texts
from motifbase.model.blocking import may_block
from motifbase.model.hosts.delta import Delta
from motifbase.model.hosts.elements import VertexFacts

_LABELS = VertexFacts._fields.index("labels")


class IdTexts(NamedTuple):
    texts: GrowingTexts
    # A bit for each number, and how many are not in use
    in_use: np.ndarray
    gaps: int

    @classmethod
    def of(cls, ids: pa.Array) -> "IdTexts":
        (texts := GrowingTexts()).extend(Texts.of(ids))
        # Asking Arrow for NumPy's form would import pandas.
        in_use = np.asarray(ids.is_valid()) if ids.null_count else np.ones(len(ids), np.bool_)
        return cls(texts, np.packbits(in_use, bitorder="little"), ids.null_count)


class Ids:
    """A number is never used twice, so all versions share the texts, and differ only in which are in use."""

    def __init__(self, ids: IdTexts) -> None:
        self._texts, self._numbers = ids.texts, _Numbers(ids.texts.texts)
        self._settle(ids.in_use, ids.gaps)

    def patched(self, delta: Delta) -> "Ids":
        bound, in_use = len(self.array), np.array([id is not None for id in delta.ids], np.bool_)
        known = int(delta.numbers.searchsorted(bound))
        if known == len(in_use) and in_use.all():
            return self
        assert len(self._texts) == bound
        self._texts.extend(Texts.of(pa.array(delta.ids[known:], pa.large_string())))
        for number, id in enumerate(delta.ids[known:], bound):
            if id is not None:
                self._numbers.added.setdefault(id, []).append(number)
        bits = np.append(self._bits, np.zeros(len(self._texts) // 8 + 1 - len(self._bits), np.uint8))
        places, masks = delta.numbers >> 3, (1 << (delta.numbers & 7)).astype(np.uint8)
        np.bitwise_or.at(bits, places, masks)
        np.bitwise_xor.at(bits, places[~in_use], masks[~in_use])
        ids = copy.copy(self)
        ids._settle(bits, len(self._texts) - delta.info.vertex_count)
        return ids

    def find(self, ids: Sequence[str]) -> dict[str, int]:
        found, added = self._numbers.loaded.find(ids), self._numbers.added
        if not (added or self.gaps):
            return found
        ever = *found.items(), *((id, number) for id in ids for number in added.get(id, ()))
        return {id: number for id, number in ever if number < len(self.array) and self.array[number].is_valid}

    @property
    def are_indexed(self) -> bool:
        return "loaded" in vars(self._numbers)

    def _settle(self, bits: np.ndarray, gaps: int) -> None:
        self._bits, self.gaps = bits, gaps
        # Unlike `array`, it keeps the ids of vertices that have been removed since the load.
        self.ever = self._texts.texts.as_arrow(pa.large_string())
        buffers = [pa.py_buffer(bits), *self.ever.buffers()[1:]]
        self.array = pa.Array.from_buffers(self.ever.type, len(self.ever), buffers, gaps) if gaps else self.ever


class DeferredIds(Ids):
    """Of a graph without gaps. They are written out when something first asks for them, as a count never does."""

    def __init__(self, write: Callable[[], pa.Array]) -> None:
        self._write, self.gaps = write, 0

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        # In one step, since other threads may be reading
        vars(self).update(vars(written := Ids(IdTexts.of(self._write()))))
        return getattr(written, name)


class _Numbers:
    def __init__(self, ids: Texts) -> None:
        self._ids = ids
        self.added: dict[str, list[int]] = {}

    @cached_property
    def loaded(self) -> IdIndex:
        may_block()
        return IdIndex(self._ids)


class Facts:
    """Of every number, and of the numbers that are in use."""

    def __init__(self, cells: Int32s, bound: int, ids: Ids) -> None:
        """It takes for itself the cells, which come from `fact_cells`."""
        self._by_number, self._ids = _Table(cells, bound), ids
        self._in_use_wanted = False

    @property
    def by_number(self) -> VertexFacts:
        return self._by_number.facts

    @property
    def labels(self) -> Int32s:
        """By number."""
        return self._by_number.labels

    @property
    def in_use(self) -> VertexFacts:
        if not self._ids.gaps:
            return self.by_number
        self._in_use_wanted = True
        return self._in_use.facts

    @property
    def nbytes(self) -> int:
        return sum(table.cells.nbytes for table in self._tables)

    def shed(self) -> None:
        for table in self._tables:
            table.cells.shed()

    def patched(self, changed: VertexFacts, ids: Ids) -> "Facts":
        facts = object.__new__(Facts)
        facts._by_number, facts._ids, facts._in_use_wanted = self._by_number.patched(changed), ids, False
        # A new gap moves all that follow it, so that is left until somebody asks.
        if self._in_use_wanted and ids.gaps == self._ids.gaps:
            facts._in_use, facts._in_use_wanted = self._in_use.patched(changed), True
        return facts

    @cached_property
    def _in_use(self) -> "_Table":
        in_use: Bools = np.asarray(self._ids.array.is_valid())
        return _Table.of([column[in_use] for column in self.by_number])

    @property
    def _tables(self) -> list["_Table"]:
        return [self._by_number, *([self._in_use] if "_in_use" in vars(self) else ())]


def fact_cells(length: int) -> Int32s:
    """A row for each field of VertexFacts, with room for more vertices."""
    return np.zeros((len(VertexFacts._fields), length + spare_numbers(length)), np.int32)


class _Table:
    def __init__(self, cells: Int32s, length: int) -> None:
        self.cells, self._length = Revision(cells), length

    @classmethod
    def of(cls, columns: Sequence[Int32s], more: int = 0) -> "_Table":
        cells = fact_cells((length := len(columns[0])) + more)
        for row, column in zip(cells, columns, strict=True):
            row[:length] = column
        return cls(cells, length)

    @property
    def labels(self) -> Int32s:
        return self.cells.array[_LABELS, : self._length]

    @property
    def facts(self) -> VertexFacts:
        return VertexFacts._make(self.cells.array[:, : self._length])

    def patched(self, changed: VertexFacts) -> "_Table":
        """The numbers that it lacks come after all that it has."""
        places = self.facts.numbers.searchsorted(changed.numbers)
        is_new = places == self._length
        places[is_new] += np.arange(more := int(is_new.sum()))
        table = copy.copy(self) if self._length + more <= self.cells.shape[1] else _Table.of(self.facts, more)
        rows, width = table.cells.array.shape
        table.cells = table.cells.changed(np.arange(rows)[:, np.newaxis] * width + places, np.stack(changed))
        table._length += more
        return table
