"""Finds pages by title and by id, a whole column at a time."""

from typing import NamedTuple

import numpy as np

from motifbase.kernels.compilation import borrowing_kernel, helper

ABSENT = -1


class Titles(NamedTuple):
    namespaces: np.ndarray
    offsets: np.ndarray
    text: np.ndarray


class TitleIndex:
    """A hash table that is built once. Arrow's `index_in` would build its own anew for every chunk of links."""

    def __init__(self, titles: Titles) -> None:
        self._titles = titles
        self._slots = np.full(2 << len(titles.namespaces).bit_length(), ABSENT, np.int32)
        self._probe(titles, insert=True)

    def find(self, titles: Titles) -> np.ndarray:
        return self._probe(titles, insert=False)

    def _probe(self, titles: Titles, insert: bool) -> np.ndarray:
        found = np.empty(len(titles.namespaces), np.int32)
        _probe(self._slots, self._titles, titles, insert, found)
        return found


class IdMap:
    """Ids of up to 63 bits to 32-bit values: a plain array where the ids are dense, else a binary search."""

    def __init__(self, ids: np.ndarray, values: np.ndarray) -> None:
        self._sorted_ids = None
        if ids.min(initial=0) >= 0 and (top := int(ids.max(initial=0))) <= 16 * len(ids) + (1 << 16):
            self._values = np.full(top + 2, ABSENT, np.int32)
            self._values[ids] = values
        else:
            order = np.argsort(ids)
            self._sorted_ids, self._values = ids[order], values[order]

    def find(self, ids: np.ndarray) -> np.ndarray:
        if self._sorted_ids is None:
            return self._values[np.clip(ids, -1, len(self._values) - 1)]
        places = np.minimum(np.searchsorted(self._sorted_ids, ids), len(self._values) - 1)
        return np.where(self._sorted_ids[places] == ids, self._values[places], ABSENT)


@borrowing_kernel
def _probe(slots: np.ndarray, known: Titles, asked: Titles, insert: bool, found: np.ndarray) -> None:
    mask = len(slots) - 1
    for row in range(len(found)):
        slot = _hash(asked, row) & mask
        while slots[slot] != ABSENT and not _same(known, slots[slot], asked, row):
            slot = (slot + 1) & mask
        if insert and slots[slot] == ABSENT:
            slots[slot] = row
        found[row] = slots[slot]


@helper
def _hash(titles: Titles, row: int) -> int:
    """FNV-1a, with the well-mixed high bits folded down."""
    value = np.uint64(titles.namespaces[row]) ^ np.uint64(0xCBF29CE484222325)
    for position in range(titles.offsets[row], titles.offsets[row + 1]):
        value = (value * np.uint64(0x100000001B3)) ^ np.uint64(titles.text[position])
    return np.int64((value * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(31))  # type: ignore[return-value]


@helper
def _same(left: Titles, left_row: int, right: Titles, right_row: int) -> bool:
    left_start, right_start = left.offsets[left_row], right.offsets[right_row]
    length = left.offsets[left_row + 1] - left_start
    if length != right.offsets[right_row + 1] - right_start or left.namespaces[left_row] != right.namespaces[right_row]:
        return False
    same = 0
    while same < length and left.text[left_start + same] == right.text[right_start + same]:
        same += 1
    return same == length
