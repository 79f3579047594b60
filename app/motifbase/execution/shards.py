"""Shares out a match's roots. Threads, job checkpoints and Dask workers all take shards."""

import threading
from collections.abc import Iterator

# Shorter shards drown in their overhead; longer ones leave a thread idle at the end.
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.001, 0.05
_GROWTH = 8


class Shards:
    def __init__(self, roots: int, always_cut: bool = False) -> None:
        self.roots, self.next_root, self._always_cut = roots, 0, always_cut
        # How many searches they are cut for. One takes all at once, unless they are always cut.
        self.takers = 1
        self.longest_seconds = _LONGEST_SECONDS
        self._lock = threading.Lock()

    def take(self, last: range, seconds: float) -> range:
        """Sized by how long the taker's last one took. Empty when none is left."""
        with self._lock:
            size = left = self.roots - self.next_root
            if left > 1 and (self.takers > 1 or self._always_cut):
                each = max(seconds, 1e-6) / max(1, len(last))
                aim = min(max(left * each / (2 * self.takers), _SHORTEST_SECONDS), self.longest_seconds)
                size = min(left, max(1, min(int(aim / each), _GROWTH * max(1, len(last)))))
            self.next_root += size
            return range(self.next_root - size, self.next_root)

    def one_by_one(self) -> Iterator[int]:
        while True:
            with self._lock:
                root, self.next_root = self.next_root, min(self.roots, self.next_root + 1)
            if root == self.roots:
                return
            yield root
