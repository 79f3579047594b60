"""Verbs for the matches that edits add and remove."""

from typing import Annotated

import typer

from motifbase.cli import output, rows
from motifbase.cli.arguments import (
    PATTERN_HELP,
    Distinct,
    ModeOption,
    Parameters,
    pointing_at,
    read_parameters,
    read_pattern,
    text_or_file,
)
from motifbase.cli.verbs import GraphName, Service, Timeout, Verbs
from motifbase.client import Event, InvalidInput, Watch

commands = Verbs()

WatchName = Annotated[str, typer.Argument(metavar="NAME", help="The watch's name.")]


@commands.verb("Search")
def watch(
    graph: GraphName,
    name: WatchName,
    service: Service,
    pattern: Annotated[str | None, typer.Argument(metavar="[PATTERN]", help=PATTERN_HELP)] = None,
    query: Annotated[str | None, typer.Option(metavar="TEXT", help="In place of a pattern: a query, or @FILE.")] = None,
    param: Parameters = None,
    mode: ModeOption = None,
    distinct: Distinct = False,
    after: Annotated[
        str | None, typer.Option(metavar="CURSOR", help="A version or a cursor; 0 for all. Default: from now on.")
    ] = None,
    follow: Annotated[bool, typer.Option(help="Whether to wait for later edits.")] = True,
    timeout: Timeout = None,
) -> None:
    """Print the matches that each edit adds and removes. A pattern or a query defines the watch, which then stays."""
    client = service.client
    if timeout is not None and follow:
        raise InvalidInput("--timeout bounds the wait for a watch that lags. Give --no-follow with it.")
    if (asked := query or pattern) is not None:
        if query and pattern:
            raise InvalidInput("Choose one of a pattern and --query.")
        with pointing_at(asked, text_or_file if query else read_pattern) as wanted:
            what = {"query" if query else "pattern": wanted, "parameters": read_parameters(param) or None}
            found = client.watch(graph, name, mode=mode, distinct=distinct or None, **what)
    elif param or mode or distinct:
        raise InvalidInput("--param, --mode and --distinct define a watch. Give a pattern or --query with them.")
    else:
        found = client.describe_watch(graph, name)
    after, line = after or str(found.version), output.json_text if service.as_json else _line
    if not service.as_json:
        slow = "" if found.incremental else " Each edit has the whole query asked again."
        output.remark(f"Watching {graph} after {after}.{slow}")
    if follow:
        for event in client.follow(graph, name, after):
            rows.write_lines([line(event)])
        return
    with client.events(graph, name, after, timeout=timeout, partial=True) as stream:
        if service.as_json:
            rows.print_json_stream(stream, dict)
        else:
            for batch in stream.batches():
                rows.write_lines(list(map(line, batch)))
            output.remark(
                f"{output.counted(stream.summary.count, 'event')}, up to version {stream.summary['version']}."
            )
        rows.exit_on_timeout(stream.summary, f"the watch lags by {output.counted(stream.summary['lag'], 'version')}")


@commands.verb("Search")
def watches(graph: GraphName, service: Service) -> None:
    """List a graph's watches, and how far each lags."""
    service.show({"watches": service.client.watches(graph)}, lambda found: _print_watches(found["watches"]))


@commands.verb("Search")
def unwatch(graph: GraphName, name: WatchName, service: Service) -> None:
    """Remove a watch with its events."""
    service.client.delete_watch(graph, name)
    service.show({"deleted": name}, lambda _: output.say(f"Deleted the watch {name}."))


def _line(event: Event) -> str:
    found = event.row if event.embedding is None else event.embedding
    return f"{event.cursor}\t{event.change}\t{output.json_text(found)}"


def _print_watches(found: list[Watch]) -> None:
    listed = ([w.name, w.state, w.version, w.lag, w.get("query") or w["pattern"]] for w in found)
    output.table(["name", "state", ">version", ">lag", "watches"], listed)
    for each in found:
        if each.detail:
            output.remark(f"{each.name}: {each.detail}", "yellow")
