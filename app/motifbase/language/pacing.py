"""Lets the reading of a long request keep its deadline, without handing that to every part of the parser."""

from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain, islice
from typing import TypeVar

from motifbase.model.deadline import Deadline

Item = TypeVar("Item")

# Tokens or values between two looks at the deadline
_AT_ONCE = 1024

_deadline = ContextVar[Deadline | None]("deadline", default=None)


@contextmanager
def reading_until(deadline: Deadline | None) -> Iterator[None]:
    token = _deadline.set(deadline)
    try:
        yield
    finally:
        _deadline.reset(token)


def check_deadline() -> None:
    """Raises TimedOut."""
    if deadline := _deadline.get():
        deadline.check()


def paced(items: Iterable[Item]) -> Iterable[Item]:
    """The items, with a look at the deadline now and then. Other threads get a chance there too."""
    if isinstance(items, Sized) and len(items) <= _AT_ONCE:
        return items
    return chain.from_iterable(_pieces(iter(items)))


def _pieces(items: Iterator[Item]) -> Iterator[list[Item]]:
    while piece := list(islice(items, _AT_ONCE)):
        check_deadline()
        yield piece
