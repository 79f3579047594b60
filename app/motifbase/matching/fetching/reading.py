"""Reads some vertices' lists in several relations, with one round trip for each direction."""

from collections.abc import Sequence
from typing import cast

from motifbase.graph.host import Host
from motifbase.graph.views.deriving import views_of
from motifbase.graph.views.relations import SUCCESSORS, Relation, plain_relations
from motifbase.model.arrays import Adjacency, Int32s
from motifbase.model.hosts.elements import EdgeTest, Elements, TestedEdges


class _AskedOnce:
    """As much of a host as `views_of` needs."""

    def __init__(self, host: Host) -> None:
        self.info, self._host = host.info, host
        self._answers: dict[bool, TestedEdges] = {}

    @property
    def elements(self) -> Elements:
        return self._host.elements

    def incident(self, vertices: Int32s, outgoing: bool, tests: Sequence[EdgeTest]) -> TestedEdges:
        if outgoing not in self._answers:
            self._answers[outgoing] = self._host.incident(vertices, outgoing, tests)
        return self._answers[outgoing]


def read_lists(host: Host, relations: Sequence[Relation], vertices: Int32s) -> list[Adjacency]:
    """As `views_of`, but a plain relation's lists are taken as the host gives them."""
    plain = () if host.info.has_parallel_edges else plain_relations(host.info.directed)
    once, derived = _AskedOnce(host), [relation for relation in relations if relation not in plain]
    views = dict(zip(derived, views_of(cast(Host, once), derived, vertices), strict=True)) if derived else {}
    return [views.get(each) or once.incident(vertices, each == SUCCESSORS, ()).lists for each in relations]
