"""What is known of a value before a query runs."""

from enum import IntFlag, auto
from typing import Any, NamedTuple

from motifbase.language.pacing import paced
from motifbase.model.queries.temporal import Date, DateTime, Duration, LocalDateTime, Time


class Kind(IntFlag):
    """A set of kinds of value. Any value may also be null, so the empty set is the kind of null itself."""

    NULL = 0
    BOOLEAN = auto()
    INTEGER = auto()
    FLOAT = auto()
    TEXT = auto()
    LIST = auto()
    MAP = auto()
    VERTEX = auto()
    EDGE = auto()
    PATH = auto()
    # A date, with or without a time
    INSTANT = auto()
    TIME = auto()
    DURATION = auto()
    # Beside TEXT: it may be a vertex's id
    ID = auto()

    NUMBER = INTEGER | FLOAT
    TEMPORAL = INSTANT | TIME | DURATION
    ELEMENT = VERTEX | EDGE
    # All but the parts of a graph
    DATA = BOOLEAN | NUMBER | TEXT | LIST | MAP | TEMPORAL
    ANY = DATA | ELEMENT | PATH


class Type(NamedTuple):
    kind: Kind
    # Of all that its lists and maps hold, at any depth
    inside: Kind = Kind.NULL

    @property
    def item(self) -> "Type":
        return Type(self.inside, self.inside if self.inside & (Kind.LIST | Kind.MAP) else Kind.NULL)

    @property
    def unwound(self) -> "Type":
        """Of a list's items, or of the value itself if it is no list."""
        return self.item if self.kind == Kind.LIST else Type(self.kind & ~Kind.LIST | self.inside, self.inside)

    @property
    def may_hold_elements(self) -> bool:
        return bool((self.kind | self.inside) & (Kind.ELEMENT | Kind.PATH))

    @property
    def is_made_of_ids(self) -> bool:
        """Whether it is an id, or lists of them. Other text may stand in for one."""
        kinds = self.kind | self.inside
        return Kind.ID in kinds and kinds in Kind.ID | Kind.TEXT | Kind.LIST

    def may_be(self, kind: Kind) -> bool:
        return kind is Kind.ANY or not self.kind or bool(self.kind & kind)


DATA = Type(Kind.DATA, Kind.DATA)
ANYTHING = Type(Kind.ANY, Kind.ANY)

# Of all but the parts of a graph
KINDS = {
    **{bool: Kind.BOOLEAN, int: Kind.INTEGER, float: Kind.FLOAT, str: Kind.TEXT, list: Kind.LIST, dict: Kind.MAP},
    **dict.fromkeys((Date, DateTime, LocalDateTime), Kind.INSTANT),
    **{Time: Kind.TIME, Duration: Kind.DURATION},
}
_DESCRIPTIONS = {
    Kind.BOOLEAN: "true or false",
    Kind.NUMBER: "a number",
    Kind.INTEGER: "an integer",
    Kind.FLOAT: "a float",
    Kind.TEXT: "text",
    Kind.LIST: "a list",
    Kind.MAP: "a map",
    Kind.VERTEX: "a vertex",
    Kind.EDGE: "an edge",
    Kind.PATH: "a path",
    Kind.INSTANT: "a date",
    Kind.TIME: "a time of day",
    Kind.DURATION: "a duration",
}


def either(*types: Type) -> Type:
    kind = inside = Kind.NULL
    for each in set(types):
        kind, inside = kind | each.kind, inside | each.inside
    return Type(kind, inside)


def holding(*types: Type, kind: Kind = Kind.LIST) -> Type:
    """A list, or a map, of values of these types."""
    items = either(*types)
    return Type(kind, items.kind | items.inside)


def type_of(value: Any) -> Type:
    """Of a literal or a parameter."""
    if not isinstance(value, list | dict):
        return Type(KINDS.get(type(value), Kind.NULL))
    containers, inside = [value], set[type]()
    for container in containers:
        for each in paced(container.values() if isinstance(container, dict) else container):
            inside.add(type(each))
            if isinstance(each, list | dict):
                containers.append(each)
    return Type(KINDS[type(value)], Kind(sum({KINDS.get(each, 0) for each in inside})))


def described(kind: Kind) -> str:
    words = []
    for part, description in _DESCRIPTIONS.items():
        if part in kind:
            words.append(description)
            kind ^= part
    return " or ".join(filter(None, [", ".join(words[:-1]), *words[-1:]])) or "null"
