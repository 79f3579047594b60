"""A read query's values as text, a column at a time."""

from collections.abc import Callable

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.writers.columns import joined
from motifbase.formats.writers.edgelist_writer import csv_cells
from motifbase.formats.writers.value_types import JSON, NUMBER
from motifbase.model.arrays import Texts

_NOT_FINITE = {"nan": '"NaN"', "inf": '"Infinity"', "-inf": '"-Infinity"'}


def json_texts(column: pa.Array) -> pa.Array:
    """Null where the value is."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return json_texts(column.dictionary).take(column.indices)
    if kind == pa.string():
        return _quoted(column)
    if kind == pa.float64():
        return _floats(column)
    if kind == JSON:
        return column.storage
    if kind == NUMBER:
        return pc.coalesce(*map(json_texts, column.flatten()))
    if pa.types.is_list(kind):
        texts = enclosed("[", json_items(column.flatten()), pc.list_value_length(column).fill_null(0).to_numpy(), "]")
    elif pa.types.is_struct(kind):
        fields = zip(kind.names, column.flatten(), strict=True)
        parts = [part for name, field in fields for part in (f',"{name}":', json_items(field))]
        texts = joined("{" + parts[0][1:], *parts[1:], "}")
    else:
        return column.cast(pa.string())
    return pc.if_else(column.is_valid(), texts, None) if column.null_count else texts


def json_items(column: pa.Array) -> pa.Array:
    """With `null` for null."""
    texts = json_texts(column)
    return texts.fill_null("null") if texts.null_count else texts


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
    return csv_cells(_changed(texts, pc.starts_with(texts, '"').fill_null(False), orjson.loads))


def _quoted(strings: pa.Array) -> pa.Array:
    offsets, data = Texts.of(strings)
    awkward = np.flatnonzero((data < ord(" ")) | (data == ord('"')) | (data == ord("\\")))
    if len(awkward):
        chosen = np.zeros(len(strings), bool)
        chosen[np.searchsorted(offsets, awkward, "right") - 1] = True
        chosen = pc.and_(chosen, strings.is_valid())
        strings = _changed(strings, chosen, lambda text: orjson.dumps(text)[1:-1].decode())
    return joined('"', strings, '"')


def _floats(numbers: pa.Array) -> pa.Array:
    texts = numbers.cast(pa.string())
    whole = pc.and_not(pc.equal(numbers, pc.floor(numbers)), pc.match_substring(texts, "e"))
    if whole.true_count:
        texts = pc.if_else(pc.and_(whole, pc.is_finite(numbers)), joined(texts, ".0"), texts)
    return _changed(texts, pc.invert(pc.is_finite(numbers)).fill_null(False), _NOT_FINITE.__getitem__)


def _changed(texts: pa.Array, chosen: pa.Array, change: Callable[[str], str]) -> pa.Array:
    if not chosen.true_count:
        return texts
    coded = texts.filter(chosen).dictionary_encode()
    changed = pa.array(map(change, coded.dictionary.to_pylist()), pa.string())
    return pc.replace_with_mask(texts, chosen, changed.take(coded.indices))
