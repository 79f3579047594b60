"""Two search threads against one, on the link graph's directed motifs."""

from pathlib import Path
from statistics import median

from scripts.benchmarks.harness import link_graph, print_table, running_database, running_service
from scripts.benchmarks.links import MOTIFS
from scripts.benchmarks.peers import Measurement
from scripts.benchmarks.timing import Caller, parser_for

_ROUNDS = 21


def main(arguments: list[str]) -> None:
    parser = parser_for(__doc__, cap=0)
    parser.add_argument("--links", type=Path, help="the link graph, if it is made already")
    options = parser.parse_args(arguments)
    rows = []
    with running_database() as url, running_service(url, threads=1) as one, running_service(url, threads=2) as two:
        one.import_file("links", link_graph(0.02 if options.quick else 1, options.links))
        callers = [Caller(one), Caller(two)]
        for caller in callers:
            caller.load("links")
        for name, motif in MOTIFS.items():
            # In turns, so that a change in the machine's speed touches both alike
            rounds = [[caller.count("links", motif.edges, 1) for caller in callers] for _ in range(_ROUNDS)]
            alone, both = (
                Measurement(runs[0].answer, median(run.seconds for run in runs)) for runs in zip(*rounds, strict=True)
            )
            rows.append([name, alone, both, alone.over(both)])
    print_table(f"Threads, as the median of {_ROUNDS} runs", ["motif", "one", "two", "gain"], rows)
