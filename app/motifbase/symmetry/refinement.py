"""Colour refinement of a pattern: the compiled half of the search for its symmetries.

A partition is an ordered list of cells, each named by the place where it begins. Every step here depends only on
places and weights, never on vertex numbers, so a symmetry that relates two partitions also relates their refinements.
Hashes only steer: a collision can leave a partition coarser, and `guess_symmetry` checks its answer exactly.
"""

from typing import NamedTuple

from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Int32s, Int64s

# A partition's rows: the vertex at each place; each vertex's place and cell; and where the cell at a place ends
MEMBER, PLACE, CELL, END = range(4)

# Three fields share an int64, so that sorting integers is the only sorting there is.
VERTEX_BITS, KIND_BITS = 20, 23
VERTEX_MASK, KIND_MASK = (1 << VERTEX_BITS) - 1, (1 << KIND_BITS) - 1
TOP_SHIFT = VERTEX_BITS + KIND_BITS

FOUND, IMPOSSIBLE = -1, -2


class ArcGraph(NamedTuple):
    """Everything that a symmetry must keep, as arcs of numbered kinds, and the kernels' scratch space."""

    # Ascending, packed as (tail, kind, head); those that leave v lie at offsets[v]:offsets[v + 1]
    arcs: Int64s
    offsets: Int64s
    # Zero between calls
    weights: Int64s
    queued: Int64s
    queue: Int64s
    # As long as `arcs`, of which every vertex has at least one
    keys: Int64s


@borrowing_kernel
def refine(graph: ArcGraph, cells: Int32s, vertices: Int32s) -> tuple[int, int]:
    """Give each vertex in turn a cell of its own and refine; with no vertices, refine the one-cell partition.

    Returns a hash of all that happened, and the least vertex that still shares a cell (-1 if none does).
    """
    trace = 0
    for turn in range(max(1, len(vertices))):
        touched = waiting = 0
        if len(vertices):
            graph.keys[0] = cells[CELL, vertices[turn]] << TOP_SHIFT | vertices[turn]
            touched = 1
        else:
            waiting = _enqueue(graph, 0, waiting)
        while True:
            waiting, trace = _split_cells(graph, cells, touched, waiting, trace)
            if waiting == 0:
                break
            waiting -= 1
            graph.queued[graph.queue[waiting]] = 0
            touched, trace = _weigh_neighbors(graph, cells, graph.queue[waiting], trace)
    for vertex in range(cells.shape[1]):
        if _size(cells, cells[CELL, vertex]) > 1:
            return trace, vertex
    return trace, -1


@borrowing_kernel
def guess_symmetry(graph: ArcGraph, left: Int32s, right: Int32s, mapping: Int32s) -> int:
    """Map each left cell onto its right cell, moving as little as possible.

    Returns FOUND if that is a symmetry, IMPOSSIBLE if none can exist, or else the left vertex to branch on.
    """
    count = len(mapping)
    branch, best = IMPOSSIBLE, 2 * count + 1
    cell = 0
    while cell < count:
        end = left[END, cell]
        if right[END, cell] != end:
            return IMPOSSIBLE
        spare = cell
        for place in range(cell, end):
            vertex = left[MEMBER, place]
            mapping[vertex] = vertex
            stays = right[CELL, vertex] == cell
            if not stays:
                while left[CELL, right[MEMBER, spare]] == cell:
                    spare += 1
                mapping[vertex] = right[MEMBER, spare]
                spare += 1
            # Small cells that differ lie near what has moved, which is where a contradiction would be.
            cost = end - cell + count * stays
            if end - cell > 1 and cost < best:
                branch, best = vertex, cost
        cell = end
    for vertex in range(count):
        if mapping[vertex] != vertex and not _keeps_arcs(graph, mapping, vertex):
            return branch
    return FOUND


@borrowing_kernel
def merge_orbits(orbits: Int32s, mapping: Int32s) -> None:
    """`orbits` names each vertex's orbit by its least member. Join those that a symmetry connects."""
    for vertex in range(len(orbits)):
        one, other = _root(orbits, vertex), _root(orbits, mapping[vertex])
        orbits[max(one, other)] = min(one, other)
    for vertex in range(len(orbits)):
        orbits[vertex] = orbits[orbits[vertex]]


