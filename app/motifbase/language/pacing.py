"""Lets the reading of a long request keep its deadline, without handing that to every part of the parser."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from motifbase.model.deadline import Deadline
from motifbase.model.pieces import checked

Item = TypeVar("Item")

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
    return checked(items, _deadline.get())
