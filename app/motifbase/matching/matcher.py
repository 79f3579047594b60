"""The shape that every matcher and its searches have, whatever the algorithm and storage."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple, Protocol, get_args

from motifbase.matching.candidates.bitmaps import Domains
from motifbase.matching.candidates.domains import find_domains
from motifbase.matching.problem import Problem
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.errors import InvalidInput
from motifbase.model.messages import hinted
from motifbase.model.pattern import OrderedPairs
from motifbase.model.queries.query import Mode

# More results than any stream will carry
UNLIMITED = 1 << 62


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
    def cache_bytes(self) -> int:
        """Its share of what its query holds of lists that were read from the database."""

    @property
    def exhausted(self) -> bool:
        """The current shard has nothing more. True before the first `assign`."""

    def assign(self, shard: range) -> None:
        """Take up a slice of the roots, dropping what is left of the last one."""

    def advance(self, most: int) -> Int32s:
        """Search on, and return up to `most` new embeddings: a row each, a column for each pattern vertex.

        The rows are valid until the next call. A search that only counts returns none, and may count past `most`.
        """


class JoiningSearch(Search, Protocol):
    """One that can also serve a match with bound or kept vertices."""

    @property
    def weights(self) -> Int64s | None:
        """Beside the rows of the last `advance`, if those stand for several embeddings."""

    def seed(self, seeds: Int32s) -> None:
        """In place of a shard: rows with the images of the bound vertices. Results end with their seed's position."""


class RootLayout(NamedTuple):
    """What a matcher's roots stand for, beyond its order. It enters the fingerprints that jobs store."""

    blocks: list[range]
    first_candidates: bytes = b"-"


class Matcher(ABC):
    """One algorithm on one problem. It settles on an order, is compiled once, and is then shared by threads."""

    name: ClassVar[str]
    modes: ClassVar[tuple[Mode, ...]] = get_args(Mode)
    # Why it cannot search the database, if it cannot
    needs_memory: ClassVar[str | None] = None
    runs_in_database: ClassVar[bool] = False
    # A count that is cut short is worth something.
    counts_as_it_goes: ClassVar[bool] = True
    # It builds no rows, breaks no symmetry, and takes no seeds.
    only_counts: ClassVar[bool] = False
    # Its searches' counts mean nothing until `total` has read them.
    adds_signed_terms: ClassVar[bool] = False
    # It is for problems that may have no solution, where symmetry is worth breaking under any limit.
    refutes: ClassVar[bool] = False
    # The order of a shard's results depends on the shards before it.
    learns_across_shards: ClassVar[bool] = False

    problem: Problem
    # The order in which symmetry is broken
    order: list[int]
    # Once compiled. Shards are slices of range(roots); the same problem always has the same roots.
    roots: int

    @abstractmethod
    def __init__(self, problem: Problem) -> None:
        """Raises TimedOut or TooLarge, as `compile` does."""

    @abstractmethod
    def compile(self, ordered: OrderedPairs, most: int | None) -> None:
        """Get ready to find the mappings that meet `ordered`. No more than `most` will be asked for."""

    @abstractmethod
    def start(self) -> Search: ...

    @classmethod
    def check_can_give(cls, rows: bool) -> None:
        if rows and cls.only_counts:
            raise InvalidInput(
                hinted('Algorithm "{}" only counts. Ask for a count, or use {algorithm=auto}.', cls.name), "unsupported"
            )

    @property
    def names(self) -> list[str]:
        """Of the algorithms that its results have come from."""
        return [self.name]

    def credit(self, names: list[str]) -> None:  # noqa: B027
        """Note the `names` of its copy in another process."""

    def total(self, counted: int) -> int:
        """The mappings that the sum of its searches' counts stands for: exact at the end, a lower bound before."""
        return counted

    @property
    def parallel(self) -> bool:
        """Threads may run its searches side by side."""
        return False

    @property
    def sees_no_symmetry(self) -> bool:
        """No two pattern vertices have the same candidates, so there is no symmetry worth looking for."""
        return False

    def roots_among(self, numbers: range) -> range | None:
        """For a match by member: the roots that are these vertices. None if roots are no vertices."""
        return None

    def root_layout(self) -> RootLayout:
        return RootLayout([])

    # The rest is for /explain.

    def domains(self) -> Domains:
        return find_domains(self.problem, by_degree=False)

    def visiting_order(self) -> list[int]:
        return self.order

    def techniques(self) -> list[str]:
        return []

    def details(self) -> dict[str, Any]:
        return {}
