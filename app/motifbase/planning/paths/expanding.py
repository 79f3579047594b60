"""Makes the step that searches for a repeated edge, a repeated group, or a path of several legs."""

from collections.abc import Sequence, Set
from dataclasses import replace
from typing import Any

from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.queries.expression import (
    Call,
    Constant,
    Expression,
    Property,
    Quantifier,
    Variable,
    is_volatile,
    variables,
)
from motifbase.planning.clauses.clause import Clause
from motifbase.planning.clauses.comparisons import as_expression
from motifbase.planning.clauses.conditions import demand_of
from motifbase.planning.clauses.edge import ClauseEdge
from motifbase.planning.clauses.failing import cannot_fail
from motifbase.planning.paths.course import EDGE, EDGES, FIRST, VERTICES, Course, Hop, Stretch
from motifbase.planning.paths.lists import PathLists
from motifbase.planning.paths.normalising import Normaliser
from motifbase.planning.paths.rewriting import rewritten, substituted


def expansion(
    clause: Clause, edge: ClauseEdge, conditions: Sequence[Expression], bound: Set[str], readable: Set[str]
) -> tuple[dict[str, Any], list[Expression]]:
    """The fields of its Expand, and the conditions that are left. Its `faults` says only whether any may fail."""
    backward, open_ends = edge.left not in bound, edge.ends - bound
    # What is bound already is found anew, and compared.
    again = {name: f"{name}\0again" for name in sorted(edge.names & bound)}
    edge, known = _renamed(edge, again), readable | {name for name in again if _is_single(edge, name)}
    conditions = [*(Call("=", (Variable(new), Variable(old))) for old, new in again.items()), *conditions]
    steps, legs = Normaliser(edge, backward, known), edge.legs or (edge,)
    for number, leg in enumerate(legs):
        own = *(as_expression(leg.name, each) for each in sorted(leg.test.where, key=repr)), *leg.each_edge
        conditions += [_of_lists(leg, each) for each in own if not steps.take_own(number, each)]
    left = [each for each in conditions if edge.names.isdisjoint(variables(each))]
    on_the_path = steps.take(each for each in conditions if each not in left)
    at_its_end = known | edge.ends | edge.names | again.keys()
    where = [each for each in on_the_path if variables(each) <= at_its_end and (edge.selector or not is_volatile(each))]
    left += (each for each in on_the_path if each not in where)
    where = [rewritten(each, PathLists(edge).length) if not steps.budget(each) else each for each in where]

    is_apart = edge.ends in clause.different and not edge.ends <= bound
    stretches = [_stretch(leg, backward, len(legs) > 1) for leg in legs[:: -1 if backward else 1]]
    stretches = [each._replace(leaving=tuple(leaving)) for each, leaving in zip(stretches, steps.leaving, strict=True)]
    mode = "WALK" if _cannot_repeat(steps, edge) else edge.mode
    course = Course(tuple(stretches), tuple(steps.tests), max(steps.least, int(is_apart)), steps.most, mode)
    elements = {*clause.vertices, *(each.name for each in clause.fixed_edges), *EDGES, *VERTICES, FIRST}
    return {
        "name": edge.name,
        "course": course,
        "written": edge,
        "reversed": backward,
        "far_is_bound": edge.ends <= bound,
        "ends": next((clause.vertices[end].drawn(end) for end in open_ends if clause.vertices[end].conditions), None),
        "where": tuple(where),
        "budget": next(filter(None, map(steps.budget, where)), None),
        "selector": edge.selector,
        "cycles": not is_apart and edge.mode != "ACYCLIC" and (not edge.selector or edge.selector.cycles),
        "test": _common_test(course),
        "faults": not all(demand_of(each) or cannot_fail(each, elements) for each in (*course.conditions, *where)),
    }, left


def edge_test(condition: Expression, test: EdgeTest) -> EdgeTest | None:
    """With a condition on the latest edge, if a test can say that."""
    demand = demand_of(condition)
    return demand.added_to(test) if demand and demand.name == EDGE and demand.ids is None else None


def _common_test(course: Course) -> EdgeTest:
    """If there is one hop: what each edge must pass."""
    hops = [hop for stretch in course.stretches for hop in stretch.hops]
    test = EdgeTest(hops[0].label if len(hops) == 1 else None)
    for condition in course.always(0, 0) if len(hops) == 1 else ():
        test = edge_test(condition, test) or test
    return test


def _stretch(leg: ClauseEdge, backward: bool, is_one_of_several: bool) -> Stretch:
    hops = [
        Hop("either" if hop.either_way else "in" if hop.written_backward != backward else "out", hop.test.label)
        for hop in (leg.group if leg.stride > 1 else (leg,))
    ]
    return Stretch(tuple(hops[:: -1 if backward else 1]), *leg.edge_counts if is_one_of_several else ())


def _cannot_repeat(steps: Normaliser, edge: ClauseEdge) -> bool:
    """Whether a property that strictly rises or falls sees to the path mode. A function of it might fail instead."""
    orders = *steps.orders(VERTICES), *steps.orders(EDGES if edge.mode == "TRAIL" else VERTICES)
    return any(sign in ("<", ">") and isinstance(value, Property) for sign, value in orders)


def _of_lists(leg: ClauseEdge, condition: Expression) -> Expression:
    """A condition on each repetition, as one on the leg's lists."""
    if not leg.group:
        return Quantifier("all", leg.name, Variable(leg.name), condition)
    index, last = Variable("\0repetition"), Call("-", (Call("size", (Variable(leg.group[0].name),)), Constant(1)))
    items = {name: Call("[]", (Variable(name), index)) for name in leg.names}
    return Quantifier("all", index.name, Call("range", (Constant(0), last)), substituted(condition, items))


def _is_single(edge: ClauseEdge, name: str) -> bool:
    return any(part.name == name and not part.stride for part in edge.parts)


def _renamed(edge: ClauseEdge, names: dict[str, str]) -> ClauseEdge:
    if not names:
        return edge
    own = {edge.name: Variable(names[edge.name])} if edge.name in names else {}
    return replace(
        edge,
        name=names.get(edge.name, edge.name),
        source=names.get(edge.source, edge.source),
        target=names.get(edge.target, edge.target),
        each_edge=tuple(substituted(each, own) for each in edge.each_edge),
        legs=tuple(_renamed(leg, names) for leg in edge.legs),
    )
