"""Takes a least length or sum inside an OPTIONAL MATCH, where the path search can see that no more is wanted."""

from dataclasses import replace
from itertools import takewhile

from motifbase.model.queries.expression import Call, Reduce, Variable, variables
from motifbase.model.queries.plan import Aggregate, Aggregation, Extend, Filter, LeftJoin
from motifbase.model.queries.step import Plan
from motifbase.planning.liveness import wanted_by
from motifbase.planning.rules.rule import Rule, Site


def only_least_lengths_are_read(site: Site) -> bool:
    return isinstance(site.step, LeftJoin) and _with_minima(site) is not None


def _with_minima(site: Site) -> Plan | None:
    join: LeftJoin = site.step
    between = tuple(takewhile(lambda step: isinstance(step, Extend | Filter), site.steps[1:]))
    rest = site.steps[1 + len(between) :]
    if not (rest and isinstance(total := rest[0], Aggregate)) or site.wanted.repeats:
        return None
    minima = {call: name for call in total.aggregations if (name := _measured(call, between)) in join.names}
    inner = tuple(call._replace(name=f"{call.name}\0least") for call in minima)
    outer = {call: call._replace(arguments=(Variable(least.name),)) for call, least in zip(minima, inner, strict=True)}
    total = replace(total, aggregations=tuple(outer.get(call, call) for call in total.aggregations))
    later = *between, total, *rest[1:]
    read = wanted_by(later, site.afterwards).names
    if not minima or not read.isdisjoint(minima.values()):
        return None
    keys = tuple(name for name in join.names if name in read)
    return LeftJoin((*join.plan, Aggregate(keys, inner)), (*keys, *(call.name for call in inner))), *later


def _measured(call: Aggregation, between: Plan) -> str | None:
    match call.function, call.arguments:
        case "min", (Call("length" | "size", (Variable(name),)),):
            return name
        # It might fail for a row that a filter drops.
        case "min", (Reduce() as total,) if not any(isinstance(step, Filter) for step in between):
            return min(names) if len(names := variables(total)) == 1 else None
    return None


MINIMA_FIRST = Rule("minima_first", only_least_lengths_are_read, lambda site: _with_minima(site) or ())
