"""Takes some of a graph's watches through its versions, on one copy."""

import json
import logging
import math
import time
from collections.abc import Callable, Container
from functools import reduce
from operator import or_

from motifbase.graph.memory_host import MemoryHost
from motifbase.model.deadline import Deadline
from motifbase.model.errors import Busy, MotifbaseError, TimedOut, TooLarge, Unavailable
from motifbase.model.messages import hinted
from motifbase.model.watches import Touch
from motifbase.running.watching.asking import Asker, Overflow
from motifbase.service.graphs.cache import GraphCache
from motifbase.service.graphs.memory_copy import PropertyNames
from motifbase.service.queries.options import engine_of
from motifbase.service.runtime import Runtime
from motifbase.service.watches.replay import Replay
from motifbase.service.watches.subject import Subject
from motifbase.storage.watches import events, records
from motifbase.storage.watches.events import Chunk
from motifbase.storage.watches.history import History
from motifbase.storage.watches.records import Watch

# For each lane, the seconds that a version may take. A slower watch moves to the next, and so holds up no other.
PATIENCE = 1.0, 30.0, math.inf
# That much again is allowed for so many touches, or vertices and edges that a run may have to index or search.
_TOUCHES_PER_PATIENCE, _SIZE_PER_PATIENCE = 2000, 500_000
# Of the rows of one version's events, which are put in order in memory
_MOST_VERSION_BYTES = 256 << 20
# Between two commits of a watch that is catching up
_ROUND_SECONDS = 0.1

logger = logging.getLogger(__name__)


class _Progress:
    """Of one watch in one round."""

    def __init__(self, watch: Watch, subject: Subject) -> None:
        self.watch, self.subject, self.chunks = watch, subject, list[Chunk]()
        self.version, self.since = watch.version, watch.since
        self.fault: MotifbaseError | None = None
        self.is_too_slow = False


