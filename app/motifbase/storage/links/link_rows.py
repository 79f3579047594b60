"""What each row of the source has become in a linked graph: compared with the source, and kept in step with edits."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from psycopg import sql

from motifbase.assembly.edge_ends import pack
from motifbase.model.importing import EdgeBatch, VertexBatch
from motifbase.storage.edits.editing import Editor
from motifbase.storage.graphs.repository import Repository
from motifbase.storage.ingest.binary_copy import copy_rows, json_array, text_array
from motifbase.storage.links.parts import Key, Part, Rows
from motifbase.storage.links.tracking import Change, ReloadNeeded
from motifbase.storage.postgres.connections import Connection

_OF_PART = "motifbase.link_rows WHERE graph_key = {key} AND part = %s::int4"
# One probe of the index for each key, whatever the planner believes of a graph that is new to its statistics
_FORGET = (
    "DELETE FROM motifbase.link_rows WHERE ctid = ANY(ARRAY("
    f"SELECT (SELECT ctid FROM {_OF_PART} AND key = wanted) FROM unnest(%b::text[]) wanted))"
)
# Edges that are equal in all can stand for each other. So a row's edge is any that has its ends, label and properties.
_FORGET_EDGES = f"""
WITH gone AS ({_FORGET} RETURNING source, target, properties_digest)
SELECT source, target, near, far, ordinal FROM (
    SELECT *, count(*) FILTER (WHERE ordinal IS NULL) OVER equal AS wanted,
        row_number() OVER (equal ORDER BY ordinal DESC NULLS LAST) AS copy
    FROM (
        SELECT *, NULL::int4 AS near, NULL::int4 AS far, NULL::int4 AS ordinal FROM gone
        UNION ALL SELECT * FROM (SELECT DISTINCT source, target FROM gone) pairs, LATERAL (
            SELECT md5(properties::text)::uuid, source, target, ordinal FROM {{edges}}
            WHERE source = (SELECT number FROM {{vertices}} WHERE id = pairs.source)
            AND target = (SELECT number FROM {{vertices}} WHERE id = pairs.target)
            AND label = (SELECT code FROM {{labels}} WHERE name = %b::text) OFFSET 0
        ) stored
    ) both_sides WINDOW equal AS (PARTITION BY source, target, properties_digest)
) numbered WHERE copy <= wanted
"""
# A vertex without a label has no row, and is there only while an edge names it.
_NAMED_BY_NOTHING = """
SELECT id FROM {vertices} vertex WHERE id = ANY(%b::text[]) AND label IS NULL
AND NOT EXISTS (SELECT FROM {edges} WHERE source = vertex.number OFFSET 0)
AND NOT EXISTS (SELECT FROM {edges} WHERE target = vertex.number OFFSET 0)
"""


def batch_of(part: Part, rows: Rows) -> VertexBatch | EdgeBatch:
    labels = pa.array([part.label], pa.string()).take(np.zeros(len(rows.keys), np.int32))
    if part.gives_edges:
        return EdgeBatch(rows.sources, rows.targets, labels, rows.properties)
    return VertexBatch(rows.sources, labels, rows.properties)


def remember(graph: Repository, part: Part, rows: Rows) -> None:
    graph.run(
        "INSERT INTO motifbase.link_rows (graph_key, part, key, digest, source, target, properties_digest) "
        "SELECT {key}, %s::int4, unnest(%b::text[]), unnest(%b::text[])::uuid, unnest(%b::text[]), unnest(%b::text[]), "
        "md5(unnest(%b::jsonb[])::text)::uuid",
        part.number,
        *map(text_array, rows[:4]),
        json_array(rows.properties if part.gives_edges else None),
    )


def differing_keys(session: Connection, graph_key: int, part: Part, most: int) -> set[Key]:
    """Of the rows that the source has added, changed or removed. The database compares, so memory does not grow."""
    session.execute('CREATE TEMP TABLE IF NOT EXISTS listed (key text COLLATE "C", digest text) ON COMMIT DELETE ROWS')
    with session.transaction():
        copy_rows(session, sql.Identifier("listed"), ["key", "digest"], part.digests(), frozen=False)
        found = session.execute(
            "WITH differing AS MATERIALIZED (SELECT key FROM listed FULL JOIN (SELECT key, digest FROM "
            "motifbase.link_rows WHERE graph_key = %s AND part = %s) known USING (key) "
            "WHERE listed.digest::uuid IS DISTINCT FROM known.digest) SELECT key::text[] FROM differing LIMIT %s",
            [graph_key, part.number, most],
            prepare=False,
        )
        return {tuple(key) for (key,) in found}


def apply_changes(editor: Editor, changes: Sequence[Change]) -> None:
    """Vertices come before edges. A row whose digest is as before changes nothing."""
    # The ids that may have lost their last reason to be there
    loose: set[str] = set()
    for part, keys, batches in changes:
        stale = _digests(editor.graph, part, keys, batches)
        fresh = []
        for rows in batches:
            digests = dict(zip(rows.keys.to_pylist(), rows.digests.to_pylist(), strict=True))
            unchanged = [key for key, digest in digests.items() if stale.get(key) == digest]
            for key in unchanged:
                del stale[key]
            if len(unchanged) < len(digests):
                is_fresh = pc.invert(pc.is_in(rows.keys, pa.array(unchanged, pa.string())))
                fresh.append(Rows._make(column.filter(is_fresh) for column in rows))
        if stale and part.gives_edges:
            loose |= _remove_edges(editor, part, list(stale))
        elif stale:
            loose |= _empty_vertices(editor, part, list(stale), fresh)
        for rows in fresh:
            remember(editor.graph, part, rows)
            if isinstance(batch := batch_of(part, rows), EdgeBatch):
                editor.put_edges(batch, None)
            else:
                editor.put_vertices(batch, whole=True)
    if loose and (unnamed := editor.graph.run(_NAMED_BY_NOTHING, list(loose))):
        editor.remove_vertices(pa.array([vertex for (vertex,) in unnamed], pa.string()))


def _digests(graph: Repository, part: Part, keys: set[Key], batches: list[Rows]) -> dict[str, str]:
    """A key that was asked for may have found a row that spells it otherwise, as 1.0 finds 1.00."""
    columns = list(map(list, zip(*keys, strict=True)))
    names, arrays = ", ".join(f"k{place}" for place in range(len(columns))), ", ".join(["%b::text[]"] * len(columns))
    rows = graph.run(
        f"SELECT key, digest FROM (SELECT ARRAY[{names}]::text FROM unnest({arrays}) given ({names}) "
        "UNION SELECT unnest(%b::text[])) asked (wanted), "
        f"LATERAL (SELECT key, digest FROM {_OF_PART} AND key = wanted OFFSET 0) found",
        *columns,
        [key for rows in batches for key in rows.keys.to_pylist()],
        part.number,
    )
    return {key: digest.hex for key, digest in rows}


def _empty_vertices(editor: Editor, part: Part, keys: list[str], fresh: list[Rows]) -> set[str]:
    """Gives the ids that have lost their rows."""
    ids = {vertex for (vertex,) in editor.graph.run(f"{_FORGET} RETURNING source", part.number, keys)}
    if ids := ids.difference(*(rows.sources.to_pylist() for rows in fresh)):
        editor.put_vertices(VertexBatch(pa.array(ids, pa.string())), whole=True)
    return ids


def _remove_edges(editor: Editor, part: Part, keys: list[str]) -> set[str]:
    """Gives their ends."""
    found = editor.graph.run(_FORGET_EDGES, part.number, keys, part.label)
    if any(row[-1] is None for row in found):
        raise ReloadNeeded
    sources, targets, ordinals = np.array([row[2:] for row in found], np.int32).T
    editor.edges.remove_numbered(pack(sources, targets), ordinals)
    return {end for row in found for end in row[:2]}
