"""Keeps a watched graph's rows as they were before each edit, so that watches can still see the versions between."""

from collections.abc import Sequence

from motifbase.model.arrays import NO_LABEL, Int32s
from motifbase.model.watches import VERTEX
from motifbase.storage.graphs.catalog import Held
from motifbase.storage.graphs.members import named_sql
from motifbase.storage.graphs.repository import Repository
from motifbase.storage.postgres.connections import EDITED

# In place of a target, beside the first number of a member that was removed
MEMBER, MEMBER_SQL = -2, "json_build_array(stop, name, coalesce(properties::text, json_build_object()::text))::text"
_ROWS = f"SELECT coalesce(json_agg(json_build_array(%s, coalesce(label, {NO_LABEL}), properties) %s)::text, '[]') FROM"
# The present Image of `touched`
IMAGE_SQL = (
    f"CASE touched.target WHEN {VERTEX} THEN ({_ROWS % ('id', '')} {{vertices}} WHERE number = touched.source) "
    f"ELSE ({_ROWS % ('ordinal', 'ORDER BY ordinal')} {{edges}} edge "
    "WHERE edge.source = touched.source AND edge.target = touched.target) END"
)


class Journal:
    """Of the version after `held`'s. A key may be named again, or be left unchanged: only its first state is kept.

    Its statements are queued on `graph`. So they must be run, or flushed, before rows change in any other way (COPY).
    """

    def __init__(self, graph: Repository, held: Held) -> None:
        self._graph, self._held = graph, held

    def keep_vertices(self, numbers: Int32s) -> None:
        """Before they are added, removed, or given other labels or properties. Degrees do not matter."""
        self._keep(IMAGE_SQL, f"(SELECT unnest(%s::int4[]), {VERTEX})", numbers)

    def keep_pairs(self, sources: Int32s, targets: Int32s) -> None:
        """Before edges between these ends, as `Repository.stored_ends` has them, are added, removed or changed."""
        self._keep(IMAGE_SQL, "unnest(%s::int4[], %s::int4[])", sources, targets)

    def keep_members(self, names: Sequence[str]) -> None:
        """Before they are removed."""
        named = f"motifbase.members ON graph_key = {{key}} AND {named_sql('asked')} AND stop > start"
        members = f"(SELECT start, {MEMBER}, {MEMBER_SQL} AS image FROM unnest(%b::text[]) asked JOIN {named})"
        self._keep("image", members, list(names))

    def finish(self) -> None:
        """Once for each version."""
        if self._held.is_watched:
            self._graph.queue(f"SELECT FROM pg_notify('{EDITED}', %s)", self._held.name)

    def _keep(self, image: str, keys: str, *values: object) -> None:
        if self._held.is_watched:
            self._graph.queue(
                f"INSERT INTO motifbase.journal SELECT {{key}}, source, target, %s::int8, {image} "
                f"FROM {keys} touched (source, target) ON CONFLICT DO NOTHING",
                self._held.version + 1,
                *values,
            )