class Follower:
    """One thread at a time takes its rounds. Any may `interrupt`."""

    def __init__(
        self, runtime: Runtime, graph: str, lane: int, lanes: dict[int, int], moved: Callable[[], None]
    ) -> None:
        """`lanes` has each watch's, by its id. `moved` is called when one changes."""
        self._runtime, self._database, self.graph, self.lane = runtime, runtime.database, graph, lane
        self._lanes, self._moved = lanes, moved
        self._subjects: dict[int, Subject] = {}
        self.replay: Replay | None = None
        # The watches that have run on this copy, and so have built what they need
        self._warm: set[int] = set()
        self._closing, self.last_round = Deadline(), 0.0
        self._at_work: tuple[int, Deadline] | None = None

    def interrupt(self, watches: Container[int]) -> None:
        """If it is at work on one of these."""
        if (at_work := self._at_work) and at_work[0] in watches:
            at_work[1].cancel()

    @property
    def is_closed(self) -> bool:
        return self._closing.passed

    def close(self) -> None:
        self._closing.cancel()
        self.interrupt(self._subjects)

    def take_round(self) -> bool:
        """Whether another has work to do."""
        self.last_round = time.monotonic()
        watches = [
            w for w in records.read(self._database, self.graph) if not w.code and self._lanes.get(w.id, 0) == self.lane
        ]
        try:
            if not (progress := self._progress_of(watches)):
                return False
            self._advance(progress)
            # Only a watch that has not passed the journal keeps it whole, so without one the copy is in doubt.
            if sum(map(self._store, progress)) < len(progress):
                self.replay = None
        except BaseException as error:
            self.replay = None
            if not isinstance(error, TooLarge):
                raise
            for watch in watches:
                records.report(self._database, watch, unloadable(error).detail)
            return False
        return any(each.version < each.watch.graph_version for each in progress)

    def _progress_of(self, watches: list[Watch]) -> list[_Progress]:
        self._subjects = {each.id: self._subjects[each.id] for each in watches if each.id in self._subjects}
        if not self._subjects:
            # The graph may have been deleted, and its name and versions used again.
            self.replay = None
        new = [each for each in watches if each.id not in self._subjects]
        definitions = records.definitions(self._database, new) if new else {}
        for watch in (each for each in new if each.id in definitions):
            try:
                self._subjects[watch.id] = Subject(self._runtime, json.loads(definitions[watch.id]), self._closing)
            except MotifbaseError as error:
                # As under lower limits than those that it was defined under
                records.report(self._database, watch, error.detail, error.code)
        return [_Progress(each, self._subjects[each.id]) for each in watches if each.id in self._subjects]

    def _advance(self, progress: list[_Progress]) -> None:
        first = min((each.watch for each in progress), key=lambda watch: watch.version)
        version, replay = first.version, self.replay
        if not (replay and replay.host.info.version == version and self._serves(replay, first.graph_version)):
            self.replay = replay = None
            replay = self.replay = self._load(version)
        if not first.lag:
            return
        old, ends = replay.host, time.monotonic() + _ROUND_SECONDS
        if not replay.has_steps:
            with self._database.snapshot(self.graph, version + 1) as snapshot:
                replay.read_ahead(History(snapshot))
        if not replay.has_steps:
            # The graph was replaced, or the next version touched very much.
            self.replay = self._load(version + 1)
            self._compare(progress, old, self.replay.host, None)
        # A watch that has been defined since starts no earlier than that version.
        while replay.has_steps and replay.host.info.version < first.graph_version:
            old, touches = replay.host, replay.advance()
            self._compare(progress, old, replay.host, touches)
            if time.monotonic() > ends:
                break

    def _serves(self, replay: Replay, last_version: int) -> bool:
        holds = all(replay.copy.holds(each.properties, each.needs_all) for each in self._subjects.values())
        return holds and not replay.is_worn_out(last_version)

    def _load(self, version: int) -> Replay:
        properties = reduce(or_, (each.properties for each in self._subjects.values()), PropertyNames())
        every, self._warm = any(each.needs_all for each in self._subjects.values()), set()
        with self._database.snapshot(self.graph, version) as snapshot:
            copy = self._runtime.part(GraphCache).load_apart(snapshot, properties, self._closing, every)
            return Replay(copy, History(snapshot), version)

    def _compare(
        self, progress: list[_Progress], old: MemoryHost, new: MemoryHost, touches: list[Touch] | None
    ) -> None:
        size = sum(host.info.edge_count + host.info.vertex_count for host in (old, new))
        for each in progress:
            if each.version != old.info.version or each.fault or each.is_too_slow:
                continue
            is_cold = each.watch.id not in self._warm
            work = 1 + len(touches or ()) / _TOUCHES_PER_PATIENCE + is_cold * size / _SIZE_PER_PATIENCE
            self._at_work = each.watch.id, (deadline := Deadline(PATIENCE[self.lane] * work))
            try:
                self._closing.check()
                self._take_version(each, Asker(self._runtime.part(engine_of), deadline), old, new, touches)
            except TimedOut:
                self._closing.check()
                each.is_too_slow = True
            except (Busy, Unavailable):
                raise
            except MotifbaseError as error:
                each.fault = error
            except Exception:
                logger.exception("The watch %r of graph %r failed", each.watch.name, self.graph)
                each.fault = MotifbaseError(
                    "Motifbase failed on it. The service's log has the cause; please report it."
                )
            finally:
                self._at_work = None

    def _take_version(
        self, progress: _Progress, asker: Asker, old: MemoryHost, new: MemoryHost, touches: list[Touch] | None
    ) -> None:
        subject, version = progress.subject, new.info.version
        if subject.needs_all and not (old.elements.has_all_properties and new.elements.has_all_properties):
            raise TooLarge(
                "The graph has more properties than a copy can hold. Return those that you need by name.",
                "graph_memory",
            )
        room = min(_MOST_VERSION_BYTES, self._runtime.settings.max_event_bytes)
        try:
            progress.chunks += subject.chunks(version, subject.query.difference(asker, old, new, touches, room))
        except Overflow:
            progress.chunks, progress.since = [], version
        progress.version = version
        self._warm.update([progress.watch.id] if asker.has_asked else ())

    def _store(self, progress: _Progress) -> bool:
        """False if it has been moved by another."""
        watch, room = progress.watch, self._runtime.settings.max_event_bytes
        if progress.version > watch.version and not events.advance(
            self._database, watch, progress.version, progress.since, progress.chunks, room
        ):
            return False
        if fault := progress.fault:
            where = f"The watch stopped before version {progress.version + 1}. "
            records.report(self._database, watch, where + fault.detail, fault.code)
        elif progress.is_too_slow:
            self._lanes[watch.id] = min(self.lane + 1, len(PATIENCE) - 1)
            self._moved()
        return True


def unloadable(error: TooLarge) -> TooLarge:
    cause = "Watches work on a copy of the graph, in memory or in files, and neither has room for this one. "
    return TooLarge(cause + hinted("Raise {MOTIFBASE_MEMORY_CACHE_BYTES} or {MOTIFBASE_MAX_MAPPED_BYTES}."), error.code)
