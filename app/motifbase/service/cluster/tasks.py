"""What Dask runs. The scheduler imports this module too, so the heavy imports wait for a worker's call."""

from typing import Any


def take_turn(assignment: bytes, key: str, bookmark: list[int], database_url: Any) -> Any:
    from motifbase.service.cluster.sessions import SESSIONS

    return SESSIONS.take_turn(assignment, key, bookmark, database_url)


def end_searches(keys: list[str]) -> None:
    from motifbase.service.cluster.sessions import SESSIONS

    SESSIONS.end(keys)
