"""Times one run of a query: on one thread, listing its embeddings, without encoding or sending them."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from motifbase.matching.matcher import Search
from motifbase.matching.prepared_query import UNLIMITED, PreparedQuery
from motifbase.matching.representatives import Representatives
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut
from motifbase.model.query import Query, Status

# The first embeddings of a run, up to this many cells, are checked against the graph.
_KEPT_CELLS = 1 << 18
_ODD = np.uint64(0x9E3779B97F4A7C15)


@dataclass
class Run:
    status: Status = "timeout"
    count: int = 0
    prepare_seconds: float | None = None
    first_result_seconds: float | None = None
    seconds: float = 0.0
    states: int = 0
    database_queries: int = 0
    database_rows: int = 0
    cache_bytes: int = 0
    # Of the embeddings as a set, whatever their order
    checksum: int = 0
    kept: list[Int32s] = field(default_factory=list)

    @property
    def finished(self) -> bool:
        return self.status in ("complete", "limit")


def time_run(query: Query, prepare: Callable[[], PreparedQuery], deadline: Deadline, inspect: bool) -> Run:
    """`inspect` takes the checksum and keeps embeddings, off the clock."""
    run, started = Run(), time.perf_counter()
    limit = UNLIMITED if query.limit is None else query.limit
    prepared = search = None
    try:
        prepared = prepare()
        search = prepared.start()
        search.assign(range(prepared.roots))
        run.prepare_seconds = time.perf_counter() - started
        while not search.exhausted and run.count < limit:
            deadline.check()
            # The first is asked for alone, lest it wait for a buffer to fill.
            rows = search.advance(limit - run.count if run.count else 1)
            now = time.perf_counter()
            if len(rows) and not run.count:
                run.first_result_seconds = now - started
            if len(rows) and inspect:
                _inspect(run, rows)
                started += time.perf_counter() - now
            run.count += len(rows)
        run.status = "limit" if run.count >= limit else "complete"
    except TimedOut:
        pass
    run.seconds = time.perf_counter() - started
    if prepared and search:
        run.states, run.cache_bytes = search.states, _cache_bytes(search)
        run.database_queries = getattr(prepared.engine, "database_queries", 0)
        run.database_rows = getattr(prepared.engine, "database_rows", 0)
    return run


def _inspect(run: Run, rows: Int32s) -> None:
    if (room := _KEPT_CELLS // rows.shape[1] - run.count) > 0:
        run.kept.append(rows[:room].copy())
    hashes = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        hashes = (hashes ^ hashes >> np.uint64(29)) * _ODD + column.astype(np.uint64) + _ODD
    run.checksum = (run.checksum + int(((hashes ^ hashes >> np.uint64(29)) * _ODD).sum())) % 2**64


def _cache_bytes(search: Search) -> int:
    """The neighbour lists that a search on database storage holds, with their index."""
    cache = getattr(search._search if isinstance(search, Representatives) else search, "cache", None)
    if cache is None:
        return 0
    lists = cache.lists
    return (
        int((lists.end - lists.start).clip(0).sum()) * lists.neighbors.itemsize + lists.start.nbytes + lists.end.nbytes
    )
