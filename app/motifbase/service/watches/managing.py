"""Defining, describing and deleting watches."""

import json
from collections.abc import Mapping
from typing import Any

from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, NotFound, TimedOut, TooLarge
from motifbase.model.queries.query import DEFAULT_TIMEOUT
from motifbase.service.graphs.cache import GraphCache
from motifbase.service.runtime import Runtime
from motifbase.service.watches.follower import unloadable
from motifbase.service.watches.subject import Subject
from motifbase.service.watches.watcher import Watcher
from motifbase.storage.postgres.database import GRAPH_NAME
from motifbase.storage.watches import records
from motifbase.storage.watches.records import Watch


def define_watch(runtime: Runtime, graph: str, name: str, fields: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
    """Its description, and whether the name is new."""
    if not GRAPH_NAME.fullmatch(name):
        raise InvalidInput(
            f"A watch's name must match {GRAPH_NAME.pattern}, and {name[:100]!r} does not.", "invalid_name"
        )
    try:
        subject = Subject(runtime, fields, Deadline(DEFAULT_TIMEOUT))
    except TimedOut:
        raise TooLarge("The watch takes too long to read. Make it smaller.", "query_too_large") from None
    with runtime.database.snapshot(graph) as snapshot:
        try:
            runtime.part(GraphCache).check_loadable(snapshot, subject.properties)
        except TooLarge as error:
            raise unloadable(error) from None
    watch, is_new = records.define(runtime.database, graph, name, subject.definition, subject.query.is_incremental)
    runtime.part(Watcher).wake()
    return _describe(watch, subject.definition), is_new


def list_watches(runtime: Runtime, graph: str) -> list[dict[str, Any]]:
    runtime.database.graph_info(graph)
    definitions = records.definitions(runtime.database, watches := records.read(runtime.database, graph))
    return [_describe(each, definitions[each.id]) for each in watches if each.id in definitions]


def describe_watch(runtime: Runtime, graph: str, name: str) -> dict[str, Any]:
    if not (found := [each for each in list_watches(runtime, graph) if each["name"] == name]):
        raise unknown_watch(graph, name)
    return found[0]


def delete_watch(runtime: Runtime, graph: str, name: str) -> None:
    if not (GRAPH_NAME.fullmatch(name) and records.delete(runtime.database, graph, name)):
        raise unknown_watch(graph, name)


def unknown_watch(graph: str, name: str) -> NotFound:
    return NotFound(
        f"The graph {graph[:100]!r} has no watch {name[:100]!r}. List its watches to see their names.", "unknown_watch"
    )


def _describe(watch: Watch, definition: str) -> dict[str, Any]:
    return {
        "name": watch.name,
        "graph": watch.graph,
        **json.loads(definition),
        "state": watch.state,
        "version": watch.version,
        "lag": watch.lag,
        "since": watch.since,
        "incremental": watch.is_incremental,
        "code": watch.code,
        "detail": watch.detail,
    }
