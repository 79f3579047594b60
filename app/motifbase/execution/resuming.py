"""Searches that can be taken up elsewhere, or later, in the middle of a shard."""

import zlib
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from motifbase.execution.operators.graph.match import start_search
from motifbase.matching.matcher import UNLIMITED
from motifbase.model.arrays import Int32s
from motifbase.planning.match_plan import MatchPlan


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
        self.count = self.states = self.mappings = self.cache_bytes = 0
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

    def __init__(self, plan: MatchPlan) -> None:
        super().__init__()
        self.plan, self._search = plan, start_search(plan)
        self._reached = self._checksum = 0

    def resume(self, bookmark: Bookmark) -> None:
        if self.plan.matcher.learns_across_shards and not self.plan.match.counting and self.bookmark.stop:
            self._search = start_search(self.plan)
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
