"""The functions and operators of lists, maps and paths."""

from collections.abc import Callable
from typing import Any

from motifbase.execution.expressions.sizes import ITEM_BYTES
from motifbase.model.errors import InvalidInput
from motifbase.model.queries.temporal import Duration, Instant
from motifbase.model.queries.values import EdgeValue, PathValue, VertexValue, as_id, described


def entry(subject: Any, key: Any) -> Any:
    if isinstance(subject, list) and type(key) is int:
        return subject[key] if -len(subject) <= key < len(subject) else None
    if isinstance(subject, dict) and isinstance(key, str):
        return subject.get(key)
    if isinstance(subject, Instant | Duration) and isinstance(key, str):
        return subject.component(key)
    raise InvalidInput(
        f"Cannot look up {described(key)} in {described(subject)}. A list takes an integer; "
        "a map, a vertex, an edge or a temporal value takes a name."
    )


def part(items: Any, start: Any, end: Any) -> list[Any]:
    if not isinstance(items, list):
        raise InvalidInput(f"A slice needs a list, not {described(items)}. For text, use substring().")
    for bound in (start, end):
        if type(bound) is not int:
            raise InvalidInput(f"The ends of a slice must be integers, not {described(bound)}.")
    return items[start:end]


def inclusive_range(start: int, end: int, step: int = 1) -> range:
    if not step:
        raise InvalidInput("range() cannot take a step of 0.")
    return range(start, end + (1 if step > 0 else -1), step)


def range_bytes(start: int, end: int, step: int = 1) -> int:
    return max(0, (end - start) // (step or 1)) * (ITEM_BYTES + start.bit_length() // 64 * 8)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "<id>": as_id,
    "<ids>": as_id,
    "[]": entry,
    "[..]": part,
    "size": len,
    "length": lambda value: len(value.edges if isinstance(value, PathValue) else value),
    "isempty": lambda value: not value,
    "head": lambda items: items[0] if items else None,
    "last": lambda items: items[-1] if items else None,
    "tail": lambda items: items[1:],
    "reverse": lambda value: value[::-1],
    "range": lambda *bounds: list(inclusive_range(*bounds)),
    "keys": list,
    "properties": lambda entries: entries,
    "nodes": lambda path: list(map(VertexValue, path.vertices)),
    "relationships": lambda path: list(map(EdgeValue, path.edges)),
}
FORESEEN_BYTES: dict[str, Callable[..., int]] = {"range": range_bytes}
