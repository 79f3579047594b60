"""A collection's members: a page of them, and one as a graph."""

import json
import re
from collections.abc import Callable
from typing import Any

from motifbase.formats.molecules import with_radicals
from motifbase.model.errors import Conflict, InvalidInput
from motifbase.model.graph import Graph
from motifbase.service.runtime import Runtime
from motifbase.storage.graphs import members
from motifbase.storage.graphs.member_contents import MemberContents

# The graph's key, and the last member's first vertex number and position
_CURSOR = re.compile(r"([0-9]{1,10})-([0-9]{1,10})-([0-9]{1,18})")


def list_members(runtime: Runtime, name: str, limit: int, cursor: str | None = None) -> dict[str, Any]:
    """A cursor outlives edits."""
    after = _CURSOR.fullmatch(cursor or "")
    if cursor and not after:
        raise InvalidInput(
            "The cursor is not one of ours. Pass the `next` of the previous page as it came.", "invalid_cursor"
        )
    with runtime.database.snapshot(name) as snapshot:
        members.require_collection(snapshot)
        key, start, position = map(int, after.groups()) if after else (snapshot.info.key, -1, -1)
        if key != snapshot.info.key:
            raise Conflict(
                "The graph was replaced since this cursor was given. Start again without it.", "stale_cursor"
            )
        rows = members.members_after(snapshot, start, position, limit + 1)
        page = zip(rows, members.count_vertices(snapshot, rows[:limit]), strict=False)
    return {
        "members": [{"name": row.name, "properties": json.loads(row.properties), "vertex_count": n} for row, n in page],
        "next": f"{key}-{rows[limit - 1].start}-{rows[limit - 1].position}" if rows[limit:] else None,
    }


def read_member(runtime: Runtime, name: str, member: str, check_size: Callable[[int], None]) -> Graph:
    """`check_size` hears the number of its vertices, before they are read."""
    with runtime.database.snapshot(name) as snapshot:
        row = members.find_member(snapshot, member)
        check_size(*members.count_vertices(snapshot, [row]))
        graph = MemberContents(snapshot).graph(row)
    return with_radicals(graph, json.loads(row.properties).get("smiles"))
