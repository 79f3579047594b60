"""The matchers, asked for one embedding."""

from motifbase.graph.memory_host import MemoryHost
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.matching.problem import Resources
from motifbase.model.arrays import GraphArrays, Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.limits import Limits
from motifbase.model.query import Query
from motifbase.planning.planner import prepare


def first_embedding(host: GraphArrays, query: Query, limits: Limits, deadline: Deadline) -> Pausable[Int32s | None]:
    """Each pattern vertex's host number, or None if the host does not contain the pattern."""
    prepared = prepare(MemoryHost(host), query, deadline, resources=Resources(max_search_bytes=limits.max_search_bytes))
    search = prepared.start()
    search.assign(range(prepared.roots))
    while not search.exhausted:
        yield Pause.SHORT
        found = search.advance(1)
        if len(found):
            return found[0].copy()
        if not search.exhausted:
            deadline.check()
    return None
