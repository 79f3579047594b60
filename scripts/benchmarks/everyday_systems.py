"""The generated shop in Motifbase, Ladybug and DuckDB. Each answers a query with its rows, and the seconds it took."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import duckdb
import ladybug
import pyarrow as pa
import pyarrow.parquet as pq

import motifbase
from scripts.benchmarks.everyday_queries import Query, used_by
from scripts.benchmarks.harness import Service, checked
from scripts.benchmarks.peers import Measurement, Timed
from scripts.benchmarks.shop_generator import TIME_FORMAT, Shop
from scripts.benchmarks.timing import Caller

Ask = Callable[[Query, dict[str, Any]], Measurement]

_LADYBUG_TYPES = {"int64": "INT64", "double": "DOUBLE", "string": "STRING", "timestamp[s]": "TIMESTAMP"}
_ENDS = "source", "target"
# The service closes a connection that has been idle for five seconds.
_IDLE_SECONDS = 3
# Any read query loads a graph with its properties and indexes.
_LOADING = "MATCH (a) RETURN count(*)"


def timed(run: Timed) -> Measurement:
    started = time.perf_counter()
    return Measurement(run(), time.perf_counter() - started)


class Served:
    """A whole HTTP request on a kept connection, with the parsing of its answer."""

    def __init__(self, service: Service, name: str, shop: Shop, folder: Path) -> None:
        self._name, self._caller = name, Caller(service)
        self.files = [folder / f"{name}-{label}.parquet" for label in shop.vertices | shop.edges]
        parts = []
        for label, file in zip(shop.vertices | shop.edges, self.files, strict=True):
            pq.write_table(shop.as_imported(label), file)
            parts.append(("edges" if label in shop.edges else "vertices", (file.name, file.read_bytes())))
        self.imported = timed(lambda: checked(service.client.put(f"/v1/graphs/{name}", files=parts)))
        self.loaded = timed(lambda: self._caller.query(name, _LOADING, 1, storage="memory"))
        self._used = time.monotonic()

    def ask(self, query: Query, parameters: dict[str, Any], storage: str = "auto") -> Measurement:
        self._connect()
        fields = {"parameters": used_by(query.cypher, parameters), "storage": storage}
        return self._caller.query(self._name, query.cypher, 1, **fields)

    def add(self, vertex: dict[str, Any], edge: dict[str, Any]) -> None:
        """Rows as they are imported."""

        def entry(row: dict[str, Any]) -> dict[str, Any]:
            own = {name: row.pop(name) for name in ("id", "label", *_ENDS) if name in row}
            return own | {"properties": {name: value for name, value in row.items() if value is not None}}

        self._connect()
        self._caller.edit(self._name, {"add": {"vertices": [entry(vertex)], "edges": [entry(edge)]}})

    def _connect(self) -> None:
        if time.monotonic() - self._used > _IDLE_SECONDS:
            self._caller.reconnect()
            self._caller.open("/healthz", {}, method="GET").read()
        self._used = time.monotonic()


class Library:
    def __init__(self, files: list[Path]) -> None:
        def load() -> motifbase.Graph:
            list((graph := motifbase.Graph(files)).query(_LOADING))
            return graph

        self.loaded = timed(load)

    def ask(self, query: Query, parameters: dict[str, Any]) -> Measurement:
        used = used_by(query.cypher, parameters)
        return timed(lambda: list(self.loaded.answer.query(query.cypher, used)))


class Ladybug:
    def __init__(self, shop: Shop, folder: Path, cap: float) -> None:
        self._connection = ladybug.Connection(ladybug.Database(folder / "ladybug", buffer_pool_size=4 << 30))
        steps = []
        for label, table in (shop.vertices | shop.edges).items():
            pq.write_table(table, file := folder / f"ladybug-{label}.parquet")
            fields = [
                f"{each.name} {_LADYBUG_TYPES[str(each.type)]}" for each in table.schema if each.name not in _ENDS
            ]
            if ends := shop.ends.get(label):
                steps.append(f"CREATE REL TABLE {label}({', '.join(['FROM {} TO {}'.format(*ends), *fields])})")
            else:
                steps.append(f"CREATE NODE TABLE {label}({', '.join(fields)}, PRIMARY KEY(num))")
            steps.append(f"COPY {label} FROM '{file}'")
        self.imported = timed(lambda: [self._connection.execute(step).close() for step in steps])
        self._connection.set_query_timeout(int(1000 * cap))

    def ask(self, query: Query, parameters: dict[str, Any]) -> Measurement:
        """No answer if it fails, or is stopped."""
        text = query.for_ladybug
        used = used_by(text, parameters)

        def rows() -> Any:
            with suppress(RuntimeError):
                return self._connection.execute(text, used).get_all()

        return timed(rows)


class DuckDB:
    """A table for each label, in the order of its key or its sources."""

    def __init__(self, shop: Shop) -> None:
        self._connection = duckdb.connect(config={"temp_directory": "", "autoinstall_known_extensions": False})
        self._connection.execute("SET enable_progress_bar = false")
        for label, table in (shop.vertices | shop.edges).items():
            self._connection.from_arrow(table).order("1").create(label)

    def ask(self, query: Query, parameters: dict[str, Any]) -> Measurement:
        used = used_by(query.sql, parameters)
        return timed(lambda: self._connection.execute(query.sql, used).fetchall())

    def add(self, label: str, rows: pa.Table) -> None:
        self._connection.from_arrow(rows).insert_into(label)


def agrees(found: Any, expected: Any) -> bool:
    """With DuckDB's answer, in which a whole vertex or edge is its table's row."""
    match found, expected:
        case list(), list() | tuple():
            return len(found) == len(expected) and all(map(agrees, found, expected))
        case dict(), dict():
            properties = found.get("properties", found)
            return all(agrees(properties.get(name), value) for name, value in expected.items() if name not in _ENDS)
        case str(), dict():
            # The library gives a vertex as its id.
            return found.endswith(f":{expected['num']}")
        case str(), datetime():
            return found == expected.strftime(TIME_FORMAT)
        case float(), float():
            return math.isclose(found, expected)
    return bool(found == expected)
