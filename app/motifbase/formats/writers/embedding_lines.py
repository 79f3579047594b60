"""Writes embeddings as lines of JSON, in compiled code, from texts that are escaped beforehand."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.compute as pc
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Bytes, Int32s, Int64s, Texts, for_kernel

# Texts are copied in blocks of this size, so buffers have as much to spare at their end.
_BLOCK = 16
_MOST_KEPT_BYTES = 1 << 12


class JsonValues(NamedTuple):
    """Values that are written already, with a block to spare after the last."""

    texts: Texts
    longest: int


def json_values(items: Sequence[bytes] | pa.Array) -> JsonValues:
    return _padded(pa.array(items, pa.large_binary()))


def json_strings(strings: pa.Array) -> JsonValues:
    """Each as a JSON string, quotes included."""
    strings = pc.fill_null(strings.cast(pa.large_string()), "")
    quote, nothing = pa.scalar('"', pa.large_string()), pa.scalar("", pa.large_string())
    quoted = pc.binary_join_element_wise(quote, strings, quote, nothing)
    awkward = pc.match_substring_regex(strings, r'["\\\x00-\x1f]')
    if awkward.true_count:
        escaped = [orjson.dumps(text).decode() for text in strings.filter(awkward).to_pylist()]
        quoted = pc.replace_with_mask(quoted, awkward, pa.array(escaped, pa.large_string()))
    return _padded(quoted)


def _padded(array: pa.Array) -> JsonValues:
    offsets, data = Texts.of(array)
    return JsonValues(Texts(offsets, np.append(data, np.zeros(_BLOCK, np.uint8))), int(np.diff(offsets).max(initial=0)))


class FrameWriter:
    """For each row, its cells between the texts of a frame."""

    def __init__(self, frame: Sequence[bytes]) -> None:
        self._frame = json_values(frame).texts
        self.frame_bytes = int(self._frame.offsets[-1])

    def write(self, rows: Int32s, columns: Int64s, values: JsonValues) -> memoryview:
        """The cells of `rows` in those columns are positions in `values`."""
        if values.longest <= 4 * _BLOCK:
            size = len(rows) * len(columns) * values.longest
        else:
            cells = rows[:, columns]
            size = int((values.texts.offsets[cells + 1] - values.texts.offsets[cells]).sum())
        out = np.empty(size + len(rows) * self.frame_bytes + _BLOCK, np.uint8)
        return out[: _write_lines(for_kernel(rows), columns, self._frame, values.texts, out)].data


# Making one costs a light query more than writing its rows.
_frame_writer = lru_cache(256)(FrameWriter)


def line_writer(names: Sequence[str]) -> FrameWriter:
    """`{"embedding":{"a":…,"b":…}}` and a newline for each row."""
    heads = [b"," + orjson.dumps(name) + b":" for name in names]
    heads[0] = b'{"embedding":{' + heads[0][1:]
    return (
        _frame_writer((*heads, b"}}\n")) if sum(map(len, heads)) <= _MOST_KEPT_BYTES else FrameWriter([*heads, b"}}\n"])
    )


def framed(frame: Sequence[bytes], columns: Sequence[pa.Array]) -> bytes:
    """Columns of strings, which may be dictionary-coded and have no null, as a FrameWriter writes them."""
    cells, texts, first = np.empty((len(columns[0]), len(columns)), np.int32), [], 0
    for place, column in enumerate(columns):
        coded = pa.types.is_dictionary(column.type)
        cells[:, place] = first + (column.indices.to_numpy() if coded else np.arange(len(column)))
        texts.append(column.dictionary if coded else column)
        first += len(texts[-1])
    return bytes(_frame_writer(tuple(frame)).write(cells, np.arange(len(columns)), _padded(pa.concat_arrays(texts))))


def compile_kernel() -> None:
    line_writer(["a"]).write(np.zeros((1, 1), np.int32), np.arange(1), json_strings(pa.array(["id"])))


@borrowing_kernel
def _write_lines(rows: Int32s, columns: Int64s, frame: Texts, values: Texts, out: Bytes) -> int:
    end = 0
    for row in range(len(rows)):
        for column in range(len(columns)):
            end = _append(frame, column, out, end)
            end = _append(values, rows[row, np.uint64(columns[column])], out, end)
        end = _append(frame, len(columns), out, end)
    return end


@helper
def _append(texts: Texts, index: Any, out: Bytes, end: int) -> int:
    first = texts.offsets[np.uint64(index)]
    length = texts.offsets[np.uint64(index + 1)] - first
    _copy_block(out, end, texts.data, first)
    copied = _BLOCK
    while copied < length:
        _copy_block(out, end + copied, texts.data, first + copied)
        copied += _BLOCK
    return end + length


@intrinsic
def _copy_block(typing: Any, target: Any, to: Any, source: Any, start: Any) -> Any:
    """One unaligned vector load and store."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def block(array: int) -> Any:
            data = context.make_array(signature.args[array])(context, builder, arguments[array]).data
            place = builder.gep(data, [arguments[array + 1]])
            return builder.bitcast(place, ir.VectorType(ir.IntType(8), _BLOCK).as_pointer())

        builder.store(builder.load(block(2), align=1), block(0), align=1)
        return context.get_dummy_value()

    return types.void(target, types.int64, source, types.int64), generate
