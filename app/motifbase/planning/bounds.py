"""Estimates the comparisons that no pattern can say, such as `date(x.at) = $day`, `x.n < $n + 1` or `x.n = y.n`."""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from motifbase.graph.host import Host
from motifbase.model.comparing.values import ORDER_TESTS
from motifbase.model.errors import InvalidInput
from motifbase.model.labels import Label
from motifbase.model.queries.expression import Call, Constant, Expression, Parameter, variables
from motifbase.model.queries.temporal import Duration, Instant, LocalDateTime
from motifbase.model.queries.time_reading import KINDS, READERS, read_like
from motifbase.planning.slots import Values
from motifbase.planning.statistics import Statistics, usual_share
from motifbase.planning.steps import Comparison

Bounds = tuple[Comparison, ...]


def compared_share(
    statistics: Statistics, of_edges: bool, label: Label | None, comparisons: Sequence[Comparison], anchors: bool
) -> float:
    """Of the vertices, or the edges, that have the label. With `anchors`, a search may start from them."""
    bounds = tuple(filter(_is_bound, comparisons))
    count = max(1, statistics.count(of_edges, label))
    share = max(1, statistics.estimate(_count, (of_edges, count, bounds))) / count if bounds else 1
    return share * statistics.looked_up(of_edges, label, (each for each in comparisons if each not in bounds), anchors)


def _is_bound(each: Comparison) -> bool:
    is_ordered = each.reader in (None, *KINDS) and each.operator in (*ORDER_TESTS, "=")
    return bool(each.key) and is_ordered and not variables(each.operand)


def _count(host: Host, parameters: Values, subject: tuple[bool, float, Bounds]) -> float:
    of_edges, count, bounds = subject
    for key in {each.key or "" for each in bounds}:
        own = [each for each in bounds if each.key == key]
        tests = [test for each in own for test in _tests(each, parameters)]
        if len(tests) >= len(own) and (sample := host.sample(of_edges, key)):
            count *= sample.share(tests)
        else:
            # A window is taken to be narrow.
            count *= usual_share(own[0].operator if len(own) == 1 else "=")
    return count


def _tests(bound: Comparison, parameters: Values) -> list[tuple[str, Any]]:
    with suppress(InvalidInput, TypeError, OverflowError):
        value = _value(bound.operand, parameters)
        value = read_like(value, "date") if bound.reader and isinstance(value, str) else value
        if bound.reader == "date" and bound.operator == "=" and isinstance(value, Instant):
            return [(">=", value), ("<", value + Duration(days=1))]
        return [(bound.operator, value)]
    return []


def _value(operand: Expression, parameters: Values) -> Any:
    """Of the usual operands. Raises TypeError for any other."""
    match operand:
        case Constant(value):
            return value
        case Parameter(name):
            return parameters[name]
        case Call(name, ()) if name in KINDS:
            return LocalDateTime(time.time_ns())
        case Call(name, (inner,)) if name in READERS and isinstance(text := _value(inner, parameters), str):
            return READERS[name](text)
        case Call("+" | "-" as sign, (left, right)):
            base, more = _value(left, parameters), _value(right, parameters)
            if isinstance(more, Duration if isinstance(base, Instant) else int | float):
                return base + (more if sign == "+" else -more)
    raise TypeError
