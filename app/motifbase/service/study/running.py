"""Runs a study row by row. Each finished row is a checkpoint."""

import dataclasses
import functools
import itertools
import json
import operator
import random
import statistics
import time
from typing import Any

import numpy as np

from motifbase.execution import warmup
from motifbase.graph.host import Host
from motifbase.graph.memory_host import MemoryHost
from motifbase.language.binding import reads_of
from motifbase.language.pattern_object import pattern_to_object
from motifbase.matching.paths import warmup as paths_warmup
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.messages import hinted
from motifbase.model.queries.plan import Match
from motifbase.model.queries.statement import Request
from motifbase.planning.physical import list_cache_bytes
from motifbase.running.engine import Engine
from motifbase.running.source import Source
from motifbase.service.graphs.cache import GraphCache
from motifbase.service.graphs.footprints import Footprint
from motifbase.service.graphs.memory_copy import MemoryCopy, PropertyNames
from motifbase.service.jobs.attempt import Attempt, Outcome
from motifbase.service.queries.options import engine_of
from motifbase.service.queries.request import resolve_pattern
from motifbase.service.study.engines import EDGE_TABLE, MATCHERS, engines_of
from motifbase.service.study.report import Subject, build_report
from motifbase.service.study.request import request_of
from motifbase.service.study.rows import Row
from motifbase.service.study.sampling import sample_pattern, sample_text
from motifbase.service.study.timing import Timing, time_run
from motifbase.service.study.validity import are_valid
from motifbase.service.study.verdict import Space
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.graphs.graph_reader import read_copy
from motifbase.storage.postgres.database import Snapshot

_LONGEST_NAME = 60
# An edge is in two lists.
_LIST_BYTES_PER_EDGE = 8


def run_study(attempt: Attempt) -> Outcome:
    return Outcome(json.dumps(_Study(attempt).run(), separators=(",", ":")).encode())


class _SnapshotSource(Source):
    """A run opens it, as a query does, and so begins with an empty cache."""

    storage = "database"

    def __init__(self, attempt: Attempt, packed: bool) -> None:
        super().__init__(None)
        self._attempt, self._packed = attempt, packed
        self._snapshot: Snapshot | None = None

    def open(self, deadline: Deadline) -> Host:
        if self.host:
            return self.host
        self._snapshot = self._attempt.runtime.database.snapshot(self._attempt.job.graph)
        self._attempt.check_version(self._snapshot.info)
        self.host = DatabaseHost(self._snapshot, packed=self._packed)
        return self.host

    @property
    def waits(self) -> bool:
        return True

    def interrupt(self) -> None:
        if snapshot := self._snapshot:
            snapshot.cancel()

    def close(self) -> None:
        snapshot, self._snapshot = self._snapshot, None
        if snapshot:
            snapshot.close()


