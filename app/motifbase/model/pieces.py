"""Walks long lists a piece at a time. One call on all of a list would hold the interpreter, and miss the deadline."""

from collections.abc import Iterable, Iterator, Sized
from itertools import chain, islice
from typing import TypeVar

from motifbase.model.deadline import Deadline

Item = TypeVar("Item")

# Milliseconds of the slowest work on items, which is parsing
_AT_ONCE = 1 << 11


def in_pieces(items: Iterable[Item], deadline: Deadline | None = None) -> Iterator[list[Item]]:
    """Raises TimedOut before a piece. Other threads may run there too. The last piece may be empty."""
    rest, length = iter(items), _AT_ONCE
    while length == _AT_ONCE:
        if deadline:
            deadline.check()
        length = len(piece := list(islice(rest, _AT_ONCE)))
        yield piece


def checked(items: Iterable[Item], deadline: Deadline | None) -> Iterator[Item]:
    """The items of `in_pieces`, one by one."""
    if isinstance(items, Sized) and len(items) <= _AT_ONCE:
        if deadline:
            deadline.check()
        return iter(items)
    return chain.from_iterable(in_pieces(items, deadline))
