"""Rows for the evaluator and the relational operators: a graph in dictionaries, and random columns."""

import math
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from motifbase.execution import columns
from motifbase.execution.batch import Batch
from motifbase.execution.columns import Repeated
from motifbase.execution.context import Context
from motifbase.execution.expressions.evaluation import constant_value
from motifbase.execution.operators.relational import OPERATORS
from motifbase.language.query_text import parse_query
from motifbase.model.deadline import Deadline
from motifbase.model.limits import Limits
from motifbase.model.memory import Account
from motifbase.model.queries.plan import Project
from motifbase.model.queries.temporal import DAY, Date, DateTime, Duration
from motifbase.model.queries.values import EdgeValue, PathValue, VertexValue
from motifbase.procedures.registry import PROCEDURES

VERTICES = [
    ("ann", ("Admin", "Person"), {"age": 31, "name": "Ann", "any": 10**30}),
    ("bob", ("Person",), {"age": 25, "any": [1, {"k": [2]}]}),
    ('c",', (), {"name": "Çé", "any": "text"}),
]
# Source, target, ordinal, label and properties. The handles are in another order than the first three.
EDGES = [
    (1, 2, 0, "KNOWS", {"weight": 0.5}),
    (0, 1, 1, None, {}),
    (0, 1, 0, "LIKES", {"weight": 2.0}),
]


class DictElements:
    members = None

    def __init__(self):
        self.calls = Counter()

    def _found(self, question, table, numbers, field):
        self.calls[question] += 1
        assert len(numbers) and min(numbers) >= 0
        return [table[number][field] for number in numbers]

    def _property(self, question, table, name, numbers):
        found = columns.from_values([each.get(name) for each in self._found(question, table, numbers, -1)])
        return columns.to_values(found) if isinstance(found, Repeated) else found

    def vertex_ids(self, numbers):
        return pa.array(self._found("ids", VERTICES, numbers, 0), pa.large_string()).dictionary_encode()

    def vertex_labels(self, numbers):
        return self._found("labels", VERTICES, numbers, 1)

    def vertices_have(self, label, numbers):
        return np.array([label in labels for labels in self.vertex_labels(numbers)])

    def vertex_property(self, name, numbers):
        return self._property("vertex property", VERTICES, name, numbers)

    def vertex_properties(self, numbers):
        return self._found("vertex properties", VERTICES, numbers, -1)

    def edge_ends(self, handles):
        return tuple(np.array(self._found("ends", EDGES, handles, slice(2)), np.int32).T)

    def edge_ordinals(self, handles):
        return np.array(self._found("ordinals", EDGES, handles, 2), np.int32)

    def edge_labels(self, handles):
        return pa.array(self._found("types", EDGES, handles, 3), pa.large_string()).dictionary_encode()

    def edge_property(self, name, handles):
        return self._property("edge property", EDGES, name, handles)

    def edge_properties(self, handles):
        return self._found("edge properties", EDGES, handles, -1)


def new_context(vectorized=True, max_bytes=1 << 30, seconds=None, run_subquery=None):
    return Context(DictElements(), Deadline(seconds), Account.alone(max_bytes), vectorized, run_subquery)


def plan_of(text, **parameters):
    constants = partial(constant_value, deadline=Deadline(), memory=Account.alone(1 << 30))
    return parse_query(text, parameters, None, "auto", Limits(), constants, PROCEDURES).plan


def chained(plan, context, batches=None):
    batches = iter([Batch.of(1, {})] if batches is None else batches)
    for step in plan:
        if not isinstance(step, Project):
            batches = OPERATORS[type(step)](step, context).run(batches)
    return batches


def rows_of(batches, names):
    found = []
    for batch in batches:
        for piece in batch.unweighted() if isinstance(batch, Batch) else ():
            assert len(piece)
            found += zip(*(columns.to_values(piece.column(name)) for name in names), strict=True)
    return found


def answer(text, context=None, **parameters):
    """The rows of a query without MATCH."""
    plan = plan_of(text, **parameters)
    return rows_of(chained(plan, replace(context or new_context(), parameters=parameters)), plan[-1].names)


def value_of(expression, context=None):
    return answer(f"RETURN {expression}", context)[0][0]


POOLS = {
    "small": [-2, -1, 0, 1, 2, 3, 7],
    "integer": [0, 1, -1, 5, 2**53 + 1, 2**62, 2**63 - 1, -(2**63)],
    "float": [0.0, -0.0, 1.0, 2.0, -2.5, 0.1, 2.0**53, 1e300, math.inf, -math.inf, math.nan],
    "text": ["", "a", "ab", "B", " b ", "1", "2.5", "true", "zebra", "a\0"],
    "unicode": ["", "a", "ß", "İ", "é\u2003", "\U0001f600", "\uffff", "x" * 1500],
    "boolean": [True, False],
    "vertex": list(map(VertexValue, range(3))),
    "edge": list(map(EdgeValue, range(3))),
    "temporal": [Date(0), Date(40 * DAY), Duration(1), Duration(0, 30), Duration(0, 0, DAY)],
    "date": [Date(days * DAY) for days in (0, -1, 40, 20_000, -50_000)],
    "moment": [
        DateTime.at(epoch, zone) for epoch, zone in ((0, 0), (1, 3600), (-DAY, -1800), (2**61, 0), (-(2**61), 0))
    ],
    "span": [Duration(0, 1, 5), Duration(0, 0, -DAY), Duration(0, -30_000), Duration(2, 0, 0, 59)],
    "list": [[], [1], [1.0], [1, None], [True], ["a", "B"], [math.nan, 2.0, 2**53 + 1], [[1], 0], [-0.0, math.inf]],
}
POOLS["list"] += [[VertexValue(1), EdgeValue(2)], [EdgeValue(0)], [EdgeValue(1)]]
POOLS["mixed"] = [value for pool in POOLS.values() for value in pool[:4]]
POOLS["mixed"] += [
    10**30,
    math.nan,
    {},
    {"k": 1},
    {"k": 1.0},
    {"k": None},
    PathValue((0, 1), (1,)),
    PathValue((0,), ()),
]
_DICTIONARIES = {kind: pa.array([*POOLS[kind], "unused"], pa.large_string()) for kind in ("text", "unicode")}


def random_column(rng, kind, length):
    """In any of the forms that can hold its values."""
    pool = POOLS[kind] + [None] * rng.choice((0, 0, 2))
    values, form = rng.choices(pool, k=length + 3), rng.random()
    if form < 0.1:
        return Repeated(values[0], length)
    if form < 0.25:
        return values[3:]
    column = columns.from_values(values)
    if kind in _DICTIONARIES and form < 0.6:
        codes = [None if value is None else POOLS[kind].index(value) for value in values]
        column = columns.coded(pa.array(codes, pa.int32()), _DICTIONARIES[kind])
    elif kind in _DICTIONARIES and form < 0.8:
        entries = [*map(str, range(100, 100 + length)), *values]
        column = pa.array(entries, pa.large_string()).dictionary_encode()[length:]
    return columns.take(column, slice(3, None))
