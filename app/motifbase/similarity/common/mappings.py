"""The buffer in which common-subgraph kernels hand over mappings of different sizes."""

from typing import NamedTuple, Protocol

import numpy as np

from motifbase.kernels.compilation import helper
from motifbase.model.arrays import Int32s, Int64s

_ROWS = 8192
_PAIRS = 65536


class Mappings(NamedTuple):
    """Mapping i takes `lefts[j]` to `rights[j]`, for j in `start[i]:start[i + 1]`."""

    start: Int64s
    lefts: Int32s
    rights: Int32s


class Outbox(NamedTuple):
    mappings: Mappings
    # One number: how many mappings it holds
    filled: Int64s


class MappingSearch(Protocol):
    finished: bool
    # Partial mappings made so far
    states: int

    def advance(self, outbox: Outbox, min_size: int) -> None:
        """Search for a few milliseconds, or until the outbox is full. `min_size` may rise from call to call."""


def new_outbox(largest: int) -> Outbox:
    """For mappings of up to `largest` vertices."""
    lefts, rights = np.empty((2, _PAIRS + largest), np.int32)
    return Outbox(Mappings(np.zeros(_ROWS + 1, np.int64), lefts, rights), np.zeros(1, np.int64))


def rows(mappings: Mappings, low: int, high: int) -> Mappings:
    """A copy of the mappings `low:high`."""
    start = mappings.start[low : high + 1]
    pairs = slice(start[0], start[-1])
    return Mappings(start - start[0], mappings.lefts[pairs].copy(), mappings.rights[pairs].copy())


@helper
def has_room(outbox: Outbox) -> bool:
    return outbox.filled[0] < _ROWS and outbox.mappings.start[outbox.filled[0]] < _PAIRS


@helper
def post(outbox: Outbox, lefts: Int32s, rights: Int32s, size: int) -> None:
    mappings = outbox.mappings
    first = mappings.start[outbox.filled[0]]
    for index in range(size):
        mappings.lefts[first + index], mappings.rights[first + index] = lefts[index], rights[index]
    outbox.filled[0] += 1
    mappings.start[outbox.filled[0]] = first + size
