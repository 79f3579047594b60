"""A stored molecule, as a pattern, asks for its atoms' charges, isotopes and radicals."""

import pytest

from tests.api.test_molecules import SMILES, ask, holders, imported, member, stored  # noqa: F401


@pytest.mark.parametrize("name", ["acetate", "ferrous", "ethyl", "labelled"])
def test_a_member_or_a_graph_finds_only_its_like(client, name):
    expected = {each for each in SMILES if each in (name, f"{name} again")}
    assert holders(client, member(name)) == expected
    assert holders(client, imported(client, "alone", SMILES[name], format="smiles")) == expected


def test_an_extension_adds_the_charged_atom(client):
    answer = ask(client, "extension", host=member("acid"), pattern=member("acetate"))
    assert (answer["cost"], answer["add"]["vertices"][0]["properties"]) == (2, {"charge": -1})
    for host in (member("acetate again"), imported(client, "alone", SMILES["acetate"], format="smiles")):
        assert ask(client, "extension", host=host, pattern=member("acetate"))["cost"] == 0
