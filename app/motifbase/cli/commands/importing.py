"""The verbs that bring a graph in, from files or from a table in PostgreSQL, and that add files to one."""

import dataclasses
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, BinaryIO, Literal

import typer

from motifbase.cli import output
from motifbase.cli.arguments import assignments
from motifbase.cli.descriptions import print_import
from motifbase.cli.verbs import GraphName, NewName, Replace, Service, Verbs
from motifbase.client import GraphDescription, GraphImportWarning, InvalidInput
from motifbase.client.conversion.options import label_rules
from motifbase.client.errors import warn_of
from motifbase.client.graph_calls import ImportProgress
from motifbase.client.queries import given
from motifbase.model.import_progress import Watch, stage_at

commands = Verbs()


def _detected(help: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel="Detected when left out")


@dataclasses.dataclass
class ReadingFlags:
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Store nothing; show the report and the first edges.")] = (
        False
    )
    collection: Annotated[bool, typer.Option("--collection", help="Keep the graphs apart, as named members.")] = False
    exact: Annotated[bool, typer.Option("--exact", help="Take every id and cell as written.")] = False
    include: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERNS", help="The files of an archive or sheets of a workbook to read. May repeat."),
    ] = None
    file_labels: Annotated[
        list[str] | None,
        typer.Option("--label", metavar="FILE=LABEL", help="Label the rows of a file or table. May repeat."),
    ] = None
    on_error: Annotated[Literal["fail", "skip"], typer.Option(help="At a bad row: store nothing, or skip it.")] = "fail"
    namespaces: Annotated[
        list[int] | None,
        typer.Option(
            "--namespace", metavar="N", help="MediaWiki: keep these. May repeat. Default: 0, and 14 with categorylinks."
        ),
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
    dates: Annotated[
        Literal["dmy", "mdy", "text"] | None, _detected("The order in dates such as 02/04/2026, or keep them as text.")
    ] = None
    id_spaces: Annotated[bool | None, _detected("Are the two ends numbered apart?", "--id-spaces/--no-id-spaces")] = (
        None
    )


@dataclasses.dataclass
class ImportFlags(ReadingFlags):
    replace: Replace = False


Files = Annotated[
    list[Path] | None,
    typer.Argument(metavar="FILE", help="Graph files, edge tables or MediaWiki dumps, maybe compressed; - is stdin."),
]
VertexFiles = Annotated[list[Path] | None, typer.Option(metavar="FILE", help="A vertex table. May repeat.")]
Detach = Annotated[bool, typer.Option("--detach", help="Upload, print the id of a job that does the rest.")]


def _of_tables(help: str, metavar: str) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="From PostgreSQL")


@dataclasses.dataclass
class TableFlags:
    from_table: Annotated[
        list[str] | None, _of_tables("A table or view of edges, in place of files. May repeat.", "NAME")
    ] = None
    vertex_table: Annotated[list[str] | None, _of_tables("A table or view of vertices. May repeat.", "NAME")] = None
    from_database: Annotated[str | None, _of_tables("Where they are. Default: Motifbase's own database.", "URL")] = None
    data_dir: Annotated[Path | None, _of_tables("The folder of the embedded database, as for `serve`.", "DIR")] = None


@commands.verb("Graphs", "import")
def import_graph(
    name: NewName,
    service: Service,
    table: TableFlags,
    flags: ImportFlags,
    files: Files = None,
    vertices: VertexFiles = None,
    detach: Detach = False,
) -> None:
    """Import a graph, all or nothing."""
    if table.from_table is not None and (files or vertices or detach or service.url):
        raise InvalidInput(
            "--from-table works on the database itself: it takes no FILE, --vertices, --detach or --url."
        )
    if table.from_table is None and table != TableFlags():
        raise InvalidInput("--vertex-table, --from-database and --data-dir go with --from-table.")
    if table.from_table is None and not files and not vertices:
        raise InvalidInput("Name the graph and then its files, as in: motifbase import links links.csv")
    options, sources = _options(flags), _uploads(files, vertices)
    if detach:
        service.show(service.client.submit_import(name, **sources, **options), lambda job: print(job.id))
    elif table.from_table is None:
        _load(service, partial(service.client.import_graph, name, **sources, **options))
    else:
        _load(service, partial(_import_table, name, table.from_table, table, options))


@commands.verb("Graphs")
def append(
    graph: GraphName,
    service: Service,
    flags: ReadingFlags,
    files: Files = None,
    vertices: VertexFiles = None,
    key: Annotated[
        list[str] | None,
        typer.Option(metavar="PROPERTY", help="Update the edge with the same ends, label and value of it. May repeat."),
    ] = None,
    detach: Detach = False,
) -> None:
    """Add files to a graph as one edit, all or nothing."""
    if not files and not vertices:
        raise InvalidInput("Name the graph and then the files to add, as in: motifbase append links today.csv")
    arguments: dict[str, Any] = _options(flags) | _uploads(files, vertices) | {"key": key}
    if detach:
        service.show(service.client.submit_append(graph, **arguments), lambda job: print(job.id))
    else:
        _load(service, partial(service.client.append_graph, graph, **arguments))


def _options(flags: ReadingFlags) -> dict[str, Any]:
    labels = assignments(flags.file_labels, "--label", "FILE=LABEL", "knows.csv=knows")
    return dataclasses.asdict(flags) | {"include": ",".join(flags.include or ()) or None, "file_labels": labels}


def _uploads(files: list[Path] | None, vertices: list[Path] | None) -> dict[str, Any]:
    return {"edges": _sources(files), "vertices": _sources(vertices)}


def _load(service: Service, load: Callable[..., GraphDescription]) -> None:
    # They are printed last, where they are seen.
    with output.progress_bar() as show, warnings.catch_warnings(action="ignore", category=GraphImportWarning):

        def on_progress(stage: str, share: float | None) -> None:
            show("Uploading" if stage == "upload" else stage_at(share).title() if share else "Importing", share)

        graph = load(on_progress=on_progress)
    service.show(graph, print_import)
    warn_of(graph)


def _sources(files: list[Path] | None) -> list[Path | BinaryIO]:
    return [sys.stdin.buffer if str(file) == "-" else file for file in files or []]


def _import_table(
    name: str, edge_tables: list[str], table: TableFlags, options: dict[str, Any], on_progress: ImportProgress
) -> GraphDescription:
    """The HTTP API reads no table on a caller's behalf, so this runs the service's own code, with its settings."""
    from motifbase.model.importing import ImportOptions
    from motifbase.service.imports.importing import import_table
    from motifbase.service.runtime import Runtime
    from motifbase.settings import read_settings

    on_progress("import", None)
    replace, dry_run = options.pop("replace"), options.pop("dry_run")
    options["file_labels"] = label_rules(options["file_labels"], ())
    settings = read_settings(data_dir=table.data_dir)
    with Runtime(settings) as runtime:
        outcome = import_table(
            runtime,
            name,
            edge_tables,
            ImportOptions(**given(**options)),
            vertex_tables=table.vertex_table or (),
            source_url=table.from_database,
            replace=replace,
            dry_run=dry_run,
            watch=Watch(progress=lambda share: on_progress("import", share)),
        )
    if settings.database_url is None and not dry_run:
        output.remark(f"Stored in the embedded database under {settings.data_dir}.")
    return GraphDescription(outcome)
