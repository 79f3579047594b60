"""Hands a sink the few results of a search, or of a program, that is over before any operator is built."""

import time
from contextlib import suppress

import numpy as np

from motifbase.execution.batch import Batch, Batches
from motifbase.execution.context import Context, begin_turn
from motifbase.execution.expressions.evaluation import evaluate_as_held
from motifbase.execution.fusion.assembler import Unfit
from motifbase.execution.fusion.program import program_for
from motifbase.execution.fusion.source import Common, ProgramThread
from motifbase.execution.sinks.sink import Output, Sink
from motifbase.graph.host import Host
from motifbase.kernels.pausing import Pause
from motifbase.matching.quick_start.matcher import QuickStart
from motifbase.model.errors import InvalidInput
from motifbase.model.queries.statement import Statement
from motifbase.planning.prepared import Prepared


def whole_output(found: QuickStart, statement: Statement, sink: Sink) -> Output:
    if len(found.rows):
        slots = {vertex.name: u for u, vertex in enumerate(statement.match.pattern.vertices)}
        sink.add(Batch(found.rows, {name: slots[name] for name in statement.output}))
    elif found.mappings:
        sink.add(Batch.of(1, {}, np.array([found.mappings])))
    return sink.flush()


def program_output(prepared: Prepared, host: Host, context: Context, sink: Sink) -> tuple[Common, Output] | None:
    """None if it has to pause, or meets anything unusual. The operators then begin anew."""
    program, record = program_for(prepared, host, context)
    if not program or program.length < len(prepared.steps) - 1 or (program.extensions and prepared.subqueries):
        return None
    begin_turn(now := time.perf_counter(), now + 1)
    with suppress(Unfit, InvalidInput):
        batch = next(_extended_rows(common := Common(program, context)), None)
        if isinstance(batch, Pause) or not common.is_light:
            return None
        if batch:
            sink.add(batch.only(prepared.output))
        if (output := sink.flush()).rows == len(batch or ()):
            record.note_success()
            return common, output
    return None


def _extended_rows(common: Common) -> Batches:
    yield from (thread := ProgramThread(common)).add(None)
    for batch in thread.result():
        if isinstance(batch, Batch) and common.is_light:
            for step in common.program.extensions:
                column = yield from evaluate_as_held(step.expression, batch, common.context)
                batch = batch.extended({step.name: column})
        yield batch
