"""The systems that we are measured against. Each sets itself up, and returns the function whose time counts."""

import multiprocessing
import tempfile
import time
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

# A run that is quicker than this is repeated, and its best time counts.
_REPEAT_BELOW_SECONDS = 1.0
REPEATS = 5

Edges = Sequence[tuple[int, int]]
Timed = Callable[[], Any]


class Host(NamedTuple):
    """Without loops or repeated edges. An undirected edge stands once, with its lower end first."""

    edges: np.ndarray
    directed: bool
    labels: Sequence[int] | None = None

    @property
    def size(self) -> int:
        return len(self.labels) if self.labels else int(self.edges.max()) + 1

    def by_degree(self) -> "Host":
        """Numbered by degree, as an import does. The least comes first, since the peers' joins begin at the least."""
        order = np.bincount(self.edges.ravel(), minlength=self.size).argsort(kind="stable")
        edges = order.argsort().astype(np.int32)[self.edges]
        edges = edges if self.directed else np.sort(edges, axis=1)
        labels = self.labels and [self.labels[vertex] for vertex in order]
        return Host(edges[np.lexsort(edges.T[::-1])], self.directed, labels)


class Measurement(NamedTuple):
    """No answer means that the run was stopped after `seconds`."""

    answer: Any
    seconds: float

    def __str__(self) -> str:
        return f"> {self.seconds:g} s" if self.answer is None else duration(self.seconds)

    def over(self, ours: "Measurement") -> str:
        """The ratio of times, once the answers are seen to agree."""
        if self.answer not in (None, ours.answer):
            raise SystemExit(f"The answers differ: ours is {ours.answer!r:.300}, the peer's {self.answer!r:.300}.")
        ratio = self.seconds / ours.seconds
        return f"{'> ' if self.answer is None else ''}{ratio:,.{1 if ratio < 100 else 0}f}×"


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def best_of(run: Timed, repeats: int = REPEATS, each: Callable[[Measurement], None] | None = None) -> Measurement:
    runs: list[Measurement] = []
    while len(runs) < repeats and all(earlier.seconds < _REPEAT_BELOW_SECONDS for earlier in runs):
        started = time.perf_counter()
        runs.append(Measurement(run(), time.perf_counter() - started))
        if each:
            each(runs[-1])
    return min(runs, key=lambda measurement: measurement.seconds)


def measure(cap: float, set_up: Callable[..., Timed], *arguments: Any) -> Measurement:
    return first_and_best(cap, set_up, *arguments)[1]


def first_and_best(cap: float, set_up: Callable[..., Timed], *arguments: Any) -> tuple[Measurement, Measurement]:
    """In a process of its own, which is ended if one run takes longer than `cap` seconds."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_work, args=(theirs, set_up, arguments))
    process.start()
    theirs.close()
    runs = []
    try:
        ours.recv()
        while ours.poll(cap) and (run := ours.recv()):
            runs.append(run)
    finally:
        process.kill()
        process.join()
    runs = runs or [Measurement(None, cap)]
    return runs[0], min(runs, key=lambda run: run.seconds)


def _work(pipe: Connection, set_up: Callable[..., Timed], arguments: tuple[Any, ...]) -> None:
    run = set_up(*arguments)
    pipe.send("ready")
    best_of(run, each=pipe.send)
    pipe.send(None)


def read_edges(file: Path, directed: bool) -> Host:
    """Vertices are numbered in the order of their first appearance."""
    import pyarrow as pa

    # A percent-encoded title begins with "%" too.
    lines = [line for line in file.read_text().splitlines() if not line.startswith(("#", "% "))]
    words = [word for line in lines for word in line.split()[:2]]
    edges = np.asarray(pa.array(words).dictionary_encode().indices, np.int64).reshape(-1, 2)
    edges = edges[edges[:, 0] != edges[:, 1]]
    keys = np.unique((edges if directed else np.sort(edges, axis=1)) @ [1 << 32, 1])
    return Host(np.c_[keys >> 32, keys & 0xFFFFFFFF].astype(np.int32), directed)


def duckdb(host: Host, statement: str, as_written: bool) -> Timed:
    """Table e(s, t) has the edges, and u has them both ways. With `as_written`, joins run in the statement's order."""
    import duckdb
    import pyarrow as pa

    connection = duckdb.connect(config={"temp_directory": "", "autoinstall_known_extensions": False})
    connection.register("given", pa.table({"s": host.edges[:, 0], "t": host.edges[:, 1]}))
    connection.execute("SET enable_progress_bar = false; CREATE TABLE e AS SELECT * FROM given")
    if not host.directed:
        connection.execute("CREATE TABLE u AS SELECT s, t FROM e UNION ALL SELECT t, s FROM e")
    if as_written:
        connection.execute("SET disabled_optimizers = 'join_order'")
    return lambda: connection.execute(statement).fetchall()[0][0]


