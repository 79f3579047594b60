"""Batches between two processes. Pickle alone would send a slice's whole array, and a dictionary with every batch."""

from typing import Any

import pyarrow as pa

from motifbase.model.importing import Batch

# Those that have been sent, by their place in the sender's memory
Dictionaries = dict[tuple[int, ...], pa.Array]


def packed(batch: Batch, sent: Dictionaries) -> Batch:
    def column(array: pa.Array) -> Any:
        if not isinstance(array, pa.DictionaryArray):
            return pa.concat_arrays([array]) if array.get_total_buffer_size() > 2 * array.nbytes else array
        is_new = (key := identity(array.dictionary)) not in sent
        sent[key] = array.dictionary
        return array.indices, key, array.dictionary if is_new else None

    return type(batch)(*(each if each is None else column(each) for each in batch))


def unpacked(batch: Batch, received: Dictionaries) -> Batch:
    def column(indices: pa.Array, key: tuple[int, ...], dictionary: pa.Array | None) -> pa.Array:
        return pa.DictionaryArray.from_arrays(indices, received.setdefault(key, dictionary), safe=False)

    return type(batch)(*(column(*each) if isinstance(each, tuple) else each for each in batch))


def identity(array: pa.Array) -> tuple[int, ...]:
    return array.offset, len(array), *(buffer.address for buffer in array.buffers() if buffer is not None)
