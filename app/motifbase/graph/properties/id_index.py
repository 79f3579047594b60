"""Finds a vertex's number from its id, without a Python object for every id."""

from collections.abc import Sequence

import numpy as np

from motifbase.graph.adjacency_lists import first_from
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Bytes, Int64s, Texts, Words

_FNV_START, _FNV_PRIME = np.uint64(0xCBF29CE484222325), np.uint64(0x100000001B3)
_NUMBER_BITS = np.uint64(0xFFFFFFFF)


class IdIndex:
    """One sorted word a vertex: the upper half of its id's hash, then its number."""

    def __init__(self, ids: Texts) -> None:
        self._ids, self._keys = ids, np.empty(len(ids.offsets) - 1, np.uint64)
        _key_each(self._ids, self._keys)
        self._keys.sort()

    def find(self, ids: Sequence[str]) -> dict[str, int]:
        # No id is empty or holds a NUL.
        wanted = [id for id in ids if id and "\0" not in id]
        numbers, joined = (
            np.empty(len(wanted), np.int64),
            bytearray("\0".join(wanted), errors="surrogatepass", encoding="utf-8"),
        )
        _find_each(self._keys, *self._ids, np.frombuffer(joined, np.uint8), numbers)
        return {id: number for id, number in zip(wanted, numbers.tolist(), strict=True) if number >= 0}


@borrowing_kernel
def _key_each(ids: Texts, keys: Words) -> None:
    for number in range(len(keys)):
        keys[number] = _hash(ids.data[ids.offsets[number] : ids.offsets[number + 1]]) | np.uint64(number)


@borrowing_kernel
def _find_each(keys: Words, offsets: Int64s, data: Bytes, joined: Bytes, numbers: Int64s) -> None:
    """`joined` are the wanted ids, with NULs between. One that is not there gets -1."""
    last = -1
    for i in range(len(numbers)):
        first = last = last + 1
        while last < len(joined) and joined[last]:
            last += 1
        wanted, numbers[i] = _hash(joined[first:last]), -1
        for key in keys[first_from(keys, 0, len(keys), wanted) :]:  # type: ignore[arg-type]
            number = np.int64(key & _NUMBER_BITS)
            if key & ~_NUMBER_BITS != wanted:
                break
            if _are_equal(data[offsets[number] : offsets[number + 1]], joined[first:last]):
                numbers[i] = number


@helper
def _hash(text: Bytes) -> np.uint64:
    value = _FNV_START
    for byte in text:
        value = (value ^ np.uint64(byte)) * _FNV_PRIME
    return (value * _FNV_PRIME) & ~_NUMBER_BITS


@helper
def _are_equal(one: Bytes, other: Bytes) -> bool:
    same = len(one) == len(other)
    for position in range(len(one) * same):
        same &= one[position] == other[position]
    return same
