"""Turns the functions of times into instructions, as `expressions/vectorized_times.py` works them out.

The times must all have one offset. Whatever goes by the calendar is then read from a table of days.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from motifbase.execution.expressions import calendar
from motifbase.execution.fusion.assembler import Assembler, Unfit, Value
from motifbase.execution.fusion.kernels.instructions import Op, Sign
from motifbase.execution.fusion.kinds import Instant, instants
from motifbase.execution.times import LIMIT
from motifbase.graph.indexes.candidates import Keys
from motifbase.graph.indexes.scales import OTHER
from motifbase.model.arrays import Int64s
from motifbase.model.queries.temporal import CLOCK_SPANS, DAY, SECOND, TIME_UNITS, Date, DateTime

# Before 1970 and after, for any key
_DAYS = 2**63 // DAY + 1


def as_kind(asm: Assembler, kind: type, time: Value) -> Value:
    if kind is DateTime:
        return time._replace(kind=instants(kind, _instant(time).offset))
    return truncated(asm, kind, "day", time) if kind is Date else _local(asm, time)._replace(kind=instants(kind, 0))


def truncated(asm: Assembler, kind: type, unit: str, time: Value) -> Value:
    if unit not in calendar.STARTS:
        raise Unfit
    offset = _offset(time) if kind is DateTime else 0
    local = _by(asm, Sign.TIMES, _of_day(asm, calendar.STARTS[unit], time), DAY)
    return _by(asm, Sign.MINUS, local, offset)._replace(kind=instants(kind, offset))


def component(asm: Assembler, name: str, time: Value) -> Value:
    if name in calendar.COMPONENTS:
        return _of_day(asm, calendar.COMPONENTS[name], time)
    if name not in TIME_UNITS or _instant(time).type is Date:
        raise Unfit
    local, span = _local(asm, time), CLOCK_SPANS.get(name, SECOND)
    start = _by(asm, Sign.TIMES, _by(asm, Sign.FLOORED, local, span), span)
    return _by(asm, Sign.FLOORED, asm.compute(Op.OF_INTEGERS, local, start, Sign.MINUS), TIME_UNITS[name])


def _of_day(asm: Assembler, function: Callable[[Any], Any], time: Value) -> Value:
    day = _by(asm, Sign.PLUS, _by(asm, Sign.FLOORED, _local(asm, time), DAY), _DAYS)
    return asm.compute(Op.READ, asm.put(Keys(_table(function))), day)


@cache
def _table(function: Callable[[Any], Any]) -> Int64s:
    days = np.arange(-_DAYS, _DAYS)
    return np.where(abs(days) < LIMIT // DAY, function(days), OTHER)


def _local(asm: Assembler, time: Value) -> Value:
    return _by(asm, Sign.PLUS, time, _offset(time))


def _by(asm: Assembler, sign: Sign, value: Value, number: int) -> Value:
    return asm.compute(Op.OF_INTEGERS, value, asm.constant(number), sign) if number else value


def _offset(time: Value) -> int:
    if (offset := _instant(time).offset) is None:
        raise Unfit
    return offset


def _instant(time: Value) -> Instant:
    if not isinstance(time.kind, Instant):
        raise Unfit
    return time.kind
