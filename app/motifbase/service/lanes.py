"""The threads of one search: each takes shards from a common supply, and works a slice of time at a go."""

import threading
import time
from typing import NamedTuple

import numpy as np

from motifbase.execution.sinks.encoding import Chunk, Encoder
from motifbase.matching.matcher import Search
from motifbase.matching.prepared_query import UNLIMITED, PreparedQuery
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.service.queries.source import GraphSource

TURN_SECONDS = 0.015
# Shorter shards drown in their overhead; longer ones leave a thread idle at the end.
_SHORTEST_SHARD, _LONGEST_SHARD = 0.0003, 0.05
_SHARD_GROWTH = 8
# The first result leaves at once; chunks then grow to their full size.
_FIRST_CHUNK_ROWS, _CHUNK_GROWTH = 64, 16


class Turn(NamedTuple):
    chunk: Chunk = b""
    rows: int = 0


class SharedWork:
    """The shards that no lane has taken, and the results that the limit still allows."""

    def __init__(
        self, prepared: PreparedQuery, lanes: int, next_root: int = 0, longest_shard: float = _LONGEST_SHARD
    ) -> None:
        self.prepared, self.lanes, self._longest_shard = prepared, lanes, longest_shard
        self.wanted = UNLIMITED if prepared.enough is None else prepared.enough
        self.next_root = next_root
        self._lock = threading.Lock()

    def next_shard(self, last: range, seconds: float) -> range:
        """Sized by how long the lane's last one took. Empty when none is left."""
        with self._lock:
            size = left = self.prepared.roots - self.next_root
            if self.lanes > 1:
                each = max(seconds, 1e-6) / max(1, len(last))
                aim = min(max(left * each / (2 * self.lanes), _SHORTEST_SHARD), self._longest_shard)
                size = min(left, max(1, min(int(aim / each), _SHARD_GROWTH * max(1, len(last)))))
            self.next_root += size
            return range(self.next_root - size, self.next_root)

    def claim(self, found: int) -> int:
        """How many of these results are within the limit."""
        if self.prepared.enough is None:
            return found
        with self._lock:
            granted = min(found, self.wanted)
            self.wanted -= granted
            return granted


class Lane:
    """Without an encoder it only counts."""

    def __init__(
        self,
        work: SharedWork,
        source: GraphSource,
        encoder: Encoder | None,
        deadline: Deadline,
        search: Search | None = None,
    ) -> None:
        self._work, self._source, self._encoder, self._deadline = work, source, encoder, deadline
        self.search = search or work.prepared.start()
        self.finished = False
        self._shard, self._shard_seconds = range(0), 0.0
        self._chunk_rows = _FIRST_CHUNK_ROWS

    def take_turn(self, seconds: float) -> Turn:
        work, search, encoder = self._work, self.search, self._encoder
        found: list[Int32s] = []
        room = self._chunk_rows if encoder else work.wanted
        now = time.perf_counter()
        until = now + seconds
        while work.wanted and room > 0 and now < until and not self._deadline.passed:
            if search.exhausted and not self._take_shard():
                break
            before = search.count
            rows = search.advance(max(1, min(room, work.wanted)))
            granted = work.claim(search.count - before)
            room -= granted
            if encoder and granted:
                found.append(rows[:granted].copy() if room else rows[:granted])
            earlier, now = now, time.perf_counter()
            self._shard_seconds += now - earlier
        if not (encoder and found):
            return Turn()
        rows = found[0] if len(found) == 1 else np.concatenate(found)
        chunk = encoder.encode(rows, self._source)
        self._chunk_rows = min(_CHUNK_GROWTH * self._chunk_rows, max(1, encoder.cells_at_once // rows.shape[1]))
        return Turn(chunk, len(rows))

    def _take_shard(self) -> bool:
        while self.search.exhausted and not self.finished:
            self._shard, self._shard_seconds = self._work.next_shard(self._shard, self._shard_seconds), 0.0
            self.finished = not self._shard
            if self._shard:
                self.search.assign(self._shard)
        return not self.finished
