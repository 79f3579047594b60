"""A read query's values as text, a column at a time."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.json_columns import escaped, json_strings
from motifbase.formats.writers.columns import joined
from motifbase.formats.writers.edgelist_writer import csv_cells
from motifbase.formats.writers.value_types import EDGE, JSON, NUMBER, PATH, VERTEX, value_type
from motifbase.model.arrays import Texts

# Strings without nulls, perhaps dictionary-coded, or the same for every row
Part: TypeAlias = pa.Array | str
# Of lists that are all as long, such as labels and paths
_LONGEST_UNROLLED = 8


def text_of(write: Callable[[pa.Array], pa.Array], column: pa.Array, null: str) -> pa.Array:
    """A column that is dictionary-coded stays so, and each of its values is written once."""
    column = _without_surplus(column)
    if pa.types.is_dictionary(column.type) and not column.null_count:
        return pa.DictionaryArray.from_arrays(column.indices, text_of(write, column.dictionary, null), safe=False)
    texts = write(column)
    return texts.fill_null(null) if texts.null_count else texts


def _without_surplus(column: pa.Array) -> pa.Array:
    """A slice has the dictionary of its whole batch."""
    is_surplus = pa.types.is_dictionary(column.type) and len(column.dictionary) >= len(column)
    return column.dictionary_decode() if is_surplus else column


def json_texts(column: pa.Array) -> pa.Array:
    """Null where the value is."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return json_texts(column.dictionary).take(column.indices)
    if kind == pa.string():
        return json_strings(column)
    if kind == pa.float64():
        return _floats(column)
    if kind == JSON:
        return column.storage
    if kind == NUMBER:
        return pc.coalesce(*map(json_texts, column.flatten()))
    if pa.types.is_list(kind):
        texts = enclosed("[", json_items(column.flatten()), pc.list_value_length(column).fill_null(0).to_numpy(), "]")
    elif pa.types.is_struct(kind):
        texts = joined(*_of_fields(column))
    else:
        return column.cast(pa.string())
    return pc.if_else(column.is_valid(), texts, None) if column.null_count else texts


def json_parts(column: pa.Array) -> list[Part]:
    """Joined, they are each value's JSON. What all values have in common, such as quotes and names, is a `str`."""
    if not column.null_count:
        if value_type(column) == pa.string():
            return ['"', text_of(escaped, column, ""), '"']
        if (kind := (column := _without_surplus(column)).type) in (VERTEX, EDGE, PATH):
            return _of_fields(column)
        lengths = pc.list_value_length(column).to_numpy() if pa.types.is_list(kind) else np.empty(0)
        if len(lengths) and 0 < lengths.min() == lengths.max() <= _LONGEST_UNROLLED:
            items, length = column.flatten(), int(lengths[0])
            parts = [part for first in range(length) for part in (",", *json_parts(items[first::length]))]
            return ["[", *parts[1:], "]"]
    return [text_of(json_texts, column, "null")]


def csv_parts(column: pa.Array) -> list[Part]:
    if column.null_count or (column := _without_surplus(column)).type not in (VERTEX, EDGE, PATH):
        return [text_of(csv_texts, column, "")]
    # It begins with a brace, and has quotes.
    doubled = (
        part.replace('"', '""') if isinstance(part, str) else text_of(_doubling_quotes, part, "")
        for part in json_parts(column)
    )
    return ['"', *doubled, '"']


def _doubling_quotes(texts: pa.Array) -> pa.Array:
    return pc.replace_substring(texts, '"', '""') if (Texts.of(texts).data == ord('"')).any() else texts


def _of_fields(column: pa.Array) -> list[Part]:
    fields = zip(column.type.names, column.flatten(), strict=True)
    first, *parts = (part for name, field in fields for part in (f',"{name}":', *json_parts(field)))
    return ["{" + first[1:], *parts, "}"]


def json_items(column: pa.Array) -> pa.Array:
    return text_of(json_texts, column, "null")


def enclosed(opening: str, items: pa.Array, lengths: np.ndarray, closing: str) -> pa.Array:
    """For each of the lengths, so many items with commas between."""
    return joined(opening, pc.binary_join(pa.ListArray.from_arrays(offsets_of(lengths), items), ","), closing)


def offsets_of(lengths: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(lengths)).astype(np.int32)


def csv_texts(column: pa.Array) -> pa.Array:
    """Text as it is, and all else as JSON, in cells that a spreadsheet will not run."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return csv_texts(column.dictionary).take(column.indices)
    if kind == pa.string():
        return csv_cells(column)
    texts = json_texts(column)
    if kind in (pa.int64(), pa.bool_(), pa.null()):
        return texts
    if (quoted := pc.starts_with(texts, '"').fill_null(False)).true_count:
        coded = texts.filter(quoted).dictionary_encode()
        bare = pa.array(map(orjson.loads, coded.dictionary.to_pylist()), pa.string())
        texts = pc.replace_with_mask(texts, quoted, bare.take(coded.indices))
    return texts if kind == pa.float64() and not pc.is_inf(column).true_count else csv_cells(texts)


def _floats(column: pa.Array) -> pa.Array:
    """orjson writes the list of them, which is then cut at its commas."""
    numbers = column.to_numpy(zero_copy_only=False)
    listed = pa.array([orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]], pa.string())
    texts = pc.split_pattern(listed, ",").flatten()[: len(numbers)]
    if np.isfinite(numbers).all():
        return texts
    for name, where in (("NaN", np.isnan(numbers)), ("Infinity", numbers == np.inf), ("-Infinity", numbers == -np.inf)):
        texts = pc.if_else(where, f'"{name}"', texts)
    return pc.if_else(column.is_valid(), texts, None)
