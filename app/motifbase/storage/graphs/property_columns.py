"""Turns properties, as the JSON texts that PostgreSQL prints, into columns."""

import json
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.model.arrays import MISSING, Int32s, MixedColumn, PropertyColumn
from motifbase.storage.postgres.conditions import Parameters
from motifbase.storage.postgres.packing import nullable

_NULL = "null"


def property_sql(name: str, parameters: Parameters) -> str:
    """The property's JSON text. A missing one reads as JSON's null."""
    return f"coalesce((properties -> {parameters.add(name, 'text')})::text, '{_NULL}')"


class ColumnBuilder:
    """Codes each slice on its own, so that a value that repeats is held and parsed about once."""

    def __init__(self, length: int) -> None:
        self._codes = np.full(length, MISSING, np.int32)
        self._dictionaries = [pa.array([], pa.large_string())]
        self._entries = 0

    def add(self, place: Int32s | slice, texts: pa.Array) -> None:
        coded = pc.if_else(pc.equal(texts, _NULL), None, texts).dictionary_encode()
        self._codes[place] = pc.add(coded.indices, self._entries).fill_null(MISSING).to_numpy()
        self._dictionaries.append(coded.dictionary)
        self._entries += len(coded.dictionary)

    def finish(self) -> PropertyColumn:
        texts = pa.concat_arrays(self._dictionaries)
        if (values := _typed(texts)) is not None:
            return values.take(nullable(self._codes))
        merged = texts.dictionary_encode()
        # MISSING is -1, and so picks the entry that is appended here.
        recode = np.append(merged.indices.to_numpy(), np.int32(MISSING))
        return MixedColumn(recode[self._codes], parsed(merged.dictionary.to_pylist()))


def parsed(texts: Sequence[str]) -> list:
    # Not orjson, which rounds integers beyond 64 bits
    return json.loads(f"[{','.join(texts)}]")


def _typed(texts: pa.Array) -> pa.Array | None:
    """jsonb prints a number without an exponent, so a float is one with a point."""
    if not len(texts):
        return None
    if not pc.starts_with(texts, '"').false_count:
        strings, escaped = pc.utf8_slice_codeunits(texts, 1, -1), pc.match_substring(texts, "\\")
        unescaped = pa.array(parsed(texts.filter(escaped).to_pylist()), strings.type)
        return pc.replace_with_mask(strings, escaped, unescaped).dictionary_encode()
    if not pc.is_in(texts, pa.array(["true", "false"])).false_count:
        return pc.equal(texts, "true")
    with suppress(pa.ArrowInvalid):
        return texts.cast(pa.int64() if pc.match_substring(texts, ".").false_count else pa.float64())
    return None
