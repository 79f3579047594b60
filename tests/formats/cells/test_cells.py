"""What a column's cells become, by every kind of file."""

import csv
import datetime as dt
import io
import json
from decimal import Decimal
from math import inf

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.formats.reader import read, refusal


def as_csv(name, cells):
    text = io.StringIO()
    csv.writer(text).writerows([("source", "target", name), *((f"a{n}", "b", cell) for n, cell in enumerate(cells))])
    return text.getvalue()


def as_parquet(name, cells):
    file, ends = io.BytesIO(), {"source": [f"a{n}" for n in range(len(cells))], "target": ["b"] * len(cells)}
    pq.write_table(pa.table(ends | {name: cells}), file)
    return file.getvalue()


def as_workbook(name, cells, number_format=None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["source", "target", name])
    for n, cell in enumerate(cells):
        book.active.append([f"a{n}", "b", cell])
        if number_format:
            book.active.cell(n + 2, 3).number_format = number_format
    book.save(file)
    return file.getvalue()


def as_records(name, cells):
    return json.dumps([{"source": f"a{n}", "target": "b", name: cell} for n, cell in enumerate(cells)])


def as_node_link(name, cells):
    return f'{{"nodes": [], "links": {as_records(name, cells)}}}'


def as_gml(name, cells):
    edges = (f"edge [ source {n} target 0 {name} {json.dumps(c, ensure_ascii=False)} ]" for n, c in enumerate(cells))
    return f"graph [ {' '.join(edges)} ]"


def as_dot(name, cells):
    edges = (f"a{n} -> b [{name}={json.dumps(cell, ensure_ascii=False)}];" for n, cell in enumerate(cells))
    return f"digraph {{ {' '.join(edges)} }}"


def as_graphml(name, cells, kind="string"):
    edges = "".join(f'<edge source="a{n}" target="b"><data key="k">{c}</data></edge>' for n, c in enumerate(cells))
    return f'<graphml><key id="k" for="edge" attr.name="{name}" attr.type="{kind}"/><graph>{edges}</graph></graphml>'


def column(write, name, cells, **options):
    """With their types, since 15 equals 15.0."""
    return repr(read(write(name, cells), **options).column(name))


every_file = pytest.mark.parametrize(
    "write", [as_csv, as_workbook, as_parquet, as_records, as_node_link, as_gml, as_dot, as_graphml]
)


@every_file
@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("x", ["$1,250.50", "$88", "-$5.00", "($7.25)", "USD 3"], [1250.5, 88.0, -5.0, -7.25, 3.0]),
        ("x", ["1.250,50 €", "88 EUR", "pending"], [1250.5, 88.0, "pending"]),
        ("amount", ["$1", "(40.25)", "40.25-", "\uff11\uff12\uff15\uff10\uff0e\uff15"], [1.0, -40.25, -40.25, 1250.5]),
        ("x", ["£1,250", "£3"], [1250, 3]),
        ("x", ["₹1,25,000", "₹3"], [125000, 3]),
        ("x", ["$5", "€5"], ["$5", "€5"]),
        ("amount", ["900", "unknown", "tbd", "ask Ann", "40"], [900, "unknown", "tbd", "ask Ann", 40]),
        ("amount", ["900", "40", "about 7"], [900, 40, "about 7"]),
        ("code", ["10115", "60200", "SW1A"], ["10115", "60200", "SW1A"]),
        ("x", ["25/03/2026", "02/04/2026", "unknown", "NA"], ["2026-03-25", "2026-04-02", "unknown", None]),
        ("x", ["25.3.2026", "2. 4. 2026 7:05"], ["2026-03-25", "2026-04-02T07:05:00"]),
        ("x", ["3/25/2026 9:05 PM", "4/2/2026 12:00 AM"], ["2026-03-25T21:05:00", "2026-04-02T00:00:00"]),
        ("x", ["2-Apr-2026", "June 3, 2026", "2026/4/2"], ["2026-04-02", "2026-06-03", "2026-04-02"]),
        ("x", ["01/01/2026", "02/02/2026", "31/02/2026"], ["2026-01-01", "2026-02-02", "31/02/2026"]),
        (
            "x",
            ["2026-03-01T01:00:00+05:00", "2026-03-01 09:00Z", "2026-03-01T09:00:00.500-0130"],
            ["2026-02-28T20:00:00+00:00", "2026-03-01T09:00:00+00:00", "2026-03-01T10:30:00.5+00:00"],
        ),
        (
            "x",
            ["2026-03-01T09:00:00Z", "2026-03-01T09:00:00.5Z"],
            ["2026-03-01T09:00:00+00:00", "2026-03-01T09:00:00.5+00:00"],
        ),
        ("x", ["2026-03-01 10:00:00", "2026-03-01T09:00:00"], ["2026-03-01T10:00:00", "2026-03-01T09:00:00"]),
        ("x", ["2026-03-01T10:00+05:00", "2026-03-02T09:00+05:00"], None),
        ("x", ["2026-03-01", "NULL"], ["2026-03-01", None]),
        ("x", ["1.2.10", "1.10.3", "20-11-05"], None),
    ],
)
def test_text_becomes_what_it_means(write, name, cells, expected):
    assert column(write, name, cells) == repr(expected or cells)


