"""Verbs for stored graphs."""

import csv
import sys
from collections.abc import Sequence
from itertools import islice
from typing import Annotated, Any, Literal

import typer

from motifbase.cli import output
from motifbase.cli.arguments import json_object, read_text
from motifbase.cli.descriptions import kind_of, print_description, print_sizes
from motifbase.cli.exits import ExitCode
from motifbase.cli.rows import escaped
from motifbase.cli.verbs import GraphName, Limit, OutputFile, Service, Verbs
from motifbase.client import GraphDescription, InvalidInput, Verification
from motifbase.client.graph_calls import Direction

commands = Verbs()

Vertices = Annotated[list[str] | None, typer.Option(metavar="ID", help="May repeat.")]
Edges = Annotated[
    list[str] | None, typer.Option(metavar="SOURCE,TARGET", help="A CSV row; a third field is the label. May repeat.")
]


@commands.verb("Graphs")
def graphs(service: Service) -> None:
    """List the stored graphs."""
    service.show({"graphs": service.client.graphs()}, lambda answer: _print_graphs(answer["graphs"]))


def _print_graphs(found: Sequence[GraphDescription]) -> None:
    if not found:
        output.remark("There is no graph yet. Try: motifbase import NAME FILE")
        return
    rows = [(graph.name, kind_of(graph), graph.vertex_count, graph.edge_count, graph.version) for graph in found]
    output.table(["Name", "Kind", ">Vertices", ">Edges", ">Version"], rows)


@commands.verb("Graphs")
def describe(graph: GraphName, service: Service) -> None:
    """Show a graph's size, degrees and labels."""
    service.show(service.client.graph(graph), print_description)


@commands.verb("Graphs")
def neighbors(
    graph: GraphName,
    vertex: Annotated[str, typer.Argument(metavar="VERTEX", help="The id of a vertex.")],
    service: Service,
    direction: Annotated[Direction, typer.Option(help="Which edges to follow.")] = "both",
    limit: Limit = None,
) -> None:
    """List the vertices next to one, a line each."""
    found = service.client.neighbors(graph, vertex, direction)
    if service.as_json:
        print(output.json_text({"neighbors": list(islice(found, limit))}))
    else:
        sys.stdout.writelines(f"{escaped(neighbor)}\n" for neighbor in islice(found, limit))
    if next(found, None) is not None:
        output.remark("The limit was reached: there are more.")


@commands.verb("Graphs")
def edit(
    graph: GraphName,
    service: Service,
    add_vertex: Vertices = None,
    add_edge: Edges = None,
    remove_vertex: Vertices = None,
    remove_edge: Edges = None,
    remove_member: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Of a collection. May repeat.")
    ] = None,
    patch: Annotated[
        str | None, typer.Option(metavar="FILE", help="The JSON body of a PATCH, which can also update; - for stdin.")
    ] = None,
) -> None:
    """Add and remove vertices and edges, all or nothing."""
    change: dict[str, Any] = {"add": _part(add_vertex, add_edge), "remove": _part(remove_vertex, remove_edge)}
    if remove_member:
        change["remove"] = (change["remove"] or {}) | {"members": remove_member}
    if any(change.values()) == (patch is not None):
        raise InvalidInput(
            "Give either --patch, or some of --add-vertex, --add-edge, --remove-vertex, --remove-edge, --remove-member."
        )
    if patch is not None:
        change = json_object(read_text(patch))
        if unknown := sorted(change.keys() - {"add", "remove", "update", "key"}):
            raise InvalidInput(f'A patch has "add", "remove", "update" and "key", but no field {unknown[0]!r}.')
    service.show(service.client.edit_graph(graph, **change), print_sizes)


def _part(vertices: list[str] | None, edges: list[str] | None) -> dict[str, Any] | None:
    return {"vertices": vertices or [], "edges": [_edge(edge) for edge in edges or []]} if vertices or edges else None


def _edge(text: str) -> dict[str, str]:
    try:
        fields = next(csv.reader([text], skipinitialspace=True, strict=True), [])
    except csv.Error:
        fields = []
    if len(fields) not in (2, 3):
        raise InvalidInput(
            f'Write an edge as SOURCE,TARGET or SOURCE,TARGET,LABEL, not {text!r}. Quote a comma: "a,b",c'
        )
    return dict(zip(("source", "target", "label"), fields, strict=False))


@commands.verb("Graphs")
def export(
    graph: GraphName,
    service: Service,
    file: OutputFile = None,
    format: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="json, graphml, zip (all tables), edgelist or parquet (one). Default: by FILE, else json.",
        ),
    ] = None,
    table: Annotated[
        Literal["edges", "vertices"] | None, typer.Option(help="Which one an edgelist or parquet file holds.")
    ] = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="In an edgelist, do not guard text such as @oak against spreadsheets.")
    ] = False,
    member: Annotated[str | None, typer.Option(metavar="NAME", help="Of a collection: only this member.")] = None,
) -> None:
    """Write a graph to a file."""
    service.client.export_graph(
        graph, output.destination(file, format), format=format, table=table, exact=exact or None, member=member
    )


@commands.verb("Graphs")
def verify(
    graph: GraphName,
    service: Service,
    rebuild: Annotated[bool, typer.Option("--rebuild", help="Then derive them from the tables again.")] = False,
) -> None:
    """Check a graph's packed neighbour lists and properties, degrees and counts against its tables."""
    found = service.client.verify_graph(graph, rebuild=rebuild)
    service.show(found, _print_verification)
    if not (found.consistent or rebuild):
        raise typer.Exit(ExitCode.NO)


def _print_verification(found: Verification) -> None:
    for difference in found.differences:
        output.say(difference)
    outcome = "consistent" if found.consistent else output.counted(found.difference_count, "difference")
    cut = f", of which the first {len(found.differences)} are listed" * (
        found.difference_count > len(found.differences)
    )
    output.say(f"{found.name}, version {found.version}: {outcome}{cut}.")
    if found.rebuilt_version:
        output.say(f"Rebuilt from the tables, as version {found.rebuilt_version}.")
    elif not found.consistent:
        output.remark(f"To repair it: motifbase verify {found.name} --rebuild")


@commands.verb("Graphs")
def delete(
    graph: GraphName,
    service: Service,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask. Only a terminal is ever asked.")] = False,
) -> None:
    """Delete a graph."""
    if not yes and sys.stdin.isatty():
        found = service.client.graph(graph)
        if not typer.confirm(f"Delete {found.name} and its {output.counted(found.edge_count, 'edge')}?", err=True):
            raise typer.Exit(ExitCode.NO)
    service.client.delete_graph(graph)
    service.show({"deleted": graph}, lambda _: output.say(f"Deleted {graph}."))
