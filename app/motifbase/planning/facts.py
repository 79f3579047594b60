"""What rules may know of the graph. Each answer that they get becomes an assumption of their plan."""

from collections.abc import Callable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from motifbase.graph.host import Host
from motifbase.model.blocking import may_block
from motifbase.model.deadline import Deadline
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.labels import Label, all_of

# The first vertices have the longest lists, and are the likeliest to have mutual edges.
_FIRST_VERTICES, _MOST_VERTICES = 16, 1 << 16
# A host is one version of its graph.
_mutual = WeakKeyDictionary[Host, dict[Label | None, bool]]()

_Question = Callable[[Host, Any, Deadline], bool]


class Traits(NamedTuple):
    """What kind of graph it is, whatever its size."""

    directed: bool
    multigraph: bool
    has_loops: bool
    has_parallel_edges: bool
    is_collection: bool
    in_memory: bool

    @classmethod
    def of(cls, host: Host) -> "Traits":
        info = host.info
        return cls(
            info.directed, info.multigraph, info.has_loops, info.has_parallel_edges, info.is_collection, host.in_memory
        )


class Assumptions(NamedTuple):
    # For each question that was asked about a label
    answers: dict[tuple[_Question, Label | None], bool]

    def hold_for(self, host: Host, deadline: Deadline) -> bool:
        """Of a host with the same Traits."""
        return all(question(host, label, deadline) == answer for (question, label), answer in self.answers.items())


class GraphFacts:
    def __init__(self, host: Host, deadline: Deadline) -> None:
        self.info, self._host, self._deadline = Traits.of(host), host, deadline
        self.assumptions = Assumptions({})

    def may_meet_both(self, one: Label | None, other: Label | None) -> bool:
        """Whether one vertex, or one edge, could."""
        return one is None or other is None or self._answer(_may_be_met, all_of((one, other)))

    def is_at_most_one(self, *labels: Label | None) -> bool:
        """Whether, from one vertex to another, no two edges could each meet one of the labels."""
        # Outside a multigraph, edges with the same ends differ in their labels.
        by_label = not self.info.multigraph and len(set(labels)) == 1 and isinstance(labels[0], str)
        return by_label or not self.info.has_parallel_edges

    def has_mutual_edges(self, label: Label | None) -> bool:
        """Whether two different vertices link to each other by edges that meet the label."""
        return self._answer(_has_mutual_edges, label)

    def _answer(self, question: _Question, label: Label | None) -> bool:
        if (key := (question, label)) not in (answers := self.assumptions.answers):
            answers[key] = question(self._host, label, self._deadline)
        return answers[key]


def _may_be_met(host: Host, label: Label, _: Deadline) -> bool:
    return len(host.codes_meeting(label)) > 0


def _has_mutual_edges(host: Host, label: Label | None, deadline: Deadline) -> bool:
    known = _mutual.setdefault(host, {})
    if label not in known:
        may_block()
        known[label] = _finds_mutual_edges(host, EdgeTest(label), deadline)
    return known[label]


def _finds_mutual_edges(host: Host, test: EdgeTest, deadline: Deadline) -> bool:
    elements, vertices, size = host.elements, host.facts().numbers, _FIRST_VERTICES
    while len(vertices):
        deadline.check()
        near, vertices, size = vertices[:size], vertices[size:], min(2 * size, _MOST_VERTICES)
        leaving = elements.edges_at(near, True, test)
        back = elements.edges_between(leaving.far_ends, near[leaving.questions], test)
        if (back.far_ends != leaving.far_ends[back.questions]).any():
            return True
    return False
