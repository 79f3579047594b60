"""What the keys in a register stand for."""

from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from motifbase.execution.columns import NULL, Column, Edges, Repeated, Vertices, coded
from motifbase.graph.indexes.scales import ABSENT, DoubleScale, InstantScale, Scale, TextScale, in_order
from motifbase.graph.properties.dense import Dense, Dictionary
from motifbase.model.arrays import Int64s


class Kind:
    """This one cannot be given back. Values of two kinds do not meet, but for integers and doubles, and nulls."""

    def __init__(self, scale: Scale | None = None, is_ordered: bool = False) -> None:
        """If it `is_ordered`, ORDER BY goes by the keys."""
        self.scale, self.is_ordered = scale, is_ordered

    @property
    def is_given_back(self) -> bool:
        return type(self) is not Kind

    def column(self, keys: Int64s) -> Column:
        raise NotImplementedError


class _Numbers(Kind):
    def column(self, keys: Int64s) -> Column:
        numbers = in_order(keys).view(np.float64) if self is DOUBLE else keys
        return Dense(numbers) if (missing := _missing(keys)) is None else pa.array(numbers, mask=missing)


class _Truths(Kind):
    def column(self, keys: Int64s) -> Column:
        return pa.array(keys > 0, mask=_missing(keys))


class _Elements(Kind):
    def column(self, keys: Int64s) -> Column:
        items = np.maximum(keys, NULL)
        return Vertices(items.astype(np.int32)) if self is VERTEX else Edges(items)


class _Nulls(Kind):
    def column(self, keys: Int64s) -> Column:
        return Repeated(None, len(keys))


class Text(Kind):
    """Of one column."""

    scale: TextScale

    @cached_property
    def _dictionary(self) -> Dictionary:
        return Dictionary(self.scale.dictionary)

    def column(self, keys: Int64s) -> Column:
        codes = self.scale.order.take(keys, mode="clip")
        if (missing := _missing(keys)) is None:
            return Dense(codes, self._dictionary)
        return coded(pa.array(codes, mask=missing), self.scale.dictionary)


INTEGER, DOUBLE = _Numbers(Scale("number"), True), _Numbers(DoubleScale("number"), True)
BOOLEAN, NOTHING = _Truths(Scale("boolean"), True), _Nulls(None, True)
VERTEX, EDGE = _Elements(None, True), _Elements()
# A datetime's key is its epoch. Its offset is lost, by which ties are sorted. A duration has no months.
DATETIME, DURATION = Kind(InstantScale("date")), Kind()


def _missing(keys: Int64s) -> Any:
    return keys == ABSENT if keys[keys.argmin()] == ABSENT else None
