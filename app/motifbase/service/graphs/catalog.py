"""Describing and deleting stored graphs, and listing the neighbours of a vertex."""

import re
from datetime import UTC
from typing import Any

from motifbase.model.errors import Conflict, InvalidInput, NotFound
from motifbase.model.graph import GraphInfo
from motifbase.service.browsing.names import NameCache
from motifbase.service.graphs.cache import GraphCache
from motifbase.service.runtime import Runtime
from motifbase.storage.graphs import catalog
from motifbase.storage.graphs.repository import Direction, Repository
from motifbase.storage.postgres.database import GRAPH_NAME

# The graph's key, and the number of the last neighbour given
_CURSOR = re.compile(r"([0-9]{1,10})-([0-9]{1,10})")
_FOREIGN_CURSOR = "The cursor is not one of ours. Pass the `next` of the previous page as it came."


def describe(info: GraphInfo) -> dict[str, Any]:
    """The public description, as JSON values."""
    return {
        "name": info.name,
        "directed": info.directed,
        "multigraph": info.multigraph,
        "vertex_count": info.vertex_count,
        "edge_count": info.edge_count,
        "size": info.vertex_count + info.edge_count,
        "member_count": info.member_count,
        "version": info.version,
        "updated_at": info.updated_at and info.updated_at.astimezone(UTC).isoformat(),
        "statistics": info.statistics,
    }


def list_graphs(runtime: Runtime, limit: int | None, cursor: str | None) -> tuple[list[dict[str, Any]], str | None]:
    """A page of descriptions, and the cursor of the next. That is the page's last name, so it outlives any change."""
    if cursor and not GRAPH_NAME.fullmatch(cursor):
        raise InvalidInput(_FOREIGN_CURSOR, "invalid_cursor")
    infos = runtime.database.graph_infos(cursor or "", limit and limit + 1)
    following = infos[limit - 1].name if limit and len(infos) > limit else None
    return [describe(info) for info in infos[:limit]], following


def delete_graph(runtime: Runtime, name: str) -> None:
    """The runtime's housekeeper frees the space once no query reads the graph."""
    catalog.delete_graph(runtime.database, name)
    runtime.part(GraphCache).forget(name)
    runtime.part(NameCache).forget(name)


def neighbors(
    runtime: Runtime, name: str, vertex: str, direction: Direction, limit: int, cursor: str | None = None
) -> tuple[list[str], str | None]:
    """A page of ids, and the cursor of the next. A cursor outlives edits, because they renumber nothing."""
    position = _CURSOR.fullmatch(cursor or "")
    if cursor and not position:
        raise InvalidInput(_FOREIGN_CURSOR, "invalid_cursor")
    with runtime.database.snapshot(name) as snapshot:
        key = snapshot.info.key
        if position and int(position[1]) != key:
            raise Conflict(
                "The graph was replaced since this cursor was given. Start again without it.", "stale_cursor"
            )
        graph = Repository(snapshot.connection, snapshot.partitions, snapshot.info.directed)
        if not (numbers := list(graph.numbers_of([vertex]).values())):
            raise NotFound(f"The graph {name!r} has no vertex {vertex[:100]!r}. Ids are exact text.", "unknown_vertex")
        [found] = graph.neighbors(numbers, direction, int(position[2]) if position else -1, limit + 1)
    following = f"{key}-{found[limit - 1][0]}" if len(found) > limit else None
    return [vertex_id for _, vertex_id in found[:limit]], following
