"""Works out what separates a table's fields, and whether quotes enclose them."""

import re

from motifbase.formats.input.source import Source, shown
from motifbase.formats.readers.tables.text.header import MOST_TITLE_ROWS, names_columns
from motifbase.formats.readers.tables.text.records import WHITESPACE, Dialect, is_plain_comment, is_row, usual_width
from motifbase.model.messages import hinted

_DELIMITERS = ("\t", ";", "|", ",")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}


def find_dialect(source: Source, text: str) -> Dialect:
    chosen = "," if source.upload.archive == "xlsx" else source.options.delimiter
    if not chosen and (hint := re.match(r'"?sep=([ -~\t])"?\n', text)):
        chosen = hint[1]
    if not chosen:
        return _likeliest_dialect(source, text)
    delimiter = _DELIMITER_NAMES.get(chosen.lower(), chosen)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise source.error(
            hinted("{delimiter} must be one ASCII character, `tab` or `space`, not {}.", shown(chosen)),
            code="invalid_option",
        )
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
        rows = [r for r in dialect.records(text) if any(r.fields or ()) and is_row(r)]
        split = [r for r in rows if len(r.cells) > 1]
        if not split:
            continue
        width = usual_width(split)
        even = sum(len(r.cells) == width for r in split) / len(rows)
        named = 2 * len(split) > len(rows) and any(names_columns(source, r) for r in split[:MOST_TITLE_ROWS])
        if delimiter == WHITESPACE:
            numbers = all(re.fullmatch(r"[-+.eE\d \t]+", r.text) and "\t\t" not in r.text for r in rows)
            mixed = numbers and any(re.search(r"\d +[-\d]", r.text) for r in rows)
            mixed = mixed or all(re.fullmatch(r"\d+ +\d+( +-?\d+(,\d+)?)*", r.text) for r in rows)
            # Another delimiter may occur within the fields of a header that has none.
            named = named and (not scores or (even > 0.9 and not any(mark in split[0].text for mark in _DELIMITERS)))
            scores[dialect] = (named, 2 if mixed else 0.55 * even, 0, 0)
        else:
            scores[dialect] = (named, round((even + len(split) / len(rows)) / 2, 1), delimiter == "\t", width)
    best = max(scores, key=scores.__getitem__, default=Dialect(","))
    # A list of names, some with spaces, is not a table.
    if source.upload.part == "vertices" and scores and not scores[best][0] and scores[best][1] < 0.55:
        return Dialect("\t", "needed")
    return best
