from types import SimpleNamespace

import pytest

from motifbase.api.schemas.queries import QUERY_EXAMPLES
from motifbase.model.blocking import WouldBlock, non_blocking
from motifbase.model.errors import InvalidInput, NotFound, TooLarge
from motifbase.model.limits import Limits
from motifbase.model.queries.plan import Match
from motifbase.model.queries.query import Columns
from motifbase.questions.reading import RequestReader
from motifbase.service.queries.request import request_reader, resolve_pattern
from tests.strategies import graph, pattern

TEXT = "(a)-->()-->(c)"


def build(runtime, **fields):
    return runtime.part(request_reader).pattern({"pattern": TEXT, **fields})


def test_defaults(runtime):
    request = build(runtime, limit=None, timeout=None)
    assert (request.statement.match, request.storage, request.timeout) == (
        Match(resolve_pattern(TEXT, runtime)),
        "auto",
        60,
    )
    assert runtime.part(request_reader).pattern({"pattern": TEXT}, default_timeout=None).timeout is None
    assert RequestReader(Limits(max_timeout=5), {}).pattern({"pattern": TEXT}).timeout == 5


def test_sql_runs_in_the_database_whatever_the_storage(runtime):
    assert build(runtime, algorithm="sql", storage="memory").storage == "database"


@pytest.mark.parametrize(
    ("wanted", "columns"),
    [
        (["c", "a"], Columns(("c", "a"))),
        ({"labels": True}, Columns(("a", "c"), labels=True)),
        ({"vertices": ["_1"], "properties": True}, Columns(("_1",), properties=True)),
    ],
)
def test_return(runtime, wanted, columns):
    assert build(runtime, **{"return": wanted}).statement.columns == columns


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"distnct": True}, "Unknown field 'distnct'. Did you mean 'distinct'"),
        ({"mode": "exact"}, "monomorphism, induced"),
        ({"distinct": 1}, "true or false"),
        ({"distinct": True, "mode": "homomorphism"}, "cannot be served"),
        ({"algorithm": "paths"}, "only mode"),
        ({"algorithm": "paths", "mode": "inscribed", "storage": "database"}, "cannot run"),
        ({"limit": -1}, "from 0 up"),
        ({"limit": True}, "whole number"),
        ({"timeout": 0}, "above 0"),
        ({"timeout": float("nan")}, "above 0"),
        ({"timeout": 1e9}, "MOTIFBASE_MAX_TIMEOUT"),
        ({"return": []}, "at least one"),
        ({"return": "a"}, "must list"),
        ({"return": ["b"]}, '"b", which is not'),
        ({"return": ["a", "a"]}, "twice"),
        ({"return": {"label": True}}, 'no field "label"'),
        ({"pattern": {"graph": "graph", "absent": []}}, 'no field "absent"'),
    ],
)
def test_refusals(runtime, fields, words):
    with pytest.raises(InvalidInput, match=words):
        build(runtime, **fields)


def test_a_stored_graph_as_a_pattern(runtime, store):
    store(graph("a:X a-a a-b:k a-b:k", multigraph=True))
    found, expected = resolve_pattern({"graph": "graph"}, runtime), pattern("a:X a-a a-b:k a-b:k")
    assert sorted(found.edges, key=repr) == sorted(expected.edges, key=repr) and found.vertices == expected.vertices
    with pytest.raises(NotFound):
        resolve_pattern({"graph": "nowhere"}, runtime)
    with pytest.raises(TooLarge, match="MOTIFBASE_MAX_PATTERN_EDGES"):
        request_reader(SimpleNamespace(database=runtime.database, limits=Limits(max_pattern_edges=2))).resolve(
            {"graph": "graph"}
        )


def test_only_small_inline_patterns_are_read_without_a_thread(runtime):
    read = runtime.part(request_reader).pattern
    with non_blocking:
        for small in (TEXT, {"edges": [["a", "b"], ["b", "c"]]}):
            assert len(read({"pattern": small}, is_small=True).statement.match.pattern.edges) == 2
        for given, is_small in (({"graph": "g"}, True), (TEXT * 100, True), ({"edges": [["a", "b"]]}, False)):
            with pytest.raises(WouldBlock):
                read({"pattern": given}, is_small=is_small)


@pytest.mark.parametrize("example", QUERY_EXAMPLES)
def test_the_examples_are_requests(runtime, example):
    assert runtime.part(request_reader).pattern(example).statement.limit == example.get("limit")
