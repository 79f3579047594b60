"""Verbs for the members of a collection."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Annotated, Any

import typer

from motifbase.cli import output, rows
from motifbase.cli.arguments import PatternArgument, QueryFlags, pointing_at
from motifbase.cli.verbs import GraphName, Limit, Service, Verbs
from motifbase.client import Member

commands = Verbs()

_PAGE = 1000


@commands.verb("Search")
def search(
    graph: GraphName,
    pattern: PatternArgument,
    service: Service,
    query: QueryFlags,
    first: Annotated[bool, typer.Option("--first", help="Stop at the first embedding in each member.")] = False,
) -> None:
    """List the members of a collection that contain a pattern."""
    with (
        pointing_at(pattern) as wanted,
        service.client.search(graph, wanted, first=first, partial=True, **query.options()) as stream,
    ):
        if service.as_json:
            rows.print_json_stream(stream, _line)
        else:
            _print_members(stream.batches(), "count")
            rows.remark_on(stream.summary, "member")
        rows.exit_on_timeout(stream.summary)


@commands.verb("Graphs")
def members(graph: GraphName, service: Service, limit: Limit = None) -> None:
    """List the members of a collection, a line each."""
    found = service.client.members(graph)
    wanted = islice(found, limit)
    if service.as_json:
        print(output.json_text({"members": list(wanted)}))
    else:
        _print_members(iter(lambda: list(islice(wanted, _PAGE)), []), "vertex_count")
    if next(found, None) is not None:
        output.remark("The limit was reached: there are more.")


def _line(member: Member) -> Mapping[str, Any]:
    embedding = member.pop("embedding", None)
    return {"member": member} | ({"embedding": embedding} if embedding else {})


def _print_members(batches: Iterable[list[Member]], number: str) -> None:
    def header(first: Member) -> list[str]:
        return ["member", number, *rows.header_of(first.embedding or {}), "properties"]

    def cells(member: Member) -> list[str]:
        properties = output.json_text(member.properties) if member.properties else ""
        return [rows.escaped(member.name), str(member[number]), *rows.cells_of(member.embedding or {}), properties]

    rows.print_lines([header(batch[0])] * (not n) + list(map(cells, batch)) for n, batch in enumerate(batches))
