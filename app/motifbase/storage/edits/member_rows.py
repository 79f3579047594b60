"""Adds and removes the members of a collection, and keeps other edits within one."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from motifbase.model import actions
from motifbase.model.arrays import Int32s
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import Edge, Vertex
from motifbase.model.importing import MemberBatch
from motifbase.model.member_ids import SEPARATOR
from motifbase.storage.edits.editing import Editor
from motifbase.storage.graphs.members import named_sql
from motifbase.storage.ingest.binary_copy import json_array, text_array

_OWN = "graph_key = {key}"
UNCHANGED = "Nothing was changed."


def remove_members(editor: Editor, names: Sequence[str]) -> None:
    count = member_count(editor)
    editor.ledger.journal.keep_members(names)
    rows = editor.graph.run(
        f"DELETE FROM motifbase.members USING unnest(%b::text[]) asked WHERE {_OWN} AND {named_sql('asked')} "
        "RETURNING name, ARRAY(SELECT id FROM {vertices} WHERE number >= start AND number < stop)",
        list(names),
    )
    removed = {name for name, _ in rows}
    for position, name in enumerate(names):
        if name not in removed:
            cause = f"the collection has no member {name[:100]!r}. Correct it or leave it out."
            raise InvalidInput(f"remove.members[{position}]: {cause} {UNCHANGED}", "invalid_edit")
    editor.remove_vertices(pa.array([id for _, ids in rows for id in ids], pa.large_string()))
    editor.tallies.member_count = count - len(rows)
    editor.ledger.count("removed_members", editor.ledger.present(len(rows)))


def add_members(editor: Editor, members: MemberBatch, cuts: Int32s) -> None:
    """Their names are free. Their vertices are yet to be put, and will have the numbers between the cuts."""
    count, tallies = len(members.names), editor.tallies
    editor.graph.run(
        "INSERT INTO motifbase.members (graph_key, start, position, stop, name, properties) SELECT {key}, "
        "unnest(%s::int4[]), unnest(%s::int8[]), unnest(%s::int4[]), unnest(%b::text[]), unnest(%b::jsonb[])",
        cuts[:-1],
        tallies.last_member + 1 + np.arange(count),
        cuts[1:],
        text_array(members.names),
        json_array(members.properties),
    )
    tallies.member_count, tallies.last_member = member_count(editor) + count, tallies.last_member + count
    editor.ledger.count("added_members", editor.ledger.present(count))
    editor.ledger.has_changes = True


def taken_names(editor: Editor, names: pa.Array) -> set[str]:
    found = f"SELECT name FROM unnest(%b::text[]) asked JOIN motifbase.members ON {_OWN} AND {named_sql('asked')}"
    return {name for (name,) in editor.graph.run(found, text_array(names))}


def check_within_members(editor: Editor, vertices: Sequence[Vertex], edges: Sequence[Edge]) -> None:
    """A member's numbers lie side by side, so it cannot gain a vertex."""
    if editor.tallies.member_count is None:
        return
    for position, edge in enumerate(edges):
        if edge.source.partition(SEPARATOR)[0] != edge.target.partition(SEPARATOR)[0]:
            cause = "in a collection an edge lies within one member, whose name begins the ids of both ends."
            raise InvalidInput(f"add.edges[{position}]: {cause} {UNCHANGED}", "invalid_edit")
    ids = [*(vertex.id for vertex in vertices), *(end for edge in edges for end in (edge.source, edge.target))]
    known = editor.graph.numbers_of(ids) if ids else {}
    for id in ids:
        if id not in known:
            raise InvalidInput(
                f"The collection has no vertex {id[:100]!r}, and a member cannot gain one. Remove the member and add "
                f"it again, in one edit. {UNCHANGED}",
                "invalid_edit",
            )


def member_count(editor: Editor) -> int:
    if editor.tallies.member_count is None:
        raise InvalidInput(
            f"The graph is no collection, so it has no members. {UNCHANGED} " + actions.IMPORT_COLLECTION,
            "not_a_collection",
        )
    return editor.tallies.member_count
