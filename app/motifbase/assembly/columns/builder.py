"""Turns the JSON texts of a property's values into a column."""

import json
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.jsonb import ParsedValues
from motifbase.model.arrays import MISSING, MixedColumn, PropertyColumn


class ColumnBuilder:
    """Codes each slice on its own, so that a value that repeats is held and parsed about once."""

    def __init__(self, length: int) -> None:
        self._codes = np.full(length, MISSING, np.int32)
        self._dictionaries = [pa.array([], pa.large_string())]
        self._entries = 0

    def add(self, place: np.ndarray | slice, texts: pa.Array) -> None:
        coded = pc.if_else(pc.equal(texts, "null"), None, texts).dictionary_encode()
        self._codes[place] = pc.add(coded.indices, self._entries).fill_null(MISSING).to_numpy()
        self._dictionaries.append(coded.dictionary)
        self._entries += len(coded.dictionary)

    def finish(self) -> PropertyColumn:
        texts = pa.concat_arrays(self._dictionaries)
        if (values := typed_texts(texts)) is not None:
            return values.take(pa.array(self._codes, mask=self._codes == MISSING))
        merged = texts.dictionary_encode()
        # MISSING is -1, and so picks the entry that is appended here.
        recode = np.append(merged.indices.to_numpy(), np.int32(MISSING))
        return MixedColumn(recode[self._codes], ParsedValues(merged.dictionary))


def parsed(texts: Sequence[str]) -> list:
    # Not orjson, which rounds integers beyond 64 bits
    return json.loads(f"[{','.join(texts)}]")


def typed_texts(texts: pa.Array) -> pa.Array | None:
    """JSON texts as in a PropertyColumn, if they are all of one type and that holds them."""
    if not len(texts):
        return None
    if not pc.starts_with(texts, '"').false_count:
        coded = texts.dictionary_encode()
        strings = pc.binary_slice(coded.dictionary.cast(pa.large_binary()), 1, -1).view(pa.large_string())
        if (escaped := pc.match_substring(strings, "\\")).true_count:
            unescaped = pa.array(parsed(coded.dictionary.filter(escaped).to_pylist()), strings.type)
            return pc.replace_with_mask(strings, escaped, unescaped).dictionary_encode().take(coded.indices)
        return pa.DictionaryArray.from_arrays(coded.indices, strings, safe=False)
    if not pc.is_in(texts, pa.array(["true", "false"])).false_count:
        return pc.equal(texts, "true")
    with suppress(pa.ArrowInvalid):
        if pc.match_substring(texts, ".").false_count and pc.match_substring_regex(texts, "[.eE]").false_count:
            return texts.cast(pa.int64())
        return pc.add(texts.cast(pa.float64()), 0.0)
    return None
