"""What the keys in a register stand for."""

from functools import cache, cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from motifbase.execution.columns import NULL, Column, Edges, Repeated, Vertices, coded
from motifbase.execution.times import Times, shared
from motifbase.graph.indexes.scales import ABSENT, DoubleScale, InstantScale, Scale, TextScale, in_order
from motifbase.graph.properties.dense import Dense, Dictionary
from motifbase.model.arrays import Int64s


class Kind:
    """Values can be compared if their kinds have the same scale."""

    def __init__(self, scale: Scale | None = None, is_ordered: bool = False) -> None:
        """If it `is_ordered`, ORDER BY goes by the keys."""
        self.scale, self.is_ordered = scale, is_ordered

    @property
    def is_given_back(self) -> bool:
        return self.is_ordered or self is EDGE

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


class Instant(Kind):
    """Its key is its epoch. Unless all have one offset, that is lost, and with it their order among ties."""

    def __init__(self, kind: type, offset: int | None) -> None:
        super().__init__(_EPOCHS, offset is not None)
        self.type, self.offset = kind, offset

    def column(self, keys: Int64s) -> Column:
        missing = keys == ABSENT
        return Times(self.type, len(keys), shared(missing), np.where(missing, 0, keys), self.offset)


_EPOCHS, instants = InstantScale("date"), cache(Instant)
INTEGER, DOUBLE = _Numbers(Scale("number"), True), _Numbers(DoubleScale("number"), True)
BOOLEAN, NOTHING = _Truths(Scale("boolean"), True), _Nulls(None, True)
VERTEX, EDGE = _Elements(None, True), _Elements()
# In nanoseconds, so it has no months
DURATION = Kind()


def _missing(keys: Int64s) -> Any:
    return keys == ABSENT if keys[keys.argmin()] == ABSENT else None
