"""The way out: batches of vertices and edges become a file, piece by piece."""

from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from typing import NamedTuple, TypeVar

import pyarrow as pa

from motifbase.formats.label_columns import are_lists
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import GraphInfo
from motifbase.model.importing import EdgeBatch, MemberBatch, MemberRun, VertexBatch
from motifbase.model.messages import hinted

Items = TypeVar("Items", VertexBatch, EdgeBatch)


class ExportFormat(NamedTuple):
    media_type: str
    ending: str
    # Whether a file holds either the edges or the vertices, and not the whole graph
    is_table: bool = False


EXPORT_FORMATS = {
    "edgelist": ExportFormat("text/csv; charset=utf-8", ".csv", is_table=True),
    "json": ExportFormat("application/json", ".json"),
    "graphml": ExportFormat("application/graphml+xml", ".graphml"),
    "parquet": ExportFormat("application/vnd.apache.parquet", ".parquet", is_table=True),
    "zip": ExportFormat("application/zip", ".zip"),
}


def write_graph(
    format: str,
    info: GraphInfo,
    vertices: Callable[[], Iterable[VertexBatch]],
    edges: Callable[[], Iterable[EdgeBatch]],
    table: str = "edges",
    exact: bool = False,
    members: Callable[[], Iterable[MemberBatch]] | None = None,
) -> Iterator[bytes]:
    """A bad choice is refused by this call, before any byte. The batches are asked for at most twice."""
    if format not in EXPORT_FORMATS:
        raise InvalidInput(f"A graph cannot be exported as {format[:40]!r}. Use one of {', '.join(EXPORT_FORMATS)}.")
    is_table = EXPORT_FORMATS[format].is_table
    if table != "edges" and not (is_table and table == "vertices"):
        raise InvalidInput(
            hinted("{table} is `edges` or `vertices`, and applies to the formats edgelist and parquet only."),
            "unsupported",
        )
    if exact and format != "edgelist":
        raise InvalidInput(
            hinted("{exact} applies to the format edgelist only. The others always hold the exact text."), "unsupported"
        )
    writer = import_module(f"motifbase.formats.writers.{format}_writer")
    if members and format == "zip":
        # Their table is laid out like that of the vertices.
        rows = _tidied(lambda: (VertexBatch(batch.names, None, batch.properties) for batch in members()))
        return writer.write(info, _tidied(vertices), _tidied(edges), rows)
    if not is_table:
        return writer.write(info, _tidied(vertices), _tidied(edges))
    keys, batches = (("id",), _tidied(vertices)) if table == "vertices" else (("source", "target"), _tidied(edges))
    return writer.write(info, keys, batches, **({"exact": True} if exact else {}))


def write_collection(info: GraphInfo, runs: Iterable[MemberRun]) -> Iterator[bytes]:
    """As JSON."""
    from motifbase.formats.writers.json_writer import write_members

    return write_members(info, (run._replace(vertices=_tidy(run.vertices), edges=_tidy(run.edges)) for run in runs))


def _tidied(batches: Callable[[], Iterable[Items]]) -> Callable[[], Iterator[Items]]:
    return lambda: (_tidy(batch) for batch in batches() if len(batch[0]))


def _tidy(batch: Items) -> Items:
    """Every column is a plain string array, but for lists of labels."""

    def column(values: pa.Array | None) -> pa.Array:
        if isinstance(values, pa.ChunkedArray):
            values = values.combine_chunks()
        if values is None:
            return pa.nulls(len(batch[0]), pa.string())
        return values if are_lists(values) else values.cast(pa.string())

    return type(batch)(*map(column, batch))
