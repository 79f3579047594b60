"""Delimited text that is no table of edges, yet would read as one without a fault."""

import re

from motifbase.formats.input.lookalikes import is_prose
from motifbase.formats.input.source import NotAGraph, Source
from motifbase.formats.readers.adjacency import lists, matrix
from motifbase.formats.readers.tables.columns.pairs import find_ends
from motifbase.formats.readers.tables.columns.values import Values
from motifbase.formats.readers.tables.text.layout import Layout, Start, konect_kind
from motifbase.model.errors import InvalidInput
from motifbase.model.messages import hinted

_AS_EDGES = hinted("If it lists edges, use {source=1} and {target=2}.")


def other_format(source: Source, start: Start, layout: Layout) -> str | None:
    """The format that reads it rightly, if that is not `edgelist`. What none would, is refused."""
    rows = [_trimmed(record.cells) for record in layout.body]
    if source.has_given_roles or konect_kind(layout.comments) or not rows:
        return None
    is_named = layout.has_header and find_ends(layout.names) is not None
    if not is_named and (outline := matrix.find_outline(start)):
        if outline.is_square:
            if outline.is_doubtful:
                raise source.ambiguous(
                    hinted("This may be an adjacency matrix; if so, use {format=matrix}. ") + _AS_EDGES
                )
            return "matrix"
        advice = hinted("Use {format=matrix} to read its rows and columns as two kinds of vertex. ") + _AS_EDGES
        raise source.lookalike("an incidence matrix, or a table of numbers", advice, layout.body[0].line)
    if all(re.fullmatch(r"[(\[][^()\[\]]*", row[0]) for row in rows) and rows[0][-1].endswith((")", "]")):
        raise source.lookalike("rows that are enclosed in brackets", "Remove them. " + _AS_EDGES, layout.body[0].line)
    if not is_named and start.dialect.delimiter in " ," and not layout.shape.numeric and is_prose(source.sample):
        raise source.lookalike(
            "prose, not a table", hinted("If it lists edges, set {delimiter}, {source} and {target}.")
        )
    if any(comment.startswith("# GMT ") for comment in layout.comments):
        # networkx signs its adjacency lists so.
        return "adjlist"
    if lists.packs_neighbours(rows) or (not layout.has_header and _has_marked_lists(source, layout)):
        return "adjlist"
    if layout.has_header or not all(row[0] for row in rows) or max(map(len, rows)) < 3:
        return None
    if _is_sif(rows):
        return "sif"
    return "adjlist" if _is_adjacency_list(source, rows, start, layout) else None


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end > 1 and not cells[end - 1]:
        end -= 1
    return cells[: next((at for at in range(2, end) if cells[at] == "#"), end)]


def _has_marked_lists(source: Source, layout: Layout) -> bool:
    """Lines that are all like `a -> b` are a table's."""
    if not (marked := lists.marked_lists([record.text for record in layout.body])):
        return False
    found = [lists.unpacked(text, has_commas="," in text) for text in marked.values()]
    is_shared = any(name in marked for names in found for name in names)
    if "->" in layout.body[0].text:
        return is_shared and len(set(map(len, found))) > 1
    if is_shared or all(name.isdigit() for names in [marked, *found] for name in names):
        return True
    if layout.sample[0][0].endswith(":"):
        advice = hinted("If each line is a vertex and its neighbours, use {format=adjlist}.")
        raise source.lookalike("names with their values, as in a file of settings", advice)
    return False


def _is_sif(rows: list[list[str]]) -> bool:
    """Rows of three are a table as well, and are read as one."""
    widths = {len(row) for row in rows}
    if len(widths) < 2 or 2 in widths:
        return False
    relations = Values([row[1] for row in rows if len(row) > 1])
    sources, targets = {row[0] for row in rows}, {cell for row in rows for cell in row[2:]}
    is_apart = relations.kind == "text" and relations.distinct.isdisjoint(sources | targets)
    are_alike = Values(list(sources)).kind == Values(list(targets)).kind and "" not in targets
    return is_apart and are_alike and (not sources.isdisjoint(targets) or 2 * len(relations.distinct) <= len(rows))


def _is_adjacency_list(source: Source, rows: list[list[str]], start: Start, layout: Layout) -> bool:
    """Each vertex starts one row, and what follows its first neighbour are vertices too, not weights."""
    widths, heads = {len(row) for row in rows}, {row[0]: set(row[1:]) for row in rows}
    further = [cell for row in rows for cell in row[2:]]
    is_ragged, is_doubtful = len(widths - {1}) > 2 and max(widths) > 4, False
    are_ids = all(further) and Values(further).kind == Values(list(heads)).kind != "measure"
    if len(heads) == len(rows) and are_ids and all(len(heads[row[0]]) == len(row) - 1 for row in rows):
        seen = [(head, far) for head, listed in heads.items() for far in listed if far in heads]
        is_closed = all(cell in heads for cell in further) or not start.is_whole
        is_symmetric = is_closed and len(seen) > 2 and all(head in heads[far] for head, far in seen)
        if is_symmetric and (len(rows) > 4 or widths != {3}):
            return True
        if is_closed and start.is_whole and len(widths) > 1 and (len(widths) > 2 or not further[0].isdigit()):
            return True
        is_doubtful = (len(widths) > 2 and bool(seen)) or (
            is_closed and start.is_whole and (is_symmetric or widths != {3}) and len(rows) > 2
        )
    if is_doubtful or (is_ragged and all(further)):
        cause = hinted("Each row may be a vertex and its neighbours; if so, use {format=adjlist}. ") + _AS_EDGES
        raise source.located(
            (InvalidInput if is_doubtful else NotAGraph)(cause, code="ambiguous_file"), layout.body[0].line
        )
    return False
