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


class MappingSearch(Protocol):
    # `written` counts the mappings in the buffer, and `states` the partial mappings made, since the last refuelling
    registers: np.void

    def advance(self, buffer: Mappings, min_size: int) -> int:
        """Search until the fuel is spent or the buffer is full. `min_size` may rise from call to call."""


def new_buffer(largest: int) -> Mappings:
    """For mappings of up to `largest` vertices."""
    lefts, rights = np.empty((2, _PAIRS + largest), np.int32)
    return Mappings(np.zeros(_ROWS + 1, np.int64), lefts, rights)


def rows(mappings: Mappings, low: int, high: int) -> Mappings:
    """A copy of the mappings `low:high`."""
    start = mappings.start[low : high + 1]
    pairs = slice(start[0], start[-1])
    return Mappings(start - start[0], mappings.lefts[pairs].copy(), mappings.rights[pairs].copy())


@helper
def has_room(buffer: Mappings, registers: np.void) -> bool:
    return registers["written"] < _ROWS and buffer.start[registers["written"]] < _PAIRS


@helper
def write_mapping(buffer: Mappings, registers: np.void, lefts: Int32s, rights: Int32s, size: int) -> None:
    first = buffer.start[registers["written"]]
    for index in range(size):
        buffer.lefts[first + index], buffer.rights[first + index] = lefts[index], rights[index]
    registers["written"] += 1
    buffer.start[registers["written"]] = first + size
