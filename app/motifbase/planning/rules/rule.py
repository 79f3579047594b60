"""A shortcut with a name, so that it can be shown, tested and switched off."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

Subject = TypeVar("Subject")
Outcome = TypeVar("Outcome")


class Rule(NamedTuple, Generic[Subject, Outcome]):
    name: str
    # Whether the shortcut is sound here, and worth taking
    applies: Callable[[Subject], bool]
    apply: Callable[[Subject], Outcome]
