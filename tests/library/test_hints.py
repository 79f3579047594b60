"""The library's errors name its own functions and arguments, and keep the user's text."""

import pytest

import motifbase
from motifbase.client import InvalidInput


@pytest.mark.parametrize(
    ("ask", "code", "said"),
    [
        (lambda g: g.count("MATCH (a) RETURN a"), "unsupported_syntax", "Pass a read query to Graph.query."),
        (lambda g: g.query("CREATE (a)"), "unsupported_syntax", "make a new Graph."),
        (lambda g: g.count("(a)", algorithm="paths"), "unsupported", 'or algorithm="auto".'),
        (lambda g: g.count("(a)", algorithm="none"), "invalid_option", "vf2, ullmann, paths"),
        (lambda g: g.count("(a)", order=["header=true"]), "invalid_option", '`order` names "header=true"'),
    ],
)
def test_a_refusal_is_in_the_terms_of_the_library(ask, code, said):
    with pytest.raises(InvalidInput) as caught:
        ask(motifbase.Graph([(1, 2)]))
    assert (caught.value.code, said in str(caught.value), bool(caught.value.hints)) == (code, True, True)
