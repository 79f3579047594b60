"""The shape that every resumable search has, whatever its algorithm and storage."""

from typing import Protocol

from motifbase.model.arrays import Int32s


class Search(Protocol):
    """One thread's state in a search. It works through one shard at a time, a few milliseconds a call."""

    @property
    def count(self) -> int:
        """Results, over all its shards."""

    @property
    def states(self) -> int:
        """Partial mappings made."""

    @property
    def mappings(self) -> int:
        """Complete mappings reached or counted."""

    @property
    def exhausted(self) -> bool:
        """The current shard has nothing more. True before the first `assign`."""

    def assign(self, shard: range) -> None:
        """Take up a slice of the roots, dropping what is left of the last one."""

    def advance(self, most: int) -> Int32s:
        """Search on, and return up to `most` new embeddings: a row each, a column for each pattern vertex.

        The rows are valid until the next call. A search that only counts returns none, and may count past `most`.
        """


class Prepared(Protocol):
    """A query that is planned for one host. Threads share it, and each starts a Search of its own."""

    algorithm: str
    # Shards are slices of range(roots). The same query on the same version of a graph has the same roots.
    roots: int

    def start(self) -> Search: ...
