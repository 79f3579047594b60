"""A molecule that is a Python graph, as a pattern, asks for its atoms' charges, isotopes and radicals."""

import networkx as nx
import pytest

import motifbase


@pytest.mark.parametrize(("plain", "special"), [("CC(=O)O", "CC(=O)[O-]"), ("CC", "C[CH2]"), ("CC", "C[13CH3]")])
def test_a_molecule_finds_only_its_like(plain, special):
    plain, special = (motifbase.Graph(text.encode(), format="smiles") for text in (plain, special))
    assert [host.count(special, node_match=[]) for host in (plain, special)] == [0, 1]
    assert [motifbase.extension(host, special, node_match=[]).cost for host in (plain, special)] == [2, 0]


@pytest.mark.filterwarnings("error")
def test_a_charge_counts_without_being_named():
    ions = nx.Graph()
    ions.add_nodes_from((charge, {"label": "Fe", "charge": charge}) for charge in (2, 3))
    assert motifbase.Graph(ions).count(ions.subgraph([3])) == 1
