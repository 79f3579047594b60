"""Works out a delimited file's delimiter, title rows, header and width from its first lines."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from motifbase.formats.input.source import Source, shown
from motifbase.formats.readers.tables.columns.values import ENOUGH_ROWS, NUMBER
from motifbase.formats.readers.tables.text.delimiters import find_dialect
from motifbase.formats.readers.tables.text.header import (
    MOST_TITLE_ROWS,
    commented_names,
    count_titles,
    find_header,
    header_names,
)
from motifbase.formats.readers.tables.text.records import (
    COMMENT_MARKS,
    MOST_COLUMNS,
    Dialect,
    Record,
    is_plain_comment,
    is_row,
    usual_width,
)
from motifbase.formats.readers.tables.text.rows import Shape
from motifbase.model.messages import hinted

SAMPLE_ROWS = 500

_ARROWS = {"->", "-->", "=>", "→", "-", "--"}
_CLICKSTREAM_KINDS = {"link", "external", "other"}


@dataclass(frozen=True)
class Start:
    """A file's first records."""

    dialect: Dialect
    records: list[Record]
    # Those that are no plain comments
    rows: list[Record]
    # Whether they are all that the file has
    is_whole: bool


@dataclass(frozen=True)
class Layout:
    shape: Shape
    names: list[str]
    has_header: bool
    # The first rows, each as wide as the table, and the same as they are written
    sample: list[list[str]]
    body: list[Record]
    # The comments above the first row
    comments: list[str]
    title_rows: int


def find_start(source: Source) -> Start:
    text, is_whole = _first_lines(source)
    dialect = find_dialect(source, text)
    records = [r for r in dialect.records(text) if any(r.fields or ()) or r.fields is None]
    return Start(dialect, records, [r for r in records if is_row(r)], is_whole)


def find_layout(source: Source, start: Start, given_names: list[str] | None = None) -> Layout:
    """For a file with rows. `given_names` come from a file of their own."""
    dialect, rows, width = start.dialect, start.rows, usual_width(start.rows)
    body = rows if given_names else rows[count_titles(rows, width) :]
    header = None if given_names else find_header(source, rows, width)
    top = (header or body[0]).line
    comments = [r.text.strip() for r in start.records if r.line < top and r.text.lstrip().startswith(COMMENT_MARKS)]
    titles = given_names
    if not titles and (not header or (source.options.header and any(map(NUMBER.fullmatch, header.cells)))):
        titles = commented_names(source, comments, dialect, [row.cells for row in body])
    if header and not titles:
        dialect = replace(dialect, data_marks=tuple(m for m in COMMENT_MARKS if not header.text.startswith(m)))
        body = [r for r in rows if r.line > header.line]
        titles, first_line = header_names(header, body), header.line + 1 + sum(c.count("\n") for c in header.cells)
    else:
        header, body = None, body[not titles and _starts_with_counts(source, body, start.is_whole) :]
        top = first_line = body[0].line
        if titles:
            dialect = replace(dialect, data_marks=tuple(m for m in COMMENT_MARKS if m not in [c[0] for c in comments]))
    width = len(titles) if titles else _headless_width(body)
    if width > MOST_COLUMNS:
        raise source.error(
            hinted("The table has more than {:,} columns. Check {delimiter} and {format}.", MOST_COLUMNS), top
        )
    sample = [(r.cells + [""] * width)[:width] for r in body if not header or r.fields != header.fields]
    has_header = titles is not None
    if not titles and width == 4 and dialect.delimiter == "\t" and all(row[2] in _CLICKSTREAM_KINDS for row in sample):
        titles, dialect = ["prev", "curr", "type", "n"], replace(dialect, quoting="never")
    numeric = bool(sample) and all(row[0].isdigit() for row in sample if not row[0].startswith(COMMENT_MARKS))
    numeric = numeric and sample[0][0].isdigit()
    if numeric:
        sample, body = [row for row in sample if row[0].isdigit()], [r for r in body if r.cells[0].isdigit()]
    shape = Shape(dialect, width, first_line, header=tuple(header.cells[:width]) if header else None, numeric=numeric)
    title_rows = sum(r.line < top and not r.text.startswith(COMMENT_MARKS) for r in rows)
    return Layout(shape, titles or _default_names(sample, comments), has_header, sample, body, comments, title_rows)


