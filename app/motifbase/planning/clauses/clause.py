"""A MATCH clause in the form that rules work on."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, Literal

from motifbase.model import actions
from motifbase.model.errors import TooLarge
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.labels import Label
from motifbase.model.pattern import PatternVertex, Where
from motifbase.model.queries.expression import Call, Expression, Variable
from motifbase.model.queries.plan import MatchClause, PathEdge
from motifbase.model.queries.query import Algorithm, Mode
from motifbase.model.queries.step import Step
from motifbase.planning.clauses.plain_forms import plain_forms
from motifbase.planning.facts import Traits

# Every two edges of a clause are weighed against each other.
MOST_EDGES = 100

# Of two names
Pair = frozenset[str]


@dataclass(frozen=True)
class ClauseVertex:
    label: Label | None = None
    where: Where = frozenset()
    # With slots among them, as in a Demand
    ids: frozenset[Any] | None = None
    # The conditions that the above stand for, for when the vertex is bound already
    conditions: tuple[Expression, ...] = ()

    def drawn(self, name: str) -> PatternVertex:
        if self.ids and len(self.ids) == 1:
            return PatternVertex(name, self.label, self.where, host_id=min(self.ids))
        return PatternVertex(name, self.label, self.where, host_ids=self.ids)


@dataclass(frozen=True)
class ClauseEdge:
    name: str
    source: str
    target: str
    either_way: bool
    test: EdgeTest = EdgeTest()  # noqa: RUF009
    # As for a vertex
    conditions: tuple[Expression, ...] = ()
    # The graph has no two edges of this label that lead opposite ways between the same vertices
    never_mutual: bool = False
    # The rest is for variable lengths; see PathEdge and Expand.
    lengths: tuple[int, int | None] | None = None
    written_backward: bool = False
    each_edge: tuple[Expression, ...] = ()
    each_vertex: tuple[tuple[str, Expression], ...] = ()
    shortest: Literal["one", "all"] | None = None

    @classmethod
    def of(cls, edge: PathEdge, directed: bool) -> "ClauseEdge":
        backward = edge.direction == "left"
        ends = (edge.right, edge.left) if backward else (edge.left, edge.right)
        either_way = edge.direction == "either" or not directed
        fixed = cls(edge.name, *ends, either_way, never_mutual=not directed, written_backward=backward)
        return replace(fixed, lengths=edge.lengths, each_edge=edge.each, shortest=edge.shortest)

    @property
    def has_choice(self) -> bool:
        """Between two vertices that link to each other, it could be either edge."""
        return self.either_way and not self.never_mutual

    @property
    def ends(self) -> Pair:
        return frozenset((self.source, self.target))


@dataclass(frozen=True)
class Clause(Step):
    vertices: Mapping[str, ClauseVertex]
    edges: tuple[ClauseEdge, ...]
    where: tuple[Expression, ...]
    # Edges that must be kept apart
    rivals: frozenset[Pair]
    mode: Mode
    algorithm: Algorithm

    # Only rules set the rest.
    different: frozenset[Pair] = frozenset()
    absent: tuple[ClauseEdge, ...] = ()
    # Vertices of one member of a collection. They are matched together, and a Match keeps to one member.
    tied: frozenset[Pair] = frozenset()
    # Names that stand for another vertex of the clause
    aliases: tuple[tuple[str, str], ...] = ()
    # Names that stand for a list of its fixed-length edges
    lists: tuple[tuple[str, tuple[str, ...]], ...] = ()
    # A vertex whose id or property equals an earlier value is found before the rest are matched.
    looks_up: bool = False
    # A vertex to match and filter by itself, before the rest
    first: str | None = None

    @classmethod
    def of(cls, clause: MatchClause, info: Traits) -> "Clause":
        if len(clause.edges) > MOST_EDGES:
            raise TooLarge(f"A MATCH may have {MOST_EDGES} edges. " + actions.MATCH_PATTERN, "query_too_large")
        edges = tuple(ClauseEdge.of(edge, info.directed) for edge in clause.edges)
        free = clause.mode == "homomorphism"
        competing = [edge.name for edge in edges if not edge.shortest and (edge.lengths or not free)]
        rivals = frozenset(map(frozenset, combinations(competing, 2)))
        vertices = dict.fromkeys(clause.vertices, ClauseVertex())
        firsts = [part[0] for part in _joined(vertices, (edge.ends for edge in edges))] if info.is_collection else []
        members = [Call("member", (Variable(name),)) for name in firsts]
        where = *plain_forms(*clause.where), *(Call("=", (members[0], other)) for other in members[1:])
        return cls(vertices, edges, where, rivals, clause.mode or "homomorphism", clause.algorithm)

    @property
    def fixed_edges(self) -> list[ClauseEdge]:
        return [edge for edge in self.edges if not edge.lengths]

    @property
    def injective(self) -> set[str]:
        """The vertices that the mode keeps apart: all but those that only variable-length edges touch."""
        if self.mode == "homomorphism":
            return set()
        fixed, varying = (
            {end for e in self.edges if bool(e.lengths) == kind for end in e.ends} for kind in (False, True)
        )
        return self.vertices.keys() - (varying - fixed)

    def components(self) -> list[list[str]]:
        """The vertices that are matched together, in the order written."""
        return _joined(self.vertices, (self.injective, *self.tied, *(edge.ends for edge in self.fixed_edges)))


def _joined(names: Collection[str], sets: Iterable[Collection[str]]) -> list[list[str]]:
    groups = {name: {name} for name in names}
    for together in sets:
        merged = {name for member in together for name in groups[member]}
        groups.update(dict.fromkeys(merged, merged))
    members: dict[int, list[str]] = {}
    for name in names:
        members.setdefault(id(groups[name]), []).append(name)
    return list(members.values())
