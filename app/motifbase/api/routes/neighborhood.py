"""Some vertices with their surroundings: what it takes to draw an embedding."""

from fastapi import APIRouter
from fastapi.responses import Response
from pydantic import Field, StrictInt, StrictStr

from motifbase.api.dependencies import GraphName, RuntimeDependency
from motifbase.api.schemas.describing import Body, answers, examples
from motifbase.formats.values import to_json
from motifbase.service.graphs.neighborhood import MOST_EDGES, neighborhood

router = APIRouter(tags=["Graphs"])

_EXAMPLE_ANSWER = {
    "subgraph": {
        "directed": True,
        "multigraph": False,
        "vertices": [{"id": id, "label": "City", "properties": {}} for id in ("Prague", "Brno")],
        "edges": [{"source": "Prague", "target": "Brno", "label": None, "properties": {}}],
    },
    "more_neighbors": True,
    "more_edges": False,
    "version": 1,
}
_DESCRIPTION = f"A graph object, and whether neighbours, or edges past {MOST_EDGES:,}, were left out of it."
_ANSWERS = answers(_EXAMPLE_ANSWER, _DESCRIPTION, schema={"type": "object"})


class NeighborhoodRequest(Body):
    model_config = examples({"vertices": ["Prague"], "neighbors": 1})

    vertices: list[StrictStr | StrictInt] = Field(min_length=1, max_length=500, description="Ids of vertices.")
    neighbors: StrictInt = Field(5, ge=0, le=20, description="The most neighbours to bring along with each.")


@router.post("/v1/graphs/{name}/neighborhood", summary="Read around some vertices", responses=_ANSWERS)
def read_around(name: GraphName, request: NeighborhoodRequest, runtime: RuntimeDependency) -> Response:
    """The given vertices, some neighbours of each, and the edges among all these that touch a given vertex.

    With `neighbors: 0` that is the induced subgraph. Nothing is changed.
    """
    found = neighborhood(runtime, name, [str(id) for id in request.vertices], request.neighbors)
    return Response(to_json(found), media_type="application/json")
