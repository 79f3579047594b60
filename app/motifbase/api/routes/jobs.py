"""Jobs: starting searches, read queries and studies, following them, and fetching what they found."""

import re
from typing import Annotated, Any, Literal

import orjson
from fastapi import APIRouter, Path, Query, Request, Response
from starlette.concurrency import iterate_in_threadpool

from motifbase.api.dependencies import RuntimeDependency
from motifbase.api.problems import problem_of
from motifbase.api.schemas.describing import answers
from motifbase.api.schemas.jobs import JOB_EXAMPLE, SearchJobRequest, StudyRequest
from motifbase.api.streaming import accepted_format, stream
from motifbase.formats.writers.row_writers import Format
from motifbase.model.deadline import Deadline
from motifbase.service.jobs import managing, submitting
from motifbase.service.jobs.managing import Job, State
from motifbase.service.jobs.results import MEDIA_TYPES, Page
from motifbase.service.study.page import report_csv, report_html

router = APIRouter(prefix="/v1", tags=["Jobs"])

JobId = Annotated[str, Path(description="The job's id.", examples=[JOB_EXAMPLE["id"]])]

_LINES = '{"embedding":{"a":"Prague","b":"Brno"}}\n{"summary":{"status":"limit","count":1,"next":"1","state":"done"}}\n'
AS_JOB: dict[int | str, Any] = {
    202: {"description": "A job, under `Prefer: respond-async`", "content": {"application/json": {}}}
}
_RESPOND_ASYNC = re.compile(r"(^|,)\s*respond-async\s*($|[,;])", re.IGNORECASE)
_PAGE_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def owner_of(request: Request) -> str | None:
    principal = request.scope["call"].principal
    return principal.name if principal else None


def _only_of(request: Request) -> str | None:
    """The owner to whose jobs the caller is confined."""
    principal = request.scope["call"].principal
    return principal.name if principal and principal.role != "admin" else None


def _json(content: Any, status: int = 200) -> Response:
    return Response(orjson.dumps(content), status, media_type="application/json")


def accepted(job: Job) -> Response:
    response = _json(managing.describe(job), 202)
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return response


def prefers_job(request: Request) -> bool:
    return bool(_RESPOND_ASYNC.search(",".join(request.headers.getlist("prefer"))))


def accepted_as_preferred(job: Job) -> Response:
    response = accepted(job)
    response.headers["Preference-Applied"] = "respond-async"
    return response


def _in_full(job: Job) -> Response:
    fields = managing.describe(job)
    if error := managing.refusal_of(job):
        problem = problem_of(error, has_json_body=job.kind != "import")
        fields |= {name: problem[name] for name in ("code", "detail", "hints")}
        fields["problem"] = problem
    return _json(fields)


@router.post("/jobs", status_code=202, responses=answers(JOB_EXAMPLE, status=202))
def submit_search(body: SearchJobRequest, request: Request, runtime: RuntimeDependency) -> Response:
    """Start a search or a read query that survives restarts and has no default timeout."""
    submit = submitting.submit_query if "query" in body.query else submitting.submit_search
    return accepted(submit(runtime, owner_of(request), body.graph, body.query, body.store))


@router.post("/comparisons", status_code=202)
def submit_comparison(body: StudyRequest, request: Request, runtime: RuntimeDependency) -> Response:
    """Start a job that times patterns across algorithms, storages and symmetry levels."""
    return accepted(submitting.submit_study(runtime, owner_of(request), body.graph, body.fields()))


@router.get("/jobs", responses=answers({"jobs": [JOB_EXAMPLE], "next": None}))
def list_jobs(
    request: Request,
    runtime: RuntimeDependency,
    state: State | None = None,
    graph: Annotated[str | None, Query(pattern=r"^[A-Za-z0-9_.-]+$")] = None,
    cursor: Annotated[int | None, Query(ge=0, lt=2**63, description="The `next` of the last page.")] = None,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
) -> Response:
    """List jobs, newest first, without their summaries and reports."""
    return _json(managing.list_jobs(runtime, _only_of(request), state, graph, cursor, limit))


@router.get("/jobs/{id}", responses=answers(JOB_EXAMPLE))
def get_job(id: JobId, request: Request, runtime: RuntimeDependency) -> Response:
    """A job's state and progress and, once it is done, what came of it."""
    return _in_full(managing.find_job(runtime, id, _only_of(request)))


@router.post("/jobs/{id}/cancel", responses=answers(JOB_EXAMPLE | {"state": "cancelled"}))
def cancel_job(id: JobId, request: Request, runtime: RuntimeDependency) -> Response:
    """Stop a job and keep its results so far. One that has ended stays as it is."""
    return _in_full(managing.cancel_job(runtime, id, _only_of(request)))


@router.delete("/jobs/{id}", status_code=204)
def delete_job(id: JobId, request: Request, runtime: RuntimeDependency) -> None:
    """Stop a job, and remove it with its results."""
    managing.delete_job(runtime, id, _only_of(request))


@router.get(
    "/jobs/{id}/results",
    response_class=Response,
    responses=answers(_LINES, "", MEDIA_TYPES["ndjson"], "text/csv", MEDIA_TYPES["arrow"]),
)
def job_results(
    id: JobId,
    request: Request,
    runtime: RuntimeDependency,
    format: Annotated[Format | None, Query(description="Left out: by `Accept`, else `ndjson`.")] = None,
    cursor: Annotated[str | None, Query(description="The `next` of the last page.")] = None,
    limit: Annotated[int | None, Query(ge=0, description="The most results in this answer.")] = None,
) -> Response:
    """Stream a search's stored embeddings or a read query's rows, also while it runs."""
    format, job = format or accepted_format(request.scope["call"]), managing.find_job(runtime, id, _only_of(request))
    page = Page(runtime, job, format, cursor, limit)
    response = stream(iterate_in_threadpool(page.chunks()), MEDIA_TYPES[format], Deadline())
    response.headers["Motifbase-Kind"] = job.kind
    response.headers["Motifbase-Status"] = page.summary["status"]
    if page.summary["next"]:
        response.headers["Motifbase-Next"] = page.summary["next"]
    return response


@router.get(
    "/jobs/{id}/report",
    response_class=Response,
    responses=answers("pattern,vertices,edges,algorithm,storage,…\n", "", "text/csv", "text/html"),
)
def job_report(
    id: JobId, request: Request, runtime: RuntimeDependency, format: Literal["html", "csv"] = "html"
) -> Response:
    """A study's report: a self-contained page with charts, or its rows as CSV."""
    report = managing.report_of(managing.find_job(runtime, id, _only_of(request)))
    if format == "csv":
        return Response(report_csv(report), media_type="text/csv")
    return Response(report_html(report), headers={"Content-Security-Policy": _PAGE_POLICY}, media_type="text/html")
