"""The matchers, asked for one embedding."""

from dataclasses import replace

from motifbase.execution.batch import Batch
from motifbase.execution.pipeline import build_pipeline
from motifbase.graph.memory_host import MemoryHost
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.matching.problem import Resources
from motifbase.model.arrays import GraphArrays, Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.limits import Limits
from motifbase.model.query import Query
from motifbase.planning.planner import PlanningOptions


def first_embedding(host: GraphArrays, query: Query, limits: Limits, deadline: Deadline) -> Pausable[Int32s | None]:
    """Each pattern vertex's host number, or None if the host does not contain the pattern."""
    options = PlanningOptions(Resources(max_search_bytes=limits.max_search_bytes))
    pipeline = build_pipeline(replace(query, limit=1), False, MemoryHost(host), options, deadline)
    yield Pause.SHORT
    for batch in pipeline.batches():
        if isinstance(batch, Batch):
            return batch.vertices[0].copy()
        if not pipeline.searches[0].exhausted:
            deadline.check()
        yield Pause.SHORT
    return None
