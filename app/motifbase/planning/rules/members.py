"""In a collection, most members need no search, and a member is searched apart from the others."""

from dataclasses import replace

from motifbase.model.queries.expression import Call, Expression, Variable
from motifbase.model.queries.plan import Match
from motifbase.model.queries.step import Plan
from motifbase.planning.clauses.clause import Clause, Pair
from motifbase.planning.rules.rule import Rule, Site


def members_may_be_too_poor(site: Site) -> bool:
    """Without labels or conditions, only a member's size could tell."""
    if not (site.facts.info.is_collection and isinstance(match := site.step, Match)) or match.bound:
        return False
    return any(vertex.label is not None or vertex.where for vertex in match.pattern.vertices)


def parts_share_a_member(site: Site) -> bool:
    if not (site.facts.info.is_collection and isinstance(clause := site.step, Clause)):
        return False
    is_fixed = len(clause.fixed_edges) == len(clause.edges)
    return is_fixed and any(_tie(clause, condition) for condition in clause.where)


def _tie(clause: Clause, condition: Expression) -> Pair | None:
    match condition:
        case Call("=", (Call("member", (Variable(one),)), Call("member", (Variable(other),)))):
            if one != other and {one, other} <= clause.vertices.keys():
                return frozenset((one, other))
    return None


def _tie_parts(site: Site) -> Plan:
    clause, ties = site.step, {condition: _tie(site.step, condition) for condition in site.step.where}
    where = tuple(condition for condition in clause.where if not ties[condition])
    return replace(clause, where=where, tied=clause.tied | set(filter(None, ties.values()))), *site.steps[1:]


SCREEN_MEMBERS = Rule("screen_members", members_may_be_too_poor, lambda site: site.changed(screens=True))
TIE_PARTS = Rule("tie_parts", parts_share_a_member, _tie_parts)
