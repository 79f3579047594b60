"""Tells titles, comments and the header from the first row of data."""

import re
from itertools import islice, pairwise

from motifbase.formats.input.source import Source, shown
from motifbase.formats.readers.tables.columns import names, pairs
from motifbase.formats.readers.tables.columns.values import MEASURE, NUMBER, shape
from motifbase.formats.readers.tables.text.records import COMMENT_MARKS, MOST_COLUMNS, WHITESPACE, Dialect, Record
from motifbase.model.messages import hinted

MOST_TITLE_ROWS = 20


def find_header(source: Source, rows: list[Record], width: int) -> Record | None:
    if source.options.header is False:
        return None
    position = count_titles(rows, width)
    first, others = rows[position], [row.cells for row in rows[position + 1 :]]
    for index, row in enumerate(rows[:MOST_TITLE_ROWS]):
        # Titles are narrower than the header or set off by a blank line, unless its names leave no doubt.
        filled = sum(map(bool, row.cells))
        below_title = index <= position or (index <= 5 and row.line > rows[index - 1].line + 1)
        below_title = below_title or all(sum(map(bool, above.cells)) < filled for above in rows[:index])
        below_title = below_title or (index <= 10 and {"source", "target"} <= set(map(names.plain, row.cells)))
        if below_title and filled >= min(2, width) and names_columns(source, row):
            below = [other.cells for other in rows[index + 1 :] if other.fields != row.fields]
            if source.options.header or source.options.source or _is_not_data(source, row, below):
                return row
    if source.options.header:
        return first
    if _is_marked_header(first, rows[position + 1 :]):
        return first
    if _looks_like_header(first.cells, others, lists_vertices=source.upload.part == "vertices"):
        return first
    # A row that names groups of columns may stand above the header.
    if not all(first.cells[:2]) and len(others) > 1 and _looks_like_header(others[0], others[1:], lists_vertices=False):
        return rows[position + 1]
    return None


def names_columns(source: Source, record: Record) -> bool:
    cells, options = record.cells, source.options
    wanted = [options.vertex_id] if source.upload.part == "vertices" else [options.source, options.target]
    if named := [name for name in wanted if name and not name.isdigit()]:
        return all(names.find_named(cells, name) is not None for name in named)
    if len(cells) > MOST_COLUMNS or any(map(NUMBER.fullmatch, cells[:2])):
        return False
    if pairs.find_ends(cells) or any(names.heading(cell).kind == "id" for cell in cells):
        return True
    if source.upload.part == "vertices":
        return names.find_id(cells) is not None
    return "id" in map(names.plain, cells[:1]) or bool(pairs.ldbc_spaces(cells)[0])


def _is_marked_header(first: Record, others: list[Record]) -> bool:
    """Words after a `#` that starts no other cell, and that recur nowhere."""
    words, cells = [first.cells[0][1:], *first.cells[1:]], {cell for row in others for cell in row.cells}
    is_marked = first.text.startswith("#") and not any(cell.startswith("#") for cell in [*words, *cells])
    return (
        is_marked and bool(others) and cells.isdisjoint(filter(None, words)) and not any(map(MEASURE.fullmatch, words))
    )


