"""Gathers the vertices and edges in a read query's rows, each once."""

import threading
from collections.abc import Sequence

import numpy as np

from motifbase.execution.batch import BATCH_ROWS, Batch
from motifbase.execution.sinks.describing import elements_among
from motifbase.execution.sinks.sink import CountSink
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput
from motifbase.model.hosts.elements import Elements
from motifbase.model.memory import Account
from motifbase.model.messages import joined
from motifbase.model.queries.query import Summary
from motifbase.model.repeats import starts_of_runs

# A merge holds the parts, their sorted whole, and what is left of that.
_COPIES = 3


class Selection:
    """What all the tasks of one run have returned."""

    def __init__(self, names: Sequence[str], memory: Account) -> None:
        self._names, self._vertices, self._edges = names, _Distinct(np.int32, memory), _Distinct(np.int64, memory)

    def add(self, batch: Batch) -> None:
        numbers, handles = elements_among([batch.column(name) for name in self._names])
        self._vertices.add(numbers)
        self._edges.add(handles)

    def require_some(self, summary: Summary) -> None:
        if not (self._vertices.count or self._edges.count):
            advice = ["Return them whole, as in RETURN a, e."] if summary.count else summary.warnings or ()
            raise InvalidInput(joined(["The query returned no vertex or edge.", *advice], " "), "empty_import")

    def with_ends(self, elements: Elements, deadline: Deadline) -> tuple[Int32s, Int64s]:
        """The vertices, those of the edges included, and the edges. Both ascend. Blocks."""
        handles = self._edges.merged()
        for start in range(0, len(handles), BATCH_ROWS):
            deadline.check()
            self._vertices.add(np.concatenate(elements.edge_ends(handles[start : start + BATCH_ROWS])))
        return self._vertices.merged(), handles


class SelectionSink(CountSink):
    def __init__(self, selection: Selection) -> None:
        super().__init__()
        self._selection = selection

    def add(self, batch: Batch) -> None:
        super().add(batch)
        self._selection.add(batch)


class _Distinct:
    """Merges whenever as many have come as it had, so repeats take bounded room and each number is sorted seldom."""

    def __init__(self, dtype: type, memory: Account) -> None:
        self._parts: list[np.ndarray] = [np.empty(0, dtype)]
        self.count, self._lock = 0, threading.Lock()
        self._reserved = memory.reserve("The subgraph", "return fewer vertices and edges")

    def add(self, numbers: np.ndarray) -> None:
        if not len(numbers):
            return
        with self._lock:
            self.count += len(numbers)
            self._reserved.resize(_COPIES * self.count * self._parts[0].itemsize)
            self._parts.append(numbers)
            if self.count > 2 * len(self._parts[0]):
                self.merged()

    def merged(self) -> np.ndarray:
        every = np.concatenate(self._parts)
        every.sort()
        self._parts = [every[starts_of_runs(every)]]
        self.count = len(self._parts[0])
        return self._parts[0]
