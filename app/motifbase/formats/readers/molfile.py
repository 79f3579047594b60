"""One molecule in a molfile, V2000 or V3000. Atoms are labelled by element and bonds by type."""

import re
from collections.abc import Iterator
from importlib.util import find_spec
from itertools import islice
from typing import NamedTuple

from motifbase.formats import molecules
from motifbase.formats.input.collector import Collector
from motifbase.formats.input.counts import whole_number
from motifbase.formats.input.source import Source, shown
from motifbase.formats.values import parse_number
from motifbase.model.errors import InvalidInput, MotifbaseError
from motifbase.model.graph import Properties
from motifbase.model.importing import Batch

_BONDS = {"1": "single", "2": "double", "3": "triple", "4": "aromatic", "9": "coordination", "10": "hydrogen"}
_QUERY_BONDS, _QUERY_ATOM = ("5", "6", "7", "8"), re.compile(r"[AQXM]H?|L|(NOT )?\[.*")
_CHARGES = {"1": 3, "2": 2, "3": 1, "5": -1, "6": -2, "7": -3}
_ATOM_FIELDS = {"CHG": "charge", "ISO": "isotope", "MASS": "isotope", "RAD": "radical"}
# Wide coordinates run together.
_ATOM = re.compile(r"(-?\d*\.\d{4}|\S+)\s*(-?\d*\.\d{4}|\S+)\s*(-?\d*\.\d+|\S+)\s+(\S+)(?:\s+(\S+))?(?:\s+(\S+))?.*")

Lines = Iterator[tuple[int, str]]


class _Molecule(NamedTuple):
    # An element and properties for each atom's number
    atoms: dict[str, tuple[str, Properties]]
    # The line, the two atoms and the type
    bonds: list[tuple[int, str, str, str]]


def read(source: Source) -> Iterator[Batch]:
    source.directed = False
    # The three lines above the counts are free text, and an editor may have dropped the blank ones.
    start = list(islice(source.unreported().lines(blanks=True), 9))
    stamped = (numbered for numbered in start if re.fullmatch(r"[ \d]{4,}V[23]000", numbered[1]))
    first, counts = next(stamped, start[3] if len(start) > 3 else (1, ""))
    lines = (numbered for numbered in source.lines() if numbered[0] > first)
    molecule = _read_v3000(source, lines) if counts.endswith("V3000") else _read_v2000(source, lines, first, counts)
    _check_rest(source, lines)
    if any(_QUERY_ATOM.fullmatch(element) for element, _ in molecule.atoms.values()):
        raise source.error(f"The molecule {molecules.QUERY_FAULT}.")
    collector, bonds = Collector(source), []
    for line, one, other, kind in molecule.bonds:
        if kind in _QUERY_BONDS:
            raise source.error(f"The molecule {molecules.QUERY_FAULT}.", line)
        if kind in _BONDS and {one, other} <= molecule.atoms.keys():
            bonds.append((one, other, _BONDS[kind]))
        else:
            source.reject("The bond names an atom that the file lacks, or has an unknown type.", line)
    try:
        bonds = molecules.perceive(molecule.atoms, bonds) if find_spec("rdkit") else bonds
    except InvalidInput as refusal:
        source.warn(refusal.detail + " Its bonds are stored as they are written.")
    for number, (element, properties) in molecule.atoms.items():
        collector.labelled_vertex(number, element, properties, None)
    for bond in bonds:
        collector.labelled_edge(*bond, {})
    yield from collector.finish()


