"""Adjacency lists and matrices in JSON."""

from collections.abc import Iterator, Sequence
from typing import Any

from motifbase.formats.graph_json import id_text
from motifbase.formats.input.collector import Collector
from motifbase.formats.input.source import Source, shown
from motifbase.formats.readers.adjacency.matrix import is_adjacency, matrix_batches
from motifbase.formats.values import check_value
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import Batch
from motifbase.model.messages import hinted


def add_neighbors(source: Source, collector: Collector, vertex: Any, neighbors: Any) -> None:
    """`neighbors` is a list of ids, of [id, weight] or of objects with an `id`, or else maps ids to their data."""
    check_value([vertex, neighbors], source.limits)
    vertex, edges = id_text(vertex, "A vertex"), []
    for item in map(list, neighbors.items()) if isinstance(neighbors, dict) else neighbors or ():
        if isinstance(item, dict):
            field = next((name for name in ("id", "target", "to", "node") if name in item), "id")
            item = [item.pop(field, None), item]
        far, data = item if isinstance(item, list) and len(item) == 2 else (item, {})
        if isinstance(data, list):
            raise InvalidInput(f"The neighbour {shown(far)} has a list, where a weight or an object is expected.")
        fields = data if isinstance(data, dict) else {"label" if isinstance(data, str) else "weight": data}
        edges.append((id_text(far, "A neighbour"), fields))
    collector.labelled_vertex(vertex, None, {}, None)
    for far, fields in edges:
        collector.edge(vertex, far, fields)


def lists_neighbors(source: Source, document: dict[str, Any]) -> bool:
    """Whether each name maps to other names."""
    if not all(part is None or isinstance(part, list | dict) for part in document.values()):
        return False
    items = [item for part in document.values() for item in part or ()]
    firsts = [item[0] if isinstance(item, list) and item else item for item in items]
    names = [
        next((i[n] for n in ("id", "target", "to", "node") if n in i), None) if isinstance(i, dict) else i
        for i in firsts
    ]
    if any(str(name) in document for name in names if isinstance(name, str | int)):
        return True
    is_plain = all(type(item) in (str, int) for item in items)
    values = [value for part in document.values() if isinstance(part, dict) for value in part.values()]
    if not (is_plain and all(type(value) is not str and not isinstance(value, list) for value in values)):
        return False
    source.note(
        f"Each field, such as {shown(next(iter(document)))}, was read as a vertex with its neighbours, but none is "
        "among the neighbours. " + hinted("If they are columns, set {source} and {target}.")
    )
    return True


def is_matrix(rows: Sequence[Any], is_whole: bool) -> bool:
    """Three edges with weights are a square too."""
    size = len(rows[0]) if rows and isinstance(rows[0], list) else 0
    if size < 3 or (len(rows) != size if is_whole else len(rows) > size) or not all(_is_row(r, size) for r in rows):
        return False
    return size > 3 or is_adjacency(rows)


def read_matrix(source: Source, rows: list[Any], names: list[str] | None = None) -> Iterator[Batch]:
    source.detected["dialect"], source.part.kind = "matrix", "graph"
    check_value([names, [[entry for entry in row if entry] for row in rows if isinstance(row, list)]], source.limits)
    if not all(_is_row(row, len(rows[0])) for row in rows) or "" in (names or ()):
        raise source.error(f"Not every row of the matrix is a list of {len(rows[0])} numbers with a name.")
    if len(rows) == 3 and not names and any(entry not in (0, 1, None) for row in rows for entry in row):
        source.note(
            "The three lists were read as an adjacency matrix. "
            + hinted("If they are edges, use {source=1} and {target=2}.")
        )
    yield from matrix_batches(source, ((None, row) for row in rows), names, is_square=True)


def named_matrix(source: Source, document: dict[str, Any]) -> tuple[list[Any], list[str]] | None:
    """A data frame whose rows and columns have the same names."""
    if isinstance(names := document.get("columns"), list) and document.get("index") == names:
        rows = document.get("data")
        is_square = isinstance(rows, list) and len(rows) > 1 and all(_is_row(row, len(rows)) for row in rows)
        return (rows, list(map(str, names))) if is_square and isinstance(rows, list) else None
    names = list(document)
    if len(names) < 2 or not all(
        isinstance(part, dict) and part.keys() == document.keys() for part in document.values()
    ):
        return None
    rows = [[document[column][row] for column in names] for row in names]
    if not all(_is_row(row, len(names)) for row in rows):
        return None
    if rows != [list(column) for column in zip(*rows, strict=True)] and source.options.directed is not False:
        # Others list only the edges that there are.
        source.note(
            "The outer names were read as the matrix's columns, as pandas writes them, so edges run from the inner "
            "names to the outer. If that is the wrong way, save the matrix as CSV."
        )
    return rows, names


def _is_row(row: Any, size: int) -> bool:
    return isinstance(row, list) and len(row) == size and all(e is None or isinstance(e, int | float) for e in row)
