"""The graphs in memory: least recently used out first, and looked up by version, so never stale."""

import logging
import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakValueDictionary

from motifbase.model.deadline import Deadline
from motifbase.model.errors import MotifbaseError, TimedOut, TooLarge
from motifbase.model.graph import GraphInfo
from motifbase.model.messages import hinted
from motifbase.service.graphs.footprints import GRAPH, Footprint, Footprints
from motifbase.service.graphs.memory_copy import MemoryCopy, PropertyNames
from motifbase.service.runtime import Runtime
from motifbase.storage.graphs.change_reader import read_delta
from motifbase.storage.graphs.graph_reader import read_copy
from motifbase.storage.packed.column_loading import add_all_properties, add_properties
from motifbase.storage.postgres.database import Snapshot

# A copy takes properties that nobody has named only up to this share of the budget. Views and indexes need room too.
_COMPLETE_SHARE = 2 / 3

logger = logging.getLogger(__name__)


class GraphCache:
    """A query that is using a copy keeps it, whether it is dropped or a later version takes its place."""

    def __init__(self, runtime: Runtime) -> None:
        self.budget = runtime.settings.memory_cache_bytes
        self._database = runtime.database
        self._copies: OrderedDict[str, MemoryCopy] = OrderedDict()
        self._footprints = Footprints(self.budget)
        self._lock = threading.Lock()
        self._turns: WeakValueDictionary[str, threading.RLock] = WeakValueDictionary()
        self._compactor: threading.Thread | None = None
        self._closing = Deadline()

    @property
    def nbytes(self) -> int:
        with self._lock:
            return sum(copy.nbytes for copy in self._copies.values())

    def footprint(self, snapshot: Snapshot, properties: PropertyNames) -> Footprint:
        """What the graph takes in memory with these properties, against the budget. It loads nothing."""
        return self._footprints.of(snapshot, properties.parts)

    def version_held(self, name: str) -> GraphInfo | None:
        copy = self._copies.get(name)
        return copy.host.info if copy else None

    def find(self, info: GraphInfo, properties: PropertyNames) -> MemoryCopy | None:
        with self._lock:
            copy = self._copies.get(info.name)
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
                self._start_compacting(copy)
            return copy

    def load(
        self, snapshot: Snapshot, properties: PropertyNames, deadline: Deadline, every: bool = False
    ) -> MemoryCopy:
        """The snapshot's version, with `every` property if there is room. Queries share one load. Raises TooLarge."""
        info = snapshot.info
        with self.turn(info.name, deadline):
            held = self.catch_up(snapshot, deadline)
            if held and held.holds(properties, every):
                return held
            footprint = self._require_room(snapshot, properties)
            if held:
                copy = held.successor(held.host.keeping(*held.properties))
            else:
                # No other graph leaves for one that may turn out too large.
                self._make_room(footprint.nbytes if footprint.measured else 0)
                copy = MemoryCopy(read_copy(snapshot))
                self._footprints.learn(info, {GRAPH: copy.nbytes})
            if every and not copy.is_too_wide:
                room = max(0, int(_COMPLETE_SHARE * self.budget) - self.footprint(snapshot, PropertyNames()).nbytes)
                copy.is_too_wide = not add_all_properties(copy.host, snapshot, room)
            if not copy.is_complete:
                add_properties(copy.host, snapshot, *properties - copy.properties)
            self._footprints.learn(info, copy.sizes())
            self._require_room(snapshot, properties)
            if copy.nbytes > self.budget:
                copy = copy.successor(copy.host.keeping(*properties))
                copy.is_too_wide = True
            if every and copy.nbytes + copy.host.indexes.bytes_when_built <= self.budget:
                copy.host.indexes.build()
            self._keep(copy)
            return copy

    def forget(self, name: str) -> None:
        with self._lock:
            self._copies.pop(name, None)

    def trim(self, name: str) -> None:
        """After the graph's copy has grown. One that is too large by itself gives way, and not the others."""
        if copy := self._copies.get(name):
            if (size := copy.nbytes) > self.budget:
                copy.host.shed()
                size = copy.nbytes
            with self._lock:
                copy.counted_bytes = size
                if copy.counted_bytes > self.budget and self._copies.get(name) is copy:
                    del self._copies[name]
        self._make_room(0)

    def close(self) -> None:
        self._closing.cancel()
        if self._compactor:
            self._compactor.join(10)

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
            while self._copies and total + room > self.budget:
                total -= self._copies.popitem(last=False)[1].counted_bytes

    def _start_compacting(self, copy: MemoryCopy) -> None:
        """One graph at a time. Another asks again with its next patch."""
        with self._lock:
            if not (self._compactor and self._compactor.is_alive()):
                self._compactor = threading.Thread(target=self._compact, args=[copy], name="compactor", daemon=True)
                self._compactor.start()

    def _compact(self, overgrown: MemoryCopy) -> None:
        """Queries go on patching the old copy. The new one catches up from the log, and then takes its place."""
        info = overgrown.host.info
        try:
            copy = overgrown.compacted(self._closing)
            with self._database.snapshot(info.name) as snapshot:
                if not (delta := read_delta(snapshot, copy.host)):
                    return
            copy = copy.successor(copy.host.patched(delta))
            with self.turn(info.name, self._closing):
                held = self._copies.get(info.name)
                if held and held.host.info.key == info.key and copy.holds(held.properties, held.is_complete):
                    self._keep(copy)
        except (MotifbaseError, TimedOut):
            # The graph is gone, the database is busy or the service is stopping.
            pass
        except Exception:
            logger.exception("Graph %r could not be compacted in memory, and will be loaded again", info.name)
            self.forget(info.name)
