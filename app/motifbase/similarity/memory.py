"""Reserving a comparison's memory before it takes any."""

from motifbase.model.limits import Limits

# Peak bytes of encoding and of color refinement, for each edge and vertex
_BYTES_PER_ITEM = 160


def require_memory(needed: int, limits: Limits, what: str, advice: str) -> None:
    limits.memory.hold(what, advice, needed)


def require_room(size: int, limits: Limits) -> None:
    """For graphs of this many vertices and edges together."""
    limits.memory.hold("This comparison", "compare smaller graphs", size * _BYTES_PER_ITEM)
