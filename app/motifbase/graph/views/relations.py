"""What the edges between two host vertices must be like. A relation's view gives each vertex a list."""

from typing import NamedTuple

from motifbase.model.hosts.elements import EdgeTest

# Which way an edge runs, seen from the vertex that owns a list. In an undirected host every edge is OUT.
OUT, IN, EITHER = 1, 2, 3
OPPOSITE = {OUT: IN, IN: OUT, EITHER: EITHER}
ANY_EDGE = EdgeTest()


class EdgeKind(NamedTuple):
    way: int
    test: EdgeTest = ANY_EDGE


class Relation(NamedTuple):
    """What the edges between two host vertices must be like for one to be in the other's list.

    With no `needs`, the list holds the vertices that an edge of `bans` reaches: those that a matcher must avoid.
    """

    # Each with the number of host edges that it takes for itself
    needs: frozenset[tuple[EdgeKind, int]] = frozenset()
    bans: frozenset[EdgeKind] = frozenset()
    # No host edge may be left over
    exact: bool = False
    # One host edge may serve several needs
    shared: bool = False
    # The two must differ: a vertex is among those that it must avoid, and never among those that it may take.
    apart: bool = False
    # With no `needs`: the list holds the rest of the vertex's member, and not the vertices to avoid.
    in_member: bool = False

    @property
    def ways(self) -> int:
        """The directions in which an edge is sure to run."""
        return sum({wanted.way for wanted, _ in self.needs} - {EITHER})


def single(wanted: EdgeKind) -> Relation:
    return Relation(frozenset({(wanted, 1)}))


SUCCESSORS, PREDECESSORS, NEIGHBORS = single(EdgeKind(OUT)), single(EdgeKind(IN)), single(EdgeKind(EITHER))


def plain_relations(directed: bool) -> tuple[Relation, ...]:
    return (SUCCESSORS, PREDECESSORS) if directed else (SUCCESSORS,)
