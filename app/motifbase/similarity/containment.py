"""The matchers, asked for one embedding."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from motifbase.execution.batch import Batch
from motifbase.execution.pipeline import build_pipeline
from motifbase.graph.memory_host import MemoryHost
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.language.binding import bind_pattern
from motifbase.matching.problem import Resources
from motifbase.model.arrays import NO_LABEL, GraphArrays, Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.limits import Limits
from motifbase.model.pattern import Pattern, PatternEdge, PatternVertex
from motifbase.model.queries.query import Algorithm, Mode, Query
from motifbase.model.queries.statement import Request
from motifbase.planning.options import PlanningOptions


def first_embedding(host: GraphArrays, query: Query, limits: Limits, deadline: Deadline) -> Pausable[Int32s | None]:
    """Each pattern vertex's host number, or None if the host does not contain the pattern."""
    options = PlanningOptions(Resources(memory=limits.memory))
    pipeline = build_pipeline(Request(bind_pattern(replace(query, limit=1))), MemoryHost(host), options, deadline)
    yield Pause.SHORT
    for batch in pipeline.batches():
        if isinstance(batch, Batch):
            return batch.vertices[0].copy()
        if not pipeline.searches[0].exhausted:
            deadline.check()
        yield Pause.SHORT
    return None


def first_copy(
    small: GraphArrays,
    large: GraphArrays,
    colors: Sequence[Int32s],
    mode: Mode,
    limits: Limits,
    deadline: Deadline,
    algorithm: Algorithm = "auto",
) -> Pausable[Int32s | None]:
    """An embedding that keeps edge labels and the vertices' `colors`. Unused vertex numbers are closed up."""
    count = 1 + max(int(own.max(initial=0)) for own in colors)
    small, large = (_colored(graph, own, count) for graph, own in zip((small, large), colors, strict=True))
    if all(graph.edge_labels is None or (graph.edge_labels == count).all() for graph in (small, large)):
        # The matchers need no views of their own then.
        small, large = (replace(graph, edge_labels=None) for graph in (small, large))
    query = Query(_as_pattern(small), mode, algorithm=algorithm, symmetry="none")
    return (yield from first_embedding(large, query, limits, deadline))


def _colored(graph: GraphArrays, colors: Int32s, color_count: int) -> GraphArrays:
    """The graph without unused numbers, and with a label on everything: a pattern's missing label would match any."""
    number = (np.asarray(graph.ids.is_valid()).cumsum() - 1).astype(np.int32)
    labels = [*(f"color {color}" for color in range(color_count)), "no label", *(f"label {x}" for x in graph.labels)]
    codes = np.full(len(graph.sources), NO_LABEL, np.int32) if graph.edge_labels is None else graph.edge_labels
    ids = pa.array(map(str, range(len(colors))), pa.large_string())
    ends = number[graph.sources], number[graph.targets]
    return GraphArrays(graph.directed, ids, labels, colors, *ends, codes + np.int32(color_count - NO_LABEL))


def _as_pattern(graph: GraphArrays) -> Pattern:
    texts = list(map(str, graph.labels))
    vertices = (PatternVertex(str(i), texts[code]) for i, code in enumerate(graph.vertex_labels.tolist()))
    labels = [None] * len(graph.sources) if graph.edge_labels is None else [texts[c] for c in graph.edge_labels]
    return Pattern(tuple(vertices), tuple(map(PatternEdge, graph.sources.tolist(), graph.targets.tolist(), labels)))
