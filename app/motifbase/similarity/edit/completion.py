"""Which edges must be added between two host vertices so that they meet what a pattern asks of that pair."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

# Directions, as seen from the first vertex of a pair. Loops and undirected edges always go OUT.
OUT, IN, EITHER = range(3)


class Link(NamedTuple):
    """An edge between the pair. In a demand, no label means any. A host label that no demand names is `...`."""

    label: object
    direction: int

    def mirrored(self) -> "Link":
        return self if self.direction == EITHER else Link(self.label, OUT + IN - self.direction)

    def accepts(self, edge: "Link") -> bool:
        return self.label in (None, edge.label) and self.direction in (EITHER, edge.direction)


class Demand(NamedTuple):
    """Each wanted link needs an edge of its own, and no edge may satisfy an absent one."""

    wanted: tuple[Link, ...] = ()
    absent: tuple[Link, ...] = ()

    def mirrored(self) -> "Demand":
        return Demand(*(tuple(link.mirrored() for link in links) for links in self))


def missing_edges(demand: Demand, present: Mapping[Link, int], multigraph: bool) -> list[Link] | None:
    """The fewest edges to add, or None if no addition will do.

    This is a bipartite matching that is offered the present edges first. Augmenting never drops one that is in use.
    """
    if any(ban.accepts(edge) for ban in demand.absent for edge in present):
        return None
    matching = _Matching(demand.wanted)
    for edge, count in present.items():
        matching.offer(edge, count)
    additions = []
    for edge in _possible_additions(demand):
        room = len(demand.wanted) if multigraph else int(edge not in present)
        additions += [edge] * matching.offer(edge, room)
    return None if matching.unserved.total() else additions


def _possible_additions(demand: Demand) -> list[Link]:
    """Unlabelled edges come first, so that a label is added only where the pattern asks for it."""
    edges = [
        Link(link.label, direction)
        for link in sorted(demand.wanted, key=lambda link: (link.label is not None, link.direction))
        for direction in ((OUT, IN) if link.direction == EITHER else (link.direction,))
    ]
    return [edge for edge in dict.fromkeys(edges) if not any(ban.accepts(edge) for ban in demand.absent)]


class _Matching:
    def __init__(self, wanted: tuple[Link, ...]) -> None:
        self.unserved = Counter(wanted)
        self._serving: dict[Link, Counter[Link]] = defaultdict(Counter)

    def offer(self, edge: Link, count: int) -> int:
        """How many of these edges find a use."""
        used = 0
        while used < count and self._place(edge, set()):
            used += 1
        return used

    def _place(self, edge: Link, visited: set[Link]) -> bool:
        links = dict.fromkeys(Link(label, way) for label in (edge.label, None) for way in (edge.direction, EITHER))
        for link in links:
            if self.unserved[link]:
                self.unserved[link] -= 1
                self._serving[link][edge] += 1
                return True
        for link in links:
            if link not in visited:
                visited.add(link)
                for other in +self._serving[link]:
                    if self._place(other, visited):
                        self._serving[link][other] -= 1
                        self._serving[link][edge] += 1
                        return True
        return False
