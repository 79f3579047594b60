"""Common subgraphs as a task of the executor, and their summary."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from concurrent import futures
from contextlib import suppress
from typing import Any, Generic, TypeVar

import pyarrow as pa

from motifbase.kernels.pausing import Pause
from motifbase.model.errors import TimedOut
from motifbase.questions.comparisons import Comparison, Fields
from motifbase.similarity.common.mappings import Mappings
from motifbase.similarity.common.search import CommonSubgraphs, Parameters

Written = TypeVar("Written")


class CommonSubgraphTask(ABC, Generic[Written]):
    """It is patient, because at the deadline a search for a largest one reports its best so far."""

    patient = True

    def __init__(self, run: Comparison, parameters: Parameters) -> None:
        self._run, self._parameters = run, parameters
        self._search: CommonSubgraphs | None = None
        self.threads: futures.Executor = run.executor.threads.computing
        self.finished = True

    async def open(self, left: Any, right: Any) -> None:
        """Refusals come from here, before any result."""
        run = self._run

        def prepare() -> CommonSubgraphs:
            graphs = run.read_pair(left, right)
            search = CommonSubgraphs(*graphs, self._parameters, run.bliss, run.limits, run.deadline)
            self._learn_ids(search.ids)
            return search

        with suppress(TimedOut):
            self._search = await run.executor.call(prepare)
            self.finished = self._search.status is not None

    def take_turn(self, seconds: float) -> Written:
        assert self._search
        found = self._search.advance()
        self.finished = self._search.status is not None
        pools = self._run.executor.threads
        self.threads = pools.blocking if self._search.pause is Pause.LONG else pools.computing
        return self._write(found)

    def summary(self) -> Fields:
        search = self._search
        summary: Fields = {
            "status": search.status if search else "timeout",
            "count": search.count if search else 0,
            "seconds": round(self._run.deadline.elapsed, 6),
            "algorithm": search.algorithm if search else self._parameters.algorithm,
            "states": search.states if search else 0,
        }
        return summary | ({"steps": search.steps} if search and search.steps is not None else {})

    @abstractmethod
    def _learn_ids(self, ids: Sequence[pa.Array]) -> None:
        """Those of the left graph and of the right, which the mappings give positions in."""

    @abstractmethod
    def _write(self, found: Mappings) -> Written: ...
