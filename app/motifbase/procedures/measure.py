"""A procedure that gives each vertex a value, for which it needs the whole graph."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from motifbase.execution import columns
from motifbase.execution.batch import BATCH_ROWS
from motifbase.execution.columns import Column, Vertices, vertex_numbers
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.language.types import Kind, Type
from motifbase.model.arrays import Int32s
from motifbase.model.queries.values import VertexValue
from motifbase.procedures.procedure import Call, Procedure, Results
from motifbase.procedures.subgraph import Subgraph

# Gives the vertices, ascending, and their values. None if there is no vertex.
Measure = Callable[[Subgraph, Mapping[str, Any]], Pausable[tuple[Int32s, Column] | None]]


def measure_procedure(name: str, column: str, type: Type, measure: Measure, **signature: Any) -> Procedure:
    yields, run = {"node": Type(Kind.VERTEX), column: type}, partial(_rows, column, measure)
    return Procedure(name=name, columns=yields, subject="node", run=run, **signature)


def _rows(column: str, measure: Measure, call: Call) -> Iterator[Results | Pause]:
    graph = call.graph
    if not graph.last_answer or graph.last_answer[0] != call.options:
        graph.last_answer = call.options, (yield from measure(graph, call.options))
    if not (answer := graph.last_answer[1]):
        return
    vertices, values = answer
    if not call.arguments:
        for some in (slice(first, first + BATCH_ROWS) for first in range(0, len(vertices), BATCH_ROWS)):
            yield Results({"node": Vertices(vertices[some]), column: columns.take(values, some)})
        return
    if not isinstance(subjects := call.arguments[0], Vertices):
        subjects = [each if type(each) is VertexValue else None for each in columns.to_values(subjects)]
    places = vertices.searchsorted(wanted := vertex_numbers(subjects))
    if len(rows := np.flatnonzero(vertices.take(places, mode="clip") == wanted)):
        yield Results({"node": Vertices(wanted[rows]), column: columns.take(values, places[rows])}, rows)
