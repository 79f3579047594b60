"""PostgreSQL's binary formats of COPY and of arrays, written a column at a time."""

import struct
from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
from psycopg import generators, sql

from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.model.arrays import Bytes, Int64s, Texts
from motifbase.model.prefetching import prefetched
from motifbase.storage.postgres.calls import Encoded
from motifbase.storage.postgres.connections import Connection
from motifbase.storage.postgres.json_numbers import all_keeping_floats

_HEADER = b"PGCOPY\n\xff\r\n\x00" + bytes(8)
_TRAILER = b"\xff\xff"
_JSONB_VERSION = 1
_NULL = -1
_BYTEA_OID, _TEXT_OID, _TID_OID, _JSONB_OID = 17, 25, 27, 3802
# So many are joined before a kernel's arguments would be ready.
_FEW_VALUES = 16
# About what a socket holds. libpq moves all that is left to the front of its buffer after each write.
_SENT_BYTES = 1 << 17


class Jsonb(NamedTuple):
    texts: pa.Array


# Integers go out as wide as they are, with NULL for a negative one. An Arrow array is text or bytes.
Column: TypeAlias = np.ndarray | pa.Array | Jsonb


def copy_rows(
    connection: Connection,
    table: sql.Identifier,
    names: Sequence[str],
    chunks: Iterable[Sequence[Column]],
    frozen: bool = True,
) -> None:
    """Frozen rows allow index-only scans without a vacuum, but need a table that this transaction created."""
    columns = sql.SQL(", ").join(map(sql.Identifier, names))
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT binary, FREEZE {})").format(table, columns, frozen)
    with connection.cursor().copy(statement) as copy, closing(prefetched(map(encode_rows, chunks))) as pieces:
        copy.write(_HEADER)
        for piece in pieces:
            for start in range(0, len(piece), _SENT_BYTES):
                copy.write(piece[start : start + _SENT_BYTES].data)
                _flush(connection)
        copy.write(_TRAILER)


def _flush(connection: Connection) -> None:
    """Wait until the server has taken what was written. Left alone, libpq would buffer the whole table."""
    connection.wait(generators.send(connection.pgconn))


def encode_rows(columns: Sequence[Column]) -> Bytes:
    fields = [_field(column) for column in columns]
    row_sizes = 2 + sum(4 + np.maximum(lengths, 0) for lengths, _ in fields)
    ends = np.cumsum(row_sizes)
    positions = ends - row_sizes + 2
    out = np.zeros(ends[-1] if len(ends) else 0, np.uint8)
    out[positions - 1] = len(columns)
    for lengths, values in fields:
        _put(out, positions, lengths, values)
    return out


def text_array(texts: pa.Array | None) -> Encoded:
    return _array(_TEXT_OID, texts)


def bytes_array(values: pa.Array | list[bytes]) -> Encoded:
    return _array(_BYTEA_OID, values)


def json_array(texts: pa.Array | None) -> Encoded:
    """Of jsonb."""
    return _array(_JSONB_OID, None if texts is None else Jsonb(texts))


def place_array(places: Int64s) -> Encoded:
    """Of ctids, as `unpack_places` gives them."""
    sized = np.empty(len(places), [("size", ">u2"), ("place", ">i8")])
    # A length of four bytes, of which the last two are the place's first
    sized["size"], sized["place"] = 0, places | 6 << 48
    return Encoded(_head(_TID_OID, len(places)) + sized.data)


def _head(oid: int, count: int) -> bytes:
    """One dimension, which may have nulls and starts at 1."""
    return struct.pack(">5i", 1, 1, oid, count, 1)


def _array(oid: int, column: pa.Array | Jsonb | list[bytes] | None) -> Encoded:
    """For None it is empty, and `unnest` then fills it up with nulls beside a longer one."""
    if isinstance(column, pa.Array) and len(column) <= _FEW_VALUES:
        column = [each.encode() if isinstance(each, str) else each for each in column.to_pylist()]
    if column is None or isinstance(column, list):
        sized = (b"\xff" * 4 if each is None else len(each).to_bytes(4) + each for each in column or ())
        return Encoded(b"".join((_head(oid, len(column or ())), *sized)))
    lengths, values = _field(column)
    ends = (sizes := 4 + np.maximum(lengths, 0)).cumsum()
    _put(out := np.empty(sizes.sum(), np.uint8), ends - sizes, lengths, values)
    return Encoded(_head(oid, len(lengths)) + out.data)


def _put(out: Bytes, positions: Int64s, lengths: Int64s, values: Int64s | Texts) -> None:
    if isinstance(values, Texts):
        _put_texts(out, positions, lengths, values)
    else:
        _put_integers(out, positions, lengths, values)


def _field(column: Column) -> tuple[Int64s, Int64s | Texts]:
    """Each row's length in bytes, or _NULL, and the values."""
    if isinstance(column, np.ndarray):
        return np.where(column < 0, _NULL, column.itemsize), column.astype(np.int64)
    array, version_bytes = (all_keeping_floats(column.texts), 1) if isinstance(column, Jsonb) else (column, 0)
    texts = Texts.of(array)
    present = array.is_valid().to_numpy(zero_copy_only=False)
    return np.where(present, np.diff(texts.offsets) + version_bytes, _NULL), texts


@borrowing_kernel
def _put_integers(out: Bytes, positions: Int64s, lengths: Int64s, values: Int64s) -> None:
    for row in range(len(positions)):
        at = _put_big_endian(out, positions[row], lengths[row], 4)
        positions[row] = _put_big_endian(out, at, values[row], max(lengths[row], 0))


@borrowing_kernel
def _put_texts(out: Bytes, positions: Int64s, lengths: Int64s, texts: Texts) -> None:
    for row in range(len(positions)):
        at = _put_big_endian(out, positions[row], lengths[row], 4)
        if lengths[row] != _NULL:
            start, end = texts.offsets[row], texts.offsets[row + 1]
            if lengths[row] > end - start:
                out[at] = _JSONB_VERSION
                at += 1
            # Unsigned, or each index would be tested for counting from the end
            for i in range(end - start):
                out[np.uint64(at + i)] = texts.data[np.uint64(start + i)]
            at += end - start
        positions[row] = at


@helper
def _put_big_endian(out: Bytes, at: int, value: int, size: int) -> int:
    for i in range(size):
        out[np.uint64(at + i)] = value >> 8 * (size - 1 - i) & 0xFF
    return at + size
