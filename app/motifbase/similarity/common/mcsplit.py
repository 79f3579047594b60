"""A largest common induced subgraph by McSplit (McCreesh, Prosser and Trimble, 2017).

The unmapped vertices of both graphs fall into classes by their color and their edges to the mapped ones. A vertex can
only go to one of its own class, so the smaller sides of the classes add up to a bound. Each new pair splits them.
"""

from typing import NamedTuple

import numpy as np

from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import EXHAUSTED, PAUSED, new_registers
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.limits import Limits
from motifbase.model.messages import hinted
from motifbase.similarity.common.mappings import Mappings, write_mapping
from motifbase.similarity.memory import require_memory
from motifbase.symmetry.colored_graph import NO_EDGE, ColoredGraph, spread_colors

# A class is a row: a range of each side's `members`, and whether it is adjacent to the mapping.
_LEFT, _LEFT_SIZE, _RIGHT, _RIGHT_SIZE, _ADJACENT = range(5)
_CHOOSING = -1


class _Side(NamedTuple):
    graph: ColoredGraph
    members: Int32s
    # Vertices are tried by ascending rank, which is descending degree.
    rank: Int32s
    # The color of each vertex's edge to the one that is being mapped
    color_row: Int32s


class _Stack(NamedTuple):
    # The classes at a depth are `classes[first_class[depth]:first_class[depth + 1]]`.
    classes: Int32s
    first_class: Int64s
    # By depth: the class that is branched on, the bound, the pair, and the rank of the right vertex last tried
    chosen: Int64s
    bound: Int64s
    lefts: Int32s
    rights: Int32s
    tried: Int64s
    best_lefts: Int32s
    best_rights: Int32s
    connected: bool


class McSplit:
    """Each call writes the best mapping that it found, if that has `min_size` vertices."""

    def __init__(self, left: ColoredGraph, right: ColoredGraph, connected: bool, largest: int, limits: Limits) -> None:
        self._limits, self._largest = limits, largest
        self._sides = _side(left), _side(right)
        color_count = max(left.colors.max(initial=0), right.colors.max(initial=0)) + 1
        left_sizes, right_sizes = (np.bincount(graph.colors, minlength=color_count) for graph in (left, right))
        columns = left_sizes.cumsum() - left_sizes, left_sizes, right_sizes.cumsum() - right_sizes, right_sizes
        classes = np.column_stack((*columns, np.zeros(color_count)))[(left_sizes > 0) & (right_sizes > 0)]
        first_class, chosen, bound, tried = np.zeros((4, largest + 3), np.int64)
        first_class[1], chosen[0] = len(classes), _CHOOSING
        lefts, rights, best_lefts, best_rights = np.zeros((4, largest + 1), np.int32)
        self._stack = _Stack(
            classes.astype(np.int32),
            first_class,
            chosen,
            bound,
            lefts,
            rights,
            tried,
            best_lefts,
            best_rights,
            connected,
        )
        self.registers = new_registers()

    def advance(self, buffer: Mappings, min_size: int) -> int:
        stack = self._stack
        used = int(stack.first_class[self.registers["depth"] + 1])
        if used + 2 * self._largest > len(stack.classes):
            rows = 2 * used + 4 * self._largest + 4096
            require_memory(
                rows * 5 * 4, self._limits, "The stack of `mcsplit`", hinted("use {algorithm=koch-implicit}")
            )
            classes = np.empty((rows, 5), np.int32)
            classes[:used] = stack.classes[:used]
            stack = self._stack = stack._replace(classes=classes)
        return _search(*self._sides, stack, buffer, min_size, self.registers)


def _side(graph: ColoredGraph) -> _Side:
    rank = np.empty(len(graph.colors), np.int32)
    rank[np.argsort(-np.diff(graph.adjacency.offsets), kind="stable")] = np.arange(len(rank))
    by_color = np.argsort(graph.colors, kind="stable").astype(np.int32)
    return _Side(graph, by_color, rank, np.zeros(len(rank), np.int32))


