"""Compares graphs that are held in this process."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from motifbase.library.loading.held import HeldGraph
from motifbase.library.running.call import Call
from motifbase.library.running.engine import engine
from motifbase.model.pattern import Pattern
from motifbase.questions.common_subgraphs import CommonSubgraphTask
from motifbase.questions.comparisons import Comparison, Fields, Operand, Question
from motifbase.questions.fields import checked_timeout
from motifbase.questions.patterns import read_pattern
from motifbase.similarity.common.mappings import Mappings
from motifbase.similarity.common.search import Parameters


class LocalComparison(Comparison):
    def __init__(self, timeout: float | None) -> None:
        self.call = Call(checked_timeout(timeout, engine().limits, None))
        super().__init__(self.call.executor, engine().bliss, engine().limits)

    def read(self, field: str, given: HeldGraph, vertex_properties: Iterable[str] = ()) -> Operand:
        return Operand(given.arrays, bool(given.parts.multigraph))

    def read_pattern(self, given: Any) -> Pattern:
        return read_pattern(given, self.limits)

    def ask(self, question: Question, **with_nodes: Callable[[Any], Any]) -> Fields:
        """`with_nodes` turn the ids in a field into nodes, unless time left that field unknown."""
        fields = self.call.wait(self.answer(question, dict))
        self.call.stop()
        fields.pop("version", None)
        return fields | {name: turn(fields[name]) for name, turn in with_nodes.items() if fields[name] is not None}


def node_mapping(ids: Mapping[str, str], left: HeldGraph, right: HeldGraph) -> dict[Any, Any]:
    return {left.node_with_id[one]: right.node_with_id[other] for one, other in ids.items()}


class MappingTask(CommonSubgraphTask[list[dict[Any, Any]]]):
    def __init__(self, run: Comparison, parameters: Parameters, graphs: Sequence[HeldGraph]) -> None:
        super().__init__(run, parameters)
        self._graphs = graphs

    def _learn_ids(self, ids: Sequence[pa.Array]) -> None:
        self._nodes = [
            np.fromiter(map(graph.node_with_id.__getitem__, each.to_pylist()), object, len(each))
            for graph, each in zip(self._graphs, ids, strict=True)
        ]

    def _write(self, found: Mappings) -> list[dict[Any, Any]]:
        pairs = list(zip(self._nodes[0][found.lefts].tolist(), self._nodes[1][found.rights].tolist(), strict=True))
        return [dict(pairs[start:stop]) for start, stop in pairwise(found.start.tolist())]
