"""Prepares a query on its graph, for a kernel or as one SQL join, and explains it."""

import dataclasses
from typing import Any

from motifbase.matching.constraints import constraints_of
from motifbase.matching.matcher import Prepared
from motifbase.matching.prepared_query import PreparedQuery, Task
from motifbase.matching.problem import Resources
from motifbase.model.deadline import Deadline
from motifbase.model.pattern import OrderedPairs
from motifbase.planning.explanation import explain
from motifbase.planning.planner import prepare
from motifbase.service.queries.source import GraphSource
from motifbase.storage.join.compiler import join_order
from motifbase.storage.join.matcher import PreparedJoin


def prepare_on(source: GraphSource, deadline: Deadline, counting: bool) -> PreparedQuery:
    """Opens the source for its query. Blocks, and raises TimedOut."""
    host, query, settings = source.open(deadline, counting), source.query, source.runtime.settings
    if query.algorithm != "sql":
        resources = Resources(settings.database_cache_bytes, settings.max_search_bytes)
        return prepare(host, query, deadline, counting, resources)

    def join(ordered: OrderedPairs, limit: int | None) -> Prepared:
        assert source.snapshot
        return PreparedJoin(source.snapshot, dataclasses.replace(query, limit=limit), ordered, deadline, counting)

    source.reason = "Algorithm sql always runs in the database."
    order = join_order(query.pattern)
    task = Task(host, query, constraints_of(query.pattern, query.mode, host.info), counting, deadline)
    return PreparedQuery(task, join, order)


def explain_on(source: GraphSource, deadline: Deadline, counting: bool) -> dict[str, Any]:
    prepared = prepare_on(source, deadline, counting)
    explanation = {
        "status": "complete",
        "algorithm": prepared.algorithm,
        "storage": source.storage,
        "reasons": {"algorithm": prepared.reason, "storage": source.reason},
        "version": prepared.task.host.info.version,
        **explain(prepared),
    }
    if isinstance(join := prepared.engine, PreparedJoin):
        explanation["sql"] = {"statement": join.statement, "parameters": join.parameters, "plan": join.database_plan()}
    return explanation