@helper
def _weigh_neighbors(graph: ArcGraph, cells: Int32s, splitter: int, trace: int) -> tuple[int, int]:
    """List the vertices that arcs from a cell reach, as sorted keys (cell, weight of those arcs, vertex)."""
    touched = 0
    for place in range(splitter, cells[END, splitter]):
        tail = cells[MEMBER, place]
        for index in range(graph.offsets[tail], graph.offsets[tail + 1]):
            head = graph.arcs[index] & VERTEX_MASK
            weight = _mix(1, graph.arcs[index] >> VERTEX_BITS & KIND_MASK) & KIND_MASK | 1
            if _size(cells, cells[CELL, head]) == 1:
                # Nothing to split, but a mismatch among fixed vertices must show before the search goes elsewhere.
                trace += _mix(weight, cells[CELL, head])
                continue
            if graph.weights[head] == 0:
                graph.keys[touched] = head
                touched += 1
            graph.weights[head] += weight
    for index in range(touched):
        head = graph.keys[index]
        graph.keys[index] = cells[CELL, head] << TOP_SHIFT | (graph.weights[head] & KIND_MASK) << VERTEX_BITS | head
        graph.weights[head] = 0
    _sort(graph.keys, touched)
    return touched, _mix(trace, splitter)


@helper
def _split_cells(graph: ArcGraph, cells: Int32s, touched: int, waiting: int, trace: int) -> tuple[int, int]:
    """Move the listed vertices to the back of their cells, one new cell for each weight."""
    keys = graph.keys
    stop = 0
    while stop < touched:
        first, cell = stop, keys[stop] >> TOP_SHIFT
        while stop < touched and keys[stop] >> TOP_SHIFT == cell:
            stop += 1
        end, piece = cells[END, cell], cell
        for index in range(first, stop):
            vertex, place = keys[index] & VERTEX_MASK, end - (stop - index)
            if index == first or keys[index] >> VERTEX_BITS != keys[index - 1] >> VERTEX_BITS:
                cells[END, piece] = place
                piece = place
                trace = _mix(_mix(trace, place), keys[index] >> VERTEX_BITS)
            displaced = cells[MEMBER, place]
            cells[MEMBER, cells[PLACE, vertex]], cells[PLACE, displaced] = displaced, cells[PLACE, vertex]
            cells[MEMBER, place], cells[PLACE, vertex], cells[CELL, vertex] = vertex, place, piece
        cells[END, piece] = end
        waiting = _enqueue_pieces(graph, cells, cell, end, waiting)
    return waiting, trace


@helper
def _enqueue_pieces(graph: ArcGraph, cells: Int32s, cell: int, end: int, waiting: int) -> int:
    """Hopcroft's rule: if the whole cell has served as a splitter, its largest piece can tell nothing new."""
    skipped = piece = cell
    while piece < end and not graph.queued[cell]:
        if _size(cells, piece) > _size(cells, skipped):
            skipped = piece
        piece = cells[END, piece]
    piece = cell
    while piece < end:
        if piece != skipped:
            waiting = _enqueue(graph, piece, waiting)
        piece = cells[END, piece]
    return waiting


@helper
def _enqueue(graph: ArcGraph, cell: int, waiting: int) -> int:
    graph.queue[waiting], graph.queued[cell] = cell, 1
    return waiting + 1


@helper
def _keeps_arcs(graph: ArcGraph, mapping: Int32s, vertex: int) -> bool:
    image = mapping[vertex]
    first, degree = graph.offsets[vertex], graph.offsets[vertex + 1] - graph.offsets[vertex]
    if degree != graph.offsets[image + 1] - graph.offsets[image]:
        return False
    for index in range(degree):
        arc = graph.arcs[first + index]
        graph.keys[index] = image << TOP_SHIFT | arc & KIND_MASK << VERTEX_BITS | mapping[arc & VERTEX_MASK]
    _sort(graph.keys, degree)
    same = 0
    while same < degree and graph.keys[same] == graph.arcs[graph.offsets[image] + same]:
        same += 1
    return same == degree


@helper
def _sort(keys: Int64s, count: int) -> None:
    """Shell's sort, which compiles in a fraction of the time of NumPy's."""
    gap = count
    while gap > 1:
        gap = gap // 3 | 1
        for index in range(gap, count):
            key, place = keys[index], index
            while place >= gap and keys[place - gap] > key:
                keys[place] = keys[place - gap]
                place -= gap
            keys[place] = key


@helper
def _root(orbits: Int32s, vertex: int) -> int:
    while orbits[vertex] != vertex:
        orbits[vertex] = orbits[orbits[vertex]]
        vertex = orbits[vertex]
    return vertex


@helper
def _size(cells: Int32s, cell: int) -> int:
    return cells[END, cell] - cell


@helper
def _mix(state: int, value: int) -> int:
    """Kept to 31 bits, so that no product overflows."""
    state = (state ^ value ^ value >> 31) & 0x7FFFFFFF
    state = (state * 0x5BD1E995 + 0x3C6EF372) >> 13 & 0x7FFFFFFF
    return (state * (state | 0x2545F491)) >> 17 & 0x7FFFFFFF
