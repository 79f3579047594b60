"""The operators that need nothing of the graph but what their expressions ask."""

from collections.abc import Callable
from typing import Any

from motifbase.execution.context import Context
from motifbase.execution.operators.operator import Operator
from motifbase.execution.operators.relational import aggregate, slicing, sort, streaming
from motifbase.model.queries import plan
from motifbase.model.queries.step import Step
from motifbase.planning.shortlist import Shortlist
from motifbase.planning.steps import Screen

OPERATORS: dict[type[Step], Callable[[Any, Context], Operator]] = {
    plan.Filter: streaming.FilterOperator,
    Screen: streaming.ScreenOperator,
    plan.Extend: streaming.ExtendOperator,
    plan.Unwind: streaming.UnwindOperator,
    plan.Distinct: streaming.DistinctOperator,
    plan.Aggregate: aggregate.AggregateOperator,
    Shortlist: sort.ShortlistOperator,
    plan.Sort: sort.SortOperator,
    plan.Skip: slicing.SkipOperator,
    plan.Limit: slicing.LimitOperator,
}
