"""Listing, describing, verifying and deleting stored graphs, and the neighbours of a vertex."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from motifbase.api.dependencies import GraphName, RuntimeDependency
from motifbase.api.schemas.describing import examples
from motifbase.api.schemas.graphs import DESCRIPTION_EXAMPLE, GraphDescription
from motifbase.service.graphs import catalog, verifying
from motifbase.service.links import linking

router = APIRouter(prefix="/v1/graphs", tags=["Graphs"])

_VERIFICATION_EXAMPLE: dict[str, Any] = {
    "name": "demo",
    "version": 1,
    "consistent": False,
    "difference_count": 1,
    "differences": ["The list of leaving edges of vertex 'Prague' has 7; the edge table has 8."],
    "rebuilt_version": 2,
}


class GraphList(BaseModel):
    model_config = examples({"graphs": [DESCRIPTION_EXAMPLE], "next": None})

    graphs: list[GraphDescription]
    next: str | None = Field(description="The `cursor` of the next page, or null after the last.")


class Neighbors(BaseModel):
    model_config = examples({"neighbors": ["Brno", "Vltava"], "next": None})

    neighbors: list[str]
    next: str | None = Field(description="The `cursor` of the next page, or null after the last.")


class Verification(BaseModel):
    model_config = examples(_VERIFICATION_EXAMPLE)

    name: str
    version: int = Field(description="The version that was checked.")
    consistent: bool
    difference_count: int
    differences: list[str] = Field(description="The first 100, as sentences.")
    rebuilt_version: int | None = Field(description="The version that the rebuild made, or null without one.")


@router.get("", response_model=GraphList)
def list_graphs(
    runtime: RuntimeDependency,
    limit: Annotated[int | None, Query(ge=1, le=100_000, description="The most on a page. Default: all.")] = None,
    cursor: Annotated[str | None, Query(description="The `next` of the previous page.")] = None,
) -> Any:
    """The graphs, by name."""
    graphs, following = catalog.list_graphs(runtime, limit, cursor)
    return {"graphs": linking.with_links(runtime, graphs), "next": following}


@router.get("/{name}", response_model=GraphDescription)
def describe_graph(name: GraphName, runtime: RuntimeDependency) -> Any:
    """A graph's kind, size and statistics."""
    return linking.describe_graph(runtime, name)


@router.delete("/{name}", status_code=204)
def delete_graph(name: GraphName, runtime: RuntimeDependency) -> None:
    """The name is free at once. Queries that are under way finish on the graph as it was."""
    catalog.delete_graph(runtime, name)


@router.post("/{name}/verify", response_model=Verification)
def verify_graph(
    name: GraphName,
    runtime: RuntimeDependency,
    rebuild: Annotated[bool, Query(description="Then derive it all from the tables again.")] = False,
) -> Any:
    """Check the packed neighbour lists and properties, degrees and counts against the tables. For admins."""
    return verifying.verify_graph(runtime, name, rebuild)


@router.get("/{name}/neighbors")
def list_neighbors(
    name: GraphName,
    runtime: RuntimeDependency,
    vertex: Annotated[str, Query(description="The vertex's id.", examples=["Prague"])],
    direction: Annotated[Literal["out", "in", "both"], Query(description="Which edges to follow.")] = "both",
    limit: Annotated[int, Query(ge=1, le=100_000, description="The most ids on a page.")] = 10_000,
    cursor: Annotated[str | None, Query(description="The `next` of the previous page.")] = None,
) -> Neighbors:
    """The vertices at the far ends of a vertex's edges, each once."""
    ids, following = catalog.neighbors(runtime, name, vertex, direction, limit, cursor)
    return Neighbors(neighbors=ids, next=following)
