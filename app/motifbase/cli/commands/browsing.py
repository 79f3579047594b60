"""Verbs for looking around a graph."""

from typing import Annotated

import typer

from motifbase.cli import output, rows
from motifbase.cli.verbs import GraphName, Limit, Service, Timeout, Verbs
from motifbase.client.browsing_calls import FoundVertices, GraphProperties

commands = Verbs()


@commands.verb("Graphs")
def find(
    graph: GraphName,
    service: Service,
    search: Annotated[str | None, typer.Argument(metavar="TEXT", help="Part of a name. Default: the hubs.")] = None,
    property: Annotated[str | None, typer.Option(metavar="NAME", help="A property that holds names too.")] = None,
    limit: Limit = None,
    timeout: Timeout = None,
) -> None:
    """Find vertices by part of an id or alias, whatever the case and accents."""
    patience = {} if timeout is None else {"timeout": timeout}
    found = service.client.find_vertices(graph, search, property=property, limit=limit, partial=True, **patience)
    service.show(found, _print_vertices)
    rows.exit_on_timeout(found, f"{found.searched:.0%} of the vertices were searched")


def _print_vertices(found: FoundVertices) -> None:
    if not found.vertices:
        output.remark("No vertex was found.")
        return
    cells = [
        (
            vertex["id"],
            ":".join(vertex.get("labels") or [vertex["label"] or ""]),
            vertex["degree"],
            "" if vertex["matched"] in (None, vertex["id"]) else vertex["matched"],
        )
        for vertex in found.vertices
    ]
    output.table(["Id", "Label", ">Degree", "Found as"], cells)
    if found.more:
        output.remark("There are more. Raise --limit to see them.")


@commands.verb("Graphs")
def properties(
    graph: GraphName,
    service: Service,
    sample: Annotated[bool, typer.Option(help="Of a large graph, read only some parts.")] = True,
    timeout: Timeout = None,
) -> None:
    """List the properties that a graph's vertices and edges have."""
    found = service.client.properties(graph, sample=sample, timeout=timeout, partial=True)
    service.show(found, _print_properties)
    rows.exit_on_timeout(found, "there may be more")


def _print_properties(found: GraphProperties) -> None:
    cells = [
        (owners, each["name"], each["count"], each["types"], output.json_text(each["example"]))
        for owners in ("vertices", "edges")
        for each in found[owners]["properties"]
    ]
    if cells:
        output.table(["Of", "Name", ">Count", "Types", "Example"], cells)
    else:
        output.remark("No property was found.")
    if found.vertices["more"] or found.edges["more"]:
        output.remark("Only the commonest are listed.")
    if found.status == "sample":
        read = f"{found.vertices['read']:,} vertices and {found.edges['read']:,} edges"
        output.remark(f"These are of a sample of {read}. --no-sample reads all.")
