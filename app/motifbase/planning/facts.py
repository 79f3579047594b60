"""What rules may know of the graph. Each answer that they get becomes an assumption of their plan."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast
from weakref import WeakKeyDictionary, ref

from motifbase.graph.host import Host
from motifbase.graph.memory_elements import MemoryElements
from motifbase.graph.views.bundles import bundle_of
from motifbase.graph.views.relations import OUT, EdgeKind
from motifbase.graph.views.whole import passing_edges
from motifbase.model.blocking import may_block
from motifbase.model.deadline import Deadline
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.labels import Label, all_of
from motifbase.model.pattern import Condition, is_plain
from motifbase.planning.slots import Values
from motifbase.planning.statistics import Estimates, Statistics, are_about_right

# The first edges are those of hubs, which are the likeliest to have mutual ones.
_FIRST_EDGES, _MOST_EDGES = 1 << 12, 1 << 19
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


class Assumptions:
    def __init__(self, host: Host, estimates: Estimates) -> None:
        # For each question, and the label or the property that it was asked about
        self.answers: dict[tuple[_Question, Any], bool] = {}
        self.estimates, self._checked = estimates, ref(host)

    def hold_for(self, host: Host, parameters: Values, deadline: Deadline) -> bool:
        """Of a host with the same Traits."""
        return are_about_right(self.estimates.varying, host, parameters) and self.hold_on(host, parameters, deadline)

    def hold_on(self, host: Host, parameters: Values, deadline: Deadline) -> bool:
        """Whether its plan is right there, though it may be slow for these parameters."""
        if self._checked() is not host:
            answers = (question(host, label, deadline) == answer for (question, label), answer in self.answers.items())
            if not (are_about_right(self.estimates.fixed, host, parameters) and all(answers)):
                return False
            self._checked = ref(host)
        return True


class GraphFacts:
    def __init__(self, host: Host, parameters: Values, deadline: Deadline) -> None:
        self.info, self._host, self._deadline = Traits.of(host), host, deadline
        self.statistics = Statistics(host, parameters)
        self.assumptions = Assumptions(host, self.statistics.estimates)

    def may_meet_both(self, one: Label | None, other: Label | None) -> bool:
        """Whether one vertex, or one edge, could."""
        return one is None or other is None or self._answer(_may_be_met, all_of((one, other)))

    def is_at_most_one(self, *labels: Label | None) -> bool:
        """Whether, from one vertex to another, no two edges could each meet one of the labels."""
        if not self.info.has_parallel_edges or len(set(labels)) > 1:
            return not self.info.has_parallel_edges
        # Outside a multigraph, edges with the same ends differ in their labels.
        by_label = not self.info.multigraph and isinstance(labels[0], str)
        return by_label or self.assumptions.answers.get((_has_parallel_edges, labels[0])) is False

    def has_parallel_edges(self, label: Label | None) -> bool:
        """It takes a pass over the graph in memory. From then on, `is_at_most_one` knows the answer too."""
        return self._answer(_has_parallel_edges, label)

    def has_mutual_edges(self, label: Label | None) -> bool:
        """Whether two different vertices link to each other by edges that meet the label."""
        return self._answer(_has_mutual_edges, label)

    def has_negative_values(self, of_edges: bool, label: Label | None, key: str) -> bool:
        return self._answer(_has_negative_values, (of_edges, label, key))

    def _answer(self, question: _Question, label: Any) -> bool:
        if (key := (question, label)) not in (answers := self.assumptions.answers):
            answers[key] = question(self._host, label, self._deadline)
        return answers[key]


def _may_be_met(host: Host, label: Label, _: Deadline) -> bool:
    return len(host.codes_meeting(label)) > 0


def _has_negative_values(host: Host, subject: tuple[bool, Label | None, str], _: Deadline) -> bool:
    of_edges, label, key = subject
    return not is_plain(key) or len(host.find(of_edges, label, frozenset({Condition(key, "<", 0)}))) > 0


def _has_mutual_edges(host: Host, label: Label | None, deadline: Deadline) -> bool:
    known = _mutual.setdefault(host, {})
    if label not in known:
        may_block()
        known[label] = _finds_mutual_edges(host, EdgeTest(label), deadline)
    return known[label]


def _finds_mutual_edges(host: Host, test: EdgeTest, deadline: Deadline) -> bool:
    elements, places, size = cast(MemoryElements, host.elements), range(host.info.edge_count), _FIRST_EDGES
    while places:
        deadline.check()
        sources, targets = elements.edge_ends(passing_edges(elements, [test], places[:size]))
        back = elements.edges_between(targets, sources, test)
        if (back.far_ends != targets[back.questions]).any():
            return True
        places, size = places[size:], min(2 * size, _MOST_EDGES)
    return False


def _has_parallel_edges(host: Host, label: Label | None, deadline: Deadline) -> bool:
    assert host.views
    return len(host.views.ways(host, bundle_of([EdgeKind(OUT, EdgeTest(label))]), deadline).keys) > 0
