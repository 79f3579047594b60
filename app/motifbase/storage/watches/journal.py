"""Keeps a watched graph's rows as they were before each edit, so that watches can still see the versions between."""

from motifbase.model.arrays import Int32s
from motifbase.storage.graphs.catalog import Held
from motifbase.storage.graphs.repository import Repository


class Journal:
    """Of the version after `held`'s. A key may be named again, or be left unchanged: only its first state is kept.

    Its statements are queued on `graph`. So they must be run, or flushed, before rows change in any other way (COPY).
    """

    def __init__(self, graph: Repository, held: Held) -> None:
        self._graph, self._held = graph, held

    def keep_vertices(self, numbers: Int32s) -> None:
        """Before they are added, removed, or given other labels or properties. Degrees do not matter."""

    def keep_pairs(self, sources: Int32s, targets: Int32s) -> None:
        """Before edges between these ends, as `Repository.stored_ends` has them, are added, removed or changed."""

    def keep_edges_at(self, numbers: Int32s) -> None:
        """The same for every pair that has an edge at one of these vertices."""

    def finish(self) -> None:
        """Once for each version, also one that changed nothing, before `catalog.record` describes it."""
