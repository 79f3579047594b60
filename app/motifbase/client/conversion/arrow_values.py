"""An attribute that stays in Arrow, so that a long one needs no Python object for each value."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.model.arrays import Int32s, typed

_TEXTS = pa.string(), pa.large_string(), pa.string_view()


class ArrowValues(Sequence[Any]):
    """It reads as a list. Its array has booleans, int64s, doubles without NaN, or large strings that may be coded."""

    def __init__(self, array: pa.Array) -> None:
        self.array = pc.if_else(pc.is_nan(array), None, array) if array.type == pa.float64() else array

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, place: Any) -> Any:
        return ArrowValues(self.array[place]) if isinstance(place, slice) else self.array[place].as_py()

    def __iter__(self) -> Iterator[Any]:
        return iter(self.tolist())

    @property
    def are_texts(self) -> bool:
        return self.array.type == pa.large_string() or pa.types.is_dictionary(self.array.type)

    def take(self, rows: np.ndarray) -> "ArrowValues":
        return ArrowValues(self.array.take(rows))

    def tolist(self) -> list[Any]:
        if not self.are_texts:
            return self.array.to_pylist()
        distinct, codes = self.coded()
        return np.array(distinct, object)[codes].tolist()

    def coded(self) -> tuple[list[Any], Int32s]:
        """The distinct values and then None, and each value's place among them."""
        coded = self.array.dictionary_encode()
        return [*coded.dictionary.to_pylist(), None], coded.indices.fill_null(len(coded.dictionary)).to_numpy()

    def as_labels(self) -> Sequence[Any]:
        distinct, codes = self.coded()
        return coded_labels([None if value is None else str(value) or None for value in distinct], codes)


def coded_labels(distinct: list[Any], codes: Int32s) -> Sequence[Any]:
    """`distinct[code]` for each code."""
    if any(isinstance(label, tuple) for label in distinct):
        return list(map(distinct.__getitem__, codes.tolist()))
    return ArrowValues(pa.array(distinct, pa.large_string()).dictionary_encode().take(codes))


def of_column(column: pa.ChunkedArray) -> Sequence[Any]:
    """A copy."""
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    wide = pa.large_string() if kind in _TEXTS else pa.int64() if pa.types.is_signed_integer(kind) else kind
    if wide not in (pa.large_string(), pa.int64(), pa.float64(), pa.bool_()):
        return column.to_pylist()
    return ArrowValues(pa.concat_arrays([pa.array([], wide), *column.cast(kind).cast(wide).chunks]))


def of_list(values: list[Any]) -> Sequence[Any]:
    with suppress(UnicodeError):
        if (array := typed(values)) is not None:
            return ArrowValues(array)
    return values


def numbered_alike(sources: Any, targets: Any, declared: Any) -> tuple[list[Any], Int32s, Int32s] | None:
    """The nodes as they first appear, and the ends as positions among them, if all are integers or all are texts."""
    columns = [_as_nodes(column) for column in (sources, targets, *([declared] if len(declared) else []))]
    if any(column is None or column.null_count or column.type != columns[0].type for column in columns):
        return None
    by_edge = pa.concat_arrays(columns[:2]).take(np.arange(2 * len(sources)).reshape(2, -1).T.ravel())
    coded = pa.concat_arrays([*columns[2:], by_edge]).dictionary_encode()
    positions = coded.indices.to_numpy()[len(declared) :]
    return coded.dictionary.to_pylist(), positions[0::2].copy(), positions[1::2].copy()


def _as_nodes(column: Any) -> Any:
    if isinstance(column, ArrowValues) and (column.are_texts or column.array.type == pa.int64()):
        return column.array.cast(pa.large_string()) if column.are_texts else column.array
    return pa.array(column, pa.int64()) if isinstance(column, np.ndarray) and column.dtype.kind == "i" else None
