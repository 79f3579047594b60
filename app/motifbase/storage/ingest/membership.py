"""Which member each vertex of an import belongs to, and the members' rows."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.assembly.staging import CHUNK_ROWS, Staging, storable
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.member_ids import escaped_names, split_ids
from motifbase.storage.ingest.binary_copy import Column, Jsonb

_IDS_AT_ONCE = 1 << 22


class Membership:
    columns = ("start", "position", "stop", "name", "properties")

    def __init__(self, staging: Staging, ids: pa.Array) -> None:
        self._properties = staging.member_properties
        self._names = storable(pa.concat_arrays([pa.array([], pa.large_string()), *staging.member_names]), "name")
        prefixes, self.count = escaped_names(self._names), len(self._names)
        # By staged number
        self._members: Int32s = np.empty(len(ids), np.int32)
        for first in range(0, len(ids), _IDS_AT_ONCE):
            found = pc.index_in(split_ids(ids[first : first + _IDS_AT_ONCE])[0], prefixes)
            self._members[first : first + _IDS_AT_ONCE] = found.to_numpy()

    def grouped(self, order: Int64s) -> Int64s:
        """Member by member, and within each in this order."""
        return order[self._members[order].argsort(kind="stable")]

    def chunks(self) -> Iterator[list[Column]]:
        cuts = np.append(0, np.bincount(self._members, minlength=self.count).cumsum()).astype(np.int32)

        def columns(rows: Int64s, properties: pa.Array) -> list[Column]:
            return [cuts[rows], rows.astype(np.int64) + 1, cuts[rows + 1], self._names.take(rows), Jsonb(properties)]

        waiting = np.ones(self.count, np.bool_)
        for rows, properties in self._properties.chunks():
            waiting[rows] = False
            yield columns(rows, properties)
        for first in range(0, self.count, CHUNK_ROWS):
            rows = np.flatnonzero(waiting[first : first + CHUNK_ROWS]) + first
            yield columns(rows, pa.nulls(len(rows), pa.large_string()))
