"""Works out a delimited file's delimiter, title rows, header and width from its first lines."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from motifbase.formats.source import Source, shown
from motifbase.formats.tables import names
from motifbase.formats.tables.records import COMMENT_MARKS, WHITESPACE, Dialect, Record, is_plain_comment
from motifbase.formats.tables.rows import Shape

SAMPLE_ROWS = 500
MOST_TITLE_ROWS = 20
# As in a spreadsheet
MOST_COLUMNS = 16_384

_DELIMITERS = ("\t", ";", "|", ",")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|\.\d+)([eE][+-]?\d+)?")
_VALUE = re.compile(rf"{_NUMBER.pattern}|\d{{1,4}}[-./]\d\d?[-./]\d{{1,4}}([ T].*)?|(?i:true|false)")
_CLICKSTREAM_KINDS = {"link", "external", "other"}


@dataclass(frozen=True)
class Layout:
    shape: Shape
    names: list[str]
    has_header: bool
    # The first rows, each as wide as the table
    sample: list[list[str]]
    # The comments above the first row
    comments: list[str]


def find_layout(source: Source) -> Layout | None:
    """None for a file without rows."""
    text = _first_lines(source)
    dialect = _find_dialect(source, text)
    records = [r for r in dialect.records(text) if any(r.fields or ()) or r.fields is None]
    rows = [r for r in records if _is_row(r)]
    if not rows:
        return None
    width = _usual_width(rows)
    header = _find_header(source, rows, width)
    if header:
        body = [r for r in rows if r.line > header.line]
        start = header.line + 1 + sum(field.count("\n") for field in _cells(header))
    else:
        body = rows[_count_titles(rows, width) :]
        start = body[0].line
    top = header.line if header else start
    comments = [r.text.strip() for r in records if r.line < top and r.text.lstrip().startswith(COMMENT_MARKS)]
    source.drop("title rows", sum(r.line < top and not r.text.startswith(COMMENT_MARKS) for r in rows))
    titles = _header_names(header, body) if header else _commented_names(source, comments, dialect, width)
    width = len(titles) if titles else _headless_width(body)
    if width > MOST_COLUMNS:
        raise source.error(f"The table has {width:,} columns; at most {MOST_COLUMNS:,} are read.", top)
    sample = [(_cells(r) + [""] * width)[:width] for r in body]
    has_header = titles is not None
    if not titles and width == 4 and dialect.delimiter == "\t" and all(row[2] in _CLICKSTREAM_KINDS for row in sample):
        titles, dialect = ["prev", "curr", "type", "n"], replace(dialect, quoting="never")
    numeric = bool(sample) and all(row[0].isdigit() for row in sample if not row[0].startswith(COMMENT_MARKS))
    numeric = numeric and not header and sample[0][0].isdigit()
    shape = Shape(dialect, width, start, header=tuple(_cells(header)[:width]) if header else None, numeric=numeric)
    return Layout(shape, titles or _default_names(sample, comments), has_header, sample, comments)


def _first_lines(source: Source) -> str:
    lines: list[str] = []
    rows = size = 0
    for _, block in source.unreported().blocks():
        for found in re.finditer(rb".*\n", block):
            lines.append(line := found[0].decode())
            size += len(line)
            rows += bool(line.strip()) and not is_plain_comment(line.rstrip())
            if rows >= SAMPLE_ROWS or len(lines) >= 1_000_000 or (rows > MOST_TITLE_ROWS and size > 1 << 20):
                return "".join(lines)
    return "".join(lines)


def _cells(record: Record) -> list[str]:
    return record.fields or [record.text]


def _is_row(record: Record) -> bool:
    return not is_plain_comment(record.text) and not re.fullmatch(r'"?sep=."?', record.text)


def _usual_width(rows: list[Record]) -> int:
    counts = Counter(len(_cells(row)) for row in rows)
    return max(counts, key=lambda width: (counts[width], width))


def _find_dialect(source: Source, text: str) -> Dialect:
    chosen = source.options.delimiter
    if not chosen and (hint := re.match(r'"?sep=([ -~\t])"?\n', text)):
        chosen = hint[1]
    if not chosen:
        return _likeliest_dialect(source, text)
    delimiter = _DELIMITER_NAMES.get(chosen.lower(), chosen)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise source.error(f"`delimiter` must be one ASCII character, `tab` or `space`, not {shown(chosen)}.")
    return _dialect(delimiter, text)


def _dialect(delimiter: str, text: str) -> Dialect:
    if delimiter != "\t":
        return Dialect(delimiter)
    lines = [line for line in text.split("\n") if "\t" in line and not is_plain_comment(line)]
    quoted = sum(bool(re.search(r'(^|\t)"[^"\t]*"(\t|$)', line)) for line in lines)
    return Dialect("\t", "always" if lines and 2 * quoted > len(lines) else "needed")


def _likeliest_dialect(source: Source, text: str) -> Dialect:
    """The one under which a known header appears, or else most rows are equally wide."""
    scores: dict[Dialect, tuple[float, ...]] = {}
    for delimiter in (*filter(text.__contains__, _DELIMITERS), WHITESPACE):
        dialect = _dialect(delimiter, text)
        rows = [r for r in dialect.records(text) if any(r.fields or ()) and _is_row(r)]
        split = [r for r in rows if len(_cells(r)) > 1]
        if not split:
            continue
        width = _usual_width(split)
        even = sum(len(_cells(r)) == width for r in split) / len(rows)
        named = 2 * len(split) > len(rows) and any(_names_columns(source, r) for r in split[:MOST_TITLE_ROWS])
        if delimiter == WHITESPACE:
            numbers = all(re.fullmatch(r"[-+.eE\d \t]+", r.text) and "\t\t" not in r.text for r in rows)
            mixed = numbers and any(re.search(r"\d +[-\d]", r.text) for r in rows)
            scores[dialect] = (named and not scores, 2 if mixed else 0.55 * even, 0, 0)
        else:
            scores[dialect] = (named, round((even + len(split) / len(rows)) / 2, 1), delimiter == "\t", width)
    best = max(scores, key=scores.__getitem__, default=Dialect(","))
    # A list of names, some with spaces, is not a table.
    if source.upload.part == "vertices" and scores and not scores[best][0] and scores[best][1] < 0.55:
        return Dialect("\t", "needed")
    return best


def _names_columns(source: Source, record: Record) -> bool:
    cells, options = _cells(record), source.options
    wanted = [options.vertex_id] if source.upload.part == "vertices" else [options.source, options.target]
    if named := [name for name in wanted if name and not name.isdigit()]:
        return all(names.find_named(cells, name) is not None for name in named)
    if len(cells) > MOST_COLUMNS or any(map(_NUMBER.fullmatch, cells[:2])):
        return False
    if names.find_ends(cells) or any(names.heading(cell).kind == "id" for cell in cells):
        return True
    if source.upload.part == "vertices":
        return names.find_id(cells) is not None
    return "id" in map(names.plain, cells[:1])


def _find_header(source: Source, rows: list[Record], width: int) -> Record | None:
    if source.options.header is False:
        return None
    position = _count_titles(rows, width)
    first, others = rows[position], [_cells(row) for row in rows[position + 1 :]]
    for index, row in enumerate(rows[:MOST_TITLE_ROWS]):
        # Only a title stands above a header: lines that are narrower, or set off by a blank one.
        filled = sum(map(bool, _cells(row)))
        below_title = index <= position or (index <= 5 and row.line > rows[index - 1].line + 1)
        below_title = below_title or all(sum(map(bool, _cells(above))) < filled for above in rows[:index])
        if below_title and filled >= min(2, width) and _names_columns(source, row):
            later = {cell for other in rows[index + 1 :] if other.fields != row.fields for cell in _cells(other)[:2]}
            words = not later.isdisjoint(filter(None, _cells(row)[:2])) and "source" not in row.text.lower()
            if not words or source.options.header or source.options.source:
                return row
    if source.options.header:
        return first
    if _looks_like_header(_cells(first), others, lists_vertices=source.upload.part == "vertices"):
        return first
    if others and source.options.header is None and not any(map(_NUMBER.fullmatch, others[0][:2])):
        source.note(f"The first row, {shown(first.text)}, was read as data. If it is a header, pass header=true.")
    return None


def _looks_like_header(cells: list[str], others: list[list[str]], lists_vertices: bool) -> bool:
    """For a first row without a known pair of names: words over numbers or dates, or words that headers use."""
    filled = [cell for cell in cells if cell]
    if any(map(_VALUE.fullmatch, filled)) or any(cell in other[:2] for other in others for cell in filled[:2]):
        return False
    columns = [[other[index] for other in others if index < len(other) and other[index]] for index in range(len(cells))]
    over_values = [bool(column) and all(map(_VALUE.fullmatch, column)) for column in columns]
    for index, (cell, column) in enumerate(zip(cells, columns, strict=True)):
        # In a tiny graph, one end may be numbers by chance.
        telling = index >= 2 or len(column) >= 3 or all(over_values) or lists_vertices
        if over_values[index] and telling and cell not in ("", "NA", "NaN", "null"):
            return True
        if index >= 2 and column and cell not in column and names.plain(cell) in ("label", "weight", "type"):
            return True
    common = [names.is_common_name(cell) for cell in filled]
    return any(common[:1]) if lists_vertices else sum(common) >= 2


def _count_titles(rows: list[Record], width: int) -> int:
    """How many of the first rows are comments or prose that does not have the table's shape."""
    for index, (row, below) in enumerate(islice(pairwise(rows), MOST_TITLE_ROWS)):
        cells = _cells(row)
        numbers_follow = all(_cells(r)[0].isdigit() for r in rows[index:] if not r.text.startswith(COMMENT_MARKS))
        comment = row.text.startswith(COMMENT_MARKS) and (len(cells) != width or numbers_follow)
        comment = comment and not names.find_ends(cells) and not all(r.text[0] in "#%" for r in rows[index:])
        lone = width > 1 and not any(cells[1:]) and row.fields is not None and not _NUMBER.fullmatch(cells[0])
        prose = len(cells) != width and not any(map(_NUMBER.fullmatch, cells[:1])) and below.line > row.line + 1
        if not (comment or prose or (lone and (" " in cells[0] or below.line > row.line + 1))):
            return index
    return min(len(rows) - 1, MOST_TITLE_ROWS)


