"""Exit codes, and the message that goes with a failure."""

from enum import IntEnum
from typing import Any

from motifbase.client import errors as remote
from motifbase.model import errors
from motifbase.model.message_fields import error_fields


class ExitCode(IntEnum):
    OK = 0
    # The question was answered, with a no
    NO = 1
    BAD_INPUT = 2
    NOT_FOUND = 3
    CONFLICT = 4
    # What was printed is true, but may not be all or the best
    PARTIAL = 5
    # Trying again later may help
    UNAVAILABLE = 6
    NOT_ALLOWED = 7
    FAILED = 8
    # As a shell reports SIGINT and SIGPIPE
    INTERRUPTED = 130
    BROKEN_PIPE = 141


_CODES: dict[type[Exception], ExitCode] = {
    errors.InvalidInput: ExitCode.BAD_INPUT,
    errors.TooLarge: ExitCode.BAD_INPUT,
    errors.NotFound: ExitCode.NOT_FOUND,
    errors.Conflict: ExitCode.CONFLICT,
    errors.Busy: ExitCode.UNAVAILABLE,
    errors.Unavailable: ExitCode.UNAVAILABLE,
    remote.Unreachable: ExitCode.UNAVAILABLE,
    remote.BrokenStream: ExitCode.UNAVAILABLE,
    remote.NotAllowed: ExitCode.NOT_ALLOWED,
    remote.SearchTimeout: ExitCode.PARTIAL,
    FileNotFoundError: ExitCode.BAD_INPUT,
    IsADirectoryError: ExitCode.BAD_INPUT,
    PermissionError: ExitCode.BAD_INPUT,
}


def exit_code(error: Exception) -> ExitCode:
    return next((code for kind, code in _CODES.items() if isinstance(error, kind)), ExitCode.FAILED)


def problem(error: errors.MotifbaseError | OSError) -> dict[str, Any]:
    """The fields that the service's own problem would have."""
    if isinstance(error, OSError):
        reason = error.strerror or str(error)
        error = errors.MotifbaseError(f"{error.filename}: {reason}" if error.filename else reason, "system_error")
    as_sent = getattr(error, "problem", {})
    return {name: as_sent.get(name, value) for name, value in error_fields(error).items()}
