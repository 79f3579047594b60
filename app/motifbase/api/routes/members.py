"""Listing the members of a collection."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from motifbase.api.dependencies import GraphName, RuntimeDependency
from motifbase.api.schemas.describing import answers
from motifbase.formats.values import to_json
from motifbase.service.graphs import members

router = APIRouter(prefix="/v1/graphs", tags=["Graphs"])

_EXAMPLE = {"members": [{"name": "ethanol", "properties": {"smiles": "CCO"}, "vertex_count": 3}], "next": None}


@router.get("/{name}/members", responses=answers(_EXAMPLE))
def list_members(
    name: GraphName,
    runtime: RuntimeDependency,
    limit: Annotated[int, Query(ge=1, le=10_000, description="Members on a page.")] = 1000,
    cursor: Annotated[str | None, Query(description="The `next` of the previous page.")] = None,
) -> Response:
    """A collection's members, in the order in which they were added."""
    page = members.list_members(runtime, name, limit, cursor)
    return Response(to_json(page), media_type="application/json")
