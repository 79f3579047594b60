"""Color refinement: the coarsest partition in which the vertices of a cell have equal edges into every cell.

    while a cell waits:
        splitter = the last to have come
        for each edge color, ascending:
            split every cell by how many edges of that color its vertices have from the splitter
            let the pieces wait

The largest piece of a cell that has had its turn need not wait (Hopcroft), so long paths cost no more than other
graphs. A partition is an ordered list of cells, each named by the place where it begins. Every choice follows places
and colors, never vertex numbers, so an isomorphism that relates two partitions also relates their refinements.

Canonical digests depend on the order in which the cells end up, and so on the order of the splits.
"""

from typing import NamedTuple

import numpy as np

from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import EXHAUSTED, PAUSED, Pausable, Pause, new_registers, refuel
from motifbase.model.arrays import Adjacency, Int32s, Int64s
from motifbase.model.deadline import Deadline
from motifbase.symmetry.colored_graph import ColoredGraph, degree, entries

# A partition's rows: the vertex at each place; each vertex's place and cell; and where the cell at a place ends
MEMBER, PLACE, CELL, END = range(4)
# Rows of `Scratch.counts`: the stack of waiting cells, whether a cell is on it, and a vertex's edges from a splitter
_WAITING, _IS_WAITING, _HITS = range(3)
# Rows of `Scratch.lists`: each edge color's first entry plus one, the colors that have one, and items to sort by keys
_FIRST, _COLORS, _ITEMS, _KEYS = range(4)

_STARTING, _SPLITTING = range(2)
_FUEL_PER_VISIT = 8
_TRACE_MULTIPLIER = 6364136223846793005


class Coloring(NamedTuple):
    # For each vertex, how many vertices lie in the cells before its own
    colors: Int32s
    # A hash of the splits that were made. It is equal for isomorphic graphs.
    trace: int


class Scratch(NamedTuple):
    """Rows share arrays, because a small pattern pays more for each array that a kernel takes than for its work."""

    counts: Int32s
    lists: Int64s
    # Links a splitter's entries of `neighbors` into one list for each edge color
    next_entry: Int64s


# A graph's colors and adjacency, and its scratch. Each named tuple would add two microseconds to a kernel's call.
Workspace = tuple[Int32s, tuple, tuple]


def new_workspace(graph: ColoredGraph, color_bound: int) -> Workspace:
    """All colors, of vertices and edges, are below `color_bound`."""
    return graph.colors, tuple(graph.adjacency), tuple(_new_scratch(graph, color_bound))


def _new_scratch(graph: ColoredGraph, color_bound: int) -> Scratch:
    size = len(graph.colors)
    return Scratch(
        np.zeros((3, size), np.int32),
        np.zeros((4, max(size, color_bound)), np.int64),
        np.empty(len(graph.adjacency.neighbors), np.int64),
    )


def refine(graph: ColoredGraph, deadline: Deadline) -> Pausable[Coloring]:
    """Refine the vertex colors of a graph of any size."""
    scratch = _new_scratch(graph, int(max(graph.colors.max(initial=0), graph.adjacency.edges.max(initial=0))) + 1)
    cells, trace, registers = np.zeros((4, len(graph.colors)), np.int32), np.zeros(1, np.int64), new_registers()
    while True:
        refuel(registers)
        if _refine(graph, cells, scratch, trace, registers) == EXHAUSTED:
            return Coloring(cells[CELL].copy(), int(trace[0]))
        yield Pause.SHORT
        deadline.check()


@borrowing_kernel
def _refine(graph: ColoredGraph, cells: Int32s, scratch: Scratch, trace: Int64s, registers: np.void) -> int:
    """`top` counts the waiting cells."""
    if registers["phase"] == _STARTING:
        registers["top"], registers["phase"] = _group_by_color(graph, cells, scratch), _SPLITTING
    while registers["top"] > 0:
        if registers["fuel"] <= 0:
            return PAUSED
        registers["top"], trace[0], visits = _split_by_next(graph, cells, scratch, registers["top"], trace[0], False)
        registers["fuel"] -= _FUEL_PER_VISIT * visits
    return EXHAUSTED


@borrowing_kernel
def individualize(workspace: Workspace, cells: Int32s, vertices: Int32s) -> tuple[int, int]:
    """Give each vertex in turn a cell of its own and refine; with no vertices, refine the vertex colors into `cells`.

    This does not pause, and so is for patterns. Returns a hash of all that happened, and the least vertex that still
    shares a cell (-1 if none does).
    """
    graph, scratch = ColoredGraph(workspace[0], Adjacency(*workspace[1])), Scratch(*workspace[2])
    trace = 0
    for turn in range(max(1, len(vertices))):
        if len(vertices):
            cell = cells[CELL, vertices[turn]]
            scratch.lists[_ITEMS, 0], scratch.lists[_KEYS, 0] = vertices[turn], cell << 32
            waiting, trace = _split_cell(cells, scratch, 0, 1, 0), trace * _TRACE_MULTIPLIER + cell
        else:
            waiting = _group_by_color(graph, cells, scratch)
        while waiting > 0:
            waiting, trace, _ = _split_by_next(graph, cells, scratch, waiting, trace, True)
    for vertex in range(cells.shape[1]):
        if _size(cells, cells[CELL, vertex]) > 1:
            return trace, vertex
    return trace, -1


@helper
def _group_by_color(graph: ColoredGraph, cells: Int32s, scratch: Scratch) -> int:
    """Make a waiting cell of each vertex color, by a counting sort. Returns how many wait."""
    begins, free = scratch.lists[_KEYS], scratch.lists[_ITEMS]
    for color in range(len(begins)):
        free[color] = 0
    for color in graph.colors:
        free[color] += 1
    waiting = cell = 0
    for color in range(len(begins)):
        if free[color] > 0:
            end = cells[END, cell] = cell + free[color]
            begins[color] = free[color] = cell
            waiting, cell = _enqueue(scratch, cell, waiting), end
    for vertex, color in enumerate(graph.colors):
        cells[MEMBER, free[color]], cells[PLACE, vertex], cells[CELL, vertex] = vertex, free[color], begins[color]
        free[color] += 1
    return waiting


