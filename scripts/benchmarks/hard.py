"""Solnon's instances: is the pattern in the target? Answers are checked against the published ones."""

import csv

from scripts.benchmarks.harness import print_table, running_service
from scripts.benchmarks.timing import Caller, parser_for


def main(arguments: list[str]) -> None:
    options = parser_for(__doc__, cap=10).parse_args(arguments)
    folder, names, decided_in = options.data / "solnon", dict[str, str](), []
    with (folder / "expected.tsv").open() as lines:
        instances = list(csv.DictReader(lines, delimiter="\t"))[:: 40 if options.quick else 1]
    with running_service() as service:
        caller = Caller(service)
        for row in instances:
            for file in {row["pattern"], row["target"]} - names.keys():
                names[file] = f"graph-{len(names)}"
                service.import_file(names[file], folder / file, format="lad")
            pattern = {"graph": names[row["pattern"]]}
            summary = caller.summary(names[row["target"]], pattern, limit=1, timeout=options.cap)
            if summary["status"] != "timeout":
                if bool(summary["count"]) != (row["satisfiable_non_induced"] == "true"):
                    raise SystemExit(f"A wrong answer for {row['instance']}: {summary}")
                decided_in.append(summary["seconds"])
    limits = [options.cap / 100, options.cap / 10, options.cap]
    row = [len(instances), *(sum(seconds <= limit for seconds in decided_in) for limit in limits)]
    print_table("Hard instances decided", ["instances", *(f"in {limit:g} s" for limit in limits)], [row])