def check_first_row(source: Source, rows: list[list[str]], keys: tuple[int, ...], dialect: Dialect) -> None:
    """Refuses a table without a known header, if its first row stands apart from the others as a header would."""
    first, others = rows[0], [row for row in rows[1:] if row != rows[0]]
    if source.options.header is not None:
        return
    doubt = f"The first row, {shown(', '.join(first))}, may be a header. "
    doubt += hinted("Use {header=true}, or else {header=false}.")
    if not others:
        # Nothing tells a lone row of words from a header. `a,b` is the smallest example of an edge.
        if not any(map(MEASURE.fullmatch, first)) and len(set(first)) == len(first) > 1 and len("".join(first)) > 2:
            source.part.doubt_of_only_row = doubt
            (source.note if source.is_alone else source.warn)(doubt)
        return
    cells = [cell for row in others for cell in row]
    ids, other_ids = [first[key] for key in keys], [row[key] for row in others for key in keys]
    if any(map(MEASURE.fullmatch, first)):
        # pandas' header, above ids that start elsewhere
        stands_out = first == ["0", "1"] and dialect.delimiter == "," and set(cells).isdisjoint("0123")
    elif len(set(ids)) < len(ids) or not set(cells).isdisjoint(filter(None, first)):
        stands_out = False
    elif len(others) > 1 and len(shapes := set(map(shape, other_ids))) <= 2 and shapes.isdisjoint(map(shape, ids)):
        stands_out = True
    elif re.search(r"\d", "".join(ids)) or max(map(len, ids + other_ids)) == 1:
        stands_out = False
    else:
        stands_out = (len(first) > 1 and len(others) >= len(keys)) or any(map(names.is_common_name, first))
    if stands_out and not _recurs(source, ids, dialect):
        raise source.ambiguous(doubt, source.detected["first_line"])


def _recurs(source: Source, ids: list[str], dialect: Dialect) -> bool:
    """Whether the whole file holds one of them more often than the other. A header repeats only as a whole."""
    gap = re.escape(dialect.delimiter.replace(" ", " \t"))
    patterns = [re.compile(rf'{re.escape(id)}(?<![^{gap}\n"]{re.escape(id)})(?=[{gap}\n"])'.encode()) for id in ids]
    counts = [0] * len(ids)
    for _, block in source.unreported().blocks():
        counts = [count + len(pattern.findall(block)) for count, pattern in zip(counts, patterns, strict=True)]
    return len(set(counts)) > 1


def _is_not_data(source: Source, row: Record, below: list[list[str]]) -> bool:
    """`from to` and `node1 node2` may be edges too."""
    cells = [cell for cell in row.cells[:2] if cell]
    if any(cell in other[:2] for other in below for cell in cells):
        return "source" in row.text.lower()
    if below and _stems(cells) == _stems(below[0][:2]) and len(_stems(cells)) == 1:
        if names.words(cells[0])[-1:] == ("0",):
            return False
        raise source.ambiguous(
            hinted("{} may be a header or an edge. Use {header=true} or {header=false}.", shown(row.text)), row.line
        )
    return True


def _stems(cells: list[str]) -> set[tuple[str, ...]]:
    return {names.words(cell)[:-1] for cell in cells} - {()}


def _looks_like_header(cells: list[str], others: list[list[str]], lists_vertices: bool) -> bool:
    """For a first row without a known pair of names: words over numbers or dates, or words that headers use."""
    filled = [cell for cell in cells if cell]
    if any(cell in other[:2] for other in others for cell in filled[:2] if not cell.isdigit()):
        return False
    columns = [[other[index] for other in others if index < len(other) and other[index]] for index in range(len(cells))]
    over_values = [bool(column) and all(map(MEASURE.fullmatch, column)) for column in columns]
    if len(filled) > 1 and filled == [str(number) for number in range(len(filled))]:
        # pandas numbers the columns that have no names.
        over_words = [bool(column) and not any(map(str.isdigit, column)) for column in columns[:2]]
        return not cells[0] or all(over_words) or (any(over_words) and len(others) > 2)
    if any(map(MEASURE.fullmatch, filled)):
        return False
    for index, (cell, column) in enumerate(zip(cells, columns, strict=True)):
        # In a tiny graph, one end may be numbers by chance.
        telling = index >= 2 or len(column) >= 3 or sum(over_values) > 1 or lists_vertices or names.is_common_name(cell)
        telling = telling or not cell or not all(map(str.isdigit, column))
        if over_values[index] and telling and cell not in ("NA", "NaN", "null") and (cell or not index):
            return True
        if index >= 2 and column and cell not in column and names.plain(cell) in ("label", "weight", "type"):
            return True
    has_digits = [all(re.search(r"\d", cell) for cell in column) and len(column) >= 5 for column in columns[:2]]
    if (all(has_digits) and not re.search(r"\d", "".join(cells[:2]))) or "".join(cells).lower() in ("spo", "hrt"):
        return True
    common = [names.is_common_name(cell) for cell in filled]
    return any(common[:1]) if lists_vertices else sum(common) >= 2 or _pairs_names(cells, columns)


