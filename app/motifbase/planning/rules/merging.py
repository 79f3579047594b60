"""Clauses that follow each other are searched as one, so that the matcher chooses the order across them."""

from dataclasses import replace

from motifbase.model.queries.expression import conjuncts, is_volatile
from motifbase.model.queries.plan import Filter
from motifbase.model.queries.step import Plan, Step
from motifbase.planning.clauses.clause import MOST_EDGES, Clause
from motifbase.planning.liveness import expressions
from motifbase.planning.rules.rule import Rule, Site


def next_step_can_join(site: Site) -> bool:
    """A later condition must not change which path is shortest, nor a mode reach into another clause."""
    if len(site.steps) < 2 or not _is_plain(first := site.step):
        return False
    second = site.steps[1]
    if isinstance(second, Filter):
        return not is_volatile(second.condition)
    if not (isinstance(second, Clause) and _is_plain(second) and first.mode == second.mode == "homomorphism"):
        return False
    names = [name for edge in (*first.edges, *second.edges) for name in edge.names]
    return len(set(names)) == len(names) <= MOST_EDGES


def _is_plain(step: Step) -> bool:
    if not isinstance(step, Clause):
        return False
    return not any(edge.selector or edge.legs for edge in step.edges) and not any(map(is_volatile, expressions(step)))


def _merge(site: Site) -> Plan:
    while next_step_can_join(site):
        first, second, *rest = site.step, *site.steps[1:]
        if isinstance(second, Clause):
            vertices, rivals = {**first.vertices, **second.vertices}, first.rivals | second.rivals
            merged = replace(first, vertices=vertices, edges=first.edges + second.edges, rivals=rivals)
            merged = replace(merged, where=first.where + second.where)
        else:
            assert isinstance(second, Filter)
            merged = replace(first, where=(*first.where, *conjuncts(second.condition)))
        site = replace(site, steps=(merged, *rest))
    return site.steps


MERGE_MATCHES = Rule("merge_matches", next_step_can_join, _merge)
