"""What `values.verdict` says of each value in a typed column."""

from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.model.arrays import Bools, Int64s
from motifbase.model.blocking import may_block
from motifbase.model.comparing.text_times import NANOSECONDS, Readings, Times, epochs_of, exact_epochs, read_all_like
from motifbase.model.comparing.values import SORTS, TEXT_TESTS, TIME_SORTS, Members, held_exactly, restated, sort_of
from motifbase.model.queries.temporal import Duration

ARROW_SIGNS = {"=": "equal", "<>": "not_equal", "<": "less", "<=": "less_equal", ">": "greater", ">=": "greater_equal"}
_ARROW_TESTS = ARROW_SIGNS | {"starts with": "starts_with", "ends with": "ends_with", "contains": "match_substring"}
PYTHON_TYPES = {pa.bool_(): bool, pa.int64(): int, pa.float64(): float, pa.large_string(): str}
# A dictionary is read whole once queries have asked for this share of it,
_LARGE_SHARE = 1 / 4
# in batches of at least so many rows. The smaller ones of anchored queries do not add up.
_MANY_ROWS = 4096

_kept = WeakValueDictionary[tuple[int, ...], "TypedValues"]()


class TypedValues:
    """Of one of the PYTHON_TYPES. Text is read as times only once."""

    def __init__(self, values: pa.Array) -> None:
        self.values, self._kind, self._read = values, PYTHON_TYPES[values.type], dict[str, Times]()
        self._readings: Readings | None = None
        self._is_uniform, self._asked = False, 0

    @classmethod
    def kept(cls, dictionary: pa.Array) -> "TypedValues":
        """For as long as the caller keeps it, `readings_of` finds it for any array that has this dictionary."""
        return _kept.setdefault(place_of(dictionary), cls(dictionary))

    @property
    def more_bytes(self) -> int:
        """Beside the values' own."""
        read = [self._readings or (), *self._read.values()]
        return sum(part.nbytes for parts in read for part in parts if part is not None)

    def readings(self) -> Readings:
        if (found := self._readings) is None:
            if len(self.values) > _MANY_ROWS:
                may_block()
            found = Readings.of(self.values)
            self._is_uniform = all((part == part[:1]).all() for part in (found.offsets, found.forms))
            self._readings = found
        return found

    def epochs(self) -> tuple[Int64s, Bools, bool]:
        """As `epochs_of`. Nobody changes them."""
        return epochs_of(self.values, self.readings())

    def _readings_at(self, codes: pa.Array) -> Readings | None:
        """None while it is less work to read those texts alone."""
        if self._readings is None and (asked := self._asked + len(codes)) < _LARGE_SHARE * len(self.values):
            self._asked = asked if len(codes) >= _MANY_ROWS else self._asked
            return None
        (epochs, offsets, forms), rows = self.readings(), codes.to_numpy()
        if self._is_uniform:
            return Readings(epochs.take(rows), offsets[:1], forms[:1])
        return Readings(epochs.take(rows), offsets.take(rows), forms.take(rows))

    def verdicts(self, sign: str, value: Any) -> pa.Array:
        """True, false or null. `in` takes Members. Arrow orders UTF-8 by bytes, which is by code point."""
        if sign == "in":
            found = self._among(value)
            return self._decided(pc.if_else(found, True, None) if value.has_null else found)
        if sign == "<>":
            return pc.invert(self.verdicts("=", value))
        if sign == "< or >":
            return pc.or_(self.verdicts("<", value), self.verdicts(">", value))
        own, sort = SORTS[self._kind], sort_of(value)
        if own == "text" and sort in TIME_SORTS and sign not in TEXT_TESTS:
            found = self._beside_time(sign, value)
            return self._decided(found.fill_null(False)) if sign == "=" else found
        if own != sort or (sign in TEXT_TESTS and own != "text"):
            return self._none() if sign == "=" and value is not None else pa.nulls(len(self.values), pa.bool_())
        if sort == "number":
            if not (same := restated(sign, value, self._kind)):
                return self._none()
            sign, value = same
        operand = value if sign in TEXT_TESTS else pa.scalar(value, self.values.type)
        return getattr(pc, _ARROW_TESTS[sign])(self.values, operand)

    def _among(self, members: Members) -> pa.Array:
        values, kind = self.values, self._kind
        if (wanted := members.arrays.get(kind)) is None:
            own = members.of(SORTS[kind])
            wanted = pa.array(held_exactly(own, kind) if kind in (int, float) else list(own), values.type)
            members.arrays[kind] = wanted
        # Arrow's sets tell -0.0 from 0.0.
        found = pc.is_in(values + 0.0, wanted + 0.0) if kind is float else pc.is_in(values, wanted)
        if kind is str:
            for sort in ("date", "time"):
                if epochs := [each.epoch for each in members.of(sort)]:
                    found = pc.or_(found, pc.is_in(self._times(sort).nanoseconds, pa.array(epochs, NANOSECONDS)))
            for duration in members.of("duration"):
                found = pc.or_(found, self._beside_time("=", duration).fill_null(False))
        return found

    def _beside_time(self, sign: str, time: Any) -> pa.Array:
        """Null where they have no order."""
        own, months = self._times(sort_of(time))
        if months is None:
            return pc.call_function(ARROW_SIGNS[sign], [own, pa.scalar(time.epoch, NANOSECONDS)])
        counts, places = np.unique(months, return_inverse=True)
        bounds = [time.beside_months_of(Duration(count)) for count in counts.tolist()]
        least, most = (pa.array([each[end] for each in bounds], NANOSECONDS).take(places) for end in (0, 1))
        is_ordered = pc.or_(pc.equal(least, most), pc.or_(pc.less(own, least), pc.greater(own, most)))
        return pc.if_else(is_ordered, pc.call_function(ARROW_SIGNS[sign], [own, least]), None)

    def _times(self, sort: str) -> Times:
        if sort not in self._read:
            texts = self.values
            self._read[sort] = exact_epochs(texts, self.readings()) if sort == "date" else read_all_like(texts, sort)
        return self._read[sort]

    def _none(self) -> pa.Array:
        return self._decided(pa.repeat(False, len(self.values)))

    def _decided(self, verdicts: pa.Array) -> pa.Array:
        """Only where there is a value."""
        return pc.if_else(self.values.is_valid(), verdicts, None) if self.values.null_count else verdicts


def readings_of(texts: pa.Array) -> Readings:
    """Of text without nulls, perhaps coded. One offset and one form may stand for all."""
    if not isinstance(texts, pa.DictionaryArray):
        return Readings.of(texts)
    if (entries := _kept.get(place_of(texts.dictionary))) is None and len(texts.dictionary) < len(texts):
        entries = TypedValues(texts.dictionary)
    return (entries and entries._readings_at(texts.indices)) or Readings.of(texts.dictionary_decode())


def place_of(strings: pa.Array) -> tuple[int, ...]:
    """The same for arrays that are the very same entries, while those exist."""
    return strings.offset, len(strings), *[buffer.address for buffer in strings.buffers() if buffer is not None]
