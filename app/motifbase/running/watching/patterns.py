"""A pattern as a read query that returns the ids of its embeddings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from motifbase.model.deadline import Deadline
from motifbase.model.pattern import PatternEdge, PatternVertex
from motifbase.model.queries.expression import Call, Constant, Expression, Subquery, Variable, conjuncts, label_test
from motifbase.model.queries.interior import pattern_interior
from motifbase.model.queries.plan import Distinct, Extend, Filter, Match, MatchClause, PathEdge, Project
from motifbase.model.queries.step import Plan
from motifbase.planning.clauses.comparisons import as_expression
from motifbase.symmetry.constraints import break_symmetry


def pattern_plans(match: Match, shown: Sequence[str], directed: bool, deadline: Deadline) -> tuple[Plan, Plan]:
    """Two with the same rows. The first takes vertices that are bound already, and the second a pattern of any size."""
    pattern, names = match.pattern, tuple(vertex.name for vertex in match.pattern.vertices)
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
    order = [Filter(Call("<", (_id(names[u]), _id(names[w])))) for u, w in _ordered_pairs(match, directed, deadline)]
    ids = [Extend(f"\0id {name}", _id(name)) for name in shown]
    ending = *ids, Project(tuple(each.name for each in ids))
    clause = MatchClause(names, tuple(edges), tuple(where), match.mode)
    return (clause, *order, Distinct(names), *ending), (Match(pattern, match.mode), *order, *ending)


def _ordered_pairs(match: Match, directed: bool, deadline: Deadline) -> Sequence[tuple[int, int]]:
    """Asked of ids, and not of numbers, they choose the same embedding of a class in every version."""
    if not match.distinct:
        return ()
    pattern = match.pattern
    marked = np.flatnonzero(pattern_interior(pattern, directed)[0]).tolist() if match.mode == "inscribed" else []
    return break_symmetry(pattern, directed, range(len(pattern.vertices)), "full", deadline, marked).during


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
