"""Makes batches of vertices and edges that are plain values, and counts batches."""

from collections.abc import Generator, Iterable, Sequence
from typing import Any

import pyarrow as pa

from motifbase.formats.label_columns import label_column
from motifbase.formats.values import to_json
from motifbase.model.graph import Edge, Vertex
from motifbase.model.importing import Batch, EdgeBatch, ImportReport, VertexBatch


def counted(batches: Iterable[Batch], report: ImportReport) -> Generator[Batch, None, None]:
    for batch in batches:
        if isinstance(batch, VertexBatch):
            report.parts[-1].vertex_rows += len(batch.ids)
        elif isinstance(batch, EdgeBatch):
            report.parts[-1].edge_rows += len(batch.sources)
        yield batch


def vertex_batch(vertices: Sequence[Vertex]) -> VertexBatch:
    return VertexBatch(_texts([vertex.id for vertex in vertices]), *_details(vertices))


def edge_batch(edges: Sequence[Edge]) -> EdgeBatch:
    return EdgeBatch(_texts([edge.source for edge in edges]), _texts([edge.target for edge in edges]), *_details(edges))


def json_column(values: Sequence[Any]) -> pa.Array | None:
    """Null for each that is empty."""
    return _texts([to_json(value) if value else None for value in values]) if any(values) else None


def _details(items: Sequence[Vertex | Edge]) -> tuple[pa.Array | None, pa.Array | None]:
    labels = [item.label for item in items]
    return label_column(labels) if any(labels) else None, json_column([item.properties for item in items])


def _texts(texts: Sequence[str | None]) -> pa.Array:
    return pa.array(texts, pa.large_string())
