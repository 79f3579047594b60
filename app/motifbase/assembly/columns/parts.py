"""From JSON objects to typed parts of columns, and from parts to whole columns."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.assembly.columns.builder import ColumnBuilder, parsed, typed_texts
from motifbase.assembly.columns.json_members import NO_INTEGER, members_of, texts_within
from motifbase.formats.json_columns import json_doubles, json_strings
from motifbase.formats.writers.value_texts import json_texts
from motifbase.formats.writers.value_types import decoded
from motifbase.model.arrays import Bools, Int64s, PropertyColumn, Texts

# Of JSON texts, where the values are nested or of several types
ANY = pa.large_binary()


class Part(NamedTuple):
    """Some values of one property, none of them null. Without a name, the values are whole objects."""

    name: str | None
    # Vertices' numbers, or edges' ranks by source, target and ordinal
    items: Int64s
    # Booleans, integers, doubles, dictionary-coded large strings, or ANY
    values: pa.Array
    # Whether jsonb spells the values as `json.dumps` does, and no null was left out. It errs towards false.
    is_plain: bool = True


class Objects:
    """The properties of some vertices or edges. Their text may be jsonb's, or what an import hands to jsonb."""

    def __init__(self, items: Int64s, texts: pa.Array) -> None:
        self._items, self._texts = items, Texts.of(texts.fill_null("") if texts.null_count else texts)
        self._members, spelt = members_of(self._texts)
        coded = pa.array(parsed(spelt.to_pylist()), pa.string()).dictionary_encode()
        self.names: list[str] = coded.dictionary.to_pylist()
        # NumPy sorts narrow integers by radix.
        codes = coded.indices.to_numpy().astype(np.min_scalar_type(len(self.names)))[self._members.codes]
        self._order = codes.argsort(kind="stable")
        self._starts = np.append(0, np.bincount(codes).cumsum())

    def parts(self, among: Collection[str] | None = None) -> Iterator[Part]:
        for code, name in enumerate(self.names):
            if among is None or name in among:
                yield self._part(name, self._order[self._starts[code] : self._starts[code + 1]])

    def _part(self, name: str, chosen: Int64s) -> Part:
        rows = self._members.rows[chosen]
        # Of a name that an object repeats, jsonb keeps the last.
        if not (is_last := np.append(rows[1:] != rows[:-1], True)).all():
            rows, chosen = rows[is_last], chosen[is_last]
        if (integers := self._members.integers[chosen]).min() != NO_INTEGER:
            return Part(name, self._items[rows], pa.array(integers))
        texts = texts_within(self._texts, self._members.bounds, chosen)
        if has_nulls := (is_present := pc.not_equal(texts, "null")).false_count:
            rows, texts = rows[is_present.to_numpy(zero_copy_only=False)], texts.filter(is_present)
        values = typed_texts(texts)
        is_plain = not has_nulls and _are_plain(texts, values)
        return Part(name, self._items[rows], texts.cast(ANY) if values is None else values, is_plain)


def _are_plain(texts: pa.Array, values: pa.Array | None) -> bool:
    """jsonb keeps the zero of 1.50, and writes out an exponent."""
    if values is None:
        return not pc.match_substring_regex(texts, r"(^|[\s,:\[])-?\d+[.eE]").true_count
    if values.type != pa.float64():
        return True
    sizes = np.abs(values.to_numpy())
    has_exponent = (sizes >= 1e16) | (sizes > 0) & (sizes < 1e-4)
    return not has_exponent.any() and json_texts(values).cast(texts.type).equals(texts)


def column_from(parts: Sequence[Part], length: int) -> PropertyColumn:
    """As a ColumnBuilder would make it of all their texts."""
    parts = [part for part in parts if len(part.items)]
    kinds = {pa.int64() if pa.types.is_integer(part.values.type) else part.values.type for part in parts}
    if len(kinds) != 1 or (kind := kinds.pop()) == ANY:
        builder = ColumnBuilder(length)
        for part in parts:
            builder.add(part.items, _as_json(part.values))
        return builder.finish()
    if not pa.types.is_dictionary(kind):
        return _scattered(parts, [part.values.to_numpy(zero_copy_only=False) for part in parts], kind, length)
    merged = pa.concat_arrays([part.values.dictionary for part in parts]).dictionary_encode()
    recodes = np.split(merged.indices.to_numpy(), np.cumsum([len(part.values.dictionary) for part in parts]))
    codes = [recode[part.values.indices.to_numpy()] for part, recode in zip(parts, recodes, strict=False)]
    return pa.DictionaryArray.from_arrays(_scattered(parts, codes, pa.int32(), length), merged.dictionary, safe=False)


def _scattered(parts: Sequence[Part], values: Sequence[np.ndarray], kind: pa.DataType, length: int) -> pa.Array:
    data, present = np.zeros(length, kind.to_pandas_dtype()), np.zeros(length, np.bool_)
    for part, some in zip(parts, values, strict=True):
        data[part.items], present[part.items] = some, True
    buffers = [None if present.all() else _bits(present), _bits(data) if kind == pa.bool_() else pa.py_buffer(data)]
    return pa.Array.from_buffers(kind, length, buffers)


def _bits(flags: Bools) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def _as_json(values: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(values.type):
        values = json_strings(decoded(values).cast(pa.string()))
    return (json_doubles(values) if values.type == pa.float64() else values).cast(pa.large_string())
