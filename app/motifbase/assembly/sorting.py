"""Sorts more rows than memory holds: in runs, which are merged each time that they are read."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.assembly.spooling import CHUNK_ROWS, Spool, Workspace, cut
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.model.arrays import Int64s

# A merge holds a block of each run, and reads so many more at a time. Together they are less than a run.
_BLOCKS_A_RUN, MOST_RUNS, _BLOCKS_A_STEP = 128, 64, 32
_LOW_HALF = 0xFFFFFFFF
# The allocator would keep the many small batches' pages, for which a run has no use.
_WORTH_RELEASING_BYTES = 96 << 20


class _Block(NamedTuple):
    first_key: int
    run: int
    index_in_spool: int


class Sorted:
    """Rows by their first column, of int64s that are not negative, and otherwise in the order in which they came."""

    def __init__(self, batches: Iterable[pa.RecordBatch], workspace: Workspace) -> None:
        self._workspace, self._block_bytes = workspace, workspace.run_bytes // _BLOCKS_A_RUN
        self._keep(self._first_runs(batches))
        while len(runs := self._runs) > MOST_RUNS:
            spool = self._spool
            self._keep(self._merged(spool, runs[at : at + MOST_RUNS]) for at in range(0, len(runs), MOST_RUNS))
            spool.close()

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
        """The first column must be the first of `columns`."""
        return self._merged(self._spool, self._runs, columns)

    def close(self) -> None:
        self._spool.close()

    def _first_runs(self, batches: Iterable[pa.RecordBatch]) -> Iterator[Iterator[pa.RecordBatch]]:
        held, size, most = list[pa.RecordBatch](), 0, self._workspace.run_bytes
        for batch in (part for whole in batches for part in cut(whole, most)):
            if (size := size + batch.nbytes) > most and held:
                yield _sorted(held, self._block_bytes)
                held, size = [], batch.nbytes
            held.append(batch)
        if held:
            yield _sorted(held, self._block_bytes)

    def _keep(self, runs: Iterable[Iterable[pa.RecordBatch]]) -> None:
        self._spool, self._runs = Spool(self._workspace), list[list[_Block]]()
        for number, run in enumerate(runs):
            blocks = (block for batch in run for block in cut(batch, self._block_bytes))
            self._runs.append([_Block(block[0][0].as_py(), number, self._spool.add(block)) for block in blocks])

    def _merged(
        self, spool: Spool, runs: list[list[_Block]], columns: Sequence[str] | None = None
    ) -> Iterator[pa.RecordBatch]:
        """Blocks are read in the order of their first rows. Whatever precedes the first unread one is complete."""
        blocks = sorted(block for run in runs for block in run)
        held: dict[int, list[pa.RecordBatch]] = {run[0].run: [] for run in runs}
        for start in range(0, len(blocks), _BLOCKS_A_STEP):
            for block in blocks[start : (stop := start + _BLOCKS_A_STEP)]:
                batch = spool[block.index_in_spool]
                held[block.run].append(batch.select(columns) if columns else batch)
            complete: list[pa.RecordBatch] = []
            for run, some in held.items():
                rest = []
                if some and stop < len(blocks):
                    side = "right" if run <= blocks[stop].run else "left"
                    end = some[-1][0].to_numpy().searchsorted(blocks[stop].first_key, side)
                    some[-1], rest = some[-1][:end], [some[-1][end:]]
                complete += filter(len, some)
                held[run] = list(filter(len, rest))
            yield from complete if len(runs) == 1 or not complete else _sorted(complete, self._workspace.run_bytes // 8)


def stable_order(keys: Int64s) -> Int64s:
    """As a stable argsort, several times as fast: NumPy sorts plain integers with vector instructions.

    So each key's digit is sorted with its place in the lowest bits. One mostly holds the whole key, and two always do.
    """
    used, place_bits = int(np.bitwise_or.reduce(keys)), len(keys).bit_length()
    low_bits, width = (used & _LOW_HALF).bit_length(), 64 - place_bits

    def order_of(digits: Int64s, shift: int) -> Int64s:
        _to_digits(digits, low_bits, shift, place_bits)
        digits.view(np.uint64).sort()
        return np.bitwise_and(digits, (1 << place_bits) - 1, out=digits)

    order = order_of(keys.copy(), 0)
    return order if low_bits + (used >> 32).bit_length() <= width else order[order_of(keys[order], width)]


@borrowing_kernel
def _to_digits(keys: Int64s, low_bits: int, shift: int, place_bits: int) -> None:
    for place in range(len(keys)):
        keys[place] = (keys[place] >> 32 << low_bits | keys[place] & _LOW_HALF) >> shift << place_bits | place


def _sorted(batches: list[pa.RecordBatch], slice_bytes: int) -> Iterator[pa.RecordBatch]:
    """Empties the list, so that the rows are held twice only for a moment."""
    if batches[0].num_columns == 1:
        (keys := np.concatenate([batch[0].to_numpy() for batch in batches])).sort()
        rows = pa.record_batch([keys], batches[0].schema)
        batches.clear()
        yield from cut(rows, slice_bytes)
        return
    rows = pa.concat_batches(batches)
    batches.clear()
    if rows.nbytes > _WORTH_RELEASING_BYTES:
        pa.default_memory_pool().release_unused()
    order = stable_order(rows[0].to_numpy())
    for start in range(0, len(order), CHUNK_ROWS):
        yield from cut(rows.take(order[start : start + CHUNK_ROWS]), slice_bytes)
