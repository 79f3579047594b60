"""Cypher's order of values, as integers; and stable sorts by those that pause."""

import heapq
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.execution import columns
from motifbase.execution.batch import BATCH_ROWS
from motifbase.execution.columns import FEW_ROWS, NULL, Column, Edges, Repeated, Vertices
from motifbase.execution.context import Context
from motifbase.execution.expressions.comparison import Comparer
from motifbase.execution.operators.relational import kernels
from motifbase.execution.operators.relational.groups import Groups
from motifbase.execution.operators.relational.kernels import readable
from motifbase.execution.operators.relational.numbering import integers_of
from motifbase.execution.times import Times
from motifbase.graph.properties.dense import Dense, as_arrow
from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import Int64s, Texts

# The rank of null
_LAST = np.iinfo(np.int64).max
# Rows that a library may sort in one go
_RUN = 4096
# So many texts are sorted sooner by Python than by Arrow.
_FEW_TEXTS = 256


def ranks(column: Column, descending: bool, context: Context, wanted: int | None = None) -> Pausable[Int64s]:
    """Integers in the order of the values, perhaps read-only. Rows after the first `wanted` may get them in any."""
    if type(column) is Dense and len(column.numbers) <= BATCH_ROWS and (found := _dense_ranks(column)) is not None:
        return ~found if descending else found
    if isinstance(column := as_arrow(column), Repeated):
        return np.zeros(len(column), np.int64)
    if not context.vectorized:
        column = columns.to_values(column)
    elif isinstance(column, list) and FEW_ROWS <= len(column) <= 4 * BATCH_ROWS:
        column = columns.from_values(column)
    has_nulls = isinstance(column, Vertices | Edges | Times) or (isinstance(column, pa.Array) and column.null_count > 0)
    if not columns.is_typed(column) or (has_nulls and _has_last_rank(column)):
        found = yield from _general_ranks(columns.to_values(column), context)
        return ~found if descending else found
    if isinstance(column, Edges):
        found = yield from _edge_ranks(columns.edge_handles(column), context)
    elif isinstance(column, Times):
        found = yield from _joint_ranks(column.sort_keys(), context)
    elif isinstance(column, pa.LargeStringArray | pa.DictionaryArray):
        found = yield from _text_ranks(column, descending, context, wanted)
    elif len(column) <= 4 * BATCH_ROWS:
        found = integers_of(column).astype(np.int64, copy=False)
    else:
        found = np.empty(len(column), np.int64)
        for part in _parts(len(column)):
            found[part] = yield from ranks(columns.take(column, part), descending, context)
            yield from context.pause()
        return found
    found = np.where(columns.nulls(column), _LAST, found) if has_nulls else found
    return ~found if descending else found


def cutoff(found: Int64s, room: int) -> int:
    """The worst of the first so many ranks."""
    (found := found.copy()).partition(room - 1)
    return found[room - 1]


def sorted_rows(keys: Sequence[Int64s], context: Context) -> Pausable[Int64s]:
    """By the first key, then the second and so on. Many rows are sorted by radix, the last digit first."""
    if len(keys[0]) <= _RUN:
        return np.lexsort(keys[::-1])
    rows = np.arange(len(keys[0]))
    spare_rows, spare = np.empty_like(rows), np.empty_like(rows)
    parts = _parts(len(rows))
    for key in reversed(keys):
        least, digits = int(key.min()), np.empty_like(rows)
        for part in parts:
            digits[part] = key.take(rows[part]) - least
            yield from context.pause()
        for shift in range(0, (int(key.max()) - least).bit_length(), kernels.DIGIT_BITS):
            counts = np.zeros(1 << kernels.DIGIT_BITS, np.int64)
            for part in parts:
                kernels.count_digits(digits[part], shift, counts)
                yield from context.pause()
            if np.count_nonzero(counts) > 1:
                places = np.cumsum(counts) - counts
                for part in parts:
                    kernels.place_by_digit(digits[part], rows[part], shift, places, spare, spare_rows)
                    yield from context.pause()
                digits, rows, spare, spare_rows = spare, spare_rows, digits, rows
    return rows


def _parts(length: int) -> list[slice]:
    return [slice(start, start + 2 * BATCH_ROWS) for start in range(0, length, 2 * BATCH_ROWS)]


def _dense_ranks(column: Dense) -> Int64s | None:
    """None for many texts that their beginnings do not tell apart."""
    if not (dictionary := column.dictionary):
        return integers_of(column)
    found = np.empty(len(column), np.int64)
    if kernels.rank_beginnings(*dictionary.texts, readable(column.numbers, np.int32), found):
        return found
    if len(found) > _FEW_TEXTS:
        return None
    texts = dictionary.decoded(column.numbers)
    places = {text: place for place, text in enumerate(sorted(texts))}
    return np.array([places[text] for text in texts], np.int64)


def _has_last_rank(column: Column) -> bool:
    return isinstance(column, pa.Int64Array) and columns.to_numpy(column).max() == _LAST


