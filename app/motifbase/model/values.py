"""The values of a read query that Python has no type for. The others are None, bool, int, float, str, list and dict."""

from dataclasses import dataclass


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
