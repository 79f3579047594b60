"""Access tokens: making and revoking them, and telling whose one is without asking the database."""

import hashlib
import math
import re
import secrets
import time
from typing import Any, NamedTuple

from motifbase.model.access import Principal, Role
from motifbase.model.errors import InvalidInput
from motifbase.service.runtime import Runtime
from motifbase.storage import tokens

# No process trusts an older reading of the table, so a change holds everywhere this long after its commit.
TRUST_SECONDS = 1.0
_REFRESH_SECONDS = 0.4
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.@-]{0,62}")


def create_token(runtime: Runtime, name: str, role: Role) -> dict[str, Any]:
    """The answer's `token` cannot be had again."""
    token = f"mb_{secrets.token_urlsafe(32)}"
    record = tokens.insert(runtime.database, _digest(token.encode()), _checked(name), role)
    return _describe(record) | {"token": token}


def list_tokens(runtime: Runtime) -> list[dict[str, Any]]:
    return [_describe(record) for record in tokens.read_all(runtime.database)]


def revoke_token(runtime: Runtime, name: str) -> dict[str, Any]:
    """Its record stays, so that revoking the last token locks the service rather than opens it."""
    return _describe(tokens.revoke(runtime.database, _checked(name)))


def reset_tokens(runtime: Runtime) -> int:
    """Forget all tokens, as if none had ever been made."""
    return tokens.delete_all(runtime.database)


class KnownTokens(NamedTuple):
    read_at: float
    # Whether a token was ever made
    required: bool
    principals: dict[bytes, Principal]

    @property
    def is_fresh(self) -> bool:
        return time.monotonic() - self.read_at < TRUST_SECONDS

    def holder(self, token: bytes) -> Principal | None:
        return self.principals.get(_digest(token))


class Keyring:
    """A part of the runtime that keeps `known` fresh for as long as the database answers."""

    def __init__(self, runtime: Runtime) -> None:
        self._database = runtime.database
        self.known = KnownTokens(-math.inf, True, {})
        self.refresh()
        runtime.duties.add("Reading tokens", self.refresh, _REFRESH_SECONDS)

    def refresh(self) -> KnownTokens:
        read_at = time.monotonic()
        records = tokens.read_all(self._database)
        principals = {each.digest: Principal(each.name, Role(each.role)) for each in records if not each.revoked_at}
        self.known = known = KnownTokens(read_at, bool(records), principals)
        return known


def _digest(token: bytes) -> bytes:
    # A token is 256 random bits, so a slow or salted hash would add nothing.
    return hashlib.sha256(token).digest()


def _checked(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise InvalidInput(f"A token's name must match {_NAME.pattern}, and {name[:100]!r} does not.")
    return name


def _describe(record: tokens.TokenRecord) -> dict[str, Any]:
    times = {"created_at": record.created_at, "revoked_at": record.revoked_at}
    return {"name": record.name, "role": record.role} | {
        name: moment and moment.isoformat(timespec="seconds") for name, moment in times.items()
    }
