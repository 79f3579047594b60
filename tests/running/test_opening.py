"""A pattern's search is tried before any rule, and only once."""

import pytest

from motifbase.matching.quick_start import matcher
from motifbase.running.engine import Engine
from tests.searches import count, match, put, ring


@pytest.fixture
def calls(monkeypatch):
    """Of the rules and of the quick start's kernel."""
    made = []

    def note(owner, name):
        call = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *arguments: made.append(name) or call(*arguments))

    note(Engine, "prepared")
    note(matcher, "search_quickly")
    return made


def test_a_count_and_a_few_rows_take_no_rules(client, calls):
    put(client, "few", {"edges": ring(5)})
    count(client, "few", "(a)", storage="memory")
    calls.clear()
    for reused in (False, True):
        summary = count(client, "few", "(one)-->(two)-->(three)", limit=4)
        assert (summary["status"], summary["algorithm"], summary["plan_reused"]) == ("limit", "plan", reused)
        assert (summary["count"], summary["mappings"]) == (4, 4)
    rows, summary = match(client, "few", "(a)-->()-->(c) WHERE id(a) = 'v1'", **{"return": ["c", "a"]})
    assert [list(row.items()) for row in rows] == [[("c", "v3"), ("a", "v1")]]
    assert summary["status"] == "complete" and set(calls) == {"search_quickly"}


def test_many_rows_go_to_the_operators_with_no_second_search(client, calls):
    put(client, "many", {"edges": ring(200)})
    match(client, "many", "(a)", storage="memory")
    calls.clear()
    rows, _ = match(client, "many", "(a)-->(b)")
    assert sorted([row["a"], row["b"]] for row in rows) == sorted(map(list, ring(200)))
    assert calls.count("search_quickly") == 1
