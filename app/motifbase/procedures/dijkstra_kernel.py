"""Dijkstra's algorithm, as a kernel that pauses.

    while the heap is not empty, and its top may still lead to a better meeting:
        take the cheapest vertex v
        for each edge from v to w:
            if it makes w cheaper: label w, push it, and see whether the opposite search has met it

Costs are doubles. For integers beyond those, Python runs the same code on arrays of objects, so it calls no helper.
"""

from typing import Any

import numpy as np

from motifbase.kernels.compilation import borrowing_kernel
from motifbase.kernels.pausing import EXHAUSTED, MISSING, NO_ROOM, PAUSED
from motifbase.model.arrays import Int32s, Int64s

# The kind of a weight. A sum is a FLOAT if one of its terms is.
INTEGER, FLOAT, UNFIT = 0, 1, 2
# One more reason to return: the edge at `entry` is UNFIT.
REFUSED = 5
NOWHERE = -1
# The children of a place in the heap lie side by side in one line of the cache.
_CHILDREN = 4


def records(number: Any) -> tuple[np.dtype, np.dtype, np.dtype]:
    """A vertex's label, a place in the heap, and a search's registers, for costs of that type."""
    # A label counts only in its own `search`. It was reached by the edge at `place` in the list of `parent`.
    label = [("cost", number), *((name, np.int32) for name in ("search", "parent", "place", "kind"))]
    counts = "search", "size", "fuel", "written", "entry", "other_search", "meeting"
    # `best` is the cost through `meeting`, and `beyond` the least that the opposite search has yet to settle.
    registers = [("best", number), ("beyond", number), *((name, np.int64) for name in counts)]
    return np.dtype(label), np.dtype([("cost", number), ("vertex", np.int64)]), np.dtype(registers)


@borrowing_kernel
def settle(
    spans: Int64s,
    far_ends: Int32s,
    weights: np.ndarray,
    kinds: np.ndarray,
    labels: np.ndarray,
    heap: np.ndarray,
    registers: np.ndarray,
    opposite: np.ndarray,
    settled: Int32s,
) -> int:
    """A unit of fuel is a vertex or an edge. `opposite`, the other search's labels, and `settled` may be empty."""
    own = registers[0]
    size, search, fuel, outcome = own["size"], own["search"], own["fuel"], EXHAUSTED
    while size and outcome == EXHAUSTED:
        cost, vertex = heap[0]["cost"], heap[0]["vertex"]
        if own["meeting"] != NOWHERE and cost + own["beyond"] >= own["best"]:
            break
        first = last = 0
        # Otherwise it has been reached more cheaply since.
        if cost == labels[np.uint64(vertex)]["cost"]:
            first, last = spans[np.uint64(vertex), 0], spans[np.uint64(vertex), 1]
            if fuel <= 0 or 0 < len(settled) == own["written"]:
                outcome = PAUSED
            elif not last:
                outcome = MISSING
            elif size + last - first > len(heap):
                outcome = NO_ROOM
            if outcome != EXHAUSTED:
                break
            if len(settled):
                settled[own["written"]] = vertex
                own["written"] += 1
            fuel -= 1 + last - first

        size -= 1
        place, sinking = 0, heap[np.uint64(size)]["cost"]
        while _CHILDREN * place + 1 < size:
            least = _CHILDREN * place + 1
            lowest = heap[np.uint64(least)]["cost"]
            for child in range(least + 1, min(least + _CHILDREN, size)):
                other = heap[np.uint64(child)]["cost"]
                least, lowest = child if other < lowest else least, min(lowest, other)
            if lowest >= sinking:
                break
            heap[np.uint64(place)], place = heap[np.uint64(least)], least
        heap[np.uint64(place)] = heap[np.uint64(size)]

        kind = labels[np.uint64(vertex)]["kind"]
        for entry in range(first, last):
            if kinds[np.uint64(entry)] == UNFIT:
                own["entry"], outcome = entry, REFUSED
                break
            far, total = far_ends[np.uint64(entry)], cost + weights[np.uint64(entry)]
            label = labels[np.uint64(far)]
            if label["search"] == search and label["cost"] <= total:
                continue
            label["cost"], label["search"], label["parent"], label["place"] = total, search, vertex, entry - first
            label["kind"] = kind | kinds[np.uint64(entry)]
            place, size = size, size + 1
            while place:
                above = (place - 1) // _CHILDREN
                if heap[np.uint64(above)]["cost"] <= total:
                    break
                heap[np.uint64(place)], place = heap[np.uint64(above)], above
            heap[np.uint64(place)]["cost"], heap[np.uint64(place)]["vertex"] = total, far
            if len(opposite) and opposite[np.uint64(far)]["search"] == own["other_search"]:
                through = total + opposite[np.uint64(far)]["cost"]
                if own["meeting"] == NOWHERE or through < own["best"]:
                    own["best"], own["meeting"] = through, far
    own["size"], own["fuel"] = size, fuel
    return outcome


@borrowing_kernel
def trace(spans: Int64s, labels: np.ndarray, vertex: int, entries: Int64s) -> int:
    """The number of edges from the vertex back to the root. Their entries are written as far as there is room."""
    count = 0
    while labels[vertex]["parent"] != NOWHERE:
        parent = labels[vertex]["parent"]
        if count < len(entries):
            entries[count] = spans[parent, 0] + labels[vertex]["place"]
        vertex, count = parent, count + 1
    return count
