"""What steps read and write, and so what the rest of a plan wants of the rows before it."""

from collections.abc import Callable, Iterator
from functools import wraps
from typing import NamedTuple, TypeVar

from motifbase.model.queries import plan
from motifbase.model.queries.expression import Expression, Subquery, is_volatile, variables, walk
from motifbase.model.queries.step import Plan, Step
from motifbase.planning.clauses.clause import Clause
from motifbase.planning.paths.course import REGISTERS
from motifbase.planning.prepared import PreparedMatch
from motifbase.planning.steps import (
    ChooseEdge,
    CountTree,
    EdgeEnds,
    EdgeStep,
    Expand,
    FindElements,
    FollowEdge,
    Screen,
    Selection,
)

Fact = TypeVar("Fact")


class Wanted(NamedTuple):
    names: frozenset[str] = frozenset()
    # It matters how often a row occurs.
    repeats: bool = True
    # Rows are added up or thinned out, and do not leave one by one.
    summed: bool = False


def _kept(find: Callable[[Step], Fact]) -> Callable[[Step], Fact]:
    """On the step, as by `cached_property`. Rules ask again at each place before it."""

    @wraps(find)
    def get(step: Step) -> Fact:
        if find.__name__ not in (known := vars(step)):
            known[find.__name__] = find(step)
        return known[find.__name__]

    return get


def wanted_by(steps: Plan, afterwards: Wanted) -> Wanted:
    """A name means one column all through a plan, so it is wanted if any later step reads it."""
    names, repeats, summed = afterwards
    for step in reversed(steps):
        names |= reads(step)
        match step:
            case plan.Aggregate(aggregations=aggregations):
                repeats = any(not each.distinct and each.function not in ("min", "max") for each in aggregations)
            case plan.Distinct():
                repeats = False
            case plan.Count() | plan.Skip() | plan.Limit() | plan.Match(limit=int()):
                repeats = True
        repeats = repeats or _tells_repeats_apart(step)
        top_rows = isinstance(step, plan.Sort) and step.limit is not None
        repeats |= top_rows
        summed |= top_rows or isinstance(step, plan.Aggregate | plan.Distinct | plan.Count)
    return Wanted(names, repeats, summed)


def inner_plans(step: Step) -> tuple[Plan, ...]:
    if isinstance(step, plan.LeftJoin | plan.CallSubquery):
        return (step.plan,)
    return step.branches if isinstance(step, plan.Union) else ()


def expressions(step: Step) -> Iterator[Expression]:
    """Its own, and not those of the plans inside it."""
    match step:
        case plan.Filter(expression) | Screen(expression) | plan.Extend(_, expression) | plan.Unwind(_, expression):
            yield expression
        case Selection(comparisons=comparisons):
            yield from (each.condition or each.operand for each in comparisons)
        case plan.Aggregate(aggregations=aggregations):
            yield from (argument for each in aggregations for argument in each.arguments)
        case plan.CallProcedure(arguments=arguments):
            yield from arguments
        case plan.Sort(keys):
            yield from (key.expression for key in keys)
        case Expand():
            yield from (*step.where, *step.course.conditions, *([step.budget.test] if step.budget else ()))
        case plan.MatchClause():
            yield from (*step.where, *(condition for edge in step.edges for condition in edge.each))
        case Clause():
            yield from (*step.where, *(condition for edge in step.edges for condition in edge.own_conditions))


def subqueries(step: Step) -> list[Subquery]:
    """Those among its own expressions."""
    return [part for each in expressions(step) for part in walk(each) if isinstance(part, Subquery)]


@_kept
def reads(step: Step) -> frozenset[str]:
    names = variables(*expressions(step)).union(*(reads(each) for inner in inner_plans(step) for each in inner))
    match step:
        case plan.Project(read) | plan.Distinct(read) | plan.Aggregate(keys=read):
            names.update(read)
        case plan.MatchClause() | Clause():
            names |= writes(step)
        case plan.Match() | PreparedMatch():
            match = step.match if isinstance(step, PreparedMatch) else step
            names.update(match.pattern.vertices[u].name for u in match.bound)
        case CountTree(root):
            names.add(root)
        case EdgeEnds():
            names.update((step.name, step.near, step.far, *step.avoid))
        case FindElements(name=name):
            names.discard(name)
        case FollowEdge(name=name, far=far):
            names = names - {name, far} | {step.near, *step.avoid, *step.apart, *[far] * step.far_is_bound}
        case ChooseEdge():
            names.update((step.near, step.far, *step.avoid))
        case Expand():
            names = names - REGISTERS - writes(step) | {step.near, *step.avoid, *[step.far] * step.far_is_bound}
    return frozenset(names)


def writes(step: Step) -> set[str]:
    match step:
        case plan.MatchClause() | Clause():
            aliases = dict(step.aliases) if isinstance(step, Clause) else ()
            return {*step.vertices, *(name for edge in step.edges for name in edge.names), *aliases}
        case plan.Match() | PreparedMatch():
            return {
                vertex.name for vertex in (step.match if isinstance(step, PreparedMatch) else step).pattern.vertices
            }
        case plan.Extend(name) | plan.Unwind(name) | FindElements(name=name) | CountTree(mark=str(name)):
            return {name}
        case plan.Aggregate(aggregations=aggregations):
            return {each.name for each in aggregations}
        case Expand(written=edge):
            return {*edge.names, edge.length, step.near, step.far}
        case EdgeStep():
            return {step.name, step.near, step.far}
        case plan.CallProcedure(columns=columns):
            return {name for _, name in columns}
        case plan.CallSubquery(names=names):
            return set(names)
        case plan.LeftJoin(names=names) | plan.Union(names=names) if names:
            return set(names)
    return set().union(*(writes(each) for inner in inner_plans(step) for each in inner))


@_kept
def _tells_repeats_apart(step: Step) -> bool:
    return any(map(is_volatile, expressions(step))) or any(map(_counts_rows, inner_plans(step)))


def _counts_rows(steps: Plan) -> bool:
    return wanted_by(steps, Wanted(repeats=False)).repeats
