"""The matchers, asked for one embedding."""

from motifbase.matching.memory_host import MemoryHost
from motifbase.matching.prepare import prepare
from motifbase.matching.problem import Resources
from motifbase.model.arrays import GraphArrays, Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.limits import Limits
from motifbase.model.query import Query
from motifbase.similarity.steps import Next, Steps


def first_embedding(host: GraphArrays, query: Query, limits: Limits, deadline: Deadline) -> Steps[Int32s | None]:
    """Each pattern vertex's host number, or None if the host does not contain the pattern."""
    prepared = prepare(MemoryHost(host), query, deadline, resources=Resources(max_search_bytes=limits.max_search_bytes))
    search = prepared.start()
    search.assign(range(prepared.roots))
    while not search.exhausted:
        yield Next.SHORT
        found = search.advance(1)
        if len(found):
            return found[0].copy()
        if not search.exhausted:
            deadline.check()
    return None
