"""A row of sources above a row of targets, as in PyTorch Geometric's `edge_index`."""

import re

from motifbase.formats.input.source import Origin
from motifbase.formats.readers.tables.columns.pairs import find_ends
from motifbase.formats.readers.tables.columns.values import Values
from motifbase.model.messages import hinted

# Fewer columns may be two ends, a weight and a time.
_TOO_WIDE = 5


def rows_of_ends(origin: Origin, rows: list[list[str]]) -> tuple[list[str], list[str]] | None:
    """The sources and targets, if all the rows of a file are that."""
    if ends := _find_rows(origin, rows):
        origin.note(
            hinted("The two rows were read as the sources and the targets; {source} and {target} override that.")
        )
    return ends


def _find_rows(origin: Origin, rows: list[list[str]]) -> tuple[list[str], list[str]] | None:
    if len(rows) == 3 and len(rows[0]) > 3 and rows[0] == [str(number) for number in range(len(rows[0]))]:
        # pandas numbers the columns.
        rows = rows[1:]
    if len(rows) not in (2, 3) or not 2 < len(rows[0]) == len(rows[1]) or not all(rows[0] + rows[1]):
        return None
    if len(rows) == 2 and (named := find_ends([row[0] for row in rows])) and not re.search(r"\d", rows[0][0]):
        return rows[named[0]][1:], rows[named[1]][1:]
    sources, targets = map(Values, rows[:2])
    ids, width, is_linked = sources.distinct | targets.distinct, len(rows[0]), sources.overlap(targets) > 0
    are_numbers = sources.kind == targets.kind == "integer"
    are_positions = are_numbers and all(0 <= int(id) <= len(ids) for id in ids)
    has_loops = any(map(str.__eq__, *rows[:2]))
    if len(rows) == 2 and is_linked and are_positions and width >= _TOO_WIDE - (not has_loops):
        return sources.cells, targets.cells
    if width >= _TOO_WIDE:
        are_names = all(Values([id]).kind == "text" for id in ids)
        are_ids = are_names or (are_positions and len(ids) > 2)
        is_doubtful = (are_numbers and len(rows) == 2) or (is_linked and are_ids)
    else:
        is_doubtful = len(rows) == 2 and are_positions and "0" in ids and (width > 3 or (is_linked and not has_loops))
    if is_doubtful:
        raise origin.lookalike(
            "a row of sources above a row of targets, or else a few edges",
            hinted("Save it with one edge a row. If it is so already, use {source=1} and {target=2}."),
        )
    return None
