"""One pattern to be found in one host, whichever matcher does it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from motifbase.graph.host import Host
from motifbase.matching.candidates.bitmaps import Domains
from motifbase.matching.candidates.constraints import PatternConstraints, constraints_of
from motifbase.matching.fetching.supply import ListSupply
from motifbase.model.arrays import Words
from motifbase.model.deadline import Deadline
from motifbase.model.limits import MIB, Limits
from motifbase.model.memory import Account, Reservation
from motifbase.model.messages import hinted
from motifbase.model.queries.plan import Match

# A query with a limit up to here wants some embeddings soon, not a sweep of the graph.
_FEW = 1000
_ADVICE = hinted("try {algorithm=plan} or a smaller pattern")


@dataclass(frozen=True)
class Resources:
    cache_bytes: int = 256 * MIB
    memory: Account = field(default_factory=lambda: Limits().memory)
    # Only in the resources of one query, whose searches all share it
    lists: ListSupply | None = None

    def supply(self, host: Host) -> ListSupply:
        return self.lists or ListSupply(host, self.cache_bytes)

    def reserve(self, size: int = 0) -> Reservation:
        return self.memory.reserve("This search", _ADVICE, size)


def bytes_in(*state: Any) -> int:
    """Of arrays and tuples of them. A new array takes no memory until it is written, so it may be reserved by this."""
    return sum(bytes_in(*part) if isinstance(part, tuple) else getattr(part, "nbytes", 0) for part in state)


@dataclass
class Problem:
    host: Host
    match: Match
    deadline: Deadline
    resources: Resources
    # Domains that are known and thinned already
    domains: Domains | None = None
    # For some pattern vertices, a bitmap beyond which no candidate lies
    within: Mapping[int, Words] = field(default_factory=dict)

    @cached_property
    def constraints(self) -> PatternConstraints:
        return constraints_of(self.match, self.host.info)

    @cached_property
    def reserved(self) -> Reservation:
        """For what its matcher prepares for all threads."""
        return self.resources.reserve()

    @property
    def exhaustive(self) -> bool:
        return self.match.limit is None or self.match.limit > _FEW
