"""Cheapest paths from one vertex, and between two from both ends."""

from typing import Any, NamedTuple

import numpy as np

from motifbase.kernels.pausing import EXHAUSTED, MISSING, NO_ROOM, PAUSED, Pausable
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.paged import paged_zeros
from motifbase.model.queries.values import PathValue
from motifbase.procedures.dijkstra_kernel import INTEGER, NOWHERE, records, settle, trace
from motifbase.procedures.subgraph import ListReader, Subgraph

# Doubles hold all integers below this.
EXACT_BELOW = 2**53
# In vertices and edges: a few milliseconds of the kernel, or of Python, and the first turn of either end
_FUEL, _EXACT_FUEL, _FIRST_FUEL = 1 << 16, 1 << 9, 1 << 7
# So that neither end does much more than the other
_FUEL_GROWTH = 1.125
_FIRST_READ_AHEAD, _MOST_READ_AHEAD = 16, 1 << 14
_OBJECT_BYTES = 48
_RECORDS = {False: records(np.float64), True: records(object)}
_NO_VERTICES = np.empty(0, np.int32)


class Route(NamedTuple):
    path: PathValue | None
    cost: int | float
    # Its weights are integers, and their sum is too large for a double.
    is_rounded: bool


class Tree:
    """The cheapest paths from one root, or to it, as far as they have been asked for."""

    def __init__(self, graph: Subgraph, reader: ListReader) -> None:
        self._graph, self._reader, self.root = graph, reader, NOWHERE
        exact, bound = reader.lists.weights.dtype == object, graph.host.info.number_bound
        label, place, registers = _RECORDS[exact]
        self._settle: Any = settle.py_func if exact else settle  # type: ignore[attr-defined]
        self._trace: Any = trace.py_func if exact else trace  # type: ignore[attr-defined]
        self.is_exact, self.most_fuel = exact, _EXACT_FUEL if exact else _FUEL
        size = bound * (label.itemsize + _OBJECT_BYTES * exact)
        self._reserved = graph.context.memory.reserve("A search for cheapest paths", "search a smaller graph", size)
        self.labels = np.zeros(bound, label) if exact else paged_zeros((bound,), label)
        self._heap, self._registers = np.zeros(64, place), np.zeros(1, registers)
        self.state, self._read_ahead = self._registers[0], _FIRST_READ_AHEAD

    def start(self, root: int) -> None:
        self.root, search = root, self.state["search"] + 1
        self.state["search"], self.state["size"], self.state["meeting"] = search, 1, NOWHERE
        self.labels[root], self._heap[0] = (0, search, NOWHERE, 0, 0), (0, root)

    @property
    def horizon(self) -> Any:
        """No vertex that is yet to be settled costs less. None if there is none."""
        return self._heap[0]["cost"] if self.state["size"] else None

    def grow(self, fuel: int, opposite: "Tree | None" = None, settled: Int32s = _NO_VERTICES) -> Pausable[bool]:
        """Whether there is no more to do. The vertices that it settles are the first `state["written"]`."""
        state, graph, others = self.state, self._graph, opposite.labels if opposite else self.labels[:0]
        state["fuel"], state["written"] = fuel, 0
        while True:
            spans, far_ends, handles, weights, kinds = self._reader.lists
            why = self._settle(
                spans, far_ends, weights, kinds, self.labels, self._heap, self._registers, others, settled
            )
            if why in (EXHAUSTED, PAUSED):
                graph.states += fuel - int(state["fuel"])
                yield from graph.context.pause()
                return why == EXHAUSTED
            if why == MISSING:
                # The first places of the heap are likely to be the next.
                waiting = self._heap["vertex"][: min(state["size"], self._read_ahead)].astype(np.int32)
                self._read_ahead = min(2 * self._read_ahead, _MOST_READ_AHEAD)
                yield from self._reader.read(graph, waiting)
            elif why == NO_ROOM:
                self._reserved.grow(3 * self._heap.nbytes)
                self._heap = np.resize(self._heap, 4 * len(self._heap))
            else:
                raise graph.refusal(handles[state["entry"]])

    def branch(self, vertex: int) -> tuple[np.ndarray, ...]:
        """From the vertex back to the root: the far end, handle and weight of each edge."""
        spans, columns = self._reader.lists.spans, self._reader.lists.entries[:3]
        entries: Int64s = np.empty(0, np.int64)
        entries = np.empty(self._trace(spans, self.labels, vertex, entries), np.int64)
        self._trace(spans, self.labels, vertex, entries)
        return tuple(column[entries] for column in columns)


def cheapest_route(forward: Tree, backward: Tree, source: int, target: int, with_path: bool) -> Pausable[Route | None]:
    """A tree that has its root already goes on from where it was, so many paths from one vertex cost one search."""
    keeps_source = forward.root == source
    if not keeps_source:
        forward.start(source)
    if keeps_source or backward.root != target:
        backward.start(target)
    # One of them has no label but its root's.
    meeting, own, other = (target, forward, backward) if keeps_source else (source, backward, forward)
    best, fuel = own.labels[meeting]["cost"], float(_FIRST_FUEL)
    meeting = meeting if own.labels[meeting]["search"] == own.state["search"] else NOWHERE
    while (beyond := other.horizon) is not None:
        state = own.state
        state["best"], state["meeting"], state["beyond"] = best, meeting, beyond
        state["other_search"] = other.state["search"]
        is_done = yield from own.grow(min(int(fuel), own.most_fuel), other)
        best, meeting = state["best"], int(state["meeting"])
        if is_done:
            break
        own, other, fuel = other, own, min(fuel * _FUEL_GROWTH, _FUEL)
    return None if meeting == NOWHERE else _route(forward, backward, meeting, best, with_path)


def _route(forward: Tree, backward: Tree, meeting: int, cost: Any, with_path: bool) -> Route:
    is_whole, path = forward.labels[meeting]["kind"] == backward.labels[meeting]["kind"] == INTEGER, None
    if with_path or not is_whole:
        ahead, behind = forward.branch(meeting), backward.branch(meeting)
        handles, weights = (np.concatenate((ahead[at][::-1], behind[at])) for at in (1, 2))
        # Floats are added in the order walked, as a query would add them.
        cost = cost if is_whole else np.cumsum(weights).item(-1)
    if with_path:
        vertices = forward.root, *ahead[0][::-1].tolist(), *[*behind[0].tolist(), backward.root][1:]
        path = PathValue(vertices, tuple(handles.tolist()))
    is_rounded = bool(is_whole and isinstance(cost, float) and cost >= EXACT_BELOW)
    return Route(path, int(cost) if is_whole and not is_rounded else cost, is_rounded)
