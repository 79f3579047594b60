"""The shape of a procedure, and the operator that calls one."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from motifbase.execution import columns
from motifbase.execution.batch import Batch, Batches, summable
from motifbase.execution.columns import Column, Repeated, Vertices
from motifbase.execution.context import Context
from motifbase.execution.expressions.evaluation import evaluate
from motifbase.execution.operators.operator import BatchOperator
from motifbase.graph.host import Host
from motifbase.kernels.pausing import Pause
from motifbase.language import types
from motifbase.language.signatures import Option, Signature
from motifbase.language.types import Kind
from motifbase.model.arrays import Int64s
from motifbase.model.blocking import may_block
from motifbase.model.errors import InvalidInput
from motifbase.model.labels import any_of
from motifbase.model.queries.expression import Constant
from motifbase.model.queries.plan import CallProcedure
from motifbase.model.queries.values import EdgeValue, PathValue, VertexValue, described
from motifbase.procedures.subgraph import Choice, Subgraph

_KINDS = types.KINDS | {VertexValue: Kind.VERTEX, EdgeValue: Kind.EDGE, PathValue: Kind.PATH}


def _are_labels(value: Any) -> bool:
    return all(type(each) is str for each in (value if type(value) is list else [value]))


# The options that make a procedure's Subgraph. All procedures have the labels, and those that list it the weight.
WEIGHT = {"weight": Option("the name of an edge property", lambda value: type(value) is str, names="edge property")}
_LABELS = {
    "vertex_labels": Option("a label or a list of labels", _are_labels, names="vertex label"),
    "edge_labels": Option("a label or a list of labels", _are_labels, names="edge label"),
}


class Call(NamedTuple):
    """For some rows that have the same options, and no null argument. Without arguments it is for one row."""

    graph: Subgraph
    arguments: Sequence[Column]
    # All of them, with their defaults
    options: Mapping[str, Any]
    # The columns that the query reads. The others may hold anything.
    wanted: Set[str]
    # No result is wanted that is above this in the procedure's `ascending` column.
    ceiling: float


class Results(NamedTuple):
    """One or more, and no more than a batch may hold."""

    columns: Mapping[str, Column]
    # The row of the call that each is for
    rows: Int64s | int = 0


@dataclass(frozen=True, kw_only=True)
class Procedure(Signature):
    # It pauses every few milliseconds, and reserves what it holds in `call.graph.context.memory`.
    run: Callable[[Call], Iterator[Results | Pause]]
    # It shares work through `context.errands`.
    has_errands: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "options", {**self.options, **_LABELS})

    def operator(self, *arguments: Any) -> "_Operator":
        return _Operator(self, *arguments)


class _Operator(BatchOperator):
    mappings = 0

    def __init__(self, procedure: Procedure, step: CallProcedure, context: Context, host: Host) -> None:
        may_block()
        self._procedure, self._step, self._context, self._host = procedure, step, context, host
        context.errands.are_expected |= procedure.has_errands
        # Those that no thread is using. They keep what they have read for the next rows.
        self._idle: list[Subgraph] = []
        self.states = 0

    def process(self, batch: Batch) -> Batches:
        values = []
        for argument in self._step.arguments:
            values.append((yield from evaluate(argument, batch, self._context)))
        *arguments, options = values
        for (name, kind), column in zip(self._procedure.arguments.items(), arguments, strict=False):
            self._check(column, kind, name)
        is_given = ~np.any([np.zeros(len(batch), np.bool_), *map(columns.nulls, arguments)], axis=0)
        self._check(options, Kind.MAP, "its options")
        bound = yield from evaluate(self._step.ceiling or Constant(None), Batch.of(1, {}), self._context)
        ceiling = next((each for each in columns.to_values(bound) if type(each) in (int, float)), math.inf)
        for given, rows in _runs(options, np.flatnonzero(is_given), bool(arguments)):
            some = [columns.take(each, rows) for each in arguments]
            yield from self._called(batch.take(rows), some, given or {}, ceiling)
            yield from self._context.pause()

    def _called(self, batch: Batch, arguments: list[Column], given: dict[str, Any], ceiling: float) -> Batches:
        procedure = self._procedure
        options = {key: procedure.checked(key, given.get(key)) for key in (*procedure.options, *given)}
        labels = [any_of(each) if type(each) is list else each for each in map(options.get, _LABELS)]
        choice = Choice._make((*labels, options.get("weight")))
        try:
            graph = self._idle.pop()
        except IndexError:
            graph = None
        if not graph or graph.choice != choice:
            graph = Subgraph(self._host, self._context, choice, procedure.name)
        for found in procedure.run(Call(graph, arguments, options, dict(self._step.columns).keys(), ceiling)):
            self.states, graph.states = self.states + graph.states, 0
            if isinstance(found, Pause):
                yield found
                continue
            named = {name: found.columns[own] for own, name in self._step.columns}
            taken = batch.take(np.broadcast_to(found.rows, len(next(iter(found.columns.values()))))).extended(named)
            yield taken if taken.weights is None else taken.weighted(summable(taken.weights))
        self.states, graph.states = self.states + graph.states, 0
        self._idle.append(graph)

    def _check(self, column: Column, kind: Kind, name: str) -> None:
        if isinstance(column, Vertices | Repeated):
            is_one = isinstance(column, Repeated)
            column = columns.take(column, slice(1) if is_one else np.flatnonzero(~columns.nulls(column))[:1])
        for value in columns.to_values(column):
            if value is not None and _KINDS[type(value)] not in kind:
                needs = f"{self._procedure.name}() needs {types.described(kind)} for {name}"
                raise InvalidInput(f"{needs}, not {described(value)}.")


def _runs(options: Column, rows: Int64s, together: bool) -> Iterator[tuple[Any, Int64s]]:
    """Each map with the neighbouring rows that have it."""
    if together and isinstance(options, Repeated):
        yield from [(options.value, rows)] * bool(len(rows))
        return
    maps = columns.to_values(options)
    for _, run in groupby(rows.tolist(), maps.__getitem__ if together else None):
        yield maps[(some := list(run))[0]], np.array(some)
