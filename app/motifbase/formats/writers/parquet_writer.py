"""Parquet with one typed column a property, and one row group a batch."""

import io
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from motifbase.formats.label_columns import LISTS, as_lists, first_labels
from motifbase.formats.readers.tables.parquet import METADATA_KEY
from motifbase.formats.values import to_json
from motifbase.formats.writers.columns import Batches, distinct_properties, survey
from motifbase.model.graph import GraphInfo, Properties

_TYPES = {
    ("boolean",): pa.bool_(),
    ("long",): pa.int64(),
    ("double",): pa.float64(),
    ("double", "long"): pa.float64(),
    ("string",): pa.string(),
}


class Pipe(io.RawIOBase):
    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(self._pieces[-1])

    def drain(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)


def write(info: GraphInfo, keys: tuple[str, ...], batches: Batches) -> Iterator[bytes]:
    found = survey(batches())
    types = {name: _TYPES.get(tuple(sorted(kinds)), pa.json_()) for name, kinds in found.kinds.items()}
    # A column of doubles cannot tell 1 from 1.0, nor hold every integer.
    mixed = {name for name, kinds in found.kinds.items() if kinds.keys() == {"double", "long"}}
    types |= dict.fromkeys(mixed & (found.whole_doubles | found.large_integers), pa.json_())
    label, as_column = (("labels", LISTS), as_lists) if found.has_label_sets else (("label", pa.string()), first_labels)
    fields = [(name, pa.string()) for name in keys] + [label] * found.has_labels
    columns = found.column_names(keys)
    fields += [(column, types[name]) for name, column in columns.items()]
    said = {"directed": info.directed, "multigraph": info.multigraph, "mixed": sorted(columns[name] for name in mixed)}
    schema = pa.schema(fields, {METADATA_KEY: to_json(said)})
    pipe = Pipe()
    with pq.ParquetWriter(pipe, schema, compression="zstd") as writer:
        for batch in batches():
            objects, positions = distinct_properties(batch)
            values = [_column(objects, name, kind).take(positions) for name, kind in types.items()]
            labels = [as_column(batch.labels)] * found.has_labels
            writer.write_batch(pa.record_batch([*batch[: len(keys)], *labels, *values], schema=schema))
            yield pipe.drain()
    yield pipe.drain()


def _column(objects: list[Properties], name: str, kind: pa.DataType) -> pa.Array:
    """A property that is null has a column of JSON, which tells it from a missing one."""
    convert = to_json if kind == pa.json_() else float if kind == pa.float64() else lambda value: value
    return pa.array([convert(each[name]) if name in each else None for each in objects], kind)
