"""The table of access tokens. It holds their digests, never the tokens."""

from datetime import datetime
from typing import NamedTuple

from psycopg import errors

from motifbase.model.access import Role
from motifbase.model.errors import Conflict, NotFound
from motifbase.storage.postgres.database import Database


class TokenRecord(NamedTuple):
    digest: bytes
    name: str
    role: str
    created_at: datetime
    revoked_at: datetime | None


_COLUMNS = ", ".join(TokenRecord._fields)


def read_all(database: Database) -> list[TokenRecord]:
    rows = database.fetch(f"SELECT {_COLUMNS} FROM motifbase.tokens ORDER BY name, created_at")
    return [TokenRecord(*row) for row in rows]


def insert(database: Database, digest: bytes, name: str, role: Role) -> TokenRecord:
    statement = f"INSERT INTO motifbase.tokens (digest, name, role) VALUES (%s, %s, %s) RETURNING {_COLUMNS}"
    try:
        with database.transaction() as transaction:
            [row] = transaction.connection.execute(statement, [digest, name, role.value])
    except errors.UniqueViolation:
        raise Conflict(
            f"A token named {name!r} is in force. Revoke it first, or choose another name.", "name_taken"
        ) from None
    return TokenRecord(*row)


def revoke(database: Database, name: str) -> TokenRecord:
    statement = (
        f"UPDATE motifbase.tokens SET revoked_at = now() WHERE name = %s AND revoked_at IS NULL RETURNING {_COLUMNS}"
    )
    with database.transaction() as transaction:
        row = transaction.connection.execute(statement, [name]).fetchone()
    if row is None:
        raise NotFound(
            f"No token named {name!r} is in force. `motifbase token list` lists the tokens.", "unknown_token"
        )
    return TokenRecord(*row)


def delete_all(database: Database) -> int:
    with database.transaction() as transaction:
        return transaction.connection.execute("DELETE FROM motifbase.tokens").rowcount
