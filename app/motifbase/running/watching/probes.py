"""Plans that lead from what an edit touched to the matches of a query that it may bear on.

A *site* is an edge or a vertex in any MATCH of the query, however deep. Its *probe* starts there, and joins that clause
with those that a row must match before the site can matter. It leaves out all that one version may see differently from
the other (subqueries, modes, conditions on computed values), so it finds too much but never too little.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Literal, NamedTuple

from motifbase.model.queries.expression import (
    Expression,
    Subquery,
    Variable,
    conjuncts,
    variables,
    walk,
    with_parts,
)
from motifbase.model.queries.plan import CallSubquery, Filter, LeftJoin, MatchClause, PathEdge, PathPattern
from motifbase.model.queries.step import Plan
from motifbase.planning.liveness import expressions, inner_plans
from motifbase.running.watching.refusals import everything_in
from motifbase.running.watching.seeds import seeding

# What a probe is seeded with: the ends of edges from source to target, the same either way round, the vertices of
# loops, vertices that have changed, or those and the vertices that have come or gone
SeedKind = Literal["arcs", "links", "loops", "changed", "vertices"]


class Probe(NamedTuple):
    kind: SeedKind
    site: tuple[str, ...]
    plan: Plan


class _Needs(NamedTuple):
    """What a row must match. The innermost clause is first."""

    plans: tuple[Plan, ...] = ()
    clauses: tuple[MatchClause, ...] = ()
    conditions: tuple[Expression, ...] = ()

    def given(self, conditions: Iterable[Expression]) -> "_Needs":
        """With those of the conditions that read only what its clauses bind."""
        known = {name for each in self.clauses for name in each.vertices}
        known |= {edge.name for each in self.clauses for edge in each.edges if not edge.lengths}
        return self._replace(conditions=(*self.conditions, *_plain(conditions, known)))

    def leading(self, clause: MatchClause, variant: MatchClause) -> "_Needs":
        return self._replace(clauses=(variant, *(each for each in self.clauses if each is not clause)))


def probes_of(plan: Plan) -> Iterator[Probe]:
    """Each binds the vertices of all of the plan's own MATCH clauses."""
    binders = defaultdict[str, list[Plan]](list)
    for step in everything_in(plan):
        for name in step.names if isinstance(step, LeftJoin | CallSubquery) else ():
            binders[name].append(step.plan)
    return _probes(plan, _Needs(), binders)


def _probes(plan: Plan, outer: _Needs, binders: Mapping[str, list[Plan]]) -> Iterator[Probe]:
    needs = _needs(plan, outer, binders)
    for step in plan:
        for inner in (
            *inner_plans(step),
            *_subqueries(step.where if isinstance(step, MatchClause) else expressions(step)),
        ):
            yield from _probes(inner, needs, binders)
        if not isinstance(step, MatchClause):
            continue
        fixed = [edge for edge in step.edges if not edge.lengths]
        yield from _at_sites(needs.leading(step, step), step.vertices, fixed, step.mode == "induced")
        for edge in step.edges:
            for variant, hops in _unrolled(step, edge):
                within = needs.leading(step, variant).given(edge.each)
                yield from _at_sites(within, (hops[0].left, *(hop.right for hop in hops)), hops, False)
                for inner in _subqueries(edge.each):
                    yield from _probes(inner, within, binders)


def _needs(plan: Plan, outer: _Needs, binders: Mapping[str, list[Plan]]) -> _Needs:
    if any(plan is each for each in outer.plans):
        return outer
    clauses = [step for step in plan if isinstance(step, MatchClause)]
    needs = outer._replace(plans=(*outer.plans, plan))
    # Null matches nothing, so an OPTIONAL MATCH whose vertex is used again has found something.
    for binder in (each for clause in clauses for name in clause.vertices for each in binders.get(name, ())):
        needs = _needs(binder, needs, binders)
    filters = (step.condition for step in plan if isinstance(step, Filter))
    needs = needs._replace(clauses=(*clauses, *needs.clauses))
    return needs.given((*(each for clause in clauses for each in clause.where), *filters))


