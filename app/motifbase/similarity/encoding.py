"""Labelled multigraphs as simple colored graphs.

An edge color stands for the multiset of edges between two vertices, and a vertex color for a label and loops. Graphs
that are encoded together share their numbers for labels and colors. The numbers follow from the label texts and the
structure alone, so isomorphic graphs get the same ones however they were stored. Canonical digests depend on them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from motifbase.model import actions
from motifbase.model.arrays import NO_LABEL, Adjacency, GraphArrays, Int32s, Int64s, positions_in
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput
from motifbase.model.labels import members_of
from motifbase.model.limits import Limits
from motifbase.similarity.memory import require_room
from motifbase.symmetry.colored_graph import ColoredGraph

UNMAPPED = -1

# Below this many edges encoding takes milliseconds. It is then finished however late, so that searches can answer.
_QUICK_EDGES = 200_000


class EdgeMultisets(NamedTuple):
    """Edge color c is `counts[i]` edges of `types[i]`, for i in `start[c]:start[c + 1]`. Types ascend.

    A type is twice the edge's label, plus one if the edge is directed and comes in from another vertex.
    """

    start: Int64s
    types: Int64s
    counts: Int64s


@dataclass(frozen=True)
class Encoded:
    graphs: tuple[ColoredGraph, ...]
    ids: tuple[pa.Array, ...]
    # By vertex color: the label, and the edge color of the vertex with itself
    labels: Int32s
    loops: Int32s
    multisets: EdgeMultisets
    # Label n has the text at n - 1. Label 0 is no label. A set is its members with NULs between, which no label has.
    label_texts: list[str]

    def named(self, image: Int32s) -> dict[str, str]:
        """A mapping from the first graph to the second, by ids."""
        mapped = np.flatnonzero(image != UNMAPPED)
        return dict(zip(self.ids[0].take(mapped).to_pylist(), self.ids[1].take(image[mapped]).to_pylist(), strict=True))


def sum_ranges(values: NDArray, start: Int64s) -> Int64s:
    """The sum of each `values[start[i]:start[i + 1]]`."""
    return np.diff(np.concatenate(([0], np.cumsum(values, dtype=np.int64)))[start])


def vertex_count(graph: GraphArrays) -> int:
    return len(graph.ids) - graph.ids.null_count


def used_numbers(graph: GraphArrays) -> Int64s:
    return np.flatnonzero(np.asarray(graph.ids.is_valid())) if graph.ids.null_count else np.arange(len(graph.ids))


def require_same_directedness(left: GraphArrays, right: GraphArrays) -> None:
    if left.directed != right.directed:
        directed, undirected = ("left", "right") if left.directed else ("right", "left")
        raise InvalidInput(
            f"`{directed}` is directed and `{undirected}` is not, so their edges cannot be compared. A graph object is"
            ' directed unless it says "directed": false. ' + actions.IMPORT_UNDIRECTED
        )


def ranks(values: NDArray) -> Int64s:
    """For each of some natural numbers, how many distinct ones are smaller."""
    bound = int(values.max(initial=0)) + 1
    if bound <= 4 * len(values) + 1024:
        present = np.zeros(bound, np.bool_)
        present[values] = True
        return (present.cumsum() - 1)[values]
    return np.unique(values, return_inverse=True)[1]


def encode(graphs: Sequence[GraphArrays], limits: Limits, deadline: Deadline) -> Encoded:
    """Vertices keep their order, and unused numbers are closed up."""
    edge_count = sum(len(graph.sources) for graph in graphs)
    require_room(edge_count + sum(map(vertex_count, graphs)), limits)
    check = deadline.check if edge_count > _QUICK_EDGES else lambda: None

    used = [used_numbers(graph) for graph in graphs]
    bounds = np.cumsum([0, *map(len, used)])
    total = max(int(bounds[-1]), 1)
    texts, label_numbers = _number_labels(graphs, used)
    halves = [_half_edges(*parts, total) for parts in zip(graphs, used, label_numbers, bounds, strict=False)]
    pairs, types = (np.concatenate(column) for column in zip(*halves, strict=True))
    del halves
    check()
    pairs, types, counts = _count_equal(pairs, types)
    check()
    firsts = _run_starts(pairs)
    color_of_pair, multisets = _color_pairs(firsts, types, counts)
    check()

    near, far = np.divmod(pairs[firsts], total)
    is_loop = near == far
    loops = np.zeros(bounds[-1], np.int32)
    loops[near[is_loop]] = color_of_pair[is_loop]
    near, far, color_of_pair = near[~is_loop], far[~is_loop], color_of_pair[~is_loop]
    start = np.searchsorted(near, np.arange(bounds[-1] + 1))
    labels = np.concatenate([n[g.vertex_labels[u]] for g, u, n in zip(graphs, used, label_numbers, strict=True)])
    colors = ranks(labels * len(multisets.start) + loops).astype(np.int32)
    label_of_color, loops_of_color = np.zeros((2, colors.max(initial=-1) + 1), np.int32)
    label_of_color[colors], loops_of_color[colors] = labels, loops

    def part(low: int, high: int) -> ColoredGraph:
        entries = slice(start[low], start[high])
        offsets, neighbors = start[low : high + 1] - start[low], (far[entries] - low).astype(np.int32)
        return ColoredGraph(colors[low:high], Adjacency(offsets, neighbors, color_of_pair[entries]))

    ids = tuple(graph.ids.drop_null() if graph.ids.null_count else graph.ids for graph in graphs)
    return Encoded(tuple(map(part, bounds[:-1], bounds[1:])), ids, label_of_color, loops_of_color, multisets, texts)


def _number_labels(graphs: Sequence[GraphArrays], used: list[Int64s]) -> tuple[list[str], list[Int64s]]:
    """The texts in use, sorted, and for each graph a table from its codes (NO_LABEL is the last) to their numbers."""
    in_use: set[str] = set()
    texts = [["\0".join(members_of(labels)) for labels in graph.labels] for graph in graphs]
    for graph, vertices, own in zip(graphs, used, texts, strict=True):
        seen = np.zeros(len(graph.labels) + 1, np.bool_)
        seen[graph.vertex_labels[vertices]] = True
        seen[NO_LABEL if graph.edge_labels is None else graph.edge_labels] = True
        in_use.update(compress(own, seen.tolist()))
    numbers = {text: number for number, text in enumerate(sorted(in_use), 1)}
    return list(numbers), [np.array([*(numbers.get(text, 0) for text in own), 0]) for own in texts]


def _half_edges(graph: GraphArrays, used: Int64s, labels: Int64s, offset: int, total: int) -> tuple[Int64s, Int64s]:
    """Each edge as seen from each of its ends: `near * total + far`, and its type."""
    number = np.zeros(len(graph.ids), np.int64)
    number[used] = np.arange(offset, offset + len(used))
    sources, targets = number[graph.sources], number[graph.targets]
    types = np.zeros(len(sources), np.int64) if graph.edge_labels is None else 2 * labels[graph.edge_labels]
    proper = sources != targets
    pairs = np.concatenate((sources * total + targets, (targets * total + sources)[proper]))
    return pairs, np.concatenate((types, types[proper] + graph.directed))


def _run_starts(*columns: Int64s) -> Int64s:
    changes = np.zeros(len(columns[0]), np.bool_)
    changes[:1] = True
    for column in columns:
        changes[1:] |= column[1:] != column[:-1]
    return changes.nonzero()[0]


def _run_lengths(starts: Int64s, total: int) -> Int64s:
    return np.concatenate((starts[1:], [total]))[: len(starts)] - starts


def _count_equal(pairs: Int64s, types: Int64s) -> tuple[Int64s, Int64s, Int64s]:
    """The distinct (pair, type) rows in order, and how often each occurs."""
    bits = int(types.max(initial=0)).bit_length()
    if int(pairs.max(initial=0)).bit_length() + bits < 64:
        packed = np.sort(pairs << bits | types)
        pairs, types = packed >> bits, packed & ((1 << bits) - 1)
    else:
        order = np.lexsort((types, pairs))
        pairs, types = pairs[order], types[order]
    firsts = _run_starts(pairs, types)
    return pairs[firsts], types[firsts], _run_lengths(firsts, len(pairs))


def _color_pairs(firsts: Int64s, types: Int64s, counts: Int64s) -> tuple[Int32s, EdgeMultisets]:
    """Give equal runs of (type, count) rows equal numbers, by numbering their ever longer prefixes."""
    items = ranks(types * (counts.max(initial=0) + 1) + counts)
    item_count = items.max(initial=0) + 1
    lengths = _run_lengths(firsts, len(items))
    codes = items[firsts]
    unused, length = item_count, 1
    longer = np.flatnonzero(lengths > length)
    while len(longer):
        prefixes = ranks(codes[longer] * item_count + items[firsts[longer] + length])
        codes[longer] = unused + prefixes
        unused, length = unused + prefixes.max() + 1, length + 1
        longer = longer[lengths[longer] > length]
    codes = ranks(codes)

    example = np.zeros(codes.max(initial=-1) + 1, np.int64)
    example[codes] = np.arange(len(codes))
    start = np.concatenate(([0, 0], np.cumsum(lengths[example])))
    rows = positions_in(firsts[example], lengths[example])
    return (codes + 1).astype(np.int32), EdgeMultisets(start, types[rows], counts[rows])
