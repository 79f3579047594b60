"""The logical plan: what a query asks for, as steps that each take the rows of the one before.

The first step takes one row with no columns or, in a plan inside another, the outer rows. A name means the same column
wherever it stands.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from motifbase.model.pattern import Classes, Pattern
from motifbase.model.queries.expression import Expression
from motifbase.model.queries.query import Algorithm, ByMember, Mode, SymmetryLevel
from motifbase.model.queries.step import Plan, Step


@dataclass(frozen=True)
class PathEdge:
    """One edge of a MATCH clause, with its ends as they are written."""

    name: str
    left: str
    right: str
    direction: Literal["right", "left", "either"]
    # If it is repeated: how often, at least and at most. Its name then stands for the list of edges from left to right.
    lengths: tuple[int, int | None] | None = None
    # What each repetition must meet. In these, its name or those in its group stand for one edge or vertex.
    each: tuple[Expression, ...] = ()
    # The edges of a repeated group. Outside it, their names and those of their ends stand for lists.
    group: tuple["PathEdge", ...] = ()

    @property
    def names(self) -> set[str]:
        """All that it binds between its ends."""
        return {self.name, *(name for hop in self.group for name in (hop.left, hop.name, hop.right))}


PathMode = Literal["WALK", "TRAIL", "ACYCLIC", "SIMPLE"]


class Selector(NamedTuple):
    """Of the paths between two ends, it keeps so many of the shortest."""

    paths: int = 1
    # And all that are no longer than those
    ties: bool = False
    # Otherwise no path with edges leads back to its start
    cycles: bool = True


@dataclass(frozen=True)
class PathPattern:
    """Consecutive edges of a MATCH clause that have a path mode or a selector."""

    edges: tuple[str, ...]
    mode: PathMode | None = None
    selector: Selector | None = None


@dataclass(frozen=True)
class MatchClause(Step):
    """A row for each way to choose its vertices and its edges, which must all differ unless `mode` says otherwise.

    A name that is a column already keeps its value. The planner turns the clause into the steps that search.
    """

    vertices: tuple[str, ...]
    edges: tuple[PathEdge, ...] = ()
    # All must be true. They include the labels and properties written on vertices and on fixed-length edges.
    where: tuple[Expression, ...] = ()
    mode: Mode | None = None
    algorithm: Algorithm = "auto"
    paths: tuple[PathPattern, ...] = ()


@dataclass(frozen=True)
class Match(Step):
    """A row for each embedding, with a column for each pattern vertex. In a collection, it lies in one member."""

    pattern: Pattern
    mode: Mode = "monomorphism"
    distinct: bool = False
    algorithm: Algorithm = "auto"
    symmetry: SymmetryLevel = "full"
    # The positions to match first, in this order
    order: tuple[int, ...] = ()
    # The classes by which to break symmetry, at level "exploratory". None takes the best.
    partition: Classes | None = None
    # A row for each member that has embeddings, with MEMBER_COLUMNS and one of them
    by_member: ByMember | None = None

    # It is a part of a MATCH clause, and not a query of its own.
    in_clause: bool = False
    # The positions whose images each incoming row brings, under their names
    bound: tuple[int, ...] = ()
    # Pairs of positions whose images must differ even in a homomorphism
    different: frozenset[tuple[int, int]] = frozenset()

    # Only rules set the rest.
    limit: int | None = None
    # The rows are counted, and never built. A row with a weight stands for those that agree in `bound` and `kept`.
    counting: bool = False
    kept: tuple[int, ...] = ()
    # The last vertices may be counted without being visited.
    by_formula: bool = False
    # Any weight will do, so one embedding is enough for each such row.
    first_only: bool = False
    # Members that have too few candidates are passed over.
    screens: bool = False
    # An embedding counts once for each way to choose these edges, which are positions in the pattern's.
    # Those of one bundle have the same ends, and must differ.
    bundles: tuple[tuple[int, ...], ...] = ()
    # With bundles, rows must show their ends to be weighed. These are the only vertices that later steps read.
    read: tuple[int, ...] = ()

    @property
    def grouped(self) -> bool:
        return self.counting and bool(self.kept or self.bound or self.by_member)

    @property
    def leading(self) -> tuple[int, ...]:
        """The positions that a matcher must begin with."""
        return self.bound or self.order

    def leading_first(self, order: list[int]) -> list[int]:
        return [*self.leading, *(u for u in order if u not in self.leading)]


@dataclass(frozen=True)
class Census(Step):
    """A row for the graph, and one for each random graph with its degrees: `sample`, from 0, and `counts` by shape."""

    size: int
    induced: bool = True
    # None takes the graph's.
    directed: bool | None = None
    samples: int = 0
    seed: int = 0


@dataclass(frozen=True)
class LeftJoin(Step):
    """Runs a plan from each row. A row for which it gives none stays, with nulls for `names`."""

    plan: Plan
    names: tuple[str, ...]


@dataclass(frozen=True)
class CallSubquery(Step):
    """Runs a plan from each row, and adds `names`. Steps that group, sort or limit take each row's results apart."""

    plan: Plan
    names: tuple[str, ...]
    # The columns that the plan reads. They stay in scope through all its steps.
    imports: frozenset[str]
    # A row for which it gives none stays, with nulls.
    optional: bool = False
    # Set by the planner: it may give equal rows different results
    volatile: bool = False


