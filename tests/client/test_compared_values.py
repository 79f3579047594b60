"""Numbers and times compare alike on every route, in every storage and in the library."""

import datetime as dt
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
    with pytest.raises(InvalidInput, match='a date in ISO 8601, and "2026-02-30" is none'):
        Graph(holding(STORED)).count(where("gt", {"$date": "2026-02-30"}))
