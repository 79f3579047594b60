"""Runs each kernel of grouping and sorting once."""

from typing import Any, cast

import numpy as np
import pyarrow as pa

from motifbase.execution.batch import Batch
from motifbase.execution.columns import Vertices
from motifbase.execution.context import Context
from motifbase.execution.operators.relational.aggregate import AggregateOperator
from motifbase.execution.operators.relational.sort import SortOperator
from motifbase.model.deadline import Deadline
from motifbase.model.limits import Limits
from motifbase.model.queries.expression import Variable
from motifbase.model.queries.plan import Aggregate, Aggregation, Sort, SortKey


def compile_kernels() -> None:
    numbers = pa.array(np.arange(5000))
    vertices, texts = Vertices(np.arange(5000, dtype=np.int32)), pa.array(np.arange(5000) << 40).cast(pa.large_string())
    batch = Batch.of(len(numbers), {"vertex": vertices, "text": texts, "float": numbers.cast(pa.float64())})
    context = Context(cast(Any, None), Deadline(), Limits().memory, True, cast(Any, None))
    aggregations = tuple(Aggregation(name, name, (Variable("float"),)) for name in ("count", "sum", "min", "stdev"))
    aggregations += (Aggregation("last", "max", (Variable("text"),)),)
    grouped = AggregateOperator(Aggregate(("vertex", "text"), aggregations), context).run(iter([batch]))
    list(SortOperator(Sort((SortKey(Variable("text")),)), context).run(grouped))
