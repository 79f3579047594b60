"""The verb that asks what leaving a graph in the database costs, and which algorithm wins."""

from pathlib import Path
from typing import Annotated, Any

import typer

from motifbase.cli.arguments import PATTERN_HELP, Distinct, ModeOption, read_pattern
from motifbase.cli.verbs import GraphName, Service, Verbs
from motifbase.cli.watching import Detach, show_outcome, watch
from motifbase.client import InvalidInput
from motifbase.client.queries import given

commands = Verbs()

DEFAULT_SIZES = [3, 5, 8]


def _list_option(help: str) -> Any:
    return typer.Option(metavar="A,B", help=help)


def _names(text: str | None) -> list[str] | None:
    return None if text is None else text.replace(",", " ").split()


@commands.verb("Jobs")
def compare(
    graph: GraphName,
    service: Service,
    patterns: Annotated[
        list[str] | None, typer.Argument(metavar="PATTERN", help=f"{PATTERN_HELP} Default: sampled from the graph.")
    ] = None,
    sizes: Annotated[str | None, _list_option("The vertices of the sampled patterns. Default: 3,5,8.")] = None,
    per_size: Annotated[int | None, typer.Option(metavar="N", help="Patterns sampled at each size.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The same seed samples the same patterns.")] = None,
    algorithms: Annotated[
        str | None, _list_option("Default: auto,plan,vf2,ullmann,sql. Also paths, vf2-textbook, ullmann-textbook.")
    ] = None,
    storages: Annotated[str | None, _list_option("Default: memory,database. Also edge-table.")] = None,
    symmetries: Annotated[str | None, _list_option("Of full, exploratory, none.")] = None,
    mode: ModeOption = None,
    distinct: Distinct = False,
    repeats: Annotated[int | None, typer.Option(metavar="N", help="Timed runs of each combination.")] = None,
    limit: Annotated[int | None, typer.Option(metavar="N", help="Stop each run after this many embeddings.")] = None,
    timeout: Annotated[float | None, typer.Option(metavar="SECONDS", help="Give up each run after this long.")] = None,
    csv: Annotated[Path | None, typer.Option("--csv", metavar="FILE", help="Save the report's rows.")] = None,
    html: Annotated[Path | None, typer.Option("--html", metavar="FILE", help="Save the report with charts.")] = None,
    detach: Detach = False,
) -> None:
    """Time patterns on each algorithm and storage, and say which to choose. Exits with 1 if the answers differ."""
    sample = given(sizes=_sizes(sizes), per_size=per_size, seed=seed)
    if patterns and sample:
        raise InvalidInput("Give patterns, or --sizes, --per-size and --seed to sample some, but not both.")
    if detach and (csv or html):
        raise InvalidInput(
            "--detach leaves before there is a report. Save it later with: motifbase jobs report JOB FILE"
        )
    for file in filter(None, (csv, html)):
        if not file.parent.is_dir():
            raise InvalidInput(f"{file} cannot be written: there is no folder {file.parent}.")
    job = service.client.submit_comparison(
        graph,
        [read_pattern(pattern) for pattern in patterns] if patterns else None,
        sample=None if patterns else {"sizes": DEFAULT_SIZES, **sample},
        algorithms=_names(algorithms),
        storages=_names(storages),
        symmetries=_names(symmetries),
        mode=mode,
        distinct=distinct,
        repeats=repeats,
        limit=limit,
        timeout=timeout,
    )
    if detach:
        service.show(job, lambda _: print(job.id))
        return
    job = watch(service.client, job.id)
    try:
        show_outcome(service, job)
    finally:
        if csv:
            service.client.save_report(job, csv, format="csv")
        if html:
            service.client.save_report(job, html, format="html")


def _sizes(text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(size) for size in _names(text) or []]
    except ValueError:
        raise InvalidInput(f"--sizes takes whole numbers, as in 5,10,20, not {text!r}.") from None
