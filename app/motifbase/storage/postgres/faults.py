"""Which of the server's errors are its own state, and no fault of a statement.

They go by SQLSTATE. psycopg's classes do not follow it: DiskFull is a sibling of InsufficientResources, not a subclass.
"""

import psycopg

from motifbase.model.errors import Busy, TimedOut, TooLarge, Unavailable

_CANCELLED, _READ_ONLY, _LOCKED, _ABORTED = "57014", "25006", "55P03", "25P02"
# An allocation beyond 1 GB has no code of its own.
_OVERSIZED, _ALLOCATION = "54000", "invalid memory alloc request size"
_LASTING = ("53100", "53400", "58", "XX")
# By whole code, or else by class
_WORDS = {
    "08": "The connection to the database failed: {}. Try again shortly.",
    "40": "The database undid the transaction: {}. Try again.",
    "53": "The database is short of resources: {}. Try again, or give it more.",
    "53100": "The database's disk is full: {}. Free some space, or delete graphs or jobs.",
    "57": "The database ended the session: {}. Try again shortly.",
    "58": "The database cannot use its files: {}. See its log.",
    "XX001": "The database's data is damaged: {}. Restore a backup.",
    "XX002": "An index of the database is damaged: {}. Rebuild it with REINDEX.",
}


class ReadOnly(Unavailable):
    code = "database_read_only"

    def __init__(self) -> None:
        super().__init__(
            "The database is read-only: it is a standby, or default_transaction_read_only is on. Nothing was changed. "
            "Send changes to a service on the primary, or try again once this database is writable.",
        )


class Broken(Unavailable):
    """It lasts until someone repairs it, so a job does not try again."""

    code = "database_broken"


class Locked(Busy):
    code = "table_locked"

    def __init__(self) -> None:
        super().__init__(
            "A table that this needs is locked by maintenance, such as VACUUM FULL, REINDEX or ALTER TABLE. "
            "Try again once that is over."
        )


class Oversized(TooLarge):
    def __init__(self, cause: str) -> None:
        super().__init__(
            f"This passes a limit of PostgreSQL, such as that of 1 GB for one value: {cause}. Ask for less at a time."
        )
        self.cause = cause


class Silent(Unavailable):
    code = "database_unavailable"

    def __init__(self) -> None:
        super().__init__("The database does not answer. Try again shortly.")


def lost() -> Unavailable:
    return Unavailable("The connection to the database was lost. Try again shortly.", "database_unavailable")


class Faults:
    """One connection's."""

    # Whoever reads a user's database has other words for its locks and limits.
    is_own_database = False
    _code = _message = ""

    def in_our_words(self, error: psycopg.Error, closed: bool) -> Exception | None:
        """None for an error that the statement's sender must deal with."""
        # Threads that share a transaction all hear what aborted it.
        if error.sqlstate != _ABORTED:
            self._code, self._message = error.sqlstate or "", error.diag.message_primary or ""
        if (code := self._code) == _CANCELLED:
            return TimedOut()
        if code == _READ_ONLY:
            return ReadOnly()
        if code == _LOCKED and self.is_own_database:
            return Locked()
        if (code == _OVERSIZED or self._message.startswith(_ALLOCATION)) and self.is_own_database:
            return Oversized(self._message)
        if words := _WORDS.get(code) or _WORDS.get(code[:2]):
            detail = words.format(self._message)
            return Broken(detail) if code.startswith(_LASTING) else Unavailable(detail, "database_unavailable")
        return lost() if closed or (not error.sqlstate and isinstance(error, psycopg.OperationalError)) else None
