"""Turns the values of one sort into integer *keys* in the same order, so that one kernel serves every comparison.

A value that has no key of its own lies between two: its *floor* and its *ceiling*. Otherwise both are its key.
"""

import math
import struct
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Bytes, Int32s, Int64s, Texts
from motifbase.model.comparing.columns import TypedValues, place_of
from motifbase.model.comparing.values import ValueSort, sort_of
from motifbase.model.queries.time_reading import is_date, read_like

# In place of a key: no value, and a value that has no place in the scale's order
ABSENT, OTHER = -(2**63), -(2**63) + 1
# With room for a floor below, a ceiling above, and one step beyond each
LEAST, MOST = -(2**63) + 4, 2**63 - 4
_EXACT_IN_A_DOUBLE = 2**53
_FEW_TEXTS = 1024
_DOUBLE, _INTEGER = struct.Struct("d"), struct.Struct("q")

Values: TypeAlias = Sequence[Any] | pa.Array


class Scale:
    """This one is for integers, and for booleans."""

    nbytes = 0

    def __init__(self, sort: ValueSort) -> None:
        self.sort = sort

    def around(self, value: Any) -> tuple[int, int]:
        """The floor and the ceiling."""
        if LEAST <= value <= MOST:
            return math.floor(value), math.ceil(value)
        return (MOST, MOST + 1) if value > 0 else (LEAST - 1, LEAST)

    def around_all(self, values: Values) -> tuple[Int64s, Int64s]:
        """None of them is null or NaN."""
        if isinstance(values, pa.NumericArray) and len(values):
            numbers = values.to_numpy()
            if max(-numbers.min().item(), numbers.max().item()) <= self._greatest(numbers):
                return self._around_numbers(numbers)
        pairs = [self.around(value) for value in (values.to_pylist() if isinstance(values, pa.Array) else values)]
        floors, ceilings = np.array(pairs, np.int64).reshape(-1, 2).T.copy()
        return floors, ceilings

    def keys_of(self, values: Sequence[Any]) -> tuple[Int64s, bool]:
        """The floors of stored values of any sort, and whether each is the value's own key."""
        keys = np.array([ABSENT if value is None else OTHER for value in values], np.int64)
        own = {place: each for place, each in enumerate(map(self._read, values)) if each is not None}
        floors, ceilings = self.around_all(list(own.values()))
        keys[list(own)] = floors
        return keys, np.array_equal(floors, ceilings)

    def keys_of_texts(self, dictionary: pa.Array) -> tuple[Int64s, bool]:
        return self.keys_of(dictionary.to_pylist())

    def _read(self, stored: Any) -> Any:
        return stored if sort_of(stored) == self.sort and stored == stored else None

    def _greatest(self, numbers: np.ndarray) -> float:
        return MOST

    def _around_numbers(self, numbers: np.ndarray) -> tuple[Int64s, Int64s]:
        if numbers.dtype == np.int64:
            return numbers, numbers
        return np.floor(numbers).astype(np.int64), np.ceil(numbers).astype(np.int64)


class DoubleScale(Scale):
    """A double's bits are in its order, once those of a negative one are turned over."""

    def around(self, value: Any) -> tuple[int, int]:
        try:
            near = value + 0.0
        except OverflowError:
            near = math.inf if value > 0 else -math.inf
        key = in_order(*_INTEGER.unpack(_DOUBLE.pack(near)))
        return key - (near > value), key + (near < value)

    def _greatest(self, numbers: np.ndarray) -> float:
        return _EXACT_IN_A_DOUBLE if numbers.dtype == np.int64 else math.inf

    def _around_numbers(self, numbers: np.ndarray) -> tuple[Int64s, Int64s]:
        # Adding makes -0.0 into 0.0.
        keys = in_order((numbers + 0.0).view(np.int64))
        return keys, keys


def in_order(bits: Any) -> Any:
    return bits ^ (bits >> 63 & 2**63 - 1)


