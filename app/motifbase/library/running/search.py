"""A run on a graph in memory, for a caller who waits."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from motifbase.execution.batch import BATCH_ROWS, Batch
from motifbase.execution.sinks.sink import CHUNK_GROWTH, FIRST_ROWS, Output, Sink
from motifbase.graph.host import Host
from motifbase.library.loading.held import HeldGraph
from motifbase.library.running.call import Call
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut
from motifbase.model.queries.query import Summary
from motifbase.model.queries.statement import Request
from motifbase.running.run import Run
from motifbase.running.source import Source


class Search(Call):
    """With `new_counter` it counts. Otherwise it gives batches."""

    def __init__(
        self, graph: HeldGraph, request: Request, new_counter: Callable[[], Sink] | None = None, thorough: bool = False
    ) -> None:
        super().__init__(request.timeout, request.reading_seconds)
        source, new_sink = _HeldSource(graph, request.statement.has_clauses), new_counter or _BatchSink
        self._run, self._count = Run(self.engine, request, source, self.executor, new_sink, thorough=thorough), 0

    def explain(self) -> dict[str, Any]:
        try:
            return self.wait(self.executor.call(self._run.explanation))
        except TimedOut:
            return {"status": "timeout"}
        finally:
            self.stop()

    def open(self) -> None:
        """Refusals come from here."""
        if not self._run.start_at_once():
            self.wait(self._run.start())

    def batches(self) -> Iterator[Batch]:
        """After `open`."""
        outputs = [self._run.first] if self._run.first else []
        while outputs or self._run.has_more:
            for output in outputs or self.wait(self._run.next_outputs()):
                self._count += output.rows
                yield from output.unwritten
            outputs = []

    def count(self) -> Summary:
        run = self._run
        is_light = run.start_at_once() and run.finished
        self._count = run.first.rows if run.first and is_light else self.wait(run.count())
        return self.sum_up()

    def sum_up(self) -> Summary:
        summary, warnings = self._run.summary(self._count), self._run.warnings(self._count)
        self.stop()
        return replace(summary, warnings=warnings) if warnings else summary

    def stop(self) -> None:
        self._run.close()


class _HeldSource(Source):
    def __init__(self, graph: HeldGraph, with_indexes: bool) -> None:
        super().__init__(None)
        self._graph, self._with_indexes = graph, with_indexes

    def open(self, deadline: Deadline) -> Host:
        self.host = self._graph.indexed_host if self._with_indexes else self._graph.host
        return self.host


def summary_fields(summary: Summary) -> dict[str, Any]:
    """Those of the service's answer, less the ones about its database."""
    fields = summary.fields() | ({"warnings": list(summary.warnings)} if summary.warnings else {})
    return {name: value for name, value in fields.items() if not name.startswith(("database", "version"))}


class _BatchSink:
    """Hands the rows over as they are."""

    wants_plain_rows = True

    def __init__(self) -> None:
        self._held: list[Batch] = []
        self._room = self._chunk_rows = FIRST_ROWS

    def room(self) -> int:
        return self._room

    def add(self, batch: Batch) -> None:
        if len(batch):
            self._room -= len(batch)
            self._held.append(batch.owned())

    def flush(self) -> Output:
        held, self._held = self._held, []
        if held:
            self._room = self._chunk_rows = min(CHUNK_GROWTH * self._chunk_rows, BATCH_ROWS)
        return Output(rows=sum(map(len, held)), unwritten=held)
