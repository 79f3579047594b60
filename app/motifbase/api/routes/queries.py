"""Read queries, match, count and explain."""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Response
from fastapi import Query as Parameter

from motifbase.api.bodies import read_fields
from motifbase.api.call import Call
from motifbase.api.dependencies import CallDependency, GraphName, RuntimeDependency
from motifbase.api.schemas.describing import answers
from motifbase.api.schemas.queries import request_body
from motifbase.api.streaming import accepted_format, send_whole, stream, watching
from motifbase.execution.sinks.encoding import ArrowEncoder, NdjsonEncoder, summary_json
from motifbase.formats.writers.row_writers import WRITERS
from motifbase.model.blocking import WouldBlock, non_blocking
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, TimedOut
from motifbase.model.messages import mention
from motifbase.model.queries.statement import Request
from motifbase.questions.fields import checked_timeout
from motifbase.questions.reading import unread_request
from motifbase.service.queries.answer import Answer
from motifbase.service.queries.request import request_reader
from motifbase.service.queries.results import Embeddings, Members, Results, Rows
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler
from motifbase.service.warmup import Warmup

router = APIRouter(prefix="/v1/graphs/{name}", tags=["queries"])

_NDJSON, _ARROW = NdjsonEncoder.media_type, ArrowEncoder.media_type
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
    "plan_reused": False,
}
_LINES = f'{{"embedding":{{"a":"Prague","b":"Brno"}}}}\n{{"summary":{orjson.dumps(_SUMMARY).decode()}}}\n'
_ROWS = f'{{"columns":["city","triangles"]}}\n{{"row":["Brno",6]}}\n{{"summary":{orjson.dumps(_SUMMARY).decode()}}}\n'
_MEMBERS = f'{{"member":{{"name":"ethanol","properties":{{}},"count":1}}}}\n{_LINES.splitlines()[1]}\n'
_EXPLANATION = {
    "status": "complete",
    "algorithm": "plan",
    "storage": "memory",
    "steps": ["[a]", "[a → b]", "[a → c]", "[b ? c]"],
    "candidates": {"a": 40, "b": 40, "c": 40},
    "automorphisms": "3",
    "constraints": [["b", "a"], ["c", "a"]],
}


@router.post(
    "/query",
    openapi_extra=request_body("ReadRequest"),
    response_class=Response,
    response_model=None,
    responses=answers(_ROWS, "The columns, the rows, then the summary", _NDJSON, _ARROW, "text/csv"),
)
async def query(name: GraphName, call: CallDependency, runtime: RuntimeDependency) -> Response | None:
    """Stream the rows of a read query as NDJSON or, by `Accept`, as Arrow IPC or CSV."""
    request, began = await read_request(call, runtime, runtime.part(request_reader).query)
    results = Rows(WRITERS[accepted_format(call)](request.statement.columns.names))
    return await _respond(call, runtime, Answer(runtime, name, request, results, began))


@router.post(
    "/match",
    openapi_extra=request_body("QueryRequest"),
    response_class=Response,
    response_model=None,
    responses=answers(_LINES, "The embeddings, then the summary", _NDJSON, _ARROW),
)
async def match(name: GraphName, call: CallDependency, runtime: RuntimeDependency) -> Response | None:
    """Stream a pattern's embeddings as NDJSON or, by `Accept`, as Arrow IPC."""
    request, began = await read_request(call, runtime, runtime.part(request_reader).pattern)
    encoder = ArrowEncoder if _ARROW.encode() in call.headers.get(b"accept", b"") else NdjsonEncoder
    results = Embeddings(encoder(request.statement.columns))
    return await _respond(call, runtime, Answer(runtime, name, request, results, began))


