"""Which member each vertex of an import belongs to."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.assembly.staging import Staging, storable
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.member_ids import escaped_names, split_ids

_IDS_AT_ONCE = 1 << 22


class Membership:
    def __init__(self, staging: Staging, ids: pa.Array) -> None:
        self.rows = staging.members
        names = pa.concat_arrays([pa.array([], pa.large_string()), *(batch["name"] for batch in self.rows)])
        prefixes, self.count = escaped_names(storable(names, "name")), len(names)
        # By staged number
        self._members: Int32s = np.empty(len(ids), np.int32)
        for first in range(0, len(ids), _IDS_AT_ONCE):
            found = pc.index_in(split_ids(ids[first : first + _IDS_AT_ONCE])[0], prefixes)
            self._members[first : first + _IDS_AT_ONCE] = found.to_numpy()

    def grouped(self, order: Int64s) -> Int64s:
        """Member by member, and within each in this order."""
        return order[self._members[order].argsort(kind="stable")]

    def starts(self) -> Int32s:
        """Each member's first final number, and then the number of vertices."""
        return np.append(0, np.bincount(self._members, minlength=self.count).cumsum()).astype(np.int32)
