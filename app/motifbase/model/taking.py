"""Takes rows from an Arrow array."""

import pyarrow as pa

from motifbase.model.arrays import Int32s, Int64s

_NUMBERS = (pa.Int32Array, pa.Int64Array, pa.DoubleArray)


def taken(array: pa.Array, rows: Int32s | Int64s) -> pa.Array:
    """As `array.take`, whose call alone costs 4 to 6 microseconds. By way of NumPy it is 2."""
    if (kind := type(array)) is pa.DictionaryArray:
        return pa.DictionaryArray.from_arrays(taken(array.indices, rows), array.dictionary, safe=False)
    return pa.array(array.to_numpy().take(rows)) if kind in _NUMBERS and not array.null_count else array.take(rows)
