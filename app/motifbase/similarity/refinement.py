"""Color refinement: the coarsest partition in which the vertices of a cell have equal bonds into every cell.

Cells are split by one cell at a time, and the largest piece of a split need not split others (Hopcroft), so long
paths cost no more than other graphs. Every choice follows cell positions and bond numbers, never vertex numbers:
isomorphic graphs end with the same colors.
"""

from typing import NamedTuple

import numpy as np

from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.model.deadline import Deadline
from motifbase.similarity.bonds import BondGraph
from motifbase.similarity.steps import BUDGET

_WAITING, _TRACE = range(2)
_TRACE_MULTIPLIER = 6364136223846793005


class Coloring(NamedTuple):
    # For each vertex, how many vertices lie in the cells before its own
    colors: Int32s
    # A hash of the splits that were made. It is equal for isomorphic graphs.
    trace: int


class _Partition(NamedTuple):
    """A cell is named by where it starts in `order`."""

    order: Int32s
    position: Int32s
    cell: Int32s
    end: Int32s
    # The cells that have yet to split others
    waiting: Int32s
    is_waiting: Bools
    registers: Int64s


class _Scratch(NamedTuple):
    # A splitting cell's entries of `neighbors`, as one linked list for each bond
    first_entry: Int64s
    next_entry: Int64s
    bonds_seen: Int64s
    # The vertices that one such list reaches, how often, and their sort keys
    touched: Int64s
    hits: Int32s
    keys: Int64s


def refine(graph: BondGraph, deadline: Deadline) -> Pausable[Coloring]:
    size, bond_bound = len(graph.kinds), graph.bonds.max(initial=0) + 1
    order = np.argsort(graph.kinds).astype(np.int32)
    position = np.empty(size, np.int32)
    position[order] = np.arange(size)
    kind_sizes = np.bincount(graph.kinds)
    kind_ends = np.cumsum(kind_sizes)
    cells = (kind_ends - kind_sizes)[kind_sizes > 0]
    end, waiting, is_waiting = np.zeros(size, np.int32), np.zeros(size, np.int32), np.zeros(size, np.bool_)
    end[cells], waiting[: len(cells)], is_waiting[cells] = kind_ends[kind_sizes > 0], cells, True
    cell = (kind_ends - kind_sizes)[graph.kinds].astype(np.int32)
    partition = _Partition(order, position, cell, end, waiting, is_waiting, np.array([len(cells), 0]))
    scratch = _Scratch(
        first_entry=np.full(bond_bound, -1, np.int64),
        next_entry=np.empty(len(graph.neighbors), np.int64),
        bonds_seen=np.empty(bond_bound, np.int64),
        touched=np.empty(size, np.int64),
        hits=np.zeros(size, np.int32),
        keys=np.empty(max(size, bond_bound), np.int64),
    )
    while not _refine(graph, partition, scratch, BUDGET // 4):
        yield Pause.SHORT
        deadline.check()
    return Coloring(cell, int(partition.registers[_TRACE]))


@borrowing_kernel
def _refine(graph: BondGraph, cells: _Partition, scratch: _Scratch, budget: int) -> bool:
    while cells.registers[_WAITING] > 0 and budget > 0:
        cells.registers[_WAITING] -= 1
        splitter = cells.waiting[cells.registers[_WAITING]]
        cells.is_waiting[splitter] = False
        bond_count = 0
        for place in range(splitter, cells.end[splitter]):
            vertex = cells.order[place]
            budget -= 1 + graph.start[vertex + 1] - graph.start[vertex]
            for entry in range(graph.start[vertex], graph.start[vertex + 1]):
                cell, bond = cells.cell[graph.neighbors[entry]], graph.bonds[entry]
                if cells.end[cell] - cell > 1:
                    if scratch.first_entry[bond] < 0:
                        scratch.bonds_seen[bond_count] = scratch.keys[bond_count] = bond
                        bond_count += 1
                    scratch.next_entry[entry] = scratch.first_entry[bond]
                    scratch.first_entry[bond] = entry
        _sort(scratch.keys, scratch.bonds_seen, bond_count)
        for index in range(bond_count):
            budget -= 8 * _split_by_bond(graph, cells, scratch, scratch.bonds_seen[index])
    return cells.registers[_WAITING] == 0


@helper
def _split_by_bond(graph: BondGraph, cells: _Partition, scratch: _Scratch, bond: int) -> int:
    count, entry = 0, scratch.first_entry[bond]
    scratch.first_entry[bond] = -1
    while entry >= 0:
        vertex = graph.neighbors[entry]
        if scratch.hits[vertex] == 0:
            scratch.touched[count] = vertex
            count += 1
        scratch.hits[vertex] += 1
        entry = scratch.next_entry[entry]
    for index in range(count):
        vertex = scratch.touched[index]
        scratch.keys[index] = np.int64(cells.cell[vertex]) << 32 | scratch.hits[vertex]
        scratch.hits[vertex] = 0
    _sort(scratch.keys, scratch.touched, count)
    low = 0
    for index in range(count):
        cells.registers[_TRACE] = cells.registers[_TRACE] * _TRACE_MULTIPLIER + scratch.keys[index] + bond
        if index + 1 == count or scratch.keys[index + 1] >> 32 != scratch.keys[low] >> 32:
            _split_cell(cells, scratch, low, index + 1)
            low = index + 1
    return count


@helper
def _split_cell(cells: _Partition, scratch: _Scratch, low: int, high: int) -> None:
    """Move `touched[low:high]` to the end of their cell, and start a new cell wherever their keys change."""
    cell = scratch.keys[low] >> 32
    end, piece = cells.end[cell], cell
    for index in range(low, high):
        vertex, place = scratch.touched[index], end - (high - index)
        displaced = cells.order[place]
        cells.order[cells.position[vertex]], cells.position[displaced] = displaced, cells.position[vertex]
        cells.order[place], cells.position[vertex] = vertex, place
        if place > cell and (index == low or scratch.keys[index] != scratch.keys[index - 1]):
            cells.end[piece] = place
            piece = place
        cells.cell[vertex] = piece
    cells.end[piece] = end

    spared = piece = cell
    while piece < end and not cells.is_waiting[cell]:
        if cells.end[piece] - piece > cells.end[spared] - spared:
            spared = piece
        piece = cells.end[piece]
    piece = cell
    while piece < end:
        if piece != spared:
            cells.waiting[cells.registers[_WAITING]] = piece
            cells.is_waiting[piece] = True
            cells.registers[_WAITING] += 1
        piece = cells.end[piece]


@helper
def _sort(keys: Int64s, values: Int64s, count: int) -> None:
    """Heapsort the first `count` keys, and the values with them."""
    unheaped = count // 2
    while count > 1:
        if unheaped > 0:
            unheaped -= 1
        else:
            count -= 1
            keys[0], keys[count] = keys[count], keys[0]
            values[0], values[count] = values[count], values[0]
        parent = unheaped
        while 2 * parent + 1 < count:
            child = 2 * parent + 1
            if child + 1 < count and keys[child + 1] > keys[child]:
                child += 1
            if keys[child] <= keys[parent]:
                break
            keys[parent], keys[child] = keys[child], keys[parent]
            values[parent], values[child] = values[child], values[parent]
            parent = child
