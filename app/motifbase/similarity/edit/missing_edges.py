"""Which edges must be added between two host vertices so that they meet what a pattern asks of that pair."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

# Directions, as seen from the first vertex of a pair. Loops and undirected edges always go OUT.
OUT, IN, EITHER = range(3)


class PairEdge(NamedTuple):
    """An edge between the pair. In a requirement, no label means any. A host label that none names is `...`."""

    label: object
    direction: int

    def mirrored(self) -> "PairEdge":
        return self if self.direction == EITHER else PairEdge(self.label, OUT + IN - self.direction)

    def accepts(self, edge: "PairEdge") -> bool:
        return self.label in (None, edge.label) and self.direction in (EITHER, edge.direction)


class Requirement(NamedTuple):
    """What a pattern asks of a pair: each wanted edge needs a host edge of its own, and none may fit an absent one."""

    wanted: tuple[PairEdge, ...] = ()
    absent: tuple[PairEdge, ...] = ()

    def mirrored(self) -> "Requirement":
        return Requirement(*(tuple(edge.mirrored() for edge in edges) for edges in self))


def missing_edges(requirement: Requirement, present: Mapping[PairEdge, int], multigraph: bool) -> list[PairEdge] | None:
    """The fewest edges to add, or None if no addition will do.

    This is a bipartite matching that is offered the present edges first. Augmenting never drops one that is in use.
    """
    if any(ban.accepts(edge) for ban in requirement.absent for edge in present):
        return None
    matching = _Matching(requirement.wanted)
    for edge, count in present.items():
        matching.offer(edge, count)
    additions = []
    for edge in _possible_additions(requirement):
        room = len(requirement.wanted) if multigraph else int(edge not in present)
        additions += [edge] * matching.offer(edge, room)
    return None if matching.unserved.total() else additions


def _possible_additions(requirement: Requirement) -> list[PairEdge]:
    """Unlabelled edges come first, so that a label is added only where the pattern asks for it."""
    edges = [
        PairEdge(need.label, direction)
        for need in sorted(requirement.wanted, key=lambda need: (need.label is not None, need.direction))
        for direction in ((OUT, IN) if need.direction == EITHER else (need.direction,))
    ]
    return [edge for edge in dict.fromkeys(edges) if not any(ban.accepts(edge) for ban in requirement.absent)]


class _Matching:
    def __init__(self, wanted: tuple[PairEdge, ...]) -> None:
        self.unserved = Counter(wanted)
        self._serving: dict[PairEdge, Counter[PairEdge]] = defaultdict(Counter)

    def offer(self, edge: PairEdge, count: int) -> int:
        """How many of these edges find a use."""
        used = 0
        while used < count and self._place(edge, set()):
            used += 1
        return used

    def _place(self, edge: PairEdge, visited: set[PairEdge]) -> bool:
        needs = dict.fromkeys(PairEdge(label, way) for label in (edge.label, None) for way in (edge.direction, EITHER))
        for need in needs:
            if self.unserved[need]:
                self.unserved[need] -= 1
                self._serving[need][edge] += 1
                return True
        for need in needs:
            if need not in visited:
                visited.add(need)
                for other in +self._serving[need]:
                    if self._place(other, visited):
                        self._serving[need][other] -= 1
                        self._serving[need][edge] += 1
                        return True
        return False
