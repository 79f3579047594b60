"""A watch's events, as lines of JSON. They are stored together with the version that it has reached."""

from collections.abc import Sequence
from typing import NamedTuple

from motifbase.storage.postgres.connections import ADVANCED
from motifbase.storage.postgres.database import Database
from motifbase.storage.watches.records import COLUMNS_SQL, TABLES_SQL, Watch

CHUNKS_AT_ONCE = 64
# Beside a chunk's lines
_ROW_BYTES = 64
# After a crash of the database the same events are worked out again, so the commit need not wait for the disk.
_ADVANCE = f"""
WITH advanced AS (
    UPDATE motifbase.watches SET version = %(version)s, since = greatest(since, %(since)s), detail = NULL,
        event_bytes = event_bytes + %(bytes)s
    WHERE id = %(id)s AND version = %(earlier)s AND code IS NULL RETURNING id, graph, event_bytes
), stored AS (
    INSERT INTO motifbase.events
    SELECT id, chunks.* FROM advanced, unnest(%(versions)s::int8[], %(lasts)s::int4[], %(lines)b::bytea[]) chunks
)
SELECT event_bytes FROM advanced, pg_notify('{ADVANCED}', graph), set_config('synchronous_commit', 'off', true)
"""
_EXPIRE = f"""
WITH cut AS (
    SELECT greatest(%(since)s, max(version)) AS version FROM (
        SELECT version, sum({_ROW_BYTES} + length(lines)) OVER (ORDER BY version DESC) AS bytes
        FROM motifbase.events WHERE watch = %(id)s
    ) newer WHERE bytes > %(bytes)s AND version < %(version)s
), gone AS (
    DELETE FROM motifbase.events USING cut WHERE watch = %(id)s AND events.version <= cut.version
    RETURNING {_ROW_BYTES} + length(lines) AS bytes
)
UPDATE motifbase.watches SET since = greatest(since, cut.version),
    event_bytes = event_bytes - (SELECT coalesce(sum(bytes), 0) FROM gone)
FROM cut WHERE id = %(id)s RETURNING since
"""


class Chunk(NamedTuple):
    version: int
    # The place of its last event among those of the version, from 1
    last: int
    lines: bytes


def advance(
    database: Database, watch: Watch, version: int, since: int, chunks: Sequence[Chunk], most_bytes: int
) -> bool:
    """False, with nothing stored, if the watch is no longer where it was. The oldest events make room."""
    versions, lasts, lines = map(list, zip(*chunks, strict=True)) if chunks else ([], [], [])
    values = {"id": watch.id, "earlier": watch.version, "version": version, "since": since}
    size = sum(_ROW_BYTES + len(each.lines) for each in chunks)
    rows = database.fetch(_ADVANCE, values | {"bytes": size, "versions": versions, "lasts": lasts, "lines": lines})
    if rows and (rows[0][0] > most_bytes or since > watch.since):
        # With some to spare, since it reads them all
        database.fetch(_EXPIRE, values | {"bytes": most_bytes * 7 // 8})
    return bool(rows)


def read_after(
    database: Database, graph: str, name: str, version: int, place: int, until: int
) -> tuple[Watch, list[Chunk]] | None:
    """The watch, and at that same moment the first chunks that go beyond this place in this version."""
    rows = database.fetch(
        f"SELECT {COLUMNS_SQL}, chunks.* FROM {TABLES_SQL} LEFT JOIN LATERAL ("
        "SELECT version, last, lines FROM motifbase.events WHERE watch = id AND (version, last) > (%s, %s) "
        f"AND version <= %s ORDER BY version, last LIMIT {CHUNKS_AT_ONCE}"
        ") chunks ON true WHERE graph = %s AND watches.name = %s",
        [version, place, until, graph, name],
    )
    return (Watch(*rows[0][:-3]), sorted(Chunk(*row[-3:]) for row in rows if row[-1])) if rows else None