def _at_sites(needs: _Needs, vertices: Sequence[str], edges: Sequence[PathEdge], is_induced: bool) -> Iterator[Probe]:
    first, *others = map(_loosened, needs.clauses, range(len(needs.clauses)))
    filters = tuple(map(Filter, needs.conditions))
    read = variables(*needs.conditions).union(edge.name for clause in others for edge in clause.edges)

    def probe(kind: SeedKind, *site: str, along: PathEdge | None = None) -> Probe:
        # A seed has an edge, so there is no need to find one that nothing reads.
        left = tuple(edge for edge in first.edges if edge is not along or edge.name in read)
        return Probe(kind, site, (seeding(site), replace(first, edges=left), *others, *filters))

    joined = {end for edge in edges for end in (edge.left, edge.right)}
    # A vertex that comes or goes does so with its edges.
    yield from (probe("changed" if name in joined else "vertices", name) for name in vertices)
    if is_induced:
        yield from (probe("links", *pair) for pair in combinations(vertices, 2))
        yield from (probe("loops", name) for name in vertices)
        return
    for edge in edges:
        ends = (edge.right, edge.left) if edge.direction == "left" else (edge.left, edge.right)
        kind: SeedKind = "loops" if edge.left == edge.right else "links" if edge.direction == "either" else "arcs"
        yield probe(kind, *dict.fromkeys(ends), along=edge)


def _unrolled(clause: MatchClause, edge: PathEdge) -> Iterator[tuple[MatchClause, tuple[PathEdge, ...]]]:
    """For each repetition of the edge, the clause with that one written out, and the edges that it has become."""
    least, most = edge.lengths or (0, 0)
    hops = edge.group or (PathEdge(edge.name, f"{edge.name}\0near", f"{edge.name}\0far", edge.direction),)
    vertices = *clause.vertices, hops[0].left, *(hop.right for hop in hops)
    others = [each for each in clause.edges if each is not edge]
    for done in range(most or 0):
        before = replace(edge, right=hops[0].left, lengths=(done, done))
        after = replace(edge, left=hops[-1].right, lengths=(max(0, least - done - 1), (most or 0) - done - 1))
        yield replace(clause, vertices=vertices, edges=(*hops, before, after, *others)), hops


def _loosened(clause: MatchClause, number: int) -> MatchClause:
    """Without conditions or a mode. Repeated edges get names of their own, since nothing reads their lists."""
    edges = []
    for place, edge in enumerate(clause.edges):
        if edge.lengths:
            new = {name: f"{name}\0{number} {place}" for name in edge.names}
            each = tuple(_renamed(condition, new) for condition in _plain(edge.each, edge.names))
            group = tuple(PathEdge(new[hop.name], new[hop.left], new[hop.right], hop.direction) for hop in edge.group)
            edge = replace(edge, name=new[edge.name], each=each, group=group)
        edges.append(edge)
    walks = tuple(PathPattern((edge.name,), "WALK") for edge in edges if edge.lengths)
    return MatchClause(clause.vertices, tuple(edges), mode="homomorphism", paths=walks)


def _plain(conditions: Iterable[Expression], known: set[str]) -> list[Expression]:
    parts = (part for each in conditions for part in conjuncts(each))
    return [part for part in parts if variables(part) <= known and not _subqueries([part])]


def _subqueries(among: Iterable[Expression]) -> list[Plan]:
    return [part.plan for each in among for part in walk(each) if isinstance(part, Subquery)]


def _renamed(expression: Expression, names: Mapping[str, str]) -> Expression:
    if isinstance(expression, Variable):
        return Variable(names.get(expression.name, expression.name))
    return with_parts(expression, lambda part: _renamed(part, names))
