"""SD files: molfiles, each followed by its data fields and `$$$$`."""

import re
from collections.abc import Iterator

from motifbase.formats import molecules
from motifbase.formats.input.members import Roll
from motifbase.formats.input.source import Source
from motifbase.formats.readers.collections.molecules import Entry, batches_of
from motifbase.formats.values import number_or_text
from motifbase.model.importing import Batch

_END = re.compile(r"^M  END.*\n", re.MULTILINE)
# A value runs to the next blank line.
_FIELD = re.compile(r"^>[^<\n]*(?:<(.*)>)?.*\n((?:.+\n)*)", re.MULTILINE)


def read_members(source: Source, roll: Roll | None) -> Iterator[Batch]:
    return batches_of(source, roll, _entries, molecules.from_block)


def _entries(source: Source) -> Iterator[Entry]:
    line, rest = 1, ""
    for _, block in source.blocks():
        *records, rest = re.split(r"(?m)^\$\$\$\$.*\n", rest + block.decode())
        for record in records:
            yield _entry(source, record, line)
            line += record.count("\n") + 1
        source.check_length(len(rest), line)
    if rest.strip():
        yield _entry(source, rest, line)


def _entry(source: Source, record: str, line: int) -> Entry:
    end = found.end() if (found := _END.search(record)) else len(record)
    fields = enumerate(_FIELD.findall(record, end), 1)
    properties = {name or f"field_{n}": number_or_text(value.strip()) for n, (name, value) in fields if value.strip()}
    # A lone molfile's title is often blank, or the same in all files.
    is_lone = not source.is_alone and source.path.suffix.lower() == ".mol"
    title = record.partition("\n")[0].strip()
    if is_lone and title:
        properties.setdefault("title", title)
    return Entry(line, record[:end], source.path.stem if is_lone else title, properties)
