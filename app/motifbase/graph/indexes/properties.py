"""Compares the properties of one version's vertices, or edges, by their keys, and looks them up."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.graph.indexes.candidates import (
    NO_INT64S,
    UNMARKED,
    Candidates,
    Entries,
    Keys,
    Sieve,
    keep_unmarked,
    keep_within,
)
from motifbase.graph.indexes.keys import OPERATORS, ColumnKeys, KeyOrder, column_keys, key_range, sort_among
from motifbase.graph.indexes.lists import find_key_spans
from motifbase.graph.indexes.samples import ValueSample
from motifbase.graph.indexes.scales import ABSENT, OTHER, Scale, Values
from motifbase.graph.indexes.store import Store
from motifbase.graph.indexes.times import Offsets, as_instants
from motifbase.graph.overlay.columns import PatchedColumn
from motifbase.graph.properties.columns import column_of
from motifbase.kernels.bits import row_of
from motifbase.model.arrays import Int64s, Words, for_kernel
from motifbase.model.comparing.columns import PYTHON_TYPES
from motifbase.model.comparing.values import SORTS, ValueSort
from motifbase.model.queries.temporal import DateTime
from motifbase.model.queries.time_reading import KINDS

# Keys for so many items take about as long to make as one takes to test without them,
_KEYED_PER_TESTED = 8
# and so many could be tested in the time that it takes to begin.
_LEAST_TESTED = 4096
_SAMPLED_KEYS = 2048
# Readers for a side of a difference. Keys serve the first only among integers, since doubles round and others fail.
# The second is as `datetime`, but not beside a named zone, whose days differ in length.
INTEGER, MOMENT = "<integer>", "<moment>"


class ValueTest(NamedTuple):
    # None stands for the id.
    key: str | None
    operator: str
    # One for each row, or one for all
    operands: Values
    # The function, if any, that the property is given to first
    reader: str | None = None


class KeyRange(NamedTuple):
    """For each row, the keys that some tests of one property allow."""

    column: PatchedColumn
    sort: ValueSort
    keys: Keys
    lows: Int64s
    highs: Int64s
    outside: bool


class TypedKeys(NamedTuple):
    column: PatchedColumn
    type: type
    scale: Scale
    keys: Keys
    # Otherwise an edit has brought a value that has no key of its own, and all values that edits have set are OTHER.
    is_whole: bool
    # Of times, if all have the same
    offset: int | None = None


class Lookup(NamedTuple):
    """A column's index with this version's changes."""

    keys: Int64s
    later_keys: Int64s
    entries: Entries
    sieves: Sequence[Sieve]


# Nothing meets a comparison with null.
_NO_COLUMN = PatchedColumn(column_of(pa.nulls(0, pa.int64())))
_NOTHING = KeyRange(_NO_COLUMN, "other", Keys(NO_INT64S), np.ones(1, np.int64), np.zeros(1, np.int64), False)


class PropertyIndexes:
    def __init__(self, columns: Mapping[str, PatchedColumn], of_edges: bool, dead: Words, store: Store) -> None:
        """`dead` marks the handles of edges that are gone."""
        self.columns, self.of_edges, self._dead, self._store = columns, of_edges, dead, store
        self._keys: dict[tuple[str, ValueSort], tuple[Scale, Keys, bool]] = {}
        self._looked_into: dict[tuple[PatchedColumn, ValueSort], Lookup] = {}
        self._offsets: dict[PatchedColumn, Offsets] = {}

    def ranges(self, tests: Sequence[ValueTest], work: float) -> tuple[list[KeyRange], list[int]]:
        """For a look at about so many items. With the positions of the tests that these ranges do not settle."""
        ranges: dict[Any, KeyRange] = {}
        unsettled = []
        for place, test in enumerate(tests):
            found, is_exact = self._range(test, work)
            if not is_exact:
                unsettled.append(place)
            if found:
                if other := ranges.get(name := place if found.outside else (test.key, found.sort)):
                    lows, highs = np.maximum(found.lows, other.lows), np.minimum(found.highs, other.highs)
                    found = found._replace(lows=lows, highs=highs)
                ranges[name] = found
        return list(ranges.values()), unsettled

    def sieve(self, wanted: KeyRange) -> Sieve:
        return keep_within, (self.of_edges, wanted.keys, wanted.lows, wanted.highs, wanted.outside)

    def may_leave_under(self, wanted: KeyRange, most: float) -> bool:
        """Whether an index is there, or a sample shows that it is worth making."""
        if (
            len(wanted.lows) > 1
            or len(wanted.highs) > 1
            or (wanted.column, wanted.sort) in self._looked_into
            or self._store.held(wanted.column.loaded, (wanted.sort, "index"))
        ):
            return True
        keys = wanted.keys.loaded[:: (step := len(wanted.keys.loaded) // _SAMPLED_KEYS + 1)]
        return step * (int(((wanted.lows <= keys) & (keys <= wanted.highs)).sum()) - 1) <= most

    def look_up(self, wanted: KeyRange, rows: int) -> Candidates:
        """In the order of their keys, and then those that have changed."""
        lookup = self.lookup(wanted.column, wanted.sort, wanted.keys)
        spans = np.empty((2 * rows, 4), np.int64)
        count, total = find_key_spans(lookup.keys, lookup.later_keys, wanted.lows, wanted.highs, spans)
        return Candidates(lookup.entries, spans[:count], total, lookup.sieves)

    def lookup(self, column: PatchedColumn, sort: ValueSort, keys: Keys) -> Lookup:
        if known := self._looked_into.get((column, sort)):
            return known
        index, later_keys = self.index(column, sort), NO_INT64S
        entries = Entries(index.items, index.items, len(index.items))
        if len(items := keys.items):
            later_keys, places = KeyOrder.of(keys.keys)
            items = items[places]
            entries = entries._replace(later_ends=items, later_handles=items if self.of_edges else items + UNMARKED)
        marks = self._dead if self.of_edges else keys.changed
        found = Lookup(index.keys, later_keys, entries, [(keep_unmarked, (marks,))] if len(marks) else [])
        return self._looked_into.setdefault((column, sort), found)

    def typed(self, key: str, as_times: bool) -> TypedKeys | None:
        """Of a column whose loaded values have one type, and can be had back from keys that are at hand."""
        column = self.columns[key]
        if not isinstance(stored := column.loaded.stored, pa.Array) or not column.loaded.present:
            return None
        kind = str if isinstance(stored, pa.DictionaryArray) else PYTHON_TYPES[stored.type]
        sort: ValueSort = "date" if as_times else SORTS[kind]
        if (as_times and kind is not str) or not (known := self._keys_at_hand(key, sort, 0)):
            return None
        (scale, keys, is_exact), loaded = known, self.loaded_keys(column, sort)
        offsets = self.offsets(column, keys) if as_times else Offsets(True)
        if not (loaded.is_exact and offsets.are_known) or loaded.has_minus_zero:
            return None
        offset = offsets.least if offsets.least == offsets.most else None
        if not (is_whole := is_exact and column.changed_types <= {kind}):
            keys = keys._replace(keys=np.where(keys.keys == ABSENT, ABSENT, OTHER))
        return TypedKeys(column, DateTime if as_times else kind, scale, keys, is_whole, offset)

    def offsets(self, column: PatchedColumn, keys: Keys) -> Offsets:
        if not (offsets := self._offsets.get(column)):
            offsets = self._store.get(column.loaded, "offsets", partial(Offsets.of, column.loaded.stored))
            if len(changed := keys.items[keys.keys != ABSENT]):
                offsets = offsets.joined(Offsets.of(column.take(changed)))
            self._offsets[column] = offsets
        return offsets

    def loaded_keys(self, column: PatchedColumn, sort: ValueSort) -> ColumnKeys:
        return self._store.get(column.loaded, sort, partial(column_keys, column.loaded, sort))

    def index(self, column: PatchedColumn, sort: ValueSort) -> KeyOrder:
        """Of the loaded values."""
        return self._store.get(column.loaded, (sort, "index"), lambda: KeyOrder.of(self.loaded_keys(column, sort).keys))

    def sample(self, column: PatchedColumn) -> ValueSample:
        return self._store.get(column.loaded, "sample", partial(ValueSample, column.loaded))

    def build(self, column: PatchedColumn) -> None:
        for sort in self.sample(column).sorts:
            self.index(column, sort)
            # Times are often sorted, and compared, as the texts that they are.
            if sort == "date":
                self.loaded_keys(column, "text")

    def _range(self, test: ValueTest, work: float) -> tuple[KeyRange | None, bool]:
        if test.reader == INTEGER:
            return self._integer_range(test, work)
        if test.reader in (*KINDS, MOMENT):
            return self._time_range(test, work)
        column, sort, operator = self.columns.get(test.key or ""), sort_among(test.operands), test.operator
        if test.key and not test.reader and operator in OPERATORS and (not column or _is_null(test.operands)):
            return _NOTHING, True
        if test.key is None or test.reader or not (column and sort and operator in OPERATORS):
            return None, False
        if operator == "starts with" and sort != "text":
            return None, False
        if not (known := self._keys_at_hand(test.key, sort, work)):
            return None, False
        scale, keys, is_exact = known
        if operator == "<>" and not is_exact:
            return None, False
        lows, highs = key_range(scale, is_exact, operator, test.operands)
        return KeyRange(column, sort, keys, _per_row(lows), _per_row(highs), operator == "<>"), is_exact

    def _keys_at_hand(self, key: str, sort: ValueSort, work: float) -> tuple[Scale, Keys, bool] | None:
        """Unless they would take far longer to make than a look at so many items without them."""
        if not (known := self._keys.get((key, sort))):
            loaded = (column := self.columns[key]).loaded
            share = _KEYED_PER_TESTED * (_LEAST_TESTED + work) / (1 + loaded.length)
            if self._store.held(loaded, sort) or self._store.is_paid_for(loaded, sort, share):
                known = self._keys[key, sort] = self._with_changes(column, self.loaded_keys(column, sort))
        return known

    def _with_changes(self, column: PatchedColumn, loaded: ColumnKeys) -> tuple[Scale, Keys, bool]:
        items, keys, is_exact = column.changed_keys(loaded.scale)
        marks = row_of(items.astype(np.int32), items[-1] + 1) if len(items) else self._dead[:0]
        return loaded.scale, Keys(loaded.keys, marks, items, keys), loaded.is_exact and is_exact

    def _integer_range(self, test: ValueTest, work: float) -> tuple[KeyRange | None, bool]:
        operands, column = test.operands, self.columns.get(test.key or "")
        are_integers = isinstance(operands, pa.Int64Array) or (
            type(operands) is list and set(map(type, operands)) == {int}
        )
        if not (are_integers and column and isinstance(column.loaded.stored, pa.Int64Array)):
            return None, False
        return self._range(test._replace(reader=None), work) if column.changed_types <= {int} else (None, False)

    def _time_range(self, test: ValueTest, work: float) -> tuple[KeyRange | None, bool]:
        if (operands := as_instants(test.operands, test.reader != MOMENT)) is None or _is_null(operands):
            return None, False
        found, is_exact = self._range(ValueTest(test.key, test.operator, operands), work)
        if found is None or found is _NOTHING:
            return found, is_exact
        offsets = self.offsets(found.column, found.keys)
        if test.reader in ("date", "localdatetime"):
            lows, highs = offsets.epochs_between(test.reader == "date", found.lows, found.highs)
            found, is_exact = found._replace(lows=lows, highs=highs), is_exact and offsets.least == offsets.most
        return (found, is_exact) if offsets.are_known and (is_exact or not found.outside) else (None, False)


def _is_null(operands: Values) -> bool:
    return type(operands) is list and operands.count(None) == len(operands)


def _per_row(keys: Any) -> Int64s:
    return for_kernel(keys, np.int64) if isinstance(keys, np.ndarray) else np.array([keys], np.int64)
