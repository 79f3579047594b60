"""Cuts connected patterns out of a stored graph, so that each is sure to occur."""

import random
import re

import numpy as np

from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput
from motifbase.model.labels import all_of, names_in
from motifbase.model.pattern import Pattern, PatternEdge, PatternVertex
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.postgres.database import Snapshot

_RANDOM_STARTS = 200


def sample_pattern(snapshot: Snapshot, size: int, rng: random.Random, deadline: Deadline) -> Pattern:
    """The subgraph that a randomly grown set of vertices induces, with the labels of those vertices."""
    host = DatabaseHost(snapshot)
    starts = [rng.randrange(host.info.number_bound) for _ in range(_RANDOM_STARTS)]
    # The lowest numbers are the hubs, which are likeliest to lie in a large component.
    for start in [*starts, *range(min(_RANDOM_STARTS, host.info.number_bound))]:
        if len(chosen := _grown(host, start, size, rng, deadline)) == size:
            return _induced(host, chosen)
    raise InvalidInput(f"No connected part of {size} vertices was found in the graph. Sample smaller sizes.")


def sample_text(pattern: Pattern, directed: bool) -> str:
    """A sampled pattern as text. Each vertex has an edge to an earlier one, so they keep their order."""
    unwritten = set(range(len(pattern.vertices)))

    def vertex(position: int) -> str:
        labels = sorted(names_in(pattern.vertices[position].label)) if position in unwritten else []
        unwritten.discard(position)
        return f"({pattern.vertices[position].name}{''.join(f':{_quoted(label)}' for label in labels)})"

    text, last = vertex(0), 0
    for edge in sorted(pattern.edges, key=lambda edge: sorted((edge.source, edge.target), reverse=True)):
        if last not in (edge.source, edge.target):
            text += f", {vertex(last := min(edge.source, edge.target))}"
        arrow, last = ("-->", edge.target) if last == edge.source else ("<--", edge.source)
        text += (arrow if directed else "--") + vertex(last)
    return text


def _quoted(label: str) -> str:
    return label if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", label) else f"`{label.replace('`', '``')}`"


def _grown(host: DatabaseHost, start: int, size: int, rng: random.Random, deadline: Deadline) -> list[int]:
    """Each step takes a random vertex of the set that has a neighbour outside it, and a random such neighbour."""
    chosen = host.facts(np.array([start], np.int32)).numbers.tolist()
    outside: dict[int, np.ndarray] = {}
    while 0 < len(chosen) < size:
        deadline.check()
        newest = np.array(chosen[-1:], np.int32)
        ends = [host.incident(newest, outgoing, ()).lists.neighbors for outgoing in (True, False)]
        outside = {vertex: others[others != chosen[-1]] for vertex, others in outside.items()}
        outside[chosen[-1]] = np.setdiff1d(np.concatenate(ends), chosen)
        if not (open_lists := [others for others in outside.values() if len(others)]):
            break
        others = rng.choice(open_lists)
        chosen.append(int(others[rng.randrange(len(others))]))
    return chosen


def _induced(host: DatabaseHost, chosen: list[int]) -> Pattern:
    position = {number: index for index, number in enumerate(chosen)}
    ascending = np.array(sorted(chosen), np.int32)
    leaving = host.incident(ascending, True, ()).lists
    sources, inside = np.repeat(ascending, np.diff(leaving.offsets)), np.isin(leaving.neighbors, ascending)
    edges = [
        PatternEdge(position[source], position[target])
        for source, target in zip(sources[inside].tolist(), leaving.neighbors[inside].tolist(), strict=True)
        if host.info.directed or source <= target
    ]
    labels = host.elements.vertex_labels(np.array(chosen, np.int32))
    vertices = [PatternVertex(f"v{index}", all_of(names)) for index, names in enumerate(labels)]
    return Pattern(tuple(vertices), tuple(edges))
