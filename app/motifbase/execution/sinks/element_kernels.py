"""Writes vertices, edges and paths as JSON, reading Arrow's buffers where they lie."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from motifbase.graph.adjacency_lists import prefetch_at
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Bytes, Int32s, Int64s, Texts

# The first of the `words`. Names of properties follow, and then labels.
WORDS = (
    *(b"null", b"false", b"true", b"1e309", b"-1e309"),
    *(b'{"id":', b',"labels":[', b'],"properties":', b'{"source":', b',"target":', b',"label":', b',"properties":'),
    *(b'{"vertices":[', b'],"edges":[', b"]}"),
)
_NULL, _FALSE, _TRUE, _INFINITY, _MINUS_INFINITY, _ID, _LABELS, _AFTER_LABELS = range(8)
_SOURCE, _TARGET, _LABEL, _AFTER_LABEL, _VERTICES, _EDGES, _AFTER_EDGES = range(8, 15)
# A row of the table of columns. It has addresses, and 0 for the validity of a column without nulls.
KIND, OFFSET, LENGTH, VALIDITY, VALUES, TEXT_OFFSETS, TEXT_DATA = range(7)
INTEGER, FLOAT, BOOLEAN, TEXT = range(4)

_QUOTE, _BACKSLASH, _COMMA, _MINUS, _ZERO, _OPENING, _CLOSING, _LETTER_N = b'"\\,-0{}n'
_SHORT_ESCAPES, _HEXADECIMAL = (
    np.frombuffer(text, np.uint8) for text in (b"u" * 8 + b"btnufr" + b"u" * 18, b"0123456789abcdef")
)
# Beyond its texts, no step writes more.
_SLACK = 64
_AHEAD = 32


@borrowing_kernel
def write_elements(
    items: Int64s,
    heads: Int32s,
    ids: Texts,
    columns: Int64s,
    words: Texts,
    floats: Bytes,
    given: Texts,
    written: Texts,
) -> int:
    """Gives how many fit. An item below 0 is null.

    `heads` has rows of positions in `ids`, one for vertices and two for edges, and then one of label codes. With no
    rows only properties are written. `floats` is a JSON list of each item's value in each column of floats. Where
    `given` has a text for an item, that stands for its properties.
    """
    out, end, next_float, labels = written.data, 0, 1, len(WORDS) + len(columns)
    for row, item in enumerate(items):
        if row % _AHEAD == 0:
            _fetch(items, row, min(row + _AHEAD, len(items)), heads, ids, columns)
        is_given = len(given.offsets) > 1 and given.offsets[row + 1] > given.offsets[row]
        if item < 0:
            end = _copy(words, _NULL, out, end)
        elif len(heads) == 2:
            end = _quote_id(ids, heads[0, row], out, _copy(words, _ID, out, end))
            end = _copy(words, _LABELS, out, end)
            end = _copy(words, labels + heads[1, row], out, end) if heads[1, row] >= 0 else end
            end = _copy(words, _AFTER_LABELS, out, end)
        elif len(heads) == 3:
            end = _quote_id(ids, heads[0, row], out, _copy(words, _SOURCE, out, end))
            end = _quote_id(ids, heads[1, row], out, _copy(words, _TARGET, out, end))
            end = _copy(words, _LABEL, out, end)
            end = _copy(words, labels + heads[2, row] if heads[2, row] >= 0 else _NULL, out, end)
            end = _copy(words, _AFTER_LABEL, out, end)
        opening = end
        for column in range(len(columns)):
            kind, place, this_float = columns[column, KIND], columns[column, OFFSET] + item, next_float
            while kind == FLOAT and next_float < len(floats):
                next_float += 1
                if floats[next_float - 1] == _COMMA:
                    break
            if is_given or not _has(columns, column, item):
                continue
            end, values = _copy(words, len(WORDS) + column, out, end), columns[column, VALUES]
            if kind == INTEGER:
                end = _integer(_int64(values + 8 * place), out, end)
            elif kind == BOOLEAN:
                end = _copy(words, _FALSE + _bit(values, place), out, end)
            elif kind == TEXT:
                bounds, data = (
                    columns[column, TEXT_OFFSETS] + 8 * _int32(values + 4 * place),
                    columns[column, TEXT_DATA],
                )
                end = _quote(data + _int64(bounds), data + _int64(bounds + 8), out, end)
            elif floats[this_float] == _LETTER_N:
                end = _copy(words, _MINUS_INFINITY if _int64(values + 8 * place) < 0 else _INFINITY, out, end)
            else:
                end = _copy_bytes(floats, this_float, next_float - 1, out, end)
        end = _copy(given, row, out, end) if is_given else end
        if end + _SLACK > len(out):
            return row
        if item >= 0 and not is_given:
            # Each name comes with a comma before it.
            out[opening], end = _OPENING, max(end, opening + 1) + 1
            out[end - 1] = _CLOSING
        if item >= 0 and len(heads):
            out[end], end = _CLOSING, end + 1
        written.offsets[row + 1] = end
    return len(items)


@borrowing_kernel
def write_paths(lengths: Int64s, vertices: Texts, edges: Texts, words: Texts, written: Texts) -> None:
    """A length below 0 is null. There must be room."""
    out, end, vertex, edge = written.data, 0, 0, 0
    for row, length in enumerate(lengths):
        if length < 0:
            end = _copy(words, _NULL, out, end)
        else:
            end = _copy_several(vertices, vertex, length + 1, out, _copy(words, _VERTICES, out, end))
            end = _copy_several(edges, edge, length, out, _copy(words, _EDGES, out, end))
            end, vertex, edge = _copy(words, _AFTER_EDGES, out, end), vertex + length + 1, edge + length
        written.offsets[row + 1] = end


@helper
def _fetch(items: Int64s, first: int, stop: int, heads: Int32s, ids: Texts, columns: Int64s) -> None:
    """Asks for what these rows will read. In loops this short, their cache misses overlap."""
    for head in range(len(heads) - 1):
        for row in range(first, stop):
            prefetch_at(ids.data, ids.offsets[np.uint64(heads[head, row])])
    for column in range(len(columns)):
        kind, values = columns[column, KIND], columns[column, VALUES]
        for row in range(first, stop):
            if kind in (INTEGER, TEXT) and _has(columns, column, items[row]):
                place = columns[column, OFFSET] + items[row]
                address = values + 8 * place
                if kind == TEXT:
                    bounds = columns[column, TEXT_OFFSETS] + 8 * _int32(values + 4 * place)
                    address = columns[column, TEXT_DATA] + _int64(bounds)
                prefetch_at(ids.data, address - np.int64(ids.data.ctypes.data))


@helper
def _has(columns: Int64s, column: int, item: int) -> bool:
    validity = columns[column, VALIDITY]
    return 0 <= item < columns[column, LENGTH] and (not validity or _bit(validity, columns[column, OFFSET] + item) > 0)


# These give the new end. What has no room is left out, and the end is then that of `out`.


@helper
def _copy_several(texts: Texts, first: int, count: int, out: Bytes, end: int) -> int:
    for index in range(first, first + count):
        out[end] = _COMMA
        end = _copy(texts, index, out, end + (index > first))
    return end


@helper
def _copy(texts: Texts, index: int, out: Bytes, end: int) -> int:
    return _copy_bytes(texts.data, texts.offsets[np.uint64(index)], texts.offsets[np.uint64(index + 1)], out, end)


@helper
def _copy_bytes(data: Bytes, first: int, stop: int, out: Bytes, end: int) -> int:
    if end + stop - first > len(out):
        return len(out)
    _move(np.int64(out.ctypes.data) + end, np.int64(data.ctypes.data) + first, stop - first)
    return end + stop - first


@helper
def _integer(value: int, out: Bytes, end: int) -> int:
    if end + _SLACK > len(out):
        return len(out)
    out[end], ten = _MINUS, np.uint64(10)
    rest = size = np.uint64(-value if value < 0 else value)
    end += 1 + (value < 0)
    while size >= ten:
        size, end = size // ten, end + 1
    place = np.uint64(end)
    while True:
        place -= np.uint64(1)
        out[place], rest = np.uint64(_ZERO) + rest % ten, rest // ten
        if not rest:
            return end


@helper
def _quote_id(ids: Texts, index: int, out: Bytes, end: int) -> int:
    data = np.int64(ids.data.ctypes.data)
    return _quote(data + ids.offsets[np.uint64(index)], data + ids.offsets[np.uint64(index + 1)], out, end)


@helper
def _quote(first: int, stop: int, out: Bytes, end: int) -> int:
    """The text between two addresses, escaped as orjson does it."""
    if end + stop - first + _SLACK > len(out):
        return len(out)
    out[end], end = _QUOTE, end + 1
    for address in range(first, stop):
        byte = _uint8(address)
        if byte >= 32 and byte != _QUOTE and byte != _BACKSLASH:
            out[np.uint64(end)], end = byte, end + 1
            continue
        if end + stop - address + _SLACK > len(out):
            return len(out)
        out[end], out[end + 1], end = _BACKSLASH, byte if byte >= 32 else _SHORT_ESCAPES[byte], end + 2
        if out[end - 1] == _SHORT_ESCAPES[0]:
            for shift in (12, 8, 4, 0):
                out[end], end = _HEXADECIMAL[byte >> shift & 15], end + 1
    out[end] = _QUOTE
    return end + 1


@helper
def _bit(address: int, place: int) -> int:
    return _uint8(address + (place >> 3)) >> (place & 7) & 1


def _reader(kind: Any) -> Any:
    """Of the number at an address."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = builder.load(builder.inttoptr(arguments[0], ir.IntType(kind.bitwidth).as_pointer()), align=1)
        return context.cast(builder, number, kind, types.int64)

    return intrinsic(lambda typing, address: (types.int64(types.int64), generate))


_uint8, _int32, _int64 = map(_reader, (types.uint8, types.int32, types.int64))


@intrinsic
def _move(typing: Any, target: Any, source: Any, size: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cgutils.raw_memcpy(
            builder, *(builder.inttoptr(each, cgutils.voidptr_t) for each in arguments[:2]), arguments[2], 1
        )
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, types.int64), generate
