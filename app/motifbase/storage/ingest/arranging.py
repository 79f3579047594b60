"""Gives the vertices of an assembled import their final numbers, by descending degree, and sorts its rows by them.

Until then a vertex has a *staged* number, from the order in which the files named it.
"""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import closing

import numpy as np
import pyarrow as pa

from motifbase.assembly.assembling import Assembly
from motifbase.assembly.edge_ends import count_degrees, oriented, pack, unpack, with_ordinals
from motifbase.assembly.sorting import Sorted
from motifbase.storage.graphs.statistics import Tallies
from motifbase.storage.ingest.membership import Membership


class Arrangement:
    def __init__(self, assembly: Assembly, directed: bool, multigraph: bool, collection: bool = False) -> None:
        self.assembly, self.multigraph, self.workspace = assembly, multigraph, assembly.staging.workspace
        self.keeps_repeats = assembly.edges.keeps_repeats
        outgoing, incoming, loops = np.zeros((3, len(assembly.ids)), np.int32)
        # By staged number
        self.degrees = outgoing, incoming if directed else outgoing, loops
        self.tallies = self._count(directed)
        # The staged number of each final one, and the reverse
        self.staged = np.argsort(-(outgoing.astype(np.int64) + self.degrees[1]), kind="stable")
        self.members = Membership(assembly.staging, assembly.ids) if collection else None
        if self.members:
            self.staged = self.members.grouped(self.staged)
            self.tallies.member_count = self.tallies.last_member = self.members.count
        self.numbers = np.empty(len(self.staged), np.int32)
        self.numbers[self.staged] = np.arange(len(self.staged))
        self._edges, self._sorting = Future[Sorted](), threading.Lock()

    def edges(self, columns: Sequence[str]) -> Iterator[pa.RecordBatch]:
        """Those that are stored, by source, target and ordinal: `ends`, those of `columns` that any has, `ordinal`."""
        # The first reader sorts them, so that the vertices can be stored meanwhile.
        if self._sorting.acquire(blocking=False):
            try:
                self._edges.set_result(Sorted(self._renumbered(), self.workspace))
            except BaseException as fault:
                self._edges.set_exception(fault)
        wanted = [name for name in self.assembly.edges.columns if name in ("ends", *columns)]
        return with_ordinals(self._edges.result().batches(wanted), self.keeps_repeats)

    def _count(self, directed: bool) -> Tallies:
        ends = (oriented(batch["ends"].to_numpy(), directed) for batch in self.assembly.edges.batches())
        edges = parallel = 0
        with closing(Sorted((pa.record_batch({"ends": each}) for each in ends), self.workspace)) as by_ends:
            for batch in with_ordinals(by_ends.batches(), self.keeps_repeats):
                count_degrees(batch["ends"].to_numpy(), ordinals := batch["ordinal"].to_numpy(), *self.degrees)
                edges, parallel = edges + len(batch), parallel + int(np.count_nonzero(ordinals))
        outgoing, incoming, loops = self.degrees
        tallies = Tallies(directed, len(loops), edges, loops=int(loops.sum()), parallel_edges=parallel)
        tallies.is_declared = self.assembly.edges.declared is not None
        tallies.count_vertices(outgoing, incoming)
        return tallies

    def _renumbered(self) -> Iterator[pa.RecordBatch]:
        """Spends the staged edges."""
        with closing(self.assembly.edges) as staged:
            for batch in staged.batches():
                ends = pack(*map(self.numbers.take, unpack(batch["ends"].to_numpy())))
                yield batch.set_column(0, "ends", pa.array(oriented(ends, self.tallies.directed)))
