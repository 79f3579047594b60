"""Exporting a stored graph."""

from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response

from motifbase.api.dependencies import GraphName, RuntimeDependency
from motifbase.api.schemas.graphs import GRAPH_EXAMPLE
from motifbase.api.streaming import stream
from motifbase.formats.writing import EXPORT_FORMATS
from motifbase.model.deadline import Deadline
from motifbase.service.graphs import exporting
from motifbase.service.scheduling import Scheduler

router = APIRouter(prefix="/v1/graphs", tags=["Graphs"])

_CONTENT: dict[str, Any] = {kind.media_type: {} for kind in EXPORT_FORMATS.values()}
_CONTENT["application/json"] = {"example": GRAPH_EXAMPLE}
_LEFT_OUT = "Motifbase-Left-Out"
_HEADERS = {
    _LEFT_OUT: {"description": "What the graph has and this single table lacks, if any.", "schema": {"type": "string"}}
}


@router.get("/{name}/export", response_class=Response, responses={200: {"content": _CONTENT, "headers": _HEADERS}})
async def export_graph(
    name: GraphName,
    runtime: RuntimeDependency,
    format: Annotated[str, Query(json_schema_extra={"enum": list(EXPORT_FORMATS)})] = "json",
    table: Annotated[
        Literal["edges", "vertices"], Query(description="What an edgelist or parquet file holds.")
    ] = "edges",
    exact: Annotated[
        bool, Query(description="In an edgelist, leave text such as `=1` or `@oak` unguarded against spreadsheets.")
    ] = False,
    member: Annotated[str | None, Query(description="Of a collection: only this member, as a graph.")] = None,
) -> Response:
    """One version of the graph, as a file. `zip` is an archive of all its tables, which imports as the same graph."""
    scheduler = runtime.part(Scheduler)
    left_out: list[str] = []
    pieces = exporting.export_graph(runtime, name, format, table, exact, member, left_out.extend)

    def next_piece() -> bytes | None:
        return next(pieces, None)

    async def pieces_from(piece: bytes | None) -> AsyncIterator[bytes]:
        while piece is not None:
            yield piece
            piece = await scheduler.blocking(next_piece)

    def close_export() -> None:
        # If a thread is still making a piece, the export closes when that thread lets go of it.
        with suppress(ValueError):
            pieces.close()

    def close() -> None:
        scheduler.blocking(close_export)

    # Before the status is sent, so that a refusal can still be one.
    first = await scheduler.blocking(next_piece)
    kind = EXPORT_FORMATS[format]
    response = stream(pieces_from(first), kind.media_type, Deadline(), close)
    filename = f"{name}{'-vertices' * (table == 'vertices')}{kind.ending}"
    response.headers["Content-Disposition"] = f'attachment; filename="{filename}"'
    if left_out:
        response.headers[_LEFT_OUT] = ", ".join(left_out)
    return response
