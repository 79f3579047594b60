import sys

import pytest

from tests.formats import samples
from tests.formats.reader import read, refusal

VERSIONS = pytest.mark.parametrize("text", [samples.MOLFILE, samples.MOLFILE_V3000], ids=["V2000", "V3000"])


@VERSIONS
@pytest.mark.parametrize("has_rdkit", [True, False])
def test_atoms_and_bonds(text, has_rdkit, monkeypatch):
    atoms = {
        "1": ("C", {"x": 0, "y": 1.5, "z": 0}),
        "2": ("O", {"x": 1, "y": -1234.5678, "z": 0}),
        "3": ("O", {"x": 2, "y": 0, "z": 0, "charge": -1}),
    }
    if has_rdkit:
        atoms = {id: (element, properties | {"aromatic": False}) for id, (element, properties) in atoms.items()}
    else:
        monkeypatch.setitem(sys.modules, "rdkit", None)
    assert read(text).graph == (atoms, [("1", "2", "double", {}), ("1", "3", "single", {})], False, False)


def test_numbers_that_run_together():
    atoms = "    0.0000    0.0000    0.0000 N   0  3\n" * 120
    bonds = "".join(f"{n:3}{n + 1:3}  4  0\n" for n in range(1, 120))
    found = read(f"chain\n\n\n120119  0  0  0  0  0  0  0  0999 V2000\n{atoms}{bonds}M  END\n")
    assert found.edges == [(str(n), str(n + 1), "aromatic", {}) for n in range(1, 120)]
    assert found.vertices["120"][1]["charge"] == 1
    assert "stored as they are written" in found.report.warnings[0]


@VERSIONS
def test_an_sd_file_may_hold_one_molecule(text):
    record = text + "> <name>\nacetate\n\n$$$$\n"
    assert (read(record).graph, len(read(record).report.warnings)) == (read(text).graph, 1)
    assert "several graphs" in refusal(record * 2).detail


@VERSIONS
def test_a_file_cut_after_any_line_is_refused(text):
    lines = text.splitlines(keepends=True)
    for end in range(4, len(lines)):
        assert "truncated" in refusal("".join(lines[:end])).detail
