"""A pattern with its options, and the summary of an answer."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from motifbase.model.pattern import Classes, Pattern

Mode = Literal["monomorphism", "induced", "homomorphism", "inscribed"]
Algorithm = Literal["auto", "plan", "vf2", "ullmann", "sql", "paths", "decomposition", "components", "sampling"]
# Those that a read query may ask for
ReadMode = Literal["monomorphism", "induced", "homomorphism"]
ReadAlgorithm = Literal["auto", "plan", "vf2", "ullmann", "sql"]
CensusAlgorithm = Literal["auto", "sampling"]
Storage = Literal["auto", "memory", "database"]
SymmetryLevel = Literal["full", "exploratory", "none"]
Status = Literal["complete", "limit", "estimate", "timeout", "error"]

# What is wanted of each member of a collection: how many embeddings it has, or only whether it has one
ByMember = Literal["count", "first"]

DEFAULT_TIMEOUT = 60.0
# The columns that a search by member gives, before those of one embedding: the member's place, and its count
MEMBER_COLUMNS = "\0member", "\0count"


@dataclass(frozen=True)
class Projection:
    """What is reported of each embedding."""

    # Positions in the pattern's vertices
    vertices: tuple[int, ...]
    labels: bool = False
    properties: bool = False


@dataclass(frozen=True)
class Query:
    pattern: Pattern
    mode: Mode = "monomorphism"
    distinct: bool = False
    algorithm: Algorithm = "auto"
    symmetry: SymmetryLevel = "full"
    limit: int | None = None
    # None reports the id of every vertex that has a name
    projection: Projection | None = None
    # As in Match
    order: tuple[int, ...] = ()
    partition: Classes | None = None
    by_member: ByMember | None = None

    @property
    def columns(self) -> "Columns":
        vertices, wanted = self.pattern.vertices, self.projection
        if wanted:
            return Columns(tuple(vertices[u].name for u in wanted.vertices), wanted.labels, wanted.properties)
        named = [vertex for vertex in vertices if not vertex.anonymous]
        return Columns(tuple(vertex.name for vertex in named or vertices))


@dataclass(frozen=True)
class Columns:
    """Those of a result. A pattern's are vertices, of which it may say more than their ids."""

    names: tuple[str, ...]
    labels: bool = False
    properties: bool = False

    @property
    def detailed(self) -> bool:
        return self.labels or self.properties


class Accuracy(NamedTuple):
    """What is asked of an estimate."""

    # The share of the estimate within which its interval is to lie
    error: float = 0.05
    confidence: float = 0.95
    seed: int = 0
    # Otherwise it only stands in for a count that times out.
    suffices: bool = True


class Estimate(NamedTuple):
    # So many are known to exist.
    count: int  # type: ignore[assignment]
    estimate: int
    low: int
    high: int

    def at_least(self, proven: int) -> "Estimate":
        return Estimate(*(max(each, proven) for each in self))

    def at_most(self, limit: int | None) -> "Estimate":
        return self if limit is None else Estimate(*(min(each, limit) for each in self))

    def is_within(self, error: float) -> bool:
        share, whole = error.as_integer_ratio()
        return whole * max(self.high - self.estimate, self.estimate - self.low) <= share * self.estimate


def status_of(finished: bool, count: int, limit: int | None) -> Status:
    return "limit" if limit is not None and count >= limit else "complete" if finished else "timeout"


@dataclass(frozen=True)
class Summary:
    status: Status
    count: int
    seconds: float
    algorithm: str
    storage: str
    # Partial mappings that the search made
    states: int
    # Complete mappings that it reached or counted, before symmetry multiplied or thinned them
    mappings: int
    database_queries: int
    database_rows: int
    version: int
    # It ran on a plan that an earlier request had prepared.
    plan_reused: bool = False
    detail: str | None = None
    # That of the error, under the status `error`
    code: str | None = None
    # What the request names and the graph lacks. None where there is nothing to say.
    warnings: tuple[str, ...] | None = None
    # If it was sampled and did not finish: of the count, or of each shape of a census
    estimates: tuple[Estimate, ...] | None = None

    def fields(self) -> dict[str, Any]:
        """Those that an answer has."""
        fields = {name: value for name, value in vars(self).items() if value is not None}
        if self.estimates:
            fields.update(fields.pop("estimates")[0]._asdict())
        return fields
