"""Editing a stored graph."""

import asyncio
from typing import Any

from fastapi import APIRouter
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from motifbase.api.bodies import read_fields
from motifbase.api.dependencies import CallDependency, GraphName, RuntimeDependency
from motifbase.api.schemas.describing import JSON, TEXT, array_of, examples, object_of
from motifbase.api.schemas.graphs import DESCRIPTION_EXAMPLE, GraphDescription
from motifbase.api.streaming import send_whole
from motifbase.service.edits.committing import Committer
from motifbase.service.edits.request import read_edit

router = APIRouter(prefix="/v1/graphs", tags=["Graphs"])

_EXAMPLE: dict[str, Any] = {
    "remove": {"edges": [["Prague", "Brno"]]},
    "add": {
        "vertices": [{"id": "Pardubice", "label": "City"}],
        "edges": [{"source": "Prague", "target": "Pardubice", "label": "train"}],
    },
}
REPORT_EXAMPLE: dict[str, Any] = {"added_vertices": 1, "added_edges": 1, "removed_vertices": 0, "removed_edges": 1}
_ITEMS = {
    "vertices": "Ids, or objects with `id`, `label` or `labels`, and `properties`.",
    "edges": "Pairs of ids, or objects with `source`, `target`, `label` and `properties`.",
}


def _or_null(schema: dict[str, Any]) -> dict[str, Any]:
    return {"anyOf": [schema, {"type": "null"}]}


def _lists(**descriptions: str) -> dict[str, Any]:
    lists = {name: _or_null(array_of({})) | {"description": text} for name, text in descriptions.items()}
    return _or_null(object_of(**lists))


_SCHEMA = object_of(
    remove=_lists(**_ITEMS, members="Of a collection: names."),
    update=_lists(
        vertices="Objects with `id`, and with `set`, the properties to give, or `unset`, the names to remove.",
        edges="The same with `source` and `target`, and any `label` and `properties` that tell one edge from others.",
    ),
    add=_lists(
        **_ITEMS, members="Of a collection: objects with `name`, `properties`, `vertices` and `edges`, or `smiles`."
    ),
    key={"anyOf": [TEXT, array_of(TEXT)], "description": "The properties by which an edge to add is known again."},
) | {"examples": [_EXAMPLE]}


class EditedGraph(GraphDescription):
    model_config = examples(DESCRIPTION_EXAMPLE | {"edit": REPORT_EXAMPLE})

    edit: dict[str, int] = Field(
        description="How many vertices, edges and members were added, removed, updated and merged."
    )


@router.patch(
    "/{name}",
    response_model=EditedGraph,
    openapi_extra={"requestBody": {"required": True, "content": {JSON: {"schema": _SCHEMA}}}},
)
async def edit_graph(name: GraphName, call: CallDependency, runtime: RuntimeDependency) -> None:
    """Remove, update and then add, atomically. A removed vertex takes its edges along."""
    fields, is_small = await read_fields(call)
    # A member may be a molecule, which is slow to read.
    if is_small and not (isinstance(added := fields.get("add"), dict) and "members" in added):
        edit = read_edit(fields, runtime.limits)
    else:
        edit = await run_in_threadpool(read_edit, fields, runtime.limits)
    answer = await asyncio.wrap_future(runtime.part(Committer).submit(name, edit))
    send_whole(call, EditedGraph(**answer).model_dump_json().encode(), JSON)
