"""The steps that a MATCH clause becomes, beside Match itself."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.labels import Label
from motifbase.model.queries.expression import Expression
from motifbase.model.queries.plan import Match
from motifbase.model.queries.step import Step

# The reader of a Comparison with no key that compares the very vertex, and not its id
ITSELF = "<itself>"


class Comparison(NamedTuple):
    """Of a property of a vertex or an edge that is about to be bound, with an operand that is known before."""

    # It has the last word wherever keys do not. None where the comparison only follows from other conditions.
    condition: Expression | None
    name: str
    # None stands for the id.
    key: str | None
    operator: str
    operand: Expression
    # The function, if any, that the property is given to first
    reader: str | None = None


@dataclass(frozen=True, kw_only=True)
class Selection(Step):
    """Extends each row by the vertices or edges that meet its comparisons."""

    comparisons: tuple[Comparison, ...] = ()
    # If they may fail: a column as a Screen's
    faults: str | None = None
    # An estimate of the rows for each that comes in
    fanout: float = 1.0
    # Set by the planner: the columns that no later step reads, and the rest as in Wanted
    dropped: frozenset[str] = frozenset()
    repeats: bool = True
    summed: bool = False

    @cached_property
    def compared(self) -> frozenset[str | None]:
        """The names of the vertex and the edge, if it has comparisons of them."""
        return frozenset(each.name for each in self.comparisons)


@dataclass(frozen=True, kw_only=True)
class EdgeStep(Step):
    name: str
    # The vertices at its ends. It runs from `near` to `far`, the other way, or either.
    near: str
    far: str
    way: Literal["out", "in", "either"]
    test: EdgeTest = EdgeTest()  # noqa: RUF009
    # Edges, and lists of edges, that it must not be among
    avoid: tuple[str, ...] = ()
    # Otherwise no later step reads it, and it is only counted
    named: bool = True


@dataclass(frozen=True, kw_only=True)
class ChooseEdge(EdgeStep):
    """Both ends are bound: a row for each edge between them."""

    # See ClauseEdge
    never_mutual: bool = False


@dataclass(frozen=True, kw_only=True)
class EdgeEnds(EdgeStep):
    """The edge is bound: a row for each way to lay it between its ends, which are bound or become so."""


@dataclass(frozen=True, kw_only=True)
class FollowEdge(EdgeStep, Selection):
    """A row for each edge at `near`, which is bound. Its `test` is only a label."""

    far_is_bound: bool
    far_label: Label | None = None
    # Vertices that `far` must differ from
    apart: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Expand(EdgeStep):
    """A row for each trail from `near`, which is bound. `name` is the list of its edges."""

    least: int
    most: int | None
    far_is_bound: bool
    # The list runs from `far` to `near`.
    reversed: bool
    # What each edge and each vertex must meet, under the name beside the condition
    each_edge: tuple[tuple[str, Expression], ...] = ()
    each_vertex: tuple[tuple[str, Expression], ...] = ()
    # Of the trails to one end that meet `where`, only the shortest count.
    shortest: Literal["one", "all"] | None = None
    where: tuple[Expression, ...] = ()
    # Set by a rule. Unless `shortest`, there is then one row for each end.
    breadth_first: bool = False
    # If its conditions may fail: a column as a Screen's
    faults: str | None = None


@dataclass(frozen=True)
class Screen(Step):
    """A Filter that comes before the rows are certain, so a row for which its condition fails stays for now."""

    condition: Expression
    # A new column with the text of each row's failure, or null. The clause's last Filter raises those that are left.
    faults: str


@dataclass(frozen=True)
class CountTree(Step):
    """Each row counts once for each homomorphism of a tree whose first vertex, `root`, is bound."""

    root: str
    tree: Match
    # A row with none counts once.
    optional: bool = False


@dataclass(frozen=True, kw_only=True)
class FindElements(Selection):
    """A row for each vertex, or each edge, of the graph. The first comparison is the likeliest to single out few."""

    name: str
    of_edges: bool
    label: Label | None
    # As a plan's first step, it is shared among threads in so many.
    parts: int = 1
