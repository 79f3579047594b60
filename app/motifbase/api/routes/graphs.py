"""Listing, describing and deleting stored graphs."""

from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict

from motifbase.api.dependencies import GraphName, RuntimeDependency
from motifbase.api.graph_schema import DESCRIPTION_EXAMPLE, GraphDescription
from motifbase.service import graphs

router = APIRouter(prefix="/v1/graphs", tags=["Graphs"])


class GraphList(BaseModel):
    model_config = ConfigDict(json_schema_extra={"examples": [{"graphs": [DESCRIPTION_EXAMPLE]}]})

    graphs: list[GraphDescription]


@router.get("", response_model=GraphList)
def list_graphs(runtime: RuntimeDependency) -> Any:
    """Every graph, by name."""
    return {"graphs": [graphs.describe(info) for info in runtime.database.graph_infos()]}


@router.get("/{name}", response_model=GraphDescription)
def describe_graph(name: GraphName, runtime: RuntimeDependency) -> Any:
    """A graph's kind, size and statistics."""
    return graphs.describe(runtime.database.graph_info(name))


@router.delete("/{name}", status_code=204)
def delete_graph(name: GraphName, runtime: RuntimeDependency) -> None:
    """The name is free at once. Queries that are under way finish on the graph as it was."""
    graphs.delete_graph(runtime, name)
