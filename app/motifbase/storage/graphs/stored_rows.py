"""Columns of some rows of a graph's vertices or edges, each packed by an aggregate."""

import json
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
from psycopg import sql

from motifbase.model.arrays import NO_LABEL, Int64s, typed
from motifbase.model.hosts.elements import PropertyValues
from motifbase.model.pattern import is_plain
from motifbase.storage.postgres.packing import (
    PACKED_PLACES,
    packed_ints,
    packed_pairs,
    unpack_ints,
    unpack_keys,
    unpack_places,
)
from motifbase.storage.postgres.weights import WEIGHT

Part = Literal["vertices", "edges"]


class Field(NamedTuple):
    aggregate: str
    unpack: Callable[[Any], Any]
    # Of a row, as SQL, if users decide its size
    weight: str | None = None


def json_field(text: str, convert: Callable[[list[Any]], Any], weight: str | None = None) -> Field:
    """Of an expression for JSON text. orjson would round integers beyond 64 bits."""
    return Field(f"string_agg({text}, ',')", lambda packed: convert(json.loads(f"[{packed or ''}]")), weight)


def property_sql(name: str) -> str:
    """No stored property has a name that is not plain."""
    return f"(properties -> {sql.Literal(name).as_string()})" if is_plain(name) else "NULL::jsonb"


@lru_cache(1024)
def property_field(name: str) -> Field:
    return json_field(f"coalesce({property_sql(name)}::text, 'null')", as_values, WEIGHT)


def as_values(values: list[Any]) -> PropertyValues:
    return values if (array := typed(values)) is None else array


NUMBERS = Field(packed_ints("number"), unpack_ints)
HANDLES = Field(PACKED_PLACES, unpack_places)
LABEL_CODES = Field(packed_ints(f"coalesce(label, {NO_LABEL})"), unpack_ints)
ENDS = Field(packed_pairs("source", "target"), unpack_keys)
ORDINALS = Field(packed_ints("ordinal"), unpack_ints)
KEYS: dict[Part, Field] = {"vertices": NUMBERS, "edges": HANDLES}


class Rows:
    """A column is unpacked when it is first wanted."""

    def __init__(self, key: Field, packed: dict[Field, Any]) -> None:
        self._packed, self._columns = packed, dict[Field, Any]()
        self.keys: np.ndarray = self[key]

    def __contains__(self, field: Field) -> bool:
        return field in self._packed

    def __getitem__(self, field: Field) -> Any:
        if field not in self._columns:
            self._columns[field] = field.unpack(self._packed[field])
        return self._columns[field]

    @property
    def nbytes(self) -> int:
        return sum(len(packed or "") for packed in self._packed.values())

    def places_of(self, keys: np.ndarray) -> Int64s | None:
        """None unless all are here."""
        if not len(self.keys):
            return None if len(keys) else np.empty(0, np.int64)
        order, ascending = self._sorted
        at = ascending.searchsorted(keys)
        return order[at] if (ascending.take(at, mode="clip") == keys).all() else None

    @cached_property
    def _sorted(self) -> tuple[Int64s, np.ndarray]:
        return (order := self.keys.argsort()), self.keys[order]
