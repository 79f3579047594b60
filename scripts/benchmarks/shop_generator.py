"""A seeded online shop with its depots: skewed degrees, parallel edges, floats, times and missing values."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_SIZES = {"Customer": 120_000, "Product": 80_000, "Seller": 8_000, "Basket": 360_000, "Depot": 40_000}
_OPENED, _SECONDS_OPEN = datetime(2024, 1, 1), 2 * 365 * 86_400
_STATUSES = "delivered", "shipped", "returned", "cancelled", "lost"
TIME_FORMAT = "%Y-%m-%dT%H:%M:%SZ"


class Shop(NamedTuple):
    # By label. The key `num` counts from 0 in each, and a vertex's id is as in "Seller:7".
    vertices: dict[str, pa.Table]
    # By label, with the keys of their ends as `source` and `target`
    edges: dict[str, pa.Table]
    # The labels of each kind of edge's ends
    ends: dict[str, tuple[str, str]]

    def as_imported(self, label: str, table: pa.Table | None = None) -> pa.Table:
        """A label's rows, or others like them, with ids, the label, and times as ISO 8601 text."""
        table = (self.vertices | self.edges)[label] if table is None else table
        columns = {
            name: pc.strftime(column, TIME_FORMAT) if pa.types.is_timestamp(column.type) else column
            for name, column in zip(table.column_names, table.columns, strict=True)
        }
        if label in self.vertices:
            columns = {"id": _texts(f"{label}:", table["num"])} | columns
        for end, kind in zip(("source", "target"), self.ends.get(label, ()), strict=False):
            columns[end] = _texts(f"{kind}:", table[end])
        return pa.table(columns | {"label": pa.repeat(label, len(table))})

    def parameters(self, rng: np.random.Generator) -> dict[str, Any]:
        """New values. A range or a prefix takes in about as many vertices at any scale."""

        def some(label: str, column: str, count: int = 1) -> list[Any]:
            values = (self.vertices | self.edges)[label][column]
            return values.take(rng.choice(len(values), count, replace=False)).to_pylist()

        keys = {label.lower(): some(label, "num")[0] for label in self.vertices}
        since = _OPENED + timedelta(seconds=int(_SECONDS_OPEN * rng.uniform(0.4, 0.6)))
        until = since + timedelta(seconds=50 * _SECONDS_OPEN // len(self.vertices["Basket"]))
        low = round(rng.uniform(15, 25), 4)
        return keys | {
            "id": f"Customer:{keys['customer']}",
            "customers": some("Customer", "num", 8),
            "skus": some("Product", "sku", 6),
            "prefix": some("Product", "sku")[0][:-1],
            "waybill": some("HAULED", "waybill")[0],
            "low": low,
            "high": low + 2_500 / len(self.vertices["Product"]),
            "since": since.strftime(TIME_FORMAT),
            "until": until.strftime(TIME_FORMAT),
            "statuses": rng.choice(_STATUSES[1:], 2, replace=False).tolist(),
            "seconds": int(rng.integers(20, 60)),
            "kilos": round(rng.uniform(100, 200), 2),
            "margin": round(rng.uniform(100, 300), 2),
        }


def online_shop(scale: float = 1, seed: int = 1) -> Shop:
    """About 600,000 vertices and 3.4 million edges at scale 1. Degrees are spread alike at any scale."""
    rng = np.random.default_rng(seed)
    sizes = {label: max(100, int(size * scale)) for label, size in _SIZES.items()}
    customers, products, sellers, baskets, depots = sizes.values()
    odds = {label: rng.lognormal(0, 0.5 if label == "Basket" else 1.1, size) for label, size in sizes.items()}

    def drawn(label: str, count: int) -> np.ndarray:
        return rng.choice(sizes[label], count, p=odds[label] / odds[label].sum())

    def times(count: int) -> pa.Array:
        return pa.array(np.datetime64(_OPENED, "s") + rng.integers(0, _SECONDS_OPEN, count))

    def amounts(median: float, count: int, missing: float = 0) -> pa.Array:
        return pa.array(rng.lognormal(np.log(median), 1, count).round(3), mask=rng.random(count) < missing)

    def common(prefix: str, kinds: int, count: int) -> pa.Array:
        return _texts(prefix, (kinds * rng.random(count) ** 3).astype(int))

    def unique(prefix: str, count: int) -> pa.Array:
        return _texts(prefix, 10_000_000 + rng.permutation(count))

    vertices: dict[str, dict[str, Any]] = {
        "Customer": {
            "name": unique("Customer ", customers),
            "country": common("country ", 60, customers),
            "credit": amounts(400, customers, missing=0.2),
        },
        "Product": {
            "sku": unique("SKU-", products),
            "category": common("category ", 300, products),
            "price": amounts(20, products),
            "grams": amounts(500, products, missing=0.3),
        },
        "Seller": {"name": unique("Seller ", sellers), "country": common("country ", 60, sellers)},
        "Basket": {
            "placed": times(baskets),
            "status": rng.choice(_STATUSES, baskets, p=(0.7, 0.1, 0.08, 0.07, 0.05)),
            "voucher": pc.if_else(rng.random(baskets) < 0.2, None, _texts("V", rng.permutation(baskets) // 12)),
        },
        "Depot": {"town": common("town ", 2_000, depots)},
    }
    shop = Shop({label: pa.table({"num": np.arange(sizes[label])} | each) for label, each in vertices.items()}, {}, {})

    def add(source: str, label: str, target: str, ends: Any, **columns: Callable[[int], Any]) -> None:
        properties = {name: make(len(ends[0])) for name, make in columns.items()}
        shop.edges[label] = pa.table({"source": ends[0], "target": ends[1]} | properties)
        shop.ends[label] = source, target

    def pairs(source: str, target: str, count: int, repeated: float = 0) -> np.ndarray:
        """Some repeat an earlier pair, or between vertices of one kind lead back."""
        ends = np.array([drawn(source, count), drawn(target, count)])
        again = np.flatnonzero(rng.random(count) < repeated)
        ends[:, again] = ends[:: -1 if source == target else 1, rng.integers(0, count, len(again))]
        return ends[:, ends[0] != ends[1]] if source == target else ends

    views = pairs("Customer", "Product", 9 * customers, repeated=0.25)
    rated = np.c_[views[:, : 2 * customers], pairs("Customer", "Product", customers)]
    add("Seller", "SELLS", "Product", (drawn("Seller", products), np.arange(products)))
    add("Customer", "PLACED", "Basket", (drawn("Customer", baskets), np.arange(baskets)))
    add("Basket", "HOLDS", "Product", pairs("Basket", "Product", 2 * baskets), pieces=lambda n: rng.geometric(0.6, n))
    add("Customer", "VIEWED", "Product", views, seen=times, seconds=lambda n: rng.geometric(1 / 40, n))
    add(
        *("Customer", "RATED", "Product", np.unique(rated, axis=1)),
        stars=lambda n: pa.array(rng.integers(1, 6, n), mask=rng.random(n) < 0.1),
    )
    add("Customer", "FOLLOWS", "Customer", np.unique(pairs("Customer", "Customer", 3 * customers, 0.2), axis=1))
    add(
        *("Depot", "HAULED", "Depot", pairs("Depot", "Depot", 12 * depots, repeated=0.4)),
        departed=times,
        kilos=lambda n: amounts(80, n, missing=0.05),
        waybill=lambda n: unique("W", n),
    )
    return shop


def _texts(prefix: str, numbers: Any) -> pa.Array:
    return pc.binary_join_element_wise(prefix, pc.cast(numbers, pa.string()), "")
