"""Linking a graph to tables, waiting for it to catch up, and unlinking it."""

import asyncio
from collections.abc import Sequence
from contextlib import closing
from typing import Any

from motifbase.model.deadline import Deadline
from motifbase.model.errors import Conflict, InvalidInput, Unavailable
from motifbase.model.links import Mapping
from motifbase.model.messages import hinted
from motifbase.service.graphs.catalog import describe
from motifbase.service.links.following import Followers
from motifbase.service.links.loading import load_linked
from motifbase.service.runtime import Runtime
from motifbase.storage.graphs import catalog
from motifbase.storage.links import records
from motifbase.storage.links.mapping import Completion, property_columns
from motifbase.storage.links.source import Source

_POLL_SECONDS, _LONGEST_POLL_SECONDS, _UNLINK_SECONDS = 0.005, 0.1, 10
# A follower reports far more often, unless it is busy.
_UNATTENDED_SECONDS = 60


def link_graph(
    runtime: Runtime, name: str, given: Mapping, replace: bool, dry_run: bool, deadline: Deadline
) -> dict[str, Any]:
    """Gives the `mapping`, with every column listed, and what is `left_out`. Unless it is a dry run, it loads them."""
    sources = runtime.settings.sources
    if given.source not in sources:
        # The name is not quoted, since it may be a URL with its password.
        known = f"has {', '.join(map(repr, sources))}" if sources else "is empty"
        raise InvalidInput(hinted("No source has that name. {MOTIFBASE_SOURCES} {}.", known), "unknown_source")
    catalog.check_new_name(runtime.database, name, replace or dry_run, may_be_linked=True)
    with closing(Source(sources[given.source], given)) as source, source.snapshot():
        relations = source.relations(whole_schema=True)
    completion = Completion(given, relations)
    mapping, shown = completion.mapping, completion.mapping.model_copy(deep=True)
    for part in shown.parts:
        part.properties = property_columns(part, mapping, relations[part.table])
    if dry_run:
        with closing(Source(sources[given.source], mapping)) as source, source.snapshot():
            for each in source.parts(relations):
                each.survey(None)
    else:
        load_linked(runtime, name, mapping, replace, deadline)
    return {"mapping": shown.as_json(), "left_out": completion.left_out}


async def catch_up(runtime: Runtime, name: str, seconds: float) -> None:
    """Waits for a round that began after this call, and raises what that met."""
    deadline, graph_key, number = Deadline(seconds), 0, 0

    def is_answered() -> bool:
        nonlocal graph_key, number
        if not (links := records.read_links(runtime.database, [runtime.database.graph_info(name).name])):
            raise records.not_linked(name)
        # A graph that was loaded again has a link of its own.
        if (link := links[0]).graph_key != graph_key:
            graph_key, number = link.graph_key, records.ask(runtime.database, link.graph_key)
            runtime.part(Followers).wake(graph_key)
            return False
        if link.answered >= number and link.error:
            is_outage = link.error["code"].endswith("unavailable")
            detail = link.error["detail"]
            raise Unavailable(detail, "source_unavailable") if is_outage else Conflict(detail, "link_stopped")
        return link.answered >= number

    while not await asyncio.to_thread(is_answered):
        if deadline.passed:
            raise Unavailable(
                hinted(
                    "The graph has not caught up within {:g} s. Raise {timeout}, or check that a running service has "
                    "its source in {MOTIFBASE_SOURCES}.",
                    seconds,
                ),
                "link_behind",
            )
        await asyncio.sleep(min(_POLL_SECONDS + deadline.elapsed / 10, _LONGEST_POLL_SECONDS))


def unlink_graph(runtime: Runtime, name: str) -> None:
    key = records.remove_link(runtime.database, name)
    runtime.part(Followers).wake(key)
    records.wait_for_follower(runtime.database, key, _UNLINK_SECONDS)


def describe_graph(runtime: Runtime, name: str) -> dict[str, Any]:
    return with_links(runtime, [describe(runtime.database.graph_info(name))])[0]


def with_links(runtime: Runtime, descriptions: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    links = records.read_links(runtime.database, [each["name"] for each in descriptions])
    described = {link.name: _describe(runtime, link) for link in links}
    return [each | {"link": described.get(each["name"])} for each in descriptions]


def _describe(runtime: Runtime, link: records.Link) -> dict[str, Any]:
    source, compared, error = link.mapping["source"], link.compared, link.error and link.error["detail"]
    tables = {part["table"] for part in link.mapping["vertices"] + link.mapping["edges"]}
    if source not in runtime.settings.sources and link.lag_seconds > _UNATTENDED_SECONDS:
        error = error or hinted("This service has no source {!r} in {MOTIFBASE_SOURCES}.", source)
    method = "decoding" if not compared else "comparing" if compared.keys() == tables else "mixed"
    return {
        "source": source,
        "method": None if compared is None else method,
        "compared": compared or {},
        "lag_seconds": round(max(0, link.lag_seconds), 3),
        "error": error,
        "mapping": link.mapping,
    }
