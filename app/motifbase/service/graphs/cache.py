"""The graphs in memory: least recently used out first, and looked up by version, so never stale."""

import logging
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from weakref import WeakValueDictionary

from motifbase.model.deadline import Deadline
from motifbase.model.errors import MotifbaseError, TimedOut, TooLarge
from motifbase.model.graph import GraphInfo
from motifbase.model.messages import hinted
from motifbase.service.graphs.footprints import GRAPH, Footprint, Footprints, estimated_bytes
from motifbase.service.graphs.mapping import QUICK_TO_LOAD, Mapper
from motifbase.service.graphs.memory_copy import COMPLETE_SHARE, MemoryCopy, PropertyNames
from motifbase.service.runtime import Runtime
from motifbase.storage.graphs.change_reader import read_delta
from motifbase.storage.graphs.graph_reader import read_copy
from motifbase.storage.mapped.folders import NotWritten, living_stamps
from motifbase.storage.packed.column_loading import read_all_columns, read_columns
from motifbase.storage.postgres.database import Snapshot

# They may take none of the budget, but each keeps a few files open.
_MOST_MAPPED = 32

# Edges that take about a second to write
_SLOW_TO_LOAD = 20_000_000

logger = logging.getLogger(__name__)


class GraphCache:
    """A query that is using a copy keeps it, whether it is dropped or a later version takes its place."""

    def __init__(self, runtime: Runtime) -> None:
        self.budget = runtime.settings.memory_cache_bytes
        self._database = runtime.database
        self._copies: OrderedDict[str, MemoryCopy] = OrderedDict()
        self._footprints = Footprints(self.budget)
        self.mapper = Mapper(runtime, self._footprints)
        self._lock = threading.Lock()
        self._turns: WeakValueDictionary[str, threading.RLock] = WeakValueDictionary()
        self._background: threading.Thread | None = None
        self._closing, self._shutdown_seconds = Deadline(), runtime.settings.shutdown_timeout
        runtime.duties.add("Unmapping old copies", self._unmap_what_is_gone)

    @property
    def nbytes(self) -> int:
        with self._lock:
            return sum(copy.own_bytes for copy in self._copies.values())

    def footprint(self, snapshot: Snapshot, properties: PropertyNames) -> Footprint:
        """What the graph takes in memory with these properties, against the budget. It loads nothing."""
        return self._footprints.of(snapshot, properties.parts)

    def version_held(self, name: str) -> GraphInfo | None:
        copy = self._copies.get(name)
        return copy.host.info if copy else None

    def find(self, info: GraphInfo, properties: PropertyNames) -> MemoryCopy | None:
        with self._lock:
            if (copy := self._copies.get(info.name)) and copy.files and copy.files.were_overwritten():
                del self._copies[info.name]
                return None
            if copy is None or (copy.host.info.key, copy.host.info.version) != (info.key, info.version):
                return None
            self._copies.move_to_end(info.name)
        return copy if copy.holds(properties) else None

    @contextmanager
    def turn(self, name: str, deadline: Deadline) -> Iterator[None]:
        """Nobody else loads or patches the graph meanwhile."""
        with self._lock:
            turn = self._turns.setdefault(name, threading.RLock())
        while not turn.acquire(timeout=0.05):
            deadline.check()
        try:
            yield
        finally:
            turn.release()

    def catch_up(self, snapshot: Snapshot, deadline: Deadline) -> MemoryCopy | None:
        """Brings the graph's copy, if it has one, to the snapshot's version. One that cannot get there is dropped."""
        name = snapshot.info.name
        with self.turn(name, deadline):
            if (found := self.find(snapshot.info, PropertyNames())) or not (earlier := self._copies.get(name)):
                return found
            delta = read_delta(snapshot, earlier.host)
            try:
                copy = delta and earlier.successor(earlier.host.patched(delta))
            except BaseException:
                self.forget(name)
                raise
            if not copy:
                self.forget(name)
                return None
            self._keep(copy)
            if copy.host.is_overgrown:
                self._start(name, partial(self._compact, copy))
            return copy

    def load(
        self, snapshot: Snapshot, properties: PropertyNames, deadline: Deadline, every: bool = False
    ) -> MemoryCopy:
        """The snapshot's version, with `every` property if there is room. Queries share one load. Raises TooLarge."""
        with self.turn(snapshot.info.name, deadline):
            held = self.catch_up(snapshot, deadline)
            if held and held.holds(properties, every):
                return held
            copy = self._new_copy(snapshot, properties, every, held)
            self._index(copy, every)
            self._keep(copy)
            return copy

    def load_apart(self, snapshot: Snapshot, properties: PropertyNames, deadline: Deadline, every: bool) -> MemoryCopy:
        """A copy that the cache does not keep, for a caller that patches it. It shares any files. Raises TooLarge."""
        with self.turn(snapshot.info.name, deadline):
            copy = self._new_copy(snapshot, properties, every, None)
            if copy.files and copy.host.is_overgrown:
                return self.mapper.copy_of(snapshot, properties, every, afresh=True)
            return copy

    def check_loadable(self, snapshot: Snapshot, properties: PropertyNames) -> None:
        if not self.mapper.takes(snapshot, properties):
            self._require_room(snapshot, properties)

    def load_in_background(self, name: str, properties: PropertyNames, every: bool) -> None:
        def load() -> None:
            with self.turn(name, self._closing), self._database.snapshot(name) as snapshot:
                self.load(snapshot, properties, self._closing, every)

        self._start(name, load)

    def expect(self, info: GraphInfo) -> None:
        """A new graph. If it is very large, or only files can hold it, its first query would wait long for them."""
        is_slow = info.edge_count > _SLOW_TO_LOAD and self.mapper.has_room_for(info)
        if is_slow or (info.edge_count > QUICK_TO_LOAD and estimated_bytes(info) > self.budget):
            self.load_in_background(info.name, PropertyNames(), every=True)

    def forget(self, name: str) -> None:
        with self._lock:
            self._copies.pop(name, None)

    def trim(self, name: str) -> None:
        """After the graph's copy has grown. One that is too large by itself gives way, and not the others."""
        if copy := self._copies.get(name):
            if (size := copy.own_bytes) > self.budget:
                copy.host.shed()
                size = copy.own_bytes
            with self._lock:
                # A mapped one would only come back as large.
                copy.counted_bytes = min(size, self.budget) if copy.files else size
                if copy.counted_bytes > self.budget and self._copies.get(name) is copy:
                    del self._copies[name]
        self._make_room(0)

    def close(self) -> None:
        self._closing.cancel()
        if self._background:
            self._background.join(self._shutdown_seconds)

    def _new_copy(
        self, snapshot: Snapshot, properties: PropertyNames, every: bool, held: MemoryCopy | None
    ) -> MemoryCopy:
        in_files = properties | held.properties if held and held.files else properties
        mapped = partial(self._map, snapshot, in_files, every)
        try:
            return mapped() or self._read(snapshot, properties, every, held)
        except TooLarge:
            # The read may have shown what the estimate did not.
            if not (late := mapped()):
                raise
            return late

    def _map(self, snapshot: Snapshot, properties: PropertyNames, every: bool) -> MemoryCopy | None:
        with suppress(NotWritten):
            if self.mapper.takes(snapshot, properties):
                return self.mapper.copy_of(snapshot, properties, every)
        return None

    def _read(self, snapshot: Snapshot, properties: PropertyNames, every: bool, held: MemoryCopy | None) -> MemoryCopy:
        info, footprint, columns = snapshot.info, self._require_room(snapshot, properties), None
        if held and not held.files:
            copy = held.successor(held.host.keeping(*held.properties))
        else:
            # No other graph leaves for one that may turn out too large.
            self._make_room(footprint.nbytes if footprint.measured else 0)
            copy = MemoryCopy(read_copy(snapshot))
            self._footprints.learn(info, {GRAPH: copy.nbytes})
        if every and not copy.is_too_wide:
            room = max(0, int(COMPLETE_SHARE * self.budget) - self.footprint(snapshot, PropertyNames()).nbytes)
            columns = read_all_columns(copy.host, snapshot, room)
            copy.is_too_wide = not columns
        (columns or read_columns(copy.host, snapshot, *properties - copy.properties)).add_to(copy.host)
        self._footprints.learn(info, copy.sizes())
        self._require_room(snapshot, properties)
        if copy.nbytes > self.budget:
            copy = copy.successor(copy.host.keeping(*properties))
            copy.is_too_wide = True
        return copy

    def _index(self, copy: MemoryCopy, every: bool) -> None:
        if every and copy.nbytes + copy.host.indexes.bytes_when_built <= self.budget:
            copy.host.indexes.build()

    def _require_room(self, snapshot: Snapshot, properties: PropertyNames) -> Footprint:
        if not (footprint := self.footprint(snapshot, properties)).fits:
            raise TooLarge(
                f"Graph {snapshot.info.name!r}{properties.aside} needs "
                + hinted("{}. Use {storage=database}, or raise the setting.", footprint.in_words),
                "graph_memory",
            )
        return footprint

    def _keep(self, copy: MemoryCopy) -> None:
        name = copy.host.info.name
        with self._lock:
            self._copies[name] = copy
            self._copies.move_to_end(name)
        self.trim(name)

    def _make_room(self, room: int) -> None:
        with self._lock:
            total = sum(copy.counted_bytes for copy in self._copies.values())
            mapped = sum(copy.files is not None for copy in self._copies.values())
            for name, copy in list(self._copies.items()):
                if (copy.counted_bytes and total + room > self.budget) or (copy.files and mapped > _MOST_MAPPED):
                    total, mapped = total - copy.counted_bytes, mapped - (copy.files is not None)
                    del self._copies[name]

    def _unmap_what_is_gone(self) -> None:
        """Whichever process deleted or replaced the graph. A file takes its space for as long as it is mapped."""
        with self._lock:
            infos = [copy.host.info for copy in self._copies.values() if copy.files]
        living = living_stamps(self._database, [info.key for info in infos])
        for info in infos:
            if info.key not in living and self.version_held(info.name) is info:
                self.forget(info.name)

    def _start(self, name: str, work: Callable[[], None]) -> None:
        """One graph at a time. Another asks again with its next query."""

        def run() -> None:
            try:
                work()
            except (MotifbaseError, TimedOut):
                # The graph is gone, the database is busy or the service is stopping.
                pass
            except Exception:
                logger.exception("A copy of graph %r could not be made in the background, and will be loaded", name)
                self.forget(name)

        with self._lock:
            if not (self._background and self._background.is_alive()):
                self._background = threading.Thread(target=run, name="copier", daemon=True)
                self._background.start()

    def _compact(self, overgrown: MemoryCopy) -> None:
        """Queries go on patching the old copy. The new one catches up from the log, and then takes its place."""
        info, every = overgrown.host.info, overgrown.is_complete or overgrown.is_too_wide
        if overgrown.files:
            with self._database.snapshot(info.name) as snapshot:
                if not self.mapper.takes(snapshot, overgrown.properties):
                    self.forget(info.name)
                    return
                copy = self.mapper.copy_of(snapshot, overgrown.properties, every, afresh=True)
            self._index(copy, every)
        else:
            copy = overgrown.compacted(self._closing)
        with self._database.snapshot(info.name) as snapshot:
            if not (delta := read_delta(snapshot, copy.host)):
                return
        copy = copy.successor(copy.host.patched(delta))
        with self.turn(info.name, self._closing):
            held = self._copies.get(info.name)
            if held and held.host.info.key == copy.host.info.key and copy.holds(held.properties, held.is_complete):
                self._keep(copy)
