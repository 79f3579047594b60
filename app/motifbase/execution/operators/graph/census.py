"""A Census step. All threads work on the graph itself, and then each takes whole samples."""

import threading
from collections.abc import Collection

from motifbase.counting.census.counting import GraphCensus
from motifbase.counting.census.rewiring import as_host, links_of, rewired
from motifbase.counting.census.tally import THE_GRAPH
from motifbase.counting.decomposition.sums.simple import Worker
from motifbase.execution.batch import Batch, Batches
from motifbase.execution.columns import Repeated
from motifbase.execution.operators.operator import Puller, Source
from motifbase.execution.shards import Shards
from motifbase.graph.host import Host
from motifbase.kernels.pausing import run_through
from motifbase.matching.problem import Resources
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import GraphInfo
from motifbase.model.messages import hinted
from motifbase.model.queries.plan import Census

_MOST_DIRECTED = 4


def is_directed(step: Census, info: GraphInfo) -> bool:
    """Raises a refusal if the graph has no such census."""
    if step.directed and not info.directed:
        raise InvalidInput(
            hinted("The graph is undirected, so it has no directed census. Leave {directed} out."), "unsupported"
        )
    directed = info.directed and step.directed is not False
    if directed and step.size > _MOST_DIRECTED:
        raise InvalidInput(
            hinted("A directed census has shapes of 3 or 4 vertices. For {}, use {directed=false}.", step.size),
            "unsupported",
        )
    return directed


class CensusSource(Source):
    def __init__(self, step: Census, host: Host, resources: Resources, deadline: Deadline) -> None:
        """Blocks."""
        self._step, self._resources, self._deadline = step, resources, deadline
        self._directed, self._bound = is_directed(step, host.info), host.info.number_bound
        self._census = GraphCensus(host, step.size, self._directed, resources, deadline)
        run_through(self._census.plan())
        self._links = links_of(host, self._directed, resources, deadline) if step.samples else None
        self._sums, self._samples = Shards(len(self._census.sums)), Shards(step.samples)
        self.shards, self._unreported = [self._sums, self._samples], threading.Semaphore()
        # What an earlier attempt has counted
        self.done: Collection[int] = ()

    def produce(self, puller: Puller) -> Batches:
        step, worker = self._step, Worker()
        if THE_GRAPH not in self.done:
            # Threads begin with different sums, and help one another only at the end.
            for place in self._sums.one_by_one():
                yield from self._census.evaluation.help_with(self._census.sums[place], worker)
            counts = yield from self._census.counts(step.induced, worker)
            if self._unreported.acquire(blocking=False):
                yield _row(THE_GRAPH, counts)
        for sample in (place + 1 for place in self._samples.one_by_one()):
            if self._links and sample not in self.done:
                host = as_host((yield from rewired(self._links, step.seed, sample)), self._bound, self._directed)
                resources = Resources(max_search_bytes=self._resources.max_search_bytes)
                census = GraphCensus(host, step.size, self._directed, resources, self._deadline)
                yield from census.plan()
                yield _row(sample, (yield from census.counts(step.induced, worker)))


def _row(sample: int, counts: list[int]) -> Batch:
    return Batch.of(1, {"sample": Repeated(sample, 1), "counts": Repeated(counts, 1)})
