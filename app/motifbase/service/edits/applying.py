"""Hands edits to the editor as columns. Several that may be merged go part by part together."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from motifbase.formats.batches import edge_batch, json_column, vertex_batch
from motifbase.formats.graph_json import MemberParts
from motifbase.model.arrays import Int32s
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import Edge, Vertex
from motifbase.model.importing import MemberBatch
from motifbase.model.member_ids import id_prefix
from motifbase.service.edits.request import Edit, Update
from motifbase.storage.edits import member_rows
from motifbase.storage.edits.editing import Editor
from motifbase.storage.edits.revisions import Revision

Item = TypeVar("Item")

_CORRECT = "Correct it or leave it out."


def apply_edits(editor: Editor, edits: Sequence[Edit]) -> None:
    """Each makes a version. A refusal names the right entry only if there is one edit."""

    def gathered(part: Callable[[Edit], Sequence[Item]]) -> tuple[list[Item], Int32s | None]:
        items = [item for edit in edits for item in part(edit)]
        owners = [owner for owner, edit in enumerate(edits) for _ in part(edit)]
        return items, np.array(owners, np.int32) if items else None

    first = edits[0]
    edges, owners = gathered(lambda edit: edit.old_edges)
    if edges:
        for row in _faulty(editor.remove_edges_like(edge_batch(edges), edits=owners) == 0):
            raise _refusal("remove.edges", row, _no_edge(edges[row]))
    if ids := [vertex.id for vertex in first.old_vertices]:
        for row in _faulty(~editor.remove_vertices(pa.array(ids, pa.large_string()))):
            raise _refusal("remove.vertices", row, _no_vertex(ids[row]))
    if first.old_members:
        member_rows.remove_members(editor, first.old_members)

    _update_vertices(editor, *gathered(lambda edit: edit.vertex_updates))
    _update_edges(editor, *gathered(lambda edit: edit.edge_updates))

    # Outside a multigraph, its ends and label are key enough.
    key = first.key or (None if editor.ledger.multigraph else ())
    if first.new_members:
        _add_members(editor, first.new_members, key)
    vertices, vertex_owners = gathered(lambda edit: edit.new_vertices)
    edges, owners = gathered(lambda edit: edit.new_edges)
    member_rows.check_within_members(editor, vertices, edges)
    if vertices:
        editor.put_vertices(vertex_batch(vertices), edits=vertex_owners)
    if edges:
        editor.put_edges(edge_batch(edges), key, edits=owners)
    editor.ledger.end_versions(len(edits))


def _update_vertices(editor: Editor, updates: Sequence[Update[str]], owners: Int32s | None) -> None:
    if not (ids := [update.chosen for update in updates]):
        return
    for row in _repeats(ids):
        raise _refusal("update.vertices", row, "an earlier entry updates the same vertex. Join the two.")
    for row in _faulty(~editor.revise_vertices(pa.array(ids, pa.large_string()), _revision(updates), edits=owners)):
        raise _refusal("update.vertices", row, _no_vertex(ids[row]))


def _update_edges(editor: Editor, updates: Sequence[Update[Edge]], owners: Int32s | None) -> None:
    if not (edges := [update.chosen for update in updates]):
        return
    counts = editor.revise_edges(edge_batch(edges), _revision(updates), edits=owners)
    for row in _faulty(counts != 1):
        several = (
            f"{counts[row]:,} edges are like this. Give the `label` or `properties` that tell one from the others."
        )
        causes = {0: _no_edge(edges[row]), -1: "an earlier entry updates the same edge. Join the two."}
        raise _refusal("update.edges", row, causes.get(int(counts[row]), several))


def _add_members(editor: Editor, members: Sequence[MemberParts], key: Sequence[str] | None) -> None:
    member_rows.member_count(editor)
    names = [member.name or str(position) for position, member in enumerate(members, editor.tallies.last_member + 1)]
    batch = MemberBatch(pa.array(names, pa.large_string()), json_column([member.properties for member in members]))
    for row in _repeats(names, member_rows.taken_names(editor, batch.names)):
        cause = f"a member is named {names[row][:100]!r} already. Choose another name, or remove it in the same edit."
        raise _refusal("add.members", row, cause)
    vertices, edges, cuts = list[Vertex](), list[Edge](), [editor.tallies.number_bound]
    for prefix, member in zip(map(id_prefix, names), members, strict=True):
        own = [Vertex(prefix + id, label, properties) for id, label, properties in member.vertices]
        own += [Vertex(prefix + end) for edge in member.edges for end in edge[:2]]
        edges += [Edge(prefix + source, prefix + target, label, data) for source, target, label, data in member.edges]
        vertices += own
        cuts.append(cuts[-1] + len({vertex.id for vertex in own}))
    member_rows.add_members(editor, batch, np.array(cuts, np.int32))
    editor.put_vertices(vertex_batch(vertices))
    editor.put_edges(edge_batch(edges), key)


def _revision(updates: Sequence[Update[Any]]) -> Revision:
    return Revision(json_column([each.given for each in updates]), json_column([each.removed for each in updates]))


def _faulty(are_faulty: np.ndarray) -> list[int]:
    return are_faulty.nonzero()[0][:1].tolist()


def _repeats(names: Sequence[str], earlier: Iterable[str] = ()) -> Iterable[int]:
    firsts = dict.fromkeys(earlier, -1)
    return (row for row, name in enumerate(names) if firsts.setdefault(name, row) != row)


def _no_vertex(id: str) -> str:
    return f"the graph has no vertex {id[:100]!r}. {_CORRECT}"


def _no_edge(edge: Edge) -> str:
    return f"the graph has no such edge from {edge.source[:100]!r} to {edge.target[:100]!r}. {_CORRECT}"


def _refusal(part: str, row: int, cause: str) -> InvalidInput:
    return InvalidInput(f"{part}[{row}]: {cause} {member_rows.UNCHANGED}", "invalid_edit")