class InstantScale(Scale):
    """Nanoseconds since 1970. What is stored is text."""

    def around(self, value: Any) -> tuple[int, int]:
        return super().around(value.epoch)

    def around_all(self, values: Values) -> tuple[Int64s, Int64s]:
        if isinstance(values, pa.TimestampArray):
            return (epochs := values.to_numpy().view(np.int64)), epochs
        return super().around_all(values)

    def keys_of_texts(self, dictionary: pa.Array) -> tuple[Int64s, bool]:
        epochs, known, is_exact = TypedValues.kept(dictionary).epochs()
        return np.where(known, epochs, OTHER), is_exact

    def _read(self, stored: Any) -> Any:
        return read_like(stored, self.sort) if isinstance(stored, str) else None


class TextScale(Scale):
    """Ranks among some distinct texts. UTF-8 bytes, which may stand for a text, are in the order of code points."""

    def __init__(self, texts: pa.Array) -> None:
        self.sort, self.dictionary, self._texts = "text", texts, Texts.in_place(texts)
        self.order = _ascending(texts).astype(np.int32)
        # Of each of those texts
        self.ranks = np.empty(len(texts), np.int32)
        self.ranks[self.order] = np.arange(len(texts), dtype=np.int32)
        self.nbytes = 2 * self.order.nbytes

    def keys_of_texts(self, dictionary: pa.Array) -> tuple[Int64s, bool]:
        """Of its own."""
        return self.ranks.astype(np.int64), True

    def around(self, value: Any) -> tuple[int, int]:
        return _rank(*self._texts, self.order, np.frombuffer(as_bytes(value), np.uint8))

    def around_all(self, values: Values) -> tuple[Int64s, Int64s]:
        if isinstance(values, pa.DictionaryArray):
            if place_of(values.dictionary) == place_of(self.dictionary):
                ranks = self.ranks.take(values.indices.to_numpy()).astype(np.int64)
                return ranks, ranks
            values = values.dictionary_decode()
        texts = values if isinstance(values, pa.Array) else pa.array(list(map(as_bytes, values)), pa.large_binary())
        floors, ceilings = np.empty((2, len(texts)), np.int64)
        _rank_each(*self._texts, self.order, Texts.in_place(texts), floors, ceilings)
        return floors, ceilings


def _ascending(texts: pa.Array) -> np.ndarray:
    """Times that are all written alike are in the order of their epochs, which sort five times sooner."""
    if len(texts) > _FEW_TEXTS and is_date(texts[0].as_py()):
        in_order = texts.take(order := TypedValues.kept(texts).epochs()[0].argsort())
        if not pc.less(in_order[:-1], in_order[1:]).false_count:
            return order
    return pc.sort_indices(texts).to_numpy()


def as_bytes(text: str | bytes) -> bytes:
    return text if isinstance(text, bytes) else text.encode(errors="surrogatepass")


@borrowing_kernel
def _rank(offsets: Int64s, data: Bytes, order: Int32s, wanted: Bytes) -> tuple[int, int]:
    first, last = 0, len(order)
    while first < last:
        middle = (first + last) >> 1
        code = at(order[at(middle)])
        sign = _compare(data[offsets[code] : offsets[code + at(1)]], wanted)
        if sign == 0:
            return middle, middle
        first, last = (middle + 1, last) if sign < 0 else (first, middle)
    return first - 1, first


@borrowing_kernel
def _rank_each(offsets: Int64s, data: Bytes, order: Int32s, wanted: Texts, floors: Int64s, ceilings: Int64s) -> None:
    for i in range(len(floors)):
        floors[i], ceilings[i] = _rank(offsets, data, order, wanted.data[wanted.offsets[i] : wanted.offsets[i + 1]])


@helper
def _compare(one: Bytes, other: Bytes) -> int:
    for position in range(min(len(one), len(other))):
        if one[position] != other[position]:
            return -1 if one[position] < other[position] else 1
    return len(one) - len(other)
