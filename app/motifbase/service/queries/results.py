"""What a response makes of a run's rows: a count, embeddings, members or a read query's rows."""

from collections.abc import Callable, Iterable

import pyarrow as pa

from motifbase.execution.sinks.encoding import Chunk, Encoder, summary_json
from motifbase.execution.sinks.members import MemberSink
from motifbase.execution.sinks.rows import RowSink
from motifbase.execution.sinks.sink import CountSink, EncodingSink, Sink
from motifbase.formats.writers.row_writers import RowWriter
from motifbase.model.errors import MotifbaseError
from motifbase.model.memory import Account
from motifbase.model.queries.query import Summary
from motifbase.service.queries.source import GraphSource


class Results:
    """Only a count. A stream is `head`, what the sinks give, and then `end`."""

    media_type = "application/json"
    head: Chunk = b""
    # The response begins only with its first row, so that a fault until then can be a refusal.
    waits_for_a_row = False
    has_summary = True

    def __init__(self, new_counter: Callable[[], Sink] = CountSink) -> None:
        self._new_counter = new_counter

    def sinks(self, source: GraphSource, memory: Account) -> Callable[[], Sink]:
        """Makes one for each task, once the source is open."""
        return self._new_counter

    def accept(self, rows: pa.RecordBatch) -> Iterable[Chunk]:
        """Rows that a sink could not write yet."""
        raise NotImplementedError

    def end(self, summary: Summary) -> Iterable[Chunk]:
        return [summary_json(summary)]


class Embeddings(Results):
    def __init__(self, encoder: Encoder) -> None:
        self._encoder, self.media_type, self.head = encoder, encoder.media_type, encoder.head

    def sinks(self, source: GraphSource, memory: Account) -> Callable[[], Sink]:
        return lambda: EncodingSink(self._encoder, source)

    def end(self, summary: Summary) -> Iterable[Chunk]:
        return [self._encoder.end(summary)]


class Members(Embeddings):
    def sinks(self, source: GraphSource, memory: Account) -> Callable[[], Sink]:
        def new_sink() -> Sink:
            assert source.elements.members
            return MemberSink(source.elements.members, self._encoder, source)

        return new_sink


class Rows(Results):
    waits_for_a_row = True

    def __init__(self, writer: RowWriter) -> None:
        self._writer, self.media_type, self.head = writer, writer.media_type, writer.head
        self.has_summary = writer.has_summary

    def sinks(self, source: GraphSource, memory: Account) -> Callable[[], Sink]:
        return lambda: RowSink(source.request.statement.output, source.elements, self._writer, memory)

    def accept(self, rows: pa.RecordBatch) -> Iterable[Chunk]:
        return self._writer.accept(rows)

    def end(self, summary: Summary) -> Iterable[Chunk]:
        if not self.has_summary and summary.status != "complete":
            raise MotifbaseError(summary.detail or "Time ran out.")
        return self._writer.end(summary_json(summary))
