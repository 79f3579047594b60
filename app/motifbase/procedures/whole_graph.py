"""All lists of a Subgraph at once: the host's own where those will do, and otherwise a copy."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from motifbase.graph.views.relations import PREDECESSORS, SUCCESSORS
from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import Bools, Int32s, Int64s, for_kernel
from motifbase.model.errors import InvalidInput
from motifbase.model.hosts.elements import EdgeTest, VertexFacts
from motifbase.procedures.measures.lists import Floats, Lists
from motifbase.procedures.subgraph import Choice, Subgraph

# Each says, for one direction after another, whether its edges are outgoing.
LEAVING, ENTERING, BOTH = (True,), (False,), (True, False)
# A few milliseconds of reading, in either storage
_PAGE_ENTRIES = 1 << 18
# For a vertex: its facts and place, and its offsets in two directions
_VERTEX_BYTES = 40
# Of the greatest weight. To divide by less could overflow.
_LEAST_WEIGHT = 1e-290


class WholeGraph(NamedTuple):
    # Ascending, and beside them what each is called in the lists
    vertices: Int32s
    places: Int32s
    lists: Lists


class _Page(NamedTuple):
    vertices: Int32s
    offsets: Int64s
    far_ends: Int32s
    # A row for each test that an entry must pass
    passes: Bools
    weights: Floats = np.empty(0)


def read_whole(graph: Subgraph, directions: tuple[bool, ...]) -> Pausable[WholeGraph | None]:
    """None without a vertex. Every storage gives the same lists. A graph in memory keeps a copy for its version."""
    host, directions = graph.host, directions if graph.host.info.directed else LEAVING
    if not host.info.vertex_count:
        return None
    if lists := _own_lists(graph, directions):
        return WholeGraph(numbers := host.facts().numbers, numbers, lists)
    if not (whole := graph.store.held(graph.owner, name := (WholeGraph, graph.choice, directions))):
        whole = yield from _copy(graph, directions)
    return whole and graph.store.get(graph.owner, name, lambda: whole)


def _own_lists(graph: Subgraph, directions: tuple[bool, ...]) -> Lists | None:
    host, bound = graph.host, graph.host.info.number_bound
    if not (host.indexes and host.views and graph.choice == Choice()):
        return None
    edges, relations = host.indexes.elements.edges, [SUCCESSORS if each else PREDECESSORS for each in directions]
    if not edges.are_patched and edges.index.bound == bound:
        (offsets, neighbors, _), firsts = edges.index.adjacency, [0 if each else bound for each in directions]
        return Lists(bound, np.array(firsts), offsets[:-1], offsets[1:], neighbors)
    # Views follow edits, but list a neighbour only once.
    if host.info.has_parallel_edges or not (views := host.views.ready(relations)):
        return None
    firsts = [views.lists.slots(views.view_of[relation]).start for relation in relations]
    return Lists(bound, np.array(firsts), views.lists.start, views.lists.end, views.lists.neighbors)


def _copy(graph: Subgraph, directions: tuple[bool, ...]) -> Pausable[WholeGraph | None]:
    info, (label, _, weight) = graph.host.info, graph.choice
    graph.reserved.grow(_VERTEX_BYTES * info.number_bound)
    facts, size, place_of = graph.facts(), info.number_bound, np.arange(info.number_bound, dtype=np.int32)
    if label is not None:
        size, place_of[:] = len(facts.numbers), -1
        place_of[facts.numbers] = np.arange(size)
    if not size:
        return None
    # Only the part that is written takes memory.
    most, used = info.edge_count * (len(directions) if info.directed else 2), 0
    neighbors, weights = np.empty(most, np.int32), np.empty(0 if weight is None else most)
    offsets = np.zeros(len(directions) * size + 1, np.int64)
    for lengths, outgoing in zip(offsets[1:].reshape(-1, size), directions, strict=True):
        for vertices, bounds, far_ends, passes, values in _pages(graph, facts, outgoing):
            if label is not None or len(passes):
                kept = np.flatnonzero(passes.all(axis=0) & ((far_ends := place_of.take(far_ends)) >= 0))
                bounds, far_ends = kept.searchsorted(bounds), far_ends[kept]
                values = values if weight is None else values[kept]
            graph.reserved.grow(far_ends.nbytes + values.nbytes)
            neighbors[used : used + len(far_ends)], weights[used : used + len(values)] = far_ends, values
            lengths[place_of[vertices]], used = np.diff(bounds), used + len(far_ends)
            yield from graph.context.pause()
    lists = Lists.end_to_end(size, offsets.cumsum(), neighbors[:used], _scaled(weights[:used]))
    return WholeGraph(facts.numbers.copy(), place_of[facts.numbers], lists)


def _pages(graph: Subgraph, facts: VertexFacts, outgoing: bool) -> Iterator[_Page]:
    _, label, weight = graph.choice
    if weight is not None:
        for some, (questions, handles, far_ends) in graph.edges_of(for_kernel(facts.numbers), outgoing):
            weights, offsets = graph.fit_weights(handles), questions.searchsorted(np.arange(len(some) + 1))
            yield _Page(some, offsets, far_ends, (weights > 0)[np.newaxis], weights)
        return
    ends = np.cumsum((facts.out_degrees if outgoing else facts.in_degrees) + 1)
    for some in filter(len, np.split(facts.numbers, ends.searchsorted(range(0, ends[-1], _PAGE_ENTRIES)))):
        lists, passes = graph.host.incident(some, outgoing, [] if label is None else [EdgeTest(label)])
        yield _Page(some, lists.offsets, lists.neighbors, passes)


def _scaled(weights: Floats) -> Floats:
    """So that no sum overflows. No measure depends on their unit."""
    least, most = float(weights.min(initial=np.inf)), float(weights.max(initial=0))
    if least < most * _LEAST_WEIGHT:
        advice = "Round the least to 0."
        raise InvalidInput(
            f"The weights {least!r} and {most!r} are too far apart to work with. {advice}", "invalid_weight"
        )
    return np.divide(weights, most, out=weights)
