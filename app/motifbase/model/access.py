"""Who calls, and what they may do."""

from enum import StrEnum
from typing import NamedTuple


class Role(StrEnum):
    """Each may do all that the ones before it may."""

    READER = "reader"
    WRITER = "writer"
    ADMIN = "admin"

    def includes(self, other: "Role") -> bool:
        return _RANKS[self] >= _RANKS[other]


_RANKS = {role: rank for rank, role in enumerate(Role)}


class Principal(NamedTuple):
    name: str
    role: Role