@dataclass(frozen=True)
class CallProcedure(Step):
    """Extends each row by each result of a procedure."""

    name: str
    # The last is the map of options.
    arguments: tuple[Expression, ...]
    # The procedure's columns that are wanted, each with its name here
    columns: tuple[tuple[str, str], ...]
    # Makes its operator, of the step, the run's context and the host
    operator: Callable[..., Any]
    # A constant or a parameter. A Filter will drop the results that are above it in the column by which they ascend.
    ceiling: Expression | None = None


@dataclass(frozen=True)
class Union(Step):
    """The rows of each branch in turn. Every branch ends with a Project, whose columns become `names`."""

    branches: tuple[Plan, ...]
    names: tuple[str, ...]


@dataclass(frozen=True)
class Filter(Step):
    condition: Expression


@dataclass(frozen=True)
class Extend(Step):
    """Adds a column."""

    name: str
    expression: Expression


@dataclass(frozen=True)
class Unwind(Step):
    name: str
    expression: Expression


@dataclass(frozen=True)
class Project(Step):
    names: tuple[str, ...]


@dataclass(frozen=True)
class Distinct(Step):
    """Keeps only these columns, and the first of the rows that are equal in them."""

    names: tuple[str, ...]


class Aggregation(NamedTuple):
    name: str
    # In lower case. `count` with no argument counts rows.
    function: str
    arguments: tuple[Expression, ...] = ()
    distinct: bool = False


@dataclass(frozen=True)
class Aggregate(Step):
    """A row for each group, with its keys and aggregations. Without keys there is always one."""

    keys: tuple[str, ...]
    aggregations: tuple[Aggregation, ...]


class SortKey(NamedTuple):
    expression: Expression
    descending: bool = False


@dataclass(frozen=True)
class Sort(Step):
    """Stable."""

    keys: tuple[SortKey, ...]
    # Set by a rule: only so many of the first rows are wanted
    limit: int | None = None
    # Set by the planner: the columns that are worth holding
    kept: frozenset[str] | None = None


@dataclass(frozen=True)
class Skip(Step):
    count: int


@dataclass(frozen=True)
class Limit(Step):
    count: int


@dataclass(frozen=True)
class Count(Step):
    """How many rows there are. It ends a plan."""


# The steps that look at more than one row at a time
ACROSS_ROWS = Aggregate | Distinct | Sort | Skip | Limit
