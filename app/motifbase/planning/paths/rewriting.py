"""Puts one expression in the place of another."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from motifbase.model.queries import plan
from motifbase.model.queries.expression import Call, Constant, Expression, Fold, Reduce, Subquery, Variable, with_parts
from motifbase.model.queries.step import Plan, Step
from motifbase.planning.shortlist import Shortlist

Change = Callable[[Expression], Expression]

# Each operand takes some of Python's stack.
_LONGEST_CHAIN = 6


def rewritten(expression: Expression, find: Callable[[Expression], Expression | None]) -> Expression:
    """With what `find` gives in place of each outermost part for which it gives anything."""
    return find(expression) or with_parts(expression, lambda part: rewritten(part, find))


def substituted(expression: Expression, values: Mapping[str, Expression]) -> Expression:
    def find(part: Expression) -> Expression | None:
        if not isinstance(part, Subquery):
            return values.get(part.name) if isinstance(part, Variable) else None
        # Its plan reads them by name, so a reduce of one item binds them around it.
        for name in sorted(part.imports & values.keys()):
            part = Reduce(name, values[name], "\0once", Constant([0]), part)
        return part

    return rewritten(expression, find)


def unfolded(value: Expression) -> Expression:
    """A short chain of arithmetic as its last operation."""
    if not isinstance(value, Fold) or len(value.signs) > _LONGEST_CHAIN:
        return value
    before = Fold(value.signs[:-1], value.operands[:-1]) if len(value.signs) > 1 else value.operands[0]
    return Call(value.signs[-1], (before, value.operands[-1]))


def changed_steps(steps: Plan, change: Change) -> Iterator[Step]:
    """Their expressions are changed for as long as the rows keep all their columns."""
    for place, step in enumerate(steps):
        match step:
            case plan.Extend(_, value) | plan.Unwind(_, value):
                yield replace(step, expression=change(value))
            case plan.Filter(condition):
                yield plan.Filter(change(condition))
            case plan.Sort(keys):
                yield replace(step, keys=tuple(key._replace(expression=change(key.expression)) for key in keys))
            case Shortlist(key):
                yield replace(step, key=key._replace(expression=change(key.expression)))
            case plan.Aggregate(keys, calls):
                changed = (call._replace(arguments=tuple(map(change, call.arguments))) for call in calls)
                yield from (replace(step, aggregations=tuple(changed)), *steps[place + 1 :])
                return
            case _:
                yield from steps[place:]
                return
