"""What Dask runs. The scheduler imports this module too, so the heavy imports wait for a worker's call."""

import time
from typing import Any

# A worker's heart beats twice a second, and more slowly in a large cluster. Dask itself waits five minutes.
_SILENT_SECONDS, _MORE_FOR_EACH_WORKER = 3.0, 0.02


def threads_at_work(dask_scheduler: Any) -> dict[str, int]:
    """For each worker. One that is frozen or cut off, or has paused for lack of memory, has none."""
    workers = dask_scheduler.workers
    long_ago = time.time() - _SILENT_SECONDS - _MORE_FOR_EACH_WORKER * len(workers)
    return {
        address: worker.nthreads if worker in dask_scheduler.running and worker.last_seen > long_ago else 0
        for address, worker in workers.items()
    }


def take_turn(assignment: bytes, key: str, bookmark: list[int], database_url: Any) -> Any:
    from motifbase.service.cluster.sessions import SESSIONS

    return SESSIONS.take_turn(assignment, key, bookmark, database_url)


def end_searches(keys: list[str]) -> None:
    from motifbase.service.cluster.sessions import SESSIONS

    SESSIONS.end(keys)
