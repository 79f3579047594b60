"""SMILES: a molecule and its name on each line, or a table that has a column of SMILES."""

import re
from collections.abc import Iterator

from motifbase.formats import molecules
from motifbase.formats.input.lookalikes import smiles_header
from motifbase.formats.input.members import Roll
from motifbase.formats.input.source import Source, shown
from motifbase.formats.readers.collections.molecules import Entry, batches_of
from motifbase.formats.readers.tables.text.records import Dialect
from motifbase.formats.readers.tables.text.rows import read_records
from motifbase.formats.values import number_or_text
from motifbase.model.graph import Properties
from motifbase.model.importing import Batch

# ChemAxon's extension may stand between bars.
_LINE = re.compile(r"([^\s,]+(?: \|[^|]*\|)?)[\s,]*(.*)")
# Best first
_NAME_COLUMNS = r"(?i)(mol(ecule)?|compound)?[ _]?name|title", r"(?i)(.*[ _])?id|[a-z]+id(?<!cid)|cid"


def read_members(source: Source, roll: Roll | None) -> Iterator[Batch]:
    return batches_of(source, roll, _entries, molecules.from_smiles)


def _entries(source: Source) -> Iterator[Entry]:
    return _rows(source, *header) if (header := smiles_header(source.sample)) else _lines(source)


def _lines(source: Source) -> Iterator[Entry]:
    for line, text in source.lines(("#",)):
        found = _LINE.fullmatch(text)
        smiles, rest = found.groups() if found else (text, "")
        name, *others = rest.split("\t")
        fields: Properties = {f"column_{n}": number_or_text(cell) for n, cell in enumerate(others, 3) if cell}
        yield Entry(line, smiles, name.strip(), {"smiles": smiles} | fields)


def _rows(source: Source, delimiter: str, column: int) -> Iterator[Entry]:
    records = read_records(source, Dialect(delimiter), 1)
    names = [name or f"column_{n}" for n, name in enumerate(next(records).cells, 1)]
    named = (n for pattern in _NAME_COLUMNS for n, name in enumerate(names) if re.fullmatch(pattern, name))
    name_column = next(named, None)
    source.detected.update(smiles=names[column], name=None if name_column is None else names[name_column])
    for record in records:
        cells = record.cells + [""] * (len(names) - len(record.cells))
        if delimiter == " ":
            # A name may have spaces.
            cells[len(names) - 1 :] = [" ".join(cells[len(names) - 1 :])]
        if any(cells[len(names) :]) or not cells[column]:
            source.reject(f"{shown(record.text)} is not a row of {len(names)} fields with a molecule.", record.line)
            continue
        others = (n for n in range(len(names)) if n not in (column, name_column) and cells[n])
        fields = {"smiles": cells[column]} | {names[n]: number_or_text(cells[n]) for n in others}
        yield Entry(record.line, cells[column], None if name_column is None else cells[name_column], fields)