def _general_ranks(values: list[Any], context: Context) -> Pausable[Int64s]:
    key_of, runs, keys = Comparer(context, [values]).sort_key, [], list[Any]()
    # Many rows may share one long list.
    known: dict[int, Any] = {}
    for start in range(0, len(values), _RUN):
        for value in values[start : start + _RUN]:
            if type(value) in (list, dict) and id(value) not in known:
                known[id(value)] = key_of(value)
                yield from context.pause()
            keys.append(known.get(id(value)) or key_of(value))
        runs.append(sorted(range(start, len(keys)), key=keys.__getitem__))
        yield from context.pause()
    found, rank, last = [0] * len(values), 0, None
    for place, row in enumerate(runs[0] if len(runs) == 1 else heapq.merge(*runs, key=keys.__getitem__), 1):
        if keys[row] is not last and keys[row] != last:
            rank, last = rank + 1, keys[row]
        found[row] = rank
        if not place % 512:
            yield from context.pause()
    return np.array(found, np.int64)


def _edge_ranks(handles: Int64s, context: Context) -> Pausable[Int64s]:
    found = np.zeros(len(handles), np.int64)
    if len(given := np.flatnonzero(handles != NULL)):
        asked = handles[given]
        parts = (*context.elements.edge_ends(asked), context.elements.edge_ordinals(asked))
        found[given] = yield from _joint_ranks([part.astype(np.int64) for part in parts], context)
    return found


def _joint_ranks(keys: list[Int64s], context: Context) -> Pausable[Int64s]:
    """By the first key, then the second and so on."""
    if len(keys) == 1:
        return keys[0]
    rows = yield from sorted_rows(keys, context)
    found = np.zeros(len(rows), np.int64)
    found[rows[1:]] = np.any([np.diff(key.take(rows)) != 0 for key in keys], axis=0).cumsum()
    return found


def _text_ranks(texts: pa.Array, descending: bool, context: Context, wanted: int | None) -> Pausable[Int64s]:
    """Those of nulls mean nothing. Whole texts are compared only where their beginnings leave a doubt."""
    found = np.zeros(len(texts), np.int64)
    if texts.null_count:
        if len(given := np.flatnonzero(~columns.nulls(texts))):
            found[given] = yield from _text_ranks(texts.take(given), descending, context, wanted)
        return found
    if len(texts) <= 4 * BATCH_ROWS:
        if _rank_beginnings(texts, found):
            return found
        if wanted is not None and wanted < len(texts):
            signed = ~found if descending else found
            rows = np.flatnonzero(signed <= cutoff(signed, wanted))
            found[:] = -1 if descending else len(texts)
            found[rows] = yield from _whole_text_ranks(texts.take(rows), descending, context, wanted)
            return found
    return (yield from _whole_text_ranks(texts, descending, context, wanted))


def _rank_beginnings(texts: pa.Array, found: Int64s) -> bool:
    is_coded = isinstance(texts, pa.DictionaryArray)
    strings, entries = (texts.dictionary, texts.indices.to_numpy()) if is_coded else (texts, np.arange(len(texts)))
    return kernels.rank_beginnings(*Texts.in_place(strings), readable(entries, np.int32), found)


def _whole_text_ranks(texts: pa.Array, descending: bool, context: Context, wanted: int | None) -> Pausable[Int64s]:
    groups, numbers = Groups(1, context), []
    if len(texts) <= 4 * BATCH_ROWS:
        entries, places = columns.distinct(texts)
    else:
        for start in range(0, len(texts), BATCH_ROWS):
            numbers.append((yield from groups.number([texts[start : start + BATCH_ROWS]]))[0])
            yield from context.pause()
        entries, places = columns.decoded(groups.keys(0)), np.concatenate(numbers)
    found = np.full(len(entries), -1 if descending else len(entries))
    if wanted is not None and wanted <= _RUN < len(entries):
        rows = pc.select_k_unstable(entries, wanted, [("", "descending" if descending else "ascending")]).to_numpy()
        rows = rows[::-1] if descending else rows
    else:
        rows = yield from _sorted_texts(entries, context)
    found[rows] = np.arange(len(rows))
    return found.take(places)


def _sorted_texts(texts: pa.Array, context: Context) -> Pausable[Int64s]:
    if len(texts) <= _RUN:
        return pc.array_sort_indices(texts).to_numpy()
    runs = []
    for start in range(0, len(texts), _RUN):
        runs.append(pc.array_sort_indices(texts[start : start + _RUN]).to_numpy().astype(np.int64) + start)
        yield from context.pause()
    rows, width = np.concatenate(runs), _RUN
    parts, merged = Texts.of(texts), np.empty_like(rows)
    while width < len(rows):
        left = 0
        for start in range(0, len(rows), BATCH_ROWS):
            left = kernels.merge_texts(*parts, rows, merged, width, start, min(start + BATCH_ROWS, len(rows)), left)
            yield from context.pause()
        rows, merged, width = merged, rows, 2 * width
    return rows
