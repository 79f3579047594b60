"""Saves the vertices and edges that a read query returns as a new graph."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial

from motifbase.execution.sinks.sink import Sink
from motifbase.execution.sinks.subgraph import Selection, SelectionSink
from motifbase.model.errors import InvalidInput, TimedOut
from motifbase.model.graph import GraphInfo
from motifbase.model.importing import Batch, ImportReport
from motifbase.model.memory import Account
from motifbase.model.messages import hinted
from motifbase.model.queries.query import Summary
from motifbase.service.imports.loading import Watch, store_batches
from motifbase.service.queries.answer import Answer
from motifbase.service.queries.results import Results
from motifbase.service.queries.source import GraphSource
from motifbase.service.scheduling import Scheduler
from motifbase.storage.graphs.subgraph_batches import subgraph_batches


class Subgraph(Results):
    """A run selects it, and an import then reads it from the same version of the stored graph."""

    def __init__(self, name: str, replace: bool) -> None:
        self._name, self._replace = name, replace

    def sinks(self, source: GraphSource, memory: Account) -> Callable[[], Sink]:
        source.keeps_snapshot = True
        self._selection = Selection(source.request.statement.output, memory)
        return partial(SelectionSink, self._selection)

    async def save(self, answer: Answer) -> tuple[GraphInfo, Summary]:
        """Of an answer that was made with these results. All is stored or nothing, within its deadline."""
        runtime, report = answer.source.runtime, ImportReport(is_exact=True)
        scheduler, batches = runtime.part(Scheduler), self._batches(answer, report, asyncio.get_running_loop())
        store = partial(store_batches, runtime, self._name, batches, report, replace=self._replace)
        try:
            return await scheduler.blocking(partial(store, watch=Watch(answer.deadline))), self._summary
        except TimedOut:
            scheduler.check_running()
            raise InvalidInput(hinted("Time ran out, so nothing was saved. Raise {timeout}."), "timeout") from None

    def _batches(self, answer: Answer, report: ImportReport, loop: asyncio.AbstractEventLoop) -> Iterator[Batch]:
        """The query runs only once the import has its turn, so that no snapshot is held while it waits."""
        self._summary = asyncio.run_coroutine_threadsafe(answer.count(), loop).result()
        if self._summary.status != "complete":
            raise TimedOut
        self._selection.require_some(self._summary)
        with closing(answer.source) as source:
            assert source.snapshot
            info, copy = source.snapshot.info, source.copy.host.elements if source.copy else None
            report.directed, report.collection = info.directed, info.is_collection
            report.multigraph = info.multigraph or None
            numbers, handles = self._selection.with_ends(source.elements, answer.deadline)
            yield from subgraph_batches(source.snapshot, numbers, handles, copy)
