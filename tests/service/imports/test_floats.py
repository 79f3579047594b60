"""A double comes back a double, and an integer an integer, by whatever way it was stored."""

import io

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.stored import read_stored


def parquet(values):
    file = io.BytesIO()
    pq.write_table(pa.table({"source": ["a"] * len(values), "target": ["b"] * len(values), "n": values}), file)
    return file.getvalue()


def table(*cells, title="n"):
    return f"source\ttarget\t{title}\n" + "".join(f"a\tb\t{cell}\n" for cell in cells)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (
            '[{"source": 1, "target": 2, "n": [1e2, 1.5e300, 100, "[1e2", {"a": -2E+16}]}]',
            [[100.0, 1.5e300, 100, "[1e2", {"a": -2e16}]],
        ),
        (table("1e20", "12.000000000", "12", "0.5"), [1e20, 12.0, 12.0, 0.5]),
        (table("12", "1,5"), [12.0, 1.5]),
        (table("12", "1,234,567"), [12, 1234567]),
        (table("12", title="n:double"), [12.0]),
        (parquet([12.0, 1e15, 1e22, 0.5, None]), [12.0, 1e15, 1e22, 0.5, None]),
        (parquet([12.0, 1.0]), [12.0, 1.0]),
        (parquet([12.0, 1e10, None]), [12.0, 1e10, None]),
    ],
    ids=range(8),
)
def test_an_import(client, runtime, body, expected):
    client.put("/v1/graphs/numbers?replace=true&multigraph=true", content=body).raise_for_status()
    assert repr([edge.properties.get("n") for edge in read_stored(runtime, "numbers").edges]) == repr(expected)


def test_an_edit(client, runtime):
    client.put("/v1/graphs/edited", json={"vertices": ["a"]}).raise_for_status()
    properties = {"a": 1e20, "b": 10**20}
    client.patch("/v1/graphs/edited", json={"add": {"vertices": [{"id": "a", "properties": properties}]}})
    assert repr(read_stored(runtime, "edited").vertices[0].properties) == repr(properties)
