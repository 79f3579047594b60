"""Dense adjacency matrices in delimited text. Each entry that is not zero is an edge from its row to its column."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from motifbase.formats.input.collector import Collector
from motifbase.formats.input.source import Source, shown
from motifbase.formats.python_values import as_double
from motifbase.formats.readers.tables.columns.values import NO_VALUE
from motifbase.formats.readers.tables.text.header import MOST_TITLE_ROWS, count_titles
from motifbase.formats.readers.tables.text.layout import Start, find_start
from motifbase.formats.readers.tables.text.records import usual_width
from motifbase.formats.readers.tables.text.rows import read_records
from motifbase.formats.values import parse_value
from motifbase.model.importing import Batch
from motifbase.model.messages import hinted

Entry = int | float

_WEIGHED_ROWS = 60
_WORDS = dict.fromkeys([*NO_VALUE, "n/a", "0", "0.0", "False", "FALSE", "false"], 0)
_WORDS |= dict.fromkeys(["1", "True", "TRUE", "true"], 1)


class Outline(NamedTuple):
    first_line: int
    width: int
    column_names: list[str] | None
    has_row_names: bool
    # Whether rows and columns stand for the same vertices
    is_square: bool
    # Whether it could as well be a few edges with weights
    is_doubtful: bool = False


def read(source: Source) -> Iterator[Batch]:
    start = find_start(source)
    if not (outline := find_outline(start, is_matrix=True)):
        raise source.error("Expected a matrix: rows of numbers, perhaps with names above and before them.")

    def rows() -> Iterator[tuple[str | None, list[Entry]]]:
        for record in read_records(source, start.dialect, outline.first_line):
            cells = record.cells[outline.has_row_names :]
            entries = _entries(cells[: outline.width], source.options.decimal)
            name = record.cells[0] if outline.has_row_names else None
            if (
                entries is None
                or any(cells[outline.width :])
                or name == ""
                or (len(cells) < outline.width and not name)
            ):
                raise source.error(f"{shown(record.text)} is not a row of {outline.width} numbers.", record.line)
            yield name, entries

    yield from matrix_batches(source, rows(), outline.column_names, outline.is_square)


def matrix_batches(
    source: Source, rows: Iterable[tuple[str | None, Sequence[Entry]]], column_names: list[str] | None, is_square: bool
) -> Iterator[Batch]:
    """Vertices without names are numbered from 0. Where only the rows have names, the columns take them too."""
    collector, names, width = Collector(source), list[str | None](), 0
    entries: list[tuple[int, int, Entry]] = []
    prefixes = ("", "") if is_square else ("row:", "column:")
    for name, row in rows:
        entries += [(len(names), column, entry) for column, entry in enumerate(row) if entry]
        names.append(name)
        width = max(width, len(row), len(column_names or ()))
    if is_square and len(names) != width:
        raise source.error(f"The matrix has {len(names):,} rows and {width:,} columns, so it may be truncated.")
    tops = column_names or (names if is_square and names[0] else [str(number) for number in range(width)])
    lefts = names if names[0] else tops if is_square else [str(number) for number in range(len(names))]
    if len(set(lefts)) < len(lefts) or len(set(tops)) < len(tops) or (is_square and set(lefts) != set(tops)):
        raise source.error("The names of the matrix's rows and columns repeat, or do not agree.")
    if not is_square and set(lefts).isdisjoint(tops) and names[0] and column_names:
        prefixes = "", ""
    lefts, tops = [f"{prefixes[0]}{name}" for name in lefts], [f"{prefixes[1]}{name}" for name in tops]
    for name in lefts if is_square else lefts + tops:
        collector.labelled_vertex(name, None, {}, None)
    is_weighted = any(entry != 1 for *_, entry in entries)
    are_doubles = any(isinstance(entry, float) for *_, entry in entries)
    for row_number, column, entry in entries:
        entry = as_double(entry) if are_doubles else entry
        collector.labelled_edge(lefts[row_number], tops[column], None, {"weight": entry} if is_weighted else {})
        yield from collector.when_full()
    if source.options.directed is None:
        source.note(
            hinted("Each entry is an edge from its row to its column; {directed=false} reads them as undirected.")
        )
    yield from collector.finish()


def is_adjacency(rows: Sequence[Sequence[Entry]]) -> bool:
    """Whether the first rows of a square of numbers have a zero diagonal, are symmetric, or hold only 0 and 1."""
    seen = range(len(rows))
    is_symmetric = len(rows) > 3 and all(rows[i][j] == rows[j][i] for i in seen for j in range(i))
    return is_symmetric or not any(rows[i][i] for i in seen) or _is_binary(rows)


def find_outline(start: Start, is_matrix: bool = False) -> Outline | None:
    """`is_matrix` says that the user or an earlier look has decided it."""
    rows = start.rows[count_titles(start.rows, width := usual_width(start.rows)) :] if start.rows else []
    if len(rows) > 1 and len(rows[0].cells) < min(3, width) and set(rows[0].cells) == {str(width)}:
        rows = rows[1:]
    if len(rows) < 2 or (width < 3 and not is_matrix):
        return None
    # A delimiter may end every line.
    blank = int(not any(row.cells[-1] for row in rows) and len(rows[0].cells) > 2)
    cells, lines = [row.cells[: len(row.cells) - blank] or [""] for row in rows], [row.line for row in rows]
    if outline := _with_names(cells, lines[1], start.is_whole):
        return outline
    for has_top, has_left in ((False, False), (True, False), (False, True)):
        if (outline := _of_numbers(cells, lines, has_top, has_left, start, is_matrix)) and outline.is_square:
            return outline
    has_top, has_left = _entries(cells[0][-1:]) is None or not cells[0][0], _entries(cells[-1][:1]) is None
    return _of_numbers(cells, lines, has_top, has_left, start, is_matrix)


def _with_names(rows: list[list[str]], first_line: int, is_whole: bool) -> Outline | None:
    """A matrix whose rows are named as its columns are. A stray cell is a fault, and makes it nothing else."""
    head, left = rows[0], [row[0] for row in rows[1:]]
    # R writes no corner.
    corner, *top = head if len(head) >= max(map(len, rows)) else ["", *head]
    cells = [cell for row in rows[1:_WEIGHED_ROWS] for cell in row[1:]]
    if min(len(left), len(top)) < 2 or not _are_names(left) or not _are_names(top):
        return None
    is_complete = len(left) == len(top) or not is_whole
    is_agreed = set(left) <= set(top) and (not corner.isdigit() or len(top) > 3) and (is_complete or not corner)
    # R makes X1 and a.b of the columns 1 and a-b, and V1 of a column without a name.
    is_renamed = is_complete and top[: len(left)] == [_as_in_r(name) for name in left]
    if is_complete and not corner and len(top) > 2 and top[: len(left)] == [f"V{name}" for name in left]:
        is_renamed = len(top) > 3 or all(row[n : n + 1] == ["0"] for n, row in enumerate(rows[1:], 1))
    if (is_agreed or is_renamed) and 3 * sum(_entries([cell]) is None for cell in cells) <= len(cells):
        return Outline(first_line, len(top), top if is_agreed else None, True, True)
    return None


def _of_numbers(
    rows: list[list[str]], lines: list[int], has_top: bool, has_left: bool, start: Start, is_matrix: bool
) -> Outline | None:
    body = rows[has_top:]
    width = max(map(len, body[:MOST_TITLE_ROWS])) - has_left
    top, left = rows[0][-width:] if has_top else None, [row[0] for row in body] if has_left else None
    if width < 2 or (top and (len(top) < width or not _are_names(top))) or (left and not _are_names(left)):
        return None
    parsed = [_entries(row[has_left:]) for row in body[:_WEIGHED_ROWS]]
    entries = [row for row in parsed if row is not None and len(row) == width]
    if len(entries) < len(parsed):
        return None
    is_plain, names = _is_binary(entries), top or left
    if top and left:
        is_square = False
        is_two_mode = _entries(left) is None and (is_plain or (not rows[0][0] and width > 2))
    else:
        is_long_enough = len(body) == width if start.is_whole else MOST_TITLE_ROWS <= len(body) <= width
        is_named = not names or _entries(names) is None or (not left and names == [str(n) for n in range(width)])
        is_square = is_long_enough and is_named and (is_matrix or (width > 2 and (is_adjacency(entries) or width > 6)))
        is_two_mode = is_plain and width > 4 and not top
    if not (is_square or is_two_mode or is_matrix):
        return None
    is_doubtful = is_square and not is_plain and (width < 4 or not is_adjacency(entries))
    return Outline(lines[has_top], width, top, has_left, is_square, is_doubtful)


def _are_names(cells: list[str]) -> bool:
    return len(set(cells) - {""}) == len(cells)


def _as_in_r(name: str) -> str:
    return "X" * name[0].isdigit() + "".join(letter if letter.isalnum() or letter == "_" else "." for letter in name)


def _is_binary(rows: Sequence[Sequence[Entry]]) -> bool:
    return all(entry in (0, 1) for row in rows for entry in row)


def _entries(cells: Sequence[str], decimal: str | None = None) -> list[Entry] | None:
    """None unless all are numbers, or stand for none."""
    entries = []
    for cell in cells:
        entry = _WORDS[cell] if cell in _WORDS else parse_value(cell.replace(",", "" if decimal == "." else "."))
        if entry is None:
            return None
        entries.append(entry if entry == entry else 0)
    return entries