class _Study:
    def __init__(self, attempt: Attempt) -> None:
        self._attempt, self._runtime, self._request = attempt, attempt.runtime, attempt.job.request
        saved = attempt.lease.checkpoint or {"rows": [], "load_seconds": None, "sizes": (0, 0)}
        self._rows = [Row(**row) for row in saved["rows"]]
        self._load_seconds: float | None = saved["load_seconds"]
        # Of the study's copy: as it was loaded, and the most that a pattern derived from it
        self._copy_bytes, self._derived_bytes = saved["sizes"]
        engine = self._runtime.part(engine_of)
        self._engine = Engine(engine.threads, dataclasses.replace(engine.planning, matchers=MATCHERS))
        with self._snapshot() as snapshot:
            self._info = snapshot.info
            self._given = self._sample(snapshot) if self._request["sample"] else self._named()
        self._patterns = {name: resolve_pattern(given, self._runtime) for name, given in self._given.items()}
        reads, self._cache = list(map(reads_of, self._patterns.values())), self._runtime.part(GraphCache)
        self._properties = functools.reduce(operator.or_, map(PropertyNames.read_by, reads))
        with self._snapshot() as snapshot:
            self._footprint = self._cache.footprint(snapshot, self._properties)
            may_map = self._cache.mapper.takes(snapshot, self._properties)
        self._maps = may_map and not self._footprint.fits

    def run(self) -> dict[str, Any]:
        # No timing may include a compilation.
        warmup.compile_kernels()
        paths_warmup.compile_kernels()
        cases = list(itertools.product(self._patterns, engines_of(self._request)))
        for name, engine in cases[len(self._rows) :]:
            request = request_of(self._request, self._given[name], engine, self._runtime)
            row = Row(name, len(self._patterns[name].vertices), len(self._patterns[name].edges), *engine)
            try:
                self._measure(row, request)
            except (InvalidInput, TooLarge) as error:
                row.status, row.detail = "error", error.detail
            self._rows.append(row)
            rows, sizes = list(map(dataclasses.asdict, self._rows)), (self._copy_bytes, self._derived_bytes)
            checkpoint = {"rows": rows, "load_seconds": self._load_seconds, "sizes": sizes}
            self._attempt.lease.record(len(self._rows) / len(cases), checkpoint=checkpoint)
        subjects = {name: Subject(pattern, self._text_of(name)) for name, pattern in self._patterns.items()}
        return build_report(self._request, self._info, subjects, self._rows, self._load_seconds, self._space())

    def _text_of(self, name: str) -> str | None:
        if self._request["sample"]:
            return sample_text(self._patterns[name], self._info.directed)
        return self._given[name] if isinstance(self._given[name], str) else None

    def _space(self) -> Space:
        copy = Footprint(self._copy_bytes, True, self._footprint.budget) if self._copy_bytes else self._footprint
        lists, settings = _LIST_BYTES_PER_EDGE * self._info.edge_count, self._runtime.settings
        cache = list_cache_bytes(settings.database_cache_bytes, settings.max_search_bytes)
        is_mapped = self._maps and self._copy_bytes > 0
        return Space(copy, self._derived_bytes, lists, cache, settings.max_search_bytes, is_mapped)

    def _named(self) -> dict[str, Any]:
        def name(number: int, given: Any) -> str:
            return f"{number}: {given}" if isinstance(given, str) and len(given) <= _LONGEST_NAME else f"#{number}"

        return {name(number, given): given for number, given in enumerate(self._request["patterns"], 1)}

    def _sample(self, snapshot: Snapshot) -> dict[str, Any]:
        sample, deadline = self._request["sample"], self._attempt.deadline(None, snapshot.cancel)
        return {
            f"sample {size}-{number}": pattern_to_object(
                sample_pattern(snapshot, size, random.Random(f"{sample['seed']} {size} {number}"), deadline)
            )
            for size in sample["sizes"]
            for number in range(1, sample["per_size"] + 1)
        }

    def _measure(self, row: Row, request: Request) -> None:
        host = self._fresh_host() if request.storage == "memory" else None
        bare_bytes = host.nbytes if host else 0
        runs: list[Timing] = []
        # A run that times out would only do so again.
        while len(runs) <= self._request["repeats"] and (not runs or runs[-1].finished):
            runs.append(self._time(request, host, row.storage != EDGE_TABLE, inspect=not runs))
            self._attempt.check()
        cold, last, warm = runs[0], runs[-1], runs[1:]
        summary = last.summary
        row.status, row.count, row.states = summary.status, summary.count, summary.states
        row.chosen, row.threads = cold.summary.algorithm if row.algorithm == "auto" else None, last.threads
        row.database_queries, row.database_rows = summary.database_queries, summary.database_rows
        row.resident_bytes = last.cache_bytes + (host.nbytes + host.ids.nbytes if host else 0)
        row.load_seconds = self._load_seconds if host else None
        row.cold_seconds = cold.seconds if cold.finished else None
        self._derived_bytes = max(self._derived_bytes, host.nbytes - bare_bytes if host else 0)
        row.valid = self._are_valid(request.statement.match, host, cold)
        if last.finished:
            row.valid &= len({run.summary.count for run in runs}) == 1
            row.checksum = cold.checksum
            totals = [run.seconds for run in warm]
            row.median_seconds, row.min_seconds, row.max_seconds = statistics.median(totals), min(totals), max(totals)
            row.prepare_seconds = statistics.median(run.prepare_seconds or 0.0 for run in warm)
            if summary.count:
                row.first_result_seconds = statistics.median(run.first_result_seconds or 0.0 for run in warm)

    def _time(self, request: Request, copy: MemoryHost | None, packed: bool, inspect: bool) -> Timing:
        if not copy:
            self._attempt.check_version()
        source = Source(copy) if copy else _SnapshotSource(self._attempt, packed)
        deadline = self._attempt.deadline(request.timeout, source.interrupt)
        return time_run(self._engine, request, source, deadline, inspect)

    def _are_valid(self, match: Match, host: MemoryHost | None, run: Timing) -> bool:
        if not run.kept:
            return True
        if host:
            return are_valid(host, match, np.concatenate(run.kept), self._attempt.deadline())
        with self._snapshot() as snapshot:
            deadline = self._attempt.deadline(None, snapshot.cancel)
            return are_valid(DatabaseHost(snapshot), match, np.concatenate(run.kept), deadline)

    def _fresh_host(self) -> MemoryHost:
        """The study's own copy, with nothing derived by earlier queries, so that a row's first run is cold."""
        if not (self._footprint.fits or self._maps):
            raise TooLarge(
                hinted("The graph does not fit in memory: it needs {}.", self._footprint.in_words), "graph_memory"
            )
        started = time.perf_counter()
        with self._snapshot() as snapshot:
            self._attempt.deadline(None, snapshot.cancel)
            if self._maps:
                host = self._cache.mapper.copy_of(snapshot, self._properties, every=False, afresh=True).host
            else:
                host = read_copy(snapshot, *self._properties)
        self._load_seconds = self._load_seconds or time.perf_counter() - started
        self._copy_bytes = MemoryCopy(host).nbytes
        return host

    def _snapshot(self) -> Snapshot:
        self._attempt.check_version()
        snapshot = self._runtime.database.snapshot(self._attempt.job.graph)
        try:
            self._attempt.check_version(snapshot.info)
        except BaseException:
            snapshot.close()
            raise
        return snapshot
