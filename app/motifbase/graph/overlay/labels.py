"""The labels that the vertices, or the edges, of one version have."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from motifbase.graph.properties.label_codes import LabelCodes
from motifbase.model.arrays import NO_LABEL, Int32s, Int64s
from motifbase.model.labels import LabelSet, members_of

_CODES_AT_ONCE = 1 << 22


class LabelsInUse:
    def __init__(self, labels: Sequence[LabelSet], codes: LabelCodes, uses: Int64s) -> None:
        """`uses` counts the elements that have each code."""
        self._labels, self._codes, self.uses = labels, codes, uses

    def __contains__(self, name: str) -> bool:
        return bool(self.uses[self._codes.meeting(name)].any())

    def __iter__(self) -> Iterator[str]:
        return iter({name for labels in compress(self._labels, self.uses.tolist()) for name in members_of(labels)})

    def patched(self, labels: Sequence[LabelSet], codes: LabelCodes, lost: Int32s, gained: Int32s) -> "LabelsInUse":
        if not labels:
            return self
        uses = count_uses(gained, len(labels)) - count_uses(lost, len(labels))
        uses[: len(self.uses)] += self.uses
        return LabelsInUse(labels, codes, uses)


def count_uses(codes: Int32s | None, code_count: int) -> Int64s:
    uses = np.zeros(code_count, np.int64)
    if codes is not None and code_count:
        for first in range(0, len(codes), _CODES_AT_ONCE):
            uses += np.bincount(codes[first : first + _CODES_AT_ONCE] - NO_LABEL, minlength=1 + code_count)[1:]
    return uses
