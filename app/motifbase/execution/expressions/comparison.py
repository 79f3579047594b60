"""The four ways in which Cypher relates two values: equality, comparability, orderability and equivalence.

Here the first two are extended from single values to lists, maps and elements.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from motifbase.execution.context import Context
from motifbase.model.comparing.values import SORTS, TIME_SORTS, Members, key_of, order, read_beside, sort_of
from motifbase.model.errors import InvalidInput
from motifbase.model.pieces import checked
from motifbase.model.queries.temporal import Date, DateTime, Duration, Instant, LocalDateTime, Time
from motifbase.model.queries.values import EdgeValue, PathValue, VertexValue, described

_ASCENDING = (
    dict,
    VertexValue,
    EdgeValue,
    list,
    PathValue,
    DateTime,
    LocalDateTime,
    Date,
    Time,
    Duration,
    str,
    bool,
    int,
)
# The place of each type in a sort. After them come NaN and null.
_RANKS = {kind: rank for rank, kind in enumerate(_ASCENDING)} | {float: len(_ASCENDING) - 1}
_NAN, _NULL = (len(_ASCENDING),), (len(_ASCENDING) + 1,)
_CONTAINERS = (list, dict)
# A run remembers the lists that it searches from this length on, up to so many items in all.
_LONG_LIST, _MOST_REMEMBERED = 256, 1 << 22


def members_of(context: Context, items: list[Any]) -> Members:
    """Every batch may ask about the same list."""
    if (members := context.members.get(id(items))) is None:
        members = Members(items, context.deadline)
        if _LONG_LIST <= len(items) <= _MOST_REMEMBERED:
            if len(items) + sum(len(each.items) for each in list(context.members.values())) > _MOST_REMEMBERED:
                context.members.clear()
            context.members[id(items)] = members
    return members


class Comparer:
    """To order edges, it must be given the columns that hold them. It notices the deadline inside large values."""

    def __init__(self, context: Context, columns: Iterable[list[Any]] = ()) -> None:
        self._context, self._deadline = context, context.deadline
        # Handles differ between storages, and these do not.
        self._places: dict[int, tuple[int, ...]] = {}
        if handles := _edges_in(columns):
            asked = np.array(handles, np.int64)
            parts = (*context.elements.edge_ends(asked), context.elements.edge_ordinals(asked))
            self._places = dict(zip(handles, zip(*(part.tolist() for part in parts), strict=True), strict=True))
        # The list that was searched last, and its items once it is searched again
        self._searched: list[Any] | None = None
        self._members: Members | None = None

    def equal(self, left: Any, right: Any) -> bool | None:
        if left is None or right is None:
            return None
        if (kind := type(left)) in SORTS or kind is not type(right):
            return order(left, right) == 0
        if kind not in _CONTAINERS:
            return left == right
        if len(left) != len(right) or (kind is dict and left.keys() != right.keys()):
            return False
        if kind is dict:
            left, right = list(left.values()), [right[key] for key in left]
        verdict: bool | None = True
        for pair in zip(checked(left, self._deadline), right, strict=True):
            if (same := self.equal(*pair)) is False:
                return False
            verdict = verdict and same
        return verdict

    def compare(self, left: Any, right: Any) -> float | None:
        """Below, at or above 0. NaN if either is, so that every test of it fails. None if they do not compare."""
        if (kind := type(left)) in SORTS or kind is not type(right) or left is None:
            if (found := order(left, right)) is None:
                _refuse_if_times(left, right)
            return found
        if kind is list:
            for pair in zip(checked(left, self._deadline), right, strict=False):
                if (found := self.compare(*pair)) != 0:
                    return found
            return len(left) - len(right)
        if kind is dict:
            return self.compare(_map_as_list(left), _map_as_list(right))
        left, right = self.sort_key(left), self.sort_key(right)
        return (left > right) - (left < right)

    def is_in(self, value: Any, items: Any) -> bool | None:
        if not isinstance(items, list):
            if items is None:
                return None
            raise InvalidInput(f"IN needs a list on its right, not {described(items)}.")
        if value is None:
            return None if items else False
        is_known = items is self._searched or id(items) in self._context.members
        if items is not self._searched:
            self._searched, self._members = items, None
        if is_known and type(value) not in _CONTAINERS:
            members = self._members = self._members or members_of(self._context, items)
            return members.have(value) or (None if members.has_null else False)
        verdict: bool | None = False
        for item in checked(items, self._deadline):
            if same := self.equal(value, item):
                return True
            verdict = None if same is None else verdict
        return verdict

    def sort_key(self, value: Any) -> tuple[Any, ...]:
        if value is None:
            return _NULL
        rank = _RANKS[kind := type(value)]
        if kind in (int, float, str, bool):
            return (rank, value) if value == value else _NAN
        if kind is VertexValue:
            return rank, value.number
        if kind is EdgeValue:
            return rank, self._places[value.handle]
        if kind is PathValue:
            steps = zip(map(self._places.get, value.edges), value.vertices[1:], strict=True)
            return rank, value.vertices[0], *steps
        if isinstance(value, Instant | Duration):
            return rank, value.sort_key
        return rank, *map(self.sort_key, checked(value if kind is list else _map_as_list(value), self._deadline))

    def group_key(self, value: Any) -> Hashable:
        """Equal for values that DISTINCT and grouping take as one: null and null, NaN and NaN, 1 and 1.0."""
        if (kind := type(value)) is float:
            return value if value == value else _NAN
        if kind in (bool, DateTime, Duration):
            return key_of(value)
        if kind not in _CONTAINERS:
            return value
        keys = map(self.group_key, checked(value if kind is list else list(value.values()), self._deadline))
        return (list, *keys) if kind is list else frozenset(zip(value, keys, strict=True))


def _refuse_if_times(left: Any, right: Any) -> None:
    """Of two values that have no order."""
    left, right = read_beside(left, right), read_beside(right, left)
    if (sorts := {sort_of(left), sort_of(right)}).issubset(TIME_SORTS):
        advice = (
            "Months differ in length. Count in days, as with duration.inDays(), or add both to a date."
            if sorts == {"duration"}
            else "Compare a date with a date, a time with a time, and a duration with a duration."
        )
        raise InvalidInput(f"Cannot tell whether {described(left)} is less than {described(right)}. {advice}")


def _map_as_list(entries: dict[str, Any]) -> list[Any]:
    keys = sorted(entries)
    return [len(keys), *keys, *map(entries.get, keys)]


def _edges_in(columns: Iterable[list[Any]]) -> list[int]:
    handles, seen, waiting = set[int](), set[int](), list[Sequence[Any]](columns)
    for values in waiting:
        if not {EdgeValue, PathValue, list, dict}.isdisjoint(map(type, values)):
            for value in values:
                if type(value) is EdgeValue:
                    handles.add(value.handle)
                elif type(value) is PathValue:
                    handles.update(value.edges)
                elif type(value) in _CONTAINERS and id(value) not in seen:
                    seen.add(id(value))
                    waiting.append(value if type(value) is list else list(value.values()))
    return list(handles)
