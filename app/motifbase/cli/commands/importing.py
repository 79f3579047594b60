"""The verb that brings a graph in: from files, or from a table in PostgreSQL."""

import dataclasses
import sys
from pathlib import Path
from typing import Annotated, Any, BinaryIO, Literal

import typer

from motifbase.cli import output
from motifbase.cli.descriptions import print_import
from motifbase.cli.verbs import Service, verb
from motifbase.client import Conflict, InvalidInput

commands = typer.Typer()

_STAGES = {"upload": "Uploading", "import": "Importing"}


def _detected(help: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel="Detected when left out")


@dataclasses.dataclass
class ImportFlags:
    replace: Annotated[bool, typer.Option("--replace", help="Replace a graph of that name, atomically.")] = False
    on_error: Annotated[Literal["fail", "skip"], typer.Option(help="At a bad row: store nothing, or skip it.")] = "fail"
    namespaces: Annotated[
        list[int] | None,
        typer.Option("--namespace", metavar="N", help="MediaWiki: keep these. May repeat. Default: 0."),
    ] = None
    format: Annotated[str | None, _detected("edgelist, json, graphml, gml, mediawiki, ...", metavar="NAME")] = None
    directed: Annotated[bool | None, _detected("Do edges have a direction?", "--directed/--undirected")] = None
    multigraph: Annotated[bool | None, _detected("Keep repeated edges?", "--multigraph/--no-multigraph")] = None
    source: Annotated[str | None, _detected("Where an edge starts.", metavar="COLUMN")] = None
    target: Annotated[str | None, _detected("Where an edge ends.", metavar="COLUMN")] = None
    vertex_id: Annotated[str | None, _detected("The ids of a vertex table.", metavar="COLUMN")] = None
    vertex_label: Annotated[str | None, _detected("The vertices' labels.", metavar="COLUMN")] = None
    edge_label: Annotated[str | None, _detected("The edges' labels.", metavar="COLUMN")] = None
    header: Annotated[bool | None, _detected("Does a row name the columns?", "--header/--no-header")] = None
    delimiter: Annotated[str | None, _detected("What parts the columns.", metavar="TEXT")] = None
    encoding: Annotated[str | None, _detected("Such as cp1250.", metavar="NAME")] = None
    decimal: Annotated[str | None, _detected("The decimal mark of numbers.", metavar="MARK")] = None


@commands.command("import", rich_help_panel="Graphs")
@verb
def import_graph(
    name: Annotated[str, typer.Argument(metavar="NAME", help="What to call the graph.")],
    service: Service,
    flags: ImportFlags,
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE", help="Graph files, edge tables or MediaWiki dumps, maybe compressed; - is stdin."
        ),
    ] = None,
    vertices: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="A vertex table. May repeat.")] = None,
    detach: Annotated[bool, typer.Option("--detach", help="Upload, print the id of a job that does the rest.")] = False,
) -> None:
    """Import a graph, all or nothing."""
    options = dataclasses.asdict(flags)
    if not files and not vertices:
        raise InvalidInput("Name the graph and then its files, as in: motifbase import links links.csv")
    edges, tables = _sources(files), _sources(vertices)
    try:
        if detach:
            job = service.client.submit_import(name, edges, vertices=tables, **options)
            service.show(job, lambda _: print(job.id))
            return
        with output.progress_bar() as show:
            graph = service.client.import_graph(
                name, edges, vertices=tables, on_progress=lambda stage, share: show(_STAGES[stage], share), **options
            )
    except Conflict as error:
        error.add_note("On the command line, that is --replace.")
        raise
    service.show(graph, print_import)


def _sources(files: list[Path] | None) -> list[Path | BinaryIO]:
    return [sys.stdin.buffer if str(file) == "-" else file for file in files or []]
