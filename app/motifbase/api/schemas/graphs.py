"""How the API describes a stored graph."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from motifbase.api.schemas.describing import examples

_DEGREES = {
    "min": 1,
    "max": 2,
    "mean": 1.33,
    "median": 1.0,
    "histogram": [{"min": 1, "max": 1, "vertices": 2}, {"min": 2, "max": 3, "vertices": 1}],
}
DESCRIPTION_EXAMPLE: dict[str, Any] = {
    "name": "rivers",
    "directed": False,
    "multigraph": False,
    "vertex_count": 3,
    "edge_count": 2,
    "size": 5,
    "version": 1,
    "updated_at": "2026-01-31T09:30:00Z",
    "statistics": {
        "loops": 0,
        "parallel_edges": 0,
        "isolated_vertices": 0,
        "density": 0.67,
        "degree": _DEGREES,
        "vertex_labels": {"City": 1},
        "more_vertex_labels": False,
        "edge_labels": {"lies_on": 1},
        "more_edge_labels": False,
    },
}
GRAPH_EXAMPLE: dict[str, Any] = {
    "directed": False,
    "vertices": ["Brno", {"id": "Prague", "label": "City", "properties": {"population": 1384732}}],
    "edges": [["Brno", "Prague"], {"source": "Prague", "target": "Vltava", "label": "lies_on"}],
}


class LinkDescription(BaseModel):
    source: str
    method: Literal["decoding", "comparing", "mixed"] | None = Field(description="Null until it is followed.")
    compared: dict[str, str] = Field(description="The tables that are not decoded, each with the reason.")
    lag_seconds: float = Field(description="The graph has all that the source had committed so long ago.")
    error: str | None = Field(description="Why it has stopped. It goes on once the cause is gone.")
    mapping: dict[str, Any]


class GraphDescription(BaseModel):
    model_config = examples(DESCRIPTION_EXAMPLE)

    name: str
    directed: bool
    multigraph: bool
    vertex_count: int
    edge_count: int
    size: int = Field(description="Vertices plus edges.")
    member_count: int | None = Field(None, description="Null unless it is a collection.")
    version: int = Field(description="Rises with each replacement or edit.")
    updated_at: datetime
    statistics: dict[str, Any] = Field(description="Loops, density, degrees and the commonest labels.")
    link: LinkDescription | None = Field(None, description="Null unless it follows tables.")
