"""A comparison's report, for people."""

from collections.abc import Mapping
from typing import Any

from motifbase.cli import output


def print_report(report: Mapping[str, Any]) -> None:
    names = list(report["rows"][0]) if report["rows"] else []
    output.table(names, [[row.get(name) for name in names] for row in report["rows"]])
    output.facts([("Answers agree", report["agree"])])
