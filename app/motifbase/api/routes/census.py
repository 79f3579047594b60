"""The motif census."""

import time
from contextlib import closing

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from motifbase.api.bodies import read_fields
from motifbase.api.dependencies import GraphName, WarmRuntime
from motifbase.api.routes.jobs import AS_JOB, accepted_as_preferred, owner_of, prefers_job
from motifbase.api.schemas.describing import answers
from motifbase.api.schemas.queries import request_body
from motifbase.api.streaming import until_hang_up
from motifbase.questions.census import CensusRequest
from motifbase.service.jobs.submitting import submit_census
from motifbase.service.queries.answer import Answer
from motifbase.service.queries.results import Results

router = APIRouter(prefix="/v1/graphs/{name}", tags=["queries"])

_MOTIF = {"name": "feed-forward loop", "triad": "030T", "edges": [[0, 1], [0, 2], [1, 2]], "count": 42}
_EXAMPLE = {"status": "complete", "size": 3, "directed": True, "induced": True, "motifs": [_MOTIF]}


@router.post("/census", openapi_extra=request_body("CensusBody"), responses=answers(_EXAMPLE) | AS_JOB)
async def census(name: GraphName, request: Request, runtime: WarmRuntime) -> Response:
    """Count every connected shape of a size. With `Prefer: respond-async` the answer is 202 with a job."""
    fields, _ = await read_fields(request.scope["call"])
    if prefers_job(request):
        return accepted_as_preferred(await run_in_threadpool(submit_census, runtime, owner_of(request), name, fields))
    asked = CensusRequest(fields, runtime.limits)
    with closing(Answer(runtime, name, asked.request, Results(asked.new_sink), time.monotonic())) as answer:
        summary = await until_hang_up(request, answer.count(), answer.deadline)
    info = answer.source.info or await run_in_threadpool(runtime.database.graph_info, name)
    return Response(asked.answer(summary, info), media_type="application/json")
