"""Vertices' labels and degrees in blocks, so that those of all vertices take a few milliseconds to read."""

import numpy as np
import pyarrow as pa

from motifbase.model.arrays import NO_LABEL, Int32s

# Vertex numbers in a block. Its row stays below the size at which PostgreSQL would compress it.
BLOCK = 96

# The columns of VertexFacts, for a row of {vertices}
RECORD_SQL = (
    f"int8send(number::int8 << 32 | (coalesce(label, {NO_LABEL}) & 4294967295)) "
    "|| int8send(out_degree::int8 << 32 | in_degree) || int4send(loops)"
)
# What the row of the block `asked` should hold
TRUE_BLOCK_SQL = (
    f"SELECT coalesce(string_agg({RECORD_SQL}, ''), '') FROM (SELECT * FROM {{vertices}} "
    f"WHERE number BETWEEN asked * {BLOCK} AND asked::int8 * {BLOCK} + {BLOCK - 1} ORDER BY number) members"
)
# Takes an array of blocks
REFRESH_SQL = (
    f"INSERT INTO motifbase.facts SELECT {{key}}, asked, ({TRUE_BLOCK_SQL}) FROM unnest(%s::int4[]) asked "
    "ON CONFLICT (graph_key, block) DO UPDATE SET records = excluded.records"
)


def blocks_below(number_bound: int) -> Int32s:
    return np.arange(-(-number_bound // BLOCK), dtype=np.int32)


def encode(columns: list[Int32s]) -> tuple[Int32s, pa.Array]:
    """The blocks of consecutive vertices that begin with a block, and their records."""
    records = np.stack(columns, axis=1).astype(">i4")
    packed = [records[start : start + BLOCK].tobytes() for start in range(0, len(records), BLOCK)]
    return columns[0][::BLOCK] // BLOCK, pa.array(packed, pa.large_binary())


def unpack_records(packed: bytes | None) -> Int32s:
    """A row for each of the columns."""
    return np.frombuffer(packed or b"", ">i4").reshape(-1, 5).T.astype(np.int32, order="C")
