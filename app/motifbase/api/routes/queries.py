"""Read queries, match, count and explain."""

import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Request, Response
from fastapi import Query as Parameter

from motifbase.api.bodies import first_header, read_fields
from motifbase.api.dependencies import GraphName, warm_runtime
from motifbase.api.schemas.describing import answers
from motifbase.api.schemas.queries import request_body
from motifbase.api.streaming import Whole, accepted_format, stream, until_hang_up
from motifbase.execution.sinks.encoding import ArrowEncoder, NdjsonEncoder, summary_json
from motifbase.formats.writers.row_writers import WRITERS
from motifbase.model.blocking import WouldBlock, non_blocking
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, TimedOut
from motifbase.model.messages import mention
from motifbase.model.queries import statement
from motifbase.questions.fields import checked_timeout
from motifbase.questions.reading import unread_request
from motifbase.service.queries.answer import Answer
from motifbase.service.queries.request import request_reader
from motifbase.service.queries.results import Embeddings, Members, Results, Rows
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler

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
    responses=answers(_ROWS, "The columns, the rows, then the summary", _NDJSON, _ARROW, "text/csv"),
)
async def query(name: GraphName, http: Request) -> Response:
    """Stream the rows of a read query as NDJSON or, by `Accept`, as Arrow IPC or CSV."""
    call = await _Call.of(name, http)
    request = await call.read_query()
    return await call.stream(request, Rows(WRITERS[accepted_format(http)](request.statement.columns.names)))


@router.post(
    "/match",
    openapi_extra=request_body("QueryRequest"),
    response_class=Response,
    responses=answers(_LINES, "The embeddings, then the summary", _NDJSON, _ARROW),
)
async def match(name: GraphName, http: Request) -> Response:
    """Stream a pattern's embeddings as NDJSON or, by `Accept`, as Arrow IPC."""
    call = await _Call.of(name, http)
    request = await call.read_pattern()
    encoder = ArrowEncoder if _ARROW in first_header(http, b"accept") else NdjsonEncoder
    return await call.stream(request, Embeddings(encoder(request.statement.columns)))


@router.post(
    "/search",
    openapi_extra=request_body("SearchRequest"),
    response_class=Response,
    responses=answers(_MEMBERS, "The members, then the summary", _NDJSON),
)
async def search(name: GraphName, http: Request) -> Response:
    """Stream the members of a collection that contain a pattern. With `return`, each has one of its embeddings."""
    call = await _Call.of(name, http)
    request = await call.read_pattern(by_member=True)
    return await call.stream(request, Members(NdjsonEncoder(request.statement.columns)))


@router.post("/count", openapi_extra=request_body("QueryRequest"), responses=answers(_SUMMARY, "The summary"))
async def count(name: GraphName, http: Request) -> Response:
    """Count a pattern's embeddings, exactly however many there are."""
    call = await _Call.of(name, http)
    request = await call.read_pattern(counting=True)
    with closing(Answer(call.runtime, name, request, Results(), call.began)) as answer:
        whole = await answer.at_once() or summary_json(await until_hang_up(http, answer.count(), answer.deadline))
    return Response(whole, media_type="application/json")


@router.post(
    "/explain",
    openapi_extra=request_body("QueryRequest", "ReadRequest"),
    responses=answers(_EXPLANATION, "How it would run"),
)
async def explain(
    name: GraphName,
    http: Request,
    count: Annotated[bool, Parameter(description="Explain /count in place of /match.")] = False,
) -> Response:
    """Say which algorithm, storage, order and constraints the query would use, and why."""
    call = await _Call.of(name, http)
    if "query" not in call.fields:
        request = await call.read_pattern(counting=count)
    elif count:
        raise InvalidInput(
            mention("option", "count", "count=true", True)
            + " is for a pattern. Leave it out, and write RETURN count(*).",
            "unsupported",
        )
    else:
        request = await call.read_query()
        request = replace(request, statement=replace(request.statement, explain=False))
    with closing(Answer(call.runtime, name, request, Results(), call.began, thorough=True)) as answer:
        explanation = await until_hang_up(http, answer.explain(), answer.deadline)
    return Response(orjson.dumps(explanation, default=str), media_type="application/json")


@dataclass(slots=True)
class _Call:
    """A request whose body has arrived. Its timeout counts from then, so it includes parsing."""

    name: str
    http: Request
    runtime: Runtime
    fields: dict[str, Any]
    is_small: bool
    began: float

    @classmethod
    async def of(cls, name: str, http: Request) -> "_Call":
        fields, is_small = await read_fields(http)
        return cls(name, http, await warm_runtime(http), fields, is_small, time.monotonic())

    async def read_pattern(self, counting: bool = False, by_member: bool = False) -> statement.Request:
        read = self.runtime.part(request_reader).pattern
        return await self._read(
            partial(read, self.fields, counting=counting, by_member=by_member, is_small=self.is_small)
        )

    async def read_query(self) -> statement.Request:
        return await self._read(partial(self.runtime.part(request_reader).query, self.fields, is_small=self.is_small))

    async def stream(self, request: statement.Request, results: Results) -> Response:
        answer = Answer(self.runtime, self.name, request, results, self.began)
        try:
            if (whole := await answer.at_once()) is None:
                await until_hang_up(self.http, answer.open(), answer.deadline)
                return stream(answer.chunks(), results.media_type, answer.deadline, answer.close)
        except BaseException:
            answer.close()
            raise
        answer.close()
        return Whole(whole, results.media_type)

    async def _read(self, read: Callable[[Deadline], statement.Request]) -> statement.Request:
        with suppress(WouldBlock), non_blocking:
            return read(Deadline())
        scheduler = self.runtime.part(Scheduler)
        deadline = Deadline(checked_timeout(self.fields.get("timeout"), self.runtime.limits), self.began)
        # Where a large request's reading cannot look at the deadline, it is not waited for.
        with closing(scheduler.admit(Deadline() if self.is_small else deadline)) as executor:
            try:
                return await until_hang_up(self.http, executor.call(partial(read, deadline)), deadline)
            except TimedOut:
                # The writers of embeddings and of CSV need a column.
                return unread_request(("_1",) * ("query" not in self.fields or accepted_format(self.http) == "csv"))
            except InvalidInput:
                scheduler.check_running()
                raise
