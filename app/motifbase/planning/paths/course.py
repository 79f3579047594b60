"""What each step of a path may be, in the direction of the search."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from motifbase.model.labels import Label
from motifbase.model.queries.expression import Expression, variables
from motifbase.model.queries.plan import PathMode

Way = Literal["out", "in", "either"]
OPPOSITE: dict[Way, Way] = {"out": "in", "in": "out", "either": "either"}

# What a condition on a step may read of the path so far: its last edges and vertices, from the latest back,
MOST_LAG = 100
EDGES, VERTICES = (
    (f"this\0{kind}", f"previous\0{kind}", *(f"{kind}\0-{lag}" for lag in range(2, MOST_LAG + 1)))
    for kind in ("edge", "vertex")
)
EDGE, VERTEX = EDGES[0], VERTICES[0]
# its first edge, and a running sum.
FIRST, SUM = "first\0edge", "running\0sum"
REGISTERS = frozenset((*EDGES, *VERTICES, FIRST, SUM))


class Hop(NamedTuple):
    way: Way
    label: Label | None


class Stretch(NamedTuple):
    """Some hops that are repeated. Its bounds count edges."""

    hops: tuple[Hop, ...]
    least: int = 0
    most: int | None = None
    # What the path must meet where the stretch ends
    leaving: tuple[Expression, ...] = ()


class StepTest(NamedTuple):
    condition: Expression
    # It is tested once the stretch has `since` edges, and again in each repetition. None stands for the whole path, and
    # then it is tested after each edge.
    stretch: int | None
    since: int
    once: bool = False


class Budget(NamedTuple):
    """A bound on a running sum."""

    # The sum before the first edge, the sum after another, and the bound
    start: Expression
    step: Expression
    test: Expression
    # As it was written. Unless `is_exact`, the test lets a few more through.
    condition: Expression
    is_exact: bool
    # It can only grow if none of these is ever negative: whether each is of edges, and its key.
    properties: tuple[tuple[bool, str], ...]


class Part(NamedTuple):
    """A variable that stands for a vertex or an edge within the path, or for a list of them."""

    name: str
    # As written, from left to right
    leg: int
    # Within the leg. Vertices have the even places, and edges the odd ones.
    place: int
    # The edges from one item to the next. 0 if it is no list.
    stride: int


@dataclass(frozen=True, eq=False)
class Course:
    stretches: tuple[Stretch, ...]
    tests: tuple[StepTest, ...]
    # Of the whole path's edges
    least: int
    most: int | None
    mode: PathMode
    # What runs have worked out from the above
    moves: dict[Any, Any] = field(default_factory=dict)

    @property
    def conditions(self) -> Iterator[Expression]:
        yield from (test.condition for test in self.tests)
        yield from (condition for stretch in self.stretches for condition in stretch.leaving)

    @property
    def is_memoryless(self) -> bool:
        """Whether a step may be taken depends on that edge and its ends alone."""
        [stretch, *others] = self.stretches
        is_one_hop = not others and len(stretch.hops) == 1 and not stretch.leaving
        return is_one_hop and all(is_local(t.condition, False) and t.since <= 1 and not t.once for t in self.tests)

    def always(self, stretch: int, hop: int) -> tuple[Expression, ...]:
        """The conditions that are tested each time that the hop is taken."""
        return tuple(
            test.condition
            for test in self.tests
            if not test.once and (test.since <= 1 if test.stretch is None else test[1:3] == (stretch, hop + 1))
        )


def is_local(condition: Expression, with_rows: bool) -> bool:
    """Whether it reads no more of a path than one edge and its ends and, unless `with_rows`, nothing else."""
    more = variables(condition) - {EDGE, *VERTICES[:2]}
    return more.isdisjoint(REGISTERS) if with_rows else not more
