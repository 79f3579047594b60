"""The service's connection to the Dask scheduler at MOTIFBASE_DASK_SCHEDULER."""

import importlib.util
import itertools
import logging
import math
import threading
import time
from contextlib import suppress
from typing import Any

from motifbase.execution.pipeline import Pipeline
from motifbase.model.errors import Unavailable
from motifbase.running.run import Run
from motifbase.service.cluster.remote import RemoteSearches, threads_at_work
from motifbase.service.runtime import Runtime

_ANSWER_SECONDS = 2.0
# How long the list of workers is trusted, and a scheduler that did not answer is left alone
_FRESH_SECONDS, _RETRY_SECONDS = 1.0, 10.0

logger = logging.getLogger(__name__)


class Cluster:
    """A part of the runtime. While the cluster has no worker or does not answer, searches run in this process."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._address = runtime, runtime.settings.dask_scheduler
        if self._address and not importlib.util.find_spec("distributed"):
            raise Unavailable("MOTIFBASE_DASK_SCHEDULER needs Dask. Install it: pip install 'motifbase[cluster]'")
        self._client: Any = None
        self._places: list[str] = []
        self._left_out: set[str] = set()
        self._look_again = -math.inf
        self._lock = threading.Lock()

    def searches(self, pipeline: Pipeline, run: Run, least: int = 0) -> RemoteSearches | None:
        """A search for each thread of the cluster, and at least `least`. None if the query is to stay here. Blocks."""
        # One root cannot be shared out, and a few embeddings are found sooner than a worker is reached.
        if (
            not (self._address and (plan := pipeline.lone_match))
            or plan.matcher.roots <= 1
            or not plan.problem.exhaustive
        ):
            return None
        with self._lock:
            if time.monotonic() >= self._look_again:
                self._look()
            client, places = self._client, self._places
        count = max(least, min(len(places), plan.matcher.roots))
        places = list(itertools.islice(itertools.cycle(places), count))
        return RemoteSearches(client, places, plan, run, self._runtime) if places else None

    def close(self) -> None:
        client, self._client, self._places = self._client, None, []
        if client:
            with suppress(Exception):
                client.close(timeout=_ANSWER_SECONDS)

    def _look(self) -> None:
        from distributed import Client

        try:
            self._client = self._client or Client(self._address, timeout=_ANSWER_SECONDS, set_as_default=False)
            threads = threads_at_work(self._client, _ANSWER_SECONDS)
        except Exception as error:
            logger.warning("The Dask scheduler at %s does not answer, so searches run here: %r", self._address, error)
            self.close()
            self._look_again = time.monotonic() + _RETRY_SECONDS
            return
        if not threads:
            logger.warning("The Dask cluster has no worker, so searches run here")
        earlier, self._left_out = self._left_out, {worker for worker, count in threads.items() if not count}
        for worker in self._left_out - earlier:
            logger.warning("Dask worker %s is silent or paused, and gets no searches while it is", worker)
        # Every worker's first thread comes before any one's second.
        turns = range(max(threads.values(), default=0))
        self._places = [worker for turn in turns for worker, count in threads.items() if turn < count]
        self._look_again = time.monotonic() + _FRESH_SECONDS
