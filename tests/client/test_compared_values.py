"""Numbers and times compare alike on every route, in every storage and in the library."""

import datetime as dt
import itertools
import operator
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from motifbase import Graph, InvalidInput

TESTS = {"eq": "=", "ne": "<>", "lt": "<", "lte": "<=", "gt": ">", "gte": ">="}
ROUTES = [{"storage": "memory"}, {"storage": "database"}, {"algorithm": "sql"}]
LARGE = [2**62 - 1, 2**62, 2**62 + 1, 2.0**62, 4611686018427388000, -(2.0**62), 1e23, 10**23, 2**53 + 1, 10**400, 1.5]


def holding(values):
    return {"vertices": [{"id": n, "properties": {"x": value}} for n, value in enumerate(values)]}


def where(test, value):
    return {"vertices": [{"id": "v", "where": {"x": {test: value}}}]}


@pytest.mark.parametrize("kinds", [(int, float), (float,), (int,)])
def test_integers_and_doubles_compare_exactly(api, kinds):
    values = [each for each in [*LARGE, float("inf"), float("-inf")] if type(each) in kinds]
    api.import_graph("large", holding(values), replace=True)
    for (test, sign), value in itertools.product(TESTS.items(), LARGE):
        expected = sum(getattr(operator, test.replace("te", "e"))(each, value) for each in values)
        found = [api.count("large", where(test, value), **route) for route in ROUTES]
        if abs(value) < 2**63:
            [row] = api.query("large", f"MATCH (v) WHERE v.x {sign} $x RETURN count(*)", {"x": value})
            found += row
        assert set(found) == {expected}, (test, value)
    for wanted in ([2**62 + 1, 1.5], [2.0**62], [4611686018427388000, 10**23]):
        expected = sum(each in wanted for each in values)
        assert {api.count("large", where("in", wanted), **route) for route in ROUTES} == {expected}


STORED = [
    *("2026-03-01T10:00:00+05:00", "2026-03-01 05:00Z", "2026-03-01T05:00:00.000000001", "2026-02-28T23:30:00-0530"),
    *("2026-03-01", "2024-02-29T00:00:00+01:00[Europe/Prague]", "2026-02-30", "unknown", 5),
    *("09:30", "10:30:00+01:00", "09:30:00.5", "PT36H", "P1DT12H", "P1M", "PT-1H"),
]
PRAGUE = dt.datetime(2026, 3, 1, 6, tzinfo=ZoneInfo("Europe/Prague"))


@pytest.mark.parametrize(
    ("test", "value", "expected"),
    [
        ("eq", PRAGUE, 3),
        ("gt", PRAGUE, 1),
        ("lt", PRAGUE, 2),
        ("ne", PRAGUE, 3),
        ("in", [PRAGUE, dt.date(2026, 3, 1)], 4),
        ("eq", pd.Timestamp("2026-03-01 05:00:00.000000001"), 1),
        ("gte", np.datetime64("2026-03-01T05:00", "ns"), 4),
        ("lte", dt.date(2026, 3, 1), 2),
        ("eq", dt.time(9, 30), 2),
        ("gt", dt.time(4, 30, tzinfo=dt.timezone(dt.timedelta(hours=-5))), 1),
        ("eq", dt.timedelta(hours=36), 2),
        ("gt", dt.timedelta(days=2), 1),
        ("eq", dt.timedelta(hours=-1), 1),
        ("lt", Decimal("5.01"), 1),
    ],
)
def test_pythons_values_in_conditions(api, test, value, expected):
    api.import_graph("times", holding(STORED), replace=True)
    assert [api.count("times", where(test, value), **route) for route in ROUTES] == [expected] * 3
    assert Graph(holding(STORED)).count(where(test, value)) == expected


def test_a_time_that_is_none_is_refused():
    with pytest.raises(InvalidInput, match=r"'2026-02-30' as a date\. There is no such day"):
        Graph(holding(STORED)).count(where("gt", {"$date": "2026-02-30"}))


@pytest.mark.parametrize(
    ("condition", "value", "expected"),
    [
        ("v.x > $x", PRAGUE, ["1"]),
        ("v.x = $x", PRAGUE, ["0"]),
        ("v.x IN $x", [PRAGUE], ["0"]),
        ("datetime(v.x) < datetime('2026-03-01T04:00Z') + $x", dt.timedelta(minutes=90), ["0"]),
        ("v.x >= $x", dt.date(2026, 3, 1), ["0", "1"]),
        ("v.x < $x", np.datetime64("2026-03-01T06:00", "ns"), ["0"]),
        ("toFloat(id(v)) > $x", Decimal("0.5"), ["1"]),
    ],
)
def test_pythons_values_as_parameters(api, condition, value, expected):
    graph = holding(["2026-03-01T10:00:00+05:00", "2026-03-01T12:00:00+05:00"])
    api.import_graph("sent", graph, replace=True)
    text = f"MATCH (v) WHERE {condition} RETURN id(v) ORDER BY id(v)"
    for rows in (api.query("sent", text, {"x": value}), Graph(graph).query(text, {"x": value})):
        assert [id for (id,) in rows] == expected
