"""One run of the memory-versus-database study on the link graph, with sampled patterns of 5 to 50 vertices."""

import argparse
import time
from pathlib import Path
from typing import Any

from scripts.benchmarks.harness import SHARED, Service, checked, link_graph, print_table, running_service

SIZES = [5, 10, 20, 30, 50]
# 35 rows, of which those that time out cost this much each
TIMEOUT = 5


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=SHARED / "data", help="not used: the graph is generated")
    parser.add_argument("--link-graph", type=Path, help="the link graph's file, if it is already generated")
    parser.add_argument("--html", type=Path, help="where to save the report with its charts")
    parser.add_argument("--quick", action="store_true", help="a smoke run on a small graph")
    options = parser.parse_args(arguments)
    sample = {"sizes": SIZES[:2] if options.quick else SIZES, "per_size": 1, "seed": 1}
    with running_service() as service:
        service.import_file("links", link_graph(0.02 if options.quick else 1, options.link_graph))
        study = {"graph": "links", "sample": sample, "limit": 1000, "timeout": TIMEOUT, "repeats": 3}
        job = finished(service, service.post("/v1/comparisons", study))
        if options.html:
            options.html.write_bytes(service.client.get(f"/v1/jobs/{job['id']}/report").content)
    if not job["report"]["agree"]:
        raise SystemExit("\n".join(job["report"]["disagreements"]))
    _print(job["report"])


def finished(service: Service, job: dict[str, Any]) -> dict[str, Any]:
    while not job["finished_at"]:
        time.sleep(0.2)
        job = checked(service.client.get(f"/v1/jobs/{job['id']}"))
    if job["state"] != "done":
        raise SystemExit(f"The job is {job['state']}: {job['detail']}")
    return job


def _print(report: dict[str, Any]) -> None:
    def cell(row: dict[str, Any], column: str) -> Any:
        return {"timeout": f"> {TIMEOUT} s", "error": "refused"}.get(row["status"]) or 1000 * row[column]

    by_pattern = [[row for row in report["rows"] if row["pattern"] == each["name"]] for each in report["patterns"]]
    engines = [f"{row['algorithm']}, {row['storage']}" for row in by_pattern[0]]
    for column, title in (("median_seconds", "warm, median of 3"), ("cold_seconds", "cold")):
        print_table(
            f"The first 1,000 embeddings of a sampled pattern, on one thread: milliseconds, {title}",
            ["vertices", "edges", *engines],
            [[rows[0]["vertices"], rows[0]["edges"], *(cell(row, column) for row in rows)] for rows in by_pattern],
        )
    fields = ("algorithm", "database_to_memory", "break_even_queries", "compared", "unfinished")
    print_table(
        f"What the database costs, in medians. Loading into memory took {report['load_seconds']:.2f} s",
        ["algorithm", "database ÷ memory", "queries until loading pays", "patterns compared", "rows unfinished"],
        [["–" if cost[name] is None else cost[name] for name in fields] for cost in report["algorithms"]],
    )
    print("\nThe answers agree. For scale, Stejskal (2008) found the database 23 to 30 times slower than memory.")
