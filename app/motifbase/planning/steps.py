"""The steps that a MATCH clause becomes, beside Match itself."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.labels import Label
from motifbase.model.pattern import PatternVertex
from motifbase.model.queries.expression import Expression
from motifbase.model.queries.plan import Match, Selector
from motifbase.model.queries.step import Step
from motifbase.planning.clauses.edge import ClauseEdge
from motifbase.planning.paths.course import Budget, Course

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

    @property
    def needs_handles(self) -> bool:
        return self.name not in self.dropped or self.name in self.compared or bool(self.avoid)


@dataclass(frozen=True, kw_only=True)
class Expand(EdgeStep):
    """A row for each path from `near`, which is bound. `name` is the list of its edges, which all pass `test`."""

    course: Course
    # It has the names of the path's parts and of its length.
    written: ClauseEdge
    far_is_bound: bool
    # The search runs from right to left.
    reversed: bool
    # If the far end is not bound: what a later step asks of it, if anything
    ends: PatternVertex | None = None
    # What can only be asked of a whole path
    where: tuple[Expression, ...] = ()
    # One of those, which a rule may let the search keep as it goes
    budget: Budget | None = None
    keeps_budget: bool = False
    # Of the paths that meet all conditions. Rules may set it too.
    selector: Selector | None = None
    # It goes by the budget's sum, which then need have no bound, and not by length.
    by_sum: bool = False
    # Otherwise no path with edges leads back to its start
    cycles: bool = True
    # Only rules set these: the selector holds for all of a row's paths, and not for those to each end,
    across_ends: bool = False
    # any path will do, and the searches of several rows may run as one.
    any_will_do: bool = False
    together: bool = False
    # Set by the planner: which of its columns later steps read, and as in Wanted
    read: frozenset[str] = frozenset()
    repeats: bool = True
    # If its conditions may fail: a column as a Screen's
    faults: str | None = None

    @property
    def method(self) -> Literal["depth first", "over states", "breadth first"]:
        if not self.selector:
            return "depth first"
        is_plain = self.course.is_memoryless and not (self.avoid or self.budget or self.where)
        is_one_for_each_end = self.selector.paths == 1 and (self.far_is_bound or not self.across_ends)
        # Ends that are nearer than the least length are left to the states, and had better be few.
        are_most_far = self.course.least <= 1 or self.far_is_bound or (self.course.least, self.course.most) == (2, None)
        return "breadth first" if is_plain and is_one_for_each_end and are_most_far else "over states"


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
    # A column that is true for the other rows, and null for those
    mark: str | None = None


@dataclass(frozen=True, kw_only=True)
class FindElements(Selection):
    """A row for each vertex, or each edge, of the graph. The first comparison is the likeliest to single out few."""

    name: str
    of_edges: bool
    label: Label | None
    # As a plan's first step, it is shared among threads in so many.
    parts: int = 1
