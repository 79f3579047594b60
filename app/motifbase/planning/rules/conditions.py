"""Conditions that a pattern can say by itself go into the matcher's domains and views."""

from dataclasses import replace
from typing import Any

from motifbase.model.queries.expression import Call, Expression, Subquery, Variable, variables
from motifbase.model.queries.plan import MatchClause
from motifbase.model.queries.step import Plan
from motifbase.planning.clauses.clause import Clause, ClauseVertex
from motifbase.planning.clauses.coincidence import can_combine, combined
from motifbase.planning.clauses.conditions import demand_of
from motifbase.planning.clauses.edge import ClauseEdge
from motifbase.planning.paths.expanding import edge_test
from motifbase.planning.paths.normalising import Normaliser
from motifbase.planning.rules.rule import Rule, Site


def pattern_can_say_some(site: Site) -> bool:
    return isinstance(site.step, Clause) and _pushed(site) != site.step


def _pushed(site: Site) -> Clause:
    clause, left = site.step, []
    for condition in clause.where:
        taken = (
            _on_one(clause, condition)
            or _between_two(clause, condition, site.facts.info.directed)
            or _along_a_path(clause, condition)
        )
        clause = taken or clause
        left += [condition] * (not taken)
    return replace(clause, where=tuple(left), edges=tuple(_with_test(edge) for edge in clause.edges))


def _on_one(clause: Clause, condition: Expression) -> Clause | None:
    if not (demand := demand_of(condition)):
        return None
    if demand.name in clause.vertices:
        both = clause.vertices[demand.name], ClauseVertex(*demand[1:], conditions=(condition,))
        return (
            replace(clause, vertices={**clause.vertices, demand.name: combined(*both)}) if can_combine(*both) else None
        )
    for edge in clause.fixed_edges:
        if edge.name == demand.name and demand.ids is None:
            return _changed(clause, edge, test=demand.added_to(edge.test), conditions=(*edge.conditions, condition))
    return None


def _between_two(clause: Clause, condition: Expression, directed: bool) -> Clause | None:
    match condition:
        case Call("<>", (Variable(one), Variable(other))) | Call("not", (Call("=", (Variable(one), Variable(other))),)):
            if one != other and {one, other} <= clause.vertices.keys():
                return replace(clause, different=clause.different | {frozenset((one, other))})
        case Call("not", (Subquery("exists", (MatchClause(names, (written,), where, mode),), imports),)):
            edge = _with_test(replace(ClauseEdge.of(written, directed), each_edge=where, conditions=(condition,)))
            kept_apart = mode == "monomorphism" and edge.ends <= clause.injective
            is_one_edge = not (edge.lengths or edge.each_edge) and set(names) == edge.ends == imports
            if is_one_edge and edge.ends <= clause.vertices.keys() and (mode in (None, "homomorphism") or kept_apart):
                return replace(clause, absent=(*clause.absent, edge))
    return None


def _along_a_path(clause: Clause, condition: Expression) -> Clause | None:
    """A bound on a repeated edge's length, or a test of each of its edges. Lowering sees to all else."""
    for edge in clause.edges:
        if not edge.lengths or edge.group or edge.legs or edge.name not in variables(condition):
            continue
        steps, test = Normaliser(edge, False, set()), edge.test
        if steps.take([condition]) or steps.leaving[0]:
            return None
        for each in steps.tests:
            if each.since != 1 or each.once or not (more := edge_test(each.condition, test)):
                return None
            test = more
        return _changed(clause, edge, test=test, lengths=(steps.least, steps.most))
    return None


def _with_test(edge: ClauseEdge) -> ClauseEdge:
    test, left = edge.test, []
    for condition in edge.each_edge:
        if (demand := demand_of(condition)) and demand.name == edge.name and demand.ids is None:
            test = demand.added_to(test)
        else:
            left.append(condition)
    return replace(edge, test=test, each_edge=tuple(left))


def _changed(clause: Clause, edge: ClauseEdge, **changes: Any) -> Clause:
    return replace(clause, edges=tuple(replace(each, **changes) if each is edge else each for each in clause.edges))


def _push(site: Site) -> Plan:
    return _pushed(site), *site.steps[1:]


PUSH_CONDITIONS = Rule("push_conditions", pattern_can_say_some, _push)
