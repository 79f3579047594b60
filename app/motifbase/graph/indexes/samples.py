"""What a planner knows of a column's values."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from motifbase.graph.properties.columns import Column, as_list
from motifbase.model.arrays import listed
from motifbase.model.comparing.text_times import epochs_of
from motifbase.model.comparing.values import ValueSort, sort_of
from motifbase.model.queries.time_reading import is_date

_SIZE = 512
_LAST_CHARACTER = "\U0010ffff"
# Of a test that a sample does not judge
_USUAL_SHARE = 0.25
# A value may occur so often in a sample and yet be no commoner than others.
_BY_CHANCE = 2


class ValueSample:
    """Values at even steps among those that are there."""

    nbytes = 64 * _SIZE

    def __init__(self, column: Column, present: int = 0) -> None:
        """With `present`, the column is itself a sample of so many."""
        items = column.items_present()
        values = as_list(column.take(listed(items[:: len(items) // _SIZE + 1])))
        self.present, self._size = present or len(items), max(1, len(values))
        self._ascending: dict[ValueSort, list[Any]] = {}
        for value in values:
            if sort_of(value) != "other" and value == value:
                self._ascending.setdefault(sort_of(value), []).append(value)
        for each in self._ascending.values():
            each.sort()
        # How many values occur once, and twice, tells how many have not been seen (Chao, 1984).
        times = Counter(Counter(value for each in self._ascending.values() for value in each).values())
        unseen = times[1] ** 2 / (2 * times[2]) if times[2] else self.present * times[1] / self._size
        self.distinct = max(1.0, min(times.total() + unseen, self.present))
        # The share of the commonest value, if any stands out
        self.commonest = most / self._size if (most := max(times, default=0)) > _BY_CHANCE else 0.0
        # Those that queries are likely to compare it with. Times are stored as text.
        are_times = all(map(is_date, self._ascending.get("text", [])[:: _SIZE // 8]))
        self.sorts: list[ValueSort] = ["date" if sort == "text" and are_times else sort for sort in self._ascending]

    def share(self, tests: Iterable[tuple[str, Any]]) -> float:
        """Of the values that are there, those that meet all these operators and operands."""
        share, first, last = 1.0, 0, self._size
        for operator, operand in tests:
            if operator == "in":
                share *= min(1.0, len(operand) * sum(map(self._equal, few := operand[:16])) / max(1, len(few)))
            elif operator in ("=", "<>"):
                share *= self._equal(operand) if operator == "=" else 1 - self._equal(operand)
            elif span := self._span(operator, operand):
                first, last = max(first, span[0]), min(last, span[1])
            else:
                share *= _USUAL_SHARE
        return share * max(0.5, last - first) / self._size

    def _equal(self, operand: Any) -> float:
        first, last = self._span("=", operand) or (0, 0)
        return (last - first) / self._size if last - first > _BY_CHANCE else 1 / self.distinct

    def _span(self, operator: str, operand: Any) -> tuple[int, int] | None:
        if (sort := sort_of(operand)) == "date":
            if sort not in self._ascending:
                epochs, known, _ = epochs_of(pa.array(self._ascending.get("text", []), pa.large_string()))
                self._ascending[sort] = sorted(epochs[known].tolist())
            operand = operand.epoch
        if not (values := self._ascending.get(sort)):
            return 0, 0
        match operator:
            case "=":
                return bisect_left(values, operand), bisect_right(values, operand)
            case "<" | "<=":
                return 0, (bisect_left if operator == "<" else bisect_right)(values, operand)
            case ">" | ">=":
                return (bisect_right if operator == ">" else bisect_left)(values, operand), len(values)
            case "starts with" if sort == "text":
                return bisect_left(values, operand), bisect_right(values, operand + _LAST_CHARACTER)
        return None
