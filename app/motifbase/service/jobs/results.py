"""Reads a job's stored embeddings or rows as NDJSON, CSV or Arrow, from any position."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.execution.sinks.encoding import ArrowEncoder, Chunk, NdjsonEncoder
from motifbase.formats.label_columns import joined_labels
from motifbase.formats.writers import row_writers
from motifbase.formats.writers.edgelist_writer import csv_rows
from motifbase.formats.writers.embedding_lines import json_strings
from motifbase.formats.writers.row_writers import ArrowWriter, Format, RowWriter
from motifbase.formats.writers.value_types import ColumnTypes
from motifbase.model.arrays import Int32s
from motifbase.model.errors import Conflict, InvalidInput, MotifbaseError
from motifbase.model.importing import VertexBatch
from motifbase.model.message_fields import error_fields
from motifbase.model.messages import hinted
from motifbase.model.queries.query import Columns
from motifbase.service.jobs.chunks import types_up_to, unpack, unpack_rows
from motifbase.service.jobs.managing import refusal_of
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler
from motifbase.storage.jobs import records
from motifbase.storage.jobs.records import Job, StoredChunk

_CURSOR = re.compile(r"([0-9]{1,18})(?:\.([0-9]{1,9}))?")


class _Lines(NdjsonEncoder):
    def write(self, cells: Int32s, vertices: VertexBatch) -> Iterator[Chunk]:
        texts = self._objects(vertices) if self.columns.detailed else json_strings(vertices.ids)
        slots = np.arange(cells.shape[1])
        return (self._writer.write(rows, slots, texts) for rows in _pieces(cells, self.cells_at_once))

    def close(self, summary: dict[str, Any]) -> Chunk:
        return orjson.dumps({"summary": summary}) + b"\n"


class _Batches(ArrowEncoder):
    def write(self, cells: Int32s, vertices: VertexBatch) -> Iterator[Chunk]:
        values = self._values(vertices)
        yield self._writer.write(cells, np.arange(cells.shape[1]), values, np.zeros(len(values), np.int32))

    def close(self, summary: dict[str, Any]) -> Chunk:
        return self._writer.end(orjson.dumps(summary))


class _Table(NdjsonEncoder):
    media_type = "text/csv; charset=utf-8"

    def __init__(self, columns: Columns) -> None:
        super().__init__(columns)
        parts = self.details(VertexBatch(pa.array([], pa.string())))
        titles = [name if part == "id" else f"{name}.{part}" for name in columns.names for part in parts]
        self.head = csv_rows([pa.array([title]) for title in titles])

    def details(self, vertices: VertexBatch) -> dict[str, pa.Array]:
        """The header is written before any vertex is known, so several labels share one cell."""
        parts = super().details(vertices)
        if self.columns.labels:
            parts["label"] = pc.coalesce(joined_labels(parts.pop("labels")), parts["label"])
        return parts

    def write(self, cells: Int32s, vertices: VertexBatch) -> Iterator[Chunk]:
        parts = self.details(vertices).values()
        for rows in _pieces(cells, self.cells_at_once):
            yield csv_rows([part.take(column) for column in rows.T for part in parts])

    def close(self, summary: dict[str, Any]) -> Chunk:
        return b""


_WRITERS: dict[Format, type[_Lines | _Batches | _Table]] = {"ndjson": _Lines, "arrow": _Batches, "csv": _Table}
MEDIA_TYPES = {name: writer.media_type for name, writer in _WRITERS.items()}


class _Embeddings:
    def __init__(self, format: Format, columns: dict[str, Any]) -> None:
        self._writer = _WRITERS[format](Columns(tuple(columns["names"]), columns["labels"], columns["properties"]))
        self.head = self._writer.head

    def write(self, chunk: StoredChunk, rows: slice) -> Iterator[Chunk]:
        cells, vertices = unpack(chunk, len(self._writer.columns.names))
        return self._writer.write(cells[rows], vertices)

    def close(self, summary: dict[str, Any]) -> Chunk:
        return self._writer.close(summary)


class _Rows:
    def __init__(self, writer: RowWriter) -> None:
        self._writer, self.head = writer, writer.head

    def write(self, chunk: StoredChunk, rows: slice) -> Iterator[Chunk]:
        yield self._writer.write(unpack_rows(chunk)[rows])

    def close(self, summary: dict[str, Any]) -> Chunk:
        return b"".join(self._writer.end(orjson.dumps(summary)))


class Page:
    """Those results, from a cursor on, that were committed when the job was read. Holds no connection."""

    def __init__(self, runtime: Runtime, job: Job, format: Format, cursor: str | None, limit: int | None) -> None:
        if job.kind not in ("search", "query") or not job.request["store"]:
            raise Conflict(
                hinted("Job {} keeps no embeddings or rows. Only a search or query with {store=true} does.", job.id),
                "no_results",
            )
        self._database, self._job, self._stored = runtime.database, job, int(job.count)
        self._scheduler = runtime.part(Scheduler)
        self._first = self._position_of(cursor) if cursor else 0
        self._stop = self._stored if limit is None else min(self._stored, self._first + limit)
        self._format = format
        self._writer = self._row_writer() if job.kind == "query" else _Embeddings(format, job.request["columns"])
        self.summary = self._summary(self._stop)

    def chunks(self) -> Iterator[Chunk]:
        """Each step blocks."""
        writer, position, summary = self._writer, self._first, self.summary
        yield writer.head
        try:
            while position < self._stop:
                self._scheduler.check_running()
                first, chunk = self._chunk_at(position)
                yield from writer.write(chunk, slice(position - first, self._stop - first))
                position = min(first + chunk.rows, self._stop)
        except MotifbaseError as error:
            # CSV has no summary: only a broken response can say that rows are missing.
            if self._format == "csv":
                raise
            summary = self._summary(position) | {"status": "error", **error_fields(error)}
        yield writer.close(summary)

    def _row_writer(self) -> _Rows:
        names = self._job.request["columns"]
        if self._format != "arrow":
            return _Rows(row_writers.WRITERS[self._format](names))
        types = types_up_to(self._chunk_at(self._stored - 1)[1]) if self._stored else ColumnTypes.unknown(len(names))
        return _Rows(ArrowWriter(names, types))

    def _chunk_at(self, position: int) -> tuple[int, StoredChunk]:
        if not (found := records.chunk_at(self._database, self._job, position)):
            raise Conflict("The job's results were removed while they were being read.", "no_results")
        return found

    def _summary(self, position: int) -> dict[str, Any]:
        job = self._job
        summary = {"status": job.status, "count": position - self._first, "next": None, "state": job.state}
        if position < self._stored or job.state in ("queued", "running"):
            return summary | {"status": "limit", "next": f"{position}.{job.epoch}" if job.epoch else str(position)}
        if job.state != "done":
            error = refusal_of(job) or Conflict("The job was cancelled before its end.", "job_cancelled")
            return summary | {"status": "error", **error_fields(error)}
        return summary

    def _position_of(self, cursor: str) -> int:
        parts = _CURSOR.fullmatch(cursor)
        if parts and int(parts[2] or 0) < self._job.epoch:
            raise Conflict(
                "The job had to start over, and its results are in a new order. Read them from the start.",
                "stale_cursor",
            )
        if not parts or int(parts[2] or 0) > self._job.epoch or int(parts[1]) > self._stored:
            raise InvalidInput(
                f"The cursor {cursor[:50]!r} is not one of this job's. Use one that its results gave.", "invalid_cursor"
            )
        return int(parts[1])


def _pieces(cells: Int32s, most_cells: int) -> Iterator[Int32s]:
    step = max(1, most_cells // cells.shape[1])
    return (cells[first : first + step] for first in range(0, len(cells), step))
