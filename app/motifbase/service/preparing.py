"""Prepares a query on its graph, with a kernel or as one SQL join, and explains it."""

import dataclasses
from typing import Any

from motifbase.matching.explanation import explain
from motifbase.matching.prepare import PreparedQuery, around_engine, prepare
from motifbase.matching.problem import Resources
from motifbase.matching.ranks import Pairs
from motifbase.matching.relations import link
from motifbase.matching.search import Prepared
from motifbase.model.deadline import Deadline
from motifbase.model.query import Query
from motifbase.service.graph_source import GraphSource
from motifbase.service.runtime import Runtime
from motifbase.storage.join import PreparedJoin


def prepare_on(
    runtime: Runtime, source: GraphSource, query: Query, deadline: Deadline, counting: bool
) -> PreparedQuery:
    """Opens the source. Blocks, and raises TimedOut."""
    host = source.open(deadline, counting)
    if query.algorithm != "sql":
        settings = runtime.settings
        return prepare(
            host, query, deadline, counting, Resources(settings.database_cache_bytes, settings.max_search_bytes)
        )

    def join(ordered: Pairs, limit: int | None) -> Prepared:
        assert source.snapshot
        return PreparedJoin(source.snapshot, dataclasses.replace(query, limit=limit), ordered, deadline, counting)

    order = list(range(len(query.pattern.vertices)))
    links = link(query.pattern, query.mode, host.info)
    prepared = around_engine(join, query, links, host.info.directed, order, counting, deadline)
    prepared.reason = "The query names sql."
    source.reason = "Algorithm sql always runs in the database."
    return prepared


def explain_query(
    runtime: Runtime, source: GraphSource, query: Query, deadline: Deadline, counting: bool
) -> dict[str, Any]:
    prepared = prepare_on(runtime, source, query, deadline, counting)
    assert source.host
    explanation = {
        "status": "complete",
        "algorithm": prepared.algorithm,
        "storage": source.storage,
        "reasons": {"algorithm": prepared.reason, "storage": source.reason},
        "version": source.host.info.version,
        **explain(prepared, query, source.host, deadline),
    }
    if isinstance(join := prepared.engine, PreparedJoin):
        explanation["sql"] = {"statement": join.statement, "parameters": join.parameters, "plan": join.database_plan()}
    return explanation
