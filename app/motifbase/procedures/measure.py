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
from motifbase.model.arrays import Int32s, Int64s
from motifbase.model.queries.values import VertexValue
from motifbase.procedures.procedure import Call, Procedure, Results
from motifbase.procedures.subgraph import Subgraph

# The vertices, ascending, and their values or what makes Python's values of some of them. None if there is no vertex.
Answer = tuple[Int32s, Column | Callable[[Int32s], Column]] | None
Measure = Callable[[Subgraph, Mapping[str, Any]], Pausable[Answer]]

# Of values that are made as they are wanted, such as long lists
_MADE_AT_ONCE = 2048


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
    at_once = _MADE_AT_ONCE if callable(values) else BATCH_ROWS

    def found(places: slice | Int64s) -> dict[str, Column]:
        some = vertices[places]
        return {"node": Vertices(some), column: values(some) if callable(values) else columns.take(values, places)}

    if not call.arguments:
        yield from (Results(found(slice(first, first + at_once))) for first in range(0, len(vertices), at_once))
        return
    if not isinstance(subjects := call.arguments[0], Vertices):
        subjects = [each if type(each) is VertexValue else None for each in columns.to_values(subjects)]
    places = vertices.searchsorted(wanted := vertex_numbers(subjects))
    rows = np.flatnonzero(vertices.take(places, mode="clip") == wanted)
    for some in (rows[first : first + at_once] for first in range(0, len(rows), at_once)):
        yield Results(found(places[some]), some)
