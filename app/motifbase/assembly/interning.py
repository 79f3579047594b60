"""Numbers texts in order of first appearance, batch after batch, keeping each text once.

Arrow's own dictionary encoding cannot carry its table from one call to the next, so it would need every row in memory.
"""

import secrets
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numba import types
from numba.extending import intrinsic

from motifbase.assembly.files.columns import identity
from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Bytes, Int32s, Int64s, Texts
from motifbase.model.errors import TooLarge

MOST_NUMBERS = 2**31 - 2

# Texts shorter than a word, and numbers of so many digits, are their own key, which spares a look at the stored text.
_WORD_BYTES, _INLINE_DIGITS = 8, 18
_IS_NUMBER = 1 << 62
_GOLDEN = -0x61C8864680B583EB
_EMPTY = 0
# The table makes room for a whole step beforehand, so a step should be small beside a large table.
_STEP = 1 << 16
_AHEAD = 256


class _Table(NamedTuple):
    slots: Int64s
    seed: int
    known: Texts


class Interner:
    def __init__(self) -> None:
        self._count = 0
        self._known = Texts(np.zeros(1, np.int64), np.zeros(0, np.uint8))
        # Open addressing; a row is a key and its number.
        self._slots = np.zeros((2, 2), np.int64)
        # Random, so that no file can be made of colliding ids.
        self._seed = secrets.randbits(62)
        self._dictionary: pa.Array | None = None
        self._entry_numbers = np.zeros(0, np.int32)

    def __len__(self) -> int:
        return self._count

    @property
    def text_bytes(self) -> int:
        return int(self._known.offsets[self._count])

    def numbers(self, array: pa.Array) -> Int32s:
        """The number of each text, and -1 for each null."""
        if isinstance(array, pa.ChunkedArray):
            return np.concatenate([np.zeros(0, np.int32), *map(self.numbers, array.chunks)])
        if isinstance(array, pa.DictionaryArray) and not array.null_count:
            return self._numbers_of_entries(array.dictionary, array.indices.to_numpy())
        if array.null_count:
            numbers = np.full(len(array), -1, np.int32)
            if array.null_count < len(array):
                numbers[array.is_valid().to_numpy(zero_copy_only=False)] = self.numbers(array.drop_null())
            return numbers
        numbers = np.empty(len(array), np.int32)
        for start in range(0, len(array), _STEP):
            texts = Texts.of(array.slice(start, _STEP))
            self._make_room(texts)
            self._count = self._intern(texts, self._count, numbers[start:])
        return numbers

    def texts(self) -> pa.Array:
        """Every text, at its number."""
        return self._known.as_arrow(pa.large_string(), self._count)

    def finish(self) -> pa.Array:
        """As `texts`. Frees the table, which another text would have to rebuild."""
        self._slots, self._dictionary = np.zeros((2, 2), np.int64), None
        return self.texts()

    def _numbers_of_entries(self, dictionary: pa.Array, indices: np.ndarray) -> Int32s:
        """Batches often share one large dictionary, whose entries are then looked up once, and only if used."""
        if not self._dictionary or identity(self._dictionary) != identity(dictionary):
            self._dictionary, self._entry_numbers = dictionary, np.full(len(dictionary), -1, np.int32)
        numbers = self._entry_numbers.take(indices)
        if numbers.min(initial=0) >= 0:
            return numbers
        # Each once, or a long text's repeats might overflow the dictionary's type
        unseen = pc.unique(indices[numbers < 0])
        self._entry_numbers[unseen.to_numpy()] = self.numbers(dictionary.take(unseen))
        return self._entry_numbers.take(indices)

    def _make_room(self, texts: Texts) -> None:
        most = self._count + len(texts.offsets) - 1
        if most > MOST_NUMBERS:
            raise TooLarge(f"A graph holds at most {MOST_NUMBERS:,} vertices, and as many labels.")
        offsets, data = self._known
        self._known = Texts(_grown(offsets, most + 1), _grown(data, offsets[self._count] + len(texts.data)))
        if 3 * most > 2 * len(self._slots):
            self._slots = np.zeros((1 << (3 * most // 2).bit_length(), 2), np.int64)
            # Interning the known texts again rebuilds the table, and rewrites each text onto itself.
            known = Texts(self._known.offsets[: self._count + 1], self._known.data)
            self._intern(known, 0, np.empty(self._count, np.int32))

    def _intern(self, texts: Texts, count: int, numbers: Int32s) -> int:
        table = _Table(self._slots, self._seed, self._known)
        return _intern(table, count, texts, np.empty(len(texts.offsets) - 1, np.int64), numbers)


def _grown(array: np.ndarray, size: int) -> np.ndarray:
    if size <= len(array):
        return array
    larger = np.zeros(2 * size, array.dtype)
    larger[: len(array)] = array
    return larger


@borrowing_kernel
def _intern(table: _Table, count: int, texts: Texts, keys: Int64s, numbers: Int32s) -> int:
    """Fills `keys` and `numbers`, and gives the new count of known texts."""
    slots, seed, known = table
    mask = len(slots) - 1
    for row in range(len(keys)):
        keys[row] = _key(texts.data, texts.offsets[row], texts.offsets[row + 1], seed)
    for row in range(len(keys)):
        if not row % _AHEAD:
            _fetch(table, keys[row : row + _AHEAD], numbers[row : row + _AHEAD])
        key, start, end = keys[row], texts.offsets[row], texts.offsets[row + 1]
        slot = _mix(_mix(key ^ seed)) & mask
        while slots[at(slot), 0] != _EMPTY and not (
            slots[at(slot), 0] == key and (key > 0 or _equal(known, slots[at(slot), 1], texts.data, start, end))
        ):
            slot = (slot + 1) & mask
        if slots[at(slot), 0] == _EMPTY:
            slots[slot, 0], slots[slot, 1] = key, count
            shift = known.offsets[count] - start
            for i in range(start, end):
                known.data[at(i + shift)] = texts.data[at(i)]
            count += 1
            known.offsets[count] = end + shift
        numbers[row] = slots[at(slot), 1]
    return count


@helper
def _fetch(table: _Table, keys: Int64s, scratch: Int32s) -> None:
    """Brings into the cache what these keys will be compared with, in loops whose misses overlap."""
    slots, seed, known = table
    for row in range(len(keys)):
        scratch[row] = slots[at(_mix(_mix(keys[row] ^ seed)) & (len(slots) - 1)), 1]
    for row in range(len(keys)):
        if keys[row] < 0:
            scratch[row] = known.data[at(known.offsets[at(scratch[row])])]


@helper
def _key(data: Bytes, start: int, end: int, seed: int) -> int:
    """Positive and exact for a short text or a number; a negative hash for any other."""
    length = end - start
    if length < _WORD_BYTES:
        word = 0
        if start + _WORD_BYTES <= len(data):
            word = _word(data, start) & (1 << 8 * length) - 1
        else:
            for i in range(length):
                word |= data[start + i] << 8 * i
        return word | 1 << 8 * length
    if length <= _INLINE_DIGITS:
        # The 1 keeps leading zeros.
        number, place = 1, start
        while place < end and 48 <= data[at(place)] <= 57:
            number, place = 10 * number + data[at(place)] - 48, place + 1
        if place == end:
            return _IS_NUMBER | number
    for place in range(start, end, _WORD_BYTES):
        seed = _mix(_mix(seed ^ _word(data, min(place, end - _WORD_BYTES))))
    return ~((seed + length) & 0x7FFFFFFFFFFFFFFF)


@intrinsic
def _word(context: Any, data: Any, place: Any) -> Any:
    """The eight bytes from there on, the first one lowest."""

    def generate(target: Any, builder: Any, _: Any, arguments: Any) -> Any:
        first = builder.gep(target.make_array(data)(target, builder, arguments[0]).data, [arguments[1]])
        return builder.load(builder.bitcast(first, target.get_value_type(types.int64).as_pointer()), align=1)

    return types.int64(data, types.int64), generate


@helper
def _mix(value: int) -> int:
    value *= _GOLDEN
    return value ^ (value >> 32 & 0xFFFFFFFF)


@helper
def _equal(known: Texts, number: int, data: Bytes, start: int, end: int) -> bool:
    """For texts of a word or more."""
    shift, difference = known.offsets[at(number)] - start, 0
    if known.offsets[at(number + 1)] != end + shift:
        return False
    for place in range(start, end, _WORD_BYTES):
        inside = min(place, end - _WORD_BYTES)
        difference |= _word(known.data, inside + shift) ^ _word(data, inside)
    return not difference
