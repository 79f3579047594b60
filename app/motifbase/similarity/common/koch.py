"""Maximal common induced subgraphs as cliques of the modular product (Levi, 1973; Bron and Kerbosch, 1973; Koch, 2001).

The product's vertices are the pairs of a left and a right vertex of one color. Two pairs are compatible when the left
vertices have the edge color between them that the right ones have, or neither have any. A connected subgraph is a
clique that is held together by its "both adjacent" edges. Excluded pairs are kept whether or not they are adjacent yet,
as Cazals and Karande (2005) showed they must be.
"""

from typing import NamedTuple

import numpy as np

from motifbase.kernels.bits import ALL, ZERO, add, at, bit, lowest_bit, next_member, popcount, remove, words_for
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import EXHAUSTED, PAUSED, new_registers, refuel
from motifbase.model.arrays import Int32s, Int64s, Words
from motifbase.model.limits import Limits
from motifbase.model.messages import hinted
from motifbase.similarity.common.mappings import Mappings, has_room, write_mapping
from motifbase.similarity.memory import require_memory
from motifbase.symmetry.colored_graph import NO_EDGE, ColoredGraph, spread_colors

# A vertex's edge color to itself in the scratch rows. They differ, so pairs that share a vertex are never compatible.
_LEFT_SELF, _RIGHT_SELF = -1, -2
# Words that the choice of one pivot may read
_PIVOT_WORDS = 1 << 16


class _Product(NamedTuple):
    lefts: Int32s
    rights: Int32s
    compatible: Words
    # One row for each left vertex that has pairs: the pairs whose left vertex is adjacent to it
    adjacent: Words
    adjacent_row: Int32s


class _Stack(NamedTuple):
    """By depth. Candidates and excluded pairs are compatible with the clique; those in `reach` may join it."""

    lefts: Int32s
    rights: Int32s
    candidates: Words
    excluded: Words
    reach: Words
    branches: Words


def pair_counts(left: ColoredGraph, right: ColoredGraph) -> Int64s:
    """For each left vertex, how many right ones are of its color."""
    return np.bincount(right.colors, minlength=left.colors.max(initial=0) + 1)[left.colors]


class ExplicitKoch:
    def __init__(self, left: ColoredGraph, right: ColoredGraph, connected: bool, largest: int, limits: Limits) -> None:
        counts = pair_counts(left, right)
        size, paired = int(counts.sum()), int(np.count_nonzero(counts))
        words = words_for(size)
        require_memory(
            8 * words * (size + paired + 4 * (largest + 1)),
            limits,
            f"The product graph that `koch` builds has {size:,} vertices, and",
            hinted("use {algorithm=koch-implicit}, which builds none"),
        )
        by_color = np.argsort(right.colors, kind="stable")
        firsts = np.searchsorted(right.colors[by_color], left.colors) - (np.cumsum(counts) - counts)
        lefts = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        self._product = _Product(
            lefts,
            rights=by_color[firsts[lefts] + np.arange(size)].astype(np.int32),
            compatible=np.empty((size, words), np.uint64),
            adjacent=np.zeros((paired, words), np.uint64),
            adjacent_row=(np.cumsum(counts > 0) - 1)[lefts].astype(np.int32),
        )
        self._graphs = left, right
        self._color_rows = np.zeros(len(left.colors), np.int32), np.zeros(len(right.colors), np.int32)

        clique_lefts, clique_rights = np.zeros((2, largest + 1), np.int32)
        candidates, excluded, reach, branches = np.zeros((4, largest + 1, words), np.uint64)
        candidates[0] = branches[0] = np.packbits(np.arange(64 * words) < size, bitorder="little").view("<u8")
        reach[0] = ZERO if connected else ALL
        self._stack = _Stack(clique_lefts, clique_rights, candidates, excluded, reach, branches)
        self.registers = new_registers()

    def advance(self, buffer: Mappings, min_size: int) -> int:
        if self.registers["top"] < len(self._product.lefts):
            if _build_rows(*self._graphs, self._product, *self._color_rows, self.registers) == PAUSED:
                return PAUSED
            refuel(self.registers)
        return _search(self._product, self._stack, buffer, min_size, self.registers)


