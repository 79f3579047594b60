"""A dataframe or a Python graph becomes the same graph in the service and in the library."""

import datetime as dt
import io
from decimal import Decimal
from math import inf

import httpx
import networkx as nx
import pandas as pd
import pytest

from motifbase import Graph, InvalidInput

EAST = dt.timezone(dt.timedelta(hours=5))


@pytest.fixture(params=["client", "library"])
def ask(request, api):
    def rows(source, text, **options):
        if request.param == "library":
            return [list(row) for row in Graph(source, **options).query(text)]
        api.import_graph("given", source, replace=True, **options)
        return [list(row) for row in api.query("given", text)]

    return rows


def payments(amounts):
    return pd.DataFrame({"from": [f"a{n}" for n in range(len(amounts))], "to": "b", "amount": amounts})


AMOUNTS = "MATCH (a)-[e]->() WITH e ORDER BY id(a) RETURN collect(e.amount)"
OBJECTS = [
    ([15, 15.5, "unknown"], [15.0, 15.5, "unknown"]),
    ([Decimal(15), Decimal("15.5")], [15.0, 15.5]),
    ([Decimal(15), Decimal(2**62 + 1)], [15, 2**62 + 1]),
    ([dt.timedelta(hours=36)], ["P1DT12H"]),
    (
        [dt.datetime(2026, 3, 1, 10, tzinfo=EAST), dt.datetime(2026, 3, 1, 9, 0, 0, 500_000, dt.UTC)],
        ["2026-03-01T05:00:00+00:00", "2026-03-01T09:00:00.5+00:00"],
    ),
]
TEXTS = [
    (["$1,250.50", "$88", "tbd"], [1250.5, 88.0, "tbd"]),
    (["25/03/2026", "02/04/2026"], ["2026-03-25", "2026-04-02"]),
    (["10115", "60200"], ["10115", "60200"]),
]


@pytest.mark.filterwarnings("ignore::motifbase.GraphImportWarning")
@pytest.mark.parametrize(
    ("amounts", "expected"), [*OBJECTS, *TEXTS, ([2.0, None], [2.0]), (pd.Series([0.1], dtype="float32"), [0.1])]
)
def test_a_dataframes_values(ask, amounts, expected):
    assert repr(ask(payments(amounts), AMOUNTS)) == repr([[expected]])


@pytest.mark.parametrize(("amounts", "expected"), OBJECTS)
def test_a_graphs_values(ask, amounts, expected):
    graph = nx.DiGraph((f"a{n}", "b", {"amount": amount}) for n, amount in enumerate(amounts))
    assert repr(ask(graph, AMOUNTS)) == repr([[expected]])


def test_values_that_would_change_are_refused(ask):
    with pytest.raises(InvalidInput, match=r"'amount'.*more digits"):
        ask(payments([Decimal("1234567890123456.78")]), AMOUNTS)
    with pytest.raises(InvalidInput, match="dmy"):
        ask(payments(["02/04/2026"]), AMOUNTS)
    assert ask(payments(["02/04/2026"]), AMOUNTS, dates="mdy") == [[["2026-02-04"]]]


def test_the_ends_are_chosen_as_in_a_file(ask):
    pairs = "MATCH (a)-->(b) RETURN id(a), id(b)"
    assert ask(pd.DataFrame({"day": ["2026-01-01"], "sum": [2.5], "to_bank": ["b"], "from_bank": ["a"]}), pairs) == [
        ["a", "b"]
    ]
    with pytest.raises(InvalidInput, match=r"source.*target"):
        ask(pd.DataFrame({"name": ["Ada", "Ben"], "age": [36, 41], "height": [1.7, 1.8]}), pairs)
    with pytest.raises(InvalidInput, match="stands for no value"):
        ask(pd.DataFrame({"source": ["1", "2"], "target": ["2", "NULL"]}), pairs)


def test_kinds_that_are_numbered_apart_are_not_fused(ask):
    ratings, count = pd.DataFrame({"user_id": [1, 1, 2], "movie_id": [1, 2, 1]}), "MATCH (v) RETURN count(*)"
    with pytest.raises(InvalidInput, match="id_spaces"):
        ask(ratings, count)
    assert [ask(ratings, count, id_spaces=apart) for apart in (True, False)] == [[[4]], [[2]]]


@pytest.mark.parametrize("as_frame", [False, True])
def test_repeated_rows(ask, as_frame):
    def count(*rows, **options):
        edges = pd.DataFrame(rows, columns=["from", "to", "weight"][: len(rows[0])]) if as_frame else list(rows)
        return ask(edges, "MATCH ()-[e]-() RETURN count(DISTINCT e)", **options)[0][0]

    assert count(("a", "b", 900), ("a", "b", 900)) == 2
    assert count(("a", "b"), ("a", "b")) == 1
    assert count(("a", "b", 900), ("b", "a", 900), directed=False) == 1
    with pytest.warns(UserWarning, match="1 row was left out"):
        assert count(("a", "b", 5), ("a", "b", 900), multigraph=False) == 1


def test_infinities_compare(ask):
    assert ask(payments([inf, 2.5, -inf]), "MATCH ()-[e]->() WHERE e.amount > 1e300 RETURN count(*)") == [[1]]


def test_infinities_pass_through_every_route(api, service):
    graph = {
        "vertices": [{"id": "a", "properties": {"w": inf}}],
        "edges": [{"source": "a", "target": "b", "properties": {"w": -inf}}],
    }
    assert api.import_graph("endless", graph, dry_run=True)["edges"][0]["properties"] == {"w": -inf}
    api.import_graph("endless", graph)
    api.edit_graph("endless", add={"vertices": [{"id": "c", "properties": {"w": inf}}]})
    assert api.neighborhood("endless", ["a"])["subgraph"]["edges"][0]["properties"] == {"w": -inf}
    for storage in ("memory", "database"):
        [found] = api.match("endless", "(a)-->(b)", properties=True, storage=storage)
        assert found["a"]["properties"] == {"w": inf}
        assert api.count("endless", "(a) WHERE a.w > 1e308", storage=storage) == 2
        assert list(api.query("endless", "MATCH ()-[e]->() RETURN e.w", storage=storage)) == [["-Infinity"]]
        [[vertex]] = api.query("endless", "MATCH (a)-->() RETURN a", storage=storage)
        assert vertex["properties"] == {"w": inf}
    api.import_graph("members", {"members": [graph | {"properties": {"w": inf}}]}, collection=True)
    assert [member["properties"] for member in api.members("members")] == [{"w": inf}]
    for path in httpx.get(f"{service.url}/openapi.json").json()["paths"]:
        if path.startswith("/v1/graphs/{name}") and path.count("{") == 1:
            assert httpx.get(service.url + path.format(name="endless")).status_code < 500, path
    for format in ("json", "graphml", "parquet", "edgelist"):
        api.export_graph("endless", file := io.BytesIO(), format=format)
        api.import_graph("again", file.getvalue(), replace=True)
        assert api.count("again", "()-[e]->() WHERE e.w < -1e308") == 1, format
