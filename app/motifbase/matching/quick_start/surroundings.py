"""The lists and candidates around a pattern's pins or anchors, where the host does not have them ready."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from motifbase.graph.anchors import Item, anchors_of
from motifbase.graph.host import Host
from motifbase.graph.views.deriving import views_of
from motifbase.matching.candidates.domains import demands_of, meeting
from motifbase.matching.problem import Problem
from motifbase.model.arrays import Adjacency, Int32s, Int64s
from motifbase.model.pattern import Pattern, PatternEdge

# To read the lists of so many takes no longer than another lookup.
_FEW_ENOUGH = 16


class Surroundings(NamedTuple):
    order: list[int]
    # Of each vertex that has conditions, or whose lists are read
    candidates: dict[int, Int32s]
    # The lists of the owners, which ascend: first all those of one relation, then those of the next
    owners: Int32s
    start: Int64s
    end: Int64s
    neighbors: Int32s


def anchors_in(host: Host, pattern: Pattern, most: int) -> dict[int, Int32s]:
    """By the indexes of a graph in memory, each of which may give so many."""

    def look_up(item: Item) -> Sequence[Int32s] | None:
        assert host.indexes
        of_edges = isinstance(item, PatternEdge)
        if (found := host.indexes.few_satisfying(of_edges, item.label, item.where, most)) is None:
            return None
        return host.elements.edge_ends(found) if of_edges else [found]

    return anchors_of(pattern, host.info.directed, look_up, _FEW_ENOUGH)


def surroundings_of(problem: Problem, pins: dict[int, Int32s], most_entries: int) -> Surroundings | None:
    """None if some vertex is not connected to a pin, or the lists on the way are too long."""
    host, constraints = problem.host, problem.constraints
    order = sorted(pins, key=lambda u: len(pins[u]))[:1] if any(len(each) > 1 for each in pins.values()) else [*pins]
    for u in order:
        order += [w for w in constraints.neighbors[u] if w not in order]
    if len(order) < len(constraints):
        return None
    demands, table, reached = demands_of(problem), constraints.table.tolist(), dict(pins)
    candidates: dict[int, Int32s] = {}
    read: list[tuple[int, Int32s, Adjacency]] = []
    for depth, u in enumerate(order):
        later = {w: code for w in order[depth + 1 :] if (code := table[u][w])}
        if not (later or u in pins or demands[u].where or demands[u].loop):
            continue
        facts = host.facts(reached[u] if u in pins else np.unique(reached[u]))
        meets = meeting(host, demands[u], facts)
        candidates[u] = facts.numbers[meets]
        if not later:
            continue
        if (most_entries := most_entries - int((facts.out_degrees + facts.in_degrees)[meets].sum())) < 0:
            return None
        relations = sorted({abs(code) - 1 for code in later.values()})
        views = views_of(host, [constraints.relations[each] for each in relations], candidates[u])
        read += [(relation, candidates[u], view) for relation, view in zip(relations, views, strict=True)]
        for w, code in later.items():
            listed = views[relations.index(abs(code) - 1)].neighbors
            if code > 0 and w not in pins and (w not in reached or len(listed) < len(reached[w])):
                reached[w] = listed
    return Surroundings(order, candidates, *_laid_out(read, len(constraints.relations)))


def _laid_out(read: list[tuple[int, Int32s, Adjacency]], relations: int) -> tuple[Int32s, Int64s, Int64s, Int32s]:
    # With a vertex that has no lists, because no owners at all would stand for every vertex
    owners = np.unique(np.concatenate([np.zeros(1, np.int32), *(vertices for _, vertices, _ in read)]))
    start, end = np.zeros((2, relations, len(owners)), np.int64)
    entries = 0
    for relation, vertices, view in read:
        places = owners.searchsorted(vertices)
        start[relation, places], end[relation, places] = view.offsets[:-1] + entries, view.offsets[1:] + entries
        entries += len(view.neighbors)
    neighbors = np.concatenate([np.zeros(0, np.int32), *(view.neighbors for _, _, view in read)])
    return owners, start.ravel(), end.ravel(), neighbors