@borrowing_kernel
def _build_rows(
    left: ColoredGraph, right: ColoredGraph, product: _Product, left_row: Int32s, right_row: Int32s, registers: np.void
) -> int:
    """Fill the product's rows from `top` on."""
    size = len(product.lefts)
    for pair in range(registers["top"], size):
        if registers["fuel"] <= 0:
            return PAUSED
        registers["fuel"] -= 1 + size // 2
        registers["top"] += 1
        vertex, image = product.lefts[pair], product.rights[pair]
        spread_colors(left, vertex, left_row, True)
        spread_colors(right, image, right_row, True)
        if pair == 0 or product.lefts[pair - 1] != vertex:
            for other in range(size):
                if left_row[product.lefts[other]] != NO_EDGE:
                    add(product.adjacent[product.adjacent_row[pair]], other)
        left_row[vertex], right_row[image] = _LEFT_SELF, _RIGHT_SELF
        for word in range(product.compatible.shape[1]):
            members = ZERO
            for other in range(64 * word, min(size, 64 * word + 64)):
                same = left_row[at(product.lefts[at(other)])] == right_row[at(product.rights[at(other)])]
                members |= bit(other) if same else ZERO
            product.compatible[pair, word] = members
        spread_colors(left, vertex, left_row, False)
        spread_colors(right, image, right_row, False)
        left_row[vertex] = right_row[image] = NO_EDGE
    return EXHAUSTED


@borrowing_kernel
def _search(product: _Product, stack: _Stack, buffer: Mappings, min_size: int, registers: np.void) -> int:
    """
    extend(clique, candidates, excluded, reach):
        if no candidate is in reach:
            report the clique, unless an excluded pair is in reach
        for each candidate in reach that the pivot does not spare:
            extend(clique + pair, candidates & compatible[pair], excluded & compatible[pair], reach | adjacent[pair])
            move the pair from the candidates to the excluded

    Every pair is a first branch. A clique whose candidates cannot bring it to `min_size` is dropped.
    """
    depth, words = registers["depth"], stack.reach.shape[1]
    while registers["fuel"] > 0 and has_room(buffer, registers):
        registers["fuel"] -= 8 + 4 * words
        pair = next_member(stack.branches[depth], 0)
        if pair < 0:
            if depth == 0:
                return EXHAUSTED
            depth -= 1
            continue
        stack.lefts[depth], stack.rights[depth] = product.lefts[pair], product.rights[pair]
        registers["states"] += 1
        compatible, adjacent = product.compatible[pair], product.adjacent[product.adjacent_row[pair]]
        candidate_count, joinable, denying = 0, ZERO, ZERO
        for word in range(words):
            candidates = stack.candidates[depth + 1, word] = stack.candidates[depth, word] & compatible[word]
            excluded = stack.excluded[depth + 1, word] = stack.excluded[depth, word] & compatible[word]
            reach = stack.reach[depth + 1, word] = stack.reach[depth, word] | adjacent[word]
            candidate_count += popcount(candidates)
            joinable |= candidates & reach
            denying |= excluded & reach
        remove(stack.branches[depth], pair)
        remove(stack.candidates[depth], pair)
        add(stack.excluded[depth], pair)
        if depth + 1 + candidate_count < min_size:
            continue
        if joinable != ZERO:
            depth += 1
            registers["fuel"] -= _choose_branches(product, stack, depth)
        elif denying == ZERO and depth + 1 >= min_size:
            write_mapping(buffer, registers, stack.lefts, stack.rights, depth + 1)
    registers["depth"] = depth
    return PAUSED


@helper
def _choose_branches(product: _Product, stack: _Stack, depth: int) -> int:
    """Every maximal clique holds a pivot that is within reach, or a pair that clashes with it.

    So those are the only branches, provided that they are all within reach. Returns the work done.
    """
    candidates, reach = stack.candidates[depth], stack.reach[depth]
    words, work = len(reach), 0
    best, fewest = -1, 64 * words + 1
    for word in range(words):
        pivots = (candidates[word] | stack.excluded[depth, word]) & reach[word]
        while pivots != ZERO and fewest > 0 and work < _PIVOT_WORDS:
            pivot = 64 * word + lowest_bit(pivots)
            pivots &= ~bit(pivot)
            clashes = 0
            for other in range(words):
                work += 1
                clashing = candidates[other] & ~product.compatible[pivot, other]
                clashes += popcount(clashing) if clashing & ~reach[other] == ZERO else fewest
                if clashes >= fewest:
                    break
            if clashes < fewest:
                best, fewest = pivot, clashes
    for word in range(words):
        spared = ZERO if best < 0 else product.compatible[best, word]
        stack.branches[depth, word] = candidates[word] & reach[word] & ~spared
    return work
