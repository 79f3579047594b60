"""Verbs for graphs that follow tables."""

import json
from typing import Annotated, Any

import typer

from motifbase.cli import output
from motifbase.cli.arguments import json_object, read_text
from motifbase.cli.descriptions import link_facts, print_sizes
from motifbase.cli.verbs import GraphName, NewName, Replace, Service, Timeout, Verbs
from motifbase.client import InvalidInput
from motifbase.client.link_calls import LinkedGraph
from motifbase.client.queries import given

commands = Verbs()

Tables = Annotated[list[str] | None, typer.Option(metavar="TABLE", help="Only these. May repeat.")]


@commands.verb("Graphs")
def link(
    name: NewName,
    service: Service,
    source: Annotated[str | None, typer.Option(metavar="NAME", help="One of the service's MOTIFBASE_SOURCES.")] = None,
    schema: Annotated[str | None, typer.Option(metavar="NAME", help="Default: public.")] = None,
    vertices: Tables = None,
    edges: Tables = None,
    mapping: Annotated[
        str | None, typer.Option(metavar="FILE", help="JSON, as --dry-run prints it; - for stdin.")
    ] = None,
    decoding: Annotated[
        bool | None, typer.Option("--decoding/--no-decoding", help="Without it, the tables are only compared.")
    ] = None,
    replace: Replace = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Store nothing; print the mapping, to edit.")] = False,
) -> None:
    """Make a graph that follows the tables of a database."""
    flags = {"source": source, "schema": schema, "vertices": vertices, "edges": edges, "decoding": decoding}
    fields = (json_object(read_text(mapping)) if mapping else {}) | given(**flags)
    if unknown := sorted(fields.keys() - flags.keys()):
        raise InvalidInput(f"A mapping has {', '.join(flags)}, but no field {unknown[0]!r}.")
    if "source" not in fields:
        raise InvalidInput("Name the database with --source, or give a --mapping that does.")
    graph = service.client.link_graph(name, **fields, replace=replace, dry_run=dry_run)
    service.show(graph, _print_mapping if dry_run else _print_link)
    for sentence in () if service.as_json else graph.left_out:
        output.remark(f"Left out: {sentence}")


def _print_mapping(graph: LinkedGraph) -> None:
    """JSON with a line for each table."""

    def text(value: Any) -> str:
        if value and isinstance(value, list):
            return "[\n" + ",\n".join(f"    {text(entry)}" for entry in value) + "\n  ]"
        return json.dumps(value, ensure_ascii=False)

    output.say("{\n" + ",\n".join(f'  "{field}": {text(value)}' for field, value in graph.mapping.items()) + "\n}")


def _print_link(graph: LinkedGraph) -> None:
    print_sizes(graph)
    parts = [(part, f"({part.label})") for part in graph.mapping.vertices]
    labels = {part.table: shape for part, shape in parts}
    parts += [(e, f"{labels[e.source.table]}-[{e.label}]->{labels[e.target.table]}") for e in graph.mapping.edges]
    output.table(["Table", "Gives", "Properties"], [(p.table, shape, ", ".join(p.properties)) for p, shape in parts])
    output.facts(link_facts(graph))


@commands.verb("Graphs")
def sync(graph: GraphName, service: Service, timeout: Timeout = None) -> None:
    """Wait until a linked graph has all that its source has committed."""
    service.show(service.client.sync_graph(graph, timeout=timeout), print_sizes)


@commands.verb("Graphs")
def unlink(graph: GraphName, service: Service) -> None:
    """Stop following tables, and keep the graph."""
    service.client.unlink_graph(graph)
    service.show({"unlinked": graph}, lambda _: output.say(f"Unlinked {graph}."))
