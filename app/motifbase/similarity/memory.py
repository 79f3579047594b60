"""Refusing a comparison that would not fit in memory, before it takes any."""

from motifbase.model.errors import TooLarge
from motifbase.model.limits import MIB, Limits
from motifbase.model.messages import hinted

# Peak bytes of encoding and of color refinement, for each edge and vertex
_BYTES_PER_ITEM = 160


def require_memory(needed: int, limits: Limits, what: str, advice: str = "compare smaller graphs") -> None:
    if needed > limits.max_search_bytes:
        cause = (
            f"{what} would take {needed / MIB:,.1f} MiB, and a search may use {limits.max_search_bytes / MIB:,.1f} MiB."
        )
        raise TooLarge(hinted("{} Raise {MOTIFBASE_MAX_SEARCH_BYTES}, or {}.", cause, advice), "search_memory")


def require_room(size: int, limits: Limits) -> None:
    """Refuse graphs of this many vertices and edges together, if they cannot be encoded."""
    require_memory(size * _BYTES_PER_ITEM, limits, f"Comparing {size:,} vertices and edges")
