"""A MATCH clause in the form that rules work on."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

from motifbase.model import actions
from motifbase.model.errors import TooLarge
from motifbase.model.labels import Label
from motifbase.model.pattern import PatternVertex, Where
from motifbase.model.queries.expression import Call, Expression, Variable
from motifbase.model.queries.plan import MatchClause, PathMode, PathPattern, Selector
from motifbase.model.queries.query import Algorithm, Mode
from motifbase.model.queries.step import Step
from motifbase.planning.clauses.edge import ClauseEdge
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
    # A vertex whose id or property equals an earlier value is found before the rest are matched.
    looks_up: bool = False
    # A vertex to match and filter by itself, before the rest
    first: str | None = None

    @classmethod
    def of(cls, clause: MatchClause, info: Traits) -> "Clause":
        if len(clause.edges) > MOST_EDGES:
            raise TooLarge(f"A MATCH may have {MOST_EDGES} edges. " + actions.MATCH_PATTERN, "query_too_large")
        edges = tuple(ClauseEdge.of(edge, info.directed) for edge in clause.edges)
        pattern_of = {name: path for path in clause.paths for name in path.edges}

        def are_rivals(one: ClauseEdge, other: ClauseEdge) -> bool:
            paths = [pattern_of.get(edge.name, PathPattern(())) for edge in (one, other)]
            if any(path.selector or path.mode == "WALK" for path in paths):
                return False
            is_free = clause.mode == "homomorphism" and not (one.lengths and other.lengths)
            return not is_free or (paths[0] is paths[1] and bool(paths[0].mode))

        rivals = frozenset(frozenset((a.name, b.name)) for a, b in combinations(edges, 2) if are_rivals(a, b))
        vertices = dict.fromkeys(clause.vertices, ClauseVertex())
        firsts = [part[0] for part in _joined(vertices, (edge.ends for edge in edges))] if info.is_collection else []
        members = [Call("member", (Variable(name),)) for name in firsts]
        where = *plain_forms(*clause.where), *(Call("=", (members[0], other)) for other in members[1:])
        whole = cls(vertices, edges, where, rivals, clause.mode or "homomorphism", clause.algorithm)
        for path in clause.paths:
            whole = whole._with(path)
        return whole

    def _with(self, path: PathPattern) -> "Clause":
        legs, mode = [edge for edge in self.edges if edge.name in path.edges], path.mode or "TRAIL"
        is_varying, is_by_vertices = any(leg.lengths for leg in legs), mode in ("ACYCLIC", "SIMPLE")
        # A simple path may come back by the edge that it went by.
        if len(legs) > 1 and (path.selector or (is_by_vertices and is_varying) or (mode, len(legs)) == ("SIMPLE", 2)):
            return self.joined(legs, mode, path.selector)
        if is_varying:
            edges = (replace(e, mode=mode, selector=path.selector) if e in legs else e for e in self.edges)
            return replace(self, edges=tuple(edges))
        pairs = list(combinations((Variable(legs[0].left), *(Variable(leg.right) for leg in legs)), 2))
        apart = [Call("<>", pair) for at, pair in enumerate(pairs) if mode == "ACYCLIC" or at != len(legs) - 1]
        return replace(self, where=(*self.where, *apart)) if is_by_vertices else self

    def joined(
        self, legs: Sequence[ClauseEdge], mode: PathMode = "TRAIL", selector: Selector | None = None
    ) -> "Clause":
        """With one edge in place of these consecutive ones. It binds the vertices between them."""
        names, where, vertices = {leg.name for leg in legs}, list(self.where), dict(self.vertices)
        stops = [legs[0].left, *(leg.right for leg in legs)]
        shared = {end for edge in self.edges if edge.name not in names for end in edge.ends}
        for place, stop in enumerate(stops[1:-1], 1):
            if stop in shared or sum(leg.left == stop for leg in legs) + (stop == stops[-1]) > 1:
                stops[place] = f"{legs[place].name}\0start"
                where.append(Call("=", (Variable(stops[place]), Variable(stop))))
            else:
                where += vertices.pop(stop).conditions
        laid = []
        for leg, *ends in zip(legs, stops, stops[1:], strict=False):
            source, target = ends[:: -1 if leg.written_backward else 1]
            laid.append(replace(leg, source=source, target=target))
        leasts, mosts = zip(*(leg.edge_counts for leg in legs), strict=True)
        lengths = sum(leasts), None if None in mosts else sum(mosts)
        whole = ClauseEdge(f"{legs[0].name}\0path", stops[0], stops[-1], False, lengths=lengths, legs=tuple(laid))
        whole = replace(whole, mode=mode, selector=selector)
        edges = (whole if edge is legs[0] else edge for edge in self.edges if edge is legs[0] or edge.name not in names)
        rivals = (pair - names | {whole.name} if pair & names else pair for pair in self.rivals if not pair <= names)
        return replace(self, vertices=vertices, edges=tuple(edges), where=tuple(where), rivals=frozenset(rivals))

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
