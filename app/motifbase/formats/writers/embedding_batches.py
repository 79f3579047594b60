"""Writes embeddings as the messages of an Arrow IPC stream."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from motifbase.kernels.compilation import borrowing_kernel
from motifbase.model.arrays import Int32s, Int64s, for_kernel

MEDIA_TYPE = "application/vnd.apache.arrow.stream"
_END_OF_STREAM = 8


class BatchWriter:
    """A column of ids is dictionary-coded. Each batch brings its own dictionaries, so threads write independently."""

    def __init__(self, names: Sequence[str], values: pa.DataType) -> None:
        self._coded = not pa.types.is_struct(values)
        kind = pa.dictionary(pa.int32(), pa.string()) if self._coded else values
        self._schema = pa.schema([(name, kind) for name in names])
        self.head = self._schema.serialize().to_pybytes()

    def write(self, rows: Int32s, columns: Int64s, values: pa.Array, scratch: Int32s) -> memoryview:
        """The cells of `rows` in those columns are positions in `values`. `scratch` is as long, and all zero."""
        if not self._coded:
            return self._messages([values.take(rows[:, column]) for column in columns])[:-_END_OF_STREAM]
        codes = np.empty((len(columns), len(rows)), np.int32)
        distinct, counts = np.empty((len(columns), min(len(rows), len(values))), np.int32), np.empty_like(columns)
        _code_columns(for_kernel(rows), columns, scratch, codes, distinct, counts)
        arrays = [
            pa.DictionaryArray.from_arrays(coded, values.take(used[:count]).cast(pa.string()), safe=False)
            for coded, used, count in zip(codes, distinct, counts, strict=True)
        ]
        return self._messages(arrays)[:-_END_OF_STREAM]

    def end(self, summary: bytes) -> memoryview:
        """An empty batch that carries the summary, and the stream's end."""
        return self._messages([pa.array([], field.type) for field in self._schema], {"summary": summary})

    def _messages(self, arrays: list[pa.Array], metadata: dict[str, bytes] | None = None) -> memoryview:
        """A whole stream of one batch, less its schema."""
        batch = pa.RecordBatch.from_arrays(arrays, schema=self._schema)
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, self._schema) as writer:
            writer.write_batch(batch, custom_metadata=metadata)
        return memoryview(sink.getvalue()).cast("B")[len(self.head) :]


def compile_kernel() -> None:
    cell = np.zeros((1, 1), np.int32)
    BatchWriter(["a"], pa.string()).write(cell, np.arange(1), pa.array(["id"]), np.zeros(1, np.int32))


@borrowing_kernel
def _code_columns(
    rows: Int32s, columns: Int64s, code_of: Int32s, codes: Int32s, distinct: Int32s, counts: Int64s
) -> None:
    for i in range(len(columns)):
        column, count = np.uint64(columns[i]), 0
        for row in range(len(rows)):
            value = np.uint64(rows[row, column])
            if code_of[value] == 0:
                distinct[i, count] = value
                count += 1
                code_of[value] = count
            codes[i, row] = code_of[value] - 1
        for code in range(count):
            code_of[distinct[i, code]] = 0
        counts[i] = count
