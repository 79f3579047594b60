"""What is asked, whether as a pattern or as a read query: a statement, and a request that runs it once."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from motifbase.model.comparing.values import ValueSort
from motifbase.model.labels import Label
from motifbase.model.queries.plan import Match, MatchClause, Project
from motifbase.model.queries.query import Accuracy, Algorithm, Columns, Storage
from motifbase.model.queries.step import Plan
from motifbase.model.queries.values import as_id

NameKind = Literal["vertex label", "edge label", "vertex property", "edge property", "vertex id"]
Name = tuple[NameKind, str]

PROFILE_COLUMNS = "plan", "estimated_rows", "rows", "seconds"


class Use(NamedTuple):
    """A property that is asked of the vertices, or the edges, that meet a label."""

    kind: NameKind
    name: str
    label: Label | None = None
    # The sort of value that it is compared with, if that is known
    against: ValueSort | None = None


# What a request takes for granted
Assumed = Collection[Name | Use]


@dataclass(frozen=True)
class Reads:
    """What a statement names of its graph, or may. A copy in memory must hold these properties."""

    vertex_properties: frozenset[str] = frozenset()
    edge_properties: frozenset[str] = frozenset()
    # It may want all the properties of a vertex or an edge: to return one, or for `properties`, `keys` or `v[key]`.
    whole_elements: bool = False
    # For warnings: what it surely asks the graph for, and which of that any result shows to be there
    named: frozenset[Name] = frozenset()
    uses: frozenset[Use] = frozenset()
    proven: frozenset[Name | Use] = frozenset()
    # The parameters that are ids, or lists of them
    id_parameters: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class Statement:
    """Parsed and bound. It knows no graph, and serves any number of runs."""

    # It ends with a Count, or a Project that has a name for each of the columns.
    plan: Plan
    columns: Columns
    reads: Reads = Reads()
    algorithm: Algorithm = "auto"
    # A run that gives so many results has the status "limit".
    limit: int | None = None
    # Its rows are the lines of its plan.
    explain: bool = False
    # The parameters that it serves only with these values. None if it serves one request alone.
    fixed: Mapping[str, Any] | None = field(default_factory=dict)

    @property
    def is_profiled(self) -> bool:
        """It is run, and its lines come with what was measured."""
        return self.explain and self.columns.names == PROFILE_COLUMNS

    def serves(self, parameters: Mapping[str, Any]) -> bool:
        """Of parameters that have the types of those that it was bound with."""
        return self.fixed is not None and all(repr(parameters[name]) == repr(each) for name, each in self.fixed.items())

    @property
    def match(self) -> Match:
        """Of a statement that is one pattern."""
        first = self.plan[0]
        assert isinstance(first, Match)
        return first

    @property
    def has_clauses(self) -> bool:
        """Whether it is a read query of the graph. Whoever sends one will soon send others."""
        return any(isinstance(step, MatchClause) for step in self.plan)

    @property
    def output(self) -> tuple[str, ...]:
        """The names of the columns in its batches."""
        if self.explain:
            return self.columns.names
        return last.names if isinstance(last := self.plan[-1], Project) else ()


@dataclass(frozen=True)
class Request:
    statement: Statement
    parameters: Mapping[str, Any] = field(default_factory=dict)
    storage: Storage = "auto"
    timeout: float | None = None
    # Otherwise even to go through its parameters or its names is long work.
    is_small: bool = True
    # Seconds of the timeout that have gone into reading it, where its run's clock starts only afterwards
    reading_seconds: float = 0.0
    # Of a count or a census that may be sampled
    accuracy: Accuracy | None = None

    def named(self) -> frozenset[Name]:
        return self.statement.reads.named | self.named_ids()

    def named_ids(self) -> set[Name]:
        """Those among its parameters."""
        named: set[Name] = set()
        for name in self.statement.reads.id_parameters:
            ids = as_id(self.parameters[name])
            named |= {("vertex id", id) for id in (ids if type(ids) is list else [ids]) if type(id) is str}
        return named

    def assumed(self, found: bool) -> Assumed:
        """If it has `found` a result, without what that proves."""
        reads = self.statement.reads
        return self.named().union(reads.uses).difference(reads.proven if found else ())
