"""The candidate matrix, and the trail that undoes changes to it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifbase.compiled import helper
from motifbase.matching.bits import ONE, ZERO, at, bit, popcount
from motifbase.model.arrays import Bools, Int32s, Int64s, Words

CHANGE = np.dtype([("row", np.int32), ("word", np.int32), ("old", np.uint64)])


class Program(NamedTuple):
    """By position in the static order, which breaks ties; the kernel chooses its own order as it goes."""

    vertices: Int32s
    # As Problem.table, and as Ranks.matrix
    table: Int32s
    ranks: NDArray[np.int8]
    # Where paths[u, w] = n > 0, the images need n common neighbours: w's is in common[n - 1, u's]
    paths: NDArray[np.int8]
    common: Words
    cycles: Int32s
    interior: Words
    injective: bool
    counting: bool
    # The first row is the caller's choice, and its candidates are the shard
    sharded: bool


class State(NamedTuple):
    # `top` is the trail's
    registers: np.void
    # One row of candidates for each pattern vertex, and their numbers
    matrix: Words
    sizes: Int64s
    # Rows that shrank since Ullmann's refinement last looked at them
    shrunk: Bools
    trail: np.ndarray
    # A permutation of the rows: those before the current depth have their image
    rows: Int32s
    # By depth
    images: Int32s
    cycles: Int32s
    untried: Words
    trail_tops: Int64s
    # How often each row has been wiped out, plus one
    weights: Int64s
    scratch: Words
    by_size: Int32s
    # A random state; 0 takes candidates in order of degree
    dice: Words


@helper
def set_word(state: State, row: Any, word: int, value: Any) -> None:
    """`value` is a subset of the word's present bits."""
    old = state.matrix[at(row), at(word)]
    if value != old:
        change = state.trail[at(state.registers["top"])]
        change["row"], change["word"], change["old"] = row, word, old
        state.registers["top"] += 1
        state.matrix[at(row), at(word)] = value
        state.sizes[at(row)] -= popcount(old ^ value)
        state.shrunk[at(row)] = True


@helper
def restrict(state: State, row: Any, mask: Words, flip: Any) -> None:
    """Keep the candidates that are in `mask` or, with all bits of `flip` set, those that are not."""
    for word in range(len(mask)):
        set_word(state, row, word, state.matrix[at(row), at(word)] & (mask[at(word)] ^ flip))
    state.registers["fuel"] -= len(mask)


@helper
def strike(state: State, row: Any, vertex: Any) -> None:
    set_word(state, row, vertex >> 6, state.matrix[at(row), at(vertex >> 6)] & ~bit(vertex))


@helper
def keep_side(state: State, row: Any, vertex: Any, lower: bool) -> None:
    """Keep the candidates below `vertex`, or those from it up."""
    middle, low_bits = vertex >> 6, bit(vertex) - ONE
    first, last = (middle + 1, state.matrix.shape[1]) if lower else (0, middle)
    for word in range(first, last):
        set_word(state, row, word, ZERO)
    set_word(state, row, middle, state.matrix[at(row), at(middle)] & (low_bits if lower else ~low_bits))
    state.registers["fuel"] -= last - first


@helper
def undo(state: State, top: int) -> None:
    for position in range(state.registers["top"] - 1, top - 1, -1):
        change = state.trail[at(position)]
        row, word = at(change["row"]), at(change["word"])
        state.sizes[row] += popcount(change["old"] ^ state.matrix[row, word])
        state.matrix[row, word] = change["old"]
    state.registers["top"] = top
