"""For the topic `edits`: appending beside importing, and four clients' edits beside a uvicorn that does nothing."""

import json
import random
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise, product
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from scripts.benchmarks.harness import Service, checked, print_table
from scripts.benchmarks.tiny import CLIENTS, idle_server

_APPENDED_SHARE = 0.05
_CLIENT_COUNT, _ROUNDS = 4, 3


def appending(service: Service, file: Path, repeats: int) -> None:
    """Leaves the whole graph as "links"."""
    lines = np.array(file.read_bytes().splitlines(keepends=True), object)
    count = round(_APPENDED_SHARE * len(lines))
    choices = {
        "the last rows: the links of some pages": np.arange(len(lines)) >= len(lines) - count,
        "rows from all over": np.random.default_rng(1).permutation(len(lines)) < count,
    }
    table = []
    with tempfile.TemporaryDirectory(prefix="motifbase-benchmark-") as folder:
        for title, is_appended in choices.items():
            (rest := Path(folder) / file.name).write_bytes(b"".join(lines[~is_appended]))
            body, imports, appends = b"".join(lines[is_appended]), [], []
            for _ in range(repeats):
                started = time.perf_counter()
                whole = service.import_file("links", file)
                imports.append(time.perf_counter() - started)
                service.import_file("links", rest)
                started = time.perf_counter()
                appended = checked(service.client.post("/v1/graphs/links/append", content=body))
                appends.append(time.perf_counter() - started)
                if appended["statistics"] != whole["statistics"]:
                    raise SystemExit("The appended graph is not the imported one.")
            table.append([title, median(imports), median(appends), median(appends) / median(imports)])
    print_table(f"Appending {count:,} edges, medians: seconds", ["which", "import of all", "append", "ratio"], table)


def from_four_clients(service: Service, seconds: float) -> None:
    graph, table = checked(service.client.get("/v1/graphs/links")), []
    edge_counts = [(graph["version"], graph["edge_count"], 0)]
    with idle_server() as idle_port, ProcessPoolExecutor(_CLIENT_COUNT, get_context("spawn")) as processes:
        ports = idle_port, int(service.url.rpartition(":")[2])
        for name in CLIENTS:
            rates: dict[int, list[float]] = {port: [] for port in ports}
            # The first round starts the processes.
            for turn, port in product(range(1 + _ROUNDS), ports):
                seeds = [f"{name} {turn} {client}" for client in range(_CLIENT_COUNT)]
                work = [processes.submit(_edit, name, port, graph["vertex_count"], seconds, seed) for seed in seeds]
                answers = [answer for each in work for answer in each.result()]
                rates[port] += [len(answers) / seconds] * bool(turn)
                edge_counts += [_counted(answer) for answer in answers if port != idle_port]
            idle, edits = (median(rates[port]) for port in ports)
            table.append([name, idle, edits, idle / edits])
    for (version, count, _), (following, next_count, gain) in pairwise(sorted(edge_counts)):
        if (following, next_count) != (version + 1, count + gain):
            raise SystemExit(f"Version {following} does not follow from version {version}.")
    columns = ["through", "uvicorn doing nothing", "one-edge edits", "ratio"]
    print_table(f"{_CLIENT_COUNT} clients, medians of {_ROUNDS} times {seconds} s: requests a second", columns, table)


def _edit(client_name: str, port: int, vertices: int, seconds: float, seed: str) -> list[bytes]:
    """Adds random edges, and every third time removes the last, if that was new."""
    client, rng, answers = CLIENTS[client_name](port), random.Random(seed), list[bytes]()
    ends, edge = time.perf_counter() + seconds, ""
    while time.perf_counter() < ends:
        removes = len(answers) % 3 == 2 and b'"added_edges":1' in answers[-1]
        edge = edge if removes else f'["{rng.randrange(vertices)}", "{rng.randrange(vertices)}"]'
        body = f'{{"{"remove" if removes else "add"}": {{"edges": [{edge}]}}}}'
        answers.append(client.send("/v1/graphs/links", body.encode(), "PATCH"))
    return answers


def _counted(answer: bytes) -> tuple[int, int, int]:
    graph: dict[str, Any] = json.loads(answer.rpartition(b"\r\n\r\n")[2])
    if "edit" not in graph:
        raise SystemExit(f"An edit was refused: {graph}")
    return graph["version"], graph["edge_count"], graph["edit"]["added_edges"] - graph["edit"]["removed_edges"]
