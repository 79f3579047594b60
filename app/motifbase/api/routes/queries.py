"""Match, count and explain."""

from contextlib import closing
from functools import partial
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Request, Response
from fastapi import Query as Parameter

from motifbase.api.dependencies import GraphName, WarmRuntime
from motifbase.api.schemas.queries import QueryRequest
from motifbase.api.streaming import stream, until_hang_up
from motifbase.execution.sinks.encoding import ArrowEncoder, NdjsonEncoder, summary_json
from motifbase.model.deadline import Deadline
from motifbase.model.query import Query
from motifbase.service.queries.request import build_query, is_quick_to_resolve
from motifbase.service.queries.run import QueryRun
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler

router = APIRouter(prefix="/v1/graphs/{name}", tags=["queries"])

_SUMMARY = {
    "status": "complete",
    "count": 1,
    "seconds": 0.002,
    "algorithm": "plan",
    "storage": "memory",
    "states": 7,
    "mappings": 1,
    "database_queries": 0,
    "database_rows": 0,
    "version": 1,
}
_LINES = f'{{"embedding":{{"a":"Prague","b":"Brno"}}}}\n{{"summary":{orjson.dumps(_SUMMARY).decode()}}}\n'
_EXPLANATION = {
    "status": "complete",
    "algorithm": "plan",
    "storage": "memory",
    "steps": ["[a]", "[a → b]", "[a → c]", "[b ? c]"],
    "candidates": {"a": 40, "b": 40, "c": 40},
    "automorphisms": "3",
    "constraints": [["b", "a"], ["c", "a"]],
}


def _answers(description: str, content: dict[str, Any]) -> dict[int | str, dict[str, Any]]:
    return {200: {"description": description, "content": content}}


@router.post(
    "/match",
    response_class=Response,
    responses=_answers(
        "The embeddings, then the summary", {NdjsonEncoder.media_type: {"example": _LINES}, ArrowEncoder.media_type: {}}
    ),
)
async def match(name: GraphName, body: QueryRequest, request: Request, runtime: WarmRuntime) -> Response:
    """Stream a pattern's embeddings as NDJSON or, by `Accept`, as Arrow IPC."""
    query = await _query(body, runtime)
    wants_arrow = ArrowEncoder.media_type in request.headers.get("accept", "")
    encoder = (ArrowEncoder if wants_arrow else NdjsonEncoder)(query.columns)
    run = QueryRun(runtime, name, query, encoder)
    try:
        await until_hang_up(request, run.open(), run.deadline)
    except BaseException:
        run.close()
        raise
    return stream(run.chunks(), encoder.media_type, run.deadline, run.close)


@router.post("/count", responses=_answers("The summary", {"application/json": {"example": _SUMMARY}}))
async def count(name: GraphName, body: QueryRequest, request: Request, runtime: WarmRuntime) -> Response:
    """Count a pattern's embeddings, exactly however many there are."""
    with closing(QueryRun(runtime, name, await _query(body, runtime))) as run:
        summary = await until_hang_up(request, run.count(), run.deadline)
    return Response(summary_json(summary), media_type="application/json")


@router.post("/explain", responses=_answers("How it would run", {"application/json": {"example": _EXPLANATION}}))
async def explain(
    name: GraphName,
    body: QueryRequest,
    request: Request,
    runtime: WarmRuntime,
    count: Annotated[bool, Parameter(description="Explain /count in place of /match.")] = False,
) -> Response:
    """Say which algorithm, storage, order and constraints the query would use, and why."""
    with closing(QueryRun(runtime, name, await _query(body, runtime))) as run:
        explanation = await until_hang_up(request, run.explain(count), run.deadline)
    return Response(orjson.dumps(explanation, default=str), media_type="application/json")


async def _query(body: QueryRequest, runtime: Runtime) -> Query:
    build = partial(build_query, body.fields(), runtime)
    if is_quick_to_resolve(body.pattern):
        return build()
    with closing(runtime.part(Scheduler).admit(Deadline())) as executor:
        return await executor.call(build)
