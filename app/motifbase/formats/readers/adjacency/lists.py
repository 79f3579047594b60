"""Adjacency lists: a vertex and its neighbours on each line, as `a b c`, `a: b, c` or `a,"[b, c]"`."""

import re
from collections.abc import Iterator

from motifbase.formats.input.collector import Collector
from motifbase.formats.input.source import Source, shown
from motifbase.formats.readers.tables.text.layout import find_start
from motifbase.formats.readers.tables.text.rows import read_records
from motifbase.model.importing import Batch

_MARKED_HEAD = re.compile(r"(.+?)(?::(?!\S)|-+>|(?<=\d):(?=[\d\[]))(.*)")


def read(source: Source) -> Iterator[Batch]:
    start, collector = find_start(source), Collector(source)
    first = next((row.line for row in start.rows if not row.text.startswith("#")), 1)
    first = source.detected.get("first_line", first + bool(source.options.header))
    rows = [row for row in start.rows if row.line >= first]
    is_marked = marked_lists([row.text for row in rows]) is not None
    is_packed = packs_neighbours([row.cells for row in rows])
    has_commas = any(re.search("[,;|]", row.text if is_marked else row.cells[-1]) for row in rows)
    for record in read_records(source, start.dialect, first):
        head, *others = record.cells
        if is_marked:
            found = _MARKED_HEAD.fullmatch(record.text.strip())
            head, others = (found[1].strip(), unpacked(found[2], has_commas)) if found else ("", [])
        elif is_packed:
            others = [name for cell in others for name in unpacked(cell, has_commas)]
        if not head:
            source.reject(f"{shown(record.text)} does not start with a vertex.", record.line)
            continue
        collector.labelled_vertex(head, None, {}, record.line)
        for neighbor in filter(None, others):
            if neighbor == "#":
                break
            collector.labelled_edge(head, neighbor, None, {})
        yield from collector.when_full()
    yield from collector.finish()


def marked_lists(lines: list[str]) -> dict[str, str] | None:
    """What follows each head, if every line is like `a: b c` or `a -> b c`."""
    found = [_MARKED_HEAD.fullmatch(line.strip()[:1000]) for line in lines[:100]]
    lists = {
        each[1].strip(): each[2] for each in found if each and not re.search(r"[,;\t]", each[1]) and ":" not in each[2]
    }
    return lists if lists and len(lists) == len(found) else None


def packs_neighbours(rows: list[list[str]]) -> bool:
    """Whether the second of two columns holds lists of what the first holds."""
    if not rows or max(map(len, rows)) != 2:
        return False
    heads, cells = {row[0] for row in rows}, [row[1] for row in rows if row[1:]]
    has_commas = any(re.search("[,;|]", cell) for cell in cells)
    several = [names for cell in cells if cell not in heads and len(names := unpacked(cell, has_commas)) > 1]
    known = sum(all(name in heads or (name.isdigit() and rows[0][0].isdigit()) for name in names) for names in several)
    some = sum(not heads.isdisjoint(names) for names in several)
    is_list = known if not has_commas or len(rows) > 20 else max(known, some)
    return len(heads) == len(rows) and 2 * is_list > len(several) and 5 * len(several) >= len(cells) and some > 0


def unpacked(text: str, has_commas: bool) -> list[str]:
    inner = text.strip().lstrip("[({").rstrip("])}")
    names = re.split("[,;|]", inner) if has_commas else inner.split()
    return [bare for name in names if (bare := name.strip().strip("'\""))]
