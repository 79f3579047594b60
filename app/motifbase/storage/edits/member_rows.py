"""Adds and removes the members of a collection, and keeps other edits within one."""

import json
from collections.abc import Sequence

import numpy as np

from motifbase.formats.graph_json import MemberParts
from motifbase.model import actions
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import Edge, Vertex
from motifbase.model.member_ids import SEPARATOR, id_prefix
from motifbase.storage.edits.editing import Editor
from motifbase.storage.graphs.members import named_sql
from motifbase.storage.postgres.json_numbers import keeping_floats

_OWN = "graph_key = {key}"
_UNCHANGED = "Nothing was changed."


def remove_members(editor: Editor, names: Sequence[str]) -> None:
    if not names:
        return
    count = _member_count(editor)
    rows = editor.graph.run(
        f"DELETE FROM motifbase.members USING unnest(%b::text[]) asked WHERE {_OWN} AND {named_sql('asked')} "
        "RETURNING name, ARRAY(SELECT id FROM {vertices} WHERE number >= start AND number < stop)",
        list(names),
    )
    removed = {name for name, _ in rows}
    for position, name in enumerate(names):
        if name not in removed:
            cause = f"the collection has no member {name[:100]!r}. Correct it or leave it out."
            raise InvalidInput(f"remove.members[{position}]: {cause} {_UNCHANGED}", "invalid_edit")
    editor.remove_vertices([id for _, ids in rows for id in ids])
    editor.tallies.member_count, editor.report.removed_members = count - len(rows), len(rows)


def add_members(editor: Editor, members: Sequence[MemberParts]) -> None:
    if not members:
        return
    count, first = _member_count(editor), editor.tallies.last_member + 1
    names = [member.name or str(position) for position, member in enumerate(members, first)]
    _refuse_taken(editor, names)
    vertices: list[Vertex] = []
    edges: list[Edge] = []
    cuts = [editor.tallies.number_bound]
    for prefix, member in zip(map(id_prefix, names), members, strict=True):
        own = [Vertex(prefix + id, *details) for id, *details in member.vertices]  # type: ignore[arg-type]
        own += [Vertex(prefix + end) for edge in member.edges for end in edge[:2]]
        edges += [Edge(prefix + source, prefix + target, label, data) for source, target, label, data in member.edges]
        vertices += own
        cuts.append(cuts[-1] + len({vertex.id for vertex in own}))
    # They are all new, and so are numbered in this order.
    editor.add_vertices(vertices)
    editor.add_edges(edges)
    editor.graph.queue(
        "INSERT INTO motifbase.members (graph_key, start, position, stop, name, properties) "
        "SELECT {key}, start, %s::int8 + place - 1, stop, name, properties::jsonb FROM "
        "unnest(%s::int4[], %s::int4[], %b::text[], %b::text[]) "
        "WITH ORDINALITY given (start, stop, name, properties, place)",
        first,
        np.array(cuts[:-1]),
        np.array(cuts[1:]),
        names,
        [keeping_floats(json.dumps(member.properties)) if member.properties else None for member in members],
    )
    editor.tallies.member_count, editor.report.added_members = count + len(members), len(members)
    editor.tallies.last_member += len(members)


def check_within_members(editor: Editor, vertices: Sequence[Vertex], edges: Sequence[Edge]) -> None:
    """A member's numbers lie side by side, so it cannot gain a vertex."""
    if editor.tallies.member_count is None:
        return
    for position, edge in enumerate(edges):
        if edge.source.partition(SEPARATOR)[0] != edge.target.partition(SEPARATOR)[0]:
            cause = "in a collection an edge lies within one member, whose name begins the ids of both ends."
            raise InvalidInput(f"add.edges[{position}]: {cause} {_UNCHANGED}", "invalid_edit")
    ids = [*(vertex.id for vertex in vertices), *(end for edge in edges for end in (edge.source, edge.target))]
    known = editor.graph.numbers_of(ids) if ids else {}
    for id in ids:
        if id not in known:
            raise InvalidInput(
                f"The collection has no vertex {id[:100]!r}, and a member cannot gain one. Remove the member and add "
                f"it again, in one edit. {_UNCHANGED}",
                "invalid_edit",
            )


def _member_count(editor: Editor) -> int:
    if editor.tallies.member_count is None:
        raise InvalidInput(
            f"The graph is no collection, so it has no members. {_UNCHANGED} " + actions.IMPORT_COLLECTION,
            "not_a_collection",
        )
    return editor.tallies.member_count


def _refuse_taken(editor: Editor, names: list[str]) -> None:
    found = f"SELECT name FROM unnest(%b::text[]) asked JOIN motifbase.members ON {_OWN} AND {named_sql('asked')}"
    taken = {name for (name,) in editor.graph.run(found, names)}
    for position, name in enumerate(names):
        if name in taken:
            cause = f"a member is named {name[:100]!r} already. Choose another name, or remove it in the same edit."
            raise InvalidInput(f"add.members[{position}]: {cause} {_UNCHANGED}", "invalid_edit")
        taken.add(name)
