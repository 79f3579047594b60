"""How much memory values take, and how much an expression may."""

from collections import Counter, defaultdict
from itertools import chain
from typing import Any

import pyarrow as pa

from motifbase.execution.columns import Column, Edges, Repeated, Vertices
from motifbase.execution.times import Times, varies
from motifbase.graph.properties.dense import Dense
from motifbase.model.blocking import may_block
from motifbase.model.errors import TooLarge
from motifbase.model.memory import Account, Reservation
from motifbase.model.pieces import in_pieces
from motifbase.model.queries.values import PathValue

# A reference and a small object; and then what text, a list or a map takes when it is empty
ITEM_BYTES = 40
TEXT_BYTES = 64
_CONTAINER_BYTES = 120
# Comparing and writing a value recurse.
MOST_NESTING = 120
# A batch whose values outgrow this is evaluated in pieces.
_BATCH_BYTES = 1 << 26
# Values up to this size are built in a millisecond.
_QUICK_BYTES = 1 << 18


class Crowded(Exception):
    """There are too many rows at once for values of this size."""


class Allowance:
    """Counts the values that one evaluation has built, and has them reserved for as long as it lives."""

    def __init__(self, memory: Account, divisible: bool) -> None:
        self.spent, self._in_single_values, self._memory, self._divisible = 0, 0, memory, divisible
        # Most evaluations never need one.
        self._reserved: Reservation | None = None

    def spend(self, size: int, rows: int) -> None:
        self.check(size, rows)
        self.spent += size
        self._in_single_values += size if rows == 1 else 0

    def check(self, size: int, rows: int) -> None:
        """The size is of values for so many rows. Pieces would not make a single value smaller."""
        if (total := self.spent + size) <= _QUICK_BYTES:
            return
        may_block()
        self._reserved = self._reserved or reserve_values(self._memory)
        comfortable = min(_BATCH_BYTES, self._memory.limit // 16) + self._in_single_values
        # A value is built before it is counted, and may be twice as large as those that it is built from.
        lacking = 2 * total - self._reserved.bytes
        if self._divisible and rows > 1 and (total > comfortable or lacking > self._memory.spare):
            raise Crowded
        if lacking > 0:
            self._reserved.grow(max(lacking, min(_QUICK_BYTES, self._memory.spare // 2)))

    def settle(self) -> None:
        """The result is there, and all else has gone."""
        if self._reserved:
            self._reserved.resize(min(self._reserved.bytes, self.spent))


def reserve_values(memory: Account, size: int = 0) -> Reservation:
    return memory.reserve("A list, map or text in this query", "build a smaller one", size)


def too_deep() -> TooLarge:
    return TooLarge(
        f"A value has lists or maps nested more than {MOST_NESTING} deep, which is refused whatever "
        "MOTIFBASE_MAX_SEARCH_BYTES allows. Build a flatter one."
    )


def size_of(column: Column, written_out: bool = False) -> int:
    """Roughly. A part that values share counts once, unless they are `written_out`, which also refuses deep ones."""
    if type(column) is Dense:
        texts = column.dictionary
        return column.numbers.nbytes + (texts.mean_bytes * min(len(column), len(texts.array)) if texts else 0)
    if isinstance(column, Vertices | Edges):
        return len(column) * (4 if isinstance(column, Vertices) else 8)
    if isinstance(column, Times):
        return 8 * len(column) * sum(map(varies, column.parts))
    if isinstance(column, pa.DictionaryArray):
        entries = column.dictionary
        return 4 * len(column) + entries.nbytes * min(len(column), len(entries)) // max(len(entries), 1)
    if isinstance(column, Repeated):
        return _size_of_values([column.value], written_out) * (column.length if written_out else 1)
    return _size_of_values(column, written_out) if isinstance(column, list) else column.nbytes


def types_among(items: list[Any]) -> set[type]:
    return {kind for piece in in_pieces(items) for kind in set(map(type, piece))}


def _size_of_values(values: list[Any], written_out: bool) -> int:
    """A level at a time, each with its values by how often they occur. Shared parts are visited once."""
    size, depth, level = 0, 0, {1: values}
    while level:
        inner = defaultdict[int, list[Any]](list)
        for times, items in level.items():
            kinds = types_among(items)
            size += times * ITEM_BYTES * len(items)
            if str in kinds:
                texts = [item for item in items if type(item) is str]
                size += times * sum(map(str.__sizeof__, texts if written_out else _once(texts).values()))
            if PathValue in kinds:
                size += times * 2 * ITEM_BYTES * sum(len(item.vertices) for item in items if type(item) is PathValue)
            if list in kinds or dict in kinds:
                containers = [item for item in items if type(item) in (list, dict)]
                size += times * _CONTAINER_BYTES * len(containers)
                counts = Counter(map(id, containers)) if written_out else {}
                for identity, each in _once(containers).items():
                    parts = each if type(each) is list else chain(each, each.values())
                    inner[times * counts.get(identity, 1)] += parts
        if (depth := depth + 1) > MOST_NESTING + 1 and written_out:
            raise too_deep()
        level = inner
    return size


def _once(values: list[Any]) -> dict[int, Any]:
    return dict(zip(map(id, values), values, strict=True))
