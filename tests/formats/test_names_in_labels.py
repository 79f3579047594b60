import json

import pytest

from motifbase.formats.input import collector
from tests.formats.reader import read
from tests.formats.writers.test_writing import export

TREES = ["Oak", "Elm", "Fir", "Ash", 'Yew "old"']


def gephi(labels):
    return "Id,Label\n" + "".join(f"{n},{label}\n" for n, label in enumerate(labels))


def gml(labels):
    nodes = (f'node [ id {n} label "{label.replace(chr(34), "&quot;")}" ]' for n, label in enumerate(labels))
    return f"graph [ {' '.join(nodes)} ]"


def gexf(labels):
    nodes = "".join(f"<node id='{n}' label='{label}'/>" for n, label in enumerate(labels))
    return f"<gexf><graph><nodes>{nodes}</nodes></graph></gexf>"


def dot(labels):
    return f"graph {{ {' '.join(f'{n} [label={json.dumps(label)}]' for n, label in enumerate(labels))} }}"


@pytest.mark.parametrize("write", [gephi, gml, gexf, dot])
@pytest.mark.parametrize("names", [TREES, TREES[:2], [f"Ann {n % 30}" for n in range(40)]])
def test_names_are_a_property(write, names):
    field = "Label" if write is gephi else "label"
    assert list(read(write(names)).vertices.values()) == [(None, {field: name}) for name in names]
    assert list(read(write(names), vertex_label="label").vertices.values()) == [(name, {}) for name in names]


@pytest.mark.parametrize("write", [gephi, gml, gexf, dot])
@pytest.mark.parametrize("kinds", [["Oak", "Elm", "Oak"], ["Person", "City", "Company"], ["C", "N", "O"], ["Oak"]])
def test_kinds_are_labels(write, kinds):
    assert list(read(write(kinds)).vertices.values()) == [(kind, {}) for kind in kinds]


def test_labels_that_repeat_the_ids_are_names():
    assert read(gml("01")).vertices == {"0": (None, {"label": "0"}), "1": (None, {"label": "1"})}


def test_a_plain_table_needs_more_evidence():
    assert read(gephi(TREES[:4]).lower()).vertices["0"] == ("oak", {})
    assert read(gephi(TREES).lower()).vertices["0"] == (None, {"label": "oak"})
    assert read(gephi(TREES).replace("Label", ":LABEL").replace("Id", ":ID")).vertices["0"] == ("Oak", {})


def test_the_first_batch_decides_for_the_file(monkeypatch):
    monkeypatch.setattr(collector, "BATCH_ROWS", 5)
    assert {label for label, _ in read(gml([*TREES, "Oak", "Oak"])).vertices.values()} == {None}


def test_names_of_edges():
    text = "digraph { " + " ".join(f"a -> {n} [label=t{n}, w=1]" for n in range(20)) + " }"
    assert read(text).edges[0] == ("a", "0", None, {"label": "t0", "w": 1})


@pytest.mark.parametrize("format", ["edgelist", "parquet", "graphml", "json"])
def test_an_export_keeps_its_labels(format):
    vertices = {str(n): (f"kind;{n}", {}) for n in range(30)}
    edges = [("0", id, f"link {id}", {}) for id in vertices]
    files = [export(format, vertices, edges)]
    if format in ("edgelist", "parquet"):
        files.append(("vertices", None, export(format, vertices, edges, table="vertices")))
    assert read(*files).graph[:2] == (vertices, edges)
