"""Long work as a generator of short steps, so that its driver can take turns, keep a deadline and give up."""

from collections.abc import Generator
from enum import Enum
from typing import TypeVar

from motifbase.model.errors import TooLarge
from motifbase.model.limits import MIB, Limits

Result = TypeVar("Result")

# Array elements that a kernel may visit before it returns: a few milliseconds
BUDGET = 1_000_000


class Next(Enum):
    """What a step says of the one after it. The first step of all is LONG."""

    SHORT = "a few milliseconds of compiled work"
    LONG = "a pass over whole graphs, or a wait for another process"


Steps = Generator[Next, None, Result]


def finish(steps: Steps[Result]) -> Result:
    """Take all the steps on this thread."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def require_memory(needed: int, limits: Limits, what: str, mend: str = "compare smaller graphs") -> None:
    if needed > limits.max_search_bytes:
        raise TooLarge(
            f"{what} would take {needed / MIB:,.1f} MiB, and a search may use {limits.max_search_bytes / MIB:,.1f} MiB."
            f" Raise MOTIFBASE_MAX_SEARCH_BYTES, or {mend}."
        )
