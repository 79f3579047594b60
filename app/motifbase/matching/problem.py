"""One pattern to be found in one host, whichever matcher does it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from motifbase.graph.host import Host
from motifbase.matching.candidates.bitmaps import Domains
from motifbase.matching.candidates.constraints import PatternConstraints, constraints_of
from motifbase.matching.fetching.supply import ListSupply
from motifbase.model.arrays import Words
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TooLarge
from motifbase.model.limits import MIB, Limits
from motifbase.model.queries.plan import Match

# A query with a limit up to here wants some embeddings soon, not a sweep of the graph.
_FEW = 1000


@dataclass(frozen=True)
class Resources:
    cache_bytes: int = 256 * MIB
    max_search_bytes: int = Limits.max_search_bytes
    # Only in the resources of one query, whose searches all share it
    lists: ListSupply | None = None

    def supply(self, host: Host) -> ListSupply:
        return self.lists or ListSupply(host, self.cache_bytes)

    def allow(self, wanted: int) -> None:
        if wanted > self.max_search_bytes:
            raise TooLarge(
                f"This search needs {wanted:,} bytes, more than MOTIFBASE_MAX_SEARCH_BYTES "
                f"({self.max_search_bytes:,}). Try algorithm 'plan' or a smaller pattern, or raise the setting."
            )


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

    @property
    def exhaustive(self) -> bool:
        return self.match.limit is None or self.match.limit > _FEW
