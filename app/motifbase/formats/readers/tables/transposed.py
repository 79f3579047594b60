"""A row of sources above a row of targets, as in PyTorch Geometric's `edge_index`."""

from motifbase.formats.input.source import Origin
from motifbase.formats.readers.tables.columns.pairs import find_ends
from motifbase.formats.readers.tables.columns.values import Values

# Fewer columns may be two ends, a weight and a time.
_TOO_WIDE = 5


def rows_of_ends(origin: Origin, rows: list[list[str]]) -> tuple[list[str], list[str]] | None:
    """The sources and targets, if all the rows of a file are that."""
    if len(rows) == 3 and len(rows[0]) > 3 and rows[0] == [str(number) for number in range(len(rows[0]))]:
        # pandas numbers the columns.
        rows = rows[1:]
    if len(rows) != 2 or not 2 < len(rows[0]) == len(rows[1]) or not all(map(all, rows)):
        return None
    if (named := find_ends([row[0] for row in rows])) and not any(char.isdigit() for char in rows[0][0]):
        return rows[named[0]][1:], rows[named[1]][1:]
    sources, targets = map(Values, rows)
    ids, width = sources.distinct | targets.distinct, len(rows[0])
    are_numbers = sources.kind == targets.kind == "integer"
    are_positions = are_numbers and all(0 <= int(id) <= len(ids) for id in ids)
    is_linked = sources.overlap(targets) > 0 and all(map(str.__ne__, *rows))
    if is_linked and width > 3 and are_positions:
        return sources.cells, targets.cells
    are_alike = are_numbers or (is_linked and all(Values([cell]).kind == "text" for cell in ids))
    if (are_alike and width >= _TOO_WIDE) or (is_linked and are_positions and "0" in ids):
        raise origin.lookalike(
            "a row of sources above a row of targets, or else two edges",
            "Save it with one edge a row. If it is so already, pass source=1 and target=2.",
        )
    return None
