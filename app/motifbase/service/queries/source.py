"""One version of a graph, in the storage that suits a query, for as long as that query runs."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from motifbase.execution.sinks.whole_elements import vertex_batch
from motifbase.graph.host import Host
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TooLarge
from motifbase.model.graph import GraphInfo
from motifbase.model.hosts.elements import Elements
from motifbase.model.importing import VertexBatch
from motifbase.model.queries.statement import Assumed, Name, Request
from motifbase.running.source import Source
from motifbase.service.graphs.cache import GraphCache
from motifbase.service.graphs.mapping import QUICK_TO_LOAD
from motifbase.service.graphs.memory_copy import MemoryCopy, PropertyNames
from motifbase.service.graphs.warnings import known_without_asking, warnings_for
from motifbase.service.queries.options import NEED_MEMORY, RUN_IN_DATABASE
from motifbase.service.runtime import Runtime
from motifbase.storage.graphs.copy_elements import elements_of
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.graphs.graph_reader import read_vertices
from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.version_check import VersionCheck

_MAPPED = " Its copy is mapped from files in the data folder."


class GraphSource(Source):
    # Set before it is opened, by whoever will read the same version from the database afterwards
    keeps_snapshot = False

    def __init__(self, runtime: Runtime, name: str, request: Request) -> None:
        super().__init__(None)
        self.runtime, self._name, self.request = runtime, name, request
        self._cache, self._properties = runtime.part(GraphCache), PropertyNames.read_by(request.statement.reads)
        self._whole_elements = request.statement.reads.whole_elements
        self._lock = threading.Lock()
        self._loading = self._is_unconfirmed = False
        self.storage, self._reason = request.storage, f"The query names {request.storage}."
        if request.statement.algorithm in RUN_IN_DATABASE:
            self._reason = f"Algorithm {request.statement.algorithm} always runs in the database."
        self.info: GraphInfo | None = None
        self.snapshot: Snapshot | None = None
        self.copy: MemoryCopy | None = None
        # For the properties that a copy does not hold
        self._beside_copy: DatabaseHost | None = None
        self._lookups = self._rows_looked_up = 0

    def presume_current(self) -> VersionCheck | None:
        """Opens the copy in memory, if that will do, without a wait. Unless the check confirms it, `forget` it."""
        if not ((copy := self._held_copy()) and (check := self.runtime.database.check_version(copy.host.info))):
            return None
        self.info, self.copy, self.host = copy.host.info, copy, copy.host
        self._settle_storage()
        return check

    def forget(self) -> None:
        self.info = self.copy = self.host = None
        self._is_unconfirmed = True

    def open(self, deadline: Deadline) -> Host:
        if self.host:
            return self.host
        if (
            not self._is_unconfirmed
            and (copy := self._held_copy())
            and self.runtime.database.is_current(copy.host.info)
        ):
            self.info, self.copy = copy.host.info, copy
        else:
            self.runtime.database.indexer.wait_for(self.request.statement, deadline.remaining / 2)
            self._take_snapshot()
            self.copy = None if self.request.storage == "database" else self._find_copy(deadline)
        self._settle_storage()
        if not self.copy and self.storage == "memory":
            self._load(deadline)
        if self.copy and self._is_enough(self.copy):
            self.close()
        stored = (
            DatabaseHost(self.snapshot, asker=self.request.statement, memory=self.memory) if self.snapshot else None
        )
        if stored and not self.copy and self.request.statement.has_clauses:
            stored.weigh_rows()
        self.host, self._beside_copy = (self.copy.host, stored) if self.copy else (stored, None)
        assert self.host
        return self.host

    def note_growth(self) -> None:
        if self.copy and self.copy.host.has_grown():
            self._cache.trim(self._name)

    @property
    def reason(self) -> str:
        return self._reason + _MAPPED if self.copy and self.copy.files else self._reason

    @property
    def elements(self) -> Elements:
        return elements_of(self.copy.host, self._beside_copy) if self.copy and self._beside_copy else super().elements

    @property
    def version(self) -> int:
        return self.info.version if self.info else 0

    @property
    def waits(self) -> bool:
        return self.snapshot is not None

    @property
    def is_serial(self) -> bool:
        """Beside a copy, a snapshot only looks up the details of results, and more threads would wait for that."""
        return self._beside_copy is not None

    @property
    def is_held(self) -> bool:
        # Until it is open, a turn may be about to take a snapshot.
        return self.host is None or self.snapshot is not None

    @property
    def database_queries(self) -> int:
        return (
            self._lookups + super().database_queries + (self._beside_copy.database_queries if self._beside_copy else 0)
        )

    @property
    def database_rows(self) -> int:
        return (
            self._rows_looked_up + super().database_rows + (self._beside_copy.database_rows if self._beside_copy else 0)
        )

    def known(self, assumed: Assumed) -> dict[Name, bool]:
        assert self.host
        return known_without_asking(assumed, self.host)

    def warnings(self, assumed: Assumed) -> list[str]:
        assert self.host
        return warnings_for(assumed, self.host, self._give_snapshot)

    def read_vertices(self, numbers: Int32s, labels: bool, properties: bool) -> VertexBatch:
        if not self.snapshot:
            assert self.copy
            return vertex_batch(self.copy.host.elements, numbers, labels, properties)
        with self._lock:
            self._lookups += 1
            self._rows_looked_up += len(numbers)
            return read_vertices(self.snapshot, numbers, labels, properties)

    def interrupt(self) -> None:
        """Cancel the statement under way, unless it is a load that the next query will be glad of."""
        if (snapshot := self.snapshot) and not self._loading:
            snapshot.cancel()

    def close(self) -> None:
        snapshot, self.snapshot = self.snapshot, None
        if snapshot:
            snapshot.close()

    def _give_snapshot(self) -> Snapshot:
        if self.keeps_snapshot:
            return self.runtime.database.snapshot(self._name)
        snapshot, self.snapshot = self.snapshot, None
        return snapshot or self.runtime.database.snapshot(self._name)

    def _held_copy(self) -> MemoryCopy | None:
        """One that has all that the request needs. It may be stale."""
        if self.request.storage == "database" or not (held := self._cache.version_held(self._name)):
            return None
        copy = self._cache.find(held, self._properties)
        return copy if copy and self._is_enough(copy) else None

    def _is_enough(self, copy: MemoryCopy) -> bool:
        """Without a snapshot beside it. A pattern's results have properties as they are stored, to the last zero."""
        if self.keeps_snapshot:
            return False
        if self.request.statement.columns.properties and self._whole_elements:
            return copy.host.elements.vertex_properties_are_plain
        return copy.is_complete or not self._whole_elements

    @property
    def _wants_every_property(self) -> bool:
        # Whoever names one property will soon name others.
        return self.request.statement.has_clauses or self._whole_elements or any(self._properties)

    def _settle_storage(self) -> None:
        if self.request.storage == "auto":
            self.storage, self._reason = self._choose()

    def _take_snapshot(self) -> Snapshot:
        self.close()
        self.snapshot = snapshot = self.runtime.database.snapshot(self._name)
        self.info = snapshot.info
        return snapshot

    def _find_copy(self, deadline: Deadline) -> MemoryCopy | None:
        assert self.info
        if not (copy := self._cache.find(self.info, PropertyNames())) and self._cache.version_held(self._name):
            with self._turn(deadline) as snapshot:
                copy = self._cache.catch_up(snapshot, deadline)
        return copy if copy and copy.holds(self._properties, self._whole_elements) else None

    def _load(self, deadline: Deadline) -> None:
        every = self._wants_every_property
        try:
            with self._turn(deadline) as snapshot:
                self.copy = self._cache.load(snapshot, self._properties, deadline, every)
        except TooLarge:
            # The load has shown what the estimate did not.
            self._settle_storage()
            if self.storage == "memory":
                raise

    @contextmanager
    def _turn(self, deadline: Deadline) -> Iterator[Snapshot]:
        """To change the graph's copy, from a snapshot that is not older than that. The work outlives a timeout."""
        with self._cache.turn(self._name, deadline):
            snapshot, held = self.snapshot, self._cache.version_held(self._name)
            assert snapshot
            if held and (held.key != snapshot.info.key or held.version > snapshot.info.version):
                snapshot = self._take_snapshot()
            self._loading = True
            try:
                yield snapshot
            finally:
                self._loading = False

    def _choose(self) -> tuple[str, str]:
        if self.copy:
            return "memory", "The graph is in memory already."
        assert self.snapshot
        if (algorithm := self.request.statement.algorithm) in NEED_MEMORY:
            return "memory", f"Algorithm {algorithm} runs only in memory."
        info, cache, mapper = self.snapshot.info, self._cache, self._cache.mapper
        footprint = cache.footprint(self.snapshot, self._properties)
        size = "The graph fits the memory cache."
        if not footprint.fits:
            size = (
                f"The graph is too large for the memory cache. It{self._properties.aside} needs "
                + footprint.in_words
                + "."
            )
            if not mapper.takes(self.snapshot, self._properties):
                return "database", size
        is_pinned = info.edge_count > QUICK_TO_LOAD and any(kind == "vertex id" for kind, _ in self.request.named())
        if is_pinned and not (cache.find(info, PropertyNames()) or mapper.has_files(info)):
            if not footprint.fits:
                cache.load_in_background(self._name, self._properties, self._wants_every_property)
            return "database", "The pattern is pinned, so reading its neighbourhood costs less than loading the graph."
        return "memory", size
