"""A pattern as a read query that returns the ids of its embeddings."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.pattern import PatternEdge, PatternVertex
from motifbase.model.queries.expression import Call, Constant, Expression, Subquery, Variable, conjuncts, label_test
from motifbase.model.queries.interior import pattern_interior
from motifbase.model.queries.plan import Distinct, Extend, Filter, Match, MatchClause, PathEdge, Project
from motifbase.model.queries.statement import Statement
from motifbase.model.queries.step import Plan
from motifbase.planning.clauses.clause import MOST_EDGES
from motifbase.planning.clauses.comparisons import as_expression
from motifbase.symmetry.constraints import SymmetryConstraints, break_symmetry

# Each two vertices take a condition.
_MOST_FOLLOWED = 12
# Each spares some probes, and multiplies the keys.
_MOST_SYMMETRIES = 24


class PatternPlans(NamedTuple):
    # With the same rows. The first takes vertices that are bound already, and the second a pattern of any size.
    seedable: Plan
    whole: Plan
    # Its matches, with their vertices moved by each of the symmetries, include those of the others.
    probed: Plan
    symmetries: Int32s | None


def pattern_plans(statement: Statement, directed: bool, deadline: Deadline) -> PatternPlans:
    match, pattern = statement.match, statement.match.pattern
    names = tuple(vertex.name for vertex in pattern.vertices)
    where = [each for vertex in pattern.vertices for each in _conditions(vertex.name, vertex)]
    where += (Call("in", (_id(v.name), Constant(sorted(v.pins)))) for v in pattern.vertices if v.pins is not None)
    edges = []
    for place, edge in enumerate((*pattern.edges, *pattern.absent)):
        laid = PathEdge(
            f"\0edge{place}", names[edge.source], names[edge.target], "right" if edge.directed else "either"
        )
        if place < len(pattern.edges):
            edges.append(laid)
            where += _conditions(laid.name, edge)
        else:
            ends = tuple(dict.fromkeys((laid.left, laid.right)))
            clause = MatchClause(ends, (laid,), tuple(_conditions(laid.name, edge)), "homomorphism")
            where.append(Call("not", (Subquery("exists", (clause,), frozenset(ends)),)))
    # Edges that are followed one at a time need no view of the whole graph, but know only Cypher's own rule.
    is_followed = match.mode == "monomorphism" and len(names) <= _MOST_FOLLOWED
    where += (Call("<>", pair) for pair in combinations(map(Variable, names if is_followed else ()), 2))
    clause = MatchClause(names, tuple(edges), tuple(where), None if is_followed else match.mode)

    marked = np.flatnonzero(pattern_interior(pattern, directed)[0]).tolist() if match.mode == "inscribed" else []
    symmetry, is_small = SymmetryConstraints(()), len(names) + len(edges) <= MOST_EDGES
    if is_small or match.distinct:
        symmetry = break_symmetry(pattern, directed, range(len(names)), "full", deadline, marked)
    # Asked of ids, and not of numbers, these choose the same embedding of a class in every version.
    order = [Filter(Call("<", (_id(names[u]), _id(names[w])))) for u, w in symmetry.during if match.distinct]
    ids = [Extend(f"\0id {name}", _id(name)) for name in statement.columns.names]
    ending = *ids, Project(tuple(each.name for each in ids))
    seedable, whole = (clause, *order, Distinct(names), *ending), (Match(pattern, match.mode), *order, *ending)
    if is_small and symmetry.automorphisms <= _MOST_SYMMETRIES:
        return PatternPlans(seedable, whole, (clause,), symmetry.members())
    return PatternPlans(seedable, whole, seedable if is_small else (), None)


def _conditions(name: str, element: PatternVertex | PatternEdge) -> Iterator[Expression]:
    if element.label is not None:
        yield from conjuncts(label_test(name, element.label))
    for condition in sorted(element.where, key=repr):
        if condition.operator == "< or >":
            yield Call("or", tuple(as_expression(name, replace(condition, operator=sign)) for sign in ("<", ">")))
        else:
            yield as_expression(name, condition)


def _id(name: str) -> Expression:
    return Call("id", (Variable(name),))