def _first_lines(source: Source) -> tuple[str, bool]:
    lines: list[str] = []
    rows = size = 0
    for _, block in source.unreported().blocks():
        for found in re.finditer(rb".*\n", block):
            if rows >= SAMPLE_ROWS or (rows and size > (1 << 20 if rows > MOST_TITLE_ROWS else 4 << 20)):
                return "".join(lines), False
            lines.append(line := found[0].decode())
            size += len(line)
            rows += bool(line.strip()) and not is_plain_comment(line.rstrip())
            if not rows and size > 4 << 20:
                raise source.error("The file starts with over 4 MB of comments and blank lines. Remove them.")
    return "".join(lines), True


def _starts_with_counts(source: Source, body: list[Record], is_whole: bool) -> bool:
    """Whether the first row gives the numbers of vertices and edges, or one of them, and the other rows bear it out."""
    first, *others = (row.cells for row in body)
    ids = {cell for row in others for cell in row[:2]}
    if source.options.header is not None or len(others) < 2 or len(first) > 3 or len(others[0]) < 2:
        return False
    if source.upload.part == "vertices" or not all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in first):
        return False
    counts, is_edge_too = list(map(int, first)), len(first) == len(others[0])
    top = max(int(id) if re.fullmatch(r"[0-9]{1,18}", id) else len(ids) for id in ids)
    fits_vertices = top <= max(counts[:2]) and (not is_whole or max(counts[:2]) <= 2 * len(ids) or len(counts) == 3)
    if len(counts) == 1:
        is_borne_out = fits_vertices or counts[0] == len(others) or not is_whole
    elif (
        not fits_vertices
        or top > counts[0]
        or counts[-1] < len(others)
        or (len(counts) == 3 and counts[0] != counts[1])
    ):
        is_borne_out = False
    elif is_whole:
        is_borne_out = counts[-1] == len(others)
    else:
        blocks = source.unreported().blocks()
        is_borne_out = counts[-1] + 1 == sum(len(re.findall(rb"(?m)^[ \t]*[^\s#%]", block)) for _, block in blocks)
    said = f"The first row, {shown(body[0].text)},"
    if is_borne_out and is_edge_too and len(others) < ENOUGH_ROWS:
        advice = hinted("if so, use {header=true}. If it is an edge, use {header=false}.")
        raise source.ambiguous(f"{said} may count the vertices and edges; " + advice, body[0].line)
    if is_borne_out:
        source.note(hinted("{} was taken to count vertices or edges. If it is an edge, use {header=false}.", said))
    return is_borne_out


def _headless_width(body: list[Record]) -> int:
    """The usual width, or more where some rows add numbers such as a weight."""
    counts = Counter(len(row.cells) for row in body if len(row.cells) > 1) or Counter([1])
    usual = max(counts, key=lambda width: (counts[width], -width))
    wider = [row.cells for row in body if len(row.cells) > usual]
    numbers_added = wider and all(NUMBER.fullmatch(cell) for row in wider for cell in row[usual:])
    return max(map(len, wider)) if numbers_added and len(wider) > 1 else usual


def _default_names(sample: list[list[str]], comments: list[str]) -> list[str]:
    titles = [f"column_{number}" for number in range(1, len(sample[0]) + 1)]
    if len(titles) > 2 and all(row[1] in _ARROWS and row[2] != "-" for row in sample):
        return ["source", ":IGNORE", "target", *titles[3:]]
    thirds = [row[2] for row in sample if len(row) > 2 and row[2]]
    if 2 * sum(bool(NUMBER.fullmatch(third)) for third in thirds) > len(thirds):
        titles[2] = "weight"
    if len(titles) > 1 and konect_kind(comments):
        titles[:4] = ["source", "target", *titles[2:3], "timestamp"][: len(titles)]
    return titles


def konect_kind(comments: list[str]) -> str | None:
    found = re.match(r"%\s*(sym|asym|bip)\b", comments[0]) if comments else None
    return found[1] if found else None
