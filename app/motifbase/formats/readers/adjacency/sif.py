"""Cytoscape's simple interaction format: `source relation target...` on each line, or a vertex alone."""

from collections.abc import Iterator

from motifbase.formats.input.collector import Collector
from motifbase.formats.input.source import Source, shown
from motifbase.formats.readers.tables.columns.pairs import find_ends
from motifbase.formats.readers.tables.text.layout import find_start
from motifbase.formats.readers.tables.text.records import WHITESPACE, Dialect
from motifbase.formats.readers.tables.text.rows import read_records
from motifbase.model.importing import Batch


def read(source: Source) -> Iterator[Batch]:
    # Where a file has tabs, names may have spaces.
    has_tabs = any("\t" in line.strip() for line in source.sample.split("\n"))
    dialect = Dialect("\t", "needed") if has_tabs else Dialect(WHITESPACE)
    if source.options.delimiter or not (has_tabs or " " in source.sample) or "first_line" in source.detected:
        dialect = find_start(source).dialect
    collector, header = Collector(source), source.options.header
    for position, record in enumerate(read_records(source, dialect, source.detected.get("first_line", 1))):
        head, *others = (cell for cell in record.cells if cell)
        if not position and (header or (header is None and find_ends(record.cells) == (0, 2) and _is_plain(head))):
            source.drop("title rows")
        elif len(others) == 1 or head != record.cells[0]:
            source.reject(f"{shown(record.text)} is not a source, a relation and its targets.", record.line)
        elif not others:
            collector.labelled_vertex(head, None, {}, record.line)
        else:
            for target in others[1:]:
                collector.labelled_edge(head, target, others[0], {})
        yield from collector.when_full()
    yield from collector.finish()


def _is_plain(name: str) -> bool:
    """`node1` and `nodeA` are usual names of vertices here."""
    return name.isalpha() and name[1:].islower()
