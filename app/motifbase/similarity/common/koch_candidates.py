"""One graph's side of the implicit product: which vertices of the other graph each of its own could be paired with."""

from typing import NamedTuple

import numpy as np

from motifbase.kernels.bits import at
from motifbase.kernels.compilation import helper
from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.similarity.encoding import UNMAPPED
from motifbase.symmetry.colored_graph import ColoredGraph, color_between, degree, entries


class Side(NamedTuple):
    graph: ColoredGraph
    # Where candidates are drawn from: the graph's `neighbors`, followed by all its vertices by color
    pool: Int32s
    color_start: Int64s
    partner: Int32s
    # How many of a vertex's neighbours are mapped, and the entry of `neighbors` and the vertex that reached it first
    touching: Int32s
    anchor_entry: Int64s
    anchor: Int32s
    excluded: Bools
    # The search's, whose fuel both sides spend
    registers: np.void


def new_side(graph: ColoredGraph, color_count: int, registers: np.void) -> Side:
    size = len(graph.colors)
    by_color = np.argsort(graph.colors, kind="stable").astype(np.int32)
    color_start = len(graph.adjacency.neighbors) + np.searchsorted(graph.colors[by_color], np.arange(color_count + 1))
    return Side(
        graph,
        pool=np.concatenate((graph.adjacency.neighbors, by_color)),
        color_start=color_start,
        partner=np.full(size, UNMAPPED, np.int32),
        touching=np.zeros(size, np.int32),
        anchor_entry=np.zeros(size, np.int64),
        anchor=np.zeros(size, np.int32),
        excluded=np.zeros(size, np.bool_),
        registers=registers,
    )


@helper
def pair(side: Side, vertex: int, partner: int) -> None:
    side.partner[vertex] = partner
    side.registers["fuel"] -= 4 * degree(side.graph, vertex)
    for entry in entries(side.graph, vertex):
        neighbor = at(side.pool[at(entry)])
        if side.touching[neighbor] == 0:
            side.anchor[neighbor], side.anchor_entry[neighbor] = vertex, entry
        side.touching[neighbor] += 1


@helper
def unpair(side: Side, vertex: int) -> None:
    side.partner[vertex] = UNMAPPED
    for entry in entries(side.graph, vertex):
        side.touching[at(side.pool[at(entry)])] -= 1


@helper
def candidates(side: Side, other: Side, vertex: int) -> tuple[int, int]:
    """The shorter of two ranges of the other pool, either of which holds all of the vertex's candidates."""
    color = side.graph.colors[vertex]
    low, high = other.color_start[color], other.color_start[color + 1]
    if side.touching[vertex] > 0:
        image = side.partner[side.anchor[vertex]]
        if degree(other.graph, image) <= high - low:
            return other.graph.adjacency.offsets[image], other.graph.adjacency.offsets[image + 1]
    return low, high


@helper
def next_candidate(side: Side, other: Side, vertex: int, low: int, high: int) -> int:
    """The first place in `other.pool[low:high]` whose vertex could be this one's partner, or `high`."""
    color, touching = side.graph.colors[vertex], side.touching[vertex]
    for place in range(low, high):
        candidate = at(other.pool[at(place)])
        if other.graph.colors[candidate] != color or other.touching[candidate] != touching:
            continue
        if other.partner[candidate] != UNMAPPED:
            continue
        if touching > 0 and (
            side.partner[side.anchor[vertex]] != other.anchor[candidate]
            or side.graph.adjacency.edges[side.anchor_entry[vertex]]
            != other.graph.adjacency.edges[other.anchor_entry[candidate]]
        ):
            continue
        if touching <= 1 or _edges_agree(side, other, vertex, other.pool[place]):
            high = place
            break
    side.registers["fuel"] -= 8 + 2 * (high - low)
    return high


@helper
def _edges_agree(side: Side, other: Side, vertex: int, candidate: int) -> bool:
    for entry in entries(side.graph, vertex):
        side.registers["fuel"] -= 4
        image = side.partner[at(side.pool[at(entry)])]
        if image != UNMAPPED and color_between(other.graph, candidate, image) != side.graph.adjacency.edges[entry]:
            return False
    return True