def _pairs_names(cells: list[str], columns: list[list[str]]) -> bool:
    """As `V1,V2` or `from_user,to_account`, above values that are not of their kind."""
    if all(names.is_placeholder(cell) for cell in cells) and [names.words(c)[-1] for c in cells[:2]] in (
        ["1", "2"],
        ["0", "1"],
    ):
        return any(columns[:2]) and _stems(cells[:2]).isdisjoint(
            _stems([cell for each in columns[:2] for cell in each])
        )
    for pair in pairs.find_pairs(cells)[:1]:
        below = columns[pair.source] + columns[pair.target]
        return bool(below) and shape(cells[pair.source]) not in map(shape, below)
    return False


def count_titles(rows: list[Record], width: int) -> int:
    """How many of the first rows are comments or prose that does not have the table's shape."""
    for index, (row, below) in enumerate(islice(pairwise(rows), MOST_TITLE_ROWS)):
        cells = row.cells
        comment = row.text.startswith(COMMENT_MARKS) and not all(r.text[0] in "#%" for r in rows[index:])
        if comment and len(cells) == width:
            comment = all(r.cells[0].isdigit() for r in rows[index:] if not r.text.startswith(COMMENT_MARKS))
        comment = comment and not pairs.find_ends(cells)
        lone = width > 1 and not any(cells[1:]) and row.fields is not None and not NUMBER.fullmatch(cells[0])
        prose = len(cells) != width and not any(map(NUMBER.fullmatch, cells[:1])) and below.line > row.line + 1
        if not (comment or prose or (lone and (" " in cells[0] or below.line > row.line + 1))):
            return index
    return min(len(rows) - 1, MOST_TITLE_ROWS)


def header_names(header: Record, body: list[Record]) -> list[str]:
    titles = list(header.cells)
    if header.text.startswith(COMMENT_MARKS):
        titles[0] = titles[0].lstrip("#%")
    # R writes no name over its row names.
    rows = [row.cells for row in body]
    if rows and all(len(row) == len(titles) + 1 and row[-1] for row in rows):
        is_counted = [row[0] for row in rows] == [str(number + 1) for number in range(len(rows))]
        if header.text.startswith('"') or (is_counted and len(rows) > 1):
            titles.insert(0, "")
    return titles


def commented_names(source: Source, comments: list[str], dialect: Dialect, rows: list[list[str]]) -> list[str] | None:
    """Names from a comment such as `# source, target, weight`, above the rows."""
    if not comments or source.options.header is False:
        return None
    for comment in reversed(comments[-5:]):
        for splitter in (dialect, Dialect(WHITESPACE), Dialect(",")):
            titles = splitter.split(comment.lstrip("#% "))
            is_wanted = pairs.find_ends(titles) or source.upload.part == "vertices" or source.options.source
            if len(titles) == len(rows[0]) and is_wanted and names_columns(source, Record(0, titles, comment, 0)):
                return titles
    text = comments[-1].lstrip("#% ")
    titles = dialect.split(text)
    if len(titles) != len(rows[0]) or len(titles) < 2 or any(map(MEASURE.fullmatch, titles)):
        return None
    if source.options.header:
        return titles if any(map(MEASURE.fullmatch, rows[0])) else None
    # Prose has blanks, also after its commas, and a row that is commented out has the values of others.
    is_prose = dialect.delimiter == WHITESPACE or re.search(r"[,;:] |\.$", text) is not None
    is_row = not set(titles).isdisjoint(cell for row in rows for cell in row)
    return titles if not is_row and (not is_prose or sum(map(names.is_common_name, titles)) > 1) else None
