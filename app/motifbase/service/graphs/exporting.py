"""Exporting: one version of a stored graph becomes a file, piece by piece."""

from collections.abc import Callable, Generator

from motifbase.formats.writing import EXPORT_FORMATS, write_collection, write_graph
from motifbase.model.errors import InvalidInput
from motifbase.model.messages import hinted
from motifbase.service.runtime import Runtime
from motifbase.storage.graphs.graph_batches import GraphBatches
from motifbase.storage.graphs.member_contents import MemberContents
from motifbase.storage.graphs.members import find_member
from motifbase.storage.graphs.vertex_details import vertex_details


def export_graph(
    runtime: Runtime,
    name: str,
    format: str,
    table: str = "edges",
    exact: bool = False,
    member: str | None = None,
    on_left_out: Callable[[list[str]], None] = lambda parts: None,
) -> Generator[bytes, None, None]:
    """Holds a snapshot from the first piece until it ends or is closed.

    Before that piece, `on_left_out` hears the parts of the graph that a single table has no place for.
    """
    with runtime.database.snapshot(name) as snapshot:
        info, batches = snapshot.info, GraphBatches(snapshot)
        numbers, has_members = range(info.number_bound), info.is_collection and member is None
        if member is not None:
            row = find_member(snapshot, member)
            run, numbers = MemberContents(snapshot).run([row]), range(row.start, row.stop)
            pieces = write_graph(format, info, lambda: [run.vertices], lambda: [run.edges], table, exact)
        elif has_members and (format, table, exact) == ("json", "edges", False):
            pieces = write_collection(info, MemberContents(snapshot).all_runs())
        elif has_members and format == "graphml":
            raise InvalidInput(
                hinted("GraphML would lose the members. Export the collection as JSON or zip, or one {member}."),
                "unsupported",
            )
        else:
            members = batches.members if has_members else None
            pieces = write_graph(format, info, batches.vertices, batches.edges, table, exact, members)
        if EXPORT_FORMATS[format].is_table:
            others = vertex_details(snapshot, numbers) if table == "edges" else ["edges"] * (info.edge_count > 0)
            is_unmarked = info.multigraph and (format, table) == ("edgelist", "edges")
            on_left_out([*others, *["members"] * has_members, *["the multigraph flag"] * is_unmarked])
        yield from pieces
