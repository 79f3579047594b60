"""What the planner knows of a graph's sizes: the counts of labels, the degrees that they have, and columns' values.

A plan is reused only while the estimates that it was chosen by are still about right.
"""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from motifbase.graph.host import Host
from motifbase.graph.indexes.candidates import NO_INT32S
from motifbase.graph.indexes.lists import ENTERING, LEAVING
from motifbase.model.arrays import Int32s
from motifbase.model.labels import Label, names_in
from motifbase.model.pattern import PatternVertex, Where
from motifbase.model.queries.expression import Parameter
from motifbase.planning.slots import Values, filled_operand, filled_vertex, has_slots
from motifbase.planning.steps import Comparison

# Of the rows that meet a condition about which no more is known
_SHARES = {"=": 0.01, "in": 0.05, "starts with": 0.05, "<>": 0.95, "<sound>": 1.0}
_USUAL_SHARE = 0.4
# An estimate is about right within this factor. Counts below the floor are all alike.
_TOLERANCE, _FLOOR = 5, 32
# Without a sample: how many times the mean degree a vertex has that was reached by an edge
_USUAL_SKEW = 2
# A list, a prefix or a range between two bounds that an earlier row brings is taken to hold so many values.
_FEW_VALUES = 8
# An open range is taken to be narrow where it could anchor: a wide one costs a few scans at most, read by an index.
_OPEN_RANGE = 0.05
_MOST_ANCHORS = 64

Estimator = Callable[[Host, Values, Any], float]


class Way(NamedTuple):
    """The edges of a label, seen from one end."""

    label: Label | None
    # LEAVING, ENTERING or both
    ways: int


def usual_share(operator: str) -> float:
    return _SHARES.get(operator, _USUAL_SHARE)


class Estimates(NamedTuple):
    # Those that only the graph decides, and those that parameters have a say in
    fixed: dict[tuple[Estimator, Hashable], float]
    varying: dict[tuple[Estimator, Hashable], float]


class Statistics:
    """For one planning. In the database, no sample is taken of degrees."""

    def __init__(self, host: Host, parameters: Values) -> None:
        self.estimates, self._host, self._parameters = Estimates({}, {}), host, parameters
        self._known: dict[Hashable, Any] = {}

    def count(self, of_edges: bool, label: Label | None, where: Where = frozenset()) -> float:
        slots = [each for each in where if has_slots(each.values)]
        varies = any(each.operator not in ("=", "<>") or not self._is_even(of_edges, each.property) for each in slots)
        return self.estimate(_count, (of_edges, label, where), varies)

    def share(self, of_edges: bool, label: Label | None, where: Where) -> float:
        """Of those that have the label."""
        return self.count(of_edges, label, where) / max(1, self.count(of_edges, label)) if where else 1.0

    def pinned(self, vertex: PatternVertex) -> float:
        """How many ids it may have."""
        return self.estimate(_pins, vertex, any(type(id) is Parameter and id.type is list for id in vertex.pins or ()))

    def looked_up(self, of_edges: bool, label: Label | None, comparisons: Iterable[Comparison], anchors: bool) -> float:
        """Of those that have the label, the share that meets comparisons with the values of an earlier row."""
        signs: dict[str | None, set[str]] = {}
        for each in comparisons:
            signs.setdefault(each.key, set()).add(each.operator.rstrip("=") or "=")
        share = 1.0
        for key, used in signs.items():
            sample = self._host.sample(of_edges, key) if key else None
            values = sample.distinct if sample else max(1, self.count(of_edges, label))
            if "=" in used or used >= {"<", ">"} or used & {"in", "starts with"}:
                share *= min(_USUAL_SHARE, (1 if "=" in used else _FEW_VALUES) / values)
            else:
                share *= _OPEN_RANGE if anchors and key and used & {"<", ">"} else min(map(usual_share, used))
        return share

    def degree(self, way: Way, label: Label | None, arrival: Way | None) -> float:
        """The mean at a vertex of the label: at any, or at one that was reached by such an edge."""
        edges = self.count(True, way.label) * (way.ways.bit_count() if self._host.info.directed else 2)
        mean = edges * self.far_share(_turned(way), label) / max(1, self.count(False, label))
        if not (arrival and (indexes := self._host.indexes)):
            return mean * (_USUAL_SKEW if arrival else 1)
        if (name := (way, label, arrival)) not in self._known:
            near, ways = self._far_ends(arrival, label), way.ways if self._host.info.directed else LEAVING
            self._known[name] = indexes.follow(near, ways, way.label, NO_INT32S, (), False)[0].total / max(1, len(near))
        return max(self._known[name], mean / 2)

    def bundle(self, label: Label | None) -> float:
        """The mean number of such edges between the ends of one."""
        if not (self._host.info.has_parallel_edges and (indexes := self._host.indexes)):
            return 1.0
        sources, targets = self._ends(label)
        return max(1, indexes.follow(sources, LEAVING, label, targets, (), False)[0].total / max(1, len(sources)))

    def far_share(self, way: Way, label: Label | None) -> float:
        """Of such edges, those that lead to a vertex of the label."""
        if label is None:
            return 1.0
        if not self._host.indexes:
            return 1.0 if way.label else self.count(False, label) / max(1, self.count(False, None))
        return (0.5 + len(self._far_ends(way, label))) / (0.5 + len(self._far_ends(way, None)))

    def neighbors(self, anchor: PatternVertex) -> float | None:
        """The mean degree of the very vertices that it stands for in this run. To find them costs each run a little."""
        return self.estimate(_neighbors, anchor) if self._host.indexes else None

    def _is_even(self, of_edges: bool, key: str) -> bool:
        """Whether every value is taken to be as common as any other, so that no run need look at its own."""
        return self.estimate(_commonest, (of_edges, key), False) == 0

    def _far_ends(self, way: Way, label: Label | None) -> Int32s:
        if (name := (way, label)) not in self._known:
            if label is not None:
                ends = self._far_ends(way, None)
                self._known[name] = ends[self._host.elements.vertices_have(label, ends)]
            else:
                sources, targets = self._ends(way.label)
                sides = {LEAVING: targets, ENTERING: sources} if self._host.info.directed else {}
                self._known[name] = sides[way.ways] if way.ways in sides else np.concatenate((sources, targets))
        return self._known[name]

    def _ends(self, label: Label | None) -> tuple[Int32s, Int32s]:
        """Of a sample of such edges."""
        if (name := ("ends", label)) not in self._known:
            assert self._host.indexes
            self._known[name] = self._host.elements.edge_ends(self._host.indexes.labels.sample_edges(label))
        return self._known[name]

    def estimate(self, estimator: Estimator, subject: Hashable, varies: bool = True) -> float:
        known = self.estimates.varying if varies else self.estimates.fixed
        if (key := (estimator, subject)) not in known:
            known[key] = estimator(self._host, self._parameters, subject)
        return known[key]


