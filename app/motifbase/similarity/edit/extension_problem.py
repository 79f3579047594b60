"""A pattern and a host as an Overlap: what the pattern asks of each vertex and pair, and what the host offers."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from motifbase.graph.properties.columns import column_of
from motifbase.graph.properties.label_codes import LabelCodes, are_among
from motifbase.model.arrays import NO_LABEL, Adjacency, Bools, GraphArrays, Int32s, Int64s
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput
from motifbase.model.labels import LabelCombination, LabelSet, names_in
from motifbase.model.limits import Limits
from motifbase.model.pattern import Pattern, PatternVertex
from motifbase.similarity.alignment.overlap import FORBIDDEN, MOST_CHANNELS, Overlap, channel_loads
from motifbase.similarity.edit.missing_edges import EITHER, OUT, PairEdge, Requirement, missing_edges
from motifbase.similarity.encoding import UNMAPPED, encode, ranks, used_numbers, vertex_count
from motifbase.similarity.memory import require_memory
from motifbase.symmetry.colored_graph import NO_EDGE, ColoredGraph

# Matchings that are made between two looks at the deadline: a fraction of a second's worth
_QUICK_MATCHINGS = 10_000


class ExtensionProblem:
    """Host vertices are positions in `ids`, which has no unused numbers."""

    def __init__(
        self, host: GraphArrays, multigraph: bool, pattern: Pattern, limits: Limits, deadline: Deadline
    ) -> None:
        self.pattern, self.multigraph = pattern, multigraph
        # By pairs of pattern vertices, the lower first
        self.pairs = _pair_requirements(pattern, host.directed)
        self._edge_labels = sorted({name for edge in pattern.edges + pattern.absent for name in names_in(edge.label)})
        encoded = encode([_with_edge_labels_only(host, self._edge_labels)], limits, deadline)
        self.ids, self._large, self._multisets = encoded.ids[0], encoded.graphs[0], encoded.multisets
        self._large_labels, self._large_loops = encoded.labels[self._large.colors], encoded.loops[self._large.colors]
        self._label_texts = [None, *(... if text == "other" else text[1:] for text in encoded.label_texts)]
        self._codes = LabelCodes(enumerate(host.labels))
        self._host, self._limits, self._deadline = host, limits, deadline

    def present(self, vertex: int, other: int) -> Counter[PairEdge]:
        """The host's edges between two of its vertices. Either may be UNMAPPED."""
        offsets, neighbors, edge_colors = self._large.adjacency
        color = NO_EDGE
        if vertex != UNMAPPED and vertex == other:
            color = self._large_loops[vertex]
        elif vertex != UNMAPPED:
            entries = slice(offsets[vertex], offsets[vertex + 1])
            color = edge_colors[entries][neighbors[entries] == other].sum()
        return self._edges_of(color)

    def overlap(self, pins: Int32s) -> Overlap:
        sorts = {_sort_of(vertex): vertex for vertex in self.pattern.vertices}
        sort_numbers = {sort: number for number, sort in enumerate(sorts)}
        labels = np.array([sort_numbers[_sort_of(vertex)] for vertex in self.pattern.vertices], np.int32)
        adjacency, loops, requirements = self._pattern_edges()
        small = ColoredGraph(ranks(labels.astype(np.int64) * len(requirements) + loops).astype(np.int32), adjacency)
        color_count = len(self._multisets.start) - 1
        needed = len(sorts) * vertex_count(self._host) + 8 * len(requirements) * color_count
        require_memory(needed, self._limits, "Extending this host", "use a smaller pattern")
        allowed = np.zeros((len(sorts), len(self.ids)), np.bool_)
        for row, vertex in zip(allowed, sorts.values(), strict=True):
            if vertex.host_id is None:
                row[:] = self.fitting(vertex)
        pinned = np.flatnonzero(pins != UNMAPPED)
        allowed[:, pins[pinned]] = False
        allowed[labels[pinned], pins[pinned]] = True
        small_loads, large_loads = self._loads(requirements)
        return Overlap(
            small,
            self._large,
            small_labels=labels,
            large_labels=self._large_labels,
            small_loops=loops,
            large_loops=self._large_loops,
            multisets=self._multisets,
            allowed=allowed,
            gains=self._gains(requirements),
            small_loads=small_loads,
            large_loads=large_loads,
            pins=pins,
        )

    def fitting(self, vertex: PatternVertex) -> Bools:
        """The host vertices that have a pattern vertex's label and meet its conditions."""
        host = self._host
        numbers = used_numbers(host).astype(np.int32)
        fits = np.ones(len(numbers), np.bool_)
        if vertex.label is not None:
            fits &= are_among(host.vertex_labels[numbers], self._codes.meeting(vertex.label))
        for condition in vertex.where:
            column = host.vertex_properties.get(condition.property)
            fits &= column is not None and column_of(column).satisfying(condition, numbers)
        return fits

    def _edges_of(self, color: int) -> Counter[PairEdge]:
        items = slice(self._multisets.start[color], self._multisets.start[color + 1])
        rows = zip(self._multisets.types[items].tolist(), self._multisets.counts[items].tolist(), strict=True)
        return Counter({PairEdge(self._label_texts[type_ >> 1], type_ & 1): count for type_, count in rows})

    def _pattern_edges(self) -> tuple[Adjacency, Int32s, list[Requirement]]:
        """The pattern's lists and loops, whose edge colors are positions in the list that comes with them."""
        size = len(self.pattern.vertices)
        numbers = {Requirement(): NO_EDGE}
        loops, entries = np.zeros(size, np.int32), []
        for (near, far), requirement in self.pairs.items():
            if near == far:
                loops[near] = numbers.setdefault(requirement, len(numbers))
            else:
                back = requirement.mirrored() if self._host.directed else requirement
                entries.append((near, far, numbers.setdefault(_sorted(requirement), len(numbers))))
                entries.append((far, near, numbers.setdefault(_sorted(back), len(numbers))))
        nears, neighbors, colors = np.array(sorted(entries), np.int32).reshape(-1, 3).T.copy()
        return Adjacency(np.searchsorted(nears, np.arange(size + 1)), neighbors, colors), loops, list(numbers)

    def _gains(self, requirements: list[Requirement]) -> Int64s:
        gains = np.zeros((len(requirements), len(self._multisets.start) - 1), np.int64)
        for color in range(1, gains.shape[1]):
            present = self._edges_of(color)
            for number, requirement in enumerate(requirements):
                missing = missing_edges(requirement, present, self.multigraph)
                gains[number, color] = FORBIDDEN if missing is None else len(requirement.wanted) - len(missing)
            if color * len(requirements) > _QUICK_MATCHINGS:
                self._deadline.check()
        return gains

    def _loads(self, requirements: list[Requirement]) -> tuple[Int32s, Int32s]:
        """Channels follow labels only if every wanted edge has one, and directions likewise."""
        wanted = [edge for requirement in requirements for edge in requirement.wanted]
        by_label = all(edge.label is not None for edge in wanted)
        by_direction = all(edge.direction != EITHER for edge in wanted)

        def key(edge: PairEdge) -> tuple:
            return edge.label if by_label else None, edge.direction if by_direction else None

        channels = {found: number % MOST_CHANNELS for number, found in enumerate(dict.fromkeys(map(key, wanted)))}
        small = np.zeros((len(requirements), max(1, min(len(channels), MOST_CHANNELS))), np.int32)
        for number, requirement in enumerate(requirements):
            for edge in requirement.wanted:
                small[number, channels[key(edge)]] += 1
        edges = (PairEdge(label, direction) for label in self._label_texts for direction in range(2))
        of_type = np.array([channels.get(key(edge), -1) for edge in edges])
        return small, channel_loads(self._multisets, of_type[self._multisets.types], small.shape[1])


