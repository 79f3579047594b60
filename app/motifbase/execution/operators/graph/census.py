"""A Census step. All threads work on the graph itself, and then each takes whole samples."""

import threading
from collections.abc import Collection

from motifbase.counting.census.counting import GraphCensus
from motifbase.counting.census.rewiring import BYTES_PER_LINK, as_host, links_of, rewired
from motifbase.counting.census.tally import THE_GRAPH
from motifbase.execution.batch import Batch, Batches
from motifbase.execution.columns import Repeated
from motifbase.execution.operators.operator import Puller, Source
from motifbase.execution.shards import Shards
from motifbase.graph.host import Host
from motifbase.kernels.pausing import Pausable, run_through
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
        self._sample_bytes = BYTES_PER_LINK * len(self._links.ends) if self._links else 0
        # As many threads take part as have room, with as much again for what they build on the way.
        evaluation = self._census.evaluation
        each = evaluation.worker_bytes + (self._sample_bytes + evaluation.table_bytes if self._links else 0)
        self._seats = threading.Semaphore(max(1, resources.memory.spare // (2 * each + 1)))
        # What an earlier attempt has counted
        self.done: Collection[int] = ()

    def produce(self, puller: Puller) -> Batches:
        if not self._seats.acquire(blocking=False):
            return
        if THE_GRAPH not in self.done:
            yield from self._count_graph()
        for sample in (place + 1 for place in self._samples.one_by_one()):
            if sample not in self.done:
                yield _row(sample, (yield from self._count_sample(sample)))

    def _count_graph(self) -> Batches:
        worker = self._census.evaluation.new_worker()
        # Threads begin with different sums, and help one another only at the end.
        for place in self._sums.one_by_one():
            yield from self._census.evaluation.help_with(self._census.sums[place], worker)
        counts = yield from self._census.counts(self._step.induced, worker)
        if self._unreported.acquire(blocking=False):
            yield _row(THE_GRAPH, counts)

    def _count_sample(self, sample: int) -> Pausable[list[int]]:
        assert self._links
        step, resources = self._step, Resources(memory=self._resources.memory)
        with resources.memory.reserve(
            "A sample of this census", hinted("leave out {significance}"), self._sample_bytes
        ):
            host = as_host((yield from rewired(self._links, step.seed, sample)), self._bound, self._directed)
            census = GraphCensus(host, step.size, self._directed, resources, self._deadline)
            yield from census.plan()
            return (yield from census.counts(step.induced, census.evaluation.new_worker()))


def _row(sample: int, counts: list[int]) -> Batch:
    return Batch.of(1, {"sample": Repeated(sample, 1), "counts": Repeated(counts, 1)})
