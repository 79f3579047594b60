"""What the readers of SMILES and SDF share."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from motifbase.formats import molecules
from motifbase.formats.cells.columns import with_settled_columns
from motifbase.formats.input.members import MemberCollector, Roll
from motifbase.formats.input.source import Source
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import Properties
from motifbase.model.importing import Batch
from motifbase.model.messages import hinted


class Entry(NamedTuple):
    line: int
    text: str
    name: str | None
    properties: Properties


def batches_of(
    source: Source, roll: Roll | None, entries: Callable[[Source], Iterable[Entry]], parse: Callable[[str], Any]
) -> Iterator[Batch]:
    return with_settled_columns(lambda each: _read(each, roll, entries(each), parse), are_typed=False)(source)


def _read(source: Source, roll: Roll | None, entries: Iterable[Entry], parse: Callable[[str], Any]) -> Iterator[Batch]:
    molecules.require_rdkit()
    source.directed, collector = False, MemberCollector(source, roll)
    for line, text, name, fields in entries:
        try:
            molecule = parse(text)
        except InvalidInput as refusal:
            collector.reject(refusal.detail, line)
            continue
        collector.begin(name, fields, line)
        if not roll and fields.keys() - {"smiles"}:
            source.warn(hinted("The molecule's data fields were left out. With {collection=true} they are kept."))
        for id, element, properties in molecules.atoms_of(molecule):
            collector.labelled_vertex(id, element, properties, line)
        for one, other, kind in molecules.bonds_of(molecule):
            collector.labelled_edge(one, other, kind, {})
        yield from collector.when_full()
    yield from collector.finish()
