"""An import whose edges do not fit its memory limit, beside another commit's without a limit."""

import argparse
import time
from pathlib import Path

import psutil

from motifbase.model.limits import MIB
from scripts.benchmarks.commits import checkout_of
from scripts.benchmarks.harness import link_graph, print_table, running_service
from scripts.benchmarks.importing import peak_memory


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=6, help="of the link graph: 30 is 100 million links")
    parser.add_argument("--limit", type=int, default=256, help="MOTIFBASE_MAX_IMPORT_BYTES, in MiB")
    parser.add_argument("--commit", help="to import the same file with, under its default limit")
    parser.add_argument("--link-graph", type=Path, help="the link graph's file, if it is already generated")
    parser.add_argument("--quick", action="store_true", help="a smoke run on a small graph")
    options = parser.parse_args(arguments)
    scale, limit = (0.1, 8) if options.quick else (options.scale, options.limit)
    file, rows = link_graph(scale, options.link_graph), []
    ways = {f"a limit of {limit:,} MiB": running_service(max_import_bytes=limit * MIB)}
    if options.commit:
        ways[options.commit] = running_service(checkout=checkout_of(options.commit))
    for name, way in ways.items():
        with way as service, peak_memory(service.pid) as peak:
            idle, started = psutil.Process(service.pid).memory_info().rss, time.perf_counter()
            edges = service.import_file("links", file)["edge_count"]
            rows.append([name, edges, time.perf_counter() - started, (peak() - idle) / MIB])
    print_table("Import over HTTP", ["", "edges", "seconds", "growth of the service, MiB"], rows)
