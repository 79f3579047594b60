"""The stored form of results, which needs no graph to be read.

Of embeddings, a chunk's `vertices` are an Arrow IPC stream with the column `id`, and `label` and `properties` where
those were asked for. Its `cells` are positions in them: little-endian int32, row by row, compressed with Zstandard.
Beside `label` there may be `labels`, for the vertices with several.

Of a read query's rows, `cells` are an Arrow IPC stream, and `vertices` the ColumnTypes of all rows up to its last.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.execution.sinks.encoding import Chunk, Encoder, VertexSource
from motifbase.execution.sinks.rows import CHUNK_BYTES
from motifbase.formats.label_columns import as_lists
from motifbase.formats.writers.value_types import ColumnTypes, decoded
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.importing import VertexBatch
from motifbase.model.queries.query import Summary
from motifbase.storage.jobs.records import StoredChunk
from motifbase.storage.postgres.weights import FIRST_ROWS, next_rows

_CELL = np.dtype("<i4")
# Vertices with their properties may be large.
_CELLS, _DETAILED_CELLS = 1 << 19, 1 << 14


class Packer(Encoder):
    """Tasks hand it their rows turn by turn, and `pack` makes chunks of many turns' rows."""

    media_type = "application/octet-stream"
    cells_at_once = _CELLS
    _cells_with_properties = FIRST_ROWS

    def encode(self, rows: Int32s, slots: Int64s, source: VertexSource) -> Chunk:
        return rows[:, slots].tobytes()

    def end(self, summary: Summary) -> Chunk:
        return b""

    def pack(self, encoded: list[Chunk], source: VertexSource) -> Iterator[StoredChunk]:
        cells, width = np.frombuffer(b"".join(encoded), np.int32), len(self.columns.names)
        most = _DETAILED_CELLS if self.columns.detailed else _CELLS
        while len(cells):
            step = width * max(1, (self._cells_with_properties if self.columns.properties else most) // width)
            coded, cells = pa.array(cells[:step]).dictionary_encode(), cells[step:]
            if source.copy and not self.columns.detailed:
                vertices = VertexBatch(source.copy.ids.take(coded.dictionary))
            else:
                numbers = coded.dictionary.to_numpy()
                vertices = source.read_vertices(numbers, self.columns.labels, self.columns.properties)
            if vertices.properties is not None:
                nbytes_if_all_differ = vertices.properties.nbytes * step // len(vertices.ids)
                self._cells_with_properties = next_rows(step, nbytes_if_all_differ, most)
            positions = pa.compress(coded.indices.to_numpy().astype(_CELL, copy=False), "zstd", asbytes=True)
            yield StoredChunk(len(coded) // width, positions, _stream(pa.record_batch(self.details(vertices))))


def unpack(chunk: StoredChunk, width: int) -> tuple[Int32s, VertexBatch]:
    cells = pa.decompress(chunk.cells, chunk.rows * width * _CELL.itemsize, "zstd")
    batch = pa.ipc.open_stream(chunk.vertices).read_next_batch()
    columns = dict(zip(batch.schema.names, batch.columns, strict=True))
    labels = pc.coalesce(columns["labels"], as_lists(columns["label"])) if "labels" in columns else columns.get("label")
    vertices = VertexBatch(columns["id"], labels, columns.get("properties"))
    return np.frombuffer(cells, _CELL).astype(np.int32).reshape(-1, width), vertices


def pack_rows(batches: Iterable[pa.RecordBatch], types: ColumnTypes) -> Iterator[StoredChunk]:
    """`types` has seen the rows before these, and sees these."""
    for rows in _gathered(batches):
        types.see(rows)
        yield StoredChunk(len(rows), _stream(rows), types.to_bytes())


def unpack_rows(chunk: StoredChunk) -> pa.RecordBatch:
    return pa.ipc.open_stream(chunk.cells).read_next_batch()


def types_up_to(chunk: StoredChunk) -> ColumnTypes:
    return ColumnTypes.from_bytes(chunk.vertices)


def _gathered(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Neighbours that have the same types are joined, up to a chunk's size."""
    run, size = list[pa.RecordBatch](), 0
    for batch in batches:
        rows = pa.record_batch(list(map(decoded, batch.columns)), batch.schema.names)
        if run and (rows.schema != run[0].schema or size + rows.nbytes > CHUNK_BYTES):
            yield pa.concat_batches(run)
            run, size = [], 0
        run.append(rows)
        size += rows.nbytes
    if run:
        yield pa.concat_batches(run)


def _stream(batch: pa.RecordBatch) -> bytes:
    sink, options = pa.BufferOutputStream(), pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
    with pa.ipc.new_stream(sink, batch.schema, options=options) as writer:
        writer.write_batch(batch)
    return sink.getvalue().to_pybytes()