@helper
def _split_by_next(
    graph: ColoredGraph, cells: Int32s, scratch: Scratch, waiting: int, trace: int, trace_fixed: bool
) -> tuple[int, int, int]:
    """Give the last waiting cell its turn. Returns how many wait then, the trace, and the work done.

    Edges to vertices that are alone in their cells split nothing. A search for symmetries has them traced all the
    same, because a mismatch among fixed vertices must show before it goes elsewhere.
    """
    lists, waiting = scratch.lists, waiting - 1
    splitter = scratch.counts[_WAITING, waiting]
    scratch.counts[_IS_WAITING, splitter] = False
    color_count = visits = 0
    for place in range(splitter, cells[END, splitter]):
        visits += 1 + degree(graph, cells[MEMBER, place])
        for entry in entries(graph, cells[MEMBER, place]):
            cell, color = cells[CELL, graph.adjacency.neighbors[entry]], graph.adjacency.edges[entry]
            if _size(cells, cell) > 1:
                if lists[_FIRST, color] == 0:
                    lists[_COLORS, color_count] = lists[_KEYS, color_count] = color
                    color_count += 1
                scratch.next_entry[entry], lists[_FIRST, color] = lists[_FIRST, color] - 1, entry + 1
            elif trace_fixed:
                trace += _mix(_mix(splitter << 32 | cell) + color)
    _sort(lists[_KEYS], lists[_COLORS], color_count)

    for color in lists[_COLORS, :color_count]:
        count, low, keys = _list_reached(graph, cells, scratch, color), 0, lists[_KEYS]
        for index in range(count):
            trace = trace * _TRACE_MULTIPLIER + keys[index] + color
            if index + 1 == count or keys[index + 1] >> 32 != keys[low] >> 32:
                waiting, low = _split_cell(cells, scratch, low, index + 1, waiting), index + 1
        visits += 8 * count
    return waiting, trace, visits


@helper
def _list_reached(graph: ColoredGraph, cells: Int32s, scratch: Scratch, color: int) -> int:
    """List the vertices that the splitter's edges of one color reach, by the key (cell, how many edges)."""
    items, keys, hits = scratch.lists[_ITEMS], scratch.lists[_KEYS], scratch.counts[_HITS]
    count, entry = 0, scratch.lists[_FIRST, color] - 1
    scratch.lists[_FIRST, color] = 0
    while entry >= 0:
        vertex = graph.adjacency.neighbors[entry]
        if hits[vertex] == 0:
            items[count] = vertex
            count += 1
        hits[vertex] += 1
        entry = scratch.next_entry[entry]
    for index in range(count):
        keys[index] = cells[CELL, items[index]] << 32 | hits[items[index]]
        hits[items[index]] = 0
    _sort(keys, items, count)
    return count


@helper
def _split_cell(cells: Int32s, scratch: Scratch, low: int, high: int, waiting: int) -> int:
    """Move the items `low:high` to the end of their cell, and start a new cell wherever their keys change."""
    items, keys = scratch.lists[_ITEMS], scratch.lists[_KEYS]
    cell = keys[low] >> 32
    end, piece = cells[END, cell], cell
    for index in range(low, high):
        vertex, place = items[index], end - (high - index)
        displaced = cells[MEMBER, place]
        cells[MEMBER, cells[PLACE, vertex]], cells[PLACE, displaced] = displaced, cells[PLACE, vertex]
        cells[MEMBER, place], cells[PLACE, vertex] = vertex, place
        if place > cell and (index == low or keys[index] != keys[index - 1]):
            cells[END, piece] = place
            piece = place
        cells[CELL, vertex] = piece
    cells[END, piece] = end

    spared = piece = cell
    while piece < end and not scratch.counts[_IS_WAITING, cell]:
        if _size(cells, piece) > _size(cells, spared):
            spared = piece
        piece = cells[END, piece]
    piece = cell
    while piece < end:
        if piece != spared:
            waiting = _enqueue(scratch, piece, waiting)
        piece = cells[END, piece]
    return waiting


@helper
def _enqueue(scratch: Scratch, cell: int, waiting: int) -> int:
    scratch.counts[_WAITING, waiting], scratch.counts[_IS_WAITING, cell] = cell, True
    return waiting + 1


@helper
def _size(cells: Int32s, cell: int) -> int:
    return cells[END, cell] - cell


@helper
def _mix(value: int) -> int:
    """Not linear, so that sums of mixed values seldom agree by chance."""
    value = (value ^ value >> 29) * _TRACE_MULTIPLIER
    return (value ^ value >> 32) * _TRACE_MULTIPLIER


@helper
def _sort(keys: Int64s, items: Int64s, count: int) -> None:
    """Heapsort the first `count` keys, and the items with them. It compiles in a fraction of the time of NumPy's."""
    unheaped = count // 2
    while count > 1:
        if unheaped > 0:
            unheaped -= 1
        else:
            count -= 1
            keys[0], keys[count] = keys[count], keys[0]
            items[0], items[count] = items[count], items[0]
        parent = unheaped
        while 2 * parent + 1 < count:
            child = 2 * parent + 1
            if child + 1 < count and keys[child + 1] > keys[child]:
                child += 1
            if keys[child] <= keys[parent]:
                break
            keys[parent], keys[child] = keys[child], keys[parent]
            items[parent], items[child] = items[child], items[parent]
            parent = child
