"""Jobs and their results, as those who ask for them see them."""

import dataclasses
import re
import secrets
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from psycopg.types.json import Json

from motifbase.model import actions
from motifbase.model.errors import NotFound
from motifbase.model.graph import GraphInfo
from motifbase.model.queries.query import Status
from motifbase.storage.postgres.connections import Connection
from motifbase.storage.postgres.database import Database

# A study is stored as "comparison".
Kind = Literal["search", "query", "census", "comparison", "import"]
State = Literal["queued", "running", "done", "failed", "cancelled"]


@dataclass(frozen=True)
class Job:
    """A row of `jobs`, whose declaration explains the fields."""

    id: str
    number: int
    kind: Kind
    owner: str | None
    graph: str
    graph_key: int | None
    version: int | None
    request: dict[str, Any]
    state: State
    status: Status | None
    detail: str | None
    progress: float
    count: Decimal
    stored_bytes: int
    epoch: int
    attempts: int
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    outcome: str | None


class StoredChunk(NamedTuple):
    rows: int
    cells: bytes
    vertices: bytes


COLUMNS = ", ".join(field.name for field in dataclasses.fields(Job))
ENDING = "finished_at = now(), expires_at = now() + make_interval(secs => least(%(expiry)s, 3e9)), checkpoint = NULL"

_ID = re.compile(r"[0-9a-f]{16}")
_VISIBLE = "(expires_at IS NULL OR expires_at > now()) AND (%(owner)s::text IS NULL OR owner = %(owner)s)"


def insert(
    connection: Connection, kind: Kind, owner: str | None, graph: GraphInfo | str, request: dict[str, Any]
) -> Job:
    named = (graph, None, None) if isinstance(graph, str) else (graph.name, graph.key, graph.version)
    [row] = connection.execute(
        "INSERT INTO motifbase.jobs (id, kind, owner, graph, graph_key, version, request) "
        f"VALUES (%s, %s, %s, %s, %s, %s, %s) RETURNING {COLUMNS}",
        [secrets.token_hex(8), kind, owner, *named, Json(request)],
    )
    return Job(*row)


def find(database: Database, id: str, owner: str | None = None) -> Job:
    """With an `owner`, others' jobs are not found."""
    statement = f"SELECT {COLUMNS} FROM motifbase.jobs WHERE id = %(id)s AND {_VISIBLE}"
    rows = database.fetch(statement, {"id": id, "owner": owner}) if _ID.fullmatch(id) else []
    if not rows:
        raise NotFound(f"There is no job {id[:100]!r}; it may have expired. " + actions.LIST_JOBS, "unknown_job")
    return Job(*rows[0])


def newest(
    database: Database, owner: str | None, state: State | None, graph: str | None, before: int | None, limit: int
) -> list[Job]:
    """Without their outcomes, which may be long."""
    rows = database.fetch(
        f"SELECT {COLUMNS.replace('outcome', 'NULL')} FROM motifbase.jobs WHERE {_VISIBLE} "
        "AND state = coalesce(%(state)s, state) AND graph = coalesce(%(graph)s, graph) "
        "AND (%(before)s::bigint IS NULL OR number < %(before)s) ORDER BY number DESC LIMIT %(limit)s",
        {"owner": owner, "state": state, "graph": graph, "before": before, "limit": limit},
    )
    return [Job(*row) for row in rows]


def cancel(database: Database, id: str, expiry: float) -> None:
    """Its worker can write nothing from now on. An import that has all but published its graph is left to end."""
    database.fetch(
        f"UPDATE motifbase.jobs SET state = 'cancelled', {ENDING} "
        "WHERE id = %(id)s AND expires_at IS NULL AND NOT (kind = 'import' AND progress >= 1) RETURNING id",
        {"id": id, "expiry": expiry},
    )


def delete(database: Database, id: str) -> None:
    with database.transaction() as transaction:
        transaction.connection.execute("DELETE FROM motifbase.jobs WHERE id = %s", [id])


def delete_expired(database: Database) -> None:
    expired = "SELECT id FROM motifbase.jobs WHERE expires_at <= now() LIMIT 100"
    if database.fetch(expired):
        with database.transaction() as transaction:
            transaction.connection.execute(f"DELETE FROM motifbase.jobs WHERE id IN ({expired} FOR UPDATE SKIP LOCKED)")


def chunk_at(database: Database, job: Job, position: int) -> tuple[int, StoredChunk] | None:
    """The chunk that holds a result, and the position of its first. None if those results are gone."""
    with database.transaction() as transaction:
        row = transaction.connection.execute(
            "SELECT stop - rows, rows, cells, vertices FROM motifbase.job_results WHERE job = %(id)s "
            "AND stop > %(position)s AND (SELECT epoch FROM motifbase.jobs WHERE id = %(id)s) = %(epoch)s "
            "ORDER BY stop LIMIT 1",
            {"id": job.id, "position": position, "epoch": job.epoch},
            binary=True,
        ).fetchone()
    return (row[0], StoredChunk(*row[1:])) if row else None
