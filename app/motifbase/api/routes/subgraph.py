"""Saving what a read query returns as a graph."""

import json
from contextlib import closing
from typing import Any

from fastapi import APIRouter, Response

from motifbase.api.dependencies import CallDependency, GraphName, RuntimeDependency
from motifbase.api.routes.queries import read_request
from motifbase.api.schemas.describing import examples
from motifbase.api.schemas.graphs import DESCRIPTION_EXAMPLE, GraphDescription
from motifbase.api.schemas.queries import request_body
from motifbase.api.streaming import watching
from motifbase.execution.sinks.encoding import summary_json
from motifbase.model.deadline import Deadline
from motifbase.model.queries.statement import Request
from motifbase.questions.options import READ
from motifbase.questions.subgraph import SUBGRAPH
from motifbase.service.graphs.catalog import describe
from motifbase.service.queries.answer import Answer
from motifbase.service.queries.request import request_reader
from motifbase.service.subgraph import Subgraph

router = APIRouter(prefix="/v1/graphs/{name}", tags=["Graphs"])


class SavedGraph(GraphDescription):
    model_config = examples(DESCRIPTION_EXAMPLE | {"summary": {"status": "complete", "count": 2, "seconds": 0.002}})

    summary: dict[str, Any]


@router.post("/subgraph", status_code=201, response_model=SavedGraph, openapi_extra=request_body("SubgraphRequest"))
async def subgraph(name: GraphName, call: CallDependency, runtime: RuntimeDependency, response: Response) -> Any:
    """Store the vertices and edges that a read query returns as a new graph: all of them or nothing."""
    asked: dict[str, Any] = {}

    def read(fields: dict[str, Any], deadline: Deadline, is_small: bool) -> Request:
        asked.update(SUBGRAPH.checked(fields))
        of_query = {key: asked[key] for key in READ.by_name}
        return runtime.part(request_reader).query(of_query, deadline, is_small=is_small)

    request, began = await read_request(call, runtime, read)
    wanted = Subgraph(asked["name"], asked["replace"])
    with closing(Answer(runtime, name, request, wanted, began)) as answer, watching(call, runtime, answer.deadline):
        info, summary = await wanted.save(answer)
    response.headers["Location"] = f"/v1/graphs/{info.name}"
    return describe(info) | {"summary": json.loads(summary_json(summary))}