@borrowing_kernel
def _search(left: _Side, right: _Side, stack: _Stack, buffer: Mappings, min_size: int, registers: np.void) -> int:
    """
    extend(mapping, classes):
        keep the mapping if it is the largest so far
        if its size + the sum of each class's smaller side <= the best size: return
        vertex = the left one of the highest degree, in the class whose larger side is smallest
        for each right vertex of that class, by descending degree:
            extend(mapping + (vertex, image), the classes split by their edges to the two)
        extend(mapping, the classes without the vertex)

    It also pauses when the next depth's classes might not fit.
    """
    classes, depth, best = stack.classes, registers["depth"], min_size - 1
    while depth >= 0 and registers["fuel"] > 0 and stack.first_class[depth + 1] + len(stack.lefts) <= len(classes):
        registers["fuel"] -= 16 + 8 * (stack.first_class[depth + 1] - stack.first_class[depth])
        if stack.chosen[depth] == _CHOOSING:
            _choose_class(stack, depth)
            if stack.bound[depth] <= best or stack.chosen[depth] == _CHOOSING:
                depth -= 1
                continue
            row = classes[stack.chosen[depth]]
            stack.lefts[depth] = _take_next(left, row[_LEFT], row[_LEFT_SIZE], -1)
            stack.tried[depth] = -1
            row[_LEFT_SIZE] -= 1
        if stack.bound[depth] <= best:
            depth -= 1
            continue
        row = classes[stack.chosen[depth]]
        image = _take_next(right, row[_RIGHT], row[_RIGHT_SIZE], stack.tried[depth])
        if image < 0:
            # The last branch leaves the vertex out.
            stack.chosen[depth] = _CHOOSING
            continue
        stack.rights[depth], stack.tried[depth] = image, right.rank[image]
        row[_RIGHT_SIZE] -= 1
        registers["fuel"] -= 4 * _split_classes(left, right, stack, depth)
        row[_RIGHT_SIZE] += 1
        depth += 1
        stack.chosen[depth] = _CHOOSING
        registers["states"] += 1
        if depth > best:
            best = depth
            for index in range(depth):
                stack.best_lefts[index], stack.best_rights[index] = stack.lefts[index], stack.rights[index]
    if best >= min_size:
        write_mapping(buffer, registers, stack.best_lefts, stack.best_rights, best)
    registers["depth"] = depth
    return EXHAUSTED if depth < 0 else PAUSED


@helper
def _choose_class(stack: _Stack, depth: int) -> None:
    """Set the bound, and choose the class whose larger side is smallest."""
    bound, smallest = depth, 1 << 40
    anywhere = depth == 0 or not stack.connected
    for index in range(stack.first_class[depth], stack.first_class[depth + 1]):
        left_size, right_size = stack.classes[index, _LEFT_SIZE], stack.classes[index, _RIGHT_SIZE]
        bound += min(left_size, right_size)
        if left_size > 0 and max(left_size, right_size) < smallest and (anywhere or stack.classes[index, _ADJACENT]):
            stack.chosen[depth], smallest = index, max(left_size, right_size)
    stack.bound[depth] = bound


@helper
def _take_next(side: _Side, first: int, size: int, after: int) -> int:
    """Move the member of the least rank above `after` to the end of its range, and return it; or -1."""
    found, least = -1, len(side.rank)
    for place in range(first, first + size):
        if after < side.rank[side.members[place]] < least:
            found, least = place, side.rank[side.members[place]]
    if found < 0:
        return -1
    vertex = side.members[found]
    side.members[found], side.members[first + size - 1] = side.members[first + size - 1], vertex
    return vertex


@helper
def _split_classes(left: _Side, right: _Side, stack: _Stack, depth: int) -> int:
    """Write the next depth's classes: one for each edge color that both sides of a class have to the new pair."""
    spread_colors(left.graph, stack.lefts[depth], left.color_row, True)
    spread_colors(right.graph, stack.rights[depth], right.color_row, True)
    classes, made, work = stack.classes, stack.first_class[depth + 1], 0
    for index in range(stack.first_class[depth], stack.first_class[depth + 1]):
        left_first, right_first = classes[index, _LEFT], classes[index, _RIGHT]
        left_end, right_end = left_first + classes[index, _LEFT_SIZE], right_first + classes[index, _RIGHT_SIZE]
        color = NO_EDGE
        while left_first < left_end and right_first < right_end:
            work += left_end - left_first + right_end - right_first
            left_rest = _move_back(left, left_first, left_end, color)
            right_rest = _move_back(right, right_first, right_end, color)
            if left_rest < left_end and right_rest < right_end:
                classes[made, _LEFT], classes[made, _LEFT_SIZE] = left_rest, left_end - left_rest
                classes[made, _RIGHT], classes[made, _RIGHT_SIZE] = right_rest, right_end - right_rest
                classes[made, _ADJACENT] = classes[index, _ADJACENT] or color != NO_EDGE
                made += 1
            left_end, right_end, color = left_rest, right_rest, left.color_row[left.members[left_first]]
    stack.first_class[depth + 2] = made
    spread_colors(left.graph, stack.lefts[depth], left.color_row, False)
    spread_colors(right.graph, stack.rights[depth], right.color_row, False)
    return work


@helper
def _move_back(side: _Side, first: int, end: int, color: int) -> int:
    """Move the members with this edge color to the back of their range, and return where they begin."""
    for place in range(first, end):
        vertex = side.members[place]
        if side.color_row[vertex] != color:
            side.members[place], side.members[first] = side.members[first], vertex
            first += 1
    return first
