"""The values of a read query that Python has no type for. The others are None, bool, int, float, str, list and dict."""

from dataclasses import dataclass
from typing import Any

from motifbase.model.integers import digits


@dataclass(frozen=True, slots=True)
class VertexValue:
    number: int


@dataclass(frozen=True, slots=True)
class EdgeValue:
    handle: int


@dataclass(frozen=True, slots=True)
class PathValue:
    """In the order walked. It has one more vertex than edges."""

    vertices: tuple[int, ...]
    edges: tuple[int, ...]


def as_id(value: Any) -> Any:
    """A whole number that is compared with an id is read as its text. So are those in a list."""
    if type(value) is list:
        return list(map(as_id, value))
    return digits(int(value)) if type(value) is int or (type(value) is float and value.is_integer()) else value


def described(value: Any) -> str:
    """For a message: its type and, if that is brief, the value."""
    match value:
        case None:
            return "null"
        case bool():
            return f"the boolean {str(value).lower()}"
        case int():
            return f"the integer {value}" if value.bit_length() < 256 else "a very large integer"
        case float():
            return f"the float {value}"
        case str():
            return f"the string {value[:60]!r}{'…' if len(value) > 60 else ''}"
        case list() | dict():
            return f"a {'list' if isinstance(value, list) else 'map'} of size {len(value)}"
        case VertexValue():
            return "a vertex"
        case EdgeValue():
            return "an edge"
        case PathValue():
            return "a path"
    return f"the {type(value).__name__.lower()} {value}"
