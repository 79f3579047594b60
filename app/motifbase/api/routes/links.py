"""Graphs that follow tables."""

from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from motifbase.api.dependencies import CallDependency, GraphName, RuntimeDependency
from motifbase.api.schemas.describing import examples
from motifbase.api.schemas.graphs import DESCRIPTION_EXAMPLE, GraphDescription
from motifbase.api.streaming import watching
from motifbase.model.deadline import Deadline
from motifbase.model.errors import Conflict, Unavailable
from motifbase.model.links import Mapping
from motifbase.service.links import linking

router = APIRouter(prefix="/v1/graphs/{name}/link", tags=["Graphs"])

# For the first round, which settles the method
_FIRST_ROUND_SECONDS = 15
_PLAN_EXAMPLE: dict[str, Any] = {
    "mapping": {"source": "shop", "vertices": [{"table": "accounts", "key": ["id"], "properties": ["name"]}]},
    "left_out": ["audit_log has no primary key."],
}


class LinkRequest(Mapping):
    model_config = examples({"source": "shop", "vertices": ["accounts"], "edges": ["transfers"]})


class LinkPlan(BaseModel):
    model_config = examples(_PLAN_EXAMPLE)

    mapping: dict[str, Any] = Field(description="The request, with all that the keys have decided filled in.")
    left_out: list[str] = Field(description="The schema's tables, foreign keys and columns that the graph lacks.")


class LinkedGraph(LinkPlan, GraphDescription):
    model_config = examples(DESCRIPTION_EXAMPLE | _PLAN_EXAMPLE)


@router.put("", status_code=201, response_model=LinkedGraph | LinkPlan, responses={200: {"model": LinkPlan}})
async def link_graph(
    name: GraphName,
    mapping: LinkRequest,
    call: CallDependency,
    runtime: RuntimeDependency,
    response: Response,
    replace: Annotated[bool, Query(description="Replace a graph of that name, linked or not.")] = False,
    dry_run: Annotated[bool, Query(description="Store nothing, and answer 200 with the mapping.")] = False,
) -> Any:
    """Make a graph from the tables of a source, and keep it up to date with them. For admins."""
    with watching(call, runtime, deadline := Deadline()):
        plan = await run_in_threadpool(linking.link_graph, runtime, name, mapping, replace, dry_run, deadline)
    if dry_run:
        response.status_code = 200
        return LinkPlan(**plan)
    # The graph is there, and its description tells of any trouble.
    with suppress(Conflict, Unavailable):
        await linking.catch_up(runtime, name, _FIRST_ROUND_SECONDS)
    response.headers["Location"] = f"/v1/graphs/{name}"
    return LinkedGraph(**await run_in_threadpool(linking.describe_graph, runtime, name), **plan)


@router.post("/sync", response_model=GraphDescription)
async def sync_link(
    name: GraphName,
    runtime: RuntimeDependency,
    timeout: Annotated[float, Query(gt=0, le=3600, description="Seconds to wait.")] = 60,
) -> Any:
    """Answer once all that the source had committed is in the graph."""
    await linking.catch_up(runtime, name, timeout)
    return await run_in_threadpool(linking.describe_graph, runtime, name)


@router.delete("", status_code=204)
def unlink_graph(name: GraphName, runtime: RuntimeDependency) -> None:
    """Stop following, and leave an ordinary graph. For admins."""
    linking.unlink_graph(runtime, name)
