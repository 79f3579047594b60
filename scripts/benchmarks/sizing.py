"""Measures bytes and rates on the link graph, and scales them linearly: the estimates of docs/operating.md."""

import argparse
import time
from pathlib import Path

import psutil
import psycopg

from scripts.benchmarks.harness import SHARED, link_graph, print_table, running_service
from scripts.benchmarks.importing import peak_memory
from scripts.benchmarks.study import finished

EDGES = {"English Wikipedia": 700_000_000, "10 billion edges": 10_000_000_000}
TRIANGLES = {"pattern": "(a)-->(b)-->(c)-->(a)", "distinct": True}


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=SHARED / "data", help="not used: the graph is generated")
    parser.add_argument("--large-link-graph", type=Path, help="the link graph at ten times its size, if generated")
    parser.add_argument("--quick", action="store_true", help="a smoke run on a small graph")
    options = parser.parse_args(arguments)
    file = link_graph(0.02 if options.quick else 10, options.large_link_graph)
    with running_service() as service, psycopg.connect(service.database_url, autocommit=True) as database:
        size = "SELECT pg_database_size(current_database())"
        [(empty,)], started = database.execute(size), time.perf_counter()
        edges = service.import_file("links", file)["edge_count"]
        importing = time.perf_counter() - started
        [(filled,)] = database.execute(size)

        study = {
            "graph": "links",
            "patterns": ["(a)-->(b)"],
            "algorithms": ["plan"],
            "storages": ["memory"],
            "limit": 1,
        }
        with running_service(service.database_url) as reader:
            reader_idle = psutil.Process(reader.pid).memory_info().rss
            with peak_memory(reader.pid) as loading_peak:
                reader.post("/v1/graphs/links/count", {"pattern": "(a)-->(b)", "storage": "memory"})
        [loaded] = finished(service, service.post("/v1/comparisons", study))["report"]["rows"]
        count = service.post("/v1/graphs/links/count", TRIANGLES | {"timeout": 600})["count"]
        job = finished(service, service.post("/v1/jobs", {"graph": "links", "query": TRIANGLES}))
        if job["count"] != count:
            raise SystemExit(f"The job found {job['count']} triangles, and the query {count}.")

    sizes = {
        "PostgreSQL, with indexes": filled - empty,
        "a copy in memory": loaded["resident_bytes"],
        "memory while that copy loads": loading_peak() - reader_idle,
    }
    print_table(
        f"Space, measured on {edges:,} edges and scaled (GB)",
        ["", "bytes an edge", *EDGES],
        [[name, size / edges, *(size / edges * many / 1e9 for many in EDGES.values())] for name, size in sizes.items()],
    )
    times = {"import": importing, "load into memory": loaded["load_seconds"]}
    print_table(
        "Time, measured and scaled (minutes)",
        ["", "edges a second", *EDGES],
        [[name, edges / took, *(took / edges * many / 60 for many in EDGES.values())] for name, took in times.items()],
    )
    print_table(
        "A job that stores the directed triangles",
        ["embeddings", "seconds", "bytes an embedding"],
        [[count, job["summary"]["seconds"], job["stored_bytes"] / max(1, count)]],
    )
