"""A property whose values edits have changed, or added to."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.graph.indexes.scales import Scale
from motifbase.graph.properties.columns import Column, Items, as_list, column_of, reordered
from motifbase.graph.properties.dense import Dense, as_arrow
from motifbase.model.arrays import MISSING, Bools, Int32s, Int64s, MixedColumn, PropertyColumn, listed, typed
from motifbase.model.hosts.elements import PropertyValues
from motifbase.model.pattern import Condition

# For each changed value, beside its text: its item, its place in an array, and a Python object
_OVERHEAD_BYTES = 64


class PatchedColumn:
    """The loaded column, and beside it the values of the items that have changed or come since."""

    def __init__(self, loaded: Column) -> None:
        self.loaded, self._present, self._more_bytes = loaded, loaded.present, 0
        # Ascending, and ended by one that no item reaches
        self._items: Int64s = np.array([np.iinfo(np.int64).max])
        self._values = np.empty(1, object)
        # Beside those: their keys on each scale that has been asked for, and whether all are exact
        self._keys: dict[Scale, tuple[Int64s, bool]] = {}
        # Of all values that edits have set
        self.changed_types = frozenset[type]()

    @property
    def nbytes(self) -> int:
        return self.loaded.nbytes + self._more_bytes

    @property
    def is_empty(self) -> bool:
        return not self._present

    @property
    def changed(self) -> Int64s:
        """The items that have changed or come, ascending."""
        return self._items[:-1]

    def patched(self, old: Items, items: Items, values: Sequence[Any]) -> "PatchedColumn":
        """The `old` items lose their values, or are gone. Then the `items`, which ascend, get these."""
        if not (len(old) or len(items)):
            return self
        column, items = PatchedColumn(self.loaded), listed(items)
        lost = sum(value is not None for value in as_list(self.take(old)))
        column._present = self._present - lost + sum(value is not None for value in values)
        column._more_bytes = self._more_bytes + sum(_OVERHEAD_BYTES + len(repr(value)) for value in values)
        column.changed_types = self.changed_types | {type(value) for value in values if value is not None}
        places, known = self._find(items)
        objects = np.fromiter(values, object, len(values))
        column._items = np.insert(self._items, places[~known], items[~known])
        column._values = np.insert(self._values, places[~known], 0)
        column._values[new_places := column._items.searchsorted(items)] = objects
        for scale, (keys, is_exact) in list(self._keys.items()):
            keys = np.insert(keys, places[~known], 0)
            keys[new_places], are_exact = scale.keys_of(values)
            column._keys[scale] = keys, is_exact and are_exact
        return column

    def changed_keys(self, scale: Scale) -> tuple[Int64s, Int64s, bool]:
        """The items that have changed or come, ascending, and what `keys_of` says of their values."""
        if scale not in self._keys:
            self._keys[scale] = scale.keys_of(self._values[:-1].tolist())
        return self._items[:-1], *self._keys[scale]

    def take(self, items: Items) -> PropertyValues:
        return as_arrow(self.read(items))

    def read(self, items: Items) -> PropertyValues | Dense:
        if not (split := self._split(items)):
            return self.loaded.read(items)
        changed, others, own = split
        rest, order = self.loaded.take(others), _interleaving(changed)
        if not isinstance(rest, list) and (array := _typed_like(rest, own)) is not None:
            return pa.concat_arrays([_decoded(rest), array]).take(order)
        both = as_list(rest) + own
        values = [both[place] for place in order.tolist()]
        return values if (array := typed(values)) is None else array

    def satisfying(self, condition: Condition, items: Items) -> Bools:
        if not (split := self._split(items)):
            return self.loaded.satisfying(condition, items)
        changed, others, own = split
        verdicts = np.empty(len(changed), np.bool_)
        verdicts[~changed] = self.loaded.satisfying(condition, others)
        codes = np.arange(len(own), dtype=np.int32)
        verdicts[changed] = column_of(MixedColumn(codes, own)).satisfying(condition, codes)
        return verdicts

    def compacted(self, items: Items) -> PropertyColumn:
        """The values of the items as one column, with no Python object for each."""
        changed, others, own = self._split(items) or (np.zeros(len(items), np.bool_), listed(items), [])
        rest, order = reordered(self.loaded.stored, others), _interleaving(changed)
        if not isinstance(rest, MixedColumn):
            if (array := _typed_like(rest, own)) is not None:
                if not pa.types.is_dictionary(rest.type):
                    return pa.concat_arrays([rest, array]).take(order)
                merged = pa.concat_arrays([rest, array.dictionary_encode()]).take(order)
                used = pc.dictionary_encode(merged.indices)
                return pa.DictionaryArray.from_arrays(used.indices, merged.dictionary.take(used.dictionary))
            coded = rest.dictionary_encode()
            rest = MixedColumn(coded.indices.fill_null(MISSING).to_numpy(), coded.dictionary.to_pylist())
        values = [*rest.values, *own]
        own_codes = [MISSING if value is None else code for code, value in enumerate(own, len(rest.values))]
        codes = np.append(rest.codes, np.array(own_codes, np.int32))[order]
        used = pc.dictionary_encode(pa.array(codes, mask=codes == MISSING))
        kept = [values[code] for code in used.dictionary.to_pylist()]
        return MixedColumn(used.indices.fill_null(MISSING).to_numpy(), kept)

    def _find(self, items: Int32s | Int64s) -> tuple[Int64s, Bools]:
        places = self._items.searchsorted(items)
        return places, self._items[places] == items

    def _split(self, items: Items) -> tuple[Bools, Int32s | Int64s, list[Any]] | None:
        """Which of the items have changed, the others, and the values of the first. None if none has."""
        if len(self._items) == 1:
            return None
        items = listed(items)
        if items.max(initial=-1) < self._items[0]:
            return None
        places, changed = self._find(items)
        return (changed, items[~changed], self._values[places[changed]].tolist()) if changed.any() else None


def _interleaving(changed: Bools) -> Int64s:
    """Each item's place, if the unchanged ones come first."""
    before = changed.cumsum()
    return np.where(changed, len(changed) - changed.sum() + before - 1, np.arange(len(changed)) - before)


def _typed_like(array: pa.Array, values: list[Any]) -> pa.Array | None:
    """The values, not dictionary-coded, if they are of the array's type."""
    kind = array.type.value_type if pa.types.is_dictionary(array.type) else array.type
    if all(value is None for value in values):
        return pa.nulls(len(values), kind)
    return found if (own := typed(values)) is not None and (found := _decoded(own)).type == kind else None


def _decoded(array: pa.Array) -> pa.Array:
    return array.dictionary_decode() if pa.types.is_dictionary(array.type) else array
