"""What a user looks for."""

import builtins
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from motifbase.model.labels import Label

Operator = Literal["eq", "ne", "lt", "lte", "gt", "gte", "in", "contains", "starts_with"]
Scalar = str | int | float | bool
# Each pair (a, b) of positions in a pattern says that a's image has a greater vertex number than b's.
OrderedPairs = tuple[tuple[int, int], ...]
# Sets of positions, each in an order
Classes = tuple[tuple[int, ...], ...]

# Larger numbers are left to the evaluator.
_EXACT_IN_FLOAT = 2**53
_HOLDS: dict[str, Callable[[Any, Any], bool]] = {
    "eq": operator.eq,
    "ne": operator.ne,
    "lt": operator.lt,
    "lte": operator.le,
    "gt": operator.gt,
    "gte": operator.ge,
    "contains": operator.contains,
    "starts_with": str.startswith,
}


def json_type(value: Any) -> str:
    """The name that JSON, and PostgreSQL's jsonb_typeof, give a scalar's type; "other" for the rest."""
    if isinstance(value, bool):
        return "boolean"
    if isinstance(value, int | float):
        return "number"
    return "string" if isinstance(value, str) else "other"


def is_plain(value: Any) -> bool:
    """Whether a Condition can hold the value."""
    if isinstance(value, str):
        return "\0" not in value and (value.isascii() or not any("\ud800" <= each <= "\udfff" for each in value))
    return isinstance(value, int | float) and abs(value) < _EXACT_IN_FLOAT


@dataclass(frozen=True)
class Condition:
    """A test of one property. `in` takes a tuple; `contains` and `starts_with` take text.

    Text is ordered by code point, and false comes before true.
    """

    property: str
    operator: Operator
    value: Scalar | tuple[Scalar, ...] = field(compare=False)
    # Conditions are equal by this, because Python holds True equal to 1 and cares for the order in a tuple.
    typed_values: frozenset[tuple[str, Scalar]] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "typed_values", frozenset((json_type(value), value) for value in self.values))

    @builtins.property
    def values(self) -> tuple[Scalar, ...]:
        return self.value if isinstance(self.value, tuple) else (self.value,)

    def holds(self, found: Any) -> bool:
        """A missing property (None), or one of another type, satisfies nothing."""
        kind = json_type(found)
        if kind == "other":
            return False
        if self.operator == "in":
            return (kind, found) in self.typed_values
        return kind == json_type(self.value) and _HOLDS[self.operator](found, self.value)


Where = frozenset[Condition]


@dataclass(frozen=True, slots=True)
class PatternVertex:
    name: str
    label: Label | None = None
    where: Where = frozenset()
    host_id: str | None = None
    # Written without a name in pattern text, and so not reported by default
    anonymous: bool = False
    # The image's id is one of these
    host_ids: frozenset[str] | None = None

    @property
    def pins(self) -> frozenset[str] | None:
        """The ids that `host_id` and `host_ids` together allow, or None if any will do."""
        if self.host_id is None:
            return self.host_ids
        return frozenset([self.host_id] if self.host_ids is None or self.host_id in self.host_ids else [])


@dataclass(frozen=True, slots=True)
class PatternEdge:
    """Its ends are positions in `Pattern.vertices`. `directed` means nothing in an undirected host, or on a loop."""

    source: int
    target: int
    label: Label | None = None
    where: Where = frozenset()
    directed: bool = True


@dataclass(frozen=True)
class Pattern:
    vertices: tuple[PatternVertex, ...]
    edges: tuple[PatternEdge, ...] = ()
    # No host edge may satisfy one of these
    absent: tuple[PatternEdge, ...] = ()

    def components(self) -> list[list[int]]:
        """The positions that edges connect, whichever way they run. Each list begins with its least."""
        neighbors: list[list[int]] = [[] for _ in self.vertices]
        for edge in self.edges:
            neighbors[edge.source].append(edge.target)
            neighbors[edge.target].append(edge.source)
        components, seen = [], set[int]()
        for first in range(len(neighbors)):
            if first not in seen:
                components.append(component := [first])
                seen.add(first)
                for u in component:
                    component += dict.fromkeys(w for w in neighbors[u] if w not in seen)
                    seen.update(neighbors[u])
        return components
