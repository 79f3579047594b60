"""Weak components by union and find, and strong ones by Tarjan's search. Each is named by one of its vertices."""

import numpy as np

from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import Int32s
from motifbase.procedures.measures.lists import Drive, Lists, span

# Above the place of any vertex on the stack
_SETTLED = 2**31 - 1
# A vertex on the search's path: the next entry of its list, and the lowest place on the stack that it is known to reach
_STEP = np.dtype([("entry", np.int64), ("vertex", np.int32), ("lowest", np.int32)])


def weak_components(lists: Lists, drive: Drive) -> Pausable[Int32s]:
    yield from drive(_unite, (lists, parents := np.arange(lists.size, dtype=np.int32)), 0)
    return parents


def strong_components(lists: Lists, drive: Drive) -> Pausable[Int32s]:
    components, places, stack = np.zeros((3, lists.size + 1), np.int32)
    yield from drive(_search, (lists, components, places, stack, np.empty(lists.size, _STEP)), 0, 0, 0)
    return components[:-1]


@helper
def _root(parents: Int32s, vertex: int) -> int:
    while parents[at(vertex)] != vertex:
        parents[at(vertex)] = parents[at(parents[at(vertex)])]
        vertex = parents[at(vertex)]
    return vertex


@borrowing_kernel
def _unite(lists: Lists, parents: Int32s, fuel: int, step: int) -> tuple[int, int]:
    """One round of steps joins each vertex to its neighbours, and a second points it at its root."""
    while step < lists.size and fuel > 0:
        (first, last), root = span(lists, 0, step), _root(parents, step)
        for far in lists.neighbors[first:last]:
            if parents[at(far)] != root:
                other = _root(parents, far)
                root, joined = min(root, other), max(root, other)
                parents[at(joined)] = parents[at(far)] = root
        step, fuel = step + 1, fuel - 1 - (last - first)
    while step < 2 * lists.size and fuel > 0:
        # A parent has the lower number, and so points at its root already.
        parents[at(step - lists.size)] = parents[at(parents[at(step - lists.size)])]
        step, fuel = step + 1, fuel - 1
    return fuel, step


@borrowing_kernel
def _search(
    lists: Lists,
    components: Int32s,
    places: Int32s,
    stack: Int32s,
    path: np.ndarray,
    fuel: int,
    start: int,
    depth: int,
    height: int,
) -> tuple[int, int, int, int]:
    """A vertex's place on the stack counts from 1, and is 0 until the search has come to it."""
    while (depth or start < lists.size) and fuel > 0:
        fuel, new = fuel - 1, -1
        if not depth:
            new, start = -1 if places[at(start)] else start, start + 1
        else:
            step = path[at(depth - 1)]
            vertex, entry, lowest, last = step.vertex, step.entry, step.lowest, span(lists, 0, step.vertex)[1]
            while entry < last and places[at(lists.neighbors[at(entry)])]:
                entry, lowest = entry + 1, min(lowest, places[at(lists.neighbors[at(entry)])])
            fuel -= entry - step.entry
            if entry < last:
                new, step.entry, step.lowest = lists.neighbors[at(entry)], entry + 1, lowest
            elif lowest < places[at(vertex)]:
                depth -= 1
                path[at(depth - 1)].lowest = min(path[at(depth - 1)].lowest, lowest)
            else:
                for member in stack[lowest : height + 1]:
                    components[at(member)], places[at(member)] = vertex, _SETTLED
                depth, height = depth - 1, lowest - 1
        if new >= 0:
            step, depth, height = path[at(depth)], depth + 1, height + 1
            step.vertex, step.entry, step.lowest = new, span(lists, 0, new)[0], height
            stack[at(height)], places[at(new)] = new, height
    return fuel, start, depth, height