def _read_v2000(source: Source, lines: Lines, first: int, counts: str) -> _Molecule:
    atom_count, bond_count = (whole_number(field) for field in _fields(counts, 2))
    if atom_count is None or bond_count is None:
        raise source.error(f"Expected the numbers of atoms and bonds, but found {shown(counts)}.", first)
    molecule = _Molecule({}, [])
    for line, text in islice(lines, atom_count):
        if not (found := _ATOM.fullmatch(text[:200])):
            raise _unexpected(source, "an atom", text, line)
        properties = _position(source, found.groups()[:3], text, line)
        properties |= (
            {"charge": _CHARGES[found[6]]} if found[6] in _CHARGES else {"radical": 2} if found[6] == "4" else {}
        )
        properties |= {"mass_difference": shift} if (shift := parse_number(found[5] or "0")) else {}
        molecule.atoms[str(len(molecule.atoms) + 1)] = found[4], properties
    for line, text in islice(lines, bond_count):
        one, other, kind = _fields(text, 3)
        molecule.bonds.append((line, one, other, kind))
    superseded = {"charge", "radical"}
    for line, text in lines:
        words = text.split()
        if words == ["M", "END"]:
            return molecule
        if words[:2] == ["M", "ALS"]:
            raise source.error(f"The molecule {molecules.QUERY_FAULT}.", line)
        if words[0] == "M" and words[1:2] and (name := _ATOM_FIELDS.get(words[1])):
            # One such line overrides the charges and radicals of the whole atom block.
            if name in superseded:
                for _, properties in molecule.atoms.values():
                    for each in superseded:
                        properties.pop(each, None)
                superseded = set()
            for number, value in zip(words[3::2], words[4::2], strict=False):
                if number not in molecule.atoms or parse_number(value) is None:
                    raise _unexpected(source, "numbers of atoms with their values", text, line)
                molecule.atoms[number][1][name] = parse_number(value)
    raise source.error("The molfile ends before `M  END`, so it may be truncated. Fetch it again.")


def _read_v3000(source: Source, lines: Lines) -> _Molecule:
    molecule, blocks, counts, joined = _Molecule({}, []), list[str](), None, ""
    for line, text in lines:
        if text.split() == ["M", "END"] and counts == [str(len(molecule.atoms)), str(len(molecule.bonds))]:
            return molecule
        joined += re.sub(r"^M\s+V30 ?", "", text)
        if joined.endswith("-"):
            joined = joined[:-1]
            continue
        words, joined = re.findall(r'"[^"]*"|NOT \[\S*|\S+', joined) or [""], ""
        if words[0] in ("BEGIN", "END"):
            blocks = blocks + words[1:2] if words[0] == "BEGIN" else blocks[:-1]
        elif blocks == ["CTAB"] and words[0] == "COUNTS":
            counts = words[1:3]
        elif blocks == ["CTAB", "ATOM"]:
            properties = _position(source, words[2:5], text, line)
            options = (word.partition("=") for word in words[6:])
            properties |= {
                _ATOM_FIELDS[key]: n for key, _, value in options if key in _ATOM_FIELDS and (n := parse_number(value))
            }
            molecule.atoms[words[0]] = words[1].strip('"') or "*", properties
        elif blocks == ["CTAB", "BOND"]:
            if len(words) < 4:
                raise _unexpected(source, "a bond", text, line)
            molecule.bonds.append((line, words[2], words[3], words[1]))
    raise source.error("The molfile lacks `M  END`, or some atoms or bonds that it declares. It may be truncated.")


def _check_rest(source: Source, lines: Lines) -> None:
    """An SD file may go on with data, and after `$$$$` with further molecules."""
    has_ended = False
    for line, text in lines:
        if has_ended or text.split() == ["M", "END"]:
            raise source.several_graphs(line)
        has_ended = text.startswith("$$$$")
        if text.startswith(">"):
            source.warn("The data fields below the molecule were left out.")


def _fields(text: str, count: int) -> list[str]:
    """Numbers three columns wide, which run together from 100 on. The line has lost its leading spaces."""
    words = text.split()[:count]
    if any(len(word) > 3 for word in words):
        text = " " * (-len(words[0]) % 3) + text
        words = [text[at : at + 3].strip() for at in range(0, 3 * count, 3)]
    return [word.lstrip("0") or word[:1] for word in words] + [""] * (count - len(words))


def _position(source: Source, words: tuple[str, ...] | list[str], text: str, line: int) -> Properties:
    numbers = [number for word in words if (number := parse_number(word)) is not None and abs(number) < 1e100]
    if len(numbers) < 3:
        raise _unexpected(source, "an atom", text, line)
    return dict(zip("xyz", map(float, numbers), strict=True))


def _unexpected(source: Source, what: str, text: str, line: int) -> MotifbaseError:
    return source.error(f"Expected {what}, but found {shown(text)}.", line)
