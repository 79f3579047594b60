"""What holds for every table, whichever way it is stored."""

import json

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from motifbase.formats.readers.tables.parquet import METADATA_KEY
from tests.formats.packing import zipped
from tests.formats.reader import pairs, read, refusal

SAVERS = {
    "csv": lambda frame: frame.to_csv(index=False),
    "parquet": lambda frame: frame.to_parquet(),
    "json": lambda frame: frame.to_json(orient="records"),
}


@pytest.mark.parametrize("edges", ["csv", "parquet"])
@pytest.mark.parametrize("vertices", ["csv", "parquet"])
def test_tables_of_any_formats_share_id_spaces(edges, vertices):
    found = read(
        ("edges", f"ratings.{edges}", SAVERS[edges](pd.DataFrame({"user_id": [1, 2], "movie_id": [1, 1]}))),
        ("vertices", f"users.{vertices}", SAVERS[vertices](pd.DataFrame({"id": [1, 2], "age": [30, 40]}))),
        id_spaces=True,
    )
    assert found.pairs == pairs("user:1-movie:1 user:2-movie:1")
    assert found.vertices["user:2"] == ("user", {"id": 2, "age": 40})


@pytest.mark.parametrize("save", SAVERS.values(), ids=SAVERS)
@pytest.mark.parametrize(
    ("sent", "received", "stored"),
    [
        (
            "2026-03-01T10:00:00+02:00",
            "2026-03-01T09:00:00Z",
            ("2026-03-01T08:00:00+00:00", "2026-03-01T09:00:00+00:00"),
        ),
        ("2026-03-01T08:00:00", "2026-03-01 09:00:00", ("2026-03-01T08:00:00", "2026-03-01T09:00:00")),
        ("2026-03-01T08:00:00+02:00", "2026-03-01T09:00:00+02:00", None),
        ("2026-03-01", "2026-03-01 09:00:00", None),
    ],
)
def test_columns_of_times_compare_with_each_other(save, sent, received, stored):
    found = read(save(pd.DataFrame({"from": ["a"], "to": ["b"], "sent": [sent], "received": [received]})))
    assert tuple(found.edges[0][3].values()) == (stored or (sent, received))


@pytest.mark.parametrize(
    ("name", "cell", "is_warned"),
    [
        ("born", "21916", True),
        ("paid_at", "46106.375", True),
        ("date", "20260325", False),
        ("salary", "46106", False),
        ("joined", "44280", True),
        ("Day", "44280", True),
        ("per_day", "44280", False),
        ("speed", "44280", False),
    ],
)
def test_excels_numbers_for_dates_are_warned_of(name, cell, is_warned):
    found = read(f"from,to,{name}\na,b,{cell}\n")
    assert found.column(name) == [float(cell)]
    assert ["Excel" in text for text in found.report.warnings] == [True] * is_warned


@pytest.mark.parametrize("row", [["a", "NULL"], ["\\N", "b", 2], ["Total", "Total", 3]])
def test_bare_lists_in_json_keep_the_rules_for_rows(row):
    text = json.dumps([["a", "b", 1], ["b", "c", 2], row])
    detail = refusal(text).detail
    assert ("exact=true" in detail, detail.count("on_error=skip")) == (True, 1)
    assert read(text, on_error="skip").edges == [("a", "b", None, {"weight": 1}), ("b", "c", None, {"weight": 2})]
    assert read(text, exact=True).pairs[-1] == tuple(row[:2])


@pytest.mark.parametrize(
    ("name", "edges"),
    [("edges.csv", "source,target\n1,2\n2,3\n"), ("g.dot", "digraph { 1 -> 2 -> 3 }"), ("edges.txt", "1 2\n2 3\n")],
)
def test_bare_pairs_beside_an_archives_edges_are_not_taken_for_edges(name, edges):
    archive = zipped({name: edges.encode(), "labels.txt": b"1 0\n2 1\n3 1\n"})
    assert "`include`" in refusal(archive).detail
    assert read(archive, include=name).pairs == pairs("1-2 2-3")


def test_the_dictionaries_of_networkx_keep_infinities_and_one_kind_of_number():
    found = read("a b {'w': -inf, 'note': 'x: nan, inf'}\nb c {'w': 15, 'all': [inf]}\nc d {'w': nan}\n")
    assert found.edges[0][3] == {"w": float("-inf"), "note": "x: nan, inf"}
    assert (repr(found.column("w")[1:]), found.column("all")[1]) == ("[15.0, None]", [float("inf")])


def test_a_table_of_molecules_has_one_kind_of_number_in_a_column():
    pytest.importorskip("rdkit")
    found = read("smiles,name,dose\nCCO,ethanol,15\nCCC,propane,15.5\n", collection=True)
    assert repr([each["dose"] for each in found.members.values()]) == "[15.0, 15.5]"


def test_unknown_names_above_amounts_are_a_header():
    found = read("zahler,empf,betrag\nann,bob,$5.50\nbob,cy,$7.00\n")
    assert found.edges == [("ann", "bob", None, {"betrag": 5.5}), ("bob", "cy", None, {"betrag": 7.0})]


def test_an_undirected_export_in_parquet_stands_beside_a_directed_table():
    table = pa.table({"source": ["a"], "target": ["b"]}, metadata={METADATA_KEY: '{"directed": false}'})
    pq.write_table(table, file := pa.BufferOutputStream())
    found = read(file.getvalue().to_pybytes(), "source,target,Type\nb,c,Directed\n")
    assert (sorted(found.pairs), found.report.directed) == (pairs("a-b b-a b-c"), True)
