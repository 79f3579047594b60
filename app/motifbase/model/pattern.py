"""What a user looks for."""

import builtins
import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from motifbase.model.comparing.values import TIME_SORTS, Members, Operator, key_of, sort_of, verdict
from motifbase.model.labels import Label

# Each pair (a, b) of positions in a pattern says that a's image has a greater vertex number than b's.
OrderedPairs = tuple[tuple[int, int], ...]
# Sets of positions, each in an order
Classes = tuple[tuple[int, ...], ...]


def is_plain(value: Any) -> bool:
    """Whether it is text that a graph can hold, a finite number or a boolean."""
    if isinstance(value, str):
        return "\0" not in value and (value.isascii() or not any("\ud800" <= each <= "\udfff" for each in value))
    return isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))


def fits_condition(value: Any) -> bool:
    return is_plain(value) or sort_of(value) in TIME_SORTS


@dataclass(frozen=True)
class Condition:
    """Holds where Cypher's comparison of the property with the value is true.

    The value is one that `fits_condition`. `in` takes a tuple of those, and the operators for text take text.
    """

    property: str
    operator: Operator
    value: Any = field(compare=False)
    # Conditions are equal by this, because Python holds True equal to 1 and cares for the order in a tuple.
    keys: frozenset[Hashable] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "keys", frozenset(map(key_of, self.values)))

    @builtins.property
    def values(self) -> tuple[Any, ...]:
        return self.value if self.operator == "in" else (self.value,)

    @cached_property
    def operand(self) -> Any:
        return Members(self.value) if self.operator == "in" else self.value

    def holds(self, found: Any) -> bool:
        """Of a property's value, which is None if it is missing."""
        if self.operator == "in":
            return sort_of(found) != "other" and self.operand.have(found)
        return verdict(self.operator, found, self.value) is True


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