@pytest.mark.parametrize("write", [as_csv, as_workbook, as_records, as_node_link, as_gml, as_dot])
def test_a_column_has_one_kind_of_number(write):
    assert column(write, "x", [15, 15.5]) == "[15.0, 15.5]"
    assert column(write, "x", [15, 16]) == "[15, 16]"


@pytest.mark.parametrize(
    ("name", "cells"),
    [("x", ["007", "12"]), ("month", ["09", "10"]), ("title", ["1984", "Dune"]), ("x", ["1", "oak", "elm"])],
)
def test_codes_and_names_stay_text(name, cells):
    assert column(as_csv, name, cells) == repr(cells)


def test_a_slip_among_many_numbers_is_no_code():
    assert read(as_csv("x", [*range(0, 200, 9), "12O"])).column("x")[-2:] == [198, "12O"]
    assert read(as_csv("x", [*range(10115, 10140), "SW1A"])).column("x")[-2:] == ["10139", "SW1A"]


def test_digits_that_a_file_calls_text_stay_text():
    assert column(as_parquet, "x", ["10115", "60200", "none"]) == "['10115', '60200', 'none']"


def test_odd_cells_are_named():
    assert "'tbd' in the column 'x', on line 4," in read(as_csv("x", ["1", "2", "tbd"])).report.warnings[0]
    assert "Because of '7,5'" in read(as_csv("amount", ["1.5", "2.25", "7,5"])).report.warnings[0]
    assert "not in the currency of '$5'" in read(as_csv("x", ["$5", "€5"])).report.warnings[0]


@every_file
@pytest.mark.parametrize(
    ("cells", "dmy", "mdy"),
    [(["02/04/2026"], "2026-04-02", "2026-02-04"), (["02/04/26"], "2026-04-02", "2026-02-04")],
)
def test_day_and_month_are_never_guessed(write, cells, dmy, mdy):
    assert "dates=dmy or dates=mdy" in refusal(write("x", cells)).detail
    found = [read(write("x", cells), dates=order).column("x")[0] for order in ("dmy", "mdy", "text")]
    assert found == [dmy, mdy, cells[0]]


def test_dates_that_contradict_are_refused():
    assert refusal(as_csv("x", ["25/03/2026", "03/25/2026"])).line == 3
    assert "dates=mdy" in refusal(as_csv("x", ["25/03/2026"]), dates="mdy").detail


def test_a_late_row_settles_the_column(monkeypatch):
    monkeypatch.setattr("motifbase.formats.input.source.CHUNK_BYTES", 1 << 16)
    for early, late, first in [
        ("02/04/2026", "03/25/2026", "2026-02-04"),
        ("2026-03-01T10:00+01:00", "2026-07-01T10:00+02:00", "2026-03-01T09:00:00+00:00"),
        ("unknown", "5", "unknown"),
        ("15", "15.5", 15.0),
    ]:
        found = read(as_csv("amount", [early] * 20_000 + [late])).column("amount")
        assert repr(found[0]) == repr(first) and found[-1] != late


