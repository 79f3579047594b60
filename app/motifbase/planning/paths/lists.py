"""Reads the lists, the indices and the lengths in an expression as places along a path.

A path of n edges has the *places* 0 to 2n: its vertices the even ones, and its edges the odd ones.
"""

from collections.abc import Callable
from typing import NamedTuple

from motifbase.model.queries.expression import Call, Comprehension, Constant, Expression, Variable
from motifbase.planning.clauses.edge import ClauseEdge
from motifbase.planning.paths.rewriting import substituted, unfolded

# In place of a leg's number
WHOLE = -1
_NO_END = 2**63 - 1


class Items(NamedTuple):
    """A list. Item j is the `shape` of what lies at `place + 2 * stride * j` in the leg."""

    leg: int
    place: int
    stride: int
    # Its size, less the leg's repetitions
    extra: int
    shape: Callable[[Expression], Expression] = lambda element: element


class Linear(NamedTuple):
    """So many times a loop's index, so many times a leg's repetitions, and a constant."""

    indices: int = 0
    repetitions: int = 0
    constant: int = 0
    leg: int | None = None


class PathLists:
    def __init__(self, edge: ClauseEdge) -> None:
        self._edge, self.legs = edge, edge.legs or (edge,)
        self.parts = {part.name: part for part in edge.parts}

    def whole_or(self, leg: int) -> int:
        return WHOLE if len(self.legs) == self._edge.stride == 1 else leg

    def is_whole(self, path: Expression) -> bool:
        """An earlier path may have the same edges. If there are none, it need not have the same vertex."""
        if not (isinstance(path, Call) and path.name == "<path>"):
            return False
        is_between = (path.arguments[0], path.arguments[-1]) == (Variable(self._edge.left), Variable(self._edge.right))
        return is_between and path.arguments[1::2] == tuple(Variable(leg.name) for leg in self.legs)

    def length(self, value: Expression) -> Expression | None:
        """The column that has the path's length, if that is the value."""
        is_length = isinstance(value, Call) and self.linear(value) == Linear(0, 1, 0, WHOLE)
        return Variable(self._edge.length) if is_length else None

    def items(self, source: Expression) -> Items | None:
        match source:
            case Variable(name) if (part := self.parts.get(name)) and part.stride:
                return Items(self.whole_or(part.leg), part.place, part.stride, 0)
            case Call("relationships" | "nodes" as function, (path,)) if self.is_whole(path):
                return Items(WHOLE, 1, 1, 0) if function == "relationships" else Items(WHOLE, 0, 1, 1)
            case Comprehension(name, inner, None, result) if items := self.items(inner):
                shape = items.shape
                return items._replace(shape=lambda element: substituted(result, {name: shape(element)}))
            case Call("tail", (inner,)):
                return self.items(Call("[..]", (inner, Constant(1), Constant(_NO_END))))
            case Call("[..]", (inner, Constant(int(skipped)), end)) if skipped >= 0 and (items := self.items(inner)):
                match self.linear(end):
                    case Linear(0, 0, cut) if cut < 0 or cut == _NO_END:
                        extra = items.extra + min(cut, 0)
                    # A lesser end may be negative, and so count from the other end.
                    case Linear(0, 1, more, items.leg) if more >= items.extra - 2 and items.extra >= 0:
                        extra = min(more, items.extra)
                    case _:
                        return None
                return items._replace(place=items.place + 2 * items.stride * skipped, extra=extra - skipped)
        return None

    def item(self, value: Expression, index: str) -> tuple[Items, Linear] | None:
        """If it is an item of such a list. Its index counts from the left."""
        match value:
            case Call("head" | "last" as function, (source,)):
                return self.item(Call("[]", (source, Constant(-(function == "last")))), index)
            case Call("[]", (source, given)) if (items := self.items(source)) and (at := self.linear(given, index)):
                is_from_the_end = at[:2] == (0, 0) and at.constant < 0
                return items, Linear(0, 1, items.extra + at.constant, items.leg) if is_from_the_end else at
        return None

    def linear(self, value: Expression, index: str = "") -> Linear | None:
        match unfolded(value):
            case Constant(constant) if type(constant) is int:
                return Linear(constant=constant)
            case Variable(name) if name == index:
                return Linear(indices=1)
            case Call("length", (path,)) if self.is_whole(path):
                return Linear(0, 1, 0, WHOLE)
            case Call("size" | "length", (source,)) if (items := self.items(source)) and items.extra >= 0:
                return Linear(0, 1, items.extra, items.leg)
            case Call("+" | "-" as sign, (left, right)):
                one, other = self.linear(left, index), self.linear(right, index)
                if one and other and len(legs := {each.leg for each in (one, other) if each.leg is not None}) <= 1:
                    sums = (x + y if sign == "+" else x - y for x, y in zip(one[:3], other[:3], strict=True))
                    return Linear._make((*sums, min(legs, default=None)))
        return None
