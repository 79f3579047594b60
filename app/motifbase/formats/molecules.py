"""Molecules as graphs, by RDKit. Hosts and patterns both come through here, so they agree on what is aromatic."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from motifbase.formats.graph_json import check_fields
from motifbase.formats.input.source import shown
from motifbase.model.atoms import ELEMENTS, atom_state
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.graph import Graph, Properties, Vertex

QUERY_FAULT = (
    "has a query atom or bond, as in SMARTS, which stands for several kinds. Give each its element or type, or write "
    "the choice as pattern text: (a:C|N)-[:single|double]-(b)"
)
# SMILES writes these without brackets, unless there is more to say of them.
_ORGANIC = "B", "C", "N", "O", "P", "S", "F", "Cl", "Br", "I"
_ATOM = re.compile(r"\[[^][]*+\]|[A-Zbcnops*]")
# Of SMILES in a request, which no process of its own bounds. A ring of 10,000 takes RDKit nearly 3 GB.
_MOST_ATOMS = 2000


def require_rdkit() -> Any:
    try:
        from rdkit import Chem
    except ImportError:
        raise InvalidInput(
            "SMILES and SDF are read by RDKit, which is not installed. Install Motifbase with its extra `chemistry`."
        ) from None
    return Chem


def from_smiles(text: str) -> Any:
    chem = require_rdkit()
    # RDKit would read [#6] as a carbon without hydrogens.
    if re.search(r"\[\d*#", text):
        raise InvalidInput(f"{shown(text)} {QUERY_FAULT}.")
    options = chem.SmilesParserParams()
    options.sanitize = options.parseName = options.removeHs = False
    return _perceived(lambda: chem.MolFromSmiles(text, options) if text.isascii() else None, shown(text), "SMILES")


def from_block(text: str) -> Any:
    """A molfile's text."""
    return _perceived(lambda: require_rdkit().MolFromMolBlock(text, sanitize=False), "The molecule", "as a molfile")


def atoms_of(molecule: Any) -> Iterator[tuple[str, str, Properties]]:
    """Each atom's number from 1, its element and its properties."""
    for index in range(molecule.GetNumAtoms()):
        atom = molecule.GetAtomWithIdx(index)
        properties = {"aromatic": atom.GetIsAromatic(), "hydrogens": atom.GetTotalNumHs()}
        if charge := atom.GetFormalCharge():
            properties["charge"] = charge
        if isotope := atom.GetIsotope():
            properties["isotope"] = isotope
        # A transition metal has no usual valence, and RDKit only says whether its electrons are odd in number.
        if (unpaired := atom.GetNumRadicalElectrons()) and _usual_valence(atom) >= 0:
            properties["radical"] = unpaired + 1
        yield str(index + 1), atom.GetSymbol(), properties


def bonds_of(molecule: Any) -> Iterator[tuple[str, str, str]]:
    for index in range(molecule.GetNumBonds()):
        bond = molecule.GetBondWithIdx(index)
        yield str(bond.GetBeginAtomIdx() + 1), str(bond.GetEndAtomIdx() + 1), bond.GetBondType().name.lower()


def perceive(atoms: dict[str, tuple[str, Properties]], bonds: list[tuple[str, str, str]]) -> list[tuple[str, str, str]]:
    """A drawn molecule's bonds as SMILES would give them. Its atoms all stay, and gain `aromatic`."""
    chem = require_rdkit()
    types = [chem.BondType.names.get(kind.upper(), chem.BondType.DATIVE) for *_, kind in bonds]

    def drawn() -> Any:
        molecule, index = chem.RWMol(), {}
        for id, (element, properties) in atoms.items():
            symbol = "H" if element in ("D", "T") else element if element in ELEMENTS else "*"
            atom, state = chem.Atom(symbol), atom_state(element, properties)
            atom.SetFormalCharge(state.get("charge", 0))
            atom.SetNumRadicalElectrons({1: 2, 2: 1, 3: 2}.get(state.get("radical", 0), 0))
            if "mass_difference" in state:
                properties["isotope"] = chem.GetPeriodicTable().GetMostCommonIsotope(symbol) + state["mass_difference"]
            index[id] = molecule.AddAtom(atom)
        for (one, other, _), kind in zip(bonds, types, strict=True):
            molecule.AddBond(index[one], index[other], kind)
        return molecule

    molecule = _perceived(drawn, "The molecule", "to RDKit", keep_hydrogens=True)
    for (_, properties), (_, _, found) in zip(atoms.values(), atoms_of(molecule), strict=True):
        properties.update({name: found[name] for name in ("aromatic", "charge") if name in found})
    return [
        (one, other, written if found == kind.name.lower() else found)
        for (one, other, written), kind, (*_, found) in zip(bonds, types, bonds_of(molecule), strict=True)
    ]


