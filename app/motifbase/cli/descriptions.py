"""A stored graph and an import's report, for people."""

from collections.abc import Mapping
from typing import Any

from motifbase.cli import output
from motifbase.cli.hints import in_flags
from motifbase.model.message_fields import message_in, messages_in

_MOST_LABELS = 12
_APPENDED = "added_members", "added_vertices", "updated_vertices", "added_edges", "updated_edges"


def kind_of(graph: Mapping[str, Any]) -> str:
    return ("directed" if graph["directed"] else "undirected") + (" multigraph" if graph["multigraph"] else "")


def print_sizes(graph: Mapping[str, Any]) -> None:
    vertices = output.counted(graph["vertex_count"], "vertex", "vertices")
    edges = output.counted(graph["edge_count"], "edge")
    state = "dry run, nothing stored" if graph.get("dry_run") else f"version {graph['version']}"
    members = "" if graph.get("member_count") is None else f"{output.counted(graph['member_count'], 'member')}, "
    output.say(f"{graph['name']}: {members}{vertices}, {edges} ({kind_of(graph)}, {state})")


def _labels(statistics: Mapping[str, Any], name: str) -> str:
    labels = sorted(statistics.get(name, {}).items(), key=lambda label: -label[1])
    shown = [f"{label} ({count:,})" for label, count in labels[:_MOST_LABELS]]
    return ", ".join([*shown, "..."] if len(labels) > _MOST_LABELS else shown)


def _spread(degrees: Mapping[str, Any] | None) -> dict[str, Any] | None:
    return {name: degrees.get(name) for name in ("min", "median", "mean", "max")} if degrees else None


def link_facts(graph: Mapping[str, Any]) -> list[tuple[str, Any]]:
    if not (link := graph.get("link")):
        return []
    facts = [("Source", link["source"]), ("Method", link["method"])]
    for reason in dict.fromkeys(link["compared"].values()):
        tables = ", ".join(table for table, its in link["compared"].items() if its == reason)
        facts.append(("Compared", f"{tables}: {reason}"))
    return [*facts, ("Lag", output.duration(link["lag_seconds"])), ("Error", link["error"])]


def print_description(graph: Mapping[str, Any]) -> None:
    print_sizes(graph)
    statistics = graph["statistics"]
    output.facts(
        [
            ("Loops", statistics.get("loops")),
            ("Parallel edges", statistics.get("parallel_edges")),
            ("Isolated vertices", statistics.get("isolated_vertices")),
            ("Density", statistics.get("density")),
            ("Degree", _spread(statistics.get("degree"))),
            ("Out-degree", _spread(statistics.get("out_degree"))),
            ("In-degree", _spread(statistics.get("in_degree"))),
            ("Vertex labels", _labels(statistics, "vertex_labels")),
            ("Edge labels", _labels(statistics, "edge_labels")),
            *link_facts(graph),
        ]
    )


def _skipped(row: Mapping[str, Any]) -> str:
    place = [row.get("file"), f"line {row['line']}" if row.get("line") else None]
    return ": ".join(filter(None, [*place, in_flags(message_in(row, "reason"))]))


def print_import(graph: Mapping[str, Any]) -> None:
    print_sizes(graph)
    report = graph["import"]
    notes = [note for note in messages_in(report, "notes") if note not in report.get("warnings", ())]
    output.facts(
        [
            ("Format", report["format"]),
            *(("Read", file) for file in report["detected"]),
            ("Edge rows", report["edge_rows"]),
            *((name.replace("_", " ").capitalize(), graph.get("edit", {}).get(name) or None) for name in _APPENDED),
            ("Merged edges", report["merged_edges"] or None),
            ("Merged vertices", report["merged_vertices"] or None),
            ("Dropped", report["dropped"]),
            ("Skipped rows", report["skipped_count"] or None),
            *(("Skipped", _skipped(row)) for row in report["skipped"]),
            *(("Note", in_flags(note)) for note in notes),
            ("Time", output.duration(report["seconds"])),
        ]
    )
    if edges := graph.get("edges"):
        output.say()
        rows = [
            (e["source"], e["target"], e.get("label"), e.get("properties") and output.json_text(e["properties"]))
            for e in edges
        ]
        output.table(["Source", "Target", "Label", "Properties"], rows)
