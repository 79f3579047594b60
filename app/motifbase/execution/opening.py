"""Hands a sink the few results of a search that was over before any operator was built."""

import numpy as np

from motifbase.execution.batch import Batch
from motifbase.execution.sinks.sink import Output, Sink
from motifbase.matching.quick_start.matcher import QuickStart
from motifbase.model.queries.statement import Statement


def whole_output(found: QuickStart, statement: Statement, sink: Sink) -> Output:
    if len(found.rows):
        slots = {vertex.name: u for u, vertex in enumerate(statement.match.pattern.vertices)}
        sink.add(Batch(found.rows, {name: slots[name] for name in statement.output}))
    elif found.mappings:
        sink.add(Batch.of(1, {}, np.array([found.mappings])))
    return sink.flush()
