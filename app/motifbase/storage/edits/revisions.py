"""Changes to the properties of vertices or edges, as columns of JSON."""

import json
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.values import to_json
from motifbase.model.arrays import Bools, Int64s
from motifbase.model.graph import Properties
from motifbase.storage.ingest.binary_copy import json_array
from motifbase.storage.postgres.calls import Encoded
from motifbase.storage.postgres.packing import nullable


class Revision(NamedTuple):
    """For each row an object of the properties to set, and a list of the names to remove. Any may be null."""

    given: pa.Array | None
    removed: pa.Array | None = None
    # Whether all others are removed too
    is_whole: bool = False

    def parameters(self) -> tuple[Encoded, Encoded]:
        return json_array(self.given), json_array(self.removed)

    @property
    def sql(self) -> str:
        """The new properties of the row `stored`, from the columns `more` and `fewer` that `parameters` give."""
        joined = "coalesce(stored.properties || more, more, stored.properties)"
        revised = "more" if self.is_whole else f"{joined} - ARRAY(SELECT jsonb_array_elements_text(fewer))"
        return f"nullif({revised}, '{{{{}}}}')"

    @property
    def differs_sql(self) -> str:
        """As texts, since jsonb takes 1 and 1.0 for equal."""
        return f"{self.sql}::text IS DISTINCT FROM stored.properties::text"


def are_given(properties: pa.Array | None, count: int) -> Bools:
    return np.zeros(count, np.bool_) if properties is None else properties.is_valid().to_numpy(zero_copy_only=False)


def taken(properties: pa.Array | None, rows: np.ndarray) -> pa.Array | None:
    return None if properties is None else properties.take(rows)


def last_rows(groups: np.ndarray, count: int, among: Bools) -> Int64s:
    """Of each of so many groups, or -1 if it has none among these."""
    last = np.full(count, -1)
    np.maximum.at(last, groups[among], among.nonzero()[0])
    return last


def folded(properties: pa.Array | None, groups: np.ndarray, count: int, whole: bool) -> pa.Array | None:
    """For each of so many groups, what its rows come to when they are put in turn."""
    if properties is None:
        return None
    counts = are_given(properties, len(groups)) | whole
    last = properties.take(nullable(last_rows(groups, count, counts)))
    is_repeated = np.bincount(groups[counts], minlength=count) > 1
    if whole or not is_repeated.any():
        return last
    rows, joined = counts & is_repeated[groups], defaultdict[int, Properties](dict)
    for group, text in zip(groups[rows].tolist(), properties.filter(rows).to_pylist(), strict=True):
        joined[group] |= json.loads(text)
    texts = pa.array([to_json(joined[group]) for group in sorted(joined)], last.type)
    return pc.replace_with_mask(last, pa.array(is_repeated), texts)
