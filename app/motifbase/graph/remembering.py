"""Small memories of answers, which threads read without a lock."""

from typing import TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


def with_newest(kept: dict[Key, Value], new: dict[Key, Value], most: int) -> dict[Key, Value]:
    """Another dictionary, since other threads may be reading this one. Beyond `most`, the oldest go."""
    return dict([*(item for item in kept.items() if item[0] not in new), *new.items()][-most:])