def _sort_of(vertex: PatternVertex) -> tuple:
    return vertex.label, vertex.where, vertex.host_id


def _sorted(requirement: Requirement) -> Requirement:
    return Requirement(*(tuple(sorted(edges, key=repr)) for edges in requirement))


def _pair_requirements(pattern: Pattern, directed: bool) -> dict[tuple[int, int], Requirement]:
    by_pair: dict[tuple[int, int], tuple[list[PairEdge], list[PairEdge]]] = defaultdict(lambda: ([], []))
    for part, edges in enumerate((pattern.edges, pattern.absent)):
        for edge in edges:
            if edge.where:
                source, target = (pattern.vertices[end].name for end in (edge.source, edge.target))
                raise InvalidInput(
                    f'An extension cannot honour conditions on edges, and the edge from "{source}" to "{target}" has'
                    " some. Remove its `where`, or ask for a label instead."
                )
            if isinstance(edge.label, LabelCombination):
                raise InvalidInput(f"An extension takes one label on an edge, not {edge.label}. Choose one of them.")
            need = PairEdge(edge.label, OUT)
            if directed and edge.source != edge.target:
                need = PairEdge(edge.label, OUT if edge.directed else EITHER)
                need = need if edge.source < edge.target else need.mirrored()
            by_pair[min(edge.source, edge.target), max(edge.source, edge.target)][part].append(need)
    return {pair: _sorted(Requirement(tuple(wanted), tuple(absent))) for pair, (wanted, absent) in by_pair.items()}


def _with_edge_labels_only(host: GraphArrays, named: list[str]) -> GraphArrays:
    """The host without vertex labels, and with one label for all the edge labels that the pattern does not name."""
    edge_labels = None
    if host.edge_labels is not None:
        codes: dict[LabelSet, int] = {label: code for code, label in enumerate(named)}
        table = np.array([*(codes.get(label, len(named)) for label in host.labels), NO_LABEL], np.int32)
        edge_labels = table[host.edge_labels]
    labels = [*(f"={label}" for label in named), "other"]
    return replace(
        host, labels=labels, vertex_labels=np.full_like(host.vertex_labels, NO_LABEL), edge_labels=edge_labels
    )