def are_about_right(estimates: dict[tuple[Estimator, Hashable], float], host: Host, parameters: Values) -> bool:
    for (estimator, subject), before in estimates.items():
        if not 1 / _TOLERANCE < (_FLOOR + estimator(host, parameters, subject)) / (_FLOOR + before) < _TOLERANCE:
            return False
    return True


def _turned(way: Way) -> Way:
    return Way(way.label, {LEAVING: ENTERING, ENTERING: LEAVING}.get(way.ways, way.ways))


def _count(host: Host, parameters: Values, subject: tuple[bool, Label | None, Where]) -> float:
    of_edges, label, where = subject
    count = labelled = _labelled(host, of_edges, label)
    tests: dict[str, list[tuple[str, Any]]] = {}
    for condition in where:
        tests.setdefault(condition.property, []).append((condition.operator, filled_operand(condition, parameters)))
    for key, each in tests.items():
        if not (sample := host.sample(of_edges, key)):
            return 0
        count *= sample.share(each) * min(1, sample.present / max(1, labelled))
    return count


def _commonest(host: Host, _: Values, subject: tuple[bool, str]) -> float:
    """How many have the commonest value, or 0 if none stands out."""
    sample = host.sample(*subject)
    return sample.commonest * sample.present if sample else 0


def _labelled(host: Host, of_edges: bool, label: Label | None) -> float:
    info = host.info
    every = info.edge_count if of_edges else info.vertex_count
    if label is None or host.indexes:
        return every if label is None or not host.indexes else host.indexes.labels.count(of_edges, label)
    # Only the commonest are listed.
    counts = info.statistics.get("edge_labels" if of_edges else "vertex_labels", {})
    return min(every, sum(counts.get(name) or min(counts.values(), default=0) for name in names_in(label)))


def _pins(_: Host, parameters: Values, vertex: PatternVertex) -> float:
    return len(filled_vertex(vertex, parameters).pins or ())


def _neighbors(host: Host, parameters: Values, anchor: PatternVertex) -> float:
    if (pins := (anchor := filled_vertex(anchor, parameters)).pins) is None:
        numbers = host.find(False, anchor.label, anchor.where)[:_MOST_ANCHORS]
    else:
        numbers = np.array(list(host.numbers_of(sorted(pins)[:_MOST_ANCHORS]).values()), np.int32)
    facts = host.facts(numbers)
    return sum(facts.out_degrees.tolist() + facts.in_degrees.tolist()) / max(1, len(numbers))
