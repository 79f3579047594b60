"""Describing and deleting stored graphs."""

from datetime import UTC
from typing import Any

from motifbase.model.graph import GraphInfo
from motifbase.service.runtime import Runtime
from motifbase.storage import catalog


def describe(info: GraphInfo) -> dict[str, Any]:
    """The public description, as JSON values."""
    return {
        "name": info.name,
        "directed": info.directed,
        "multigraph": info.multigraph,
        "vertex_count": info.vertex_count,
        "edge_count": info.edge_count,
        "size": info.vertex_count + info.edge_count,
        "version": info.version,
        "updated_at": info.updated_at and info.updated_at.astimezone(UTC).isoformat(),
        "statistics": info.statistics,
    }


def delete_graph(runtime: Runtime, name: str) -> None:
    """The runtime's housekeeper frees the space once no query reads the graph."""
    catalog.delete_graph(runtime.database, name)
