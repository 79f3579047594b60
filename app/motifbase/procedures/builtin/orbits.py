"""Graphlet orbits: each vertex's places in the connected shapes of up to 4 or 5 vertices."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from motifbase.counting.census.orbits import OrbitCensus
from motifbase.kernels.pausing import Pausable
from motifbase.language.signatures import Option
from motifbase.language.types import Kind, Type
from motifbase.matching.fetching.supply import ListSupply
from motifbase.matching.problem import Resources
from motifbase.procedures.measure import Answer, measure_procedure
from motifbase.procedures.subgraph import Subgraph


def _orbits(graph: Subgraph, options: Mapping[str, Any]) -> Pausable[Answer]:
    if not (batches := list(graph.vertices())):
        return None
    host, context, vertices = graph.host, graph.context, np.concatenate(batches)
    # Lists can be read whole only into a cache that no search is using.
    resources = Resources(context.cache_bytes, context.memory, ListSupply(host, context.cache_bytes))
    census = OrbitCensus(host, options["size"], resources, context.deadline)
    yield from census.plan(None if graph.choice.vertex_label is None else vertices, graph.choice.edge_label)
    # As many threads take part as have room, with as much again for what they build on the way.
    threads = max(1, context.memory.spare // (2 * census.evaluation.worker_bytes + 1))
    yield from context.errands.run_shared(census.work, threads - 1)
    graph.states += census.states
    return vertices, census.counts


PROCEDURES = (
    measure_procedure(
        "graph.orbits",
        "counts",
        Type(Kind.LIST, Kind.INTEGER),
        _orbits,
        options={"size": Option("4 or 5", lambda value: type(value) is int and value in (4, 5), 4)},
        has_errands=True,
    ),
)
