"""Imports generated dumps of a Wikipedia with default settings, restarts, and asks the recipe's questions."""

import argparse
import json
import shutil
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import psycopg

from scripts.benchmarks.harness import ROOT, Service, checked, print_table, running_database, running_service
from scripts.benchmarks.wiki_generator import generate_links, title_of, write_wiki

TOP = "RETURN id(p) AS page, count(*) AS n ORDER BY n DESC, page LIMIT 10"
QUESTIONS = {
    "a trivial query": "MATCH (a) WHERE id(a) = $a RETURN id(a)",
    "a shortest path": "MATCH r = shortestPath((a)-[*]->(b)) WHERE id(a) = $a AND id(b) = $b RETURN length(r)",
    "top in-degrees": f"MATCH ()-->(p) {TOP}",
    "top ends of two-link paths": f"MATCH ()-->()-->(p) {TOP}",
    "most round trips of three links": f"MATCH (p)-->()-->()-->(p) {TOP}",
}


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--links", type=int, default=10_000_000, help="the English Wikipedia has 530 million")
    parser.add_argument("--articles", type=int, help="by default 6.2 million for each 530 million links")
    parser.add_argument("--dumps", type=Path, default=ROOT / "build", help="where they are written once, and kept")
    parser.add_argument("--timeout", type=float, default=120, help="seconds for each question")
    parser.add_argument("--quick", action="store_true", help="a smoke run on a small graph")
    options = parser.parse_args(arguments)
    links = 200_000 if options.quick else options.links
    articles = options.articles or links * 62 // 5300
    options.dumps.mkdir(exist_ok=True)
    files, expected = write_wiki(options.dumps, articles, links), top_counts(articles, links)
    with running_database() as url, tempfile.TemporaryDirectory(prefix="motifbase-benchmark-") as folder:
        with running_service(url, data_dir=folder) as service, peaks(service, folder) as most:
            seconds, description = import_dumps(service, files)
        if (description["vertex_count"], description["edge_count"]) != (articles, links):
            raise AssertionError(
                f"Stored {description['vertex_count']} articles and {description['edge_count']} links."
            )
        with psycopg.connect(url) as database:
            [(stored,)] = database.execute("SELECT pg_database_size(current_database())")
        print_table(f"Importing {articles:,} articles and {links:,} links", ["stage", "seconds"], seconds.items())
        sizes = {"the dumps": sum(file.stat().st_size for file in files), "stored in PostgreSQL": stored, **most}
        print_table("Space", ["", "GB", "bytes a link"], [[name, n / 1e9, n / links] for name, n in sizes.items()])
        for title in ("After a restart", "After another"):
            with running_service(url, data_dir=folder) as service:
                rows = [ask(service, name, articles, expected.get(name), options.timeout) for name in QUESTIONS]
            print_table(title, ["question", "first run, s", "second run, s", "storage", "status"], rows)


def top_counts(articles: int, links: int) -> dict[str, list[int]]:
    entering, paths = np.zeros((2, articles), np.int64)
    for _, targets in generate_links(articles, links):
        np.add.at(entering, targets, 1)
    for sources, targets in generate_links(articles, links):
        np.add.at(paths, targets, entering[sources])
    counts = {"top in-degrees": entering, "top ends of two-link paths": paths}
    return {name: np.sort(each)[:-11:-1].tolist() for name, each in counts.items()}


def import_dumps(service: Service, files: list[Path]) -> tuple[dict[str, float], dict[str, Any]]:
    """As a job, whose stages are timed."""
    started = time.perf_counter()
    with ExitStack() as opened:
        parts = [("edges", (file.name, opened.enter_context(file.open("rb")))) for file in files]
        job = checked(service.client.put("/v1/graphs/wiki", files=parts, headers={"Prefer": "respond-async"}))
    begun = {"uploading": started, "reading": time.perf_counter()}
    while job["state"] in ("queued", "running"):
        begun.setdefault(job["stage"] or "reading", time.perf_counter())
        time.sleep(0.2)
        job = checked(service.client.get(f"/v1/jobs/{job['id']}"))
    if job["state"] != "done":
        raise RuntimeError(job["detail"])
    times = [*begun.values(), time.perf_counter()]
    return dict(zip(begun, np.diff(times).tolist(), strict=True)) | {"in all": times[-1] - started}, job["result"]


@contextmanager
def peaks(service: Service, folder: str) -> Iterator[Counter[str]]:
    """Sampled twice a second. Memory that processes share counts once. The disk is what anything took meanwhile."""
    most, done, free = Counter[str](), threading.Event(), shutil.disk_usage(folder).free

    def sample() -> None:
        while True:
            sizes = Counter[bool]()
            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    sizes[process.pid == service.pid] += process.memory_full_info().pss
            now = {"memory of the service": sizes[True], "with PostgreSQL's": sizes.total()}
            for name, size in (now | {"disk at its fullest": free - shutil.disk_usage(folder).free}).items():
                most[name] = max(most[name], size)
            if done.wait(0.5):
                return

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        yield most
    finally:
        done.set()
        sampler.join()


def ask(service: Service, name: str, articles: int, expected: list[int] | None, timeout: float) -> list[Any]:
    seconds = []
    for run in range(2):
        ends = {"a": title_of(articles // 3 + run), "b": title_of(articles // 2 + run)}
        body = {"query": QUESTIONS[name], "timeout": timeout}
        body["parameters"] = {end: title for end, title in ends.items() if f"${end}" in QUESTIONS[name]}
        started = time.perf_counter()
        response = service.client.post("/v1/graphs/wiki/query", json=body)
        seconds.append(time.perf_counter() - started)
        if response.is_error:
            return [name, seconds[0], "", "", response.json()["detail"]]
        _, *rows, last = map(json.loads, response.text.splitlines())
        if (summary := last["summary"])["status"] != "complete":
            return [name, seconds[0], "", summary.get("storage"), summary["status"]]
        if expected and (counts := [line["row"][1] for line in rows]) != expected:
            raise AssertionError(f"{name}: {counts}, but the generated links give {expected}.")
    return [name, *seconds, summary.get("storage"), summary["status"]]
