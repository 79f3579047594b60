"""Searches that can be taken up elsewhere, or later, in the middle of a shard."""

import hashlib
import zlib
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from motifbase.matching.prepared_query import UNLIMITED, PreparedQuery
from motifbase.model.arrays import Int32s


class Bookmark(NamedTuple):
    """A shard, and those of its results that have been handed on."""

    first: int = 0
    stop: int = 0
    results: int = 0
    checksum: int = 0


def checksum(rows: Int32s, earlier: int) -> int:
    """Of results in their order, however they are cut into batches."""
    return zlib.crc32(np.ascontiguousarray(rows).data, earlier) if len(rows) else earlier


class Diverged(Exception):
    """A shard that was run again did not begin with the same results."""


class Resumable(ABC):
    """A Search that keeps a bookmark in its shard."""

    def __init__(self) -> None:
        self.count = self.states = self.mappings = 0
        self.exhausted = True
        self.bookmark = Bookmark()

    def assign(self, shard: range) -> None:
        self.resume(Bookmark(shard.start, shard.stop))

    @abstractmethod
    def resume(self, bookmark: Bookmark) -> None: ...

    @abstractmethod
    def advance(self, most: int) -> Int32s: ...


class ReplayingSearch(Resumable):
    """Reaches a bookmark by running its shard again, and passing over the results that it covers."""

    def __init__(self, prepared: PreparedQuery) -> None:
        super().__init__()
        self.prepared, self._search = prepared, prepared.start()
        self._reached = self._checksum = 0

    def resume(self, bookmark: Bookmark) -> None:
        # Ullmann's order of results depends on what it learnt in earlier shards.
        if self.prepared.algorithm == "ullmann" and not self.prepared.task.counting and self.bookmark.stop:
            self._search = self.prepared.start()
        self._search.assign(range(bookmark.first, bookmark.stop))
        self.bookmark, self.exhausted = bookmark, self._search.exhausted
        self._reached = self._checksum = 0

    def advance(self, most: int) -> Int32s:
        search, bookmark = self._search, self.bookmark
        behind = bookmark.results - self._reached
        count, states, mappings = search.count, search.states, search.mappings
        rows = search.advance(min(behind, UNLIMITED) if behind else most)
        self._reached += search.count - count
        self._checksum = checksum(rows, self._checksum)
        self.exhausted = search.exhausted
        if behind and self._reached <= bookmark.results:
            if self._checksum != bookmark.checksum if self._reached == bookmark.results else self.exhausted:
                raise Diverged
            return rows[:0]
        self.count += self._reached - bookmark.results
        self.states += search.states - states
        self.mappings += search.mappings - mappings
        self.bookmark = Bookmark(bookmark.first, bookmark.stop, self._reached, self._checksum)
        return rows


def fingerprint(prepared: PreparedQuery) -> str:
    """Equal for two preparations of a query whose shards stand for the same results."""
    info, breaking, engine = prepared.task.host.info, prepared.breaking, prepared.engine
    plan: list[object] = [info.key, info.version, info.updated_at and info.updated_at.timestamp()]
    plan += [prepared.algorithm, prepared.roots, [int(u) for u in prepared.order]]
    plan += [np.array(pairs).tolist() for pairs in (breaking.during, breaking.after)]
    plan += [hex(prepared.weight.numerator), hex(prepared.weight.denominator), getattr(engine, "blocks", [])]
    digest = hashlib.sha256(repr(plan).encode())
    for array in (getattr(engine, "first_candidates", None), prepared.symmetries):
        digest.update(array.tobytes() if isinstance(array, np.ndarray) else b"-")
    return digest.hexdigest()
