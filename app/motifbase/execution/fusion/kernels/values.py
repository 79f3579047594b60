"""The instructions that give each row a value. Those that answer say whether all are what the general path would give.

The loops have no branches, so that the compiler can take several rows at once.
"""

import math
from typing import Any

import numpy as np

from motifbase.execution.fusion.kernels.instructions import EQUAL, GREATER, LESS, Sign
from motifbase.graph.adjacency_lists import contains
from motifbase.graph.indexes.candidates import Keys, key_of
from motifbase.graph.indexes.scales import ABSENT, LEAST, MOST, OTHER
from motifbase.kernels.bits import at
from motifbase.kernels.compilation import helper
from motifbase.model.arrays import Int32s, Int64s

LAST = 2**63 - 1
# Integers are worked out as doubles too, which shows an overflow. Up to here those are near enough.
_SAFE = 2.0**63 - 2.0**16
_EXACT_IN_A_DOUBLE = 2**53
_MINUS_ZERO = -1


@helper
def as_double(key: int) -> Any:
    return np.int64(key ^ (key >> 63 & LAST)).view(np.float64)


@helper
def as_key(number: float) -> int:
    bits = np.float64(number).view(np.int64)
    return bits ^ (bits >> 63 & LAST)  # type: ignore[return-value]


@helper
def fill(out: Int64s, value: int, step: int) -> None:
    for row in range(len(out)):
        out[row] = value + step * row


@helper
def copy(out: Int64s, values: Int64s) -> None:
    for row in range(len(out)):
        out[row] = values[row]


@helper
def take(out: Int64s, values: Int64s, rows: Int64s) -> None:
    for row in range(len(out)):
        out[row] = values[at(rows[row])]


@helper
def read(out: Int64s, keys: Keys, items: Int64s) -> bool:
    is_other = False
    for row in range(len(out)):
        out[row] = key = key_of(keys, items[row])
        is_other |= key == OTHER
    return not is_other


@helper
def read_label(out: Int64s, codes: Int32s, vertices: Int64s) -> None:
    for row in range(len(out)):
        out[row] = codes[at(vertices[row])] if vertices[row] >= 0 else ABSENT


@helper
def select(rows: Int64s, truths: Int64s) -> int:
    kept = 0
    for row in range(len(rows)):
        rows[at(kept)], kept = row, kept + (truths[row] > 0)
    return kept


@helper
def count_for(counts: Int64s, rows: Int64s, weights: Int64s) -> bool:
    reach = 0
    for row in range(len(rows)):
        counts[at(rows[row])] = count = counts[at(rows[row])] + (weights[row] & LAST >> 2)
        reach |= count | weights[row]
    return not reach >> 61


@helper
def narrow(lows: Int64s, highs: Int64s, operands: Int64s, outcomes: int) -> None:
    """Nothing is left beside a null."""
    margin = 0 if outcomes & EQUAL else 1
    for row in range(len(lows)):
        operand = operands[row]
        lows[row] = LAST if operand == ABSENT else max(lows[row], LEAST if outcomes & LESS else operand + margin)
        highs[row] = min(highs[row], MOST if outcomes & GREATER or operand == ABSENT else operand - margin)


@helper
def compare(out: Int64s, left: Int64s, right: Int64s, outcomes: int) -> None:
    for row in range(len(out)):
        outcome = LESS if left[row] < right[row] else GREATER if left[row] > right[row] else EQUAL
        out[row] = ABSENT if min(left[row], right[row]) == ABSENT else np.int64(outcome & outcomes != 0)


@helper
def between(out: Int64s, values: Int64s, low: int, high: int, outside: int) -> None:
    for row in range(len(out)):
        out[row] = ABSENT if values[row] == ABSENT else ((low <= values[row]) & (values[row] <= high)) ^ outside


@helper
def among(out: Int64s, values: Int64s, wanted: Any) -> None:
    for row in range(len(out)):
        out[row] = ABSENT if values[row] == ABSENT else np.int64(contains(wanted, 0, len(wanted), values[row]))


@helper
def both(out: Int64s, left: Int64s, right: Int64s) -> None:
    for row in range(len(out)):
        out[row] = 0 if (left[row] == 0) | (right[row] == 0) else min(left[row], right[row])


@helper
def negate(out: Int64s, truths: Int64s) -> None:
    for row in range(len(out)):
        out[row] = ABSENT if truths[row] == ABSENT else truths[row] ^ 1


@helper
def find_known(out: Int64s, values: Int64s) -> None:
    for row in range(len(out)):
        out[row] = values[row] != ABSENT


@helper
def are_none_false(truths: Int64s) -> bool:
    has_false = False
    for row in range(len(truths)):
        has_false |= truths[row] == 0
    return not has_false


@helper
def choose(out: Int64s, truths: Int64s, chosen: Int64s, otherwise: Int64s) -> None:
    for row in range(len(out)):
        one, other = chosen[row], otherwise[row]
        out[row] = one if truths[row] > 0 else other


@helper
def rank(out: Int64s, values: Int64s, descending: int) -> None:
    """Null is the greatest."""
    for row in range(len(out)):
        value = LAST if values[row] == ABSENT else values[row]
        out[row] = -value if descending else value


@helper
def to_double(out: Int64s, integers: Int64s) -> bool:
    is_rounded = False
    for row in range(len(out)):
        integer = 0 if integers[row] == ABSENT else integers[row]
        is_rounded |= abs(integer) > _EXACT_IN_A_DOUBLE
        out[row] = ABSENT if integers[row] == ABSENT else as_key(float(integer))
    return not is_rounded


@helper
def of_integers(out: Int64s, left: Int64s, right: Int64s, sign: int) -> bool:
    fails = False
    if sign >= Sign.OVER:
        for row in range(len(out)):
            one, other, is_null = left[row], right[row], min(left[row], right[row]) == ABSENT
            fails |= other == 0
            if sign == Sign.FLOORED:
                out[row] = ABSENT if is_null else one // other
                continue
            quotient = 0 if is_null or not other else abs(one) // abs(other) * (1 if (one < 0) == (other < 0) else -1)
            out[row] = ABSENT if is_null else quotient if sign == Sign.OVER else one - quotient * other
        return not fails
    for row in range(len(out)):
        is_null = min(left[row], right[row]) == ABSENT
        one, other = 0 if is_null else left[row], 0 if is_null else -right[row] if sign == Sign.MINUS else right[row]
        fails |= abs(float(one) * other if sign == Sign.TIMES else float(one) + other) > _SAFE
        out[row] = ABSENT if is_null else one * other if sign == Sign.TIMES else one + other
    return not fails


@helper
def of_doubles(out: Int64s, left: Int64s, right: Int64s, sign: int) -> bool:
    """Keys do not tell -0.0 from 0.0, and NaN has none."""
    fails = False
    for row in range(len(out)):
        one, other, is_null = as_double(left[row]), as_double(right[row]), min(left[row], right[row]) == ABSENT
        if sign >= Sign.TIMES:
            result = one * other if sign == Sign.TIMES else one / other
        else:
            result = one + other if sign == Sign.PLUS else one - other
        out[row] = key = ABSENT if is_null else as_key(result)
        fails |= (key == _MINUS_ZERO) | (math.isnan(result) & (not is_null))
    return not fails
