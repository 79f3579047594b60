"""A column without nulls as a NumPy array.

The first use of each of Arrow's functions in a query costs more than all the work on a few hundred rows. So values
stay in this form for as long as they are only taken, sorted, grouped and written.
"""

from functools import cached_property
from typing import Any, final

import numpy as np
import pyarrow as pa

from motifbase.model.arrays import Int32s, Texts


class Dictionary:
    """Distinct texts, as large strings without nulls."""

    def __init__(self, array: pa.Array) -> None:
        self.array, self.texts = array, Texts.in_place(array)
        self._starts, self._ends, self._data = self.texts.offsets, self.texts.offsets[1:], self.texts.data.data

    @cached_property
    def mean_bytes(self) -> int:
        return self.array.nbytes // max(1, len(self.array))

    def decoded(self, codes: Int32s) -> list[str]:
        spans, data = (
            list(zip(self._starts.take(codes).tolist(), self._ends.take(codes).tolist(), strict=True)),
            self._data,
        )
        # A text may be long, so rows share it.
        texts = {span: str(data[span[0] : span[1]], "utf-8") for span in set(spans)}
        return list(map(texts.__getitem__, spans))


@final
class Dense:
    """Of int64 or float64 or, with a dictionary, of int32 codes."""

    __slots__ = ("dictionary", "numbers")

    def __init__(self, numbers: np.ndarray, dictionary: Dictionary | None = None) -> None:
        self.numbers, self.dictionary = numbers, dictionary

    def __len__(self) -> int:
        return len(self.numbers)


def as_arrow(column: Any) -> Any:
    """What is not Dense stays as it is."""
    if type(column) is not Dense:
        return column
    numbers, dictionary = pa.array(column.numbers), column.dictionary
    return pa.DictionaryArray.from_arrays(numbers, dictionary.array, safe=False) if dictionary else numbers
