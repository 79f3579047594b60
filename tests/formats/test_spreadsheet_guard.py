import csv
import io

from hypothesis import assume, given
from hypothesis import strategies as st

from motifbase.formats.readers.tables.columns.names import is_quantity
from tests.formats.reader import read
from tests.formats.writers.test_writing import export
from tests.strategies import seeded

PIECES = ["'", "''", "=", "+", "-", "@", "＝", " ", "\t", "\n", "#", "% ", ",", '"', "x", "NULL", "NA", "Total", "-5"]
texts = st.lists(st.sampled_from(PIECES), min_size=1, max_size=3).map("".join)


@seeded(600)
@given(texts, texts, texts, texts, texts)
def test_any_text_comes_back(source, target, label, name, value):
    # CSV has no types, and in a column of amounts a number is one.
    assume(not (is_quantity(name) and value == "-5"))
    edges = [(source, target, label, {name: value}), ("1", "2", None, {name: "word"}), ("2", "3", None, {name: "more"})]
    vertices = {source: (label, {name: value}), "1": (None, {name: "word"}), "2": (None, {name: "more"})}
    file = export("edgelist", {}, edges)
    assert read(file).edges == edges
    assert read(("vertices", None, export("edgelist", vertices, [], table="vertices"))).vertices == vertices
    cells = {cell for row in csv.reader(io.StringIO(file.decode())) for cell in row}
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells - {"-5"})


def test_other_apostrophes_stay():
    assert read("from,to,'n\n'plain,'t Hooft,'-5\n").edges == [("'plain", "'t Hooft", None, {"'n": "'-5"})]
    assert read("from,to\n'=1,b\n", exact=True).pairs == read("'=1,b\n").pairs == [("'=1", "b")]


def test_an_undirected_table_says_so():
    edges = [("a", "b", None, {"Type": "directed"})]
    assert read(export("edgelist", {}, edges, directed=False)).graph[1:3] == (edges, False)
