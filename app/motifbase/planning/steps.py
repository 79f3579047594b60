"""The steps that a MATCH clause becomes, beside Match itself."""

from dataclasses import dataclass
from typing import Literal

from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.queries.expression import Expression
from motifbase.model.queries.plan import Match
from motifbase.model.queries.step import Step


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
class ScanEdges(EdgeStep):
    """Nothing is bound: a row for each way to lay each edge of the graph."""

    with_ends: bool = True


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


@dataclass(frozen=True)
class FindVertices(Step):
    """A row for each vertex whose property `key`, or else id, may equal the value. A Filter has the last word."""

    name: str
    key: str | None
    value: Expression
    # The value is a list of such values.
    among: bool = False
    # The values are ids, which a property may also hold as numbers.
    of_ids: bool = False
