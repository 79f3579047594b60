"""Rows without an id, and rows of totals."""

import json

import pytest

from tests.formats.reader import pairs, read, refusal

ACCOUNTS = "id,town,balance\na,Brno,10\nb,Linz,20.5\nc,Graz,5\n"


@pytest.mark.parametrize("mark", ["NULL", "\\N", "NA", "nan", "None", "-", "#N/A"])
@pytest.mark.parametrize("header", ["source,target", "User.id,Post.id"])
def test_a_mark_is_no_end(header, mark):
    text = f"{header}\n1,2\n2,{mark}\n3,4\n"
    assert (refusal(text).line, "exact=true" in refusal(text).detail) == (3, True)
    skipping = read(text, on_error="skip", id_spaces=False)
    assert (skipping.pairs, skipping.report.skipped_count) == (pairs("1-2 3-4"), 1)
    assert read(text, exact=True, id_spaces=False).pairs[1] == ("2", mark)


def test_among_names_only_na_is_a_name():
    assert read("from,to\nZA,NA\n").pairs == pairs("ZA-NA")
    assert "'NULL'" in refusal("employee,manager\nann,bob\nbob,NULL\n").detail
    assert "has no id" in refusal(("vertices", None, ACCOUNTS + "NULL,Wien,1\n")).detail
    assert "'NULL'" in refusal(json.dumps({"from": ["a", "b"], "to": ["b", "NULL"]})).detail


@pytest.mark.parametrize("row", ["Total,,35.5", "TOTAL:,,35.50", "Grand Total,3 towns,35.5", "Summe,,35.5\n,,"])
def test_totals_that_add_up_are_left_out(row):
    found = read(("vertices", None, f"{ACCOUNTS}{row}\n"))
    assert (found.vertices, found.report.dropped) == (
        read(("vertices", None, ACCOUNTS)).vertices,
        {"rows of totals": 1},
    )


@pytest.mark.parametrize("ends", ["Total;", ";Total", "Total;Total", ";", "Total;2 payments"])
def test_totals_of_edges(ends):
    assert read(f"from;to;amount\na;b;1.000,5\nb;c;2\n{ends};1.002,5\n").column("amount") == [1000.5, 2]


@pytest.mark.parametrize("row", ["Total,,99", "Total,,", "Összesen,,35.5"])
def test_what_only_seems_totals_is_refused(row):
    table = "vertices", None, f"{ACCOUNTS}{row}\n"
    assert (refusal(table).line, "totals" in refusal(table).detail) == (5, True)
    assert [len(read(table, **more).vertices) for more in ({"exact": True}, {"on_error": "skip"})] == [4, 3]


def test_a_company_may_be_called_total():
    assert read(("vertices", None, ACCOUNTS + "Total,Paris,99\n")).vertices["Total"][1]["town"] == "Paris"
    assert read("from,to,n\na,b,1\nb,c,2\nTotal,a,3\n").pairs[2] == ("Total", "a")