def pattern_object(smiles: Any) -> dict[str, Any]:
    """`*` is any atom."""
    molecule, vertices = _from_field(smiles), []
    for (id, element, properties), atom in zip(atoms_of(molecule), molecule.GetAtoms(), strict=True):
        where = {name: {"eq": value} for name, value in atom_state(element, properties).items()}
        # Brackets that are there for another reason, as in [O-] or [Si], leave the atom's other bonds open.
        has_other_reason = element not in _ORGANIC or where.keys() - {"radical"} or atom.GetAtomMapNum()
        if has_other_reason and not properties["hydrogens"]:
            where.pop("radical", None)
        vertices.append({"id": id, "label": None if element == "*" else element, "where": where})
    return {"vertices": vertices, "edges": [edge | {"directed": False} for edge in _edge_objects(molecule)]}


def member_object(given: dict[str, Any]) -> dict[str, Any]:
    """From one that has `smiles` in place of its vertices and edges."""
    check_fields(given, ("name", "properties", "smiles"), "A member with `smiles`")
    molecule, properties = _from_field(given["smiles"]), given.get("properties") or {}
    return {
        "name": given.get("name"),
        "properties": {"smiles": given["smiles"]} | properties if isinstance(properties, dict) else properties,
        "vertices": [{"id": id, "label": element, "properties": data} for id, element, data in atoms_of(molecule)],
        "edges": _edge_objects(molecule),
    }


def with_radicals(member: Graph, smiles: Any) -> Graph:
    """Earlier releases stored no `radical`. It is in the member's SMILES, if that still describes its atoms."""
    if isinstance(smiles, str) and "[" in smiles:
        with suppress(InvalidInput):
            atoms = {atom[0]: Vertex(*atom) for atom in atoms_of(from_smiles(smiles))}
            if _but_for_radicals(atoms.values()) == _but_for_radicals(member.vertices):
                return replace(member, vertices=tuple(atoms[vertex.id] for vertex in member.vertices))
    return member


def _but_for_radicals(atoms: Iterable[Vertex]) -> dict[str, Any]:
    return {atom.id: (atom.label, atom.properties | {"radical": None}) for atom in atoms}


def _usual_valence(atom: Any) -> int:
    return int(require_rdkit().GetPeriodicTable().GetDefaultValence(atom.GetAtomicNum()))


def _has_query(molecule: Any) -> bool:
    """A query for any atom is `*`, and one that adds to an element only says how many hydrogens or bonds it has."""
    return molecule.HasQuery() and (
        any(bond.HasQuery() for bond in molecule.GetBonds())
        or any(atom.HasQuery() and re.search("AtomOr|!=", atom.DescribeQuery()) for atom in molecule.GetAtoms())
    )


def _from_field(smiles: Any) -> Any:
    if not isinstance(smiles, str) or not smiles.strip():
        raise InvalidInput('"smiles" must be text, such as "c1ccccc1".')
    if _ATOM.subn("", smiles, _MOST_ATOMS + 1)[1] > _MOST_ATOMS:
        raise TooLarge(f'"smiles" has more than {_MOST_ATOMS:,} atoms. Give its vertices and edges instead.')
    return from_smiles(smiles.strip())


def _edge_objects(molecule: Any) -> list[dict[str, Any]]:
    return [{"source": one, "target": other, "label": kind} for one, other, kind in bonds_of(molecule)]


def _perceived(parse: Callable[[], Any], name: str, form: str, keep_hydrogens: bool = False) -> Any:
    """With its aromatic rings found, and without the hydrogens that can be left implicit."""
    chem = require_rdkit()
    from rdkit import rdBase

    with rdBase.BlockLogs():
        try:
            if (molecule := parse()) is None:
                raise InvalidInput(f"{name} is not valid {form}.")
            if _has_query(molecule):
                raise InvalidInput(f"{name} {QUERY_FAULT}.")
            if not keep_hydrogens and molecule.GetNumHeavyAtoms() < molecule.GetNumAtoms():
                return chem.RemoveHs(molecule)
            chem.SanitizeMol(molecule)
        except (ValueError, RuntimeError) as reason:
            cause = " ".join(str(reason).split())[:200].rstrip(".")
            raise InvalidInput(f"{name} is not valid {form}: {cause}.") from None
    return molecule
