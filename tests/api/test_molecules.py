"""Charge, isotope and radical tell molecules apart, wherever they are compared. Stereochemistry does not."""

import json

import pytest

import motifbase
from motifbase.formats import molecules
from tests.formats.samples import BENZENE, _molfile

SMILES = {
    "acid": "CC(=O)O",
    "acetate": "CC(=O)[O-]",
    "acetate again": "[O-]C(C)=O",
    "ferrous": "[Fe+2]",
    "ferric": "[Fe+3]",
    "ethane": "CC",
    "ethyl": "C[CH2]",
    "ethylidene": "C[CH]",
    "labelled": "C[13CH3]",
    "L-alanine": "C[C@H](N)C(=O)O",
    "D-alanine": "C[C@@H](N)C(=O)O",
    "benzene": "c1ccccc1",
    "copper": "[Cu]",
    "methylcopper": "C[Cu]",
}
UNLIKE = [
    ("acid", "acetate"),
    ("ferrous", "ferric"),
    ("ethane", "ethyl"),
    ("ethyl", "ethylidene"),
    ("ethane", "labelled"),
]
ALIKE = [("acetate", "acetate again"), ("L-alanine", "D-alanine")]


@pytest.fixture(scope="module", autouse=True)
def stored(client):
    lines = "".join(f"{smiles} {name}\n" for name, smiles in SMILES.items())
    client.put("/v1/graphs/all?collection=true&format=smiles", content=lines).raise_for_status()


def member(name, graph="all"):
    return {"graph": graph, "member": name}


def exported(client, name):
    return client.get("/v1/graphs/all/export", params={"member": name}).json()


def imported(client, name, text, **parameters):
    client.put(f"/v1/graphs/{name}", params={"replace": True, **parameters}, content=text).raise_for_status()
    return {"graph": name}


def ask(client, route, **body):
    return client.post(f"/v1/{route}", json=body).raise_for_status().json()


def holders(client, pattern):
    answer = client.post("/v1/graphs/all/search", json={"pattern": pattern}).raise_for_status()
    return {json.loads(line)["member"]["name"] for line in answer.text.splitlines()[:-1]}


@pytest.mark.parametrize("names", UNLIKE + ALIKE, ids=str)
@pytest.mark.parametrize("form", ["member", "object", "graph"])
def test_comparisons(client, names, form):
    left, right = (
        member(name)
        if form == "member"
        else exported(client, name)
        if form == "object"
        else imported(client, side, SMILES[name], format="smiles")
        for side, name in zip(("left", "right"), names, strict=True)
    )
    are_alike, size = names in ALIKE, len(exported(client, names[0])["vertices"])
    for algorithm in ("auto", "vf2"):
        assert ask(client, "isomorphism", left=left, right=right, algorithm=algorithm)["isomorphic"] == are_alike
    assert len({ask(client, "canonical-form", graph=each)["digest"] for each in (left, right)}) == 2 - are_alike
    assert (ask(client, "distance", left=left, right=right)["distance"] == 0) == are_alike
    lines = client.post("/v1/common-subgraphs", json={"left": left, "right": right, "maximum": True}).text.splitlines()
    assert len(json.loads(lines[0]).get("mapping", ())) == size - (not are_alike)


@pytest.mark.parametrize("names", UNLIKE + ALIKE, ids=str)
def test_the_library_agrees(client, names):
    left, right = (motifbase.Graph(SMILES[name].encode(), format="smiles") for name in names)
    for options in ({}, {"node_match": "aromatic"}):
        assert bool(motifbase.isomorphism(left, right, **options)) == (names in ALIKE)
    assert (motifbase.distance(left, right).distance == 0) == (names in ALIKE)
    assert motifbase.canonical_form(right).digest == ask(client, "canonical-form", graph=member(names[1]))["digest"]


@pytest.mark.parametrize(
    ("label", "properties", "counts"),
    [
        ("O", {"charge": -1.0}, True),
        ("C", {"mass_difference": 1}, True),
        ("O", {"charge": 0, "isotope": None, "hydrogens": 1}, False),
        ("O", {"charge": -0.42}, False),
        ("C", {"charge": 1200}, False),
        ("C", {"charge": "fraud", "radical": True, "isotope": [13]}, False),
        ("Invoice", {"charge": 2}, False),
        (None, {"charge": 2}, False),
    ],
)
def test_only_an_atoms_state_counts(client, label, properties, counts):
    left, right = ({"vertices": [{"id": "a", "label": label, "properties": each}, "b"]} for each in (properties, {}))
    assert ask(client, "isomorphism", left=left, right=right)["isomorphic"] != counts


