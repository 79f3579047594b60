"""Keys for a column to which edits have brought texts that lie between the loaded ones.

A loaded text's rank is the high half of a key. Another text has that of the loaded one before it, and in the low half
its own rank among the texts that edits have set, plus 1. To find those takes a pass over all edits since the load.
"""

from typing import Any, cast

import numpy as np
import pyarrow as pa

from motifbase.execution.columns import Column, decoded, typed
from motifbase.execution.fusion.assembler import Assembler, Unfit, Value
from motifbase.execution.fusion.kernels.instructions import Op, Sign
from motifbase.execution.fusion.kinds import Kind
from motifbase.graph.indexes.candidates import NO_INT64S
from motifbase.graph.indexes.properties import TypedKeys
from motifbase.graph.indexes.scales import ABSENT, Scale, TextScale
from motifbase.model.arrays import Int64s

_HIGH = 1 << 32


class _Scale(Scale):
    def __init__(self, loaded: TextScale, later: TextScale) -> None:
        self.sort, self.loaded, self.later = "text", loaded, later

    def around(self, value: Any) -> tuple[int, int]:
        floor, ceiling = self.loaded.around(value)
        low, high = (-1, -1) if floor == ceiling else self.later.around(value)
        return floor * _HIGH + low + 1, floor * _HIGH + high + 1


class EditedText(Kind):
    scale: _Scale

    def __init__(self, column: TypedKeys) -> None:
        keys, loaded = column.keys, cast(TextScale, column.scale)
        given = keys.keys != ABSENT
        if not isinstance(texts := typed(column.column.take(keys.items[given])), pa.Array):
            raise Unfit
        coded = decoded(texts).cast(pa.large_string()).dictionary_encode()
        super().__init__(_Scale(loaded, later := TextScale(coded.dictionary)), is_ordered=True)
        (floors, ceilings), codes = loaded.around_all(coded.dictionary), coded.indices.to_numpy()
        highs, lows = np.full((2, len(given)), ABSENT)
        highs[given], lows[given] = floors[codes], ((later.ranks + 1) * (floors != ceilings))[codes]
        self._highs, self._lows = keys._replace(keys=highs), keys._replace(loaded=NO_INT64S, keys=lows)

    def read(self, asm: Assembler, items: Value) -> Value:
        high, low = (asm.compute(Op.READ, asm.put(keys), items) for keys in (self._highs, self._lows))
        high = asm.compute(Op.OF_INTEGERS, high, asm.constant(_HIGH), Sign.TIMES)
        low = asm.compute(Op.CHOOSE, low, low, asm.constant(0))
        return asm.compute(Op.OF_INTEGERS, high, low, Sign.PLUS, kind=self)

    def column(self, keys: Int64s) -> Column:
        scales, (highs, lows), rows = (
            (self.scale.loaded, self.scale.later),
            np.divmod(keys, _HIGH),
            np.arange(len(keys)),
        )
        ranks = zip(scales, (highs, lows - 1), strict=True)
        both = pa.concat_arrays([scale.dictionary.take(scale.order.take(each, mode="clip")) for scale, each in ranks])
        return both.take(pa.array(rows + len(keys) * (lows > 0), mask=keys == ABSENT))
