import math

import pytest

from tests.formats import samples
from tests.formats.reader import read, refusal

XSD = "http://www.w3.org/2001/XMLSchema#"


def test_resources_are_edges_and_literals_properties():
    found = read(samples.NTRIPLES)
    assert found.edges == [("http://x.org/a", "_:b1", "http://x.org/knows", {})]
    assert found.vertices == {
        "_:b1": (None, {"http://x.org/name@cs": 'Plzeň "P"'}),
        "http://x.org/a": (None, {"http://x.org/age": 30}),
    }


def test_a_subject_keeps_every_value_from_every_file():
    first = f'<x:a><x:p>"1"^^<{XSD}double>.\n<x:a> <x:p> "true"^^<{XSD}boolean> .\n<x:b> <x:p> _:c.\n'
    found = read(first, '<x:a> <x:p> "\\uD83D\\uDE00 #" .\n<x:a> <x:p> "\\U0001F600 #" .\n')
    assert (repr(found.vertices["x:a"][1]), found.pairs) == (repr({"x:p": [1.0, True, "😀 #"]}), [("x:b", "_:1/c")])


def test_an_infinity_is_a_number():
    found = read(f'<x:a> <x:p> "-INF"^^<{XSD}double> .\n<x:a> <x:q> "NaN"^^<{XSD}double> .\n')
    assert found.vertices["x:a"][1] == {"x:p": -math.inf, "x:q": "NaN"}


def test_a_blank_node_belongs_to_its_file():
    files = '_:b0 <x:p> <x:a> .\n_:b0 <x:n> "one" .\n', '_:b0 <x:p> <x:a> .\n_:b0 <x:n> "two" .\n'
    assert read(*files).vertices == {
        "_:1/b0": (None, {"x:n": "one"}),
        "_:2/b0": (None, {"x:n": "two"}),
        "x:a": (None, {}),
    }
    assert read(*files, exact=True).vertices["_:b0"] == (None, {"x:n": ["one", "two"]})


@pytest.mark.parametrize(
    "bad", ["<x:a> <x:p> <x:b>", '"a" <x:p> <x:b> .', '<x:a> <x:p> "\\q" .', '<x:a> <x:p> "\\u0000" .']
)
def test_a_bad_triple_has_its_line(bad):
    assert refusal(samples.NTRIPLES + bad).line == 5
    assert read(samples.NTRIPLES + bad, on_error="skip").graph == read(samples.NTRIPLES).graph


def test_quads_are_several_graphs():
    assert "several graphs" in refusal("<x:a> <x:p> <x:b> <x:g> .\n").detail
