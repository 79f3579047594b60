"""Atoms: vertices whose one label is an element. Their charge, isotope and radical count as their label does."""

from collections.abc import Mapping
from typing import Any

from motifbase.model.labels import LabelSet

# With D and T for hydrogen's isotopes, and * for any atom
_SYMBOLS = (
    "H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr Rb Sr Y Zr Nb "
    "Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au "
    "Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts "
    "Og D T *"
)
ELEMENTS = frozenset(_SYMBOLS.split())
# The values that an atom can have. As in a molfile, `radical` is the spin multiplicity: 2 for one unpaired electron.
_RANGES = {
    "charge": range(-15, 16),
    "isotope": range(1, 1000),
    "mass_difference": range(-3, 5),
    "radical": range(1, 10),
}
STATE_PROPERTIES = tuple(_RANGES)
# Between an element and its state, where a comparison joins them into one label. No stored label has a NUL.
STATE_MARK = "\0\0"


def atom_state(label: LabelSet | None, properties: Mapping[str, Any]) -> dict[str, int]:
    """What sets it apart from a plain atom of its element. Empty for a vertex that is no atom."""
    if label not in ELEMENTS:
        return {}
    values: dict[str, Any] = {name: properties.get(name) for name in _RANGES}
    state = {
        name: int(value) for name, value in values.items() if type(value) in (int, float) and value in _RANGES[name]
    }
    if "isotope" in state:
        state.pop("mass_difference", None)
    return {name: value for name, value in state.items() if value}
