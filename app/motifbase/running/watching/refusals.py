"""What no watch can follow."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

from motifbase.model.errors import InvalidInput
from motifbase.model.queries.expression import VOLATILE, Call, Constant, MapOf, Parameter, Subquery
from motifbase.model.queries.plan import Aggregate, CallProcedure, Limit, PathEdge, Selector, Skip, Sort
from motifbase.model.queries.statement import Request
from motifbase.model.queries.step import Plan
from motifbase.model.queries.time_reading import KINDS

_IN_THE_READER = "Watch the rows themselves, and do that as you read the events."


def everything_in(plan: Plan) -> Iterator[Any]:
    """Its steps and expressions with their parts, those of inner plans too."""
    found: list[Any] = [plan]
    for each in found:
        yield each
        if isinstance(each, tuple):
            found += each
        elif is_dataclass(each):
            found += (getattr(each, field.name) for field in fields(each))


def check_watchable(request: Request) -> None:
    if request.statement.explain:
        raise _refusal("EXPLAIN or PROFILE", "Leave it out.")
    for part in everything_in(request.statement.plan):
        match part:
            case Aggregate(_, aggregations):
                raise _refusal(f"the aggregate {aggregations[0].function}()", _IN_THE_READER)
            case Sort() | Skip() | Limit():
                raise _refusal("ORDER BY" if isinstance(part, Sort) else type(part).__name__.upper(), _IN_THE_READER)
            case Subquery("collect"):
                raise _refusal("COLLECT { … } or a pattern comprehension", "Use EXISTS { … } or COUNT { … }.")
            case Selector():
                raise _refusal("SHORTEST or ANY, which order paths", "Watch all paths up to some length.")
            case PathEdge(lengths=(_, None)):
                raise _refusal("an unbounded path", "Give it a greatest length, as in -[*1..4]->.")
            case CallProcedure(name):
                raise _refusal(f"the procedure {name}()", "Ask it as a read query when events arrive.")
            case Call(name) if name in VOLATILE or _reads_the_clock(part, request):
                raise _refusal(f"{name}(), which changes while the graph does not", "Give a value or a parameter.")


def _reads_the_clock(call: Call, request: Request) -> bool:
    if call.name not in (*KINDS, "timestamp"):
        return False
    match call.arguments:
        case [MapOf(keys)]:
            return keys == ("timezone",)
        case [Constant() | Parameter() as given]:
            value = given.value if isinstance(given, Constant) else request.parameters[given.name]
            return isinstance(value, dict) and value.keys() == {"timezone"}
    return not call.arguments


def _refusal(what: str, advice: str) -> InvalidInput:
    return InvalidInput(f"A watched query cannot have {what}. {advice}", "unwatchable")
