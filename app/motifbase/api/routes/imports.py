"""Importing a graph, and appending to one."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from motifbase.api.dependencies import GraphName, RuntimeDependency
from motifbase.api.routes.edits import REPORT_EXAMPLE, EditedGraph
from motifbase.api.routes.jobs import AS_JOB, accepted_as_preferred, owner_of, prefers_job
from motifbase.api.schemas.describing import examples
from motifbase.api.schemas.graphs import DESCRIPTION_EXAMPLE, GRAPH_EXAMPLE, GraphDescription
from motifbase.api.streaming import until_hang_up
from motifbase.api.uploads import receive_uploads
from motifbase.formats.values import to_json
from motifbase.model.import_progress import Watch
from motifbase.model.importing import ImportOptions
from motifbase.service.edits.request import key_names
from motifbase.service.imports.appending import append_files, check_append
from motifbase.service.imports.importing import check_name, import_files
from motifbase.service.imports.spool import Spool, naming_disk_faults
from motifbase.service.jobs.submitting import submit_import
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler

router = APIRouter(prefix="/v1/graphs", tags=["Graphs"])

_FILE = {"type": "string", "format": "binary"}
_FILES = {"type": "array", "items": _FILE}
_BODY = {
    "required": True,
    "content": {
        "application/json": {"schema": {"type": "object"}, "example": GRAPH_EXAMPLE},
        "application/octet-stream": {"schema": _FILE, "example": "source,target\nBrno,Prague\n"},
        "multipart/form-data": {"schema": {"type": "object", "properties": {"edges": _FILES, "vertices": _FILES}}},
    },
}
_REPORT_EXAMPLE: dict[str, Any] = {
    "format": "json",
    "edge_rows": 2,
    "merged_edges": 0,
    "skipped_count": 0,
    "warnings": [],
}


class _Parameters(BaseModel):
    """What is left out is detected."""

    format: str | None = Field(None, description="The file's format.", examples=["json"])
    directed: bool | None = Field(None, description="Overrides what the file says.")
    multigraph: bool | None = Field(None, description="Keep edges that have the same ends and label.")
    collection: bool = Field(False, description="Keep the graphs in the files apart, as named members.")
    dry_run: bool = Field(False, description="Store nothing, and answer with the report and the first edges.")
    on_error: Literal["fail", "skip"] = Field("fail", description="Whether a bad row ends the import or is reported.")
    source: str | None = Field(None, description="The column of the edges' sources.")
    target: str | None = Field(None, description="The column of the edges' targets.")
    vertex_id: str | None = Field(None, description="The column of a vertex table's ids.")
    vertex_label: str | None = Field(None, description="The field that labels vertices.")
    edge_label: str | None = Field(None, description="The field that labels edges.")
    file_labels: list[str] = Field(
        [], description="FILE=LABEL labels a file's edges, or a vertex table's vertices. It may repeat."
    )
    header: bool | None = Field(None, description="Whether a table's first row names its columns.")
    delimiter: str | None = Field(None, description="What separates a table's columns.")
    encoding: str | None = Field(None, description="The text encoding.")
    decimal: str | None = Field(None, description="The decimal mark of a table's numbers.")
    dates: Literal["dmy", "mdy", "text"] | None = Field(
        None, description="The order in dates such as 02/04/2026. `text` keeps dates and times as written."
    )
    id_spaces: bool | None = Field(
        None, description="Whether the two ends are kinds of vertex that are numbered apart."
    )
    exact: bool = Field(
        False, description="Take every id and cell as written, such as an id `NULL` or an apostrophe before `=`."
    )
    include: str | None = Field(
        None, description="The files of an archive or sheets of a workbook, such as a*.csv,b.csv."
    )
    namespaces: str | None = Field(
        None, pattern=r"^-?[0-9]{1,9}(, ?-?[0-9]{1,9})*$", description="MediaWiki namespace numbers, such as 0,14."
    )

    def options(self) -> ImportOptions:
        namespaces = tuple(map(int, self.namespaces.split(","))) if self.namespaces else None
        reading = self.model_dump(exclude={"replace", "key", "dry_run", "namespaces"})
        return ImportOptions(**reading, namespaces=namespaces)


class ImportParameters(_Parameters):
    replace: bool = Field(False, description="Replace a graph of this name, atomically.")


class AppendParameters(_Parameters):
    key: list[str] = Field(
        [], description="A property by which, with its ends and label, an edge is known again. It may repeat."
    )


class ImportedGraph(GraphDescription):
    model_config = examples(DESCRIPTION_EXAMPLE | {"import": _REPORT_EXAMPLE})

    report: dict[str, Any] = Field(
        alias="import", description="What was detected, merged, dropped and skipped, and the `warnings`."
    )


class AppendedGraph(ImportedGraph, EditedGraph):
    model_config = examples(DESCRIPTION_EXAMPLE | {"import": _REPORT_EXAMPLE, "edit": REPORT_EXAMPLE})


class DryRun(BaseModel):
    name: str
    dry_run: Literal[True]
    directed: bool
    multigraph: bool
    vertex_count: int
    edge_count: int
    size: int
    member_count: int | None
    edges: list[dict[str, Any]] = Field(description="The first edges, as they would be stored.")
    report: dict[str, Any] = Field(alias="import", description="As for an import that is stored.")


_OTHER_ANSWERS = AS_JOB | {200: {"description": "What would be stored, under `dry_run`", "model": DryRun}}


@router.put(
    "/{name}",
    status_code=201,
    response_model=ImportedGraph,
    responses=_OTHER_ANSWERS,
    openapi_extra={"requestBody": _BODY},
)
async def import_graph(
    name: GraphName,
    parameters: Annotated[ImportParameters, Query()],
    request: Request,
    response: Response,
    runtime: RuntimeDependency,
) -> Any:
    """Store the body, one file or a form of several, as a graph: all of it or nothing.

    With `Prefer: respond-async` the answer is 202 with a job, as soon as the body has arrived.
    """
    await run_in_threadpool(check_name, runtime, name, parameters.replace or parameters.dry_run)
    response.headers["Location"] = f"/v1/graphs/{name}"
    load = partial(import_files, runtime, name, replace=parameters.replace)
    return await _load_body(request, runtime, name, parameters, load)


@router.post("/{name}/append", response_model=AppendedGraph, responses=AS_JOB, openapi_extra={"requestBody": _BODY})
async def append_to_graph(
    name: GraphName, parameters: Annotated[AppendParameters, Query()], request: Request, runtime: RuntimeDependency
) -> Any:
    """Read the body as an import would, and add it to the graph as one edit: all of it or nothing.

    With `Prefer: respond-async` the answer is 202 with a job, as soon as the body has arrived.
    """
    key = key_names(parameters.key)
    await run_in_threadpool(check_append, runtime, name, parameters.options(), key)
    return await _load_body(request, runtime, name, parameters, partial(append_files, runtime, name, key=key))


async def _load_body(
    request: Request, runtime: Runtime, name: str, parameters: _Parameters, load: Callable[..., dict[str, Any]]
) -> Response | dict[str, Any]:
    watch = Watch()
    with naming_disk_faults(), ExitStack() as cleanup:
        spool = cleanup.enter_context(closing(Spool(runtime.spool_dir)))
        await receive_uploads(request, spool, type(parameters).model_fields)
        load = partial(load, spool.uploads, parameters.options(), dry_run=parameters.dry_run)
        if prefers_job(request):
            job = await run_in_threadpool(submit_import, runtime, owner_of(request), name, load, cleanup)
            return accepted_as_preferred(job)
        work = runtime.part(Scheduler).blocking(partial(load, watch=watch))
        try:
            outcome = await until_hang_up(request, work, watch.deadline)
        finally:
            # A shutdown cancels this task, and the import's thread must end with it.
            watch.deadline.cancel()
    return Response(to_json(outcome), media_type="application/json") if parameters.dry_run else outcome
