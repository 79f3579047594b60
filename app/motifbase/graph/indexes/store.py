"""What has been derived from a loaded graph. All its versions share it."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from motifbase.model.arrays import Int32s
from motifbase.model.blocking import may_block

Derived = TypeVar("Derived")


class Store:
    """Each thing lasts no longer than the owner that it was derived from. Threads may share it."""

    def __init__(self) -> None:
        self._things = WeakKeyDictionary[Any, dict[Hashable, Any]]()
        self._paid = WeakKeyDictionary[Any, dict[Hashable, float]]()
        self._makers = WeakKeyDictionary[Any, dict[Hashable, threading.Lock]]()
        self._has_grown = False
        # How many things it has made
        self.generation = 0

    @property
    def nbytes(self) -> int:
        return sum(_size(thing) for things in list(self._things.values()) for thing in list(things.values()))

    def has_grown(self) -> bool:
        """Since this was last asked."""
        grown, self._has_grown = self._has_grown, False
        return grown

    def shed(self) -> None:
        self._things, self._paid, self._makers = WeakKeyDictionary(), WeakKeyDictionary(), WeakKeyDictionary()

    def held(self, owner: object, name: Hashable) -> Any:
        return things.get(name) if (things := self._things.get(owner)) else None

    def get(self, owner: object, name: Hashable, make: Callable[[], Derived]) -> Derived:
        if (thing := self.held(owner, name)) is None:
            may_block()
            with self._makers.setdefault(owner, {}).setdefault(name, threading.Lock()):
                if (thing := self.held(owner, name)) is None:
                    thing = self._things.setdefault(owner, {})[name] = make()
                    self._has_grown, self.generation = True, self.generation + 1
        return thing

    def make_aside(self, owner: object, name: Hashable, make: Callable[[], Any]) -> None:
        """On a thread of its own, for work that goes on without the thing meanwhile."""
        new = threading.Lock()
        if self._makers.setdefault(owner, {}).setdefault(name, new) is new:
            threading.Thread(target=self.get, args=(owner, name, make), name="indexer").start()

    def is_paid_for(self, owner: object, name: Hashable, share: float) -> bool:
        """Work done without a thing pays towards it, so both together cost at most twice the better choice."""
        paid = self._paid.setdefault(owner, {})
        paid[name] = paid.get(name, 0) + share
        return paid[name] >= 1


class History(NamedTuple):
    """What one version hands on to the next."""

    store: Store
    # The vertices' label codes at the load
    loaded_labels: Int32s
    # The vertices that edits have touched since, ascending
    changed: Int32s = np.empty(0, np.int32)

    @property
    def nbytes(self) -> int:
        return sum(map(_size, self))


def _size(thing: Any) -> int:
    return thing.nbytes if hasattr(thing, "nbytes") else sum(map(_size, thing)) if isinstance(thing, tuple) else 0
