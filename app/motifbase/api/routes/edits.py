"""Editing a stored graph."""

from typing import Any

from fastapi import APIRouter
from pydantic import Field

from motifbase.api.dependencies import GraphName, RuntimeDependency
from motifbase.api.schemas.describing import Body, examples
from motifbase.api.schemas.graphs import DESCRIPTION_EXAMPLE, GraphDescription
from motifbase.service.graphs import editing

router = APIRouter(prefix="/v1/graphs", tags=["Graphs"])

_EXAMPLE: dict[str, Any] = {
    "remove": {"edges": [["Prague", "Brno"]]},
    "add": {
        "vertices": [{"id": "Pardubice", "label": "City"}],
        "edges": [{"source": "Prague", "target": "Pardubice", "label": "train"}],
    },
}
_REPORT_EXAMPLE: dict[str, Any] = {"added_vertices": 1, "added_edges": 1, "removed_vertices": 0, "removed_edges": 1}


class Items(Body):
    vertices: list[Any] | None = Field(
        None, description="Ids, or objects with `id`, `label` or `labels`, and `properties`."
    )
    edges: list[Any] | None = Field(
        None, description="Pairs of ids, or objects with `source`, `target`, `label` and `properties`."
    )


class Added(Items):
    members: list[Any] | None = Field(
        None,
        description="Of a collection: objects with `name`, `properties`, `vertices` and `edges`, or with `smiles`.",
    )


class Removed(Items):
    members: list[Any] | None = Field(None, description="Of a collection: names.")


class Edit(Body):
    model_config = examples(_EXAMPLE)

    add: Added | None = None
    remove: Removed | None = None


class EditedGraph(GraphDescription):
    model_config = examples(DESCRIPTION_EXAMPLE | {"edit": _REPORT_EXAMPLE})

    edit: dict[str, int] = Field(
        description="How many vertices, edges and members were added, removed, updated and merged."
    )


@router.patch("/{name}", response_model=EditedGraph)
def edit_graph(name: GraphName, edit: Edit, runtime: RuntimeDependency) -> Any:
    """Remove, then add, atomically. A removed vertex takes its edges along."""
    return editing.edit_graph(runtime, name, dict(edit.add or {}), dict(edit.remove or {}))