@router.post(
    "/search",
    openapi_extra=request_body("SearchRequest"),
    response_class=Response,
    response_model=None,
    responses=answers(_MEMBERS, "The members, then the summary", _NDJSON),
)
async def search(name: GraphName, call: CallDependency, runtime: RuntimeDependency) -> Response | None:
    """Stream the members of a collection that contain a pattern. With `return`, each has one of its embeddings."""
    request, began = await read_request(call, runtime, partial(runtime.part(request_reader).pattern, by_member=True))
    results = Members(NdjsonEncoder(request.statement.columns))
    return await _respond(call, runtime, Answer(runtime, name, request, results, began))


@router.post("/count", openapi_extra=request_body("CountRequest"), responses=answers(_SUMMARY, "The summary"))
async def count(name: GraphName, call: CallDependency, runtime: RuntimeDependency) -> None:
    """Count a pattern's embeddings, exactly however many there are.

    Under the status `estimate` or `timeout`, `count` is a lower bound, and samples give `estimate`, `low` and `high`.
    """
    request, began = await read_request(call, runtime, partial(runtime.part(request_reader).pattern, counting=True))
    with closing(Answer(runtime, name, request, Results(), began)) as answer:
        if not (whole := await answer.at_once()):
            with watching(call, runtime, answer.deadline):
                whole = summary_json(await answer.count())
    send_whole(call, whole, "application/json")


@router.post(
    "/explain",
    openapi_extra=request_body("CountRequest", "ReadRequest"),
    responses=answers(_EXPLANATION, "How it would run"),
)
async def explain(
    name: GraphName,
    call: CallDependency,
    runtime: RuntimeDependency,
    count: Annotated[bool, Parameter(description="Explain /count in place of /match.")] = False,
) -> Response:
    """Say which algorithm, storage, order and constraints the query would use, and why."""
    reader = runtime.part(request_reader)

    def read(fields: dict[str, Any], deadline: Deadline, is_small: bool) -> Request:
        if "query" not in fields:
            return reader.pattern(fields, deadline, counting=count, is_small=is_small)
        if count:
            raise InvalidInput(
                mention("option", "count", "count=true", True)
                + " is for a pattern. Leave it out, and write RETURN count(*).",
                "unsupported",
            )
        request = reader.query(fields, deadline, is_small=is_small)
        return replace(request, statement=replace(request.statement, explain=False))

    request, began = await read_request(call, runtime, read)
    answer = Answer(runtime, name, request, Results(), began, thorough=True)
    with closing(answer), watching(call, runtime, answer.deadline):
        return Response(orjson.dumps(await answer.explain(), default=str), media_type="application/json")


async def read_request(call: Call, runtime: Runtime, read: Callable[..., Request]) -> tuple[Request, float]:
    """Also when its body had arrived. Its timeout counts from then, so it includes parsing."""
    fields, is_small = await read_fields(call)
    if not (warmup := runtime.part(Warmup)).is_over:
        await warmup.over()
    began = time.monotonic()
    try:
        with non_blocking:
            return read(fields, Deadline(), is_small=is_small), began
    except WouldBlock:
        pass
    scheduler = runtime.part(Scheduler)
    deadline = Deadline(checked_timeout(fields.get("timeout"), runtime.limits), began)
    # Where a large request's reading cannot look at the deadline, it is not waited for.
    with closing(scheduler.admit(Deadline() if is_small else deadline)) as executor, watching(call, runtime, deadline):
        try:
            return await executor.call(partial(read, fields, deadline, is_small=is_small)), began
        except TimedOut:
            # The writers of embeddings and of CSV need a column.
            return unread_request(("_1",) * ("query" not in fields or accepted_format(call) == "csv")), began
        except InvalidInput:
            scheduler.check_running()
            raise


async def _respond(call: Call, runtime: Runtime, answer: Answer) -> Response | None:
    """None if the whole answer has been sent."""
    try:
        if (whole := await answer.at_once()) is None:
            with watching(call, runtime, answer.deadline):
                await answer.open()
            if (whole := answer.whole()) is None:
                return stream(answer.chunks(), answer.media_type, answer.deadline, answer.close)
        send_whole(call, whole, answer.media_type)
    except BaseException:
        answer.close()
        raise
    answer.close()
    return None