def duckdb_rows(tables: dict[str, Any], set_up: str, statement: str) -> Timed:
    """Arrow tables are copied in before the clock starts."""
    import duckdb

    connection = duckdb.connect(config={"temp_directory": "", "autoinstall_known_extensions": False})
    connection.execute("SET enable_progress_bar = false")
    for name, table in tables.items():
        connection.register("given", table)
        connection.execute(f"CREATE TABLE {name} AS SELECT * FROM given")
    connection.execute(set_up)
    return lambda: [list(row) for row in connection.execute(statement).fetchall()]


def best_duckdb(cap: float, host: Host, statement: str) -> Measurement:
    """The better of our join order and DuckDB's own."""
    written = measure(cap, duckdb, host, statement, True)
    chosen = measure(written.seconds, duckdb, host, statement, False)
    return written if chosen.answer is None else min(written, chosen, key=lambda run: run.seconds)


def ladybug(host: Host, cypher: str) -> Timed:
    """Nodes are V(id), and relationships E."""
    import ladybug

    connection = ladybug.Connection(ladybug.Database(":memory:"))
    connection.execute("CREATE NODE TABLE V(id INT32 PRIMARY KEY); CREATE REL TABLE E(FROM V TO V)")
    with tempfile.TemporaryDirectory() as folder:
        import pyarrow as pa
        import pyarrow.parquet

        tables = {"V": {"id": np.arange(host.size, dtype=np.int32)}, "E": dict(zip("st", host.edges.T, strict=True))}
        for name, columns in tables.items():
            pyarrow.parquet.write_table(pa.table(columns), f"{folder}/{name}.parquet")
            connection.execute(f"COPY {name} FROM '{folder}/{name}.parquet'")
    return lambda: connection.execute(cypher).get_next()[0]


class Postgres:
    """The tables of `duckdb`, indexed both ways and analysed, in the server that the service uses."""

    def __init__(self, url: str, host: Host) -> None:
        import psycopg

        self._connection = connection = psycopg.connect(url, autocommit=True)
        connection.execute("DROP SCHEMA IF EXISTS peer CASCADE; CREATE SCHEMA peer; SET search_path = peer")
        connection.execute("CREATE TABLE e (s int4, t int4)")
        with connection.cursor().copy("COPY e FROM STDIN") as copy:
            for chunk in np.array_split(host.edges, 64):
                copy.write("".join(f"{s}\t{t}\n" for s, t in chunk.tolist()))
        if not host.directed:
            connection.execute("CREATE TABLE u AS SELECT s, t FROM e UNION ALL SELECT t, s FROM e")
        for table in "e" if host.directed else "eu":
            connection.execute(f"CREATE INDEX ON {table} (s, t); CREATE INDEX ON {table} (t, s)")
            connection.execute(f"VACUUM ANALYZE {table}")

    def measure(self, cap: float, statement: str) -> Measurement:
        from psycopg.errors import QueryCanceled

        self._connection.execute(f"SET statement_timeout = {int(cap * 1000)}")
        try:
            return best_of(lambda: self._connection.execute(statement).fetchall()[0][0])
        except QueryCanceled:
            return Measurement(None, cap)


def igraph_vf2(host: Host, patterns: Sequence[Host], symmetries: int = 1) -> Timed:
    graph, wanted = as_igraph(host), [(as_igraph(pattern), pattern.labels) for pattern in patterns]
    count = graph.count_subisomorphisms_vf2
    return lambda: sum(count(pattern, color1=host.labels, color2=labels) for pattern, labels in wanted) // symmetries


def igraph_lad(host: Host, patterns: Sequence[Host], symmetries: int) -> Timed:
    graph, wanted = as_igraph(host), [as_igraph(pattern) for pattern in patterns]
    return lambda: sum(len(graph.get_subisomorphisms_lad(pattern, induced=False)) for pattern in wanted) // symmetries


def rustworkx_mappings(host: Host, pattern: Host) -> Any:
    import rustworkx

    graphs = [rustworkx.PyDiGraph() if host.directed else rustworkx.PyGraph() for _ in range(2)]
    for graph, given in zip(graphs, (host, pattern), strict=True):
        graph.extend_from_edge_list(list(map(tuple, given.edges.tolist())))
    return lambda: rustworkx.vf2_mapping(*graphs, subgraph=True, induced=False, id_order=False)


def rustworkx(host: Host, patterns: Sequence[Host], symmetries: int) -> Timed:
    searches = [rustworkx_mappings(host, pattern) for pattern in patterns]
    return lambda: sum(1 for search in searches for _ in search()) // symmetries


def networkx(host: Host, patterns: Sequence[Host], symmetries: int) -> Timed:
    import networkx as nx

    graph, *wanted = (nx.Graph(each.edges.tolist()) for each in (host, *patterns))
    matchers = [nx.isomorphism.GraphMatcher(graph, pattern) for pattern in wanted]
    return lambda: sum(1 for matcher in matchers for _ in matcher.subgraph_monomorphisms_iter()) // symmetries


def as_igraph(host: Host) -> Any:
    import igraph

    return igraph.Graph(host.size, host.edges.tolist(), host.directed)
