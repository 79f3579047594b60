"""Reads the journal: what each version touched, as it was before and after."""

import json
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
import pyarrow as pa

from motifbase.assembly.columns.builder import parsed
from motifbase.model.arrays import MemberTable, Spans
from motifbase.model.labels import LabelSet
from motifbase.model.watches import Touch
from motifbase.storage.graphs.repository import Repository
from motifbase.storage.postgres.transactions import Snapshot
from motifbase.storage.watches.journal import IMAGE_SQL, MEMBER, MEMBER_SQL

# So many are read at once, unless one version has more. Beyond the second bound, to load the graph takes less memory.
TOUCHES_AT_ONCE, MOST_TOUCHES = 1024, 500_000

_SINCE = f"motifbase.journal touched WHERE graph_key = {{key}} AND version > %s::int8 AND target <> {MEMBER}"
# What a version made of a key is what the next version to touch it found.
_STEPS = f"""
SELECT version, source, target, image, coalesce((
    SELECT image FROM (
        SELECT * FROM motifbase.journal WHERE graph_key = {{key}}
        AND (source, target, version) > (touched.source, touched.target, touched.version)
        ORDER BY source, target, version LIMIT 1
    ) later WHERE later.source = touched.source AND later.target = touched.target
), {IMAGE_SQL})
FROM {_SINCE} AND version <= %s::int8 ORDER BY version LIMIT %s::int8
"""
_MEMBERS = f"""
SELECT * FROM (
    SELECT start, {MEMBER_SQL} FROM motifbase.members WHERE graph_key = {{key}} AND stop > start
    UNION ALL SELECT source, image FROM motifbase.journal WHERE graph_key = {{key}} AND target = {MEMBER}
) members WHERE start >= %s::int8 AND start < %s::int8 ORDER BY start
"""


class History:
    """Up to the snapshot's version."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._graph, self.info = Repository.of(snapshot), snapshot.info
        # The journal is mostly empty when its statistics are taken, and at other times very long.
        self._graph.queue("SELECT set_config('enable_seqscan', 'off', true), set_config('enable_sort', 'off', true)")

    def after(self, version: int) -> list[list[Touch]]:
        """What each of the next few versions touched. There are none if the first of them touched too much."""
        last = min(self.info.version, version + TOUCHES_AT_ONCE)
        rows = self._graph.run(_STEPS, version, last, TOUCHES_AT_ONCE)
        if len(rows) == TOUCHES_AT_ONCE and (last := rows[-1][0] - 1) == version:
            last += 1
            if self._graph.run(
                f"SELECT FROM {_SINCE} AND version = %s::int8 OFFSET {MOST_TOUCHES} LIMIT 1", version, last
            ):
                return []
            rows = self._graph.run(_STEPS, version, last, MOST_TOUCHES)
        by_version = {each: [row[1:] for row in own] for each, own in groupby(rows, itemgetter(0))}
        return [_touches(by_version.get(each, [])) for each in range(version + 1, last + 1)]

    def since(self, version: int) -> list[Touch]:
        """As if all later versions were one."""
        firsts = f"SELECT DISTINCT ON (source, target) * FROM {_SINCE} ORDER BY source, target, version"
        return _touches(self._graph.run(f"SELECT source, target, image, {IMAGE_SQL} FROM ({firsts}) touched", version))

    def labels(self, first: int) -> list[LabelSet]:
        """What the codes from this one on stand for."""
        rows = self._graph.run("SELECT name, members FROM {labels} WHERE code >= %s::int8 ORDER BY code", first)
        return [tuple(members) if members else name for name, members in rows]

    def members(self, first: int, stop: int, shift: int = 0) -> MemberTable | None:
        """Those that start within these numbers, also if they have been removed since. `shift` is added to numbers."""
        if not self.info.is_collection or first >= stop:
            return None
        rows = [(start, *json.loads(rest)) for start, rest in self._graph.run(_MEMBERS, first, stop)]
        spans = Spans(*(np.array([row[end] + shift for row in rows], np.int32) for end in (0, 1)))
        return MemberTable(spans, *(pa.array([row[text] for row in rows], pa.large_string()) for text in (2, 3)))


def _touches(rows: list[tuple[Any, ...]]) -> list[Touch]:
    """In the order of their ends."""
    images = iter(parsed([image for row in rows for image in row[2:]]))
    return sorted(Touch(source, target, next(images), next(images)) for source, target, _, _ in rows)
