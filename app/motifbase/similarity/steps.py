"""Long work as a generator of short steps, so that its driver can take turns, keep a deadline and give up."""

from typing import TypeVar

from motifbase.model.errors import TooLarge
from motifbase.model.limits import MIB, Limits

Result = TypeVar("Result")

# Array elements that a kernel may visit before it returns: a few milliseconds
BUDGET = 1_000_000


def require_memory(needed: int, limits: Limits, what: str, mend: str = "compare smaller graphs") -> None:
    if needed > limits.max_search_bytes:
        raise TooLarge(
            f"{what} would take {needed / MIB:,.1f} MiB, and a search may use {limits.max_search_bytes / MIB:,.1f} MiB."
            f" Raise MOTIFBASE_MAX_SEARCH_BYTES, or {mend}."
        )
