"""Looking around a graph: its vertices by name, and the names of its properties."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from motifbase.api.dependencies import GraphName, RuntimeDependency
from motifbase.api.schemas.describing import answers
from motifbase.api.streaming import until_hang_up
from motifbase.formats.values import to_json
from motifbase.language.values import checked_text
from motifbase.model.deadline import Deadline
from motifbase.questions.fields import checked_timeout
from motifbase.service.browsing import finding
from motifbase.service.browsing.properties import list_properties
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler

router = APIRouter(prefix="/v1/graphs/{name}", tags=["Graphs"])

_VERTEX = {"id": "Plzeň", "label": "City", "properties": {"population": 180000}, "degree": 5, "matched": "Plzeň"}
_FOUND = {"vertices": [_VERTEX], "more": False, "status": "complete", "searched": 1.0, "version": 1}
_PROPERTY = {"name": "population", "count": 24, "types": ["number"], "example": 100000}
_PROPERTIES = {
    "vertices": {"properties": [_PROPERTY], "more": False, "read": 43},
    "edges": {"properties": [], "more": False, "read": 118},
    "status": "complete",
    "version": 1,
}
_answers = partial(answers, schema={"type": "object"})


@router.get("/vertices", responses=_answers(_FOUND, "The best matches first, and the share that was searched."))
async def find_vertices(
    name: GraphName,
    request: Request,
    runtime: RuntimeDependency,
    search: Annotated[str, Query(max_length=1000, description="Part of a name.", examples=["plzen"])] = "",
    property: Annotated[str | None, Query(max_length=1000, description="A property that holds names too.")] = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most vertices.")] = 10,
    timeout: Annotated[float | None, Query(description="Seconds; 2 by default.")] = None,
) -> Response:
    """Vertices with `search` in their id or an alias, whatever the case, accents, underscores or percent-encoding.

    Without `search`, the vertices of the highest degree.
    """
    work = partial(finding.find_vertices, runtime, name, search, property and checked_text(property), limit)
    return await _answer(request, runtime, work, checked_timeout(timeout, runtime.limits, finding.DEFAULT_SECONDS))


@router.get("/properties", responses=_answers(_PROPERTIES, "The commonest first, and how many elements were read."))
async def property_names(
    name: GraphName,
    request: Request,
    runtime: RuntimeDependency,
    sample: Annotated[bool, Query(description="Of a large graph, read only parts that are spread over it.")] = True,
    timeout: Annotated[float | None, Query(description="Seconds; 60 by default.")] = None,
) -> Response:
    """The properties of the vertices and of the edges: each one's name, count, types and an example."""
    work = partial(list_properties, runtime, name, sample)
    return await _answer(request, runtime, work, checked_timeout(timeout, runtime.limits))


async def _answer(
    request: Request, runtime: Runtime, work: Callable[[Deadline], dict[str, Any]], seconds: float | None
) -> Response:
    scheduler, deadline = runtime.part(Scheduler), Deadline(seconds)
    answer = await until_hang_up(request, scheduler.blocking(partial(work, deadline)), deadline)
    scheduler.check_running()
    return Response(to_json(answer), media_type="application/json")
