"""The part of a graph around some vertices, small enough to draw."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from motifbase.model.labels import label_fields
from motifbase.service.runtime import Runtime
from motifbase.storage.graphs.neighborhood import read_neighborhood

# More than any picture can show; only dense cores and bundles of parallel edges reach it.
MOST_EDGES = 5_000


def neighborhood(runtime: Runtime, name: str, ids: Sequence[str], most_neighbors: int) -> dict[str, Any]:
    with runtime.database.snapshot(name) as snapshot:
        found = read_neighborhood(snapshot, ids, most_neighbors, MOST_EDGES)
    vertices = [
        {"id": each.id, **label_fields(each.label), "properties": each.properties} for each in found.graph.vertices
    ]
    return {
        "subgraph": dataclasses.asdict(found.graph) | {"vertices": vertices},
        "more_neighbors": found.more_neighbors,
        "more_edges": found.more_edges,
        "version": snapshot.info.version,
    }
