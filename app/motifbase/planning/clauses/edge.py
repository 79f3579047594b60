"""An edge of a MATCH clause, in the form that rules work on. It may be repeated, a repeated group, or a whole path."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.queries.expression import Expression
from motifbase.model.queries.plan import PathEdge, PathMode, Selector
from motifbase.planning.paths.course import Part


@dataclass(frozen=True)
class ClauseEdge:
    name: str
    source: str
    target: str
    either_way: bool
    test: EdgeTest = EdgeTest()  # noqa: RUF009
    # The conditions that the test stands for, for when the edge is bound already
    conditions: tuple[Expression, ...] = ()
    # The graph has no two edges of this label that lead opposite ways between the same vertices
    never_mutual: bool = False
    # The rest is for variable lengths; see PathEdge and Expand.
    lengths: tuple[int, int | None] | None = None
    written_backward: bool = False
    each_edge: tuple[Expression, ...] = ()
    group: tuple["ClauseEdge", ...] = ()
    # Of a path that is searched for as one: its edges and groups. Its `lengths` then count edges.
    legs: tuple["ClauseEdge", ...] = ()
    mode: PathMode = "TRAIL"
    selector: Selector | None = None

    @classmethod
    def of(cls, edge: PathEdge, directed: bool) -> "ClauseEdge":
        backward = edge.direction == "left"
        ends = (edge.right, edge.left) if backward else (edge.left, edge.right)
        either_way = edge.direction == "either" or not directed
        fixed = cls(edge.name, *ends, either_way, never_mutual=not directed, written_backward=backward)
        group = tuple(cls.of(hop, directed) for hop in edge.group)
        return replace(fixed, lengths=edge.lengths, each_edge=edge.each, group=group)

    @property
    def left(self) -> str:
        return self.target if self.written_backward else self.source

    @property
    def right(self) -> str:
        return self.source if self.written_backward else self.target

    @property
    def stride(self) -> int:
        """The edges of one repetition."""
        return len(self.group) or 1

    @property
    def edge_counts(self) -> tuple[int, int | None]:
        least, most = self.lengths or (1, 1)
        return least * self.stride, None if most is None else most * self.stride

    @property
    def length(self) -> str:
        """The column that has the number of its edges."""
        return f"{self.name}\0length"

    @property
    def parts(self) -> Iterator[Part]:
        for number, leg in enumerate(self.legs or (self,)):
            yield from [Part(leg.left, number, 0, 0)] * bool(number)
            if leg.stride > 1 or not leg.group:
                yield Part(leg.name, number, 1, int(bool(leg.lengths)))
            names = [hop.left for hop in leg.group[:1]] + [name for hop in leg.group for name in (hop.name, hop.right)]
            yield from (Part(name, number, place, leg.stride) for place, name in enumerate(names))

    @property
    def names(self) -> set[str]:
        """All that it binds between its ends."""
        return {self.name, *(part.name for part in self.parts)}

    @property
    def own_conditions(self) -> list[Expression]:
        return [condition for leg in self.legs or (self,) for condition in leg.each_edge]

    @property
    def has_choice(self) -> bool:
        """Between two vertices that link to each other, it could be either edge."""
        return self.either_way and not self.never_mutual

    @property
    def ends(self) -> frozenset[str]:
        return frozenset((self.source, self.target))
