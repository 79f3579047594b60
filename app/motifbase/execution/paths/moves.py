"""A course as an automaton: where a path stands, what it must remember there, and what its next step may be."""

from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.labels import all_of
from motifbase.model.queries.expression import Expression, Variable, label_tested, variables
from motifbase.planning.clauses.comparisons import comparison_of
from motifbase.planning.clauses.conditions import demand_of
from motifbase.planning.paths.course import (
    EDGE,
    EDGES,
    FIRST,
    OPPOSITE,
    VERTEX,
    VERTICES,
    Course,
    Hop,
    StepTest,
    is_local,
)
from motifbase.planning.paths.rewriting import substituted
from motifbase.planning.steps import FollowEdge

Function = TypeVar("Function", bound=Callable[..., Any])

NEAR = VERTICES[1]
# A course with a great least length has as many places.
_MOST_REMEMBERED = 256


class Place(NamedTuple):
    """Edges are counted only as far as that makes a difference, so a course has few places."""

    stretch: int = 0
    # In that stretch, and in all
    edges: int = 0
    total: int = 0


class Move(NamedTuple):
    follow: FollowEdge
    # The conditions that are none of its comparisons
    others: tuple[Expression, ...]
    reads: frozenset[str]


def remembered(function: Function) -> Function:
    @wraps(function)
    def recall(course: Course, *arguments: Any) -> Any:
        if (found := course.moves.get(key := (function, *arguments), course)) is course:
            found = function(course, *arguments)
            if len(course.moves) < _MOST_REMEMBERED:
                course.moves[key] = found
        return found

    return cast(Function, recall)


@remembered
def move_from(course: Course, place: Place, with_edge: bool) -> tuple[Move, Place]:
    """With the place that it leads to."""
    stretch = course.stretches[place.stretch]
    stride, edges, total = len(stretch.hops), place.edges + 1, place.total + 1

    def is_due(test: StepTest) -> bool:
        if test.stretch is None:
            return total == test.since if test.once else total >= test.since
        return test.stretch == place.stretch and edges >= test.since and (edges - test.since) % stride == 0

    def counted(number: int | None, least: int) -> int:
        return max([least, *(test.since - 1 + 2 * test.once for test in course.tests if test.stretch == number)])

    conditions = [test.condition for test in course.tests if is_due(test)]
    if not place.total:
        conditions = [substituted(condition, {FIRST: Variable(EDGE)}) for condition in conditions]
    edges -= stride * (stretch.most is None and edges - stride >= counted(place.stretch, stretch.least))
    after = Place(place.stretch, edges, min(total, counted(None, max(1, course.least))))
    with_edge = with_edge or not {EDGE, FIRST}.isdisjoint(registers_at(course, after))
    return move_along(stretch.hops[place.edges % stride], conditions, NEAR, VERTEX, with_edge), after


@remembered
def registers_at(course: Course, place: Place) -> tuple[str, ...]:
    """What later conditions read of a path that stands there."""
    names = {VERTEX, *(variables(*course.stretches[-1].leaving) & {EDGE, FIRST} if place.total else ())}
    for test in (test for test in course.tests if test.stretch in (None, place.stretch)):
        is_whole, read = test.stretch is None, variables(test.condition)
        edges, stride = (place.total, 1) if is_whole else (place.edges, len(course.stretches[place.stretch].hops))
        names |= read & {FIRST} if place.total else set()
        for kind, held in ((EDGES, edges), (VERTICES, edges + 1)):
            for lag in map(kind.index, read.intersection(kind)):
                names |= {kind[now] for now in range(min(lag, held)) if (edges + lag - now - test.since) % stride == 0}
    return tuple(sorted(names))


@remembered
def single_moves(course: Course, backward: bool, with_rows: bool, between: bool = False) -> tuple[Move, ...]:
    """For each hop, with only the conditions that need no more of the path and, unless `with_rows`, nothing else."""
    moves = []
    for number, stretch in enumerate(course.stretches):
        for place, hop in enumerate(stretch.hops):
            conditions = [each for each in course.always(number, place) if is_local(each, with_rows)]
            if backward:
                moves.append(move_along(hop._replace(way=OPPOSITE[hop.way]), conditions, VERTEX, NEAR, False))
            else:
                moves.append(move_along(hop, conditions, NEAR, VERTEX, between, between))
    return tuple(moves)


@remembered
def moves_back_in_order(course: Course) -> tuple[Move, ...]:
    """If it is one hop with conditions on neighbouring edges: back along its last edge, and along any other."""
    [hop, *others] = (hop for stretch in course.stretches for hop in stretch.hops)
    swapped = {EDGE: Variable(EDGES[1]), EDGES[1]: Variable(EDGE)}
    pairs = [
        substituted(condition, swapped)
        for condition, stretch, since, _ in course.tests
        if (stretch, since) == (None, 2) and variables(condition) == swapped.keys()
    ]
    hop, own = hop._replace(way=OPPOSITE[hop.way]), [each for each in course.always(0, 0) if is_local(each, False)]
    return tuple(move_along(hop, each, VERTEX, NEAR, True) for each in (own, own + pairs) if pairs and not others)


def move_along(
    hop: Hop, conditions: Iterable[Expression], near: str, far: str, with_edge: bool, far_is_bound: bool = False
) -> Move:
    new = [EDGE] if far_is_bound else [EDGE, far]
    labels, comparisons, others, reads = {EDGE: hop.label, far: None}, [], [], set[str]()
    for condition in conditions:
        if label_tested(condition) and (demand := demand_of(condition)) and demand.name in new:
            labels[demand.name] = all_of((labels[demand.name], demand.label))
            continue
        reads |= variables(condition)
        if comparison := comparison_of(condition, new, reads.difference(new)):
            comparisons.append(comparison)
        else:
            others.append(condition)
    follow = FollowEdge(
        name=EDGE,
        near=near,
        far=far,
        way=hop.way,
        test=EdgeTest(labels[EDGE]),
        far_is_bound=far_is_bound,
        far_label=labels[far],
        comparisons=tuple(comparisons),
        dropped=frozenset(() if with_edge or EDGE in reads else [EDGE]),
    )
    return Move(follow, tuple(others), frozenset(reads))
