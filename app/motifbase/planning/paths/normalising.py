"""Turns the many ways of writing a condition on a path into conditions on its steps."""

from collections.abc import Iterable, Iterator, Mapping, Set
from typing import NamedTuple

from motifbase.model.comparing.values import MIRRORED, ORDER_TESTS
from motifbase.model.queries.expression import (
    Call,
    Comprehension,
    Constant,
    Expression,
    Property,
    Quantifier,
    Reduce,
    Variable,
    is_volatile,
    variables,
)
from motifbase.planning.clauses.edge import ClauseEdge
from motifbase.planning.paths.course import EDGE, EDGES, FIRST, MOST_LAG, SUM, VERTEX, VERTICES, Budget, StepTest
from motifbase.planning.paths.lists import WHOLE, Items, Linear, PathLists
from motifbase.planning.paths.rewriting import rewritten, substituted, unfolded

_INDEX = "path\0index"
# Floats that are added up from the other end differ by less than this factor.
_ROUNDING = 1 + 1e-9


class _Loop(NamedTuple):
    """Its index runs from `low` to `high` more than the leg's repetitions."""

    leg: int
    low: int
    high: int


class Normaliser:
    """Gathers what it takes in `tests`, `leaving`, `least` and `most`."""

    def __init__(self, edge: ClauseEdge, backward: bool, known: Set[str]) -> None:
        """The search runs from left to right, unless `backward`. It knows the values of some names."""
        self._lists, self._backward, self._known = PathLists(edge), backward, known
        self._near, self._far = (edge.right, edge.left) if backward else (edge.left, edge.right)
        self.least, self.most = edge.edge_counts
        self.tests: list[StepTest] = []
        # For each stretch
        self.leaving: list[list[Expression]] = [[] for _ in self._lists.legs]

    def take(self, conditions: Iterable[Expression]) -> list[Expression]:
        """Gives what is left of them. Each kind of condition may build on the kinds before it."""
        left = [each for each in conditions if not self._take_bound(each)]
        left = [rest for each in left for rest in self._take_loop(each)]
        return [each for each in left if is_volatile(each) or not (self._take_single(each) or self._take_ends(each))]

    def take_own(self, leg: int, condition: Expression) -> bool:
        """A condition on each repetition of a leg, in which its lists stand for one item each."""
        read, lists = variables(condition), self._lists
        own = (part for part in lists.parts.values() if part.leg == leg and (part.stride or part.place))
        places = {part.name: part.place for part in own if part.name in read} or {_INDEX: 1}
        return self._add(condition, _Loop(lists.whole_or(leg), 0, -1), places, self._known)

    def budget(self, condition: Expression) -> Budget | None:
        for sign, total, limit in _comparisons(condition):
            is_bounded = sign in ("<", "<=") and variables(limit) <= self._known and not is_volatile(condition)
            if is_bounded and (budget := running_sum(total, self._lists)):
                if self._backward:
                    sign, limit = "<=", Call("*", (Call("tofloatornull", (limit,)), Constant(_ROUNDING)))
                test = Call(sign, (Variable(SUM), limit))
                return budget._replace(test=test, condition=condition, is_exact=not self._backward)
        return None

    def orders(self, names: tuple[str, ...]) -> Iterator[tuple[str, Expression]]:
        """The values of EDGES, or of VERTICES, that rise or fall all along the path. Each with the last step's sign."""
        for condition, stretch, since, once in self.tests:
            for sign, value, before in _comparisons(condition):
                is_everywhere = stretch is None and since == 1 + (names is EDGES) and not once
                if is_everywhere and sign in ORDER_TESTS and variables(value) == {names[0]}:
                    yield from [(sign, value)] * (substituted(value, {names[0]: Variable(names[1])}) == before)

    def _take_bound(self, condition: Expression) -> bool:
        for sign, length, bound in _comparisons(condition):
            match self._lists.linear(length), self._lists.linear(bound):
                case Linear(0, 1, more, leg), Linear(0, 0, limit) if sign != "<>":
                    if leg != WHOLE and len(self._lists.legs) > 1:
                        return False
                    stride = self._stride(leg or 0)
                    if sign[0] != "<":
                        self.least = max(self.least, stride * (limit - more + (sign == ">")))
                    if sign[0] != ">":
                        most = stride * (limit - more - (sign == "<"))
                        self.most = most if self.most is None else min(self.most, most)
                    return True
        return False

    def _take_loop(self, condition: Expression) -> list[Expression]:
        """Gives what is left of it."""
        if not (every := _for_all(condition)):
            return [condition]
        source, lists = every.source, self._lists
        item: Expression = Variable(_INDEX)
        match source:
            case _ if items := lists.items(source):
                loop, item = _Loop(items.leg, 0, items.extra - 1), Call("[]", (source, item))
            case Call("range", (low, high) | (low, high, Constant(1)) | (high, low, Constant(-1))):
                match lists.linear(low), lists.linear(high):
                    case Linear(0, 0, first), Linear(0, 1, last, int(leg)):
                        loop = _Loop(leg, first, last)
                    case _:
                        return [condition]
            case _:
                return [condition]
        tests = list(_all_of(every.where))
        left = [test for test in tests if not self._take_each(loop, substituted(test, {every.variable: item}))]
        return [condition] if left == tests else [Quantifier("all", every.variable, source, test) for test in left]

    def _take_each(self, loop: _Loop, test: Expression) -> bool:
        places, lists = dict[str, int](), self._lists
        match test:
            case Call("or", (Call("=", (Variable(name), excepted)), rest)) if name == _INDEX:
                if (at := lists.linear(excepted)) == Linear(constant=loop.low):
                    return self._take_each(loop._replace(low=loop.low + 1), rest)
                if at == Linear(0, 1, loop.high, loop.leg):
                    return self._take_each(loop._replace(high=loop.high - 1), rest)

        def element(value: Expression) -> Expression | None:
            if not (found := lists.item(value, _INDEX)):
                return None
            items, at = found
            if at[:2] != (1, 0):
                # Where the loop has any turn, the path has an edge.
                return self._at_an_end(items, at, loop.low > loop.high, Variable(self._far))
            if items.leg != loop.leg or loop.low + at.constant < 0 or loop.high + at.constant >= items.extra:
                return None
            place = items.place + 2 * items.stride * at.constant
            places[f"\0{place}"] = place
            return items.shape(Variable(f"\0{place}"))

        test = rewritten(test, element)
        return bool(places) and self._add(test, loop, places, self._known | {FIRST})

    def _add(self, test: Expression, loop: _Loop, places: Mapping[str, int], known: Set[str]) -> bool:
        """The names stand for what lies at those places where the index is 0."""
        (leg, low, high), stride = loop, self._stride(loop.leg)
        if self._backward:
            places, low, high = {name: -place for name, place in places.items()}, -high, -low
        # The edges after which it is tested. They are more than it reads if the path may yet end too soon for it.
        edges = max((max(places.values()) + 1) // 2, 1 - stride * (high + 1))
        lags = {name: edges - (place + 1) // 2 for name, place in places.items()}
        if not variables(test) <= known | places.keys() or is_volatile(test) or max(lags.values()) >= MOST_LAG:
            return False
        names = {name: Variable((EDGES if places[name] % 2 else VERTICES)[lag]) for name, lag in lags.items()}
        stretch = None if leg == WHOLE else len(self.leaving) - 1 - leg if self._backward else leg
        self.tests.append(StepTest(substituted(test, names), stretch, edges + stride * low))
        return True

    def _take_single(self, condition: Expression) -> bool:
        """On one vertex between two legs, or on a leg that is one edge."""
        unknown = variables(condition) - self._known
        if len(unknown) != 1 or not (part := self._lists.parts.get(min(unknown))) or part.stride:
            return False
        if part.place:
            return self.take_own(part.leg, condition)
        stretch = len(self.leaving) - 1 - part.leg if self._backward else part.leg - 1
        self.leaving[stretch].append(substituted(condition, {part.name: Variable(VERTEX)}))
        return True

    def _take_ends(self, condition: Expression) -> bool:
        """On the first and the last items."""

        def element(value: Expression) -> Expression | None:
            found = self._lists.item(value, "")
            return found and self._at_an_end(*found, self.least > 0, Variable(VERTEX), Variable(EDGE))

        test = rewritten(condition, element)
        if self._far not in self._known:
            test = substituted(test, {self._far: Variable(VERTEX)})
        if not (unknown := variables(test) - self._known) <= {FIRST, EDGE, VERTEX}:
            return False
        if unknown == {FIRST}:
            self.tests.append(StepTest(substituted(test, {FIRST: Variable(EDGE)}), None, 1, once=True))
        elif VERTEX not in unknown and self._stays_false(test):
            self.tests.append(StepTest(test, None, 1))
        else:
            self.leaving[-1].append(test)
        return True

    def _at_an_end(
        self, items: Items, at: Linear, has_edges: bool, far: Expression, last: Expression | None = None
    ) -> Expression | None:
        """If the item is sure to be there, and is a vertex or an edge at which the search begins or ends."""
        if items.extra < (not has_edges) or (items.leg != WHOLE and len(self.leaving) > 1):
            return None
        if at[:3] != (0, 0, 0) and at != Linear(0, 1, items.extra - 1, items.leg):
            return None
        inwards = abs(items.place + 2 * items.stride * at.constant)
        ends = (Variable(self._near), Variable(FIRST)) if bool(at.repetitions) == self._backward else (far, last)
        return items.shape(found) if inwards < 2 and (found := ends[inwards]) else None

    def _stays_false(self, test: Expression) -> bool:
        """As the path grows: it bounds a value of the last edge that only rises, or only falls."""
        return any(
            sign[0] == "<" and EDGE not in variables(limit) and _slope(bounded, value) == (1 if order[0] == ">" else -1)
            for order, value in self.orders(EDGES)
            for sign, bounded, limit in _comparisons(test)
            for bounded, limit in ((bounded, limit), (Call("-", (bounded, limit)), Constant(0)))
            if sign != "<>"
        )

    def _stride(self, leg: int) -> int:
        return 1 if leg == WHOLE else self._lists.legs[leg].stride


def running_sum(total: Expression, lists: PathLists) -> Budget | None:
    """As a budget that every path keeps. Its test only works the sum out."""
    if not isinstance(total, Reduce):
        return None
    items, terms = lists.items(total.source), list(_terms(total.step))
    if not (items and items[:4] in ((WHOLE, 1, 1, 0), (WHOLE, 0, 1, 1))):
        return None
    item = {total.variable: items.shape(Variable(EDGE if items.place else VERTEX))}
    added = [substituted(term, item) for term in terms if term != Variable(total.accumulator)]
    factors = [factor for term in (*added, total.initial) for factor in _factors(term)]
    if len(added) != len(terms) - 1 or None in factors:
        return None
    step = substituted(total.step, item | {total.accumulator: Variable(SUM)})
    start = total.initial if items.place else substituted(step, {SUM: total.initial})
    test = Call("is not null", (Call("coalesce", (Variable(SUM), Constant(0))),))
    return Budget(start, step, test, Constant(True), True, tuple(filter(None, factors)))


def _for_all(condition: Expression) -> Quantifier | None:
    """One that is true in the same cases."""
    match condition:
        case Quantifier("all"):
            return condition
        case Quantifier("none", name, source, test) | Call("not", (Quantifier("any", name, source, test),)):
            return Quantifier("all", name, source, Call("not", (test,)))
        case Call("not", (Call("in", (value, source)),)):
            return Quantifier("all", "\0item", source, Call("<>", (Variable("\0item"), value)))
        case Call("=", (Call("size", (Comprehension(name, source, Expression() as test, Variable()),)), size)):
            if size == Constant(0):
                return Quantifier("all", name, source, Call("not", (Call("coalesce", (test, Constant(False))),)))
            if size == Call("size", (source,)):
                return Quantifier("all", name, source, test)
    return None


def _all_of(test: Expression) -> Iterator[Expression]:
    match test:
        case Call("and", parts) | Call("not", (Call("not", parts),)):
            yield from (each for part in parts for each in _all_of(part))
        case Call("not", (Call("or", parts),)):
            yield from (each for part in parts for each in _all_of(Call("not", (part,))))
        case _:
            yield test


def _comparisons(condition: Expression) -> Iterator[tuple[str, Expression, Expression]]:
    """Each way round."""
    if isinstance(condition, Call) and condition.name in MIRRORED:
        left, right = condition.arguments
        yield from ((condition.name, left, right), (MIRRORED[condition.name], right, left))


def _slope(expression: Expression, value: Expression) -> int | None:
    """1 if it rises with that value of the last edge, -1 if it falls, and 0 if it does not read the edge."""
    match expression:
        case _ if expression == value or EDGE not in variables(expression):
            return int(expression == value)
        case Call("-", (end, start)) | Call("duration.between" | "duration.inseconds", (start, end)):
            one, other = _slope(end, value), _slope(start, value)
            return None if one is None or other is None or (one and other) else one - other
    return None


def _terms(total: Expression) -> Iterator[Expression]:
    if isinstance(total := unfolded(total), Call) and total.name == "+":
        yield from (term for part in total.arguments for term in _terms(part))
    else:
        yield total


def _factors(term: Expression) -> Iterator[tuple[bool, str] | None]:
    """It is not negative unless one of these properties is. None stands for anything else that may be."""
    match unfolded(term):
        case Constant(int(number) | float(number)) if number >= 0:
            pass
        case Call("abs") if variables(term) <= {EDGE, VERTEX}:
            pass
        case Property(Variable(name), key) if name in (EDGE, VERTEX):
            yield name == EDGE, key
        case Call("+" | "*" | "/" | "coalesce", parts):
            yield from (factor for part in parts for factor in _factors(part))
        case _:
            yield None