def test_a_digest_that_rests_on_a_charge_says_so_by_its_prefix(client):
    digests = [ask(client, "canonical-form", graph=member(name))["digest"] for name in ("acid", "acetate")]
    assert [digest[:3] for digest in digests] == ["c1-", "c2-"]


def test_a_radical_that_was_not_stored_is_found_in_the_members_smiles(client):
    ethyl = molecules.member_object({"name": "ethyl", "smiles": "C[CH2]"})
    del ethyl["vertices"][1]["properties"]["radical"]
    imported(client, "earlier", json.dumps({"directed": False, "members": [ethyl]}), collection=True)
    for name, expected in (("ethyl", True), ("ethane", False)):
        assert ask(client, "isomorphism", left=member("ethyl", "earlier"), right=member(name))["isomorphic"] == expected


@pytest.mark.parametrize(
    ("smiles", "expected"),
    [
        ("C[CH2]", {"ethyl"}),
        ("[CH]C", {"ethylidene"}),
        ("C[O]", set()),
        ("[O-]", {"acetate", "acetate again"}),
        ("[13C]", {"labelled"}),
        ("[Fe+3]", {"ferric"}),
        ("[Cu]", {"copper", "methylcopper"}),
    ],
)
def test_a_pattern_in_smiles_asks_for_a_radical_where_it_spells_one(client, smiles, expected):
    assert holders(client, {"smiles": smiles}) == expected


def test_a_molfile_is_the_molecule_that_its_smiles_is(client):
    nitro = _molfile("", "CNOO", [(1, 2, 1), (2, 3, 2), (2, 4, 2)])
    ethane = _molfile("", "CC", [(1, 2, 1)]).removesuffix("M  END\n")
    for text, smiles in (
        (BENZENE, "c1ccccc1"),
        (nitro, "C[N+](=O)[O-]"),
        (f"{ethane}M  RAD  1   1   2\nM  END\n", "C[CH2]"),
        (f"{ethane}M  ISO  1   1  13\nM  END\n", "C[13CH3]"),
        (ethane.replace("C   0", "C   1", 1) + "M  END\n", "C[13CH3]"),
    ):
        left, right = imported(client, "left", text), imported(client, "right", smiles, format="smiles")
        assert ask(client, "isomorphism", left=left, right=right)["isomorphic"], smiles


@pytest.mark.parametrize("smiles", ["C~C", "[#6]C", "[13#6]", "*C |$Q_e;$|"])
def test_smarts_is_refused(client, smiles):
    for answer in (
        client.post("/v1/graphs/all/search", json={"pattern": {"smiles": smiles}}),
        client.patch("/v1/graphs/all", json={"add": {"members": [{"name": "new", "smiles": smiles}]}}),
        client.put("/v1/graphs/new?collection=true&format=smiles", content=smiles),
    ):
        assert (answer.status_code, "SMARTS" in answer.json()["detail"]) == (422, True)


def test_smiles_in_a_request_has_a_greatest_size(client):
    for atoms, status in (("[13CH2]" * 300, 200), ("C" * 10_000, 413)):
        answer = client.post("/v1/graphs/all/search", json={"pattern": {"smiles": f"C1{atoms}C1"}})
        assert answer.status_code == status


@pytest.mark.parametrize("format", ["molfile", "sdf"])
@pytest.mark.parametrize(
    "change",
    [
        ("  1  2  1  0", "  1  2  8  0"),
        ("  1  2  1  0", "  1  2  5  0"),
        (" C   0", " Q   0"),
        ("M  END", "M  ALS   1  2 F C   N   \nM  END"),
    ],
)
def test_a_molfiles_query_is_refused(client, format, change):
    text = BENZENE.replace("  1  2  2  0", "  1  2  1  0").replace(*change, 1)
    answer = client.put(f"/v1/graphs/new?format={format}", content=text)
    assert (answer.status_code, "SMARTS" in answer.json()["detail"]) == (422, True)
