"""Gives each row the vertices, or the edges, that meet some comparisons: by their ids, by an index, or by a scan."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from motifbase.execution.batch import Batch, Batches
from motifbase.execution.columns import to_values
from motifbase.execution.context import Context
from motifbase.execution.operators.graph.selecting import SelectingOperator, Tests
from motifbase.execution.operators.operator import Puller, Source
from motifbase.execution.shards import Shards
from motifbase.graph.host import Host
from motifbase.graph.indexes.candidates import Candidates
from motifbase.graph.indexes.keys import sort_among
from motifbase.graph.indexes.properties import ValueTest
from motifbase.kernels.pausing import Pausable
from motifbase.model.blocking import may_block
from motifbase.model.pattern import Condition, Where, is_plain
from motifbase.model.queries.temporal import Duration, Instant
from motifbase.model.queries.values import VertexValue
from motifbase.planning.steps import ITSELF, Comparison, FindElements

_INTEGER = re.compile("0|-?[1-9][0-9]{0,308}")
# Rows that cannot be looked up together are tried again in so many parts.
_PARTS = 16
# So many values are looked up in about a millisecond.
_FEW_VALUES = 1000

Found = tuple[Candidates, list[Comparison]]


class FindOperator(SelectingOperator[FindElements]):
    def __init__(self, step: FindElements, context: Context, host: Host) -> None:
        super().__init__(step, context, host, *((step.name, None) if step.of_edges else (None, step.name)))

    @property
    def least_part(self) -> int:
        """Of the candidates. In the database, each part takes round trips of its own."""
        return 1 if self._indexes else 64

    def process(self, batch: Batch) -> Batches:
        if found := (yield from self.candidates(batch)):
            yield from self.rows(batch, *found)
            return
        for piece in batch.pieces(-(-len(batch) // _PARTS)):
            yield from self.process(piece)
            yield from self._context.pause()

    def candidates(self, batch: Batch) -> Pausable[Found | None]:
        """None where a few of several rows would cost them all a scan."""
        step, rows, failed = self._step, len(batch), list[Comparison]()
        tests = yield from self._tests(step.name, batch, failed)
        anchor = tests.values[0] if tests.values and tests.comparisons[0] is step.comparisons[0] else None
        anchor = anchor if anchor and anchor.reader in (None, "<id>", ITSELF) else None
        if failed and rows > 1:
            return None
        if anchor and self._is_joined(anchor):
            if (wanted := _wanted(anchor)) is not None:
                candidates, left = self._joined(wanted * (rows // len(wanted)), anchor.key, tests)
                return candidates, failed + left
            if rows > 1 and len(anchor.operands) > 1:
                return None
        if self._indexes and not (anchor and anchor.operator == "in"):
            candidates, places = self._indexes.find(step.of_edges, step.label, tests.values, rows)
            return candidates, failed + tests.left(places)
        if anchor and len(anchor.operands) > 1:
            return None
        where, left = tests.as_where()
        items = self._satisfying(where if self._indexes else where | tests.time_bounds())
        return Candidates.listing(items, [(0, len(items))] * rows), failed + left

    def _is_joined(self, test: ValueTest) -> bool:
        """Whether its values are looked up all together, and then dealt to their rows."""
        if test.key is None or test.reader:
            return not self._step.of_edges and test.operator in ("=", "in")
        is_indexed = self._indexes and test.operator == "=" and sort_among(test.operands)
        return len(test.operands) > 1 and test.operator in ("=", "in") and not is_indexed

    def _joined(self, wanted: Sequence[list[Any]], key: str | None, tests: Tests) -> Found:
        values = {(type(value), value): value for row in wanted for value in row}.values()
        if len(values) > _FEW_VALUES:
            may_block()
        known: Mapping[Any, list[int]]
        if tests.values[0].reader == ITSELF:
            known = {vertex: [vertex.number] for vertex in values}
        elif key is None:
            known = {id: [number] for id, number in self._host.numbers_of(list(values)).items()}
        else:
            # That Python takes true for 1 only lets a few more through.
            where, left = tests.as_where()
            known = self._by_value(key, self._satisfying(where | {Condition(key, "in", tuple(values))}))
        items, spans = list[int](), []
        for row in wanted:
            start = len(items)
            items += sorted({item for value in row for item in known.get(value, ())})
            spans.append((start, len(items)))
        candidates = Candidates.listing(items, spans)
        if key is None:
            del tests.comparisons[0], tests.values[0]
            sieves, left = self._vertex_sieves(self._step.label, tests, candidates.total)
            candidates = candidates.thinned_by(sieves)
        return candidates, left

    def _satisfying(self, where: Where) -> np.ndarray:
        return self._host.find(self._step.of_edges, self._step.label, where)

    def _by_value(self, key: str, items: np.ndarray) -> Mapping[Any, list[int]]:
        elements, found = self._context.elements, defaultdict(list)
        values = elements.edge_property(key, items) if self._step.of_edges else elements.vertex_property(key, items)
        for value, item in zip(to_values(values), items.tolist(), strict=True):
            found[value].append(item)
        return found


class FindSource(Source):
    """The threads of a run share out the candidates."""

    def __init__(self, operator: FindOperator, parts: int) -> None:
        self._operator, self.shards = operator, [Shards(parts)]
        self._found: Found | None = None

    def produce(self, puller: Puller) -> Batches:
        row, parts, shard, began = Batch.of(1, {}), self.shards[0].roots, range(0), puller.clock()
        while shard := self.shards[0].take(shard, puller.clock() - began):
            began = puller.clock()
            if not self._found:
                found = yield from self._operator.candidates(row)
                # Another thread may have been quicker, and all must share out the same.
                self._found = self._found or found
            assert self._found
            candidates, left = self._found
            used = min(parts, 1 + candidates.total // self._operator.least_part)
            if taken := range(shard.start * used // parts, shard.stop * used // parts):
                yield from self._operator.rows(row, candidates.share(taken, used), left)


def _wanted(test: ValueTest) -> list[list[Any]] | None:
    """The values that each row looks for. None if no Condition holds one, or it is a time, which many texts equal."""
    if isinstance(test.operands, pa.TimestampArray):
        return None
    rows = to_values(test.operands)
    if test.operator == "=":
        rows = [[value] for value in rows]
    elif not all(isinstance(row, list | None) for row in rows):
        return None
    if test.reader == ITSELF:
        return [[value for value in row or () if type(value) is VertexValue] for row in rows]
    values = [value for row in rows for value in row or () if value is not None]
    if any(isinstance(value, Instant | Duration) if test.key is None else not is_plain(value) for value in values):
        return None
    if test.key is None:
        return [[value for value in row or () if type(value) is str] for row in rows]
    rows = [[value for value in row or () if value is not None] for row in rows]
    # A property may hold an id as a number.
    return [
        [*row, *(int(id) for id in row if test.reader and type(id) is str and _INTEGER.fullmatch(id))] for row in rows
    ]