def test_both_directions_of_an_edge_in_a_mixed_graph_agree():
    file = as_graphml("x", ["25/03/2026", "02/04/2026"]).replace('source="a1"', 'directed="false" source="a1"')
    assert read(file).column("x") == ["2026-03-25", "2026-04-02", "2026-04-02"]


def test_a_declared_zone_applies_to_times_without_one():
    cells = ["2020-01-02T03:04:05", "2020-06-02T03:04:05", "2020-03-29T02:30:00", "2020-06-02T03:04:05Z"]
    in_utc = ["2020-01-02T02:04:05", "2020-06-02T01:04:05", "2020-03-29T01:30:00", "2020-06-02T03:04:05"]
    for write in (as_csv, as_parquet):
        assert read(write("x:datetime{timezone:Europe/Prague}", cells)).column("x") == [f"{t}+00:00" for t in in_utc]
    lists = as_csv("x:datetime[]{timezone:-01:30}", [";".join(cells[::3])])
    assert read(lists).column("x") == [["2020-01-02T04:34:05+00:00", "2020-06-02T03:04:05+00:00"]]
    assert "'Mars/Olympus' is no time zone" in refusal(as_csv("x:datetime{timezone:Mars/Olympus}", cells)).detail


def test_a_workbooks_own_types():
    assert column(as_workbook, "x", [dt.date(2026, 4, 2), "25/03/2026"]) == "['2026-04-02', '2026-03-25']"
    assert column(as_workbook, "x", [dt.timedelta(hours=36)]) == "['P1DT12H']"
    assert read(as_workbook("x", [2134, 10115], "00000")).column("x") == ["02134", "10115"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([2.0, None, 1e15, inf, float("nan")], [2.0, None, 1e15, inf, None]),
        (pa.array([Decimal(15), Decimal("0.1")], pa.decimal128(38, 20)), [15.0, 0.1]),
        (pa.array([10**30 + 1], pa.decimal128(38)), [10**30 + 1]),
        ([[Decimal("15.00")]], [[15.0]]),
        ([[-inf, 1.0]], [[-inf, 1.0]]),
        ([dt.timedelta(days=-2, hours=1)], ["P-1DT-23H"]),
    ],
)
def test_parquets_own_types(cells, expected):
    assert column(as_parquet, "x", cells) == repr(expected)


def test_a_decimal_that_would_lose_digits_is_refused():
    detail = refusal(as_parquet("x", [Decimal("1234567890123456.78")])).detail
    assert "column 'x'" in detail and "Cast the column" in detail


GEXF = '<gexf><graph><edges><edge source="a" target="b" weight="{}"/></edges></graph></gexf>'


@pytest.mark.parametrize(
    "file",
    [
        as_csv("weight", ["1", "{}"]),
        as_graphml("weight", ["{}"], "double"),
        GEXF,
        "graph [ edge [ source 1 target 2 weight {} ] ]",
        "*Vertices 2\n*Arcs\n1 2 {}\n",
        "*Vertices 2\n*Matrix\n0 {}\n0 0\n",
        "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 {}\n",
    ],
)
def test_infinities_are_kept_and_nan_is_no_value(file):
    found = [read(file.format(word)).edges[-1][3] for word in ("inf", "+INF", "-Infinity", "1e309", "NaN")]
    assert found == [{"weight": inf}, {"weight": inf}, {"weight": -inf}, {"weight": inf}, {}]


def test_declared_doubles_stay_doubles():
    assert repr(read(as_graphml("x", ["15"], "double")).column("x")) == "[15.0]"
    assert repr(read("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 15\n").column("weight")) == "[15.0]"


def test_xml_within_graphml_data_is_a_nested_value():
    markup = '<m:Entity xmlns:m="urn:x" type="Host">first<m:Value>one</m:Value><m:Value>two</m:Value></m:Entity>'
    expected = {"Entity": {"type": "Host", "text": "first", "Value": ["one", "two"]}}
    assert read(as_graphml("x", [markup])).column("x") == [expected]
