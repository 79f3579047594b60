"""Large labelled patterns in protein networks: HPRD's 200 queries beside igraph's VF2, and Yeast's 120."""

import json
from collections import defaultdict
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from scripts.benchmarks import peers
from scripts.benchmarks.harness import print_table, running_service
from scripts.benchmarks.peers import Host, Measurement, duration
from scripts.benchmarks.timing import Caller, parser_for

_YEAST_RESULTS = 100_000
_YEAST_TIMEOUT = 5


def main(arguments: list[str]) -> None:
    options = parser_for(__doc__).parse_args(arguments)
    folder, some = options.data / "labelled", slice(None, None, 20 if options.quick else 1)
    with running_service() as service:
        service.import_file("hprd", folder / "hprd/HPRD.graph")
        service.import_file("yeast", folder / "yeast/yeast.graph")
        caller = Caller(service)
        caller.load("hprd")
        caller.load("yeast")

        patterns = [read_graph(file) for file in sorted(folder.glob("hprd/queries/*.graph"))[some]]
        ours, igraph = take_turns(caller, read_graph(folder / "hprd/HPRD.graph").by_degree(), patterns)

        by_set = defaultdict(list)
        for file in sorted(folder.glob("yeast/queries/*.graph"))[some]:
            summary = stream_from_yeast(caller, as_pattern(read_graph(file)))
            by_set[file.stem.removeprefix("query_").rsplit("_", 1)[0]].append(summary)

    row = [len(patterns), sum(ours.answer), ours, f"{igraph} ({igraph.over(ours)})"]
    print_table("HPRD, in summed seconds", ["queries", "embeddings", "Motifbase", "igraph VF2"], [row])
    rows = []
    for name, found in by_set.items():
        seconds = [each["seconds"] for each in found]
        late = sum(each["status"] == "timeout" for each in found)
        rows.append([name, len(found), *map(duration, (median(seconds), max(seconds), sum(seconds))), late])
    title = f"Yeast, streaming the first {_YEAST_RESULTS:,} embeddings, with a timeout of {_YEAST_TIMEOUT} s"
    print_table(title, ["set", "queries", "median", "longest", "sum", "timed out"], rows)


def take_turns(caller: Caller, host: Host, patterns: list[Host]) -> tuple[Measurement, Measurement]:
    """Ours and igraph's counts and summed seconds. Each sees a pattern once, after the other has had the processor."""
    vf2, ours, theirs = peers.as_igraph(host).count_subisomorphisms_vf2, [], []
    for pattern in patterns:
        summary, wanted = caller.summary("hprd", as_pattern(pattern)), peers.as_igraph(pattern)
        ours.append(Measurement(summary["count"], summary["seconds"]))
        theirs.append(peers.best_of(partial(vf2, wanted, color1=host.labels, color2=pattern.labels), repeats=1))
    return _summed(ours), _summed(theirs)


def _summed(runs: list[Measurement]) -> Measurement:
    return Measurement([run.answer for run in runs], sum(run.seconds for run in runs))


def stream_from_yeast(caller: Caller, pattern: dict[str, Any]) -> dict[str, Any]:
    """Reads the first embeddings, and gives their summary."""
    query = {"pattern": pattern, "limit": _YEAST_RESULTS, "timeout": _YEAST_TIMEOUT}
    last_line = caller.open("/v1/graphs/yeast/match", query).read()[-1000:].splitlines()[-1]
    return json.loads(last_line)["summary"]


def read_graph(file: Path) -> Host:
    lines = [line.split() for line in file.read_text().splitlines()]
    edges = np.array([line[1:3] for line in lines if line[:1] == ["e"]], np.int32)
    return Host(edges, False, [int(line[2]) for line in lines if line[:1] == ["v"]])


def as_pattern(pattern: Host) -> dict[str, Any]:
    vertices = [{"id": u, "label": str(label)} for u, label in enumerate(pattern.labels or ())]
    return {"vertices": vertices, "edges": pattern.edges.tolist()}
