"""Parts of columns as rows of the table `pieces`. See tables.py."""

import zlib
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.assembly.columns.parts import ANY, Objects, Part
from motifbase.model.arrays import Int64s, Texts
from motifbase.storage.graphs.repository import damaged
from motifbase.storage.postgres.calls import Call
from motifbase.storage.postgres.connections import Connection

Owners = Literal["vertices", "edges"]
OWNERS: tuple[Owners, ...] = ("vertices", "edges")
# Vertices' numbers or edges' ranks, and their properties as JSON objects or nulls
Chunk = tuple[Int64s, pa.Array]

# Each name costs a row for each chunk, and in memory a column and some time at each edit.
MOST_NAMES = 256
# Of JSON that is split at a time, unless one object has more
MOST_BYTES = 4 << 20


class Piece(NamedTuple):
    owners: Owners
    name: str | None
    is_plain: bool
    first: int
    data: bytes


def pieces_of(owners: Owners, chunks: Iterable[Chunk]) -> Iterator[Piece]:
    for items, texts in small_enough(chunks):
        if len((objects := Objects(items, texts)).names) <= MOST_NAMES:
            yield from (_encoded(owners, part) for part in objects.parts())
        else:
            yield _encoded(owners, Part(None, items, texts.fill_null("{}").cast(ANY)))


def small_enough(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    for items, texts in chunks:
        if texts.null_count < len(texts):
            offsets = Texts.of(texts).offsets
            cuts = np.unique(np.append(offsets.searchsorted(np.arange(0, offsets[-1], MOST_BYTES)), len(texts)))
            yield from ((items[first:stop], texts[first:stop]) for first, stop in pairwise(cuts.tolist()))


def store_pieces(connection: Connection, key: int, pieces: Iterable[Piece]) -> None:
    """They take the place of any that the graph had, and count once it is marked as packed."""
    calls, size = [Call("DELETE FROM motifbase.pieces WHERE graph_key = $1", [key])], 0
    for position, piece in enumerate(pieces):
        calls.append(Call("INSERT INTO motifbase.pieces VALUES ($1, $2, $3, $4, $5, $6, $7)", [key, position, *piece]))
        if (size := size + len(piece.data)) > MOST_BYTES or len(calls) > MOST_NAMES:
            connection.call(*calls)
            calls, size = [], 0
    if calls:
        connection.call(*calls)


def mark_packed(connection: Connection, key: int, version: int) -> None:
    """The graph's pieces hold all its properties at this version."""
    connection.call(
        Call("DELETE FROM motifbase.outdated WHERE graph_key = $1 AND version <= $2", [key, version]),
        Call("INSERT INTO motifbase.outdated VALUES ($1, $2)", [key, version]),
    )


def decoded_part(name: str | None, first: int, data: bytes) -> Part:
    """Kernels check no bounds, so damaged bytes must not reach them."""
    stream = memoryview(data)[:-4]
    if data[-4:] != zlib.crc32(stream).to_bytes(4):
        raise damaged()
    batch = pa.ipc.open_stream(stream).read_next_batch()
    return Part(name, np.add(batch["items"].to_numpy(), first, dtype=np.int64), batch["values"])


def _encoded(owners: Owners, part: Part) -> Piece:
    first = int(part.items.min()) if len(part.items) else 0
    values = _narrowed(part.values.to_numpy()) if part.values.type == pa.int64() else part.values
    batch, sink = pa.record_batch({"items": _narrowed(part.items - first), "values": values}), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    stream = sink.getvalue()
    return Piece(owners, part.name, part.is_plain, first, b"".join((stream, zlib.crc32(stream).to_bytes(4))))


def _narrowed(integers: Int64s) -> np.ndarray:
    kind = np.result_type(*map(np.min_scalar_type, (integers.min(initial=0), integers.max(initial=0))))
    return integers.astype(kind) if kind.itemsize < integers.itemsize else integers