def _header_names(header: Record, body: list[Record]) -> list[str]:
    titles = list(_cells(header))
    if header.text.startswith(COMMENT_MARKS):
        titles[0] = titles[0].lstrip("#%")
    # R writes no name over its row names.
    if body and header.text.startswith('"') and all(len(_cells(r)) == len(titles) + 1 and _cells(r)[-1] for r in body):
        titles.insert(0, "")
    return titles


def _commented_names(source: Source, comments: list[str], dialect: Dialect, width: int) -> list[str] | None:
    """Names from a comment such as `# source, target, weight`."""
    for comment in reversed(comments[-5:] if source.options.header is not False else []):
        for splitter in (dialect, Dialect(WHITESPACE), Dialect(",")):
            titles = splitter.split(comment.lstrip("#% "))
            is_wanted = names.find_ends(titles) or source.upload.part == "vertices" or source.options.source
            if len(titles) == width and is_wanted and _names_columns(source, Record(0, titles, comment, 0)):
                return titles
    return None


def _headless_width(body: list[Record]) -> int:
    """The usual width, or more where some rows add numbers such as a weight."""
    counts = Counter(len(_cells(row)) for row in body if len(_cells(row)) > 1) or Counter([1])
    usual = max(counts, key=lambda width: (counts[width], -width))
    wider = [_cells(row) for row in body if len(_cells(row)) > usual]
    numbers_added = wider and all(_NUMBER.fullmatch(cell) for row in wider for cell in row[usual:])
    return max(map(len, wider)) if numbers_added and len(wider) > 1 else usual


def _default_names(sample: list[list[str]], comments: list[str]) -> list[str]:
    titles = [f"column_{number}" for number in range(1, len(sample[0]) + 1)]
    thirds = [row[2] for row in sample if len(row) > 2 and row[2]]
    if thirds and all(map(_NUMBER.fullmatch, thirds)):
        titles[2] = "weight"
        if len(titles) > 3 and konect_kind(comments):
            titles[3] = "timestamp"
    return titles


def konect_kind(comments: list[str]) -> str | None:
    found = re.match(r"%\s*(sym|asym|bip)\b", comments[0]) if comments else None
    return found[1] if found else None
