"""A study's report, for people. The CSV has every column; a terminal has room for the main ones."""

from collections.abc import Mapping
from typing import Any

from motifbase.cli import output
from motifbase.cli.output import duration


def _times(ratio: float | None) -> str | None:
    return None if ratio is None else f"{output.plain(float(ratio))}x"


def _run(row: Mapping[str, Any], with_symmetry: bool) -> dict[str, Any]:
    return {
        "Pattern": row["pattern"],
        ">Size": row["vertices"],
        "Algorithm": row["algorithm"] + (f" ({row['chosen']})" if row["chosen"] else ""),
        "Storage": row["storage"],
        **({"Symmetry": row["symmetry"]} if with_symmetry else {}),
        "Status": row["status"],
        ">Count": row["count"],
        ">Cold": duration(row["cold_seconds"]),
        ">Warm": duration(row["median_seconds"]),
        ">Queries": row["database_queries"],
        ">Db/memory": _times(row["database_to_memory"]),
    }


def _gain(gain: Mapping[str, Any]) -> tuple[str | None, ...]:
    speedup = "at least " * gain["at_least"] + (_times(gain["speedup"]) or "")
    return gain["step"], gain["baseline"], gain["ours"], speedup, gain["winner"] or "none"


def print_report(report: Mapping[str, Any]) -> None:
    if shown := [each for each in report["patterns"] if each["text"] and not each["name"].endswith(each["text"])]:
        output.say("".join(f"{each['name']}: {each['text']}\n" for each in shown))
    with_symmetry = len({row["symmetry"] for row in report["rows"]}) > 1
    if runs := [_run(row, with_symmetry) for row in report["rows"]]:
        output.table(list(runs[0]), [list(run.values()) for run in runs])
    for detail in dict.fromkeys(row["detail"] for row in report["rows"] if row["detail"]):
        output.say(f"Failed: {detail}")
    output.say()
    if report["algorithms"]:
        fields = [
            (each["algorithm"], _times(each["database_to_memory"]), each["break_even_queries"], each["unfinished"])
            for each in report["algorithms"]
        ]
        output.table(["Algorithm", ">Database/memory", ">Queries to repay loading", ">Unfinished"], fields)
        output.say()
    if gains := report["gains"]:
        output.table(["Step", "Baseline", "Ours", ">Speed-up", "Winner"], map(_gain, gains))
        output.say()
    output.say("\n".join(report["verdict"]["text"]))
    if report["load_seconds"] is not None:
        output.say(f"Loading the graph into memory takes {duration(report['load_seconds'])}.")
    if not report["agree"]:
        output.say("\n".join(["The answers differ.", *report["disagreements"]]))
    elif any(pattern["agree"] for pattern in report["patterns"]):
        output.say("The answers agree.")
    else:
        output.say("No pattern had two finished runs, so no answers were compared.")
