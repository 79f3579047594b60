"""Lets the keys of a column's texts as times serve also `date`, `datetime` and `localdatetime` of that column."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.graph.indexes.scales import MOST, Values
from motifbase.model.arrays import Int64s
from motifbase.model.comparing.columns import TypedValues, readings_of
from motifbase.model.comparing.usual_times import OTHER
from motifbase.model.comparing.values import sort_of
from motifbase.model.queries.temporal import DAY, MINUTE, SECOND
from motifbase.model.queries.time_reading import MOST_OFFSET, read_like

# An operand within this can be moved by a day and an offset, and still differ from every key that was clamped.
_NEAR = MOST - 3 * DAY


@dataclass(frozen=True)
class Offsets:
    """The least and the greatest among some texts, in nanoseconds."""

    # Otherwise one of the functions may fail for a value, or go by a zone's name, so keys say nothing.
    are_known: bool
    least: int = 0
    most: int = 0

    nbytes = 0

    @classmethod
    def of(cls, values: object) -> "Offsets":
        if not isinstance(values, pa.DictionaryArray | pa.LargeStringArray):
            return cls(False)
        texts = TypedValues.kept(values.dictionary if isinstance(values, pa.DictionaryArray) else values.drop_null())
        (epochs, known, _), (_, minutes, forms) = texts.epochs(), texts.readings()
        others = forms == OTHER
        if not known.all() or pc.match_substring(texts.values.filter(others), "[").true_count:
            return cls(False)
        if (others & (np.abs(epochs) < MOST)).any():
            return cls(True, -MOST_OFFSET * SECOND, MOST_OFFSET * SECOND)
        usual = minutes[~others]
        return cls(True, int(usual.min()) * MINUTE, int(usual.max()) * MINUTE) if len(usual) else cls(True)

    def joined(self, other: "Offsets") -> "Offsets":
        return Offsets(self.are_known and other.are_known, min(self.least, other.least), max(self.most, other.most))

    def epochs_between(self, as_dates: bool, lows: Int64s, highs: Int64s) -> tuple[Int64s, Int64s]:
        """Of the texts for which `date`, or else `localdatetime`, may give a value in each range."""
        unit = DAY if as_dates else 1
        moved = -(-lows // unit) * unit - self.most, highs // unit * unit + (unit - 1 - self.least)
        # Open ends stay.
        return np.where(abs(lows) > _NEAR, lows, moved[0]), np.where(abs(highs) > _NEAR, highs, moved[1])


def as_instants(operands: Values, in_any_zone: bool = True) -> Values | None:
    """As they compare with an instant. None unless all are such, or null."""
    if isinstance(operands, pa.TimestampArray):
        return operands
    if isinstance(operands, pa.DictionaryArray | pa.LargeStringArray) and not operands.null_count:
        epochs, _, forms = readings_of(operands)
        return pa.array(epochs, pa.timestamp("ns")) if forms.min() > OTHER else None
    if isinstance(operands, pa.Array):
        return None
    found: list[Any] = [read_like(each, "date") or each if type(each) is str else each for each in operands]
    fits = all(each is None or (sort_of(each) == "date" and abs(each.epoch) < _NEAR) for each in found)
    return found if fits and (in_any_zone or str not in {type(getattr(each, "zone", 0)) for each in found}) else None
